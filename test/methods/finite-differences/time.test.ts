import { describe, expect, test } from "vitest";
import { type Problem, solve } from "../../../ts/index.js";
import { backends, bump, expectClose, expectOrders, ticks, unitBox } from "../../support.js";
import { differences, manufacturedInTime } from "./support.js";

const both = (order: number): [string, string, number][] => [
  ["w", "W", order],
  ["u", "U", order],
];

describe.each(backends)("%s", (backend) => {
  const grid = (cells: number, steps: number | number[], settings?: object) => ({
    backend,
    cells,
    steps,
    method: differences(settings),
  });

  test.each(["extended", "compact"])("%s has order 4 in space under moving boundary values", async (scheme) => {
    // Both are linear in time, so the steps make no error.
    const problem = manufacturedInTime(unitBox(1), "exp(2*x)*(1 + t)", "sin(pi*x)*(1 - t)");
    await expectOrders(problem, grid(40, 4, { scheme }), grid(80, 4, { scheme }), both(4));
  });

  test("unequal steps keep order 2", async () => {
    const problem = manufacturedInTime(unitBox(1), "x^2*cos(3*t)", "x*(1 - x)*(1 - t)*exp(t)");
    const points = (steps: number) => ticks(steps).map((s) => s + 0.1 * Math.sin(2 * Math.PI * s));
    const scheme = { scheme: "compact" };
    await expectOrders(problem, grid(6, points(24), scheme), grid(6, points(48), scheme), both(2));
  });

  test("a disc has order 2", async () => {
    const disc = { center: [0, 0], radius: 1 };
    const problem = manufacturedInTime({ disc }, "exp(x - t)*cos(y)", "(1 - x^2 - y^2)*sin(1 - t)");
    await expectOrders(problem, grid(9, 8), grid(18, 16), both(2));
  });

  test.each(["sine", "multigrid"])("%s meets the closed form of a final cost, with order 2", async (solver) => {
    const problem = {
      domain: unitBox(1),
      time: [2, 3] as const,
      states: { w: { equation: "2*dt(w) = 0.2*laplace(w) - w + 2*u", boundary: "w = 0", initial: 0 } },
      controls: { u: {} },
      minimize: "final((w - sin(pi*x))^2) + 0.1*integral(u^2)",
    };
    // The one mode decays at this rate, and its controllability Gramian follows.
    const rate = 0.1 * Math.PI ** 2 + 0.5;
    const gramian = (1 - Math.exp(-2 * rate)) / (2 * rate);
    const U = `exp(${rate}*(t - 3))*sin(pi*x)/${0.1 + gramian}`;
    const settings = { scheme: "compact", solver };
    const solution = await expectOrders(problem, grid(32, 32, settings), grid(32, 64, settings), [["u", U, 2]]);
    expectClose(solution.objective, 0.05 / (0.1 + gramian), 1e-3);
  });

  test("bounds, with a weight that varies in time, have order 2", async () => {
    const problem = {
      domain: unitBox(1),
      time: [0, 1] as const,
      data: { W: "x*exp(t)", P: "sin(2*pi*x)*sin(3*(1 - t))", U: "clamp(P, -0.5, t)", weight: "exp(-t)" },
      states: { w: { equation: "dt(w - W) - laplace(w) = u - U", boundary: "w = W", initial: "x" } },
      controls: { u: { lower: -0.5, upper: "t" } },
      minimize: "integral(weight*(w - W + 1e-3*(dt(P) + laplace(P))/weight)^2 + 1e-3*u^2)/2",
    };
    const solution = await expectOrders(problem, grid(24, 24), grid(48, 48), [["u", "U", 2]]);
    expect(Math.min(...solution.fields.u.values)).toBe(-0.5);
    expect((await solve(problem, { ...grid(48, 48), start: solution })).iterations).toBe(1);
  });

  test("a cheap bounded control under a final cost agrees with finite elements", async () => {
    const problem = {
      domain: unitBox(1),
      time: [0, 1] as const,
      regions: { left: "x < 0.5" },
      states: { w: { equation: "dt(w) - laplace(w) = u", boundary: "w = 0", initial: 0 } },
      controls: { u: { on: "left", lower: -5, upper: 5 } },
      minimize: "final((w - sin(2*pi*x)/5)^2) + 1e-4*integral(u^2)",
    };
    const [own, other] = [
      await solve(problem, { backend, cells: 64, method: differences() }),
      await solve(problem, { backend }),
    ];
    expectClose(own.objective, other.objective, 0.01);
  });

  test("heat decays in a cube, and a jump at the start is warned of", async () => {
    const heat = (initial: string): Problem => ({
      domain: unitBox(3),
      time: [0, 0.05],
      states: { w: { equation: "dt(w) = laplace(w)", boundary: "w = 0", initial } },
    });
    const solution = await solve(heat(bump(3)), grid(8, 32, { scheme: "compact" }));
    expectClose(
      solution.fields.w.at({ x: 0.5, y: 0.5, z: 0.5, t: 0.05 }) as number,
      Math.exp(-0.15 * Math.PI ** 2),
      2e-3,
    );
    expect((await solve(heat(bump(3)), grid(4, 2))).warnings).toEqual([]);
    expect((await solve(heat("1"), grid(4, 2))).warnings.join()).toMatch(/initial value of w jumps/);
  });
});
