import { expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { openCore } from "../../ts/core/core.js";
import { encodeSolution, loadSolution, toVtu } from "../../ts/io/index.js";
import { ONE } from "../../ts/language/algebra.js";
import { Monitor } from "../../ts/optimize/monitor.js";
import { plotField } from "../../ts/plot/index.js";
import { meshOf, stageOf } from "../../ts/plot/stage.js";
import { subjectOf } from "../../ts/plot/subject.js";
import { solutionOf } from "../../ts/solve.js";
import { assembleVector } from "../../ts/space/forms.js";
import { createGrid } from "../../ts/space/grid.js";
import { loadModel } from "../../ts/space/load.js";
import { Sampler } from "../../ts/space/sampler.js";
import { present } from "../../ts/system/result.js";
import { backends, unitBox } from "../support.js";

/** A solution on the unit box whose state is xᵈᵉᵍʳᵉᵉ, and 1 more in the right half. */
async function stepped(backend: (typeof backends)[number], dimension: number, degree: number) {
  const core = openCore(await loadBuild(backend));
  try {
    const problem = {
      domain: unitBox(dimension),
      regions: { right: "x > 0.5" },
      data: { step: { byRegion: { right: 1, rest: 0 } } },
      states: { w: { equation: "laplace(w) = 0", boundary: "w = 0" } },
    };
    const { model } = await loadModel(core, problem);
    const grid = createGrid(core, problem.domain, undefined, { cells: 2 }, { degree: 1, bytesPerNode: 1 });
    const sampler = new Sampler(core, model, grid, degree > 1 ? 2 : 1);
    const [w, part] = [model.states[0].variables[0], sampler.parts.whole];
    const [values] = sampler.sample(part, { kind: "nodes", degree }, [model.parse(`x^${degree} + step`, "")], "");
    sampler.fields.set(w, values);
    sampler.discontinuous.set(w, degree);
    const total = core.dot(
      values,
      assembleVector(sampler, [{ part, path: "", terms: [ONE] }], sampler.spaceOf(degree)),
    );
    const result = present(sampler, { status: "converged", iterations: 0, residual: 0, unknowns: 1 }, ONE, []);
    return { total, solution: solutionOf("finite-elements", { core, model, monitor: new Monitor({}) }, result) };
  } finally {
    core.close();
  }
}

test.each(backends.flatMap((backend) => [1, 2, 3].flatMap((d) => [0, 1, 2, 4].map((m) => [backend, d, m] as const))))(
  "%s: a discontinuous function in %i dimensions, of degree %i",
  async (backend, dimension, degree) => {
    const { total, solution } = await stepped(backend, dimension, degree);
    expect(total).toBeCloseTo(1 / (degree + 1) + 0.5, 12);
    for (const one of [solution, await loadSolution(encodeSolution(solution), { backend })]) {
      expect(one.fields.w.at({ x: 0.7, y: 0.1, z: 0.4 })).toBeCloseTo(0.7 ** degree + 1, 12);
      expect(one.evaluate("integral(w^2)")).toBeCloseTo(
        1 / (2 * degree + 1) + (2 - 0.5 ** degree) / (degree + 1) + 0.5,
        12,
      );
      expect(one.evaluate("integral(dx(w))")).toBeCloseTo(Math.sign(degree), 11);
    }
    const { values, points } = solution.fields.w;
    const jump = new Set(values.filter((_, i) => points[i * dimension] === 0.5).map((v) => v - 0.5 ** degree));
    expect(new Set([...jump].map((v) => Math.abs(Math.round(1e9 * v))))).toEqual(new Set([0, 1e9]));
    expect(toVtu(solution)).toContain(`NumberOfPoints="${values.length}"`);

    expect(plotField(solution, "w").svg).not.toContain("NaN");
    expect(meshOf(solution).points.length).toBe(dimension * (degree > 1 ? 5 : 3) ** dimension);
    const subject = subjectOf(solution, "w");
    const [{ view, frames }] = stageOf(solution, subject, dimension === 3 ? { slice: { z: 0.3 } } : {});
    const size = view.axes.length + 1;
    const x = (k: number) => view.points[view.corners[k] * (size - 1)];
    for (const [k, value] of degree < 2 ? frames[0].read(subject.components[0].value).entries() : []) {
      const right = [...Array(size).keys()].some((j) => x(k - (k % size) + j) > 0.51);
      expect(value).toBeCloseTo(x(k) ** degree + Number(right), 12);
    }
  },
);
