// The boundary of a plane mesh as chains of edges, each with the kind of its condition.
import { ZERO } from "../../../language/algebra.js";
import { type Expr, field, normal } from "../../../language/expr.js";
import { tabulate } from "../../../language/tensor.js";
import type { Part } from "../../../space/parts.js";
import type { Sampler } from "../../../space/sampler.js";
import type { WeakForm } from "../../../system/weak-form.js";

export type Point = readonly [number, number];

export interface End {
  readonly node: number;
  readonly at: Point;
  /** What the edge's Dirichlet condition gives here, or else 0. */
  readonly value: number;
}

/** The domain lies to its left. */
export interface Edge {
  readonly from: End;
  readonly to: End;
  readonly isFixed: boolean;
}

export interface Outline {
  readonly edges: readonly Edge[];
  /** The edges that start, and those that end, at each node. */
  readonly leaving: ReadonlyMap<number, readonly Edge[]>;
  readonly arriving: ReadonlyMap<number, readonly Edge[]>;
}

export const minus = (a: Point, b: Point): Point => [a[0] - b[0], a[1] - b[1]];
export const dot = (a: Point, b: Point): number => a[0] * b[0] + a[1] * b[1];
export const cross = (a: Point, b: Point): number => a[0] * b[1] - a[1] * b[0];
export const lengthOf = ({ from, to }: Edge): number => Math.hypot(...minus(to.at, from.at));

const NODE = field("adjoint", "(node)");

export function outlineOf(sampler: Sampler, { forms, dirichlet }: WeakForm): Outline {
  const { core, fields, space } = sampler;
  const points = core.nodePoints(space).slice();
  const edgesOf = (part: Part, path: string, given?: Expr): Edge[] => {
    const samples = sampler.sample(
      part,
      { kind: "nodes", degree: 1 },
      [NODE, given ?? ZERO, normal(0), normal(1)],
      path,
    );
    const [nodes, values, nx, ny] = samples.map((vector) => core.read(vector)) as Float64Array[];
    const end = (i: number): End => {
      const node = Math.round(nodes![i]!);
      return { node, at: [points[2 * node]!, points[2 * node + 1]!], value: values![i]! };
    };
    return tabulate(part.region.size, (k) => {
      const [a, b] = [end(2 * k), end(2 * k + 1)];
      const [from, to] = cross([nx![2 * k]!, ny![2 * k]!], minus(b.at, a.at)) > 0 ? [a, b] : [b, a];
      return { from, to, isFixed: given !== undefined };
    });
  };
  const edges = core.scope(() => {
    fields.set(NODE, core.counting(space.size));
    return [
      ...dirichlet.flatMap(({ part, path, value }) => edgesOf(part, path, value)),
      ...forms.slice(1).flatMap(({ part, path }) => edgesOf(part, path)),
    ];
  });
  fields.delete(NODE);
  const by = (side: "from" | "to"): Map<number, Edge[]> => {
    const found = new Map<number, Edge[]>();
    for (const edge of edges) found.set(edge[side].node, [...(found.get(edge[side].node) ?? []), edge]);
    return found;
  };
  return { edges, leaving: by("from"), arriving: by("to") };
}
