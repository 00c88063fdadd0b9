// Problems unlike the paper's, against closed forms or `finite-elements`.
import { describe, expect, test } from "vitest";
import { type Options, type Problem, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution, toVtu } from "../../../ts/io/index.js";
import { plotField } from "../../../ts/plot/index.js";
import {
  backends,
  bump,
  distance,
  expectClose,
  expectOrders,
  expectTaylor,
  gridMesh,
  square,
  ticks,
  unitBox,
} from "../../support.js";
import { cellwise, method, second } from "./problems.js";

/** Its optimum is w = adjoint = the first eigenfunction, and u = `law` of that. */
const manufactured = (dimension: number, cost: string, law: string, control: object = {}) => ({
  domain: unitBox(dimension),
  data: { s: bump(dimension), ue: law, k: `${dimension}*pi^2` },
  states: { w: { equation: "-laplace(w) = u - ue + k*s", boundary: "w = 0" } },
  controls: { u: control },
  minimize: `integral((w - s + k*s)^2/2 + ${cost})`,
});

describe.each(backends)("%s", (backend) => {
  const dg = (cells: number | undefined, degree = 2, own: object = method()) =>
    ({ cells, degree, backend, method: own }) as Options;

  async function expectAgreement(problem: Problem, options: Options, functionals: string[], relative: number) {
    const [own, other] = [
      await solve(problem, options),
      await solve(problem, { cells: options.cells, degree: 2, backend }),
    ];
    for (const text of [problem.minimize ?? problem.maximize, ...functionals])
      expectClose(own.evaluate(text), other.evaluate(text), relative);
    expectClose(own.objective, other.objective, relative);
    return [own, other];
  }

  test.each([[1, 1, 20], [1, 3, 20], ...(backend === "native" ? [[3, 3, 4]] : [])])(
    "in %i dimensions, degree %i has its order",
    async (dimension, degree, cells) => {
      const problem = manufactured(dimension, "u^2/2", "-s");
      await expectOrders(problem, dg(cells, degree), dg(2 * cells, degree), [
        ["w", "s", degree + 1],
        ["u", "ue", degree + 1],
      ]);
    },
  );

  test("degree 3 is exact for cubics in three dimensions", async () => {
    const data = {
      exact: "x^3 - 2*x*y*z + y^2*z + z",
      A: [
        [2, 0.5, 0],
        [0.5, 1, 0.2],
        [0, 0.2, 3],
      ],
    };
    const boundary = { xmin: "w = exact", rest: "flux(w) + w = exact" };
    const states = { w: { equation: "-div(A*grad(w - exact)) + w = exact", boundary } };
    const solution = await solve({ domain: unitBox(3), data, states }, dg(4, 3));
    expect(distance(solution, "w", "exact")).toBeLessThan(1e-9);
    expect(solution.estimators.state.total).toBeLessThan(1e-9);
  });

  test.each([
    ["cosh(u)", "asinh(-s)", {}],
    ["0.2*u*log(u)", "exp(-5*s - 1)", { lower: 0 }],
    ["sqrt(1 + u^2)*1.05", "-s/sqrt(1.05^2 - s^2)", { guess: 2 }],
    ["-0.01*log(1 - u^2)", "-s/(0.01 + sqrt(1e-4 + s^2))", {}],
    ["exp(u) - 2*u", "max(log(2 - s), 0.2)", { lower: 0.2, upper: 5 }],
  ])("the cost %s gives its law at every point", async (cost, law, control) => {
    const solution = await solve(manufactured(2, cost, law, control), dg(16, 3));
    expect(distance(solution, "adjoint(w)", "s")).toBeLessThan(3e-4);
    expect(distance(solution, "u", law.replace(/\bs\b/g, "adjoint(w)"))).toBeLessThan(1e-12);
    expect(() => solution.evaluate("u")).toThrow(/varies, but one number/);
  });

  test("a cost that is not quadratic in the state", async () => {
    const problem = { ...square(), minimize: "integral(exp(8*(w - target)) - 8*w + 1e3*max(w - 0.1, 0)^3 + 1e-3*u^2)" };
    await expectAgreement(problem, dg(24), ["integral(u^2)"], 3e-3);
  });

  test.each(backend === "native" ? [1e2, 1e-5, 1e-8] : [1e-5])("the control cost %d", async (cost) => {
    await expectAgreement(square(cost), dg(32), ["integral(w^2)"], cost < 1e-6 ? 2e-2 : 5e-3);
  });

  test("materials, a heater, Robin conditions, a cost on the boundary and other units", async () => {
    const problem = {
      domain: {
        box: [
          [1000, 1000.04],
          [0, 0.02],
        ],
      },
      regions: { steel: "x < 1000.02", heater: "x > 1000.03 && y < 0.01" },
      data: { k: { byRegion: { steel: 50, rest: 0.3 } } },
      states: {
        T: {
          equation: "2*q = -2*div(k*grad(T))",
          boundary: { xmin: "T = 293", ymax: "flux(T) = 30*(280 - T)", rest: "dn(T) = 0" },
        },
      },
      controls: { q: { on: "heater", lower: 0, upper: 2e5 } },
      maximize: "-integral((T - 310)^2) - 0.01*integral((T - 305)^2, xmax) - 1e-9*integral(q^2)",
    };
    const [own] = await expectAgreement(problem, dg(32), ["integral(q)", "integral(adjoint(T)^2)"], 1e-2);
    expect(own.fields.q.at({ x: 1000.01, y: 0.01 })).toBe(0);
  });

  test.each([
    ["by region", { byRegion: { left: 1, rest: 1000 } }],
    ["by a condition", "x <= 0.5 ? 1 : 1000"],
    ["by a function", ({ x }) => (x < 0.5 ? 1 : 1000)],
  ])("a kink between materials is exact: %s", async (_, k) => {
    const data = { k, exact: "y + min(x - 0.5, (x - 0.5)/1000)" };
    const states = { w: { equation: "div(k*grad(w)) = 0", boundary: "w = exact" } };
    const solution = await solve({ domain: unitBox(2), regions: { left: "x < 0.5" }, data, states }, dg(8));
    expect(distance(solution, "w", "exact")).toBeLessThan(1e-9);
  });

  test("flat and graded cells", async () => {
    const problem = { ...manufactured(2, "u^2/2", "-s"), domain: { mesh: gridMesh(ticks(48, 2), ticks(16)) } };
    expect(distance(await solve(problem, dg(undefined)), "w", "s")).toBeLessThan(2e-3);
  });

  test.each([method(), cellwise(1), method({ optimizer: "projected-gradient" })])(
    "two controls within boxes and a budget: %o",
    async (own) => {
      const problem = {
        ...square(),
        regions: { left: "x < 0.5" },
        states: { w: { equation: "-laplace(w) + w = u - 2*v", boundary: "w = 0" } },
        controls: { v: { on: "left", lower: "-2 - y" }, u: { lower: 0, upper: 8 } },
        constraints: [{ name: "budget", holds: "-1 <= integral(2*u) - integral(v, left) <= 1" }],
        minimize: "integral((w - target)^2 + 1e-3*(u^2 + v^2))",
      };
      const [solution, other] = await expectAgreement(problem, dg(16, 3, own), ["integral(u^2)"], 2e-2);
      expectClose(solution.evaluate("integral(2*u - v)"), 1, 2e-3);
      expectClose(solution.multipliers.budget as number, other.multipliers.budget as number, 2e-2);
    },
  );

  test.each([method(), cellwise(1)])("the adjoint and the multipliers are sensitivities: %o", async (own) => {
    const states = { w: { equation: "3*laplace(w) = change - 1.5*u - 3*f", boundary: "w = 0" } };
    await expectTaylor(
      { ...second, states, controls: { u: {} }, minimize: "integral(w^2 + cosh(u - ud))" },
      dg(6, 1, own),
      "w",
      "x*y",
    );
    const at = (upper: number) => solve({ ...second, controls: { u: { lower: 0, upper } } }, dg(8, 1, own));
    const [below, middle, above] = [await at(0.699), await at(0.7), await at(0.701)];
    const { values } = (middle.multipliers.u as { upper }).upper;
    expect(values.every((value: number) => value <= 0)).toBe(true);
    expect(Math.max(...middle.fields.u.values)).toBe(0.7);
    if (values.length === 512)
      expectClose(values.reduce((a, b) => a + b) / 512, (above.objective - below.objective) / 0.002, 1e-3);
  });

  test("the estimators have the order of the error under any conditions, and the unit of their fields", async () => {
    const totals = async (cells: number, c: number) => {
      const problem = {
        domain: unitBox(2),
        regions: { left: "x < 0.5" },
        data: { c, k: "2 + x*y" },
        states: {
          w: {
            equation: "-c*div(k*grad(w)) + c*w = c*u",
            boundary: { "xmin, xmax": "w = x", ymin: "dn(w) = 0", ymax: "dn(w) + w = x" },
          },
        },
        controls: { u: { on: "left", upper: "1 + y" } },
        minimize: "integral((w - 3)^2 + 0.1*u^2) + integral(w^2, ymax)",
      };
      const { estimators } = await solve(problem, dg(cells, 1, cellwise(1)));
      return ["state", "adjoint", "adjointFluxJump", "stateJump"].map((name) => estimators[name].total);
    };
    const [coarse, fine, scaled] = [await totals(8, 1), await totals(16, 1), await totals(8, -1000)];
    for (const [k, total] of coarse.entries()) {
      expect(Math.log2(total / fine[k])).toBeGreaterThan(1.7);
      expectClose(scaled[k], [1, 1e-3, 1e-3, 1][k] * total, 1e-6);
    }
  });

  test("with nothing to do, the control is zero", async () => {
    const problem = { ...square(), minimize: "integral(w^2 + cosh(u))", controls: { u: { guess: 1 } } };
    expect((await solve(problem, dg(6))).evaluate("integral(u^2)")).toBeLessThan(1e-20);
  });

  test("a start from another mesh and method saves iterations", async () => {
    const start = await solve(square(1e-6), { cells: 40, backend });
    const [cold, warm] = [await solve(square(1e-6), dg(26, 1)), await solve(square(1e-6), { ...dg(26, 1), start })];
    expect(warm.iterations).toBeLessThan(cold.iterations);
    expectClose(warm.objective, cold.objective, 1e-8);
  });

  test("a solution is saved with its estimators, and can be drawn", async () => {
    const solution = await solve(second, dg(4, 2, cellwise(1)));
    const loaded = await loadSolution(encodeSolution(solution), { backend });
    expect(loaded.estimators.adjointJump.total).toBe(solution.estimators.adjointJump.total);
    expect(loaded.recovered.u.at({ x: 0.3, y: 0.4 })).toBe(solution.recovered.u.at({ x: 0.3, y: 0.4 }));
    expect([solution.estimators.state, solution.fields.u].map(({ values }) => values.length)).toEqual([32, 128]);
    expect(solution.unknowns).toBe(2 * 32 + 128);
    expect(toVtu(loaded)).toContain('NumberOfCells="128"');
    for (const name of ["w", "u", "recovered(u)", "estimator(state)"])
      expect(plotField(loaded, name).svg).not.toContain("NaN");
  });
});
