import { describe, expect, test } from "vitest";
import { burgers, kiln } from "../../../bench/methods/adaptive-collocation-problems.js";
import { type Problem, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution } from "../../../ts/io/index.js";
import { plotAll } from "../../../ts/plot/index.js";
import { expectClose, ticks, unitBox } from "../../support.js";
import { adapt, given, meshOf, rod } from "./support.js";

const respelt = (problem: typeof kiln | typeof burgers, state: object, rest: object = {}) => ({
  ...problem,
  states: { y: { ...problem.states.y, ...state } },
  ...rest,
});

describe("the spelling does not change the discrete problem", () => {
  const mesh = { cells: 9, degree: 2, steps: 3 };
  test.each([
    respelt(kiln, { equation: "dt(4*y + y^2/2) = laplace(4*y - y^2/2) + q" }),
    respelt(kiln, { equation: "q + dx((4 - y)*dx(y)) - 4*dt(y) = y*dt(y)" }),
    respelt(kiln, {
      equation: "(4 + y)*dt(y) = (4 - y)*laplace(y) - dx(y)^2 + q",
      boundary: { xmin: "(4 - y)*dx(y) = y - u", rest: "dn(y) = 0" },
    }),
    respelt(
      kiln,
      {},
      {
        controls: { u: { varies: "time" } },
        constraints: ["10*u <= 1"],
        minimize: "overTime((at(y, 1) - 2 + exp(-t))^2 + u^2/1000)/2",
      },
    ),
  ])("kiln %#", async (problem) =>
    expectClose((await adapt(problem, mesh, { points: 4 })).objective, 3.864848e-5, 1e-6),
  );

  test.each([
    respelt(burgers, { equation: "dt(y) + div([y^2/2] - 0.1*grad(y)) = 0" }),
    respelt(
      burgers,
      { boundary: "flux(y) = 0.1*u" },
      {
        controls: { u: { on: "boundary", lower: -0.015, upper: 0.015 } },
        minimize: "overTime(overSpace(y^2 - 0.07*y + 0.035^2))/2 + 0.005*integral(u^2, boundary)",
      },
    ),
    respelt(
      burgers,
      { boundary: { xmin: "dn(y) = -u[0]", xmax: "dn(y) = u[1]" } },
      {
        controls: { u: { ...burgers.controls.u1, components: 2 } },
        minimize: "integral((y - 0.035)^2 + 0.01*dot(u, u))/2",
      },
    ),
  ])("Burgers %#", async (problem) =>
    expectClose((await adapt(problem, { ...mesh, steps: 2 })).objective, 2.8940597e-5, 1e-6),
  );
});

test.each([
  [
    "layers, and a heater on a region",
    {
      regions: { wall: "x < 0.4", heater: "x > 0.6 && x < 0.8" },
      data: { k: { byRegion: { wall: 0.1, rest: 1 } } },
      states: { y: { equation: "dt(y) = div(k*grad(y)) + u", initial: 0, boundary: "y = 0" } },
      controls: { u: { varies: "time", on: "heater", lower: 0, upper: 20 } },
      minimize: "integral((y - (t < 0.4 ? 0.1 : 0.3))^2, wall) + 1e-4*integral(u^2)",
    },
  ],
  [
    "a function as data, a moving coefficient, and a condition that is nonlinear in the slope",
    {
      data: { f: ({ x, t }) => Math.sin(3 * x + t) },
      states: {
        y: {
          equation: "dt(y) + div([y^2/2] - (0.2 + t*x + x*y^2)*grad(y)) = f",
          initial: 0,
          boundary: { xmin: "y = 0", xmax: "dn(y)^3 + dn(y) = u" },
        },
      },
      controls: { u: { varies: "time" } },
      minimize: "integral(dx(y)^2) + overTime(u^2) + at(y, 0.5, 0.4)",
    },
  ],
])("it agrees with finite elements on %s", async (_, rest) => {
  const problem = { domain: unitBox(1), time: [0, 1], ...rest } as Problem;
  const [coarse, fine] = [
    await solve(problem, { cells: 20, degree: 2, steps: 40 }),
    await solve(problem, { cells: 20, degree: 2, steps: 80 }),
  ];
  const { objective } = await adapt(problem, { accuracy: 1e-4 }, { verify: false });
  expectClose(objective, (4 * fine.objective - coarse.objective) / 3, 5e-4);
});

test("a table is interpolated", async () => {
  const rows = ticks(2).flatMap((x) => ticks(2).map((t) => `${x},${t},${x * (1 + t)}`));
  const csv = new TextEncoder().encode(["x,t,d", ...rows].join("\n"));
  const at = (d: unknown) => adapt(rod({}, { data: { d }, minimize: "integral((y - d)^2) + overTime(u^2)" }), given);
  const [table, formula] = [await at({ csv }), await at("x*(1 + t)")];
  expectClose(table.objective, formula.objective, 1e-9);
  expect(table.evaluate("sum(d, d)")).toBeCloseTo(1.5 * 4.5, 12);
});

test("values lie at their points, and functionals are those of the polynomials", async () => {
  const y = { equation: "dt(y) = laplace(y)", initial: "x^2", boundary: "dx(y) = 2*x" };
  const solution = await adapt(
    { domain: unitBox(1), time: [0, 1], regions: { left: "x < 0.3" }, states: { y } },
    given,
  );
  const { values, points } = solution.fields.y;
  for (const [k, value] of values.entries()) expect(value).toBeCloseTo(points[2 * k] ** 2 + 2 * points[2 * k + 1], 11);
  for (const [functional, exact] of [
    ["integral(y, left)", 0.009 + 0.3],
    ["integral(x < 0.7 ? dt(y) : dx(y))", 1.4 + 0.51],
    ["final(y, xmax) + initial(y)", 3 + 1 / 3],
    ["overTime(overSpace(y)^2)", 1 / 9 + 2 / 3 + 4 / 3],
    ["overSpace(overTime(y)^2)", 1 / 5 + 2 / 3 + 1],
    ["at(y, 0.2, 0.1) + integral(flux(y), boundary)", 2.24],
  ] as const)
    expect(solution.evaluate(functional), functional).toBeCloseTo(exact, 10);
  expect(() => solution.fields.y.at({ x: 1.1, t: 0 })).toThrow(/outside the domain/);
  expect(() => solution.evaluate("y")).toThrow(/varies/);
  expect(() => solution.evaluate("integral(laplace(y))")).toThrow(/derivatives/);
});

test("a solution is saved, drawn, and serves as a start", async () => {
  const solution = await adapt(kiln, given);
  const loaded = await loadSolution(await encodeSolution(solution));
  const read = ({ fields, adjoints, multipliers, evaluate }) => [
    fields.u.values,
    adjoints.y.at({ x: 0.2, t: 0.1 }),
    multipliers.u.upper.at({ x: 0, t: 0.05 }),
    evaluate("integral(flux(y)*u, xmin)"),
  ];
  expect(read(loaded)).toEqual(read(solution));
  expect(() => solution.evaluate("integral(u)")).toThrow(/no value inside the domain/);
  expect(JSON.stringify(await plotAll(solution))).toContain("<svg");
  const other = await solve(kiln as Problem, { cells: 40, steps: 40, start: loaded });
  expectClose(other.objective, solution.objective, 2e-2);
  expectClose((await adapt(kiln, { ...given, start: other })).objective, solution.objective, 1e-7);
});

test("the loop coarsens what is needlessly fine, and keeps a direction that is given", async () => {
  const y = { equation: "dt(y) = laplace(y) + 20*cos(20*t)", initial: "x^2", boundary: "dx(y) = 2*x" };
  const problem = { domain: unitBox(1), time: [0, 1], states: { y } };
  const { elements } = meshOf(await adapt(problem, { cells: 4, degree: 6, accuracy: 1e-7 }));
  expect(elements).toMatchObject({ edges: [0, 1], degrees: [2] });
  const kept = meshOf(await adapt(problem, { cells: 4, degree: 6 }));
  expect(kept.elements.degrees).toEqual([6, 6, 6, 6]);
  expect(kept.intervals.indicator).toBeLessThan(1e-6);
});

test("a boundary layer, at which the paper's estimator stalls, is resolved", async () => {
  const y = { equation: "dt(y) + y*dx(y) = 0.02*laplace(y)", initial: "sin(pi*x)", boundary: "y = 0" };
  const problem = { domain: unitBox(1), time: [0, 1], states: { y } };
  const own = { maxRefinements: 7, verify: false };
  expect(meshOf(await adapt(problem, { accuracy: 1e-5 }, own)).elements.indicator).toBeLessThan(1e-5);
  const strict = adapt(problem, { accuracy: 1e-5 }, { ...own, neighbours: false, interfaces: "flux" });
  await expect(strict).rejects.toMatchObject({ reason: "maxIterations" });
});

test("a guess that is mere rounding does not freeze its control", async () => {
  const from = (guess: number) =>
    adapt(rod({ initial: "x*(1 - x)", upper: 0.8 }, { controls: { u: { varies: "time", upper: 1, guess } } }), given);
  expectClose((await from(1e-17)).objective, (await from(0.5)).objective, 1e-8);
});

describe("a state that starts on its bound", () => {
  const slow = (lower: number | undefined, left: string, target: string) =>
    rod(
      { equation: "dt(y) = 0.1*laplace(y)", boundary: { xmin: left, xmax: "dn(y) = 0" }, lower },
      { minimize: `integral((y - ${target})^2) + 0.01*overTime(u^2)` },
    );

  // By the maximum principle, heating keeps the exact state positive.
  test.each(["dn(y) = u", "y = u"])("has the optimum without it, where %s only heats", async (left) => {
    const [free, bounded] = [
      await adapt(slow(undefined, left, "0.3"), { accuracy: 1e-3 }),
      await adapt(slow(0, left, "0.3"), { accuracy: 1e-3 }),
    ];
    expect(bounded.objective / free.objective).toBeCloseTo(1, 6);
    expect(bounded.multipliers.y.lower.at({ x: 0.5, t: 0.5 })).toBe(0);
    expect(bounded.warnings).toEqual([expect.stringMatching(/overshoot that: states.y.lower is violated by 0.00/)]);
  });

  test("keeps a bound that is active later, and says what that may cost", async () => {
    const solution = await adapt(slow(0, "dn(y) = u", "sin(2*pi*t)"), { accuracy: 1e-3 });
    expect(solution.fields.y.at({ x: 0, t: 0.75 })).toBeGreaterThan(-1e-3);
    expect(solution.warnings.at(-1)).toMatch(/active later.*far from their optimum/);
  });
});
