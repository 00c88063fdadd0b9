import { describe, expect, test } from "vitest";
import { type Options, type Problem, type Solution, solve } from "../../../ts/index.js";
import { toCsv, toVtu } from "../../../ts/io/index.js";
import { plotField } from "../../../ts/plot/index.js";
import { backends, distance, expectClose, expectOrders, expectProblemError, unitBox } from "../../support.js";
import { type Design, manufactured } from "./manufactured.js";

const tracking = (state = {}, minimize = "integral((T - 1)^2 + 1e-4*u^2)", more = {}): Problem => ({
  domain: unitBox(2),
  states: { T: { equation: "-laplace(T) = u", boundary: "T = 0", upper: 0.1, ...state } },
  controls: { u: {} },
  minimize,
  ...more,
});
const named = (settings: object) => ({ method: { name: "interior-penalty", ...settings } as const });
const largestGap = (a: Float64Array, b: Float64Array, map = (x: number) => x) =>
  a.reduce((most, value, i) => Math.max(most, Math.abs(value - map(b[i]))), 0);

describe.each(backends)("%s", (backend) => {
  const on = (cells: Options["cells"], more: Options = {}): Options => ({
    backend,
    method: "interior-penalty",
    cells,
    ...more,
  });

  const designs: [string, Design, number[]][] = [
    [
      "given values",
      {
        axes: [
          [1, "DD"],
          [1.5, "DD"],
        ],
      },
      [16, 19],
    ],
    [
      "fluxes alone",
      {
        axes: [
          [1, "NN"],
          [1.5, "NN"],
        ],
      },
      [16, 19],
    ],
    [
      "both, with anisotropy and reaction",
      {
        axes: [
          [1, "DN"],
          [1.5, "ND"],
        ],
        diffusion: [2, 0.5],
        reaction: 3,
      },
      [15, 24],
    ],
    [
      "a brick",
      {
        axes: [
          [1, "DN"],
          [1.5, "NN"],
          [0.7, "DD"],
        ],
        reaction: 1,
      },
      [7, 8, 6],
    ],
  ];

  test.each(designs)("orders on a box with unequal cells and a curved bound: %s", async (_, design, cells) => {
    const fine = await expectOrders(manufactured(design), on(cells), on(cells, { refine: 1 }), [
      ["T", "exact", 1.9],
      ["dx(T)", "0.7*exact", 1.9],
      ["dy(T)", "-0.5*exact", 1.9],
      ["adjoint(T)", "p", 1.5],
      ["u", "best", 1.5],
      ["recovered(uProjection)", "best", 1.5],
      ["recovered(uCellwise)", "best", 1],
    ]);
    expectClose(fine.objective, fine.evaluate("integral((exact - target)^2 + 0.01*(best - x)^2)/2"), 1e-3);
  });

  test.each(designs)("the two iterations give one solution, with any penalty: %s", async (_, design, cells) => {
    const [dual, primal, usual] = await Promise.all(
      [{ penalty: 2.5 }, { penalty: 2.5, iteration: "primal" }, {}].map((settings) =>
        solve(manufactured(design), on(cells, named(settings))),
      ),
    );
    expect(largestGap(dual.fields.T.values, primal.fields.T.values)).toBeLessThan(1e-7);
    expect(largestGap(dual.fields.u.values, primal.fields.u.values)).toBeLessThan(1e-5);
    expect(largestGap(dual.fields.T.values, usual.fields.T.values)).toBeGreaterThan(1e-5);
  });

  test.each([
    [
      "a source that jumps",
      tracking(
        { equation: "-laplace(T) = u + (x < 0.5 && y < 0.75 ? 30 : 0)", upper: 0.5 },
        "integral((T - 0.3)^2 + 0.1*u^2)",
      ),
    ],
    [
      "values that jump at corners",
      tracking(
        { boundary: { xmin: "T = 1", rest: "T = 0" }, upper: undefined, lower: "0.3 - 8*((x - 0.6)^2 + (y - 0.5)^2)" },
        "integral(T^2 + 0.01*u^2)",
      ),
    ],
    [
      "fluxes that jump, and disagree with the values",
      tracking(
        { boundary: { xmin: "flux(T) = 2", ymin: "flux(T) = x < 0.5 ? 1 : -1", rest: "T = 0" }, upper: 0.4 },
        "integral((T - 1)^2 + 0.01*u^2)",
      ),
    ],
    [
      "two bounds, and a cost on the boundary",
      tracking(
        { equation: "T - laplace(T) = u", boundary: "flux(T) = x", lower: -0.1, upper: 0.2 },
        "integral((T - cos(5*x*y))^2 + 1e-3*u^2) + integral(T, xmax)/100",
      ),
    ],
  ])("it agrees with finite elements for %s", async (_, problem) => {
    const [own, other] = [await solve(problem, on(48)), await solve(problem, { backend, cells: 16, degree: 2 })];
    expect(own.numbers.activeVertices).toBeGreaterThan(0);
    expectClose(own.objective, other.objective, 0.01);
    // Each lets the state pass a curved bound between its own points, by up to 16·h²/4.
    for (const point of [
      { x: 0.3, y: 0.3 },
      { x: 0.8, y: 0.6 },
    ])
      expect(Math.abs(own.fields.T.at(point) - other.fields.T.at(point))).toBeLessThan(4e-3);
  });

  test("a state that the elements hold is simulated exactly, with its adjoint", async () => {
    const solution = await solve(
      {
        domain: {
          box: [
            [-1, 1],
            [2, 3],
          ],
        },
        data: { exact: "(x^2 - x)*(y^2 + 1)" },
        states: {
          T: { equation: "laplace(T - exact) = 0", boundary: { "xmin, xmax": "T = exact", rest: "dn(T) = dn(exact)" } },
        },
        minimize: "integral(T)",
      },
      on([3, 2]),
    );
    expect(distance(solution, "T", "exact")).toBeLessThan(1e-11);
    expect(distance(solution, "adjoint(T)", "(x^2 - 1)/2")).toBeLessThan(1e-12);
  });

  test("units, offsets, signs and spellings change nothing", async () => {
    const plain = await solve(tracking(), on(12));
    // θ = 300 − 50·T, in a box of 2 mm, with u = 4e-6·(q + 7)/100.
    const other = await solve(
      {
        domain: {
          box: [
            [5, 5.002],
            [0, 0.002],
          ],
        },
        data: { edge: () => 300 },
        states: { theta: { equation: "div(2*grad(theta)) - q = 7", boundary: "2*theta = 2*edge" } },
        controls: { q: {} },
        constraints: [{ holds: "-3*theta <= -885", name: "floor" }],
        maximize: "-integral((theta^2 - 500*theta + 62500)/2500 + 1.6e-19*(q + 7)^2)/4e-6",
      },
      on(12),
    );
    expectClose(other.objective, -plain.objective, 1e-9);
    expect(largestGap(other.fields.theta.values, plain.fields.T.values, (T) => 300 - 50 * T)).toBeLessThan(1e-7);
    expect(largestGap(plain.fields.u.values, other.fields.q.values, (q) => 4e-8 * (q + 7))).toBeLessThan(1e-5);
    // A right side that grows by 150 raises the bound on T by 1.
    const peak = Math.max(...plain.multipliers.T.upper.values.map(Math.abs));
    expect(
      largestGap(plain.multipliers.T.upper.values, other.multipliers.floor.values, (m) => 150 * 4e-6 * m),
    ).toBeLessThan(1e-5 * peak);
  });

  test("the multipliers and the adjoint are the sensitivities of the objective", async () => {
    const moved = (low: number, high: number, source: number) =>
      solve(
        tracking(
          {
            equation: `-laplace(T) = u + ${source}*x`,
            boundary: { xmin: "dn(T) = 0", rest: "T = 0" },
            lower: -0.2 + low,
            upper: undefined,
          },
          "integral((T - cos(2*pi*x))^2 + 1e-4*u^2)",
          { regions: { left: "x < 0.5" }, constraints: [{ holds: `T <= ${0.2 + high}`, on: "left", name: "cap" }] },
        ),
        on(32),
      );
    const base = await moved(0, 0, 0);
    const slope = async (...direction: [number, number, number]) => {
      const [before, after] = await Promise.all(
        [-1e-3, 1e-3].map((t) => moved(...(direction.map((d) => t * d) as typeof direction))),
      );
      return (after.objective - before.objective) / 2e-3;
    };
    // The trapezoidal rule on the nodes is exact for these multilinear densities.
    const total = ({ values, points }: Solution["fields"][string]) =>
      values.reduce(
        (sum, value, i) => sum + value / 64 ** 2 / [0, 1].reduce((n, a) => n * (points[2 * i + a] % 1 ? 1 : 2), 1),
        0,
      );
    expectClose(total(base.multipliers.T.lower), await slope(1, 0, 0), 0.01);
    expectClose(total(base.multipliers.cap), await slope(0, 1, 0), 0.01);
    expectClose(base.evaluate("integral(adjoint(T)*x)"), await slope(0, 0, 1), 0.01);
    expect(base.fields.T.at({ x: 0.85, y: 0.5 })).toBeGreaterThan(0.22);
  });

  test("a state that is at its bound everywhere, with or without a multiplier", async () => {
    for (const target of [1, 0.1]) {
      const solution = await solve(
        tracking({ boundary: "dn(T) = 0" }, `integral((T - ${target})^2 + 1e-3*u^2)`),
        on(20),
      );
      expect(solution.fields.T.at({ x: 0, y: 0.35 })).toBeCloseTo(0.1, 12);
      expect(solution.multipliers.T.upper.at({ x: 0, y: 0.37 })).toBeCloseTo(2 * (0.1 - target), 3);
    }
  });

  test("the steps and their linear iterations hardly grow with the mesh, though most of it is in contact", async () => {
    for (const cells of [31, 96]) {
      const { history, iterations, recovered, evaluate } = await solve(
        tracking({}, "integral((T - 1)^2 + 1e-6*u^2)"),
        on(cells),
      );
      expect(evaluate("integral(recovered(contact))")).toBeGreaterThan(0.5);
      expect(recovered.contact.at({ x: 0.5, y: 0.5 })).toBe(1);
      expect(iterations).toBeLessThanOrEqual(8);
      expect(Math.max(...history.map(({ linearIterations }) => linearIterations))).toBeLessThan(40);
    }
  });

  test("any start leads to the same solution, and its own does so at once", async () => {
    const first = await solve(tracking(), on(24));
    const starts = [first, await solve(tracking(), on(9)), await solve(tracking(), { backend, cells: 8 })];
    for (const start of [...starts, undefined]) {
      const again = await solve(tracking(), on(24, { start, ...named({ nested: false }) }));
      expect(largestGap(again.fields.T.values, first.fields.T.values)).toBeLessThan(1e-9);
      expect(again.iterations === 1).toBe(start === first);
    }
  });

  test("a state that bulges between the vertices gets a warning", async () => {
    const [coarse, fine] = [
      await solve(tracking({}, "integral((T - 1)^2 + 1e-9*u^2)"), on(8)),
      await solve(tracking(), on(32)),
    ];
    expect(coarse.numbers.overshoot).toBeCloseTo(Math.max(...coarse.fields.T.values) - 0.1, 12);
    expect([coarse.warnings, fine.warnings]).toEqual([[expect.stringMatching(/T passes one by/)], []]);
  });

  test("flat cells keep their digits under an offset, or are refused", async () => {
    const strip = (width: number) =>
      tracking(
        { boundary: { "xmin, xmax": "T = 300 + x", rest: "dn(T) = 0" }, upper: 400 },
        "integral((T - 300 - x)^2 + u^2)",
        {
          domain: {
            box: [
              [0, 1],
              [0, width],
            ],
          },
        },
      );
    expect(distance(await solve(strip(0.01), on([32, 32])), "T", "300 + x")).toBeLessThan(1e-8);
    await expectProblemError(strip(1e-4), on([32, 32]), "options.cells", /Rounding changes the state/);
  });

  test("a coarse start enters on a coarse level", async () => {
    const { history, iterations } = await solve(tracking(), on(64, { start: await solve(tracking(), on(8)) }));
    expect([history[0].unknowns, history[0].residual < 1e-8, iterations <= 8]).toEqual([15 ** 2, true, true]);
  });

  test("the recoveries and the contact set are exported and drawn", async () => {
    const solution = await solve(tracking(), on(4));
    const fields = ["recovered(uCellwise)", "recovered(contact)", "multiplier(T.upper)"];
    expect(toCsv(solution, { fields }).trim().split("\n")).toHaveLength(82);
    expect(toVtu(solution, { fields })).toContain("recovered(contact)");
    expect(plotField(solution, "recovered(contact)").svg).toContain("<svg");
  });
});
