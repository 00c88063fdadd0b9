// The linear solvers: GMRES under a transform or multigrid, and the paper's BiCGStab without one.
import type { Core } from "../../core/core.js";
import type { Bands, KrylovResult, Operator, Stop, Vector } from "../../core/operations.js";
import type { Pair } from "../../optimize/hierarchy.js";
import { LAST_RESORT, RESTART } from "../../optimize/linear-solve.js";
import { type NewtonBlocks, newtonBlocks, type Program } from "../../optimize/program.js";
import type { LinearSolver } from "../../optimize/refinement.js";
import { SaddleGmres, saddle } from "../../optimize/saddle-gmres.js";
import type { StepRequest, StepSolver } from "../../optimize/step.js";
import { cycle, fractionalLevels } from "./multigrid.js";
import type { Settings } from "./settings.js";
import { type FractionalOperator, type StateEquation, sumBands, wholeOperator } from "./state-equation.js";

const flipped = ({ column, row }: Bands): Bands => ({ column: row, row: column });

/** The tau matrix is the better for a symmetric operator, but it cannot see a skew part. */
const basisFor = (
  { symmetric }: StateEquation,
  { preconditioner = symmetric ? "tau" : "strang" }: Settings,
): "sine" | "fourier" => (preconditioner === "tau" ? "sine" : "fourier");

const bandsWith = (core: Core, { bands }: StateEquation, sparse: Pair): Bands =>
  sumBands(core, [
    [1, bands],
    [1, core.meanBands(sparse.matrix)],
  ]);

/** Without a preconditioner, the count grows nearly like the size. */
const unpreconditioned = (relative: number, size: number): Stop => ({
  relative,
  absolute: 0,
  maxIterations: LAST_RESORT + 10 * size,
});

/** Iterations under a transform that cost about as much as a solve by multigrid. */
const PATIENCE = 40;

export function stateSolver(
  core: Core,
  equation: StateEquation,
  settings: Settings,
  transposed: boolean,
): LinearSolver {
  const matrix = wholeOperator(core, equation, equation.local)[transposed ? "transposed" : "matrix"];
  const rounding = equation.rounding.matrix;
  if (settings.solver === "bicgstab") {
    return {
      matrix,
      rounding,
      solve: (rhs, relative) => core.bicgstab(matrix, rhs, unpreconditioned(relative, rhs.size)),
    };
  }
  const bands = bandsWith(core, equation, equation.local);
  const preconditioner = core.transformInverse(matrix.size, basisFor(equation, settings), [
    transposed ? flipped(bands) : bands,
  ]);
  const solve = (rhs: Vector, relative: number): KrylovResult =>
    core.gmres(matrix, preconditioner, rhs, undefined, RESTART, { relative, absolute: 0, maxIterations: LAST_RESORT });
  return { matrix, rounding, solve };
}

export class ToeplitzSteps implements StepSolver {
  private gmres: SaddleGmres;
  /** Present once multigrid has taken over. */
  private levels?: FractionalOperator[];

  constructor(
    private readonly core: Core,
    private readonly program: Program,
    private readonly equation: StateEquation,
    private readonly settings: Settings,
  ) {
    this.gmres = new SaddleGmres(core, program);
    if (settings.preconditioner === "multigrid") this.levels = fractionalLevels(equation);
  }

  /** Each sparse block is replaced by the means of its diagonals, so the active set enters through its share of the cells. */
  private transform({ Q, A, G }: NewtonBlocks): Operator {
    const { core, equation } = this;
    return core.scope(() => {
      const a = bandsWith(core, equation, A);
      const blocks = [core.meanBands(Q), flipped(a), a, sumBands(core, [[-1, core.meanBands(G)]])];
      return core.transformInverse(Q.size, basisFor(equation, this.settings), blocks);
    });
  }

  private attempt(request: StepRequest, maxIterations: number): KrylovResult {
    const { core, program, equation, levels } = this;
    const blocks = newtonBlocks(core, { ...program, A: equation.local }, request.slope);
    const { Q, G } = blocks;
    const [A, n] = [wholeOperator(core, equation, blocks.A), Q.size];
    if (this.settings.solver === "bicgstab") {
      // The state equation comes first, which puts A and Aᵀ on the diagonal.
      const rhs = core.concatenate([core.slice(request.rhs, n, n), core.slice(request.rhs, 0, n)]);
      return core.bicgstab(core.blockOperator(saddle(Q, A, G).toReversed()), rhs, unpreconditioned(request.forcing, n));
    }
    const preconditioner = levels ? cycle(core, levels, Q, blocks.A, G) : this.transform(blocks);
    return this.gmres.solve({ Q, A, G }, preconditioner, request, maxIterations);
  }

  solve(request: StepRequest): KrylovResult {
    const { core, settings } = this;
    const fallback = !this.levels && !settings.preconditioner && settings.solver !== "bicgstab";
    const result = core.scope(() => this.attempt(request, fallback ? PATIENCE : LAST_RESORT));
    if (result.converged || !fallback) return result;
    [this.levels, this.gmres] = [core.keep(fractionalLevels(this.equation)), new SaddleGmres(core, this.program)];
    const retried = this.solve(request);
    return { ...retried, iterations: result.iterations + retried.iterations };
  }
}
