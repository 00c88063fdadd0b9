// Algebraic interpolation is a little rough, so each Galerkin matrix overrates the energy of smooth functions, by a tenth or so.
// Over five levels, coarse solutions and corrections come out a third too small. The excess is measured here, and divided out.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { isSymmetric, type Level, pairOf, scalarCycle } from "./hierarchy.js";

/** On a smaller matrix the few cycles saved do not pay for the measurement. */
const SMALLEST = 20_000;

/** A function that interpolation does represent is overcorrected by the whole factor. Below 2, its error still shrinks. */
const MOST = 1.7;

/** For each level but the last, (bᵀx)²/xᵀAx for a uniform load b and the x of one cycle: at most the compliance bᵀA⁻¹b. */
function compliances(core: Core, levels: readonly Level[]): number[] {
  const matrices = levels.map(({ matrix }) => matrix);
  const coarsest = core.lu(matrices.at(-1)!);
  let b: Vector = core.filled(matrices[0]!.size, 1);
  return levels.slice(0, -1).map(({ matrix, transfer }, k) => {
    const x = core.combine([[1, scalarCycle(core, levels.slice(k), matrices.slice(k), coarsest, 2), b]]);
    const compliance = core.dot(b, x) ** 2 / core.dot(x, core.combine([[1, matrix, x]]));
    b = core.combine([[1, transfer!.restriction, b]]);
    return compliance;
  });
}

/** The levels of a regular matrix, with coarse matrices that agree with the finest on smooth functions. */
export function calibrated(core: Core, levels: readonly Level[]): readonly Level[] {
  const [finest, below] = levels;
  if (!below?.transfer || finest!.matrix.size < SMALLEST || !finest!.algebraic || !isSymmetric(finest!)) return levels;
  const found = core.scope(() => compliances(core, levels));
  // An indefinite matrix has no energy.
  if (!found.every((compliance) => compliance > 0)) return levels;
  return levels.map((level, k) => {
    if (k === 0) return level;
    const excess = Math.min(MOST, Math.max(1, found[0]! / found[Math.min(k, found.length - 1)]!));
    const pair = pairOf(core, core.sumMatrices([[1 / excess, level.matrix]]), true);
    return { ...level, ...pair, stable: pair };
  });
}
