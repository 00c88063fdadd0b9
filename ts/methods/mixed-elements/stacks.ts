// Algebra on small matrices, one for each cell.
import type { Core } from "../../core/core.js";
import type { Matrix, Stack, StackPiece, Vector } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";

export type Table = readonly (readonly number[])[];
type Pair = readonly [number, number];

export const transposed = (a: Table): Table => a[0]!.map((_, j) => a.map((row) => row[j]!));

export const unit = (rows: number, columns = rows, shift = 0): Table =>
  tabulate(rows, (i) => tabulate(columns, (j) => Number(i + shift === j)));

/** A multiple of whole matrices, to be placed at a row and column. */
export const placed = (of: Stack, to: Pair = [0, 0], factor = 1): StackPiece => ({
  factor,
  of,
  from: [0, 0],
  to,
  shape: [of.rows, of.columns],
});

export const column = (values: Vector, rows: number): Stack => ({ values, rows, columns: 1 });

export class Stacks {
  constructor(
    private readonly core: Core,
    readonly cells: number,
  ) {}

  /** The same matrix in all cells, which is stored once. */
  constant(table: Table): Stack {
    return { values: this.core.vector(Float64Array.from(table.flat())), rows: table.length, columns: table[0]!.length };
  }

  zero(rows: number, columns = 1): Stack {
    return { values: this.core.filled(rows * columns, 0), rows, columns };
  }

  /** The matrix of a constant stack. */
  read({ values, rows, columns }: Stack): Table {
    const entries = this.core.read(values);
    return tabulate(rows, (i) => [...entries.subarray(i * columns, (i + 1) * columns)]);
  }

  /** The entries for every cell, even of a constant. */
  entries(a: Stack): Vector {
    const size = this.cells * a.rows * a.columns;
    if (a.values.size === size) return a.values;
    return this.core.scope(() => this.sum(a, { ...a, values: this.core.filled(size, 0) }).values);
  }

  /** Taken from the right, where the thin factors stand. */
  product(...factors: readonly Stack[]): Stack {
    const times = (b: Stack, a: Stack): Stack => {
      const values = this.core.stackProduct(a, b);
      this.core.free(b, factors);
      return { ...b, rows: a.rows, values };
    };
    return this.core.scope(() => factors.reduceRight(times));
  }

  /** A⁻¹·B, or A⁻¹. */
  solve(a: Stack, b = this.constant(unit(a.rows))): Stack {
    return { ...b, values: this.core.stackSolve(a, b) };
  }

  arrange([rows, columns]: Pair, pieces: readonly StackPiece[]): Stack {
    return { values: this.core.stackArrange([rows, columns], pieces), rows, columns };
  }

  sum(...terms: readonly (Stack | readonly [number, Stack])[]): Stack {
    const pieces = terms.map((term) => ("rows" in term ? placed(term) : placed(term[1], [0, 0], term[0])));
    return this.arrange(pieces[0]!.shape, pieces);
  }

  part(of: Stack, from: Pair, shape: Pair): Stack {
    return this.arrange(shape, [{ ...placed(of), from, shape }]);
  }

  /** Σ xᵀ·A·y over the cells. */
  form(x: Stack, a: Stack, y = x): number {
    return this.core.scope(() => this.dot(x, this.product(a, y)));
  }

  dot(x: Stack, y: Stack): number {
    return this.core.scope(() => this.core.dot(this.entries(x), this.entries(y)));
  }

  /** With the cells' matrices along its diagonal. */
  sparse(a: Stack): Matrix {
    return this.core.scope(() => this.core.stackMatrix({ ...a, values: this.entries(a) }));
  }
}
