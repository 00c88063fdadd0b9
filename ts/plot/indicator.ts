// Where a named part lies in the mesh.
import { ONE } from "../language/algebra.js";
import { field } from "../language/expr.js";
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import type { Part } from "../space/parts.js";
import { gauss, type Sampler } from "../space/sampler.js";
import { restricted } from "../system/cost.js";

/** For a region, 1 in its cells and 0 in the others. */
export interface Region {
  readonly cells: Float64Array;
  readonly nodes?: undefined;
}

/** A part of the boundary. */
export interface Facets {
  readonly cells?: undefined;
  readonly nodes: readonly number[];
  /** Whether one of its facets has all these nodes. At a corner, another facet may have all its nodes on the part too. */
  covers(nodes: readonly number[]): boolean;
}

function facetsOf(sampler: Sampler, part: Part, path: string): Facets {
  const { core, degree, fields } = sampler;
  // At the nodes of each facet, the function whose nodal values count up gives their indices.
  const index = field("adjoint", "(index)");
  const indices = core.scope(() => {
    fields.set(index, core.counting(sampler.space.size));
    return core.read(sampler.sample(part, { kind: "nodes", degree }, [index], path)[0]!).map(Math.round);
  });
  fields.delete(index);
  const size = indices.length / part.region.size;
  const around = new Map<number, number[]>();
  for (const [k, node] of indices.entries()) around.set(node, [...(around.get(node) ?? []), Math.floor(k / size)]);
  return {
    nodes: [...around.keys()],
    covers: (nodes) =>
      around.get(nodes[0]!)?.some((facet) => nodes.every((node) => around.get(node)?.includes(facet))) ?? false,
  };
}

export function indicatorOf(solution: Solution, name: string | undefined, path: string): Region | Facets | undefined {
  const { representation } = contentsOf(solution);
  const sampler = name === undefined ? undefined : representation.meshSampler?.();
  if (!sampler) return undefined;
  const { core, parts } = sampler;
  const part = parts.find(name, path);
  if (part.kind === "facets") return facetsOf(sampler, part, path);
  const sample = () => sampler.sample(parts.whole, gauss(0), [restricted(ONE, name, path)], path);
  return { cells: core.scope(() => core.read(sample()[0]!)).slice() };
}
