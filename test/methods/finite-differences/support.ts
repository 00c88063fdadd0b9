import type { Field, Options, Problem } from "../../../ts/index.js";

export const differences = (settings: object = {}) =>
  ({ name: "finite-differences", ...settings }) as Options["method"];

/** The optimum of −Δw = u + g with the cost ½‖w − z‖² + ν/2·‖u‖² is `w` and `u`, which must vanish on the boundary. */
export const manufactured = (domain: Problem["domain"], w: string, u: string, nu = 0.01) => ({
  domain,
  data: { nu, W: w, U: u, g: "-laplace(W) - U", target: "W - nu*laplace(U)" },
  states: { w: { equation: "-laplace(w) = u + g", boundary: "w = W" } },
  controls: { u: {} },
  minimize: "integral((w - target)^2 + nu*u^2)/2",
});

/** The same for −∂w/∂t + Δw = f + u on [0, 1], where `u` must vanish at the end too. */
export const manufacturedInTime = (domain: Problem["domain"], w: string, u: string, nu = 0.01) => ({
  domain,
  time: [0, 1] as const,
  data: { nu, W: w, U: u, f: "-dt(W) + laplace(W) - U", target: "W + nu*(dt(U) + laplace(U))" },
  states: { w: { equation: "-dt(w) + laplace(w) = f + u", boundary: "w = W", initial: "W" } },
  controls: { u: {} },
  minimize: "integral((w - target)^2 + nu*u^2)/2",
});

/** (weight·Σ error²)^½ over the nodes. */
export function nodalError({ values, points }: Field, exact: (...x: number[]) => number, weight: number): number {
  const d = points.length / values.length;
  return Math.sqrt(
    weight * values.reduce((sum, v, i) => sum + (v - exact(...points.subarray(d * i, d * i + d))) ** 2, 0),
  );
}
