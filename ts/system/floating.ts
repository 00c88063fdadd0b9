// Checks for an equation that leaves a constant free, as under pure Neumann conditions. Its sources must then balance.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { totals } from "../language/formula.js";
import { printNumber } from "../language/print.js";
import type { State } from "../model/model.js";
import { isSymmetric, type Level } from "../optimize/hierarchy.js";
import { solveLinear } from "../optimize/linear-solve.js";
import { Monitor } from "../optimize/monitor.js";
import type { Program } from "../optimize/program.js";
import type { LinearOutcome } from "../optimize/refinement.js";
import { ProblemError } from "../problem/errors.js";
import type { Sampler } from "../space/sampler.js";
import type { StateEquation } from "./state-equation.js";

export function freeConstant({ name, path }: State): ProblemError {
  return new ProblemError(
    `${path}.mean`,
    `The problem fixes ${name} only up to a constant. Give its "mean", or a Dirichlet or Robin condition on a part of the boundary.`,
  );
}

/** Quadrature and a polygon in place of a curve leave a small imbalance even in compatible data. */
export const NOTICEABLE = 1e-4;
const INCOMPATIBLE = 2e-2;

/** Gives the warnings for sources that sum to `total`, a share of their size, where they should balance. */
export function judgeBalance({ name, path }: State, total: number, share: number): string[] {
  const percent = Number((100 * share).toPrecision(2));
  const sum = `The sources and inflows of ${name} sum to ${printNumber(total)}, which is ${percent}% of their size`;
  if (share > INCOMPATIBLE) {
    const advice = 'Balance them, or add a condition that fixes its level and leave out "mean".';
    throw new ProblemError(`${path}.boundary`, `${sum}. With a free constant, they must sum to zero. ${advice}`);
  }
  return share > NOTICEABLE
    ? [`${sum}, where they should balance. That much was taken away, evenly over the domain.`]
    : [];
}

/** For a solution whose multiplier took up what the sources had in excess. */
export function requireBalance(
  core: Core,
  state: State,
  { A, f, mean }: StateEquation,
  { solution, multiplier }: LinearOutcome,
): string[] {
  const operands = { f, weights: mean!.weights, flows: core.absoluteProduct(A.matrix, solution) };
  const [size, measure] = totals(core, ["abs(f) + 1e-8*flows", "weights"], operands);
  return judgeBalance(state, multiplier * measure, Math.abs(multiplier * measure) / size);
}

/** The vector of mean 1 in the kernel of Aᵀ, by which sources are weighted in the balance. It is constant without advection. */
async function balanceWeights(core: Core, levels: readonly Level[], dimension: number): Promise<Vector> {
  const ones = core.filled(levels[0]!.matrix.size, 1);
  if (isSymmetric(levels[0]!)) return ones;
  const problem = {
    levels,
    dimension,
    transposed: true,
    rhs: core.filled(ones.size, 0),
    mean: { weights: ones, total: ones.size },
  };
  return (await solveLinear(core, problem, { tolerance: 1e-8, maxIterations: 10 }, new Monitor({}))).solution;
}

/** The cost or the mean must fix the constant, and the controls must be able to balance the sources. */
export async function requireSolvable(
  { core, model, dimension }: Sampler,
  program: Program,
  levels: readonly Level[],
): Promise<void> {
  const { Q, f, B, lower, upper, mean } = program;
  const state = model.states[0]!;
  const [seen, size] = totals(core, ["q", "d"], {
    q: core.combine([[1, Q, core.filled(Q.size, 1)]]),
    d: core.diagonal(Q),
  });
  if (!mean && seen <= 1e-13 * size) throw freeConstant(state);
  const z = await balanceWeights(core, levels, dimension);
  const [given, magnitude] = totals(core, ["z*f", "abs(z*f)"], { z, f });
  const reach = { s: core.combine([[1, B.matrix, z]]), lower, upper };
  const [least, most] = totals(core, ["min(s*lower, s*upper)", "max(s*lower, s*upper)"], reach);
  const missing = Math.max(given + least, -(given + most));
  if (missing <= 1e-12 * magnitude) return;
  throw new ProblemError(
    model.controls[0]!.path,
    `The problem is infeasible. With only fluxes given, the sources of ${state.name} must balance, but within the bounds ` +
      `they miss that by ${printNumber(missing)}. Widen the bounds.`,
  );
}
