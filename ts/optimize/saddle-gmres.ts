// GMRES on a Newton system, in a norm that measures the relative change of state, adjoint and control.
import type { Core } from "../core/core.js";
import type { Matrix, Operator, Vector } from "../core/operations.js";
import { norm, pointwise, totals } from "../language/formula.js";
import { bordered } from "./bordered.js";
import { RESTART } from "./linear-solve.js";
import type { OperatorPair, Terms } from "./program.js";
import type { LinearStep, StepRequest } from "./step.js";

/** [Q Aᵀ; A −G], in the form that `blockMatrix` and `blockOperator` take. */
export const saddle = <Block extends Operator>(Q: Block, A: { matrix: Block; transposed: Block }, G: Block) =>
  [
    [
      [1, Q],
      [1, A.transposed],
    ],
    [
      [1, A.matrix],
      [-1, G],
    ],
  ] as const;

export class SaddleGmres {
  /** By how much the preconditioned residual understated the last step. */
  private optimism = Infinity;
  /** By how much it overstated it. */
  pessimism = 1;

  constructor(
    private readonly core: Core,
    private readonly program: Terms,
  ) {}

  private scales(gain: Vector, preconditioner: Operator, { norms, rhs }: StepRequest): Vector {
    const { core } = this;
    const n = gain.size;
    return core.scope(() => {
      let { y, w } = norms;
      if (y === 0 || w === 0) {
        const guess = core.combine([[1, preconditioner, core.slice(rhs, 0, 2 * n)]]);
        [y, w] = [y || norm(core, core.slice(guess, 0, n)) || 1, w || norm(core, core.slice(guess, n, n)) || 1];
      }
      const adjoint = pointwise(core, "hypot(1/w, sqrt(g)/v)", { w, g: gain, v: norms.v || Infinity });
      return core.concatenate([core.filled(n, 1 / y), adjoint]);
    });
  }

  /** Where G is no matrix, `gain` stands for its diagonal. */
  solve(
    blocks: { Q: Operator; A: OperatorPair } & ({ G: Matrix } | { G: Operator; gain: Vector }),
    preconditioner: Operator,
    request: StepRequest,
    maxIterations: number,
    restart = RESTART,
  ): LinearStep {
    const { Q, A, G } = blocks;
    const {
      core,
      program: { mean },
    } = this;
    const plain = {
      operator: core.blockOperator(saddle(Q, A, G)),
      preconditioner,
      scales: this.scales("gain" in blocks ? blocks.gain : core.diagonal(blocks.G), preconditioner, request),
    };
    const system = mean ? bordered(core, plain, core.concatenate([mean.weights, core.filled(Q.size, 0)])) : plain;
    const stop = { relative: request.forcing, absolute: request.tolerance / this.optimism, maxIterations };
    const found = core.gmres(system.operator, system.preconditioner, request.rhs, system.scales, restart, stop);
    if (found.iterations > 0 && found.converged) {
      const [square] = totals(core, ["(s*x)^2"], { s: system.scales!, x: found.solution });
      this.optimism = Math.max(1, Math.sqrt(square) / found.first);
      this.pessimism = Math.max(1, found.first / Math.sqrt(square));
      // Only under a good preconditioner is the residual a measure of the error.
      if (found.iterations <= 8) return { ...found, left: 2 * this.optimism * found.last };
    }
    return found;
  }
}
