import { describe, expect, test } from "vitest";
import { reduce, solve } from "../../../../ts/index.js";
import { reversed } from "../../../../ts/optimize/checkpoints.js";
import { scratchFolder } from "../../../problem/support.js";
import { backends, expectClose, expectProblemError, failedSolve, unitBox } from "../../../support.js";
import { manufactured } from "./problems.js";

const { write } = scratchFolder();
const method = (own: object) => ({ name: "finite-elements", ...own });

/** With k = 0.3 and a = 2, the state is `decayed`. */
const decay = (minimize: string, data = {}) => ({
  domain: unitBox(1),
  time: [0, 1],
  data: { decayed: "2*exp(-0.3*pi^2*t)*sin(pi*x)", ...data },
  states: { w: { equation: "dt(w) = k*laplace(w)", boundary: "w = 0", initial: "a*sin(pi*x)" } },
  parameters: { k: { guess: 0.5, lower: 0.01 }, a: { guess: 1 } },
  minimize,
});
const decayed = (x: number, t: number) => 2 * Math.exp(-0.3 * Math.PI ** 2 * t) * Math.sin(Math.PI * x);
const rows = [0.13, 0.4, 0.77, 1].flatMap((t) => [0.2, 0.55].map((x) => `${x},${t},${decayed(x, t)}`));
const burgers = manufactured["a source in Burgers' equation, with moving boundary values and a final cost"].problem;

describe.each(backends)("%s", (backend) => {
  test.each([
    [
      "measurements",
      decay("sum((w - probe)^2, probe)", { probe: { csv: write("probe.csv", `x,t,value\n${rows.join("\n")}`) } }),
    ],
    [
      "values at instants",
      decay(`(at(w, 0.5, 0.33) - ${decayed(0.5, 0.33)})^2 + (at(w, 0.5, 1) - ${decayed(0.5, 1)})^2`),
    ],
    ["a sensor", decay("overTime(at(w - decayed, 0.5)^2)")],
    ["a function of an integral", decay("log(1 + integral((w - decayed)^2))")],
    [
      "a function that is known by its values",
      decay("initial((w - given)^2) + final((w - given)^2)", { given: ({ x, t }) => decayed(x, t) }),
    ],
  ])("parameters are found from %s", async (_, problem) => {
    const { parameters, objective } = await solve(problem, { backend, cells: 40, steps: 40 });
    expectClose(parameters.k, 0.3, 3e-3);
    expectClose(parameters.a, 2, 3e-3);
    expect(objective).toBeLessThan(1e-6);
    const reduced = await reduce(problem, { backend, cells: 5, steps: 6 });
    expect(reduced.taylorTest()).toMatchObject({ passed: true });
  });

  test("a table of the time alone drives an ordinary differential equation, and is a target for an integral", async () => {
    const solution = await solve(
      {
        domain: unitBox(1),
        time: [0, 1],
        data: { hat: { csv: write("hat.csv", "t,value\n0,0\n0.5,1\n1,0") } },
        states: {
          w: { equation: "dt(w) = laplace(w) + u", boundary: "flux(w) = 0", initial: 0 },
          m: { equation: "dt(m) = hat", initial: 0 },
        },
        controls: { u: { varies: "time" } },
        minimize: "overTime((overSpace(w) - hat)^2 + 1e-9*u^2)",
      },
      { backend, cells: 2, steps: 10 },
    );
    expect(solution.fields.m.at({ t: 1 })).toBeCloseTo(0.5, 10);
    expect(solution.fields.u.at({ t: 0.75 })).toBeCloseTo(-2, 3);
  });

  test("a control in space alone has no time in its points, even under a bound that is a function", async () => {
    const { fields, objective } = await solve(
      {
        domain: unitBox(1),
        time: [0, 1],
        data: { cap: ({ x }) => x },
        states: { w: { equation: "dt(w) = laplace(w) + v", boundary: "flux(w) = 0", initial: 0 } },
        controls: { v: { varies: "space", upper: "cap" } },
        maximize: "4*final(w) - overSpace(v^2)",
      },
      { backend, cells: 4, steps: 6 },
    );
    expect([fields.v.at({ x: 0.3 }), fields.v.points.length]).toEqual([expect.closeTo(0.3, 12), 5]);
    expect(objective).toBeCloseTo(2 - 1 / 3, 10);
  });

  test("a control in time alone acts on its region, and is one number", async () => {
    const solution = await solve(
      {
        domain: unitBox(1),
        time: [0, 1],
        regions: { left: "x < 0.25" },
        states: { w: { equation: "dt(w) = laplace(w) + u", boundary: "flux(w) = 0", initial: 0 } },
        controls: { u: { on: "left", varies: "time" } },
        minimize: "integral(u^2)/2 + overTime(u^2)/8 - final(w)",
      },
      { backend, cells: 8, steps: 8 },
    );
    expect(solution.fields.u.at({ t: 0.3 })).toBeCloseTo(0.5, 7);
    expect(solution.objective).toBeCloseTo(-1 / 16, 7);
    expect(solution.evaluate("integral(u)")).toBeCloseTo(1 / 8, 7);
  });

  test.each([{}, { storedStates: 10 }, { optimizer: "interior-point" }])(
    "a rough final cost leaves no oscillation in the control, with %j",
    async (own) => {
      const problem = {
        domain: unitBox(1),
        time: [0, 1],
        states: { w: { equation: "dt(w) = laplace(w) + u - w^3/1e9", boundary: "w = 0", initial: 0 } },
        controls: { u: {} },
        minimize: "integral(u^2)/2 - final(w)",
      };
      // The control solves the heat equation backward from 1, and so is positive and grows with time.
      const { fields } = await solve(problem, { backend, cells: 100, steps: 30, tolerance: 1e-6, method: method(own) });
      const values = Array.from({ length: 30 }, (_, n) => fields.u.at({ x: 0.01, t: (n + 0.5) / 30 }));
      expect(values.every((value, n) => value > (values[n - 1] ?? 0))).toBe(true);
    },
  );

  test("checkpoints change neither the derivatives nor the optimum, at any controls", async () => {
    const options = { backend, cells: 6, steps: 40 };
    const [stored, thrifty] = [
      await reduce(burgers, options),
      await reduce(burgers, { ...options, method: method({ storedStates: 6 }) }),
    ];
    const direction = stored.guess.map((_, i) => Math.cos(i));
    for (const u of [stored.guess, direction]) {
      expect(thrifty.objective(u)).toBeCloseTo(stored.objective(u), 12);
      for (const of of [(r) => r.derivative(u), (r) => r.hessian(u, direction)]) {
        const [a, b] = [of(stored), of(thrifty)];
        expect(Math.hypot(...a.map((value, i) => value - b[i])) / Math.hypot(...a)).toBeLessThan(1e-9);
      }
    }
    const [usual, final] = [
      await solve(burgers, { ...options, steps: 16 }),
      await solve(burgers, { ...options, steps: 16, method: method({ storedStates: 8, keep: "final" }) }),
    ];
    expect(final.fields.u.at({ x: 0.5, t: 0.4 })).toBeCloseTo(usual.fields.u.at({ x: 0.5, t: 0.4 }), 6);
    expect(final.fields.w.at({ x: 0.5, t: 1 })).toBeCloseTo(usual.fields.w.at({ x: 0.5, t: 1 }), 6);
  });

  test("a start from a coarser solution saves iterations, and large problems make their own", async () => {
    const { problem } = manufactured["a coefficient, in a quasilinear equation"];
    const options = { backend, cells: 20, steps: 20, tolerance: 1e-3 };
    const start = await solve(problem, { ...options, cells: 10, steps: 10 });
    expect((await solve(problem, { ...options, start })).iterations).toBeLessThan(
      (await solve(problem, options)).iterations,
    );
    const { history } = await solve(problem, { backend, cells: 900, steps: 24, tolerance: 1e-6 });
    expect([history[0].level, history.at(-1).level]).toEqual([1, 2]);
  });

  test("an unfinished solve is an error with its last iterate", async () => {
    const error = await failedSolve(burgers, { backend, cells: 8, steps: 8, maxIterations: 1 });
    expect(error.reason).toBe("maxIterations");
    expect(error.solution.fields.u.at({ x: 0.5, t: 0.5 })).toBeLessThan(0);
    const controller = new AbortController();
    const aborted = await failedSolve(burgers, {
      backend,
      cells: 8,
      steps: 8,
      signal: controller.signal,
      onProgress: () => controller.abort(),
    });
    expect(aborted.reason).toBe("aborted");
  });
});

test.each([
  [5000, 47],
  [100, 3],
  [7, 1],
  [9, 20],
])("%i steps are reversed with %i checkpoints in the least number of steps", (steps, slots) => {
  let [taken, alive, most] = [0, 0, 0];
  const make = (n: number) => {
    most = Math.max(most, ++alive);
    return { n };
  };
  const next = (_: number, { n }) => {
    taken++;
    return make(n + 1);
  };
  const links = Array.from(reversed({ steps, first: () => make(0), next, free: () => alive-- }, slots), ([n, a, b]) => [
    n,
    a.n,
    b.n,
  ]);
  expect(links).toEqual(Array.from({ length: steps }, (_, k) => [steps - k - 1, steps - k - 1, steps - k]));
  // Griewank's count for steps + 1 states: r·(steps + 1) − C(slots + r, slots + 1), with the least r that reaches them.
  const choose = (n: number, k: number) => (k > 0 ? (choose(n - 1, k - 1) * n) / k : 1);
  let r = 1;
  while (choose(slots + r, r) < steps + 1) r++;
  expect(taken).toBe(r * (steps + 1) - Math.round(choose(slots + r, r - 1)));
  expect([alive, most <= slots + 3]).toEqual([0, true]);
});

const heat = (state: object, rest = {}) => ({
  domain: unitBox(1),
  time: [0, 1],
  states: { w: { equation: "dt(w) - laplace(w) + w^3 = u", boundary: "w = 0", initial: 0, ...state } },
  controls: { u: {} },
  minimize: "integral((w - 1)^2 + u^2)",
  ...rest,
});

test.each([
  ["no initial value", heat({ initial: undefined }), {}, "states.w.initial", /needs "initial"/],
  ["no initial rate", heat({ equation: "dtt(w) - laplace(w) = u" }), {}, "states.w.initialRate", /needs "initialRate"/],
  ["a needless initial rate", heat({ initialRate: 0 }), {}, "states.w.initialRate", /without dtt/],
  ["time running backward", heat({ equation: "dt(w) + laplace(w) + w^3 = u" }), {}, "states.w.equation", /wrong sign/],
  [
    "an elliptic wave",
    heat({ equation: "dtt(w) + laplace(w) = u", initialRate: 0 }),
    {},
    "states.w.equation",
    /wrong sign/,
  ],
  [
    "a third derivative",
    heat({ equation: "dt(dtt(w)) - laplace(w) = u", initialRate: 0 }),
    {},
    "states.w.equation",
    /further state/,
  ],
  ["a control's rate", heat({}, { minimize: "integral(w^2 + dt(u)^2)" }), {}, "minimize", /Make u a state/],
  ["a control at an instant", heat({}, { minimize: "final(u^2)" }), {}, "minimize", /single instants/],
  ["a look ahead", heat({ equation: "dt(w) - laplace(w) = u + final(w)" }), {}, "states.w.equation", /looks ahead/],
  ["a moving sensor", heat({}, { minimize: "overTime(at(w, t)^2) + integral(u^2)" }), {}, "minimize", /moves/],
  ["a moving control in the initial value", heat({ initial: "u" }), {}, "states.w.initial", /varies: "space"/],
  ["a kink", heat({}, { minimize: "final(abs(w)) + integral(u^2)" }), {}, "minimize", /kink of abs\(w\)/],
  [
    "a bound that moves, on a control that does not",
    heat({}, { controls: { u: { varies: "space", upper: "x < t ? 1 : 2" } } }),
    {},
    "controls.u.upper",
    /not vary with t/,
  ],
  [
    "an inflow that does not balance in one step of many",
    {
      domain: unitBox(2),
      time: [0, 1],
      states: {
        U: {
          components: 2,
          equation: "dt(U) - laplace(U) + grad(p) = [0, 0]",
          boundary: "U = [x*(abs(t - 0.525) < 0.001), 0]",
          initial: 0,
        },
        p: { equation: "div(U) = 0", mean: 0 },
      },
    },
    { cells: 2, steps: 80, method: method({ scheme: "slab" }) },
    "states.p.boundary",
    /must sum to zero/,
  ],
  ["a mean", heat({ mean: 0 }), {}, "states.w.mean", /fixes already/],
  [
    "a nonlinear memory",
    heat({ equation: "caputo(w, 0.5) - laplace(w) + w^3 = u" }),
    {},
    "states.w.equation",
    /nonlinear/,
  ],
  ["pure transport", heat({ equation: "dt(w) + w*dx(w) = u" }), {}, "states.w.equation", /without diffusion/],
  [
    "a source that fails later",
    heat({ equation: "dt(w) - laplace(w) + w^3 = u + sqrt(0.5 - t)" }),
    {},
    "states.w.equation",
    /t = 0\.5625/,
  ],
  [
    "a bound that the boundary breaks later",
    heat({ boundary: "w = t", upper: 0.5 }),
    {},
    "states.w.upper",
    /t = 0\.625/,
  ],
  [
    "an empty window",
    heat({}, { constraints: [{ holds: "w <= 1", during: [0.3, 0.31] }] }),
    {},
    "constraints[0].during",
    /Widen/,
  ],
  [
    "a budget with constraints",
    heat({ upper: 1 }),
    { method: method({ storedStates: 5 }) },
    "options.method.storedStates",
    /all steps at once/,
  ],
  ["a budget that holds nothing", heat({}), { method: method({ memory: 1e-5 }) }, "options.method.memory", /Raise it/],
])("%s is refused", (_, problem, options, path, message) =>
  expectProblemError(problem, { cells: 4, steps: 8, ...options }, path, message),
);

test.each([
  ["integral", 0.6],
  ["integral", undefined],
  ["final", undefined],
])("on few steps, a start does not change the optimum of an %s cost under the bound %s", async (cost, upper) => {
  const tracking = (target: number) => ({
    domain: unitBox(1),
    time: [0, 1],
    states: { y: { equation: "dt(y) = laplace(y) - y^3 + u", boundary: "y = 0", initial: "sin(pi*x)/2", upper } },
    controls: { u: {} },
    minimize: `${cost}((y - ${target})^2) + 1e-3*integral(u^2)`,
  });
  const options = { cells: 12, steps: 5 };
  const cold = await solve(tracking(1), options);
  for (const start of [cold, await solve(tracking(-3), options)])
    expect((await solve(tracking(1), { ...options, start })).objective / cold.objective).toBeCloseTo(1, 6);
});
