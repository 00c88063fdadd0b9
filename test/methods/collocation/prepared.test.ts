import { describe, expect, test, vi } from "vitest";
import { loadBuild } from "../../../ts/core/backend.js";
import { openCore } from "../../../ts/core/core.js";
import { prepare, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution } from "../../../ts/io/index.js";
import * as syntax from "../../../ts/language/syntax.js";
import { backends, expectRefusal } from "../../support.js";
import { regulator, steered } from "./problems.js";

vi.mock("../../../ts/language/syntax.js", { spy: true });

/** With the weight q² on x, J = q·tanh(q)·(x₀ − goal)². */
const weighted = {
  ...regulator,
  data: { q: 1, goal: 0, square: "q^2" },
  minimize: "integral(square*(x - goal)^2 + u^2)",
};

describe.each(backends)("a prepared problem on %s", (backend) => {
  test("takes new data and initial values, which stay, and leaves earlier solutions alone", async () => {
    const prepared = await prepare(weighted, { backend });
    const changes = [{}, { initial: { x: 3 } }, { data: { q: 2 } }, { data: { goal: 1 }, initial: { x: 2 } }];
    const solutions = await Promise.all(changes.map((change) => prepared.solve(change)));
    prepared.close();
    solutions.push(await loadSolution(await encodeSolution(solutions[2])));
    const optima = [Math.tanh(1), 9 * Math.tanh(1), 18 * Math.tanh(2), 2 * Math.tanh(2), 18 * Math.tanh(2)];
    for (const [k, solution] of solutions.entries()) {
      expect(solution.betweenNodes.error).toBeGreaterThan(0);
      expect(solution.betweenNodes.drift).toBeLessThan(1e-8);
      expect(solution.objective).toBeCloseTo(optima[k], 7);
      expect(solution.evaluate(weighted.minimize)).toBeCloseTo(optima[k], 7);
    }
    await expectRefusal(prepared.solve(), "", /closed/);
  });

  test("steers a pendulum in a loop as fresh solves do, without parsing, compiling or analysing again", async () => {
    const pendulum = (a, w) => ({
      time: [0, 2],
      data: { most: 3 },
      states: { a: { equation: "dtt(a) = 4*sin(a) + u", initial: a, initialRate: w } },
      controls: { u: { lower: "-most", upper: "most" } },
      minimize: "integral(10*a^2 + dt(a)^2 + 0.1*u^2)",
    });
    const options = { backend, steps: 20, degree: 3, method: { name: "collocation", controls: "held" } };
    const prepared = await prepare(pendulum(0.6, 0), options);
    let plan = await prepared.solve();
    const core = openCore(await loadBuild(backend));
    const calls = vi.spyOn(Object.getPrototypeOf(core), "call");
    core.close();
    for (let step = 0; step < 6; step++) {
      const [a, w] = ["a", "dt(a)"].map((e) => plan.evaluate(`at(${e}, 0.1)`));
      vi.clearAllMocks();
      plan = await prepared.solve({ initial: { a }, initialRate: { a: w } });
      const operations = new Set(calls.mock.calls.map(([name]) => name));
      expect([...operations].filter((name) => /^separable$|analys/i.test(name))).toEqual([]);
      expect(operations).toContain("separableHessian");
      if (step > 0) expect(syntax.parse).not.toHaveBeenCalled();
      vi.clearAllMocks();
      const fresh = await solve(pendulum(a, w), options);
      expect(calls.mock.calls.some(([name]) => /analys/i.test(name))).toBe(true);
      expect(syntax.parse).toHaveBeenCalled();
      expect(plan.objective / fresh.objective).toBeCloseTo(1, 6);
      expect(plan.iterations).toBeLessThan(fresh.iterations);
    }
    calls.mockRestore();
    prepared.close();
  });

  test("begins a re-solve with the last factors, keeps their pivots, and finds what a fresh solve does", async () => {
    const pendulum = (a, weight = 0.1) => ({
      time: [0, 2],
      data: { weight },
      states: { a: { equation: "dtt(a) = 4*sin(a) + u", initial: a, initialRate: 0 } },
      controls: { u: { lower: -30, upper: 30 } },
      minimize: "integral(10*a^2 + dt(a)^2 + weight*u^2)",
    });
    const options = { backend, steps: 20, degree: 3, method: { name: "collocation", controls: "held" } };
    const prepared = await prepare(pendulum(1), options);
    for (const a of [1, 1.05, 1]) await prepared.solve({ initial: { a } });
    const core = openCore(await loadBuild(backend));
    const calls = vi.spyOn(Object.getPrototypeOf(core), "call");
    core.close();
    for (const a of [1.04, 0.97, 1.01]) {
      calls.mockClear();
      const { objective, iterations } = await prepared.solve({ initial: { a } });
      const names = calls.mock.calls.map(([name]) => name);
      expect(names.filter((name) => /^factorise|^pivotsOf/.test(name))).toEqual([]);
      expect(names.indexOf("newtonDirection")).toBeLessThan(names.indexOf("refactoriseSaddle"));
      expect(names.filter((name) => name === "refactoriseSaddle").length).toBeLessThanOrEqual(2);
      expect(iterations).toBeLessThanOrEqual(4);
      expect(names.length).toBeLessThan(75);
      expect(objective / (await solve(pendulum(a), options)).objective).toBeCloseTo(1, 7);
    }
    calls.mockRestore();
    // Now the old factors are far off, and with the least weight the bounds come into play.
    for (const weight of [100, 1e-5, 0.1]) {
      const { objective } = await prepared.solve({ data: { weight } });
      expect(objective / (await solve(pendulum(1.01, weight), options)).objective).toBeCloseTo(1, 6);
    }
    prepared.close();
  });

  test("takes arrays and functions", async () => {
    const data = { gains: [[1, 0]], push: () => 0 };
    const problem = steered({ equation: "dt(x) = gains[0][0]*u + gains[0][1] + push", final: 1 }, { data });
    const prepared = await prepare(problem, { backend });
    const cost = async (data) => (await prepared.solve({ data })).objective;
    expect(await cost({ gains: [[2, -1]] })).toBeCloseTo(1, 7);
    expect(await cost({ push: ({ t }) => -4 * t })).toBeCloseTo(4, 7);
    prepared.close();
  });

  test("follows data that set a time, or the sign before a kink", async () => {
    const windowed = steered({}, { data: { from: 0.5 }, constraints: [{ holds: "x >= 1", during: ["from", 1] }] });
    const prepared = await prepare(windowed, { backend });
    for (const from of [0.5, 0.37, 0.8])
      expect((await prepared.solve({ data: { from } })).objective).toBeCloseTo(1 / from, 6);
    const kinked = await prepare(steered({}, { data: { c: 1 }, minimize: "integral((u - 1)^2 + c*abs(u))" }), {
      backend,
    });
    for (const c of [1, 0, -1]) expect((await kinked.solve({ data: { c } })).objective).toBeCloseTo(c - c ** 2 / 4, 6);
  });

  test("warns when new data outgrow its mesh", async () => {
    const prepared = await prepare(weighted, { backend });
    const warnings = async (q) => (await prepared.solve({ data: { q } })).warnings.join();
    expect([await warnings(1), await warnings(1000), await warnings(1000), await warnings(1)]).toEqual([
      "",
      expect.stringMatching(/Between the nodes/),
      expect.stringMatching(/Between the nodes/),
      "",
    ]);
  });

  test("goes on after a solve that fails", async () => {
    const prepared = await prepare(steered({ final: 0 }, { controls: { u: { lower: -1, upper: 1 } } }), { backend });
    await prepared.solve({ initial: { x: 0.2 } });
    await expect(prepared.solve({ initial: { x: 3 } })).rejects.toThrow(/states.x.final is violated most/);
    await expect(prepared.solve({ initial: { x: 0.1 }, signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
    expect((await prepared.solve({ initial: { x: 0.5 } })).objective).toBeCloseTo(0.25, 7);
  });
});

test.each([
  [{ data: { q: 5, gaol: 1 } }, "data.gaol", /Did you mean "goal"/],
  [{ data: { q: [1, 2] } }, "data.q", /finite number/],
  [{ data: { q: Number.NaN } }, "data.q", /finite number/],
  [{ data: { square: 4 } }, "data.square", /cannot change/],
  [{ data: { k: 1 } }, "data.k", /as an index/],
  [{ initial: { u: 1 } }, "initial.u", /no such state/],
  [{ initial: { x: "1" } }, "initial.x", /finite number/],
  [{ initialRate: { x: 1 } }, "initialRate.x", /before you prepare/],
  [{ x: 1 }, "x", /takes "?data/],
])("the change %j is refused, and changes nothing", async (changes, path, message) => {
  const prepared = await prepare({ ...weighted, data: { ...weighted.data, k: 0, picked: "[1, 2][k]" } }, { steps: 4 });
  await expectRefusal(prepared.solve(changes), path, message);
  expect((await prepared.solve()).objective).toBeCloseTo(Math.tanh(1), 7);
});

test("prepare refuses what it cannot keep", async () => {
  await expectRefusal(prepare(regulator, { accuracy: 1e-6 }), "options.accuracy", /keeps its mesh/);
  const rod = { domain: { box: [[0, 1]] }, states: { T: { equation: "-laplace(T) = 1", boundary: "T = 0" } } };
  await expectRefusal(prepare(rod), "", /prepares no problems/);
});
