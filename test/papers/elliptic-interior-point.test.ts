// Weiser, Gänzler and Schiela, "A Control Reduced Primal Interior Point Method for PDE Constrained Optimization". The paper has
// no tables: the expected values are from an independent program, with up to 64 subtriangles in each triangle.
import { describe, expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { openCore } from "../../ts/core/core.js";
import { type Problem, type Solution, solve } from "../../ts/index.js";
import { roots } from "../../ts/methods/control-reduced/barrier.js";
import { backends, bump, distance, expectClose, gridMesh, ticks, unitBox } from "../support.js";

/** Example 1. The equation alone is singular. */
const step: Problem = {
  domain: unitBox(2),
  states: { w: { equation: "-laplace(w) = u", boundary: "flux(w) = 0" } },
  controls: { u: { lower: -6, upper: 6 } },
  minimize: "integral((w - (x + y < 1 ? 1 : 2))^2 + 5e-4*u^2)/2",
};

/** The paper's multiplier is −adjoint(w). */
const manufactured: Problem = {
  domain: unitBox(2),
  data: { W: bump(2), P: "-0.02*sin(2*pi*x)*sin(pi*y)", U: "clamp(-P/0.01, -1, 1)" },
  states: { w: { equation: "-laplace(w) = u + 2*pi^2*W - U", boundary: "w = 0" } },
  controls: { u: { lower: -1, upper: 1 } },
  minimize: "integral((w - W + 5*pi^2*P)^2 + 0.01*u^2)/2",
};

/** Stands for Example 2, whose geometry is not published. */
const hyperthermia: Problem = {
  domain: unitBox(2),
  regions: { tumour: "max(abs(x - 0.5), abs(y - 0.5)) < 0.125" },
  data: { aim: { byRegion: { tumour: 45, rest: 37 } } },
  states: { T: { equation: "-div(0.01*grad(T)) + (T - 37) = u", boundary: "flux(T) = 0" } },
  controls: { u: { lower: 0, upper: 40 } },
  minimize: "integral((T - aim)^2 + 1e-12*u^2)/2",
};

/** A trapezium with uneven cells, whose two materials meet at x = 0.5. */
function trapezium(): Problem {
  const mesh = gridMesh(ticks(6), ticks(6));
  const points = mesh.points.map((value, k, all) => {
    const [x, y] = [all[k - (k % 2)], all[k - (k % 2) + 1]];
    const shake = x % 0.5 === 0 || y % 1 === 0 ? 0 : 0.04 * Math.sin(37 * k);
    return value + shake + (k % 2 === 0 ? 0.6 * (x - 0.5) * y : 0);
  });
  return {
    domain: { mesh: { ...mesh, points } },
    regions: { left: "x < 0.5" },
    data: {
      inLeft: { byRegion: { left: 1, rest: 0 } },
      K: "inLeft*[[2, 0.5], [0.5, 1]] + (1 - inLeft)*[[0.7, -0.3], [-0.3, 3]]",
      W: "exp(x)*cos(2*y)",
      P: "0.2*sin(pi*y)*(x + 0.3*y)*(1 + 0.3*y - x)*(0.4 - x)",
      U: "clamp(-P/0.01, -0.5, 1)",
    },
    states: { w: { equation: "-div(K*grad(w - W)) = u - U", boundary: "w = W" } },
    controls: { u: { lower: -0.5, upper: 1 } },
    minimize: "integral((w - W)^2/2 + dot(K*grad(P), grad(w)) + 0.01*u^2/2)",
  };
}

const errorsOf = (solution: Solution) =>
  [
    ["w", "W"],
    ["adjoint(w)", "P"],
    ["u", "U"],
  ].map(([computed, exact]) => distance(solution, computed, exact));

describe.each(backends)("%s", (backend) => {
  const on = (problem: Problem, degree: number, cells: number, settings: object) =>
    solve(problem, { backend, degree, cells, cellShape: "crossed", method: { name: "control-reduced", ...settings } });
  /** WASM runs the same code more slowly, so it takes the first case alone. */
  const share = <T>(cases: T[]) => (backend === "wasm" ? cases.slice(0, 1) : cases);

  test("the pointwise root keeps its digits", async () => {
    const core = openCore(await loadBuild(backend));
    const root = (alpha: number, mu: number, lambdas: number[], lower = -1, upper = 1) => {
      const [value, slope] = roots(
        core,
        core.vector(Float64Array.from(lambdas, (l) => l / alpha)),
        lower,
        upper,
        mu / alpha,
      );
      return { u: [...core.read(value)], slope: [...core.read(slope)].map((s) => s / alpha) };
    };
    expect(root(1, 1e-6, [1]).u[0]).toBeCloseTo(0.99900025, 8);
    expect(root(1, 1e-6, [1]).slope[0]).toBeCloseTo(0.49987487, 8);
    expectClose(root(1e-12, 1e-20, [1]).slope[0], 1e-20, 1e-10);
    // The distance to the bound shows where the bound is 0.
    expectClose(root(1e-12, 1e-20, [1], -2, 0).u[0], -1e-20, 1e-10);

    const lambdas = [0, ...[-1, 1].flatMap((sign) => ticks(72).map((k) => sign * 10 ** (3 - 18 * k)))];
    for (const alpha of [1e-12, 1e-6, 1]) {
      for (const mu of [1e-20, 1e-12, 1e-4, 1]) {
        const { u, slope } = root(alpha, mu, lambdas);
        for (const [k, lambda] of lambdas.entries()) {
          let [low, high] = [-1, 1];
          for (let middle = 0, n = 0; n < 60; n++, middle = (low + high) / 2)
            if (alpha * middle - lambda - mu / (middle + 1) + mu / (1 - middle) > 0) high = middle;
            else low = middle;
          expect(Math.abs(u[k] - low) < 2e-15 && Math.abs(u[k]) <= 1 && slope[k] > 0, `${[alpha, mu, lambda]}`).toBe(
            true,
          );
        }
      }
    }
    core.close();
  });

  test.each(
    share([
      [1, 4, 18, 0.0401935, 5.07116, 0.883132],
      [1, 16, 18, 0.0383431, 5.19646, 0.90419],
      [2, 4, 18, 0.0382391, 5.19214, 0.906094],
      [2, 16, 18, 0.0382104, 5.20434, 0.9054],
      [2, 32, 8, 0.0397292, 4.40712, 0.876668],
      [2, 32, 13, 0.0382779, 5.1299, 0.902335],
      [2, 32, 18, 0.0382104, 5.20438, 0.905397],
      [2, 32, 30, 0.0382081, 5.20859, 0.905564],
    ]),
  )("example 1, degree %i, %i cells, μ = 2^-%i", async (degree, cells, power, cost, norm, corner) => {
    const solution = await on(step, degree, cells, { mu: 2 ** -power });
    expectClose(solution.objective, cost, 2e-4);
    expectClose(distance(solution, "u", "0"), norm, 2e-4);
    expectClose(solution.fields.w.at({ x: 0, y: 0 }), corner, 2e-4);
    expect(Math.abs(solution.evaluate("integral(u)"))).toBeLessThan(1e-8);
  });

  test.each(
    share([
      [
        1,
        [
          [2.225e-2, 1.707e-3, 1.102e-1],
          [5.574e-3, 4.38e-4, 2.385e-2],
          [1.392e-3, 1.101e-4, 5.797e-3],
        ],
      ],
      [
        2,
        [
          [1.278e-3, 1.106e-4, 8.354e-3],
          [1.644e-4, 1.479e-5, 1.22e-3],
          [2.071e-5, 1.885e-6, 1.59e-4],
        ],
      ],
    ]),
  )("errors of degree %i", async (degree, table) => {
    const errors = [];
    for (const cells of [4, 8, 16]) errors.push(errorsOf(await on(manufactured, degree, cells, { mu: 2 ** -40 })));
    for (const [k, error] of errors.flat().entries()) expectClose(error, table.flat()[k], 0.05);
    expect(Math.log2(errors[1][2] / errors[2][2])).toBeGreaterThan(degree + 0.8);
  });

  test.each(
    share([
      [10, 1.387e-1],
      [14, 2.15e-2],
      [18, 2.882e-3],
    ]),
  )("the control's error at μ = 2^-%i", async (power, error) => {
    expectClose(distance(await on(manufactured, 2, 16, { mu: 2 ** -power }), "u", "U"), error, 0.03);
  });

  test.each(share([4, 16, 32]))("one Newton step for each halving of μ, on %i cells", async (cells) => {
    const { history, objective } = await on(step, 2, cells, {
      iteration: "short-step",
      firstMu: 2 ** -4,
      mu: 2 ** -30,
      subdivisions: 3,
    });
    const path = history.filter(({ mu }) => mu! < 2 ** -4).slice(0, 26);
    expect(path.map(({ mu, stepLength }) => [mu, stepLength])).toEqual(path.map((_, k) => [2 ** (-5 - k), 1]));
    expect(history.length).toBeLessThan(26 + 8);
    expectClose(path.at(-1)!.objective!, objective, 1e-6);
    expectClose(objective, 0.0382081, cells === 4 ? 1e-3 : 2e-5);
    if (cells === 32) expectClose(path[13].objective!, 0.0382104, 2e-5);
  });

  test.each(share([1, 2]))("orders of degree %i with two tensors on an uneven mesh", async (degree) => {
    const errors = [];
    for (const refine of [1, 2]) {
      const solution = await solve(trapezium(), { backend, degree, refine, method: "control-reduced" });
      const energy = (e: string) => solution.evaluate(`sqrt(integral(dot(grad(${e}), grad(${e}))))`);
      errors.push([...errorsOf(solution), energy("w - W"), energy("adjoint(w) - P")]);
    }
    for (const [k, error] of errors[0].entries())
      expect(Math.log2(error / errors[1][k]), `${errors}`).toBeGreaterThan(degree + (k < 3 ? 0.8 : -0.1));
  });
});

// The benchmark does this on 32 cells.
test("adaptive integration does as well as a uniform 256-fold subdivision, with far fewer points", async () => {
  const [adaptive, uniform] = await Promise.all(
    [{}, { integration: "uniform", subdivisions: 16 }].map((settings) =>
      solve(manufactured, {
        degree: 2,
        cells: 16,
        cellShape: "crossed",
        method: { name: "control-reduced", ...settings },
      }),
    ),
  );
  expectClose(distance(adaptive, "u", "U"), distance(uniform, "u", "U"), 0.02);
  expect(uniform.history.at(-1)!.evaluations).toBe(4 * 16 ** 2 * 256 * 6);
  expect(adaptive.history.at(-1)!.evaluations).toBeLessThan(uniform.history.at(-1)!.evaluations! / 4);
});

test("hyperthermia, with a control cost of 1e-12", async () => {
  const solution = await solve(hyperthermia, {
    cells: 16,
    cellShape: "crossed",
    method: { name: "control-reduced", mu: 2 ** -20 },
  });
  expectClose(solution.objective, 0.505, 0.01);
  expectClose(distance(solution, "u", "0"), 5.52, 0.01);
  expect(solution.history.at(-1)!.evaluations).toBeGreaterThan(1e5);
  expect(solution.evaluate("integral(u < 0 || u > 40)")).toBe(0);
  expect(solution.fields.u.values.every((u) => u >= 0 && u <= 40)).toBe(true);
});
