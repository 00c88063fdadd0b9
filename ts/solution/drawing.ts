// What files and pictures show of a solution.
import { ZERO } from "../language/algebra.js";
import { ProblemError } from "../problem/errors.js";
import { mismatch } from "../problem/issues.js";
import { didYouMean, list } from "../problem/suggest.js";
import type { Solution } from "../problem/types.js";
import { symbolsOf } from "./extras.js";
import { type Cells, componentsOf, contentsOf, interleave, isNumeric, type Quantities, viewFor } from "./solution.js";

/** A solution's mesh with the nodal values of its fields, in new arrays. */
export interface Drawing extends Cells {
  readonly dimension: number;
  /** Flat, with `dimension` numbers for each node. */
  readonly points: Float64Array;
  readonly pointData: Record<string, Float64Array>;
  readonly cellData: Record<string, Float64Array>;
}

/** By default all but the multipliers, and the extras that live on another space or mesh. */
function named(solution: Solution, names?: readonly string[]): [string, Quantities][] {
  const { fields, adjoints, multipliers, sensitivities = {}, extras } = contentsOf(solution);
  const usual = Object.entries(fields);
  for (const [name, p] of Object.entries(adjoints)) usual.push([`adjoint(${name})`, p]);
  const extra = (key: string): [string, Quantities] => [key, symbolsOf(key, extras.get(key)!())];
  if (names === undefined)
    return [...usual, ...[...extras].flatMap(([key, get]) => (get().representation ? [] : [extra(key)]))];
  if (!Array.isArray(names) || names.length === 0 || names.some((name) => typeof name !== "string"))
    throw new ProblemError("fields", mismatch('a list of names, such as ["T", "adjoint(T)"]', names));

  const all = new Map(usual);
  const ofBounds = Object.entries(multipliers).flatMap(([name, sides]) =>
    Object.entries(sides).map(([side, value]) => [`${name}.${side}`, value] as const),
  );
  for (const [name, value] of [...ofBounds, ...Object.entries(sensitivities)])
    if (!isNumeric(value)) all.set(`multiplier(${name})`, value);
  const known = [...all.keys(), ...extras.keys()];
  return [...new Set(names)].map((name) => {
    const key = known.find((key) => key.normalize() === name.normalize());
    if (key !== undefined) return extras.has(key) ? extra(key) : [key, all.get(key)!];
    throw new ProblemError("fields", `There is no "${name}" among ${list(known)}.${didYouMean(name, known)}`);
  });
}

/** The functions with these names, such as `T`, `multiplier(q.upper)` and `recovered(q)`, and what evaluates them all. */
export function functionsOf(solution: Solution, names?: readonly string[]) {
  const functions = named(solution, names);
  const exprs = functions.flatMap(([, quantities]) => componentsOf(quantities).map(({ expr }) => expr));
  const { representation, model } = contentsOf(viewFor(solution, exprs));
  return { functions, representation, model };
}

/** The time points at which the fields have their values. A steady solution has none. */
export function timesOf(solution: Solution): Float64Array {
  const { representation, model } = contentsOf(solution);
  return model.problem.time ? representation.points({ expr: ZERO, varies: "time" }) : new Float64Array();
}

/** A problem in time is drawn at `t`, by default its end. One without a domain is drawn whole, as a line along the time. */
export function drawing(solution: Solution, t = solution.tf, names?: readonly string[]): Drawing {
  const { functions, representation, model } = functionsOf(solution, names);
  const data = (inCells: boolean): Record<string, Float64Array> =>
    Object.fromEntries(
      functions.flatMap(([name, quantities]) => {
        const components = componentsOf(quantities);
        if (inCells !== Boolean(components[0]!.cellwise)) return [];
        const parts = components.map((quantity) =>
          representation.values(quantity, name, model.dimension > 0 ? t : undefined),
        );
        // Viewers take only three components for a vector.
        return [[name, interleave(parts, parts.length === 2 ? 3 : parts.length)]];
      }),
    );
  return {
    ...representation.cells(),
    dimension: Math.max(model.dimension, 1),
    points: representation.points(),
    pointData: data(false),
    cellData: data(true),
  };
}
