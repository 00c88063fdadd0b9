// Meshes written by other people. Their counts and measures were found by a separate parser.
import { readdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { solve } from "../../ts/index.js";
import { drawing } from "../../ts/solution/drawing.js";
import { backends, distance, expectClose, expectProblemError, sharedMeshes, withoutSharedMeshes } from "../support.js";

/** Nodes, cells, and the measure: of the true disc or ball where the cells are curved. */
const FILES: Record<string, [number, number, number?]> = {
  "skfem-square": [109, 184, 1],
  "skfem-box": [358, 1105, 1],
  "skfem-annulus": [60, 98, 0.7352671039],
  "skfem-oriented_squares": [154, 266, 1],
  "skfem-tagged_gmsh4": [55, 80, 0.55],
  "skfem-internal": [158, 274, 1],
  "skfem-cuubat": [419, 1391, 2],
  "skfem-mixedtriquad": [56, 52, 0.3864440765],
  "skfem-quadratic_tri": [262, 119, Math.PI / 4],
  "skfem-quadratic_sphere_tet": [1310, 722, Math.PI / 6],
  "skfem-cylinder_stokes": [171, 293, 48.45047094],
  "mfem-square_in_square": [13, 16, 4],
  "mfem-nested_cubes": [138, 520, 1],
  "mshiocpp-test_2.2_bin": [6, 2, 2],
  "dealii-grid_in_msh_01.2da.v4": [410, 360, 10.69303395],
  "dealii-grid_in_msh_01.2da.v41": [410, 360, 10.69303395],
  "dealii-grid_in_msh_01.3da.v4": [462, 200],
  "dealii-tet_half_twisted": [14, 24, 1],
};
const THIRD_ORDER = "mfem-periodic-annulus-sector";
const NODES = { triangle: [3, 6], quadrilateral: [4, 9], tetrahedron: [4, 10], hexahedron: [8, 27] };

const path = (name: string) => `${sharedMeshes}${name}.msh`;
const on = (name: string, boundary: unknown = "T = 0", more = {}) => ({
  domain: { mesh: path(name) },
  states: { T: { equation: "-laplace(T) = 0", boundary: boundary as string } },
  ...more,
});

describe.skipIf(withoutSharedMeshes)("the Gmsh files in ../shared/meshes (skipped if absent)", () => {
  test("are all listed here", () => {
    const present = readdirSync(sharedMeshes).filter((name) => name.endsWith(".msh"));
    expect(present.sort()).toEqual([...Object.keys(FILES), THIRD_ORDER].map((name) => `${name}.msh`).sort());
  });

  describe.each(backends)("%s", (backend) => {
    test.each(Object.entries(FILES))("%s", async (name, [nodes, cells, measure]) => {
      const curved = name.includes("quadratic");
      // The target can be reached at no cost, and the elements hold it exactly.
      const problem = {
        domain: { mesh: path(name) },
        states: { T: { equation: "-laplace(T) + T = u", boundary: "dn(T) = dot([2, -1], [normal[0], normal[1]])" } },
        controls: { u: { lower: -100 } },
        minimize: "integral((T - (1 + 2*x - y))^2 + 0.01*(u - (1 + 2*x - y))^2)",
      };
      for (const options of [{}, { refine: 1, degree: 2 }]) {
        const solution = await solve(problem, {
          backend,
          ...options,
          method: { name: "finite-elements", control: "variational" },
        });
        const { blocks, degree } = drawing(solution);
        const counted = blocks.reduce((sum, { shape, nodes }) => sum + nodes.length / NODES[shape][degree - 1], 0);
        if (!options.refine) expect([solution.fields.T.values.length, counted]).toEqual([nodes, cells]);
        if (measure) expectClose(solution.evaluate("integral(1)"), measure, curved ? 2e-4 : 1e-9);
        expect(distance(solution, "T", "1 + 2*x - y")).toBeLessThan(1e-6);
      }
      const bounded = {
        ...problem,
        states: { T: { equation: "-laplace(T) = u", boundary: "T = 0" } },
        controls: { u: { upper: 0.5 } },
      };
      expect(Math.max(...(await solve(bounded, { backend })).fields.u.values)).toBe(0.5);
    });
  });

  test("the third-order one is refused by name", async () => {
    await expectProblemError(on(THIRD_ORDER), {}, "domain.mesh", /order|tri10|10-node/i);
  });

  test("bytes and a URL serve like a path, and a truncated file is an error", async () => {
    const bytes = readFileSync(path("skfem-annulus"));
    for (const mesh of [bytes, Uint8Array.from(bytes).buffer, pathToFileURL(path("skfem-annulus"))]) {
      expect((await solve({ ...on(""), domain: { mesh } })).fields.T.values).toHaveLength(60);
    }
    for (const backend of backends) {
      await expectProblemError(
        { ...on(""), domain: { mesh: bytes.subarray(0, 3000) } },
        { backend },
        "domain.mesh",
        /ends|truncated|cut/i,
      );
    }
  });

  test("named groups carry conditions, and one left out is named", async () => {
    const annulus = await solve(on("skfem-annulus", { inter: "T = 1", exter: "T = 0" }), { refine: 1 });
    expect(annulus.evaluate("integral(T, inter)/integral(1, inter)")).toBeCloseTo(1, 12);
    await expectProblemError(on("skfem-annulus", { inter: "T = 1" }), {}, "states.T.boundary", /"exter" \(15 facets/);
    await expectProblemError(
      on("skfem-square", { "left, right, top": "T = 1" }),
      {},
      "states.T.boundary",
      /without a name.*y = 0\)/,
    );
  });

  test("edges in two groups are reachable by both, but take one condition", async () => {
    const solution = await solve(on("skfem-tagged_gmsh4"));
    expect(solution.evaluate("integral(1, tagged)")).toBe(solution.evaluate("integral(1, test)"));
    await expectProblemError(
      on("skfem-tagged_gmsh4", { tagged: "T = 0", test: "T = 1", rest: "T = 0" }),
      {},
      "states.T.boundary.test",
      /"tagged" and "test" overlap/,
    );
  });

  test("one number in two dimensions gives two parts", async () => {
    const data = { k: { byRegion: { 1: 2, 2: 5 } } };
    const cubes = await solve(on("mfem-nested_cubes", { 1: "T = 7", rest: "flux(T) = 0" }, { data }));
    expectClose(cubes.evaluate("integral(1, 1) + integral(1, region(2))"), 1, 1e-12);
    expectClose(cubes.evaluate("integral(T, boundary(1))"), 7, 1e-9);
    expectClose(cubes.evaluate("integral(k)"), 2 + 3 * cubes.evaluate("integral(1, 2)"), 1e-12);
    const squares = await solve(on("mfem-square_in_square"));
    expectClose(squares.evaluate("integral(1, 2)"), 0.25, 1e-9);
    expectClose(squares.evaluate("integral(1, boundary(2))"), 2, 1e-9);
  });

  test("a curve inside the domain takes a value but no flux, and a group of points neither", async () => {
    const solution = await solve(on("skfem-internal", { internal: "T = 3", rest: "flux(T) = 0" }));
    expectClose(solution.evaluate("integral(T)"), 3, 1e-9);
    await expectProblemError(
      on("skfem-internal", { internal: "flux(T) = 3", rest: "T = 0" }),
      {},
      "states.T.boundary.internal",
      /inside the domain/,
    );
    await expectProblemError(
      on("skfem-oriented_squares", { poly_exterior_points: "T = 1", rest: "T = 0" }),
      {},
      "states.T.boundary.poly_exterior_points",
      /group of points/,
    );
  });
});
