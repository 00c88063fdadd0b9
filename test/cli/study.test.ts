// Runs the built command, so it needs `npm run build` first.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { parseArguments } from "../../ts/cli/arguments.js";
import { scratchFolder } from "../problem/support.js";

vi.setConfig({ testTimeout: 60_000 });

const { folder, write } = scratchFolder();
const run = (...args: string[]) =>
  spawnSync(process.execPath, ["dist/cli/main.js", "study", ...args], { encoding: "utf8" });

const parabola = (plan: string): string =>
  write(
    "parabola.yaml",
    `domain: { box: [[0, 1]] }\nstates:\n  T: { equation: "-laplace(T) = 2", boundary: "T = 0" }\nstudy: ${plan}\n`,
  );

test("the flags list methods and levels", () => {
  const flags =
    "--method nystrom:rule=simpson:degree=2,collocation --cells 4x2,8x4 --steps 5 --tolerance 1e-9 --exact T=x==1";
  expect(parseArguments(["study", "a.yaml", ...flags.split(" ")])).toMatchObject({
    plan: {
      methods: [{ method: { name: "nystrom", rule: "simpson" }, degree: 2 }, "collocation"],
      cells: [
        [4, 2],
        [8, 4],
      ],
      steps: 5,
      exact: { T: "x==1" },
    },
    overrides: { tolerance: 1e-9 },
  });
  for (const [flag, value, message] of [
    ["--cells", "4,many", /^--cells: .*"many"/],
    ["--method", "nystrom:2", /^--method: Write a setting as/],
    ["--exact", "T", /^--exact: Write a name and its value/],
    ["--vtu", "a.vtu", /--vtu is a flag of/],
  ] as const)
    expect(() => parseArguments(["study", "a.yaml", flag, value])).toThrow(message);
});

test("the command follows the file's plan under its flags, and writes JSON, CSV and SVG", () => {
  const [csv, svg] = [join(folder, "errors.csv"), join(folder, "errors.svg")];
  const file = parabola('{ cells: [2, 4], exact: { T: "x*(1 - x)" } }');
  const { status, stdout, stderr } = run(file, "--cells", "5,10", "--json", "--csv", csv, "--svg", svg);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^finite-elements {2}cells 5 .*\n.*cells 10 /)]);
  expect(JSON.parse(stdout).runs[1].errors.T).toEqual({
    error: expect.closeTo(0.01 / Math.sqrt(30), 9),
    order: expect.closeTo(2, 5),
  });
  expect(readFileSync(csv, "utf8")).toMatch(
    /^method,cells,status,.*,error\(T\),order\(T\),.*\nfinite-elements,5,solved,/,
  );
  expect(readFileSync(svg, "utf8")).toContain("finite-elements: order 2.0");
});

test("a fault in the plan has its line, and a study in which nothing is solved fails", () => {
  expect(run(parabola("{ cells: [8, 4] }"))).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/parabola.yaml:4:\d+.*coarse to fine/),
  });
  expect(run(parabola("{ methods: [nystrom] }"), "-q")).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/^nystrom\n {2}refused: /),
  });
});
