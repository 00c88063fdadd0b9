// The speed of assembly and algebraic multigrid, guarded by counts. Each limit is a budget a little above the count.
import { expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { type Core, openCore } from "../../ts/core/core.js";
import type { Input, Mesh, Region } from "../../ts/core/operations.js";
import { norm } from "../../ts/language/formula.js";
import { buildLevels, galerkin, pairOf, scalarCycle, transferOf } from "../../ts/optimize/hierarchy.js";
import { backends } from "../support.js";

const box = (core: Core, dimension: number, cells: number) =>
  core.boxMesh(Array(dimension).fill([0, 1]), Array(dimension).fill(cells), "simplex");

/** The box with its vertices moved by up to a fifth of a cell, graded towards a corner, and imported as a bare mesh. */
function irregular(core: Core, dimension: number, cells: number): [Mesh, number] {
  const space = core.space(box(core, dimension, cells).mesh, 1);
  const points = core.nodePoints(space).map((x, k) => (x % 1 ? (x + Math.sin(k * k) / (5 * cells)) ** 1.3 : x));
  const vertices = core.connectivity(space)[0]![1];
  return [
    core.inlineMesh(dimension, points, vertices, new Uint32Array(), [], []).mesh,
    vertices.length / (dimension + 1),
  ];
}

function form(region: Region, coefficient: Input, slots: [number, number][]) {
  const program = {
    inputs: 1,
    constants: new Float64Array(),
    code: new Uint32Array(),
    outputs: new Uint32Array(slots.length),
  };
  // At the nodes, a large coefficient on the boundary fixes each value by itself.
  return [{ region, rule: { kind: "nodes", degree: 1 }, program, inputs: [coefficient] }, slots] as const;
}

const diffusion = (core: Core, mesh: Mesh, dimension: number, coefficient: Input) =>
  form(
    core.wholeRegion(mesh),
    coefficient,
    Array.from({ length: dimension }, (_, axis) => [axis + 1, axis + 1]),
  );

const ONE = { kind: "number", value: 1 } as const;

test.each(
  backends.flatMap(
    (backend) =>
      [
        [backend, "a square", 2, 150, 1, 9, 1.7],
        [backend, "a cube", 3, 28, 1, 11, 1.7],
        [backend, "graded triangles with jumps", 2, 150, 1e4, 13, 2],
        [backend, "graded tetrahedra with jumps", 3, 24, 1e4, 13, 2.15],
      ] as const,
  ),
)(
  "on %s, algebraic multigrid on %s is quick and light",
  async (backend, _, dimension, cells, jump, iterations, complexity) => {
    const core = openCore(await loadBuild(backend));
    const [mesh, count] = jump === 1 ? [box(core, dimension, cells).mesh, 0] : irregular(core, dimension, cells);
    // Imported cells are ordered along a curve, so a range of them is a patch.
    const values = core.vector(
      new Float64Array(count).map((_, cell) => (Math.floor((50 * cell) / count) % 3 ? 1 : jump)),
    );
    const a = core.assembleMatrix(core.space(mesh, 1), [
      diffusion(core, mesh, dimension, jump === 1 ? ONE : { kind: "cellValues", values }),
      form(core.boundaryRegion(mesh), { kind: "number", value: 1e9 }, [[0, 0]]),
    ]);
    const levels = buildLevels(core, pairOf(core, a, true), [], dimension);
    const matrices = levels.map(({ matrix }) => matrix);
    const [cycle, b] = [
      scalarCycle(core, levels, matrices, core.cholesky(matrices.at(-1)!), 1),
      core.filled(a.size, 1),
    ];
    const result = core.cg(a, cycle, b, { relative: 1e-8, absolute: 0, maxIterations: 100 });
    const residual = core.combine([
      [1, a, result.solution],
      [-1, undefined, b],
    ]);
    expect(norm(core, residual)).toBeLessThan(1e-4 * norm(core, b));
    expect.soft(result.iterations).toBeLessThanOrEqual(iterations);
    expect
      .soft(matrices.reduce((sum, level) => sum + core.nonzeros(level), 0) / core.nonzeros(a))
      .toBeLessThan(complexity);
    core.close();
  },
);

test("with constant coefficients on a box, neither a matrix nor its coarse one is ever written out", async () => {
  const build = await loadBuild("native");
  const core = openCore(build, 1);
  const { mesh, interpolations } = box(core, 3, 60);
  const [space, transfer] = [core.space(mesh, 1), transferOf(core, interpolations[0]!)];
  const laplacian = diffusion(core, mesh, 3, ONE);
  build.peakBytes!();
  const before = build.peakBytes!();
  const a = core.assembleMatrix(space, [laplacian]);
  galerkin(core, a, transfer);
  // Written out, the fine matrix alone takes 88 bytes a row.
  expect((build.peakBytes!() - before) / a.size).toBeLessThan(22);
  core.close();
});
