// Peralta, "Error Estimates for Mixed and Hybrid FEM for Elliptic Optimal Control Problems with Penalizations". Figures
// with seven digits are the author's, and shorter ones come from an independent program. The finest meshes are in bench/.
import { describe, expect, test } from "vitest";
import * as paper from "../../bench/methods/mixed-elements-example.js";
import { type Options, type Problem, type Solution, solve } from "../../ts/index.js";
import { backends, distance, expectClose } from "../support.js";

const { between, e, figure1, GAMMA, HYBRID, MIXED, published, table2 } = paper;
const example = paper.example as Problem;

const expectAll = (found: number[], expected: number[], relative: number) => {
  for (const [k, value] of expected.entries()) expectClose(found[k], value, relative);
};

const apart = (solution: Solution, a: string, b: string) =>
  solution.evaluate(`sqrt(integral(dot(${a} - (${b}), ${a} - (${b}))))`);

/** On a convex polygon, with a desired flux that is no gradient. */
const trapezoid = (alpha: number, beta: number): Problem => ({
  domain: {
    polygon: [
      [0, 0],
      [2, 0],
      [1, 1],
      [0, 1],
    ],
  },
  data: {
    bubble: "x*y*(1 - y)*(2 - x - y)",
    W: "bubble*cos(x + y)",
    U: "bubble*exp(x)",
    // Without a target for the state, that of the flux must balance the adjoint.
    sd: `grad(U) + [sin(2*y), x^2] + ${alpha ? "[x*y, 0]" : `-grad(W)/${beta}`}`,
    ud: alpha ? `U + (laplace(W) - ${beta}*div(grad(U) - sd))/${alpha}` : 0,
  },
  states: { u: { equation: "-laplace(u) = -laplace(U) + W/0.1 + q", boundary: "u = 0" } },
  controls: { q: {} },
  minimize: `integral(${alpha}*(u - ud)^2 + ${beta}*dot(grad(u) - sd, grad(u) - sd) + 0.1*q^2)/2`,
});

describe.each(backends)("%s", (backend) => {
  const run = (options: object, problem = example) => solve(problem, { backend, ...options } as Options);

  test("Table 1: the sizes of the system, and of that in the flux", async () => {
    const counts = async (level: number) => {
      const { triangles, interiorEdges, stateUnknowns, fluxUnknowns } = (await run(published(level, {}))).numbers;
      return [triangles, interiorEdges, stateUnknowns, fluxUnknowns];
    };
    expect(await counts(2)).toEqual([32, 40, 168, 96]);
    expect(await counts(6)).toEqual([8192, 12_160, 44_928, 24_576]);
    expect((await run(published(2, { ...HYBRID, solver: "flux" }))).unknowns).toBe(2 * 96);
  });

  test.each([0, 1, 2])("the mixed and the hybrid form agree on an unstructured mesh, for degree %i", async (degree) => {
    const [mixed, hybrid] = await Promise.all(
      [{ form: "mixed", solver: "saddle" }, {}].map((settings) =>
        run({ cells: 7, degree, tolerance: 1e-11, method: { name: "mixed-elements", ...settings } }, trapezoid(1, 2)),
      ),
    );
    expect(mixed.numbers.fluxUnknowns).toBeLessThan(hybrid.numbers.fluxUnknowns);
    for (const of of [
      (s: Solution) => s.fields.u,
      (s: Solution) => s.adjoints.u,
      (s: Solution) => s.recovered.flux,
      (s: Solution) => s.recovered.adjointFlux,
    ])
      expect(Math.max(...of(mixed).values.map((x, i) => Math.abs(x - of(hybrid).values[i])))).toBeLessThan(1e-9);
  });

  test.each([
    [2, [2.460832, 1.350946, 1.448273e-1, 1.46705], [7.759187e-1]],
    [4, [2.096517e-1, 1.027105e-1, 1.123293e-2, 1.195582e-1], [6.100684e-1, 4.0842e-3, 4.587e-4, 4.1534e-4, 4.1206e-4]],
    [
      6,
      [1.325817e-2, 6.498068e-3, 7.148767e-4, 7.596653e-3],
      [1.629187e-1, 2.6947e-4, 3.0322e-5, 2.6658e-5, 2.7322e-5],
    ],
  ])("Figure 1 and Table 2, at level %i", async (level, errors, distances) => {
    const [hybrid, mixed] = [await run(published(level, HYBRID)), await run(published(level, MIXED))];
    expectAll(figure1(hybrid), errors, 0.02);
    expectAll(table2(hybrid, mixed), distances, 0.02);
    expectClose(table2(hybrid, mixed)[0], distances[0], 0.002);
  });

  test.each([
    [4, [3.613e-1, 1.528e-2]],
    [6, [2.377e-2, 9.985e-4]],
  ])("Figure 3: linear elements with interpolated data, at level %i", async (level, errors) => {
    const n = 2 ** level;
    // The interpolant of e, and its gradient.
    const linear = ({ x, y }: { x: number; y: number }) => {
      const [i, j] = [Math.floor(n * x), Math.floor(n * y)];
      const [s, t, at] = [n * x - i, n * y - j, (a: number, b: number) => e((i + a) / n, (j + b) / n)];
      const [dx, dy] = s > t ? [at(1, 0) - at(0, 0), at(1, 1) - at(1, 0)] : [at(1, 1) - at(0, 1), at(0, 1) - at(0, 0)];
      return [at(0, 0) + s * dx + t * dy, n * dx, n * dy];
    };
    const [value, sx, sy] = [0, 1, 2].map((k) => (point: { x: number; y: number }) => linear(point)[k]);
    const data = { ...example.data, e: value, sx, sy, sd: "[sx, sy]" };
    const baseline = await run({ cells: n, method: { name: "finite-elements", control: "variational" } }, {
      ...example,
      data,
    } as Problem);
    expectAll([distance(baseline, "q", "-e/cost"), distance(baseline, "u", "e")], errors, 0.01);
  });

  test.each([
    [0, [1.29e-1, 1.006, 3.924e-1], [6.522e-2, 5.035e-1, 1.004e-1]],
    [1, [1.951e-2, 1.125e-1], [4.952e-3, 2.814e-2]],
    [2, [2.165e-3, 9.836e-3, 6.263e-3], [2.747e-4, 1.228e-3, 4.008e-4]],
  ])("the true errors of state, flux and post-processed control, for degree %i", async (degree, coarse, fine) => {
    const errors = async (cells: number) => {
      const solution = await run({ cells, degree, method: "mixed-elements" });
      expect("q" in solution.recovered).toBe(degree !== 1);
      const control = degree === 1 ? [] : [distance(solution, "recovered(q)", "-e/cost")];
      return [distance(solution, "u", "e"), apart(solution, "grad(u)", "sd"), ...control];
    };
    const [before, after] = [await errors(8), await errors(16)];
    expectAll([...before, ...after], [...coarse, ...fine], 0.02);
    if (degree === 2) expect(Math.log2(before[2] / after[2])).toBeGreaterThan(3.9);
  });

  test("the error of the penalty is linear in it", async () => {
    const distances = async (settings: object) => {
      const control = async (penalty: number) =>
        (await run({ ...published(4, { ...settings, penalty }), tolerance: 1e-12 })).fields.q.values;
      const [exact, ...penalised] = await Promise.all([0, 1e-2, 1e-4, 1e-6, 1e-8].map(control));
      return penalised.map((values) => between(values, exact));
    };
    expectAll(await distances(HYBRID), [1.139, 1.38e-2, 1.383e-4, 1.383e-6], 0.02);
    const [, first, second, third] = await distances(MIXED);
    expectAll([first / second, second / third], [100, 100], 0.01);
  });

  test.each([HYBRID, MIXED])("the system in the flux gives the condensed solution, for %o", async (settings) => {
    const [reduced, condensed] = await Promise.all(
      ["flux", "multigrid"].map((solver) => run({ ...published(3, { ...settings, solver }), tolerance: 1e-11 })),
    );
    expect(Math.max(...table2(reduced, condensed))).toBeLessThan(1e-9);
  });

  test.each([
    [1, 2],
    [0, 2],
    [1, 0],
  ])("the orders of flux tracking on a polygon, for α = %i and β = %i", async (alpha, beta) => {
    const errors = async (refine: number) => {
      const solution = await run({ cells: 24, refine, method: "mixed-elements" }, trapezoid(alpha, beta));
      return [
        distance(solution, "recovered(q)", "-W/0.1"),
        apart(solution, "grad(u)", "grad(U)"),
        apart(solution, "recovered(adjointFlux)", `grad(W) - ${beta}*(grad(U) - sd)`),
      ];
    };
    const [before, after] = [await errors(0), await errors(1)];
    for (const [k, order] of [1.9, 0.95, 0.95].entries())
      expect(Math.log2(before[k] / after[k])).toBeGreaterThan(order);
  });

  test.each([0, 2])("the modified system, solved once, keeps the orders of degree %i", async (degree) => {
    const errors = async (cells: number) => {
      const solution = await run({ cells, degree, method: { name: "mixed-elements", modified: "once" } });
      const pairs = { q: "-e/cost", "recovered(u)": "e", "recovered(adjoint(u))": "e" };
      return Object.entries(pairs).map(([found, exact]) => distance(solution, found, exact));
    };
    const [before, after] = [await errors(8), await errors(16)];
    for (const k of before.keys()) expect(Math.log2(before[k] / after[k])).toBeGreaterThan(degree + 1.9);
  });

  test.each([3, 4, 5, 6])("Barzilai and Borwein's method takes few steps, at level %i", async (level) => {
    const solution = await run({ ...published(level, { ...HYBRID, optimizer: "barzilai-borwein" }), tolerance: 1e-9 });
    expect(solution.iterations).toBeLessThanOrEqual(15);
    expect(distance(solution, `${GAMMA}*q`, "-recovered(adjoint(u))")).toBeLessThan(1e-9);
  });
});
