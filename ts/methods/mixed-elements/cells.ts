// Coefficients and data as matrices on each triangle. Piola's map σ = J·σ̂/|det J| keeps the flow through each edge.
import type { Rule, Stack, Vector } from "../../core/operations.js";
import { call, divide, multiply, number, ZERO } from "../../language/algebra.js";
import { collect, type Expr, field } from "../../language/expr.js";
import { determinant, entries, inverse, type Matrix, times, transpose } from "../../language/tensor.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { columnSums, Element } from "./element.js";
import { column, placed, Stacks, type Table, unit } from "./stacks.js";

const J = [0, 1].map((i) => [0, 1].map((j) => field("adjoint", "(Jacobian)", 2 * i + j)));
const VOLUME = call("abs", determinant(J));

/** The density whose integral over a cell is 1. */
export const MEAN = divide(number(2), VOLUME);

const isPiecewiseConstant = (exprs: readonly Expr[]): boolean =>
  collect(exprs, (e) => e.kind === "variable" && e.variable.kind !== "indicator" && !J.flat().includes(e)).length === 0;

export class Cells {
  readonly stacks: Stacks;
  readonly element: Element;

  constructor(
    private readonly sampler: Sampler,
    degree: number,
    private readonly jacobian: readonly Vector[],
  ) {
    this.stacks = new Stacks(sampler.core, sampler.grid.mesh.size);
    this.element = new Element(sampler.core, this.stacks, degree);
  }

  /** The expressions at the points of a rule, one after another as a row, times a table. */
  private contract(exprs: readonly Expr[], rule: Rule, table: Table, path: string, rows = table[0]!.length): Stack {
    const { sampler, stacks } = this;
    const { core, fields, cellwise, parts } = sampler;
    const [columns, points] = [table[0]!.length / rows, table.length / exprs.length];
    if (exprs.every((e) => e === ZERO)) return stacks.zero(rows, columns);
    return core.scope(() => {
      for (const [k, entry] of J.flat().entries()) {
        fields.set(entry, this.jacobian[k]!);
        cellwise.add(entry);
      }
      const samples = sampler.sample(parts.whole, rule, exprs, path);
      for (const entry of J.flat()) for (const known of [fields, cellwise]) known.delete(entry);
      const pieces = samples.map((values, k) => placed({ values, rows: 1, columns: points }, [0, k * points]));
      const row = pieces.length === 1 ? pieces[0]!.of : stacks.arrange([1, table.length], pieces);
      return { ...stacks.product(row, stacks.constant(table)), rows, columns };
    });
  }

  /** A coefficient that is constant in each cell needs one point. */
  private weigh(exprs: readonly Expr[], tables: readonly Table[], path: string): Stack {
    const rows = Math.sqrt(tables[0]![0]!.length);
    if (isPiecewiseConstant(exprs)) return this.contract(exprs, gauss(0), tables.flatMap(columnSums), path, rows);
    return this.contract(exprs, this.element.rule, tables.flat(), path, rows);
  }

  /** (weight·σ, τ), for a symmetric weight. */
  fluxMass(weight: Matrix, path: string): Stack {
    const [xx, xy, , yy] = entries(times(transpose(J), times(weight, J))).map((e) => divide(e, VOLUME));
    return this.weigh([xx!, xy!, yy!], this.element.fluxMasses(), path);
  }

  /** (weight·u, v), for polynomials of a degree. */
  mass(weight: Expr, degree: number, path: string): Stack {
    return this.weigh([multiply(weight, VOLUME)], [this.element.masses(degree)], path);
  }

  /** (f, v) */
  load(f: Expr, degree: number, interpolated: boolean, path: string): Stack {
    const rule = interpolated ? ({ kind: "nodes", degree: 1 } as const) : this.element.rule;
    return this.contract([multiply(f, VOLUME)], rule, this.element.loads(degree, interpolated), path);
  }

  /** Fortin's interpolant, from inside each cell. Its divergence is the projection of the field's. */
  fortin(vector: readonly Expr[], path: string): Stack {
    const { element, stacks } = this;
    const pulled = entries(times(inverse(J), vector)).map((e) => multiply(e, VOLUME));
    return this.sampler.core.scope(() => {
      const edges = this.contract(pulled, { kind: "rim", degree: element.edgeDegree }, element.edgeMoments(), path);
      if (element.degree === 0) return edges;
      return stacks.sum(edges, this.contract(pulled, element.rule, element.innerMoments(), path));
    });
  }

  /** The components of a flux at the nodes of degree k + 1. */
  components(flux: Stack): Stack[] {
    const { element, stacks, sampler } = this;
    const mapping = J.flat().map((e) => divide(e, VOLUME));
    return sampler.core.scope(() => {
      const reference = stacks.product(stacks.constant([...element.component(0), ...element.component(1)]), flux);
      const nodes = reference.rows / 2;
      return [0, 2].map((first) => {
        const row = this.contract(mapping.slice(first, first + 2), gauss(0), unit(2), "", 1);
        return column(stacks.product(row, { ...reference, rows: 2, columns: nodes }).values, nodes);
      });
    });
  }
}
