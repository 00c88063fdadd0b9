import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as z from "zod/mini";
import { ProblemError, SolveError } from "../../ts/problem/errors.js";
import { checkShape } from "../../ts/problem/issues.js";
import { didYouMean, list } from "../../ts/problem/suggest.js";
import type { Domain, MeshDomain, Problem } from "../../ts/problem/types.js";
import { validateOptions, validateProblem } from "../../ts/problem/validate.js";
import { refusal } from "./support.js";

const T = { equation: "-laplace(T) = q" };
const states = { T };
const square = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
];
const triangle = { dimension: 2, points: [0, 0, 1, 0, 0, 1], cells: [0, 1, 2] };

const everything: Problem = {
  $schema: "problem.schema.json",
  domain: {
    box: [
      [0, 1],
      [0, 2],
    ],
    periodic: ["y"],
  },
  time: [0, { guess: 4, lower: 0.1, upper: Infinity }],
  data: {
    α: 1e-4,
    f: "sin(x)",
    wind: [1, "y"],
    K: [
      [1, 0],
      [0, "x"],
    ],
    g: ({ x }) => x,
    k: {
      byRegion: {
        "hot side": 50,
        7: "x",
        foam: [
          [1, 0],
          [0, 1],
        ],
        rest: () => 1,
      },
    },
    target: { csv: "target.csv", column: "T" },
  },
  regions: { heater: "x < 0.5", inlet: { boundary: "x == 0" } },
  states: {
    U: {
      equation: "dtt(U) = laplace(U)",
      components: 2,
      boundary: { "xmin, xmax": ["U[0] = 0", "flux(U)[1] = 0"], rest: "U = [0, 0]" },
      initial: [0, "x"],
      initialRate: 0,
      final: "[0, 0]",
      lower: [-Infinity, 0],
      upper: 1,
    },
    p: { equation: "div(U) = 0", mean: 0 },
  },
  controls: { q: { on: 3, varies: "time", lower: 1, upper: 1, guess: "t" }, free: {} },
  parameters: { a: { guess: 1, lower: 0 } },
  random: { r: { uniform: [0, 1] }, s: { normal: [0, 2] } },
  constraints: ["integral(q) <= 2", { holds: "p >= 0", name: "floor", on: "heater", during: [0, "tf/2"] }],
  maximize: "integral(p)",
};

describe("a problem", () => {
  test("passes with every key", () => expect(validateProblem(everything)).toEqual(everything));

  test.each<Domain>([
    { polygon: square, holes: [square] },
    { disc: { center: [0, 0], radius: 1 } },
    { mesh: "part.msh" },
    { mesh: new URL("file:///part.msh") },
    { mesh: Buffer.from("$MeshFormat") },
    { mesh: new ArrayBuffer(4) },
    { mesh: { ...triangle, regions: { steel: Uint32Array.of(0) } } },
    { mesh: { ...triangle, regions: [7] } },
    { levelSet: "x^2 - 1", box: [[-2, 2]] },
    { patches: [{ quadrilateral: square }, { wedge: { origin: [0, 0], radii: [1, 2], angles: [0, Math.PI] } }] },
  ])("passes with domain %#", (domain) => expect(validateProblem({ domain, states }).domain).toEqual(domain));

  test.each<[path: string, advice: string, change: object]>([
    ["minimise", 'Did you mean "minimize"?', { minimise: "1" }],
    ["cells", "It is an option", { cells: 8 }],
    ["mesh", 'inside "domain"', { mesh: "part.msh" }],
    ["toString", "Unknown key", { toString: 1 }],
    ["maximize", "one objective", { minimize: "1", maximize: "1" }],
    ["minimize", "Expected a functional", { minimize: " " }],
    ["states", "This is missing", { states: undefined }],
    ["states", "There is no state", { states: { T: undefined } }],
    ["states.T", "equation:", { states: { T: "dt(T) = 1" } }],
    ["states.T.equaton", 'Did you mean "equation"?', { states: { T: { equaton: "T = 1" } } }],
    ["states.T.minimize", "top level", { states: { T: { ...T, minimize: "1" } } }],
    ["states.T.boundary.edge", '"T = 0"', { states: { T: { ...T, boundary: { edge: 20 } } } }],
    ["states.T.initial", "each of the 3 components", { states: { T: { ...T, components: 3, initial: [0, 0] } } }],
    ["states.2T", "Start a name with a letter", { states: { "2T": T } }],
    ["controls.q", "{} for a control", { controls: { q: null } }],
    ["controls.q.min", '"lower"', { controls: { q: { min: 0 } } }],
    ["controls.q.bounds", '"lower" and "upper"', { controls: { q: { bounds: [0, 1] } } }],
    ["controls.q.lower", "2 is above the upper bound 1", { controls: { q: { lower: 2, upper: 1 } } }],
    ["controls.q.lower[1]", "above", { controls: { q: { components: 2, lower: [0, 2], upper: 1 } } }],
    ["controls.q.lower", "got Infinity", { controls: { q: { lower: Infinity } } }],
    ["controls.q.upper", "got NaN", { controls: { q: { upper: NaN } } }],
    ["controls.q.varies", '"time" or "space"', { controls: { q: { varies: "t" } } }],
    ["parameters.a", '"data"', { parameters: { a: 1 } }],
    ["data.k", "got NaN", { data: { k: NaN } }],
    ["data.k", "Float64Array", { data: { k: new Float64Array(2) } }],
    ["data.k[1][0]", "got Infinity", { data: { k: [[1], [Infinity]] } }],
    ["data.k[1]", "a row of 2", { data: { k: [[1, 0], [1]] } }],
    ["data.k.byregion", 'Did you mean "byRegion"?', { data: { k: { byregion: {} } } }],
    ["data.k.rest", 'inside "byRegion"', { data: { k: { byRegion: { a: 1 }, rest: 2 } } }],
    ["data.k.byRegion.steel", "got NaN", { data: { k: { byRegion: { steel: NaN } } } }],
    ["data.__proto__", "reserved", { data: JSON.parse('{ "__proto__": 1 }') }],
    ["regions.rest", "reserved", { regions: { rest: "x < 0" } }],
    ["time[1]", "after the start", { time: [1, 1] }],
    ["time[0]", "Only the end", { time: [{ guess: 0 }, 1] }],
    ["random.r.normal[1]", "positive", { random: { r: { normal: [0, 0] } } }],
    ["constraints", "a list", { constraints: "q >= 0" }],
    ["constraints[1].holds", "missing", { constraints: ["q >= 0", { name: "a" }] }],
    ["domain", "mesh:", { domain: "part.msh" }],
    ["domain", "one shape", { domain: { box: [[0, 1]], mesh: "part.msh" } }],
    ["domain.poligon", 'Did you mean "polygon"?', { domain: { poligon: square } }],
    ["domain.cells", '"options"', { domain: { box: [[0, 1]], cells: 8 } }],
    ["domain.box", "[[0, 1]]", { domain: { box: [0, 1] } }],
    [
      "domain.box[1]",
      "reversed",
      {
        domain: {
          box: [
            [0, 1],
            [1, 0],
          ],
        },
      },
    ],
    ["domain.box[0]", "empty", { domain: { box: [[1, 1]] } }],
    ["domain.periodic[0]", 'no axis "y"', { domain: { box: [[0, 1]], periodic: ["y"] } }],
    ["domain.disc.radius", "positive", { domain: { disc: { center: [0, 0], radius: 0 } } }],
    ["domain.disc.centre", '"center"', { domain: { disc: { centre: [0, 0], radius: 1 } } }],
    ["domain.holes[0]", "polygon", { domain: { polygon: square, holes: square } }],
    ["domain.mesh.points", "flat", { domain: { mesh: { ...triangle, points: square } } }],
    ["domain.mesh.points[3]", "NaN", { domain: { mesh: { ...triangle, points: [0, 0, 1, NaN, 0, 1] } } }],
    ["domain.mesh.cells", "3 numbers", { domain: { mesh: { ...triangle, cells: [0, 1] } } }],
    ["domain.mesh.cells[2]", "from 0 to 2", { domain: { mesh: { ...triangle, cells: [1, 2, 3] } } }],
    ["domain.mesh.regions", "one label", { domain: { mesh: { ...triangle, regions: [1, 2] } } }],
    ["domain.mesh.regions.a[0]", "cell index", { domain: { mesh: { ...triangle, regions: { a: [1] } } } }],
  ])("is refused at %s with %s", async (path, advice, change) => {
    const error = await refusal(() => validateProblem({ states, ...change }));
    expect(error.path).toBe(path);
    expect(error.detail).toContain(advice);
  });

  test("loses its undefined keys in a copy", () => {
    const input = Object.freeze({ states, typo: undefined, data: Object.freeze({ k: undefined }), time: undefined });
    const problem = validateProblem(input);
    expect([Object.keys(problem), Object.keys(problem.data!)]).toEqual([["data", "states"], []]);
  });

  test("may use the names of Object's members, and inherits none", () => {
    const { data } = validateProblem({ states, data: { constructor: () => 1 } });
    expect(Object.keys(data!)).toEqual(["constructor"]);
    expect(data!.toString).toBeUndefined();
  });

  test("keeps the very arrays of an inline mesh", () => {
    const { mesh } = validateProblem({ states, domain: { mesh: triangle } }).domain as MeshDomain;
    expect((mesh as typeof triangle).points).toBe(triangle.points);
  });

  test("gives no other error than a ProblemError, whatever stands anywhere in it", () => {
    const paths = (value: unknown): string[][] =>
      Object.entries(typeof value === "object" ? value! : {}).flatMap(([key, inner]) => [
        [key],
        ...paths(inner).map((path) => [key, ...path]),
      ]);
    const replace = (value: object, [key, ...rest]: string[], junk: unknown): unknown =>
      key === undefined
        ? junk
        : Object.assign(Array.isArray(value) ? [...value] : { ...value }, {
            [key]: replace(Reflect.get(value, key), rest, junk),
          });
    const junk = fc.anything({
      maxDepth: 2,
      withBigInt: true,
      withTypedArray: true,
      withNullPrototype: true,
      withMap: true,
    });
    fc.assert(
      fc.property(fc.constantFrom(...paths(everything)), junk, (path, value) => {
        try {
          validateProblem(replace(everything, path, value));
        } catch (error) {
          expect(error).toBeInstanceOf(ProblemError);
          expect((error as Error).message).not.toMatch(/Invalid input|\[object/);
        }
      }),
      { numRuns: 1000, seed: 1 },
    );
  });
});

describe("options", () => {
  test("pass, with a method's own left to it", () => {
    const options = {
      method: { name: "nystrom", rule: "gauss" },
      cells: [4, 8],
      refine: 0,
      steps: [0, 0.1, 1],
      signal: new AbortController().signal,
      onProgress: () => {},
    };
    expect(validateOptions(options)).toEqual(options);
    expect(validateOptions(undefined)).toEqual({});
  });

  test.each<[path: string, advice: string, options: object]>([
    ["method", 'Did you mean "finite-elements"?', { method: "finite_element" }],
    ["method.name", 'Did you mean "collocation"?', { method: { name: "colocation" } }],
    ["cells", "whole number", { cells: 2.5 }],
    ["cells[1]", "at least 1", { cells: [2, 0] }],
    ["degree", 'the text "2"', { degree: "2" }],
    ["threads", "at least 1", { threads: 0 }],
    ["tolerance", "between 0 and 1", { tolerance: 1 }],
    ["steps[2]", "must increase", { steps: [0, 1, 1] }],
    ["backend", '"native" or "wasm"', { backend: "gpu" }],
    ["signal", "controller.signal", { signal: new AbortController() }],
    ["maxIter", '"maxIterations"', { maxIter: 3 }],
  ])("are refused at %s with %s", async (path, advice, options) => {
    const error = await refusal(() => validateOptions(options));
    expect(error.path).toBe(`options.${path}`);
    expect(error.detail).toContain(advice);
  });

  test.each([
    [{ smother: "jacobi" }, 'm.smother: Unknown key "smother". Did you mean "smoother"?'],
    [{ smoother: "jakobi" }, 'm.smoother: Unknown value "jakobi". Did you mean "jacobi"?'],
    [{ smoother: "jacobi", sweeps: 0 }, "m.sweeps: Expected at least 1, but got 0."],
    [{ smoother: "jacobi", sweeps: 1.5 }, "m.sweeps: Expected a whole number, but got 1.5."],
  ])("of a method get the same plain words: %j", async (input, message) => {
    const schema = z.strictObject({ smoother: z.enum(["jacobi"]), sweeps: z.optional(z.int().check(z.minimum(1))) });
    expect((await refusal(() => checkShape(schema, input, "m"))).message).toBe(message);
  });
});

test("errors carry their class name, and a path only where there is one", () => {
  expect(String(new ProblemError("states.T", "Wrong."))).toBe("ProblemError: states.T: Wrong.");
  expect(new ProblemError("", "Wrong.").message).toBe("Wrong.");
  expect(new SolveError("stalled", "Stuck.", 7)).toMatchObject({ name: "SolveError", reason: "stalled", solution: 7 });
});

test("suggestions forgive case and swapped letters, and stay silent when nothing is close", () => {
  expect(didYouMean("t", ["q", "T"])).toBe(' Did you mean "T"?');
  expect(didYouMean("gard", ["div", "grad"])).toBe(' Did you mean "grad"?');
  expect(didYouMean("u", ["q", "T"])).toBe("");
  expect([list([]), list(["a"]), list(["a", "b", 3])]).toEqual(["none", '"a"', '"a", "b" and "3"']);
});
