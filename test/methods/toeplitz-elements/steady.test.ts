import { describe, expect, test, vi } from "vitest";
import { problems } from "../../../bench/problems.js";
import { loadBuild } from "../../../ts/core/backend.js";
import { openCore } from "../../../ts/core/core.js";
import { solve } from "../../../ts/index.js";
import { drawing } from "../../../ts/solution/drawing.js";
import { backends, distance, expectClose, expectOrders, expectProblemError, unitBox } from "../../support.js";

const control = (equation: string, more = {}) => ({
  domain: unitBox(1),
  states: { c: { equation, boundary: "c = 0" } },
  controls: { u: { lower: -3, upper: 4 } },
  minimize: "integral((c - sin(5*x))^2 + 1e-3*u^2)",
  ...more,
});

describe.each(backends)("%s", (backend) => {
  // The mean exit time of a stable process from an interval of radius R is (R² − x²)^(α/2)/Γ(1 + α).
  test.each([0.3, 0.999999, 1, 1.5, 2])("riesz of order %d on any interval", async (order) => {
    const problem = {
      domain: { box: [[-1, 5]] },
      data: { order, exact: "((x + 1)*(5 - x))^(order/2)/gamma(1 + order)" },
      states: { c: { equation: "2*riesz(c, order) + 2 = 0", boundary: "c = 0" } },
    };
    const fine = await expectOrders(problem, { backend, cells: 200 }, { backend, cells: 400 }, [
      ["c", "exact", Math.min(1, (1 + order) / 2)],
    ]);
    expectClose(fine.fields.c.at({ x: 2 }), fine.evaluate("at(exact, 2)"), 2e-3);
  });

  test("order 2 with advection and reaction is ordinary diffusion", async () => {
    const rest = "+ 3*dx(c) + (1 + x)*c = u + x";
    const more = {
      regions: { left: "x < 0.6" },
      controls: { u: { on: "left", lower: "-3 + x", upper: 4 } },
      minimize: "integral((c - sin(5*x))^2 + 1e-3*(u - c)^2)",
    };
    const fractional = await solve(control(`-riesz(c, 2)/2 - laplace(c)/2 ${rest}`, more), { backend });
    const ordinary = await solve(control(`-laplace(c) ${rest}`, more), { backend });
    expect([fractional.method, ordinary.method]).toEqual(["toeplitz-elements", "finite-elements"]);
    expectClose(fractional.objective, ordinary.objective, 1e-6);
    expectClose(fractional.adjoints.c.at({ x: 0.3 }), ordinary.adjoints.c.at({ x: 0.3 }), 1e-5);
    expect(fractional.fields.u.at({ x: 0.7 })).toBe(0);
    expect(Object.keys(drawing(fractional).cellData)).toEqual(["u"]);
  });

  test("twoSided with r = ½ is a multiple of riesz, and r ↔ 1 − r is a reflection", async () => {
    const objective = async (problem) => (await solve(problem, { backend, cells: 300 })).objective;
    expectClose(
      await objective(control("-twoSided(c, 1.4, 0.5) = u")),
      await objective(control("riesz(c, 1.4)*cos(0.7*pi) = u")),
      1e-9,
    );
    const mirrored = control("u = -twoSided(c, 1.4, 0.2)", { minimize: "integral((c - sin(5 - 5*x))^2 + 1e-3*u^2)" });
    expectClose(await objective(control("-twoSided(c, 1.4, 0.8) = u")), await objective(mirrored), 1e-9);
  });

  test("the adjoint passes the Taylor test", async () => {
    const shifted = (h: number) => ({
      domain: unitBox(1),
      states: {
        c: { equation: `-twoSided(c, 1.3, 0.9) - riesz(c, 0.5)/3 + dx(c) = 1 + ${h}*exp(x)`, boundary: "c = 0" },
      },
      minimize: "integral(exp(3*c)*x)",
    });
    const options = { backend, cells: 50 };
    const base = await solve(shifted(0), options);
    const remainder = async (h: number) =>
      (await solve(shifted(h), options)).objective - base.objective - h * base.evaluate("integral(adjoint(c)*exp(x))");
    expectClose((await remainder(0.002)) / (await remainder(0.001)), 4, 0.01);
  });

  test("a control cost of 1e-10 converges", async () => {
    const cheap = (cost: number) =>
      control("-twoSided(c, 1.5, 0.7) = u", { minimize: `integral((c - sin(5*x))^2 + ${cost}*u^2)` });
    const [a, b] = [
      await solve(cheap(1e-8), { backend, cells: 500 }),
      await solve(cheap(1e-10), { backend, cells: 500 }),
    ];
    // The cost of the control is at most 16 times its weight.
    expect(a.objective - b.objective).toBeGreaterThan(0);
    expect(a.objective - b.objective).toBeLessThan(16e-8);
    expect(distance(b, "u", "0")).toBeLessThanOrEqual(4);
  });
});

test.each([
  ["-twoSided(c, 2.3, 0.5) = u", /1 < order < 2, but got 2.3/],
  ["-twoSided(c, 1, 0.5) = u", /1 < order < 2/],
  ["-twoSided(c, 1.5, -0.1) = u", /0 ≤ r ≤ 1, but got -0.1/],
  ["-riesz(c, 0) = u", /0 < order ≤ 2/],
  ["-riesz(c, 1 + x) = u", /the term .*riesz\(c, x \+ 1\)/],
  ["-x*riesz(c, 1.5) = u", /the term .*riesz/],
  ["-riesz(c^2, 1.5) = u", /the term .*riesz/],
  ["-riesz(c, 1.5)^3 = u", /the term .*riesz/],
  ["-riesz(c, 1.5) + c^3 = u", /nonlinear/],
  ["riesz(c, 1.5) - laplace(c) = u", /opposite signs/],
])("%s is refused", (equation, message) => expectProblemError(control(equation), {}, "states.c.equation", message));

test("conditions other than zero, and the wrong method, are refused", async () => {
  const bounded = (boundary) => control("", { states: { c: { equation: "-riesz(c, 1.5) = u", boundary } } });
  await expectProblemError(bounded({ xmin: "c = 1", xmax: "c = 0" }), {}, "states.c.boundary.xmin", /must be c = 0/);
  await expectProblemError(
    bounded("dn(c) = 0"),
    { method: "toeplitz-elements" },
    "states.c.boundary",
    /other than c = 0/,
  );
  await expectProblemError(
    { ...bounded("c = 0"), domain: { disc: { center: [0, 0], radius: 1 } } },
    {},
    "domain",
    /other than an interval/,
  );
  await expectProblemError(bounded({ xmin: "c = 0" }), {}, "states.c.boundary", /"xmax"/);
  await expectProblemError(
    bounded("c = 0"),
    { method: "finite-elements" },
    "states.c.equation",
    /These methods can: "toeplitz-elements"/,
  );
});

test("the coarse grid leaves the finest three steps and few products, and a solve makes few calls", async () => {
  const core = openCore(await loadBuild());
  const calls = vi.spyOn(Object.getPrototypeOf(core), "call");
  core.close();
  const { history } = await solve(problems["fractional-small"].create(), { cells: 8192 });
  const count = calls.mock.calls.length;
  calls.mockRestore();
  const finest = history.filter(({ level, levels }) => level === levels);
  expect(finest.length).toBeLessThanOrEqual(3);
  expect(finest.reduce((sum, step) => sum + step.linearIterations, 0)).toBeLessThanOrEqual(9);
  expect(count).toBeLessThan(430);
});
