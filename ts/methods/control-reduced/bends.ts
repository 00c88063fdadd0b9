// Which cells the quadrature subdivides: those in which a control bends sharply, at the edge of its active set.
import type { Vector } from "../../core/operations.js";
import { divide, number, subtract } from "../../language/algebra.js";
import { pointwise, totals } from "../../language/formula.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { finite, type Law } from "../../system/control-law.js";

/** The points of the rule span about 70 % of a cell, so a kink may lie this share of their range beyond it. */
const UNSEEN = 0.3;

/** On a coarse mesh, subdivision may add this many points however few the cells have. */
const SPARE_POINTS = 200_000;

const FINEST = 16;

/**
 * For each cell, the pieces along an edge on which the controls of the sampler's fields are smooth. As a function of its
 * argument z, a control is singular at z = bound ± 2i√(μ/α). A Gauss rule converges fast on pieces whose range of z is
 * below the distance from there. `margin` widens each cell's range by that share, for an adjoint that will still move.
 */
export function bends(sampler: Sampler, laws: readonly Law[], mu: number, margin: number): Vector {
  const { core } = sampler;
  const sides = laws.flatMap((law) =>
    [law.lower, law.upper].flatMap((bound) => (bound ? [{ law, bound: finite(bound, UNBOUNDED) }] : [])),
  );
  const further = (before: Vector, { law, bound }: (typeof sides)[number]): Vector =>
    sampler.pass(law.control.path, () => {
      const exprs = [subtract(law.unprojected, bound), divide(number(4 * mu), law.alpha)];
      const [[low, high], [square]] = core.cellRanges(
        sampler.integrand(law.part, gauss(4), exprs, law.control.path),
      ) as [[Vector, Vector], [Vector, Vector]];
      const gap = "max(0, max(low, -high) - beyond*(high - low))";
      const pieces = `mu == 0 ? (${gap} == 0)*1e9 : min(1e9, 3*(high - low)/sqrt(${gap}^2 + square))`;
      return pointwise(core, `high > low ? max(before, ${pieces}) : before`, {
        before,
        low,
        high,
        square,
        mu,
        beyond: UNSEEN + margin,
      });
    });
  return core.scope(() => sides.reduce(further, core.filled(sampler.grid.mesh.size, 1)));
}

/** Powers of two, or else the limit. */
const ROUNDED =
  "min(limit, wanted <= 1 ? 1 : wanted <= 2 ? 2 : wanted <= 4 ? 4 : wanted <= 8 ? 8 : wanted <= 16 ? 16 : 64)";

export const countsFor = ({ core }: Sampler, wanted: Vector, limit: number): Vector =>
  pointwise(core, ROUNDED, { wanted, limit });

/**
 * The finest subdivision that at most doubles the points. A curve crosses a share h of the cells, so the pieces shrink like
 * h^1.5 in the plane. The kink's error, the square of that, is then of third order like that of quadratic elements.
 */
export function affordableLimit(sampler: Sampler, wanted: Vector, pointsPerCell: number): number {
  const { core, dimension } = sampler;
  const budget = wanted.size + Math.max(wanted.size, SPARE_POINTS / pointsPerCell);
  const pieces = (limit: number): number => totals(core, [`${ROUNDED}^${dimension}`], { wanted, limit })[0];
  return [FINEST, 12, 8, 6, 4, 3].find((limit) => pieces(limit) <= budget) ?? 2;
}

/** The pieces where all cells are subdivided: a fixed number for degree 1, and for degree 2 one that grows like h^−0.5. */
export function uniformLimit({ dimension, degree, grid }: Sampler): number {
  const least = dimension === 3 ? 2 : 4;
  return degree === 1 ? least : Math.min(FINEST, Math.max(least, Math.ceil(grid.mesh.size ** (0.5 / dimension) / 2)));
}
