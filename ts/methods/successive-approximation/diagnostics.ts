// The terms of the paper's convergence theorem. It is only sufficient, so nothing is decided by it.
import { tabulate } from "../../language/tensor.js";
import type { Progress } from "../../problem/types.js";
import { largest, weighted } from "../../space/polynomials.js";
import type { Equations, Slope } from "./equations.js";
import { moved } from "./grid.js";
import type { Step } from "./iteration.js";

/** The largest spectral norm at a node. */
function largestNorm({ core, grid, n }: Equations, slopes: readonly Slope[]): number {
  if (!slopes.every(({ values }) => Number.isFinite(largest(values)))) return Infinity;
  const norms = tabulate(grid.count, (j) => {
    const columns = tabulate(2 * n, () => Array<number>(2 * n).fill(0));
    for (const { row, column, values } of slopes) columns[column]![row] = values[j]!;
    return core.singularPairs(columns).at(-1)![0];
  });
  return Math.max(...norms);
}

/** Follows the iterations with one splitting. Unless given, M is the largest ‖∂Ψ/∂X‖ on the iterates so far. */
export function diagnostics(
  equations: Equations,
  { X, before, factors }: Step,
  tolerance: number,
  given?: number,
): (step: Step) => Progress["diagnostics"] {
  const { grid, formulas } = equations;
  const alpha = largestNorm(equations, factors.slopes);
  const c = 4 * grid.length * Math.sqrt(2 + 1 / grid.degree);
  const squares = grid.lines(moved(X, -1, before).map((value) => value ** 2));
  const delta = Math.sqrt(squares.reduce((sum, line) => sum + weighted(grid.weights, line), 0));
  // The proof needs each component to have a fixed value at one end.
  const proved = formulas.closingSlopes.places.every(([row, column]) => row === column);
  let lipschitz = given ?? largestNorm(equations, equations.slopes(before));
  return (step) => {
    lipschitz = given ?? Math.max(lipschitz, largestNorm(equations, equations.slopes(step.X)));
    if (c * alpha >= 1 || !proved) return { alpha, lipschitz };
    const beta = (c * (alpha + lipschitz)) / (1 - c * alpha);
    if (beta >= 1) return { alpha, lipschitz, beta };
    const needed = delta > tolerance ? Math.ceil(Math.log(tolerance / delta) / Math.log(beta)) : 0;
    return { alpha, lipschitz, beta, iterations: needed + 1 };
  };
}
