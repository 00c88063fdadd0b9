// Finer quadrature in single cells: where a control has a kink, or a state a singularity.
import type { Region, Rule, Vector } from "../core/operations.js";
import { field, variable } from "../language/expr.js";
import { pointwise } from "../language/formula.js";
import type { Part } from "./parts.js";
import type { Sampler } from "./sampler.js";

/** A field with the pieces along an edge of each cell. A solution keeps it like any other, and so integrates alike. */
export const SUBDIVISION = field("adjoint", "(subdivision)");

/** In place of a count: the pieces shrink towards the cell's vertices. */
export const GRADED = 0;

/** The cells that have each count. */
const known = new WeakMap<Vector, readonly (readonly [count: number, cells: Region])[]>();

/** Takes over `counts`, and frees the ones before. */
export function subdivide({ core, fields, cellwise }: Sampler, counts: Vector): void {
  const before = fields.get(SUBDIVISION);
  core.free(before && [before, known.get(before)]);
  fields.set(SUBDIVISION, core.keep(counts));
  cellwise.add(SUBDIVISION);
}

/** How often a piece of a cell of this size can be quartered, with points that still differ from a vertex in floating point. */
export function gradedLayers({ low, high }: Sampler["grid"]["info"], size: number): number {
  const room = size / (1e4 * Number.EPSILON * Math.max(...[...low, ...high].map(Math.abs)));
  return Math.max(0, Math.min(16, Math.floor(Math.log2(room) / 2)));
}

/** As `Sampler.cover`. Smaller pieces do with a lower degree. */
export function subdividedCover(sampler: Sampler, counts: Vector, part: Part, degree: number): [Part, Rule][] {
  const { core, parts, grid, massDegree } = sampler;
  if (!known.has(counts)) {
    const cells = (count: number): Region =>
      core.scope(() => core.filterRegion(parts.whole.region, pointwise(core, "counts == count", { counts, count })));
    const distinct = [...new Set(core.read(counts))].sort((a, b) => a - b);
    known.set(counts, core.keep(distinct.map((count) => [count, cells(count)] as const)));
  }
  const ruleFor = (piece: Part, count: number): Rule => {
    if (count !== GRADED) {
      const lowered = Math.min(degree, Math.max(4, massDegree, Math.ceil(degree / count)));
      return count === 1 ? { kind: "gauss", degree } : { kind: "composite", degree: lowered, parts: count };
    }
    const size = sampler.extremes(piece, { kind: "gauss", degree: 0 }, [variable({ kind: "meshSize" })], "")[0]!.min[0];
    return { kind: "graded", degree: 9, layers: Math.min(12, gradedLayers(grid.info, size)) };
  };
  return known.get(counts)!.flatMap(([count, cells]) => {
    const region = part === parts.whole ? cells : core.combineRegions(part.region, "intersection", cells);
    const piece = { ...part, region };
    return region.size > 0 ? [[piece, ruleFor(piece, count)] as [Part, Rule]] : [];
  });
}
