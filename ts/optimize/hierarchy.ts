// The levels of multigrid. All coarse matrices are Galerkin products, so only the finest mesh is ever assembled on.
import type { Core } from "../core/core.js";
import type { Indices, Matrix, Operator, Transfer } from "../core/operations.js";
import { firstUnitVector, pointwise, totals } from "../language/formula.js";

/** Below this size a factorisation is quicker than another level. */
const COARSEST = 200;

/** A matrix with its transpose, which is the same handle where it is symmetric. */
export interface Pair {
  readonly matrix: Matrix;
  readonly transposed: Matrix;
}

export interface Level extends Pair {
  /** What the cycle works with: the level's matrix, upwinded if it is not symmetric. */
  readonly stable: Pair;
  /** To the next coarser level, if there is one. */
  readonly transfer?: Transfer;
  /** That transfer comes from the matrix, and not from a mesh. */
  readonly algebraic?: boolean;
}

export const isSymmetric = ({ matrix, transposed }: Pair): boolean => matrix === transposed;

export const pairOf = (core: Core, matrix: Matrix, symmetric: boolean): Pair => ({
  matrix,
  transposed: symmetric ? matrix : core.transpose(matrix),
});

/**
 * Levels from the finest down. `given` holds the first transfers, between the unknowns of `fine`; below them algebraic
 * multigrid goes on.
 */
export function buildLevels(core: Core, fine: Pair, given: readonly Transfer[], dimension: number): Level[] {
  return core.scope(() => {
    const symmetric = isSymmetric(fine);
    const levels: Level[] = [];
    for (let pair = fine; ; ) {
      const stable = symmetric ? pair : pairOf(core, core.upwind(pair.matrix), false);
      if (pair.matrix.size <= COARSEST || isTooCoarse(core, stable.matrix, dimension))
        return [...levels, { ...pair, stable }];
      const transfer = given[levels.length] ?? algebraicTransfer(core, stable);
      levels.push({ ...pair, stable, transfer, algebraic: levels.length >= given.length });
      pair = pairOf(core, galerkin(core, pair.matrix, transfer), symmetric);
    }
  });
}

/**
 * Under a negative reaction, as in Helmholtz's equation, smoothing amplifies the error on levels that do not resolve the
 * waves. The first of those is better factorised. It shows in row sums that are a tenth of the diagonal below zero.
 */
function isTooCoarse(core: Core, a: Matrix, dimension: number): boolean {
  if (!affordable(core, a, dimension)) return false;
  const negative = (): number =>
    totals(core, ["sum < -0.1*d"], { sum: core.combine([[1, a, core.filled(a.size, 1)]]), d: core.diagonal(a) })[0];
  return core.scope(negative) > 0.2 * a.size;
}

export const transferOf = (core: Core, prolongation: Matrix): Transfer => ({
  prolongation,
  restriction: core.transpose(prolongation),
});

export const galerkin = (core: Core, a: Matrix, { restriction, prolongation }: Transfer): Matrix =>
  core.galerkin(restriction, a, prolongation);

export function symmetricPart(core: Core, pair: Pair): Matrix {
  if (isSymmetric(pair)) return pair.matrix;
  return core.sumMatrices([
    [0.5, pair.matrix],
    [0.5, pair.transposed],
  ]);
}

/** State and adjoint share the transfers, so these come from the symmetric part. */
export function algebraicTransfer(core: Core, pair: Pair): Transfer {
  return core.scope(() => {
    const prolongation = core.coarsen(symmetricPart(core, pair));
    const { size, columns } = prolongation;
    if (columns > 0 && columns < 0.9 * size) return transferOf(core, prolongation);
    // Nothing is strongly coupled, so smoothing does the work and one coarse unknown ends the hierarchy.
    const restriction = core.rowMatrix(core.filled(size, 1));
    return { prolongation: core.transpose(restriction), restriction };
  });
}

/** Transfers between the free nodes of nested meshes, for as long as a level is worth having. */
export function nodalTransfers(
  core: Core,
  interpolations: readonly Matrix[],
  free: Indices,
  coarsest = COARSEST,
): Transfer[] {
  return core.scope(() => {
    const transfers: Transfer[] = [];
    let fine = free;
    for (const interpolation of interpolations) {
      const [prolongation, coarse] = core.restrictToFree(interpolation, fine);
      if (fine.size <= coarsest || coarse.size === 0) break;
      transfers.push(transferOf(core, prolongation));
      fine = coarse;
    }
    return transfers;
  });
}

/** The given transfers, and after them algebraic ones for a symmetric matrix, down to a single node. */
export function downToOneNode(core: Core, given: readonly Transfer[], finest: () => Matrix): Transfer[] {
  if (given.at(-1)?.restriction.size === 1) return [...given];
  return core.scope(() => {
    const transfers = [...given];
    for (let [k, matrix] = [0, finest()]; matrix.size > 1; k++) {
      transfers[k] ??= algebraicTransfer(core, pairOf(core, matrix, true));
      matrix = galerkin(core, matrix, transfers[k]!);
    }
    return transfers;
  });
}

/** The matrix with its first diagonal entry doubled: a change of rank one that takes the constants out of its kernel. */
export function pinned(core: Core, a: Matrix): Matrix {
  return core.scope(() => {
    const first = firstUnitVector(core, a.size);
    const pin = pointwise(core, "first*(d == 0 ? 1 : d)", { first, d: core.diagonal(a) });
    return core.sumMatrices([
      [1, a],
      [1, core.diagonalMatrix(pin)],
    ]);
  });
}

/** One V-cycle for a single equation. `matrices` has one for each level, and `coarsest` solves with the last. */
export function scalarCycle(
  core: Core,
  levels: readonly Level[],
  matrices: readonly Matrix[],
  coarsest: Operator,
  sweeps: number,
): Operator {
  const smoothed = levels.slice(0, -1).map((level, k) => [matrices[k]!, level.transfer!] as const);
  return core.multigrid(smoothed, coarsest, sweeps);
}

/** Whether a factorisation fits in memory and ends within a minute or so. Its fill grows with the entries of a row. */
export function affordable(core: Core, a: Matrix, dimension: number): boolean {
  const entries = core.nonzeros(a) * (core.build.backend === "wasm" ? 2 : 1);
  return entries <= [2e7, 4e6, 1e6][dimension - 1]!;
}
