/** The options that all exports share. */
import { ProblemError } from "../problem/errors.js";
import { isArray } from "../problem/inline-mesh.js";
import { mismatch } from "../problem/issues.js";
import { isObject } from "../problem/shapes.js";
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";

export interface Selection<Times = number | ArrayLike<number>> {
  /**
   * Such as `T`, `adjoint(T)`, `multiplier(q.upper)`, `recovered(q)` and `estimator(state)`. By default all but the multipliers,
   * and what lives on another space or mesh than the states.
   */
  readonly fields?: readonly string[];
  /** For a problem in time. */
  readonly t?: Times;
}

/** The times asked for, if any. The representation checks that they lie in the span. */
export function chosenTimes(solution: Solution, selection: Selection): number[] | undefined {
  const { time } = contentsOf(solution).model.problem;
  if (!isObject(selection)) throw new ProblemError("", mismatch("the options { fields, t }", selection));
  const unknown = Object.keys(selection).find((key) => key !== "fields" && key !== "t");
  if (unknown !== undefined) throw new ProblemError(unknown, 'Unknown option. There are "fields" and "t".');
  const { t } = selection as Selection;
  if (t === undefined) return undefined;
  if (!time) throw new ProblemError("t", "The problem is steady. Leave the time out.");
  const times = isArray(t) ? Array.from(t) : [t];
  if (times.length > 0 && times.every(Number.isFinite)) return times;
  throw new ProblemError("t", mismatch("a time, or a list of times", t));
}
