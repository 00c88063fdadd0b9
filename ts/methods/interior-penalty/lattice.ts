// Operators on the nodes of a box as Kronecker products, which are never assembled. The first axis runs fastest.
import type { Core } from "../../core/core.js";
import type { Matrix, Operator, PlateAxis, PlateForm, Vector } from "../../core/operations.js";
import { interpolation, type Line, lineOf } from "./line.js";

const product = (sizes: readonly number[]): number => sizes.reduce((a, b) => a * b, 1);

export const apply = (core: Core, operator: Operator, x: Vector): Vector => core.combine([[1, operator, x]]);

/** One matrix along each axis. */
export function kronecker(core: Core, factors: readonly Matrix[]): Operator {
  const [rows, columns] = [factors.map(({ size }) => size), factors.map(({ columns }) => columns)];
  return core.scope(() =>
    core.sumOfProducts([
      factors.map((A, a) => core.alongAxis(A, product(columns.slice(0, a)), product(rows.slice(a + 1)))),
    ]),
  );
}

/** The product of one list of numbers along each axis. */
export const outerProduct = (core: Core, lists: readonly (readonly number[])[]): Vector =>
  core.scope(() => {
    const vectors = lists.map((list) => core.vector(Float64Array.from(list)));
    return vectors.reduce((fast, slow) => core.concatenate([core.outer(slow, fast)]));
  });

/** 1 at the vertices, or with `steps` of 2 at the nodes, whose values are not given. */
export const freeMask = (core: Core, axes: readonly PlateAxis[], steps = 1): Vector =>
  outerProduct(
    core,
    axes.map(({ cells, fixed }) => [Number(!fixed[0]), ...Array<number>(steps * cells - 1).fill(1), Number(!fixed[1])]),
  );

/** The volume that belongs to each vertex. */
export const vertexVolumes = (core: Core, axes: readonly PlateAxis[]): Vector =>
  outerProduct(
    core,
    axes.map(({ cells, spacing: h }) => [h / 2, ...Array<number>(cells - 1).fill(h), h / 2]),
  );

export class Lattice {
  readonly lines: readonly Line[];
  readonly size: number;
  private readonly sizes: readonly number[];
  /** From the nodes to the vertices, and its transpose. */
  readonly toVertices: Operator;
  readonly fromVertices: Operator;

  constructor(
    readonly core: Core,
    readonly axes: readonly PlateAxis[],
    readonly penalty: number,
  ) {
    this.lines = axes.map((axis) => lineOf(core, axis, penalty));
    this.sizes = axes.map(({ cells }) => 2 * cells + 1);
    this.size = product(this.sizes);
    const picks = axes.map(({ cells }) => interpolation(core, 2 * cells + 1, cells + 1, 2));
    this.toVertices = kronecker(core, picks);
    this.fromVertices = kronecker(
      core,
      picks.map((pick) => core.transpose(pick)),
    );
  }

  /** An operator of one axis, on all nodes. */
  along(axis: number, operator: Operator): Operator {
    return this.core.alongAxis(operator, product(this.sizes.slice(0, axis)), product(this.sizes.slice(axis + 1)));
  }

  /** The given matrices along their axes, and the mass matrix along the others. */
  term(factors: Readonly<Record<number, Matrix>>): Operator {
    return kronecker(
      this.core,
      this.lines.map(({ mass }, a) => factors[a] ?? mass),
    );
  }

  /** The matrix of a form on all nodes, those with given values too. */
  operator({ bending = 0, tension = 0, mass = 0 }: Partial<PlateForm>): Operator {
    const { core, lines } = this;
    return core.scope(() => {
      const terms = lines.flatMap((line, a) => {
        const own = core.sumMatrices([
          [bending, line.bending],
          [tension, line.stiffness],
          [mass / lines.length, line.mass],
        ]);
        const twice = core.sumMatrices([[2 * bending, line.stiffness]]);
        const mixed = bending
          ? lines.slice(0, a).map((other, b) => this.term({ [a]: twice, [b]: other.stiffness }))
          : [];
        return [this.term({ [a]: own }), ...mixed];
      });
      return core.sumOfProducts(terms.map((term) => [term]));
    });
  }

  /** Its inverse on the nodes whose values are not given. */
  inverse(form: Partial<PlateForm>): Operator {
    return this.core.plateInverse(this.axes, { bending: 0, tension: 0, mass: 0, ...form, penalty: this.penalty });
  }

  /** The multilinear function with these values at the vertices. */
  multilinear(values: Vector): Vector {
    const { core, axes } = this;
    const halving = ({ cells }: PlateAxis): Matrix => interpolation(core, cells + 1, 2 * cells + 1, 0.5);
    return core.scope(() => apply(core, kronecker(core, axes.map(halving)), values));
  }
}
