// The schemes in space. Each states −Σ kᵢ·∂ᵢ²y = r as L·y = M·r, which on a box are sums of Kronecker products.
import type { Core } from "../../core/core.js";
import type { Indices, Matrix, Mesh, Vector } from "../../core/operations.js";
import { pointwise } from "../../language/formula.js";
import { tabulate } from "../../language/tensor.js";
import { banded, type Run } from "../../optimize/time-matrices.js";
import type { Axes } from "./grid.js";
import { identity, sumOf } from "./matrices.js";
import type { Scheme, Settings } from "./settings.js";

export interface Stencils<T = Matrix> {
  readonly L: T;
  readonly M: T;
}

/** Along one axis: the identity, and −h²·∂² to the second and the fourth order. */
type Factor = "same" | "second" | "fourth";

/** A number times a factor along each axis. */
type Product = readonly [number, readonly Factor[]];

/**
 * The compact scheme is Collatz's: the error h²/12·∂⁴y of each second difference is taken from the equation itself, so
 * M = 1 + Σ hᵢ²/12·δᵢ², and L has the mixed terms of that product.
 */
function productsOf(scheme: Scheme, { spacings }: Axes, diffusion: readonly number[]): Stencils<Product[]> {
  const axes = [...spacings.keys()];
  const along = (factor: Factor, ...chosen: number[]): Factor[] =>
    axes.map((k) => (chosen.includes(k) ? factor : "same"));
  const weights = spacings.map((h, axis) => diffusion[axis]! / h ** 2);
  const L = axes.map((i): Product => [weights[i]!, along(scheme === "extended" ? "fourth" : "second", i)]);
  const M: Product[] = [[1, along("same")]];
  for (const i of scheme === "compact" ? axes : []) {
    M.push([-1 / 12, along("second", i)]);
    for (let j = 0; j < i; j++) L.push([-(weights[i]! + weights[j]!) / 12, along("second", i, j)]);
  }
  return { L, M };
}

const twelfths = (weights: number[]): number[] => weights.map((weight) => weight / 12);

const [SAME, SECOND] = [[1], [-1, 2, -1]];
const [FOURTH, ONE_SIDED] = [twelfths([1, -16, 30, -16, 1]), twelfths([-10, 15, 4, -14, 6, -1])];

/** From all nodes of an axis to its inner ones. */
function factorMatrix(core: Core, factor: Factor, cells: number, closure: Settings["closure"]): Matrix {
  const row = (node: number): Run => {
    if (factor === "same") return [node, SAME];
    if (factor === "fourth" && node > 1 && node < cells - 1) return [node - 2, FOURTH];
    if (factor === "second" || closure === "three-point") return [node - 1, SECOND];
    return node === 1 ? [0, ONE_SIDED] : [cells - 5, ONE_SIDED.toReversed()];
  };
  return banded(
    core,
    cells + 1,
    tabulate(cells - 1, (k) => row(k + 1)),
  );
}

/** From all nodes of a box to its inner ones. */
export function boxStencils(
  core: Core,
  scheme: Scheme,
  closure: Settings["closure"],
  axes: Axes,
  diffusion: readonly number[],
): Stencils {
  const matrix = (factors: readonly Factor[]): Matrix =>
    factors
      .map((factor, axis) => factorMatrix(core, factor, axes.cells[axis]!, closure))
      .reduce((faster, slower) => core.kronecker(faster, slower));
  const sum = (products: Product[]): Matrix =>
    core.scope(() =>
      sumOf(
        core,
        products.map(([weight, factors]) => [weight, matrix(factors)]),
      ),
    );
  const { L, M } = productsOf(scheme, axes, diffusion);
  return { L: sum(L), M: sum(M) };
}

/** From all vertices of a cut grid to the free ones. */
export const shortleyWeller = (core: Core, mesh: Mesh, size: number, free: Indices, k: readonly number[]): Stencils =>
  core.scope(() => ({
    L: core.shortleyWeller(mesh, free, k),
    M: core.select(identity(core, size), free, undefined),
  }));

const SYMBOLS: Readonly<Record<Factor, string>> = { same: "1", second: "s", fourth: "s + s^2/12" };

/** The eigenvalues of L and M on the sines of a box. The closure of the extended scheme is left out. */
export function symbolsOf(core: Core, scheme: Scheme, axes: Axes, diffusion: readonly number[]): Stencils<Vector> {
  return core.scope(() => {
    const seconds = axes.cells.map((n) =>
      pointwise(core, "4*sin((j + 1)*angle/2)^2", { j: core.counting(n - 1), angle: Math.PI / n }),
    );
    const symbol = (factors: readonly Factor[]): Vector =>
      factors
        .map((factor, axis) => pointwise(core, SYMBOLS[factor], { s: seconds[axis]! }))
        .reduce((fast, slow) => core.outer(slow, fast));
    const sum = (products: Product[]): Vector =>
      core.combine(products.map(([weight, factors]) => [weight, undefined, symbol(factors)]));
    const { L, M } = productsOf(scheme, axes, diffusion);
    return { L: sum(L), M: sum(M) };
  });
}
