// One linear equation, by a Krylov method with multigrid, inside iterative refinement.
import { type Core, failedWith } from "../core/core.js";
import type { KrylovResult, Matrix, Operator, Stop, Vector } from "../core/operations.js";
import { norm } from "../language/formula.js";
import { bordered } from "./bordered.js";
import { affordable, isSymmetric, type Level, pinned, scalarCycle } from "./hierarchy.js";
import type { Limits, Monitor, Outcome } from "./monitor.js";
import { backwardError, judgeStagnation } from "./rounding.js";

export interface LinearProblem {
  /** The first holds the matrix A. With that one alone, A is factorised. */
  readonly levels: readonly Level[];
  readonly dimension: number;
  readonly transposed: boolean;
  readonly rhs: Vector;
  /** For a singular A, the constraint weightsᵀx = total. Its multiplier takes up what is incompatible in `rhs`. */
  readonly mean?: { readonly weights: Vector; readonly total: number };
}

export interface LinearOutcome extends Outcome {
  readonly solution: Vector;
  readonly multiplier: number;
}

export const RESTART = 40;

/** Iterations allowed where nothing else can take over. */
export const LAST_RESORT = 1000;

/** Iterations after which multigrid counts as having failed: about as many as a factorisation would cost. */
export const patience = (dimension: number): number => (dimension === 3 ? 300 : 100);

function factorise(core: Core, a: Matrix, symmetric: boolean): Operator {
  try {
    if (symmetric) return core.cholesky(a);
  } catch (error) {
    if (!failedWith(error, "notPositiveDefinite")) throw error;
  }
  return core.lu(a);
}

class LinearSolver {
  readonly matrix: Matrix;
  private preconditioner: Operator;
  private direct: boolean;
  /** Conjugate gradients are tried until the matrix shows itself indefinite. */
  private definite: boolean;

  constructor(
    private readonly core: Core,
    private readonly problem: LinearProblem,
  ) {
    const { levels, transposed, mean } = problem;
    const side = transposed ? "transposed" : "matrix";
    this.matrix = levels[0]![side];
    this.direct = levels.length === 1;
    this.definite = isSymmetric(levels[0]!) && !mean;
    const matrices = levels.map((level) => level.stable[side]);
    this.preconditioner = this.direct
      ? this.inverse(this.matrix)
      : scalarCycle(core, levels, matrices, this.inverse(matrices.at(-1)!), 1);
  }

  private inverse(a: Matrix): Operator {
    return factorise(this.core, this.problem.mean ? pinned(this.core, a) : a, isSymmetric(this.problem.levels[0]!));
  }

  private iterate(rhs: Vector, stop: Stop): KrylovResult {
    const { core, matrix, preconditioner, problem } = this;
    if (this.definite) return core.cg(matrix, preconditioner, rhs, stop);
    const plain = { operator: matrix, preconditioner, scales: undefined };
    const system = problem.mean ? bordered(core, plain, problem.mean.weights) : plain;
    return core.gmres(system.operator, system.preconditioner, rhs, system.scales, RESTART, stop);
  }

  solve(rhs: Vector, relative: number): KrylovResult {
    const { core } = this;
    const fallback = !this.direct && affordable(core, this.matrix, this.problem.dimension);
    const result = this.iterate(rhs, {
      relative,
      absolute: 0,
      maxIterations: fallback || this.direct ? patience(this.problem.dimension) : LAST_RESORT,
    });
    if (result.converged) return result;
    if (this.definite) this.definite = false;
    else if (fallback) [this.direct, this.preconditioner] = [true, core.keep(this.inverse(this.matrix))];
    else return result;
    const retried = this.solve(rhs, relative);
    return { ...retried, iterations: result.iterations + retried.iterations };
  }
}

/** Each correction is about the error before it, so the iteration ends with one that is below the tolerance. */
export async function solveLinear(
  core: Core,
  problem: LinearProblem,
  limits: Limits,
  monitor: Monitor,
): Promise<LinearOutcome> {
  const solver = new LinearSolver(core, problem);
  const { rhs, mean } = problem;
  let state = { solution: core.filled(rhs.size, 0), multiplier: 0 };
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
      const size = norm(core, change) === 0 ? 0 : norm(core, change) / norm(core, next.solution);
      const backward = size > 0.5 * previous ? backwardError(core, r, rhs, [[solver.matrix, solution]]) : Infinity;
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
