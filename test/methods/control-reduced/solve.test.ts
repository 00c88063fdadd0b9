import { describe, expect, test } from "vitest";
import { type Options, type Problem, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution } from "../../../ts/io/index.js";
import {
  backends,
  bump,
  distance,
  expectClose,
  expectProblemError,
  failedSolve,
  square,
  unitBox,
} from "../../support.js";

const reduced = (settings: object = {}, options: Options = {}): Options => ({
  cells: 8,
  ...options,
  method: { name: "control-reduced", ...settings },
});

/** The state equals the control, which is the same everywhere. */
const uniform = (control: object): Problem => ({
  domain: unitBox(1),
  states: { w: { equation: "-laplace(w) + w = u", boundary: "flux(w) = 0" } },
  controls: { u: control },
  maximize: "-integral((w - 4)^2 + u^2)/2",
});

describe.each(backends)("%s", (backend) => {
  test("a barrier's solution and multipliers, in closed form", async () => {
    // 2u − 4 + μ/(1 − u) = 0 at u = ½ for μ = 3/2.
    const { fields, multipliers, adjoints, objective, numbers } = await solve(
      uniform({ upper: 1 }),
      reduced({ mu: 1.5 }, { backend }),
    );
    const at = { x: 0.3 };
    const sides = multipliers.u as Record<"lower" | "upper", (typeof fields)["u"]>;
    const found = [fields.u, sides.lower, sides.upper, adjoints.w].map((field) => field.at(at));
    for (const [k, expected] of [0.5, 0, -3, -3.5].entries()) expect(found[k]).toBeCloseTo(expected, 9);
    expect(objective).toBeCloseTo(-6.25, 9);
    expect(numbers?.mu).toBe(1.5);
  });

  test.each([1, 3])("the control has the order 3 in dimension %i", async (dimension) => {
    const problem = {
      domain: unitBox(dimension),
      data: { W: bump(dimension), U: "min(W, 0.6)" },
      states: { w: { equation: `-laplace(w) = u - U + ${dimension}*pi^2*W`, boundary: "w = 0" } },
      controls: { u: { upper: 0.6 } },
      minimize: `integral((w - W - ${dimension}*pi^2*W)^2 + u^2)/2`,
    };
    const error = async (cells: number) =>
      distance(
        await solve(problem, reduced({ subdivisions: 2 }, { backend, cells, degree: 2, cellShape: "box" })),
        "u",
        "U",
      );
    expect(Math.log2((await error(4)) / (await error(8)))).toBeGreaterThan(2.7);
  });

  test("a saved solution integrates its kinks as before, and serves as a start", async () => {
    const solution = await solve(square(), reduced({ mu: 1e-7 }, { backend }));
    const loaded = await loadSolution(encodeSolution(solution), { backend });
    expect(distance(loaded, "u", "0")).toBe(distance(solution, "u", "0"));
    const again = await solve(square(), reduced({ mu: 1e-7 }, { backend, start: loaded }));
    expect(again.iterations).toBeLessThan(solution.iterations);
    expectClose(again.objective, solution.objective, 1e-6);
  });
});

test("two controls with varying data, a region, advection and a cross term", async () => {
  const problem = {
    domain: unitBox(2),
    regions: { left: "x < 0.5" },
    states: { w: { equation: "-laplace(w) + 3*dx(w) = v - (1 + y)*u", boundary: "w = x" } },
    controls: { u: { on: "left", lower: "-3 - y", upper: 2 }, v: { lower: -1, upper: 1 } },
    minimize: "integral((w - sin(5*x)*y)^2 + 0.01*((1 + x)*(u - 1)^2 + u*w) + 1e-3*v^2)",
  };
  const reference = await solve(problem, { cells: 32, degree: 2 });
  for (const iteration of ["newton", "short-step"]) {
    const solution = await solve(problem, reduced({ iteration, subdivisions: 3 }, { degree: 2 }));
    expectClose(solution.objective, reference.objective, 2e-4);
    expectClose(distance(solution, "u", "0"), distance(reference, "u", "0"), 2e-3);
    expect(solution.history.at(-1)!.mu).toBe(0);
  }
});

test("the state answers to the returned control between the quadrature points too", async () => {
  // All that flows out has come from the control, which is bang-bang.
  const problem = {
    ...square(1e-10, { lower: 0, upper: 1 }),
    states: { w: { equation: "-laplace(w) + w = u", boundary: "flux(w) = 0" } },
  };
  const { fields, evaluate } = await solve(problem, reduced());
  const n = 150;
  let sum = 0;
  for (let k = 0; k < n * n; k++) sum += fields.u.at({ x: (k + 0.5) / (n * n), y: (k * 0.6180339887498949) % 1 });
  expectClose(sum / (n * n), evaluate("integral(w)"), 5e-3);
});

test("the natural end of the path errs no more than the elements", async () => {
  const [limit, natural, fine] = [
    await solve(square(), reduced({ subdivisions: 3 })),
    await solve(square(), reduced({ subdivisions: 3, iteration: "short-step", mu: "natural" })),
    await solve(square(), reduced({ subdivisions: 3 }, { cells: 32 })),
  ];
  expect(natural.objective).toBeGreaterThan(limit.objective);
  expect(natural.objective - limit.objective).toBeLessThan(Math.abs(limit.objective - fine.objective));
});

test("a step of the path that does not contract is repeated with σ nearer to 1", async () => {
  const settings = { subdivisions: 2, integration: "uniform", mu: 1e-9 };
  const { history, objective } = await solve(
    square(1e-9),
    reduced({ ...settings, iteration: "short-step", sigma: 1e-3 }),
  );
  const dropped = history.findIndex(({ stepLength }) => stepLength === 0);
  expect(dropped).toBeGreaterThan(0);
  expect(history[dropped + 1].mu).toBeGreaterThan(history[dropped].mu!);
  expectClose(objective, (await solve(square(1e-9), reduced(settings))).objective, 1e-8);
});

test("a simulation", async () => {
  const problem = { domain: unitBox(1), states: { w: { equation: "-laplace(w) = 2", boundary: "w = 0" } } };
  expect((await solve(problem, reduced({}, { degree: 2 }))).fields.w.at({ x: 0.3 })).toBeCloseTo(0.21, 12);
});

test.each(["newton", "short-step"])("%s stops when it is told to, within the bounds", async (iteration) => {
  const short = await failedSolve(square(), reduced({ iteration, mu: 1e-9 }, { maxIterations: 2 }));
  expect([short.reason, short.solution!.iterations]).toEqual(["maxIterations", 2]);
  expect(Math.max(...short.solution!.fields.u.values.map(Math.abs))).toBeLessThanOrEqual(20);
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  expect((await failedSolve(square(), reduced({ iteration }, options))).reason).toBe("aborted");
});

test("it is chosen by name alone", async () => {
  expect((await solve(square(), { cells: 4 })).method).toBe("finite-elements");
});

const withState = (state: object) => ({ ...square(), states: { w: { ...square().states.w, ...state } } });

test.each([
  [withState({ equation: "-laplace(w) + w^3 = u" }), {}, {}, "states.w.equation", /a nonlinear equation/],
  [withState({ upper: 1 }), {}, {}, "states.w.upper", /bounds on a state.*finite-elements/],
  [{ ...square(), minimize: "integral((w - target)^2)" }, {}, {}, "minimize", /square of each control/],
  [square(), {}, { degree: 3 }, "options.degree", /degree 3/],
  [square(), {}, { accuracy: 1e-3 }, "options.accuracy", /adaptive refinement/],
  [square(), { mu: -1 }, {}, "options.method.mu", /from 0 up/],
  [square(), { sigma: 0.5 }, {}, "options.method.sigma", /short-step/],
  [square(), { iteration: "short-step", sigma: 1 }, {}, "options.method.sigma", /between 0 and 1/],
  [square(), { iteration: "short-step", mu: 1, firstMu: 0.5 }, {}, "options.method.firstMu", /runs down/],
  [square(), { integration: "uniform", subdivisions: 64 }, { cells: 300 }, "options.method.subdivisions", /GB/],
])("refusal %#", (problem, settings, options, path, message) =>
  expectProblemError(problem, reduced(settings, options), path, message),
);
