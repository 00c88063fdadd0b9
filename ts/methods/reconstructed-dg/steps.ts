// The linear systems [Q A; A −G] of Newton's method, by GMRES with one multigrid cycle for state and adjoint together.
import type { Core } from "../../core/core.js";
import type { KrylovResult, Operator, SaddleBlocks, Vector } from "../../core/operations.js";
import { pointwise } from "../../language/formula.js";
import { LAST_RESORT } from "../../optimize/linear-solve.js";
import type { OperatorProgram } from "../../optimize/program.js";
import { SaddleGmres, saddle } from "../../optimize/saddle-gmres.js";
import type { StepRequest, StepSolver } from "../../optimize/step.js";
import { type StateSystem, SWEEPS } from "./state-system.js";

export interface Lumping {
  /** The diagonal that stands for Q. */
  readonly cost: Vector;
  /** Sums over the controls' sites in each cell. */
  readonly sum: Operator;
}

/**
 * Lumping Q and G changes a step by about √(q·g)/a, which is h²/√α for the control cost α. Below this, a step or two more
 * cost less than products with R.
 */
const NEGLIGIBLE = 0.02;

export class Steps implements StepSolver {
  private readonly gmres: SaddleGmres;

  constructor(
    private readonly core: Core,
    private readonly system: StateSystem,
    private readonly program: OperatorProgram,
    private readonly lumping: Lumping,
  ) {
    this.gmres = new SaddleGmres(core, program);
  }

  private cycle(gain: Vector): Operator {
    const { core } = this;
    const { levels } = this.system;
    let diagonals = [this.lumping.cost, gain];
    const blocks = levels.map(({ matrix: a, transfer }): SaddleBlocks => {
      const [q, g] = diagonals.map((x) => core.diagonalMatrix(x));
      if (transfer)
        diagonals = diagonals.map((x) =>
          pointwise(core, "max(x, 0)", { x: core.combine([[1, transfer.restriction, x]]) }),
        );
      return { q: q!, a, g: g! };
    });
    const { q, a, g } = blocks.pop()!;
    const coarsest = core.lu(core.blockMatrix(saddle(q, { matrix: a, transposed: a }, g)));
    return core.coupledMultigrid(
      blocks.map((level, k) => [level, levels[k]!.transfer!]),
      coarsest,
      SWEEPS,
    );
  }

  solve(request: StepRequest): KrylovResult {
    const { core, system, program, lumping } = this;
    const { Q, A, B, rowSums } = program;
    return core.scope(() => {
      const { slope } = request;
      const gain = core.scope(() =>
        core.combine([[1, lumping.sum, pointwise(core, "slope*rowSums^2", { slope, rowSums })]]),
      );
      const given = { q: lumping.cost, g: gain, a: core.diagonal(system.matrix), mu: system.penalty };
      const blocks =
        core.largest(pointwise(core, "sqrt(q*g)*mu/a", given)) < NEGLIGIBLE
          ? { Q: core.diagonalMatrix(lumping.cost), G: core.diagonalMatrix(gain) }
          : { Q, G: core.sumOfProducts([[B.transposed, core.diagonalMatrix(slope), B.matrix]]) };
      return this.gmres.solve(
        { ...blocks, A, gain },
        core.scope(() => this.cycle(gain)),
        request,
        LAST_RESORT,
      );
    });
  }
}
