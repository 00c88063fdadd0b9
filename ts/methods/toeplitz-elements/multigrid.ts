// Multigrid for the Newton systems of small control costs. There the active set decides the matrix, and a transform, which
// sees only its share of the cells, no longer preconditions.
import type { Core } from "../../core/core.js";
import type { Matrix, Operator } from "../../core/operations.js";
import { galerkin, type Pair, pairOf, transferOf } from "../../optimize/hierarchy.js";
import { saddle } from "../../optimize/saddle-gmres.js";
import { type FractionalOperator, type StateEquation, wholeOperator } from "./state-equation.js";

const COARSEST = 64;

/** The smoother solves with this many diagonals on each side. Unlike Jacobi's, it copes with a one-sided operator. */
const REACH = 3;

/** Grids with half the cells, rounded up. The fractional terms are discretised anew on each, and so stay Toeplitz. */
export function fractionalLevels(equation: StateEquation): FractionalOperator[] {
  const levels: FractionalOperator[] = [equation];
  for (let cells = equation.bands.column.size + 1; cells > COARSEST; ) {
    cells = Math.ceil(cells / 2);
    levels.push(equation.onCells(cells));
  }
  return levels;
}

/** One V-cycle for [Q Aᵀ; A −G], where A is the first level's operator plus `sparse`. */
export function cycle(
  core: Core,
  [level, ...coarser]: readonly FractionalOperator[],
  Q: Matrix,
  sparse: Pair,
  G: Matrix,
): Operator {
  return core.scope(() => {
    const n = Q.size;
    const near = core.sumMatrices([
      [1, core.bandedMatrix(level!.bands, coarser[0] ? REACH : n)],
      [1, sparse.matrix],
    ]);
    const smoother = core.lu(core.blockMatrix(saddle(Q, pairOf(core, near, false), G)));
    if (!coarser[0]) return smoother;
    const prolongation = core.intervalInterpolation(n + 1, coarser[0].bands.column.size + 1);
    const transfer = transferOf(core, prolongation);
    const down = (matrix: Matrix): Matrix => galerkin(core, matrix, transfer);
    const both = (block: Matrix): Operator =>
      core.blockOperator([
        [[1, block], undefined],
        [undefined, [1, block]],
      ]);
    const coarse = cycle(core, coarser, down(Q), pairOf(core, down(sparse.matrix), false), down(G));
    const correction = core.sumOfProducts([[both(prolongation), coarse, both(transfer.restriction)]]);
    return core.twoGrid(core.blockOperator(saddle(Q, wholeOperator(core, level!, sparse), G)), smoother, correction);
  });
}
