// Sparse algebra that makes no copy of a large matrix where a factor is 0 or 1, as most are in a steady problem.
import type { Core } from "../../core/core.js";
import type { Matrix, Vector } from "../../core/operations.js";

export const identity = (core: Core, size: number): Matrix => core.diagonalMatrix(core.filled(size, 1));

export const isZero = (core: Core, x: Vector): boolean => core.dot(x, x) === 0;

export const scaleColumns = (core: Core, a: Matrix, factors: Vector): Matrix =>
  isZero(core, factors) ? core.zeroMatrix(a.size, a.columns) : core.product(a, factors, identity(core, a.columns));

export function sumOf(core: Core, terms: readonly (readonly [number, Matrix])[]): Matrix {
  const present = terms.filter(([, a]) => core.nonzeros(a) > 0);
  const [factor, first] = present[0] ?? [1, terms[0]![1]];
  return present.length <= 1 && factor === 1 ? first : core.sumMatrices(present);
}

/** The matrix on lines that applies `time` along each, and `space` across them. */
export function onLines(core: Core, time: Matrix, space: Matrix): Matrix {
  if (core.nonzeros(time) === 0) return core.zeroMatrix(time.size * space.size, time.columns * space.columns);
  return time.size === 1 && core.read(core.diagonal(time))[0] === 1 ? space : core.kronecker(time, space);
}
