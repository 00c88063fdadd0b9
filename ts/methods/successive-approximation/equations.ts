// D·X = Ψ(t, X) at the nodes, with one row of each component given over to a condition at an end.
import type { Core } from "../../core/core.js";
import type { Matrix } from "../../core/operations.js";
import { type Expr, Has, has } from "../../language/expr.js";
import { largest, weighted } from "../../space/polynomials.js";
import { type Conditions, type Entries, jacobian } from "./conditions.js";
import { type Grid, Points } from "./grid.js";

/** An entry of a matrix at each node. */
export interface Slope {
  readonly row: number;
  readonly column: number;
  readonly values: Float64Array;
}

/** A sparse matrix with `size` columns, row by row. Values for one place add up. */
export function sparse(
  core: Core,
  rows: number,
  size: number,
  fill: (row: number, add: (column: number, value: number) => void) => void,
): Matrix {
  const [offsets, columns, values]: [number[], number[], number[]] = [[0], [], []];
  const sums = new Float64Array(size);
  const seen = new Int32Array(size).fill(-1);
  for (let row = 0; row < rows; row++) {
    const present: number[] = [];
    fill(row, (column, value) => {
      if (seen[column] !== row) {
        present.push(column);
        [seen[column], sums[column]] = [row, 0];
      }
      sums[column]! += value;
    });
    for (const column of Uint32Array.from(present).sort()) {
      if (sums[column] === 0) continue;
      columns.push(column);
      values.push(sums[column]!);
    }
    offsets.push(columns.length);
  }
  return core.sparseMatrix(size, Uint32Array.from(offsets), Uint32Array.from(columns), Float64Array.from(values));
}

/** The formulas of one form of the iteration, on any grid. */
export class Formulas {
  /** For each component, the condition that replaces one of its rows. */
  readonly closing: readonly Expr[];
  /** Ψ, those conditions and the costs. */
  readonly all: readonly Expr[];
  readonly psiSlopes: Entries;
  readonly closingSlopes: Entries;
  readonly linear: boolean;

  /** In the initial-value form the costates' conditions are λ = λ⁰ at the start. */
  constructor(
    readonly conditions: Conditions,
    readonly initialValue: boolean,
  ) {
    const { psi, ends, lambda, X } = conditions;
    this.closing = initialValue ? [...ends.slice(0, lambda.length), ...lambda] : ends;
    this.all = [...psi, ...this.closing, ...conditions.costs];
    [this.psiSlopes, this.closingSlopes] = [jacobian(psi, X), jacobian(this.closing, X)];
    this.linear = ![...this.psiSlopes.exprs, ...jacobian(ends, X).exprs].some((e) => has(e, Has.unknown));
  }
}

export class Equations {
  readonly conditions: Conditions;
  readonly nodes: Points;
  /** The number of states, and that of all unknowns. */
  readonly n: number;
  readonly size: number;

  /** Ψ is multiplied by `theta`. */
  constructor(
    readonly core: Core,
    readonly formulas: Formulas,
    readonly grid: Grid,
    private readonly theta = 1,
  ) {
    const { timeline } = grid;
    this.conditions = formulas.conditions;
    const instants = Array.from(timeline.points, (t) => timeline.locate(t, "time"));
    this.nodes = new Points(core, this.conditions, timeline, instants);
    this.n = this.conditions.lambda.length;
    this.size = 2 * this.n * grid.count;
  }

  /** The node whose row of a component is replaced. */
  closingNode(component: number): number {
    return component < this.n || this.formulas.initialValue ? 0 : this.grid.degree;
  }

  closingRow(component: number): number {
    return component * this.grid.count + this.closingNode(component);
  }

  /** Absent where a term is not finite. `costate` is λ⁰. */
  residual(X: Float64Array, costate?: readonly number[]): Float64Array | undefined {
    const { grid, n } = this;
    const [values, residual] = [this.nodes.sample(this.formulas.all, X), grid.differentiate(X)];
    // The costs and the replaced rows count too: log(x) has a derivative where it has no value.
    const [density, initial, final] = values.slice(4 * n);
    const sizes = [...values.slice(0, 2 * n).map(largest), largest(density!), initial![0]!, final!.at(-1)!];
    if (!sizes.every(Number.isFinite)) return undefined;
    for (const [r, line] of grid.lines(residual).entries()) {
      for (let j = 0; j < grid.count; j++) line[j]! -= this.theta * values[r]![j]!;
      const node = this.closingNode(r);
      line[node] = values[2 * n + r]![node]! - (costate?.[r - n] ?? 0);
    }
    return Number.isFinite(largest(residual)) ? residual : undefined;
  }

  sample({ places, exprs }: Entries, X: Float64Array): Slope[] {
    return this.nodes.sample(exprs, X).map((values, k) => ({ row: places[k]![0], column: places[k]![1], values }));
  }

  /** ∂Ψ/∂X */
  slopes(X: Float64Array): Slope[] {
    return this.sample(this.formulas.psiSlopes, X);
  }

  /** The matrix A for P = −slopes, with the conditions linearised about X. Absent if an entry is not finite. */
  matrix(slopes: readonly Slope[], X: Float64Array): Matrix | undefined {
    const { count, D } = this.grid;
    const byRow = (all: readonly Slope[]): Slope[][] =>
      this.conditions.X.map((_, r) => all.filter(({ row }) => row === r));
    const [inner, closing] = [byRow(slopes), byRow(this.sample(this.formulas.closingSlopes, X))];
    let finite = true;
    const matrix = sparse(this.core, this.size, this.size, (row, add) => {
      const [r, j] = [Math.floor(row / count), row % count];
      const closes = j === this.closingNode(r);
      if (!closes) for (let i = 0; i < count; i++) add(r * count + i, D[j]![i]!);
      for (const { column, values } of (closes ? closing : inner)[r]!) {
        finite &&= Number.isFinite(values[j]);
        add(column * count + j, closes ? values[j]! : -this.theta * values[j]!);
      }
    });
    return finite ? matrix : undefined;
  }

  jacobian(X: Float64Array): Matrix | undefined {
    return this.matrix(this.slopes(X), X);
  }

  /** The minimised cost by Lobatto's rule, and its running part. */
  cost(X: Float64Array): { total: number; running: number } {
    const [density, initial, final] = this.nodes.sample(this.conditions.costs, X);
    const running = weighted(this.grid.weights, density!);
    return { total: running + initial![0]! + final!.at(-1)!, running };
  }
}
