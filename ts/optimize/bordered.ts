import type { Core } from "../core/core.js";
import type { Operator, Vector } from "../core/operations.js";
import { norm, pointwise } from "../language/formula.js";

/** A linear system as GMRES takes it. */
export interface Preconditioned {
  readonly operator: Operator;
  readonly preconditioner: Operator;
  readonly scales?: Vector;
}

/**
 * The system [K c; cᵀ 0], which adds the constraint cᵀx = m and its multiplier. The preconditioner is
 * diag(M, 1/cᵀMc), and the multiplier is measured by its effect on x.
 */
export function bordered(core: Core, { operator, preconditioner, scales }: Preconditioned, c: Vector): Preconditioned {
  const row = core.rowMatrix(c);
  const response = core.combine([[1, preconditioner, c]]);
  const weights = scales ?? core.filled(c.size, 1);
  const effect = norm(core, pointwise(core, "weights*response", { weights, response }));
  return {
    operator: core.blockOperator([
      [
        [1, operator],
        [1, core.transpose(row)],
      ],
      [[1, row], undefined],
    ]),
    preconditioner: core.blockOperator([
      [[1, preconditioner], undefined],
      [undefined, [1 / core.dot(c, response), core.diagonalMatrix(core.filled(1, 1))]],
    ]),
    scales: core.concatenate([weights, core.filled(1, effect)]),
  };
}
