// The Raviart-Thomas element of degree k on the reference triangle, with its scalars and multipliers.
//
// A flux σ has as coefficients its outward moments on the three edges, and then its moments against P(k−1)². A scalar is
// y = (u, λ): the nodal values of u in P(k), and then those of the multiplier at the k + 1 Gauss points of each edge.
import type { Core } from "../../core/core.js";
import type { Rule } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";
import { gauss } from "../../space/sampler.js";
import { type Stacks, type Table, transposed, unit } from "./stacks.js";

type Point = readonly [x: number, y: number, weight: number];

const AXES = [0, 1] as const;

/** The start and direction of each edge. */
const EDGES = [
  [0, 0, 1, 0],
  [1, 0, -1, 1],
  [0, 1, 0, -1],
] as const;

const exponents = (degree: number): [number, number][] =>
  tabulate(Math.max(0, degree + 1), (total) => tabulate(total + 1, (j): [number, number] => [total - j, j])).flat();

/** About the centroid. */
const monomial = ([x, y]: Point, i: number, j: number): number =>
  i < 0 || j < 0 ? 0 : (x - 1 / 3) ** i * (y - 1 / 3) ** j;

const monomials = (degree: number, points: readonly Point[]): Table =>
  points.map((point) => exponents(degree).map(([i, j]) => monomial(point, i, j)));

/** P(k)² + x·P(k) at a point: each function's two components and its divergence. */
function spanning(k: number, p: Point): Table {
  const highest = exponents(k).slice(-k - 1);
  return [
    ...exponents(k).map(([i, j]) => [monomial(p, i, j), 0, i * monomial(p, i - 1, j)]),
    ...exponents(k).map(([i, j]) => [0, monomial(p, i, j), j * monomial(p, i, j - 1)]),
    ...highest.map(([i, j]) => [monomial(p, i + 1, j), monomial(p, i, j + 1), (k + 2) * monomial(p, i, j)]),
  ];
}

const times = (a: Table, b: Table): Table =>
  a.map((row) => b[0]!.map((_, j) => row.reduce((sum, entry, k) => sum + entry * b[k]![j]!, 0)));

const weighted = (points: readonly Point[], table: Table): Table =>
  table.map((row, p) => row.map((entry) => points[p]![2] * entry));

export const columnSums = (table: Table): Table => times([table.map(() => 1)], table);

/** For each point, its weight times the sum of the outer products of the pairs, as one row. */
const products = (points: readonly Point[], ...pairs: (readonly [Table, Table])[]): Table =>
  weighted(
    points,
    points.map((_, p) =>
      times(
        transposed(pairs.map(([a]) => a[p]!)),
        pairs.map(([, b]) => b[p]!),
      ).flat(),
    ),
  );

export class Element {
  /** The number of coefficients of σ, of u, of λ and of y. */
  readonly sizes: { readonly flux: number; readonly inner: number; readonly outer: number; readonly scalar: number };
  /** Data get rules well above the degree of the elements. */
  readonly rule: Rule;
  readonly edgeDegree: number;
  private readonly points: readonly Point[];
  /** The basis in terms of the spanning functions. */
  private readonly basis: Table;

  constructor(
    private readonly core: Core,
    private readonly stacks: Stacks,
    readonly degree: number,
  ) {
    const [inner, outer] = [exponents(degree).length, 3 * (degree + 1)];
    this.sizes = { flux: (degree + 1) * (degree + 3), inner, outer, scalar: inner + outer };
    [this.rule, this.edgeDegree] = [gauss(2 * degree + 4), 2 * degree + 5];
    this.points = core.triangleRule(this.rule);
    const values = [this.rim(degree + 3), this.points].flatMap((points) =>
      AXES.flatMap((axis) => this.spanned(axis, points)),
    );
    this.basis = this.inverse(times(transposed([...this.edgeMoments(), ...this.innerMoments()]), values));
  }

  private inverse(a: Table): Table {
    const { core, stacks } = this;
    return core.scope(() => stacks.read(stacks.solve(stacks.constant(a))));
  }

  /** The Gauss points of all edges. */
  private rim(count: number): Point[] {
    const line = this.core.gaussRule(count);
    return EDGES.flatMap(([x, y, dx, dy]) => line.map(([s, weight]): Point => [x + s * dx, y + s * dy, weight]));
  }

  private spanned(slot: number, points: readonly Point[]): Table {
    return points.map((point) => spanning(this.degree, point).map((slots) => slots[slot]!));
  }

  /** A component of the flux's basis, or for slot 2 its divergence. */
  private fluxes(slot: number, points: readonly Point[]): Table {
    return times(this.spanned(slot, points), this.basis);
  }

  private nodes(degree: number): readonly Point[] {
    return this.core.triangleRule({ kind: "nodes", degree });
  }

  private lagrange(degree: number, points: readonly Point[]): Table {
    return times(monomials(degree, points), this.inverse(monomials(degree, this.nodes(degree))));
  }

  /** The weights of the multipliers' points on an edge of length 1. */
  edgeWeights(): number[] {
    return this.core.gaussRule(this.degree + 1).map(([, weight]) => weight);
  }

  /** From a function at the points of `edgeDegree` on one edge to its projection's values at the multipliers' points. */
  edgeProjection(): Table {
    const own = this.core.gaussRule(this.degree + 1);
    const cardinal = (s: number, i: number): number =>
      own.reduce((product, [t], j) => (i === j ? product : (product * (s - t)) / (own[i]![0] - t)), 1);
    return this.core
      .gaussRule(this.degree + 3)
      .map(([s, weight]) => own.map(([, w], i) => (weight * cardinal(s, i)) / w));
  }

  /** From the first and then the second component at the points of `edgeDegree` on all edges to a flux's coefficients. */
  edgeMoments(): Table {
    const [weights, projection] = [this.edgeWeights(), this.edgeProjection()];
    const row = (edge: number, normal: number, shares: readonly number[]): number[] =>
      tabulate(this.sizes.flux, (j) => {
        const i = j - edge * weights.length;
        return weights[i] === undefined ? 0 : normal * weights[i] * shares[i]!;
      });
    return AXES.flatMap((axis) =>
      EDGES.flatMap(([, , dx, dy], edge) => projection.map((shares) => row(edge, [dy, -dx][axis]!, shares))),
    );
  }

  /** As `edgeMoments`, from the points of `rule`. */
  innerMoments(): Table {
    const tests = weighted(this.points, monomials(this.degree - 1, this.points));
    const none = tests[0]!.map(() => 0);
    const edges = Array<number>(this.sizes.outer).fill(0);
    return AXES.flatMap((axis) => tests.map((row) => [...edges, ...(axis ? none : row), ...(axis ? row : none)]));
  }

  /** H, with τᵀ·H·y = (div τ, u) − ⟨τ·n, λ⟩. Under Piola's map it is the same in every cell. */
  coupling(): Table {
    const { points, degree, sizes } = this;
    const divergence = times(transposed(this.fluxes(2, points)), weighted(points, this.lagrange(degree, points)));
    return unit(sizes.flux, sizes.outer).map((traces, i) => [...divergence[i]!, ...traces.map((one) => -one)]);
  }

  /** For the entries xx, xy and yy of a symmetric coefficient, what each point adds to the mass matrix of the fluxes. */
  fluxMasses(): Table[] {
    const { points } = this;
    const [x, y] = [this.fluxes(0, points), this.fluxes(1, points)];
    return [products(points, [x, x]), products(points, [x, y], [y, x]), products(points, [y, y])];
  }

  /** What each point adds to the mass matrix of the polynomials of a degree. */
  masses(degree: number): Table {
    const basis = this.lagrange(degree, this.points);
    return products(this.points, [basis, basis]);
  }

  /** What each point adds to a load vector; or each vertex, where the data are interpolated. */
  loads(degree: number, interpolated: boolean): Table {
    const loads = weighted(this.points, this.lagrange(degree, this.points));
    return interpolated ? times(transposed(this.lagrange(1, this.points)), loads) : loads;
  }

  /** From y to the values of u at the nodes of a degree. */
  embedding(degree: number): Table {
    return times(this.lagrange(this.degree, this.nodes(degree)), unit(this.sizes.inner, this.sizes.scalar));
  }

  /** The L² projection onto degree k, within the polynomials of degree k + 1. */
  projection(): Table {
    const { points, degree } = this;
    const moments = (of: number): Table => times(transposed(this.loads(degree, false)), this.lagrange(of, points));
    return times(
      this.lagrange(degree, this.nodes(degree + 1)),
      times(this.inverse(moments(degree)), moments(degree + 1)),
    );
  }

  /** From a flux to one of its components at the nodes of degree k + 1. */
  component(axis: number): Table {
    return this.fluxes(axis, this.nodes(this.degree + 1));
  }

  /**
   * Arnold and Brezzi's operator R, for even k: from y to the polynomial of degree k + 1 that has the moments of λ against
   * P(k) on the edges, and those of u against P(k−2) inside. The former just ask for λ's values at the Gauss points.
   */
  postProcessing(): Table {
    const { points, degree, sizes } = this;
    const tests = transposed(weighted(points, monomials(degree - 2, points)));
    const moments = (of: number): Table => times(tests, this.lagrange(of, points));
    const conditions = [...this.lagrange(degree + 1, this.rim(degree + 1)), ...moments(degree + 1)];
    const given = [
      ...unit(sizes.outer, sizes.scalar, sizes.inner),
      ...times(moments(degree), unit(sizes.inner, sizes.scalar)),
    ];
    return times(this.inverse(conditions), given);
  }
}
