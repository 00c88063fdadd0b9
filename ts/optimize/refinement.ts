// Iterative refinement round a linear solver, which gives every linear solve the same test of convergence.
import type { Core } from "../core/core.js";
import type { KrylovResult, Operator, Vector } from "../core/operations.js";
import { norm } from "../language/formula.js";
import type { Limits, Monitor, Outcome } from "./monitor.js";
import { backwardError, judgeStagnation } from "./rounding.js";

export interface LinearSolver {
  readonly matrix: Operator;
  /** The matrix, or a sparse one that errs as much in a product. */
  readonly rounding: Operator;
  /** Reduces the residual by the factor `relative`. */
  solve(rhs: Vector, relative: number): KrylovResult;
  /** The size of a change relative to the solution, where the Euclidean norms would mislead. */
  measure?(change: Vector, solution: Vector): number;
}

export interface RightSide {
  readonly rhs: Vector;
  readonly guess?: Vector;
  /** For a singular A, the constraint weightsᵀx = total. Its multiplier takes up what is incompatible in `rhs`. */
  readonly mean?: { readonly weights: Vector; readonly total: number };
}

export interface LinearOutcome extends Outcome {
  readonly solution: Vector;
  readonly multiplier: number;
}

/** Each correction is about the error before it, so the iteration ends with one that is below the tolerance. */
export async function refine(
  core: Core,
  solver: LinearSolver,
  { rhs, mean, guess }: RightSide,
  limits: Limits,
  monitor: Monitor,
): Promise<LinearOutcome> {
  let state = { solution: guess ?? core.filled(rhs.size, 0), multiplier: 0 };
  let previous = Infinity;
  for (let iterations = 1; ; iterations++) {
    const step = core.scope(() => {
      const { solution, multiplier } = state;
      const r = core.combine([
        [1, undefined, rhs],
        [-1, solver.matrix, solution],
        ...(mean ? [[-multiplier, undefined, mean.weights] as const] : []),
      ]);
      const whole = mean ? core.concatenate([r, core.filled(1, mean.total - core.dot(mean.weights, solution))]) : r;
      const result = solver.solve(whole, iterations === 1 ? Math.max(0.1 * limits.tolerance, 1e-12) : 0.1);
      const change = core.slice(result.solution, 0, rhs.size);
      const next = {
        solution: core.combine([
          [1, undefined, solution],
          [1, undefined, change],
        ]),
        multiplier: mean ? multiplier + core.read(core.slice(result.solution, rhs.size, 1))[0]! : 0,
      };
      const size =
        norm(core, change) === 0
          ? 0
          : (solver.measure?.(change, next.solution) ?? norm(core, change) / norm(core, next.solution));
      const backward = size > 0.5 * previous ? backwardError(core, r, rhs, [[solver.rounding, solution]]) : Infinity;
      // If the multiplier takes up all of the right side, the solution is zero and so all noise.
      const noise = mean ? Math.min(size, Math.abs(1 - multiplier / next.multiplier) || 0) : size;
      return { next, size, noise, backward, solved: result.converged, linearIterations: result.iterations };
    });
    const { next, size, noise, backward, solved, linearIterations } = step;
    const usable = Number.isFinite(size);
    core.free(usable ? state : next);
    if (usable) state = next;
    previous = size;
    await monitor.report({ residual: size, unknowns: rhs.size, level: 1, levels: 1, linearIterations });
    const status =
      (solved && size <= limits.tolerance
        ? "converged"
        : judgeStagnation(backward, noise, limits.tolerance, monitor)) ??
      (!solved || !usable ? "stalled" : iterations >= limits.maxIterations ? "maxIterations" : undefined);
    if (monitor.aborted || status)
      return { ...state, status: monitor.aborted ? "aborted" : status!, iterations, residual: size };
  }
}
