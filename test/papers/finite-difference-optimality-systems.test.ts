// Borzì and Schulz, "Computational Optimization of Systems Governed by Partial Differential Equations", chapter 3. It has no
// tables: the errors here are those of an independent program.
import { describe, expect, test } from "vitest";
import { solve } from "../../ts/index.js";
import { differences, manufactured, manufacturedInTime, nodalError } from "../methods/finite-differences/support.js";
import { backends, distance, expectClose, expectOrders, unitBox } from "../support.js";

const { PI, sin, cos, exp } = Math;
const elliptic = (nu?: number) =>
  manufactured(unitBox(2), "exp(x)*sin(pi*x)*sin(2*pi*y)", "exp(y)*sin(2*pi*x)*sin(pi*y)", nu);
const BUBBLE = "16*x*(1 - x)*y*(1 - y)";
const bubble = (x: number, y: number) => 16 * x * (1 - x) * y * (1 - y);
const both = (order: number): [string, string, number][] => [
  ["w", "W", order],
  ["u", "U", order],
];

describe.each(backends)("%s", (backend) => {
  test.each([
    [{}, [8.725e-3, 1.966e-2, 5.428e-4, 1.213e-3, 1.357e-4, 3.03e-4]],
    [{ scheme: "extended", closure: "three-point" }, [5.942e-4, 1.231e-3, 1.219e-6, 2.508e-6, 6.368e-8, 1.307e-7]],
    [{ scheme: "extended" }, [9.86e-5, 1.529e-4, 6.596e-7, 1.479e-6, 4.17e-8, 9.347e-8]],
    [{ scheme: "extended", adjointScheme: "five-point" }, [2.018e-4, 8.724e-3, 1.094e-5, 5.425e-4, 2.729e-6, 1.356e-4]],
    [{ scheme: "compact" }, [3.485e-5, 7.596e-5, 1.348e-7, 2.935e-7, 8.42e-9, 1.834e-8]],
  ])("the elliptic errors of %j", async (settings, errors) => {
    for (const [k, cells] of [16, 64, 128].entries()) {
      const { w, u } = (await solve(elliptic(), { backend, cells, method: differences(settings) })).fields;
      const found = [
        nodalError(w, (x, y) => exp(x) * sin(PI * x) * sin(2 * PI * y), cells ** -2),
        nodalError(u, (x, y) => exp(y) * sin(2 * PI * x) * sin(PI * y), cells ** -2),
      ];
      for (const [j, error] of found.entries()) expectClose(error, errors[2 * k + j], 0.001);
    }
  });

  test("means of the data cost the extended scheme its order", async () => {
    const method = differences({ scheme: "extended", data: "means" });
    for (const [cells, error] of [
      [64, 4.26e-4],
      [128, 1.07e-4],
    ])
      expectClose(distance(await solve(elliptic(), { backend, cells, method }), "w", "W"), error, 0.005);
  });

  test.each([
    ["euler", [1.704e-2, 6.861e-2, 4.308e-3, 1.923e-2, 2.159e-3, 9.815e-3]],
    ["bdf2", [4.714e-3, 2.285e-2, 2.999e-4, 1.463e-3, 7.504e-5, 3.665e-4]],
  ])("the parabolic errors of %s", async (stepping, errors) => {
    const problem = manufacturedInTime(unitBox(2), `${BUBBLE}*cos(2*pi*t)`, `${BUBBLE}*(1 - t)*exp(t)`);
    for (const [k, steps] of [16, 64, 128].entries()) {
      const { w, u } = (await solve(problem, { backend, cells: 8, steps, method: differences({ stepping }) })).fields;
      const found = [
        nodalError(w, (x, y, t) => bubble(x, y) * cos(2 * PI * t), 1 / 64 / steps),
        nodalError(u, (x, y, t) => bubble(x, y) * (1 - t) * exp(t), 1 / 64 / steps),
      ];
      for (const [j, error] of found.entries()) expectClose(error, errors[2 * k + j], 0.001);
    }
  });

  test("BDF2 is of order 2 with steps as long as the cells", async () => {
    const wave = "exp(x)*sin(pi*x)*sin(pi*y)";
    const problem = manufacturedInTime(unitBox(2), `${wave}*cos(2*pi*t)`, `${wave}*(1 - t)*exp(t)`);
    const grid = (n: number) => ({ backend, cells: n, steps: n, method: differences() });
    await expectOrders(problem, grid(20), grid(40), both(2.1));
  });

  test.each([
    ["five-point", 2],
    ["extended", 4],
    ["compact", 4],
  ])("%s has the order %d between the nodes of a rectangle with oblong cells", async (scheme, order) => {
    const box = [
      [1, 3],
      [-0.5, 0],
    ];
    const problem = manufactured({ box }, "exp(x + y)*cos(x - 2*y)", "exp(y)*sin(pi*x)*sin(2*pi*y)");
    const grid = (n: number) => ({ backend, cells: [3 * n, 2 * n], method: differences({ scheme }) });
    await expectOrders(problem, grid(12), grid(24), [...both(order), ["dx(w)", "dx(W)", order - 1]]);
  });

  test("Shortley and Weller's scheme is of order 2 on a disc", async () => {
    const cap = "(1 - (x - 0.3)^2 - y^2)";
    const problem = manufactured({ disc: { center: [0.3, 0], radius: 1 } }, "exp(x)*sin(2*y)", `${cap}*exp(x + y)`);
    const grid = (cells: number) => ({ backend, cells, method: differences() });
    await expectOrders(problem, grid(23), grid(46), both(2));
  });

  test.each([
    ["sine", 1e-2],
    ["sine", 1e-8],
    ["multigrid", 1e-2],
    ["multigrid", 1e-8],
  ])("the iterations of %s do not grow with the grid, at the cost %d", async (solver, nu) => {
    const count = async (cells: number) => {
      const { history } = await solve(elliptic(nu), { backend, cells, method: differences({ solver }) });
      return history.reduce((sum, step) => sum + step.linearIterations, 0);
    };
    const [coarse, fine] = [await count(32), await count(128)];
    expect(fine).toBeLessThanOrEqual(Math.min(2 * coarse, solver === "sine" ? 2 : 16));
  });

  test("a cheap control in time converges at once", async () => {
    const problem = manufacturedInTime(unitBox(2), `${BUBBLE}*cos(2*pi*t)`, `${BUBBLE}*(1 - t)*exp(t)`, 1e-6);
    const solution = await solve(problem, { backend, cells: 16, steps: 64, tolerance: 1e-9, method: differences() });
    expect(solution.residual).toBeLessThan(1e-9);
    expect(solution.iterations).toBe(2);
  });
});
