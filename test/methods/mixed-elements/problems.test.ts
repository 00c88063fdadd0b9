// Problems unlike the paper's, against closed forms and continuous elements.
import { describe, expect, test } from "vitest";
import { type Options, type Problem, type Solution, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution, toCsv, toVtu } from "../../../ts/io/index.js";
import { plotField } from "../../../ts/plot/index.js";
import { backends, distance, expectClose, expectTaylor, gridMesh, square, ticks, unitBox } from "../../support.js";

const named = (settings = {}) => ({ name: "mixed-elements", ...settings }) as Options["method"];
const steps = ({ history }: Solution) => history.reduce((sum, step) => sum + step.linearIterations, 0);

/** A graded mesh whose triangles start at any corner and turn either way. */
function shuffled(cells: number) {
  const mesh = gridMesh(ticks(cells, 1.5), ticks(cells, 1.2));
  const turned = (_: number, k: number) => {
    const cell = Math.floor(k / 3);
    return mesh.cells[3 * cell + ((cell + (cell % 5 < 2 ? 2 : 1) * k) % 3)];
  };
  return { mesh: { ...mesh, cells: mesh.cells.map(turned) } };
}

/** Every kind of term and condition that the method takes. */
const general: Problem = {
  domain: unitBox(2),
  regions: { left: "x < 0.5", top: "y > 0.5" },
  data: { K: "[[2 + x, 0.5], [0.5, 1 + y^2]]", change: 0 },
  states: {
    T: {
      equation: "3*div(K*grad(T) + [y, x*y]) + (1 + x)*a - 2*b + 4 = 3*(1 + y)*T + change",
      boundary: { xmin: "T = 1 + y^2", xmax: "flux(T) + 2*T = y", rest: "flux(T) = x" },
    },
  },
  controls: { a: { on: "left" }, b: {} },
  maximize:
    "7 - integral((T - 2)^2, top) - integral((1 + x)*(dx(T) - y)^2 + 0.1*(a - x)^2 + (0.05 + 0.1*y)*b^2 + b - dy(T))",
};

describe.each(backends)("%s", (backend) => {
  const run = (problem: Problem, options: Options) => solve(problem, { backend, method: named(), ...options });

  test("variable coefficients, flux conditions and controls on regions agree with continuous elements", async () => {
    // The corners between the conditions limit the order of both.
    const reference = await solve(general, { backend, cells: 32, degree: 2 });
    const functionals = ["integral(a*y)", "integral(b^2)", "integral(x*adjoint(T))", "integral(dx(T)^2)"];
    const more = ["integral(dy(adjoint(T)))", "integral(dx(b))", "integral(flux(T), xmax)", "integral(T, ymax)"];
    for (const [degree, cells, accuracy] of [
      [0, 24, 1e-2],
      [1, 16, 2e-3],
      [2, 12, 2e-3],
    ]) {
      const solution = await run(general, { degree, cells });
      expectClose(solution.objective, reference.objective, accuracy / 10);
      for (const text of [...functionals, ...more])
        expectClose(solution.evaluate(text), reference.evaluate(text), accuracy);
      expect(solution.fields.a.at({ x: 0.7, y: 0.3 })).toBe(0);
    }
  });

  test.each([0, 1, 2])("all solvers find the same solution of degree %i", async (degree) => {
    const options = { degree, cells: 4, tolerance: 1e-10 };
    const { values } = (await run(general, options)).fields.b;
    for (const settings of [
      { solver: "direct" },
      { optimizer: "barzilai-borwein" },
      { solver: "saddle" },
      { solver: "saddle", form: "mixed" },
    ]) {
      const other = (await run(general, { ...options, method: named(settings) })).fields.b.values;
      expect(Math.max(...other.map((x, i) => Math.abs(x - values[i])))).toBeLessThan(1e-7);
    }
  });

  test("the adjoint is the sensitivity to a source", () => {
    const problem = square(1e-3, {});
    const states = { w: { equation: "2*u = change - 2*laplace(w)", boundary: "w = x" } };
    return expectTaylor({ ...problem, states }, { backend, cells: 4, degree: 1, method: named() }, "w", "x^3 + y");
  });

  test.each([0, 1, 2])("a state of degree %i + 1 has its exact flux on a shuffled mesh", async (degree) => {
    const solution = await run(
      {
        domain: shuffled(5),
        data: { exact: `(1 + x - 2*y)^${degree + 1}` },
        states: { w: { equation: `laplace(w) = ${["0", "10", "30*(1 + x - 2*y)"][degree]}`, boundary: "w = exact" } },
      },
      { degree, tolerance: 1e-12 },
    );
    expect(distance(solution, "dy(w)", "dy(exact)")).toBeLessThan(1e-10);
    expect(distance(solution, "laplace(w)", "laplace(exact)")).toBeLessThan(1e-9);
    if (degree !== 1) expect(distance(solution, "recovered(w)", "exact")).toBeLessThan(1e-10);
  });

  test("a mixed derivative may be spelt out", async () => {
    const states = { w: { equation: "dx(dx(w)) + dx(dy(w)) + 2*dy(dy(w)) = 5", boundary: "w = x^2 + 3*x*y" } };
    const solution = await run({ domain: unitBox(2), states }, { degree: 2, cells: 3 });
    expect(distance(solution, "w", "x^2 + 3*x*y")).toBeLessThan(1e-10);
  });

  test("the flow through layers is exact, and balances the source in any region", async () => {
    const layers = (source: string): Problem => ({
      domain: unitBox(2),
      regions: { steel: "x < 0.25" },
      data: { k: { byRegion: { steel: 1e4, rest: 0.5 } } },
      states: {
        T: { equation: `-div(k*grad(T)) = ${source}`, boundary: { xmin: "T = 0", xmax: "T = 3", rest: "dn(T) = 0" } },
      },
    });
    const flow = 3 / (0.25 / 1e4 + 0.75 / 0.5);
    const plain = await run(layers("0"), { cells: 16 });
    for (const side of ["xmin", "xmax"]) expectClose(plain.evaluate(`abs(integral(flux(T), ${side}))`), flow, 1e-7);
    const heated = await run(layers("x*y"), { cells: 16 });
    expectClose(heated.evaluate("integral(flux(T), boundary)"), -0.25, 1e-6);
    expectClose(heated.evaluate("integral(div(k*grad(T)), steel)"), -1 / 64, 1e-6);
  });

  test("units and offsets change nothing", async () => {
    const scaled = (L: number, k: number, unit: number, x0: number): Problem => ({
      domain: { box: [0, 1].map(() => [x0, x0 + L]) },
      data: { target: `${unit}*(300 + sin(3*(x - ${x0})/${L})*(y - ${x0})/${L})` },
      states: { T: { equation: `-${k}*laplace(T) = q`, boundary: `T = 300*${unit}` } },
      controls: { q: {} },
      minimize: `integral((T - target)^2 + 0.01*${L}^2*dot(grad(T), grad(T)) + 1e-4*(q*${L}^2/${k})^2)/(${L}*${unit})^2`,
    });
    for (const degree of [0, 2]) {
      const { objective } = await run(scaled(1, 1, 1, 0), { degree, cells: 12 });
      for (const problem of [scaled(1e-6, 1e9, 1e-8, 0), scaled(1e4, 1e-9, 1e7, 1e7)])
        expectClose((await run(problem, { degree, cells: 12 })).objective, objective, 1e-7);
    }
  });

  test.each([1e4, 1e-3, 1e-7, 1e-12])("the iterations stay few at a control cost of %d", async (cost) => {
    const mode = "sin(pi*x)*sin(pi*y)";
    const eigenvalue = 2 * Math.PI ** 2;
    for (const [tracked, weight] of [
      ["(w - mode)^2", 1],
      ["dot(grad(w - mode), grad(w - mode))", eigenvalue],
    ] as const) {
      const problem = { ...square(cost, {}), data: { mode }, minimize: `integral(${tracked} + ${cost}*u^2)` };
      const solution = await run(problem, { cells: 32 });
      const amplitude = (weight * eigenvalue) / (weight + cost * eigenvalue ** 2);
      expect(distance(solution, `recovered(u)/${amplitude}`, "mode")).toBeLessThan(0.02);
      expect(steps(solution)).toBeLessThan(30);
    }
  });

  test.each([0, 2])(
    "the iterations stay few on stretched cells and under anisotropy, for degree %i",
    async (degree) => {
      const states = { w: { equation: "-dx(dx(w)) - 1e-3*dy(dy(w)) = u", boundary: "w = 0" } };
      expect(steps(await run(square(1e-3, {}), { degree, cells: [96, 4] }))).toBeLessThan(30);
      expect(steps(await run({ ...square(1e-3, {}), states }, { degree, cells: 20 }))).toBeLessThan(30);
    },
  );

  test.each([{}, { optimizer: "barzilai-borwein" }])(
    "a target that needs no control is met, with %o",
    async (settings) => {
      for (const target of ["0", "1 + x"]) {
        const states = { w: { equation: "-laplace(w) = u", boundary: "w = target" } };
        const problem = { ...square(1e-2, {}), data: { target, cost: 1e-2 }, states };
        const solution = await run(problem, { cells: 12, degree: 1, method: named(settings) });
        expect(distance(solution, "u", "0")).toBeLessThan(1e-8);
        expect(solution.warnings).toEqual([]);
      }
    },
  );

  test("a domain with a re-entrant corner and a hole agrees with continuous elements", async () => {
    const corners = (...xy: number[]) => xy.flatMap((x, k) => (k % 2 ? [] : [[x, xy[k + 1]]]));
    const domain = {
      polygon: corners(0, 0, 2, 0, 2, 1, 1, 1, 1, 2, 0, 2),
      holes: [corners(0.3, 0.3, 0.6, 0.3, 0.5, 0.7)],
    };
    const problem = { ...square(1e-3, {}), domain, data: { target: "x + y", cost: 1e-3 } } as Problem;
    const { objective } = await solve(problem, { backend, cells: 48, degree: 2 });
    expectClose((await run(problem, { cells: 24, degree: 1 })).objective, objective, 5e-3);
  });

  test.each([{}, { optimizer: "barzilai-borwein" }])(
    "a start from another mesh is taken up, with %o",
    async (settings) => {
      const problem = square(1e-3, {});
      const options = { cells: 24, method: named(settings), tolerance: 1e-4 };
      const start = await solve(problem, { backend, cells: 40 });
      const [cold, warm] = [await run(problem, options), await run(problem, { ...options, start })];
      expectClose(warm.objective, cold.objective, 1e-5);
      expect(warm.history[0].residual).toBeLessThan(0.2 * cold.history[0].residual);
    },
  );

  test("a solution is saved with its fluxes, exported and drawn", async () => {
    const solution = await run(general, { cells: 4, degree: 2 });
    const loaded = await loadSolution(encodeSolution(solution), { backend });
    for (const text of ["integral(dx(T)^2)", "integral(recovered(a)*dy(adjoint(T)))", "integral(flux(T), xmin)"])
      expect(loaded.evaluate(text)).toBe(solution.evaluate(text));
    expect(toVtu(loaded, { fields: ["recovered(flux)"] })).toContain('NumberOfComponents="3"');
    expect(toCsv(loaded)).toContain("adjoint(T)");
    for (const name of ["a", "recovered(T)", "recovered(flux)"])
      expect(plotField(loaded, name).svg).not.toContain("NaN");
  });
});
