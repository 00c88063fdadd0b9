// Li, Liu and Yin, "A Reconstructed Discontinuous Approximation for Distributed Elliptic Control Problems". The paper shows
// its errors in figures alone and does not describe its mesh, so the tables are those of an independent program.
import { describe, expect, test } from "vitest";
import { type Options, type Problem, type Solution, solve } from "../../ts/index.js";
import { define } from "../../ts/solution/element-functions.js";
import { contentsOf } from "../../ts/solution/solution.js";
import { assembleVector } from "../../ts/space/forms.js";
import { cellwise, first, method, second, third } from "../methods/reconstructed-dg/problems.js";
import { backends, distance, expectClose } from "../support.js";

const order = (coarse: number, fine: number) => Math.log2(coarse / fine);

/** The greatest and the least of η_K/‖error‖ over the cells. */
function ratios(solution: Solution, estimator: string, error: string): number[] {
  const estimates = solution.estimators[estimator].values;
  const { representation, model } = contentsOf(solution);
  const square = define(model.parse(`(${error})^2`, ""), new Map(representation.snapshot().definitions), "");
  const sampler = representation.meshSampler();
  const form = { part: sampler.parts.whole, path: "", terms: [square], rule: { kind: "gauss", degree: 6 } } as const;
  const all = sampler.core
    .read(assembleVector(sampler, [form], sampler.spaceOf(0)))
    .map((e, k) => estimates[k] / Math.sqrt(e));
  return [all.reduce((a, b) => Math.max(a, b)), all.reduce((a, b) => Math.min(a, b))];
}

describe.each(backends)("%s", (backend) => {
  const known = new Map<Problem, Map<string, Promise<Solution>>>([first, second, third].map((one) => [one, new Map()]));
  function solved(problem: Problem, cells: number, options: Options = { method: cellwise() }): Promise<Solution> {
    const [own, key] = [known.get(problem), JSON.stringify([cells, options])];
    if (!own.has(key)) own.set(key, solve(problem, { cells, backend, ...options }));
    return own.get(key);
  }

  test.each([1, 2, 3])("degree %i has one unknown in each cell, and is exact for its polynomials", async (degree) => {
    const solution = await solve(
      {
        domain: {
          polygon: [
            [0, 0],
            [2, 0.2],
            [1.1, 0.9],
            [1.6, 1.8],
            [-0.3, 1.2],
          ],
        },
        data: { exact: `(0.3 + x - 0.7*y)^${degree} + y^${degree}` },
        states: { w: { equation: "laplace(w) = laplace(exact)", boundary: "w = exact" } },
      },
      { cells: 12, degree, backend, method: method(), tolerance: 1e-12 },
    );
    expect(solution.unknowns).toBe(solution.estimators.state.values.length);
    expect(solution.warnings).toEqual([]);
    const { values, points } = solution.fields.w;
    const exact = (x: number, y: number) => (0.3 + x - 0.7 * y) ** degree + y ** degree;
    expect(Math.max(...values.map((w, i) => Math.abs(w - exact(points[2 * i], points[2 * i + 1]))))).toBeLessThan(
      1e-10,
    );
    expect(solution.estimators.state.total).toBeLessThan(1e-10);
  });

  test.each([
    [1, [3.565e-1, 8.563e-2, 2.052e-2], [2.055e-2, 4.924e-3, 1.181e-3]],
    [2, [2.21e-1, 1.942e-2, 1.701e-3], [1.475e-2, 1.281e-3, 1.025e-4]],
    [3, [4.52e-2, 1.78e-3, 6.538e-5], [2.845e-3, 9.713e-5, 3.354e-6]],
  ])("example 3, degree %i", async (degree, state, control) => {
    const energies: number[] = [];
    for (const [k, cells] of [8, 16, 32].entries()) {
      const solution = await solved(third, cells, { degree, method: method() });
      expectClose(distance(solution, "w", "we"), state[k], 0.03);
      expectClose(distance(solution, "u", "ue"), control[k], 0.03);
      expect(Math.abs(solution.evaluate("integral(u)"))).toBeLessThan(1e-10);
      // Σ μ/h·‖[w]‖² is (μ/h)² times the square of η₂, within a factor 2 for the diagonals.
      const jumps = 3 * degree ** 2 * cells * solution.estimators.stateJump.total;
      energies.push(Math.sqrt(solution.evaluate("integral(dx(w - we)^2 + dy(w - we)^2)") + jumps ** 2));
    }
    expect(order(energies[1], energies[2])).toBeGreaterThan(degree - 0.15);
  });

  test.each([
    [8, 3.568e-1, 2.895e-2, 4.896e-2, 3.72e-2, 4.798e-2, 2.43e-2],
    [16, 8.571e-2, 7.273e-3, 2.551e-2, 1.55e-2, 2.384e-2, 8.22e-3],
    [32, 2.054e-2, 1.785e-3, 1.295e-2, 5.82e-3, 1.192e-2, 2.75e-3],
  ])("examples 1 and 2 on %i cells", async (cells, state, adjoint, u1, recovered1, u2, recovered2) => {
    const [one, two] = [await solved(first, cells), await solved(second, cells)];
    expectClose(distance(one, "w", "we"), state, 0.03);
    expectClose(distance(one, "adjoint(w)", "pe"), adjoint, 0.03);
    expectClose(distance(one, "u", "ue"), u1, 0.03);
    expectClose(distance(one, "recovered(u)", "ue"), recovered1, 0.15);
    expectClose(distance(two, "u", "ue"), u2, 0.03);
    expectClose(distance(two, "recovered(u)", "ue"), recovered2, 0.15);
  });

  test("the recovered control has the order 3/2, and η₀ and its sharp version the order 1", async () => {
    for (const problem of [first, second]) {
      const [coarse, fine] = [await solved(problem, 32), await solved(problem, 64)];
      expect(order(distance(coarse, "recovered(u)", "ue"), distance(fine, "recovered(u)", "ue"))).toBeGreaterThan(1.4);
      for (const name of ["control", "controlSharp"])
        expect(order(coarse.estimators[name].total, fine.estimators[name].total)).toBeCloseTo(1, 1);
      expect(fine.estimators.controlSharp.total).toBeLessThan(fine.estimators.control.total);
    }
  });

  // The control's mesh has the spacing 4h² or 16h³.
  test.each([
    [
      2,
      1.8,
      [
        [8, 1],
        [16, 2],
        [32, 3],
      ],
    ],
    [
      3,
      2.7,
      [
        [8, 2],
        [16, 4],
      ],
    ],
  ])("a finer mesh of the control keeps up with degree %i", async (degree, least, meshes) => {
    const errors: number[] = [];
    for (const [cells, times] of backend === "wasm" ? meshes.slice(0, 2) : meshes)
      errors.push(distance(await solve(first, { cells, degree, backend, method: cellwise(times) }), "u", "ue"));
    for (let k = 1; k < errors.length; k++) expect(order(errors[k - 1], errors[k])).toBeGreaterThan(least);
  });

  test("the local estimators are efficient", async () => {
    const table = [
      [4, 4.231, 1.187, 3.468, 0.783],
      [16, 7.891, 1.583, 6.305, 1.384],
      [64, 11.1, 1.678, 7.896, 1.412],
      [128, 11.44, 1.684, 8.037, 1.417],
    ];
    const both = (one: Solution) => [...ratios(one, "state", "w - we"), ...ratios(one, "adjoint", "adjoint(w) - pe")];
    for (const [cells, ...expected] of backend === "wasm" ? table.slice(0, 3) : table)
      for (const [k, ratio] of both(await solved(first, cells)).entries()) expectClose(ratio, expected[k], 0.05);
    const [one, two] = [both(await solved(first, 16)), both(await solved(second, 16))];
    for (const k of one.keys()) expectClose(two[k], one[k], 0.005);
  });

  test.each([1, 2, 3])("a full, varying diffusion on a pentagon gives degree %i its order", async (degree) => {
    // The adjoint vanishes on each side.
    const problem = {
      domain: {
        polygon: [
          [0, 0],
          [1, 0],
          [1, 0.6],
          [0.6, 1],
          [0, 1],
        ],
      },
      data: {
        A: [
          ["20 + 5*x", "5 + x*y"],
          ["5 + x*y", "10 + 3*sin(2*y)"],
        ],
        pe: "x*(1 - x)*y*(1 - y)*(1.6 - x - y)",
        we: "exp(x)*cos(3*y)",
      },
      states: { w: { equation: "-div(A*grad(w)) = u + 10*pe - div(A*grad(we))", boundary: "w = we" } },
      controls: { u: {} },
      minimize: "integral((w - we - div(A*grad(pe)))^2 + 0.1*u^2)/2",
    };
    const [coarse, fine] = [
      await solve(problem, { cells: 16, degree, backend, method: method() }),
      await solve(problem, { cells: 32, degree, backend, method: method() }),
    ];
    for (const [computed, exact] of [
      ["w", "we"],
      ["adjoint(w)", "pe"],
      ["u", "-10*pe"],
    ])
      expect(order(distance(coarse, computed, exact), distance(fine, computed, exact))).toBeGreaterThan(degree + 0.8);
  });

  test.each(["newton", "projected-gradient"])(
    "%s needs no step for example 2, nor more iterations on finer meshes",
    async (optimizer) => {
      const options = optimizer === "newton" ? undefined : { method: cellwise(0, { optimizer }) };
      const counts: number[] = [];
      for (const cells of [8, 16, 32, 64]) counts.push((await solved(second, cells, options)).iterations);
      expect(Math.max(...counts) / Math.min(...counts), `${counts}`).toBeLessThan(1.3);
    },
  );

  test.each([
    [first, cellwise, 1, 6],
    [second, cellwise, 0.15, 130],
    [third, (_: number, settings: object) => method(settings), 1, 6],
  ])("the paper's iteration reaches the same solution, case %#", async (problem, kind, step, most) => {
    const options = { cells: 8, backend, tolerance: 1e-11 };
    const paper = await solve(problem, { ...options, method: kind(0, { optimizer: "projected-gradient", step }) });
    const newton = await solve(problem, { ...options, method: kind(0, {}) });
    expect(paper.iterations).toBeLessThanOrEqual(most);
    for (const functional of ["integral(x*u)", "integral(u^2)", "integral(w^2)"])
      expectClose(paper.evaluate(functional), newton.evaluate(functional), 1e-9);
  });
});
