import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { explain, type Problem, solve } from "../../ts/index.js";
import { readProblem } from "../../ts/io/index.js";
import { methodNames } from "../../ts/problem/method-names.js";
import { scratchFolder } from "../problem/support.js";
import { problems } from "./problems.js";

const { write } = scratchFolder();

test("every method is listed, and the chosen one is that of solve", async () => {
  const { method, methods } = await explain(problems.spectral);
  expect(method).toBe((await solve(problems.spectral, { cells: 4 })).method);
  expect(methods.map(({ name }) => name)).toEqual(methodNames);
  for (const { applies, built, reasons } of methods) {
    expect(reasons.length === 0).toBe(applies);
    if (!built) expect(reasons[0].message).toBe("It is not built yet.");
  }
  expect(methods[0].reasons.map(({ path }) => path)).toContain("states.w.equation");
  expect((await explain(problems.spectral, { method: "nystrom" })).method).toBeUndefined();
});

test("methods for another kind of problem share a line, and the others give all their reasons", async () => {
  const linesOf = async (problem: Problem) => (await explain(problem)).text.split("\nMethods\n")[1].split("\n");
  const ordinary = await linesOf(problems.landing);
  expect(ordinary.filter((line) => /finite-elements|nystrom|without a domain/.test(line))).toEqual([
    expect.stringMatching(/^ {2}finite-elements, .*nystrom, .* cannot treat a problem without a domain/),
  ]);
  expect(ordinary).toContain("  time-decomposition does not apply:");
  expect(ordinary).toContain("    time[1]: It cannot treat a free end time.");
  const detailed = (await linesOf(problems.advection)).filter((line) => line.includes("does not apply"));
  expect(detailed).toContain("  finite-differences does not apply:");
  expect(detailed.join()).not.toMatch(/nystrom|collocation|multiresolution|successive|toeplitz|matrix|splitting|time-/);
});

test("a simulation has its equations alone", async () => {
  const explanation = await explain((await readProblem("examples/cooling-fin/problem.yaml")).problem);
  expect(explanation.states.T.boundary[0]).toEqual({
    text: "T = 80",
    latex: "T = 80",
    where: "on xmin",
    derived: true,
  });
  expect([explanation.objective, explanation.adjoints, explanation.conditions]).toEqual([undefined, {}, {}]);
});

test("a mesh tells its regions from its boundary parts", async () => {
  const { adjoints, conditions } = await explain((await readProblem("examples/heated-mould/problem.yaml")).problem);
  expect(adjoints.T.boundary[1]).toMatchObject({
    text: "k*dn(adjoint(T)) + hCavity*adjoint(T) = 2*(T - target)",
    where: "on cavity",
  });
  expect(conditions.q).toMatchObject([{ text: "q = clamp(-adjoint(T)/(2*cost), 0, 8e6)", where: "in heaters" }]);
});

test("measurements are Dirac sources", async () => {
  const data = { seen: { csv: write("seen.csv", "x,y,seen\n0.2,0.3,1\n0.6,0.1,2\n0.5,0.9,3\n") } };
  const { adjoints } = await explain({ ...problems.points, data, minimize: "sum((w - seen)^2, seen) + integral(u^2)" });
  expect(adjoints.w.equations[0].text).toBe("-laplace(adjoint(w)) = 2*(w - seen)*delta_seen");
});

const state = (changes: object) => ({ states: { w: { ...problems.points.states.w, ...changes } } });

test.each<[string, object]>([
  ["colour", { colour: 1 }],
  ["states.w.equation", state({ equation: "-laplace(w) = heat" })],
  ["states.w.equation", state({ equation: "-k*laplace(w) = u", boundary: "flux(w) = 0" })],
  ["states.w.boundary", state({ boundary: { xmin: "w = 0" } })],
  ["states.w.boundary.left", state({ boundary: { left: "w = 0", rest: "w = 1" } })],
  ["states.w.initial", { ...state({ equation: "dt(w) = laplace(w) + u" }), time: [0, 1], minimize: "integral(w)" }],
  ["states.w.equation", { controls: { u: { on: "xmin" } } }],
  ["minimize", { minimize: "integral(w, nowhere)" }],
])("a fault at %s is a ProblemError", async (path, changes) => {
  await expect(explain({ ...problems.points, ...changes } as Problem)).rejects.toMatchObject({
    name: "ProblemError",
    path,
  });
});

test("the manual shows what is printed", async () => {
  const block = (language: string) =>
    readFileSync("docs/explain.md", "utf8").split(`\`\`\`${language}\n`)[1].split("```")[0];
  const { problem } = await readProblem(write("manual.yaml", block("yaml")));
  expect((await explain(problem)).text).toContain(block("text"));
});
