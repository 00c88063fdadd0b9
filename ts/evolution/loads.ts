// Forms integrated over each time slab.
import type { Vector } from "../core/operations.js";
import { type Expr, Has, has } from "../language/expr.js";
import { tabulate } from "../language/tensor.js";
import { assembleVector, type Form } from "../space/forms.js";
import type { Sampler } from "../space/sampler.js";
import type { TimeNode } from "../space/timeline.js";
import { byFactorInTime, factorAt } from "./separation.js";

/** A function of the place in a slab, from 0 to 1. */
type Shape = (share: number) => number;

/** ∫ a(t)·shape dt over each slab, for each shape. */
function moments(sampler: Sampler, a: Expr, shapes: readonly Shape[], path: string): Float64Array[] {
  const { core, timeline } = sampler;
  const { slabs } = timeline!;
  const rule = timeline!.rule(core, { points: 6, layers: has(a, Has.time) ? 24 : 0 });
  const sums = shapes.map(() => new Float64Array(slabs));
  for (let first = 0; first < slabs; first += 256) {
    const nodes = tabulate(Math.min(256, slabs - first), (k) => rule(first + k)).flat();
    const values = factorAt(sampler, a, nodes, path);
    for (const [k, { slab, share, weight }] of nodes.entries()) {
      for (const [s, shape] of shapes.entries()) sums[s]![slab]! += weight * shape(share) * values[k]!;
    }
  }
  return sums;
}

/** A form a(t)·b(x): the moments of a for each shape, and b tested with each basis function. */
export interface SeparableLoad {
  readonly sums: readonly Float64Array[];
  readonly vector: Vector;
}

/** Most data are sums of such products, which are assembled once. */
export function separateLoads(
  sampler: Sampler,
  forms: readonly Form[],
  shapes: readonly Shape[],
): { separable: SeparableLoad[]; rest: Form[] } {
  const { products, rest } = byFactorInTime(sampler, forms);
  const separable = [...products].map(([a, forms]) => ({
    sums: moments(sampler, a, shapes, forms[0]!.path),
    vector: assembleVector(sampler, forms),
  }));
  return { separable, rest };
}

/** For a slab, the forms tested with each basis function in space times each shape in time. */
export function slabLoads(
  sampler: Sampler,
  forms: readonly Form[],
  shapes: readonly Shape[],
): (slab: number) => Vector[] {
  const { core, timeline } = sampler;
  const { separable, rest } = separateLoads(sampler, forms, shapes);
  core.keep(separable);
  const zero = core.keep(core.filled(sampler.space.size, 0));
  const rule = timeline!.rule(core, { points: timeline!.slabs > 256 ? 2 : 3, layers: 10 });
  const assemble = (node: TimeNode) => ({ ...node, vector: sampler.during(node, () => assembleVector(sampler, rest)) });
  return (slab) =>
    core.scope(() => {
      const nodes = rest.length > 0 ? rule(slab).map(assemble) : [];
      return shapes.map((shape, s) => {
        const terms = [
          ...separable.map(({ sums, vector }) => [sums[s]![slab]!, undefined, vector] as const),
          ...nodes.map(({ weight, share, vector }) => [weight * shape(share), undefined, vector] as const),
        ];
        return core.combine(terms.length > 0 ? terms : [[0, undefined, zero]]);
      });
    });
}
