// One quantity along the levels of one method.
import type { Core } from "../core/core.js";
import type { Expr } from "../language/expr.js";
import type { Measurement } from "../problem/study-types.js";
import { distance } from "./distance.js";
import { orderOfDifferences, orderOfErrors, remainder } from "./orders.js";
import { errorOf, normOf, type Observed } from "./quantities.js";

/** An error is doubtful unless it is this many times that of the reference, or of the solver. */
const MARGIN = 5;
const ROUNDING = 1e-13;

export interface Point {
  readonly observed: Observed;
  readonly spacing: number;
}

export class Course {
  readonly finest: Observed;
  private readonly size: number;
  /** The estimated error of the finest level, where there is no exact value. */
  readonly uncertainty: number = Infinity;
  /** By level: against the exact value, or else against the level before. */
  private readonly gaps: readonly number[];
  private readonly orders: readonly (number | undefined)[];

  constructor(
    private readonly core: Core,
    private readonly points: readonly Point[],
    readonly exact?: readonly Expr[],
  ) {
    const { observed: finest } = points.at(-1)!;
    this.finest = finest;
    const isNumber = !finest.inSpace && !finest.inTime && finest.components.length === 1;
    const spacings = points.map(({ spacing }) => spacing);
    this.size = normOf(finest, finest.components);
    const gaps = points.map(({ observed }, k) =>
      exact ? errorOf(observed, exact) : k > 0 ? distance(core, observed, points[k - 1]!.observed) : Number.NaN,
    );
    this.orders = gaps.map((gap, k) => {
      if (![k - 1, k].every((j) => Math.abs(gaps[j]!) > this.noise(j))) return undefined;
      const pair = [gaps[k - 1]!, gap];
      return exact
        ? orderOfErrors(spacings.slice(k - 1), pair)
        : orderOfDifferences(spacings.slice(k - 2), pair, isNumber);
    });
    this.gaps = gaps;
    // A method that gives the same unknowns for another level has not refined anything.
    const [before, last] = points.slice(-2).map(({ observed }) => observed.solution.unknowns);
    if (!exact && last !== undefined && last !== before)
      this.uncertainty =
        remainder(spacings.slice(-2), gaps.at(-1)!, this.orders.at(-1)) + this.noise(points.length - 1);
  }

  /** What rounding and the solver leave. The objective is stationary, so a residual hardly shows in a number. */
  private noise(k: number): number {
    const { solution, inSpace, inTime } = this.points[k]?.observed ?? {};
    return this.size * Math.max(ROUNDING, inSpace || inTime ? Math.min(solution!.residual, 1e-8) : 0);
  }

  measurement(k: number, reference?: Observed, uncertainty = 0): Measurement {
    const [{ observed }, order] = [this.points[k]!, this.orders[k]];
    const gap = (): number | undefined => {
      if (this.exact) return this.gaps[k];
      if (!reference || reference === observed) return undefined;
      return reference === this.points[k + 1]?.observed ? this.gaps[k + 1] : distance(this.core, observed, reference);
    };
    const signed = gap();
    const error = signed === undefined ? undefined : Math.abs(signed);
    return {
      ...(error !== undefined && { error }),
      ...(order !== undefined && { order }),
      ...(error! <= MARGIN * Math.max(uncertainty, this.noise(k)) && { doubtful: true }),
    };
  }
}
