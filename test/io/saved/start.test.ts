import { describe, expect, test } from "vitest";
import { type Options, type Problem, type Solution, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution } from "../../../ts/io/index.js";
import { backends, expectClose } from "../../support.js";
import { cases } from "./cases.js";

const reloaded = (solution: Solution) => loadSolution(encodeSolution(solution), { backend: solution.backend });

/** Adaptive meshes differ between two solves, and a simulation that is linear has no use for a guess. */
const optimised = Object.keys(cases).filter((name) => cases[name].problem.minimize && !cases[name].options.accuracy);

describe.each(backends)("%s", (backend) => {
  test.each(optimised)("%s starts at its own saved solution", async (name) => {
    const options: Options = { ...cases[name].options, backend };
    const cold = await solve(cases[name].problem, options);
    const warm = await solve(cases[name].problem, { ...options, start: await reloaded(cold) });
    expectClose(warm.objective, cold.objective, 1e-5);
    // The solver for Stokes tracking always starts from zero, and an interior-point method may gain nothing from a guess.
    if (/collocation|multiresolution/.test(cold.method)) {
      const direct = await solve(cases[name].problem, { ...options, start: cold });
      expectClose(warm.history[0].residual, direct.history[0].residual, 1e-6);
      expect(warm.history[0].residual).not.toBe(cold.history[0].residual);
    } else if (["corners", "mixed-elements"].includes(name)) {
      // These take a start by its values at the vertices, which shortens the first step and no more.
      expect(warm.history[0].residual).toBeLessThan(cold.history[0].residual);
    } else if (name !== "flow") expect(warm.history.length).toBeLessThan(cold.history.length);
  });
});

test("bounds on the state start with their force", async () => {
  const { problem, options } = cases.splitting;
  const bounded = { ...problem, states: { w: { ...problem.states.w, upper: 0.3 } } };
  const cold = await solve(bounded, options);
  const warm = await solve(bounded, { ...options, start: await reloaded(cold) });
  expectClose(warm.objective, cold.objective, 1e-4);
  expect(warm.iterations).toBeLessThan(cold.iterations / 4);
});

test.each(["riesz", "subdiffusion", "spectral", "nystrom-plane", "heat", "splitting", "decomposition", "regulator"])(
  "%s finds its optimum from a solution of the wrong size, mesh and span",
  async (name) => {
    const { problem, options } = cases[name];
    const scaled = (size: number): Problem => ({
      ...problem,
      data: { target: `${size}*(1 + ${problem.domain ? "x" : "t"})` },
      states: { w: { ...problem.states.w, ...(problem.time && { initial: 0 }) } },
      controls: { u: size === 1 ? problem.controls!.u : {} },
      minimize: "integral((w - target)^2 + 0.02*u^2)",
    });
    const other = { ...options, ...(problem.domain && { cells: 5 }) };
    const start = await reloaded(await solve({ ...scaled(-1e12), ...(problem.time && { time: [0.2, 0.6] }) }, other));
    expectClose(
      (await solve(scaled(1), { ...options, start })).objective,
      (await solve(scaled(1), options)).objective,
      1e-5,
    );
    expect((await solve(scaled(0), { ...options, start })).objective).toBeCloseTo(0, 12);
  },
);

test.each([
  ["nystrom", "constrained"],
  ["riesz", "heat"],
  ["sines", "semilinear"],
  ["subdiffusion", "nystrom"],
  ["final-state", "wave"],
  ["spectral", "triangles"],
  ["sheets", "heat"],
  ["splitting", "sheets"],
  ["successive", "free-end"],
  ["free-end", "regulator"],
  ["phases", "successive"],
  ["multiresolution", "free-end"],
])("the solution %s serves another method, on %s", async (from, to) => {
  const [start, { problem, options }] = [
    await reloaded(await solve(cases[from].problem, cases[from].options)),
    cases[to],
  ];
  expectClose((await solve(problem, { ...options, start })).objective, (await solve(problem, options)).objective, 1e-6);
});
