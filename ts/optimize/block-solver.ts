// Newton steps by MINRES with the block preconditioner of Zulehner, "Efficient Solvers for Saddle Point Problems with
// Applications to PDE-Constrained Optimization".
import type { Core } from "../core/core.js";
import type { KrylovResult, Matrix, Operator } from "../core/operations.js";
import { totals } from "../language/formula.js";
import { galerkinChain } from "./coupled-solver.js";
import { type Level, scalarCycle, symmetricPart } from "./hierarchy.js";
import { LAST_RESORT } from "./linear-solve.js";
import { newtonBlocks, type SparseProgram } from "./program.js";
import { saddle } from "./saddle-gmres.js";
import type { StepRequest, StepSolver } from "./step.js";

/**
 * With Q = M and G = M/ν the preconditioner is diag(M + sK, (M + sK)/ν), s = √ν, and with exact blocks the condition
 * number is at most √2 for any mesh and ν. In general it is diag(Q + sA, G + A/s), which stays positive definite but is
 * robust only as far as cost and control cover the same nodes.
 */
export class BlockSolver implements StepSolver {
  private readonly s: number;

  /** With one level alone, the blocks are factorised. */
  constructor(
    private readonly core: Core,
    private readonly program: SparseProgram,
    private readonly levels: readonly Level[],
  ) {
    this.s = core.scope(() => {
      const { Q, G } = newtonBlocks(core, program, core.filled(program.centre.size, 1));
      const [q, g] = totals(core, ["q", "g"], { q: core.diagonal(Q), g: core.diagonal(G) });
      return Math.sqrt(q / g) || 1;
    });
  }

  /** An approximate inverse of mass + factor·A: one V-cycle, with a symmetric Gauss-Seidel step on each side. */
  private block(mass: Matrix, factor: number): Operator {
    const { core, levels } = this;
    const sum = core.sumMatrices([
      [1, mass],
      [factor, symmetricPart(core, levels[0]!)],
    ]);
    const matrices = galerkinChain(core, sum, levels);
    return scalarCycle(core, levels, matrices, core.cholesky(matrices.at(-1)!), 2);
  }

  solve({ slope, rhs, forcing }: StepRequest): KrylovResult {
    const { core, s } = this;
    return core.scope(() => {
      const { Q, A, G } = newtonBlocks(core, this.program, slope);
      const preconditioner = core.blockOperator([
        [[1, this.block(Q, s)], undefined],
        [undefined, [1, this.block(G, 1 / s)]],
      ]);
      const stop = { relative: forcing, absolute: 0, maxIterations: LAST_RESORT };
      return core.minres(core.blockOperator(saddle(Q, A, G)), preconditioner, rhs, stop);
    });
  }
}
