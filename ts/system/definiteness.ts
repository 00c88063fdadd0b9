import { add, call, divide, multiply, ONE, scale, select, ZERO } from "../language/algebra.js";
import type { Expr } from "../language/expr.js";
import { determinant, type Matrix } from "../language/tensor.js";

/** The sets of rows of an n × n matrix. */
const subsets = (n: number): number[][] =>
  Array.from({ length: 2 ** n - 1 }, (_, mask) => [...Array(n).keys()].filter((k) => ((mask + 1) >> k) & 1));

/**
 * The principal minors of a matrix's symmetric part, each over the product of its diagonal's magnitudes, so that they
 * are at most 1 in any units. All are positive where it is positive definite, and none is negative where semidefinite.
 */
export function scaledMinors(a: Matrix): Expr[] {
  const symmetric = a.map((row, i) => row.map((entry, j) => scale(0.5, add(entry, a[j]![i]!))));
  const minors = subsets(a.length).map((rows) => {
    const minor = determinant(rows.map((i) => rows.map((j) => symmetric[i]![j]!)));
    const size = call("abs", multiply(ONE, ...rows.map((i) => symmetric[i]![i]!)));
    return select(call("equal", size, ZERO), call("sign", minor), divide(minor, size));
  });
  return [...new Set(minors)];
}
