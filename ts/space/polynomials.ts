// Quadrature rules and polynomials on [0, 1].
import { tabulate } from "../language/tensor.js";

/** The points ascend, and the weights sum to 1. */
export interface Rule {
  readonly points: readonly number[];
  readonly weights: readonly number[];
}

/** P₀(x), …, Pₙ(x) on [−1, 1]. */
export function legendreValues(n: number, x: number): number[] {
  const P = [1, x];
  for (let k = 1; k < n; k++) P.push(((2 * k + 1) * x * P[k]! - k * P[k - 1]!) / (k + 1));
  return P.slice(0, n + 1);
}

/** A family of rules, from a first guess of each root on [−1, 1], Newton's step towards it, and its weight there. */
function family(
  guess: (n: number, k: number) => number,
  step: (n: number, x: number, P: number[]) => number,
  weight: (n: number, x: number, P: number[]) => number,
): (n: number) => Rule {
  const known = new Map<number, Rule>();
  const root = (n: number, k: number): number => {
    let x = guess(n, n - 1 - k);
    for (let change = 1, count = 0; Math.abs(x) < 1 && Math.abs(change) > 1e-15 && count < 50; count++) {
      change = step(n, x, legendreValues(n, x));
      x -= change;
    }
    return x;
  };
  return (n) => {
    if (!known.has(n)) {
      const roots = tabulate(n, (k) => root(n, k));
      const weights = roots.map((x) => weight(n, x, legendreValues(n, x)) / 2);
      known.set(n, { points: roots.map((x) => (x + 1) / 2), weights });
    }
    return known.get(n)!;
  };
}

/** The roots of Pₙ. Exact to degree 2n − 1. */
export const gaussRule = family(
  (n, k) => Math.cos((Math.PI * (k + 0.75)) / (n + 0.5)),
  (n, x, P) => (P[n]! * (1 - x * x)) / (n * (P[n - 1]! - x * P[n]!)),
  (n, x, P) => (2 * (1 - x * x)) / (n * P[n - 1]!) ** 2,
);

/** The roots of Pₙ − Pₙ₋₁, of which the last is the right end. Exact to degree 2n − 2. */
export const radauRule = family(
  (n, k) => Math.cos((2 * Math.PI * k) / (2 * n - 1)),
  (n, x, P) => ((1 + x) * (P[n]! - P[n - 1]!)) / (n * (P[n]! + P[n - 1]!)),
  (n, x, P) => (1 + x) / (n * P[n - 1]!) ** 2,
);

/** Both ends and the roots of P′ₙ₋₁, for n ≥ 2. Exact to degree 2n − 3. */
export const lobattoRule = family(
  (n, k) => Math.cos((Math.PI * k) / (n - 1)),
  (n, x, P) => (x * P[n - 1]! - P[n - 2]!) / (n * P[n - 1]!),
  (n, _, P) => 2 / (n * (n - 1) * P[n - 1]! ** 2),
);

/** Lagrange's basis on any distinct nodes, in barycentric form. */
export class Lagrange {
  private readonly weights: readonly number[];

  constructor(readonly nodes: readonly number[]) {
    this.weights = nodes.map((a, j) => 1 / nodes.reduce((product, b, k) => (k === j ? product : product * (a - b)), 1));
  }

  /** Each basis function at s. */
  values(s: number): number[] {
    const terms = this.nodes.map((node, j) => this.weights[j]! / (s - node));
    const hit = terms.findIndex((term) => !Number.isFinite(term));
    if (hit >= 0) return terms.map((_, j) => Number(j === hit));
    const sum = terms.reduce((total, term) => total + term, 0);
    return terms.map((term) => term / sum);
  }

  /** Each basis function's derivative at s. At a node this is a row of the differentiation matrix. */
  slopes(s: number): number[] {
    const { nodes, weights } = this;
    const slopes = nodes.map(() => 0);
    for (const [i, share] of this.values(s).entries()) {
      if (share === 0) continue;
      for (const [j, node] of nodes.entries()) {
        const entry = j === i ? 0 : (share * weights[j]!) / weights[i]! / (nodes[i]! - node);
        slopes[j]! += entry;
        slopes[i]! -= entry;
      }
    }
    return slopes;
  }

  /** The matrix that takes nodal values to the coefficients of P₀(2s − 1), P₁(2s − 1), … */
  toLegendre(): number[][] {
    const n = this.nodes.length;
    const { points, weights } = gaussRule(n);
    const [basis, P] = [points.map((s) => this.values(s)), points.map((s) => legendreValues(n - 1, 2 * s - 1))];
    return tabulate(n, (k) =>
      tabulate(n, (j) => (2 * k + 1) * weights.reduce((sum, w, q) => sum + w * P[q]![k]! * basis[q]![j]!, 0)),
    );
  }
}

/** Σ weights[j]·values[first + j·stride] */
export function weighted(weights: readonly number[], values: ArrayLike<number>, first = 0, stride = 1): number {
  let sum = 0;
  for (let j = 0; j < weights.length; j++) sum += weights[j]! * values[first + j * stride]!;
  return sum;
}

/** The largest modulus, or NaN if there is one. */
export function largest(values: ArrayLike<number>): number {
  let most = 0;
  for (let k = 0; k < values.length; k++) most = Math.max(most, Math.abs(values[k]!));
  return most;
}
