import { describe, expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import { drawing } from "../../../ts/solution/drawing.js";
import { backends, distance, expectClose, expectOrders, gridMesh, ticks, unitBox } from "../../support.js";

const equation = (text: string, domain: object = unitBox(1), more = {}) => ({
  domain: domain as { box: number[][] },
  states: { c: { equation: text } },
  ...more,
});

describe.each(backends)("%s", (backend) => {
  test.each([
    [
      "a varying coefficient and two terms",
      "(2 + x)*c - x*nonlocal(exp(x*xs), c) + nonlocal(1, x*c + 1) = (2 + x)*exp(x) - x*(exp(x + 1) - 1)/(x + 1) + 2",
      "exp(x)",
      4,
    ],
    ["a plain integral", "c + integral(c) = exp(x) + exp(1) - 1", "exp(x)", 4],
    ["Volterra", "c = 1 + nonlocal(xs < x ? 1 : 0, c)", "exp(x)", 2],
    ["Volterra without a convolution", "c = 1 + nonlocal(xs <= x ? xs : 0, c)", "exp(x^2/2)", 2],
    ["a kink", "c - nonlocal(exp(-distance), c) = x*exp(x) - sinh(x)", "exp(x)", 2],
    [
      "a horizon",
      "c + nonlocal(distance < 0.137, c) = exp(x) + exp(min(1, x + 0.137)) - exp(max(0, x - 0.137))",
      "exp(x)",
      2,
    ],
    ["Abel", "c + nonlocal(xs < x ? 1/sqrt(x - xs) : 0, c) = x^2 + 16/15*x^2.5", "x^2", 2],
  ])("%s", async (_, text, exact, order) => {
    const fine = await expectOrders(equation(text), { backend, cells: 16 }, { backend, cells: 32 }, [
      ["c", exact, order],
    ]);
    expect([fine.method, fine.warnings]).toEqual(["nystrom", []]);
  });

  test("an odd count keeps Simpson's order", async () => {
    const problem = equation("c + nonlocal(exp(x*xs), c) = exp(x) + (exp(x + 1) - 1)/(x + 1)");
    await expectOrders(problem, { backend, cells: 33 }, { backend, cells: 67 }, [["c", "exp(x)", 4]]);
  });

  test.each([
    ["distance^-0.9", "10*(x^0.1 + (1 - x)^0.1)"],
    ["log(distance)/2", "((x > 0 && x < 1 ? x*log(x) + (1 - x)*log(1 - x) : 0) - 1)/2"],
  ])("product integration is exact for a constant under %s", async (kernel, integral) => {
    const solution = await solve(equation(`c + nonlocal(${kernel}, c) = 1 + ${integral}`), { backend, cells: 10 });
    expect(distance(solution, "c", "1")).toBeLessThan(1e-8);
  });

  test("the potential of a square and of a cube at their centres", async () => {
    const potential = async (dimension: number) =>
      (await solve(equation("c = nonlocal(1/distance, 1)", unitBox(dimension)), { backend, cells: 3 })).fields.c.at({
        x: 0.5,
        y: 0.5,
        z: 0.5,
      });
    expectClose(await potential(2), 4 * Math.asinh(1), 1e-5);
    expectClose(await potential(3), 3 * Math.log(2 + Math.sqrt(3)) - Math.PI / 2, 1e-4);
  });

  test("data that jump on a grid line cost no order", async () => {
    // ∫ exp(x·s)·c(s) ds for the step c, from 1 to 1.25.
    const problem = equation(
      "c + nonlocal(exp(x*xs), c) = step + (exp(1.25*x) - exp(x))/x",
      { box: [[1, 2]] },
      { data: { step: "x < 1.25 ? 1 : 0" } },
    );
    await expectOrders(problem, { backend, cells: 16 }, { backend, cells: 32 }, [["c", "step", 4]]);
  });

  test.each([
    ["c - nonlocal(exp(-distance^2), c)/2 = 1 - pi/8*(erf(x) + erf(1 - x))*(erf(y) + erf(2 - y))", "1", 4],
    ["c - nonlocal(xs < x && ys < y, c) = exp(x) + exp(y) - 1", "exp(x + y)", 2],
  ])("on a rectangle, %s", async (text, exact, order) => {
    const problem = equation(text, {
      box: [
        [0, 1],
        [0, 2],
      ],
    });
    await expectOrders(problem, { backend, cells: [6, 8] }, { backend, cells: [12, 16] }, [["c", exact, order]]);
  });

  test("in a cube", async () => {
    const problem = equation(
      "c - nonlocal(exp(x - xs + 2*(ys - y) + zs - z), c)/9 = 1 - exp(x - 2*y - z)*(1 - exp(-1))*(exp(2) - 1)*(exp(1) - 1)/18",
      unitBox(3),
    );
    const error = async (cells: number) =>
      (await solve(problem, { backend, cells })).fields.c.at({ x: 0.3, y: 0.6, z: 0.1 }) - 1;
    expect(Math.log2((await error(4)) / (await error(8)))).toBeCloseTo(4, 0);
  });

  test("on a disc and on a given mesh", async () => {
    const disc = equation("c - nonlocal(distance^2, c)/5 = 1 - pi*(x^2 + y^2 + 1/2)/5", {
      disc: { center: [0, 0], radius: 1 },
    });
    await expectOrders(disc, { backend, cells: 6 }, { backend, cells: 12 }, [["c", "1", 3]]);
    const mesh = equation("c + nonlocal(x*exp(ys), c) = exp(x) + x*(exp(1) - 1)^2", {
      mesh: gridMesh(ticks(2), ticks(2)),
    });
    const fine = await expectOrders(mesh, { backend }, { backend, refine: 1 }, [["c", "exp(x)", 3]]);
    const { points, pointData, blocks } = drawing(fine);
    expect([points.length, pointData.c.length, blocks[0].nodes.length]).toEqual([50, 25, 96]);
  });

  test.each([
    ["cos(x - xs) + (x - xs)/3", 1],
    ["exp(x)*exp(-xs)/3", 1],
    ["exp(-x^2)*exp(2*x*xs)*exp(-xs^2)", 1],
    ["(1 + x)*sin(x - xs)*xs", 1],
    ["x < 0.5 ? exp(xs - x) : distance", 1],
    ["exp(x - xs - 2*distance)", 2],
    ["sin(x - xs + 2*(y - ys))", 2],
  ])("the FFT agrees with the dense matrix for %s", async (kernel, dimension) => {
    const problem = equation(`c + nonlocal(${kernel}, c) = x < 0.25 ? 1 : exp(x)`, unitBox(dimension));
    const values = async (products: string) =>
      (await solve(problem, { backend, cells: [8, 5].slice(0, dimension), method: { name: "nystrom", products } }))
        .fields.c.values;
    const [fast, dense] = [await values("fft"), await values("dense")];
    expect(Math.max(...fast.map((value, i) => Math.abs(value - dense[i])))).toBeLessThan(1e-9);
  });

  test("a grid far too fine for a matrix, with derivatives and integrals in evaluate", async () => {
    const problem = equation("c + nonlocal(cos(x - xs), c) = 1 + sin(x) + sin(1 - x)");
    const solution = await solve(problem, { backend, cells: 60_000, tolerance: 1e-12 });
    expect(distance(solution, "c", "1")).toBeLessThan(1e-12);
    expect(solution.evaluate("integral(dx(c)^2)")).toBeLessThan(1e-20);
    expectClose(solution.evaluate("at(nonlocal(x*xs, c), 0.3)"), 0.15, 1e-12);
  });

  test("exponential factors with a wide range", async () => {
    const problem = equation("c + nonlocal(exp(-2*x)*exp(xs)*(xs < x), c) = 1 + exp(-x) - exp(-2*x)", {
      box: [[0, 60]],
    });
    expect(distance(await solve(problem, { backend, cells: 120 }), "c", "1")).toBeLessThan(1e-8);
  });

  test.each<[string, string, number, object]>([
    ["exp(x - xs)/100", "1 + exp(x)*(1 - exp(-30))/70", 1e-8, { cells: 1500 }],
    ["exp(xs - x)/100", "1 + exp(-x)*(exp(30) - 1)/70", 1e-8, { cells: 1500 }],
    [
      "exp(x - xs)/100",
      "1 + exp(x)*(1 - exp(-30))/70",
      1e-6,
      { cells: 150, method: { name: "nystrom", rule: "gauss" } },
    ],
    ["exp(x - xs)*(xs < x)/100", "(100 + exp(1.01*x))/101", 1e-4, { cells: 1500 }],
  ])("the kernel %s, which grows by 13 digits, is solved at both ends", async (kernel, exact, bound, options) => {
    const solution = await solve(equation(`c = 1 + nonlocal(${kernel}, c)`, { box: [[0, 30]] }), {
      backend,
      ...options,
    });
    for (const x of [0.3, 15, 29.7]) expectClose(solution.evaluate(`at(c/(${exact}), ${x})`), 1, bound);
    expect(solution.warnings).toEqual([]);
  });

  test("the adjoint is the sensitivity to a source on the right", async () => {
    const perturbed = (size: number) =>
      equation("(2 + x)*c - x*nonlocal(exp(x - 2*xs^2), (1 + x)*c) = 1 + size*cos(3*x)", unitBox(1), {
        data: { size },
        regions: { left: "x < 0.5" },
        minimize: "integral(c^4, left) + integral(x*c)",
      });
    const options = { backend, cells: 64, tolerance: 1e-12 };
    const base = await solve(perturbed(0), options);
    const slope = base.evaluate("integral(adjoint(c)*cos(3*x))");
    const remainder = async (size: number) =>
      (await solve(perturbed(size), options)).objective - base.objective - size * slope;
    expect(Math.log2((await remainder(2e-3)) / (await remainder(1e-3)))).toBeCloseTo(2, 1);
  });
});
