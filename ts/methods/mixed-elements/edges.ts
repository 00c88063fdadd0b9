// The multipliers on the edges of the mesh, and what the boundary conditions make of them.
import type { Indices, Matrix, Skeleton, Vector } from "../../core/operations.js";
import type { Expr } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import type { Form } from "../../space/forms.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import type { Cells } from "./cells.js";
import type { Coefficients } from "./coefficients.js";
import type { Settings } from "./settings.js";

/** The vectors have an entry for each multiplier of each edge. */
export interface Edges {
  /** From all multipliers to those of each cell. */
  readonly restriction: Matrix;
  readonly free: Indices;
  /** `restriction` from the free multipliers alone, and its transpose. */
  readonly gather: Matrix;
  readonly scatter: Matrix;
  /** The cells that share the edge. */
  readonly sharing: Vector;
  /** The Dirichlet values, projected. */
  readonly values: Vector;
  readonly load: Vector;
  /** The diagonal matrix of Robin conditions and of the penalty. */
  readonly damping: Vector;
}

/** Its restrictions are those to the cells, the Dirichlet parts and the Robin parts, in this order. */
export function skeletonOf({ core, grid, parts }: Sampler, degree: number, { weak, robin }: Coefficients): Skeleton {
  const regions = [parts.whole, ...[...weak.dirichlet, ...robin].map(({ part }) => part)].map(({ region }) => region);
  return core.skeleton(grid.mesh, degree, regions);
}

export function edgesOf(
  sampler: Sampler,
  { element, stacks }: Cells,
  { restrictions }: Skeleton,
  { weak: { dirichlet }, robin }: Coefficients,
  { form, penalty }: Settings,
): Edges {
  const { core } = sampler;
  const [restriction, ...ofParts] = restrictions as [Matrix, ...Matrix[]];
  const [ofDirichlet, ofRobin] = [ofParts.slice(0, dirichlet.length), ofParts.slice(dirichlet.length)];
  const spread = (maps: readonly Matrix[], values: (k: number) => Vector): Vector =>
    core.combine([
      [1, undefined, core.filled(restriction.columns, 0)],
      ...maps.map((map, k) => [1, core.transpose(map), values(k)] as const),
    ]);
  const count = (maps: readonly Matrix[]): Vector => spread(maps, (k) => core.filled(maps[k]!.size, 1));
  const projected = ({ part, path }: Pick<Form, "part" | "path">, e: Expr): Vector => {
    const table = stacks.constant(element.edgeProjection());
    const [values] = sampler.sample(part, gauss(element.edgeDegree), [e], path);
    return stacks.product({ values: values!, rows: 1, columns: table.rows }, table).values;
  };
  // The multipliers' points are a Gauss rule, so their mass matrix is its weights.
  const own = gauss(2 * element.degree);
  const moments = (condition: Pick<Form, "part" | "path">, e: Expr): Vector => {
    const [weights] = sampler.sample(condition.part, own, [], condition.path, true);
    return pointwise(core, "weights*e", { weights: weights!, e: projected(condition, e) });
  };
  return core.scope(() => {
    const [free, sharing] = [core.zerosOf(count(ofDirichlet)), count([restriction])];
    const gather = core.select(restriction, undefined, free);
    const edges = core.filled(restriction.columns / (element.degree + 1), form === "hybrid" ? penalty : 0);
    const damping = pointwise(core, "transfer + (sharing - 1)*means", {
      transfer: spread(ofRobin, (k) => moments(robin[k]!, robin[k]!.transfer)),
      means: core.outer(edges, core.vector(Float64Array.from(element.edgeWeights()))) as Vector,
      sharing,
    });
    return {
      restriction,
      free,
      gather,
      scatter: core.transpose(gather),
      sharing,
      values: spread(ofDirichlet, (k) => projected(dirichlet[k]!, dirichlet[k]!.value)),
      load: spread(ofRobin, (k) => moments(robin[k]!, robin[k]!.inflow)),
      damping,
    };
  });
}
