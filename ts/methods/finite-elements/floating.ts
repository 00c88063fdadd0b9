// Checks for an equation that leaves a constant free, as under pure Neumann conditions. Its sources must then balance.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { totals } from "../../language/formula.js";
import { printNumber } from "../../language/print.js";
import type { State } from "../../model/model.js";
import { isSymmetric } from "../../optimize/hierarchy.js";
import type { Program } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";

export function freeConstant({ name, path }: State): ProblemError {
  return new ProblemError(
    `${path}.mean`,
    `The problem fixes ${name} only up to a constant. Give its "mean", or a Dirichlet or Robin condition on a part of the boundary.`,
  );
}

/** Quadrature and a polygon in place of a curve leave a small imbalance even in compatible data. */
const [NOTICEABLE, INCOMPATIBLE] = [1e-4, 2e-2];

/** `removed` is the net source that had to be taken away to solve. Gives the warnings. */
export function requireBalance(core: Core, { name, path }: State, f: Vector, removed: number): string[] {
  const share = Math.abs(removed) / totals(core, ["abs(f)"], { f })[0];
  const sum = `The sources and inflows of ${name} sum to ${printNumber(removed)}, which is ${printNumber(Number((100 * share).toPrecision(2)))}% of their size`;
  if (share > INCOMPATIBLE) {
    throw new ProblemError(
      `${path}.boundary`,
      `${sum}. With only fluxes given, they must sum to zero. Balance them, or add a Dirichlet or Robin condition.`,
    );
  }
  return share > NOTICEABLE
    ? [`${sum}, where they should balance. That much was taken away, evenly over the domain.`]
    : [];
}

/** The cost or the mean must fix the constant, and the controls must be able to balance the sources. */
export function requireSolvable(
  core: Core,
  state: State,
  { Q, A, f, rowSums: s, lower, upper, mean }: Program,
  controlPath: string,
): void {
  const ones = core.filled(Q.size, 1);
  const [seen, size] = totals(core, ["q", "d"], { q: core.combine([[1, Q, ones]]), d: core.diagonal(Q) });
  if (!mean && seen <= 1e-13 * size) throw freeConstant(state);
  const [leak, scale] = totals(core, ["abs(sums)", "abs(d)"], {
    sums: core.combine([[1, A.transposed, ones]]),
    d: core.diagonal(A.matrix),
  });
  if (!isSymmetric(A) && leak > 1e-12 * scale) return;
  const [given, magnitude] = totals(core, ["f", "abs(f)"], { f });
  const [least, most] = totals(core, ["s*lower", "s*upper"], { s, lower, upper });
  const missing = Math.max(given + least, -(given + most));
  if (missing <= 1e-12 * magnitude) return;
  throw new ProblemError(
    controlPath,
    `The problem is infeasible. With only fluxes given, the sources of ${state.name} must sum to zero, but within the bounds they miss that by ${printNumber(missing)}. Widen the bounds.`,
  );
}
