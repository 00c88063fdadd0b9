// Vectors and matrices as nested arrays of scalar expressions.
import { add, divide, multiply, number, scale } from "./algebra.js";
import type { Expr } from "./expr.js";

export type Tensor = Expr | readonly Tensor[];
export type Matrix = readonly (readonly Expr[])[];

/** A misuse that the caller reports, since it knows the place in the text. */
export class Misuse extends Error {}

export const isScalar = (t: Tensor): t is Expr => !Array.isArray(t);
export const shapeOf = (t: Tensor): number[] => (isScalar(t) ? [] : [t.length, ...shapeOf(t[0]!)]);
export const entries = (t: Tensor): Expr[] => (isScalar(t) ? [t] : t.flatMap(entries));
export const tabulate = <T>(length: number, entry: (k: number) => T): T[] => Array.from({ length }, (_, k) => entry(k));
export const mapEntries = (t: Tensor, f: (e: Expr) => Tensor): Tensor =>
  isScalar(t) ? f(t) : t.map((part) => mapEntries(part, f));

export function describe(t: Tensor): string {
  const shape = shapeOf(t);
  return (
    ["a scalar", `a vector of length ${shape[0]}`, `a ${shape.join("×")} matrix`][shape.length] ??
    `a ${shape.join("×")} tensor`
  );
}

/** In one dimension a gradient is a vector with one entry, and may stand where a scalar does. */
export const squeeze = (t: Tensor): Tensor => (entries(t).length === 1 ? entries(t)[0]! : t);

export function asScalar(t: Tensor, role = "This"): Expr {
  const scalar = squeeze(t);
  if (isScalar(scalar)) return scalar;
  throw new Misuse(`${role} must be a scalar, but is ${describe(t)}. Take a component, v[0], or a product, dot(v, v).`);
}

export function asVector(t: Tensor, length?: number): Expr[] {
  const all = entries(t);
  if ((shapeOf(t).length === 1 || all.length === 1) && (length ?? all.length) === all.length) return all;
  throw new Misuse(`Expected a vector${length ? ` of length ${length}` : ""}, but this is ${describe(t)}.`);
}

export function asMatrix(t: Tensor, square = false): Matrix {
  const shape = shapeOf(t);
  if (entries(t).length === 1) return [entries(t)];
  if (shape.length === 2 && (!square || shape[0] === shape[1])) return t as Matrix;
  throw new Misuse(`Expected a ${square ? "square " : ""}matrix, but this is ${describe(t)}.`);
}

export function stack(items: readonly Tensor[]): Tensor {
  if (items.length === 0) throw new Misuse("A vector needs at least one entry.");
  const odd = items.find((item) => describe(item) !== describe(items[0]!));
  if (odd)
    throw new Misuse(`The entries must have one shape, but there are ${describe(items[0]!)} and ${describe(odd)}.`);
  return items;
}

export function zip(a: Tensor, b: Tensor, f: (a: Expr, b: Expr) => Expr): Tensor {
  if (describe(a) !== describe(b)) {
    const [p, q] = [squeeze(a), squeeze(b)];
    if (isScalar(p) && isScalar(q)) return f(p, q);
    throw new Misuse(`The two sides must have one shape, but they are ${describe(a)} and ${describe(b)}.`);
  }
  return isScalar(a) ? f(a, b as Expr) : a.map((part, k) => zip(part, (b as Tensor[])[k]!, f));
}

/** As `zip`, but a scalar stands for itself in every entry. */
export function zipSpread(a: Tensor, b: Tensor, f: (a: Expr, b: Expr) => Expr): Tensor {
  if (isScalar(a)) return mapEntries(b, (entry) => f(a, entry));
  return isScalar(b) ? mapEntries(a, (entry) => f(entry, b)) : zip(a, b, f);
}

/** The sum of the products of all entries. */
export const dot = (a: Tensor, b: Tensor): Expr => add(...entries(zip(a, b, multiply)));

export const transpose = (a: Matrix): Matrix => tabulate(a[0]!.length, (j) => a.map((row) => row[j]!));
export const identity = (n: number): Matrix => tabulate(n, (i) => tabulate(n, (j) => number(Number(i === j))));

export function times(a: Tensor, b: Tensor): Tensor {
  const [p, q] = [shapeOf(a), shapeOf(b)];
  if (p.length === 0 || q.length === 0) return zipSpread(a, b, multiply);
  if (p.length === 1 && q.length === 1) {
    if (p[0] === 1 && q[0] === 1) return dot(a, b);
    throw new Misuse('Two vectors cannot be multiplied with "*". Write dot(a, b).');
  }
  if (p.at(-1) !== q[0] || p.length > 2 || q.length > 2)
    throw new Misuse(`Cannot multiply ${describe(a)} by ${describe(b)}.`);
  const byRow = (row: Tensor): Tensor =>
    q.length === 1 ? dot(row, b) : transpose(b as Matrix).map((column) => dot(row, column));
  return p.length === 1 ? byRow(a) : (a as Matrix).map(byRow);
}

const cofactor = (a: Matrix, i: number, j: number): Expr =>
  scale((-1) ** (i + j), determinant(a.toSpliced(i, 1).map((row) => row.toSpliced(j, 1))));

export function determinant(a: Matrix): Expr {
  if (a.length > 6) throw new Misuse("Determinants and inverses are for matrices up to 6×6.");
  return a.length === 0 ? number(1) : add(...a[0]!.map((entry, j) => multiply(entry, cofactor(a, 0, j))));
}

export function inverse(a: Matrix): Matrix {
  const det = determinant(a);
  return tabulate(a.length, (i) => tabulate(a.length, (j) => divide(cofactor(a, j, i), det)));
}
