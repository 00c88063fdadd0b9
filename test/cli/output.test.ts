import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { exitCode, formatFailure, formatFailureJson } from "../../ts/cli/failure.js";
import { formatNumber } from "../../ts/cli/format.js";
import { checkOutputs, checkSelection } from "../../ts/cli/output-file.js";
import { ProgressDisplay } from "../../ts/cli/progress.js";
import { formatJson, formatSummary } from "../../ts/cli/summary.js";
import { UsageError } from "../../ts/cli/usage.js";
import { LocatedError } from "../../ts/io/located-error.js";
import { SolveError } from "../../ts/problem/errors.js";
import type { Solution } from "../../ts/problem/types.js";
import { scratchFolder } from "../problem/support.js";

const { folder, write } = scratchFolder();
const pipe = { write() {} };
const field = (...values: number[]) => ({ values: Float64Array.from(values), points: new Float64Array(), at: () => 0 });
const step = {
  iteration: 7,
  residual: 2.5e-9,
  unknowns: 1234567,
  level: 3,
  levels: 3,
  linearIterations: 9,
  seconds: 0.5,
};
const problem = { states: { T: { equation: "" } }, controls: { q: {} }, minimize: "" };
const scalars = {
  objective: 0.0123456789,
  method: "finite-elements",
  unknowns: 1234567,
  iterations: 2,
  residual: 2.5e-9,
};
const solution: Solution = {
  ...scalars,
  fields: { T: field(30, 191.81909), q: field(8e6, 0) },
  adjoints: {},
  parameters: {},
  multipliers: {},
  recovered: {},
  estimators: {},
  numbers: {},
  evaluate: () => 0,
  backend: "native",
  history: [step],
  seconds: 0.5,
  warnings: ["The mesh is coarse."],
};
const outcome = { problem, solution, evaluations: { "integral(q)": 547.5 }, written: ["out.vtu"] };

test("the summary is a short table", () => {
  expect(formatSummary(outcome, pipe)).toBe(`objective   0.012345679
state T     30 to 191.82
control q   0 to 8e6

integral(q) = 547.5

method      finite-elements
backend     native
unknowns    1,234,567
iterations  2 on the finest of 3 levels
residual    2.5e-9
time        0.50 s
wrote       out.vtu

warning: The mesh is coarse.
`);
  expect(formatSummary({ ...outcome, problem: { states: problem.states } }, pipe)).not.toContain("objective");
});

test("JSON has the scalar members in full precision, and no arrays of the fields", () => {
  const { parameters, backend, seconds, warnings } = solution;
  const { evaluations } = outcome;
  expect(JSON.parse(formatJson(outcome))).toEqual({ ...scalars, parameters, backend, seconds, warnings, evaluations });
});

test("the summary and the JSON have a method's estimators and numbers", () => {
  const extras = { estimators: { state: { ...field(1, 2), total: 0.25 } }, numbers: { penalty: 3 } };
  const richer = { ...outcome, solution: { ...solution, ...extras } };
  expect(formatSummary(richer, pipe)).toMatch(/estimator state +0.25\npenalty +3\n/);
  expect(JSON.parse(formatJson(richer))).toMatchObject({ estimators: { state: 0.25 }, numbers: { penalty: 3 } });
});

test("numbers keep their digits and lose their padding", () => {
  expect([100, -1.5e-10, 1e10, 120000, 0.25].map((value) => formatNumber(value, 5))).toEqual([
    "100",
    "-1.5e-10",
    "1e10",
    "1.2e5",
    "0.25",
  ]);
});

test("progress is plain lines in a log, and one line that fits and vanishes on a terminal", () => {
  vi.stubEnv("TERM", "xterm");
  const shown = (isTTY: boolean) => {
    const written: string[] = [];
    const display = new ProgressDisplay({ isTTY, columns: 24, write: (text) => written.push(text) });
    display.update({ ...step, activeShare: 0.4, stepLength: 0.5 });
    display.finish();
    return written;
  };
  expect(shown(false)).toEqual([
    "level 3/3  iteration  7  residual 2.5e-9   1,234,567 unknowns  0.50 s  40% on a bound  step 0.5\n",
  ]);
  expect(shown(true)).toEqual(["\r\x1b[Klevel 3/3  iteration  7", "\r\x1b[K"]);
});

test("a fault in a file is shown in its line", () => {
  const error = new LocatedError("data.k", "Wrong.", { file: "p.yaml", line: 12, column: 3, excerpt: "  k: .nan" });
  expect(formatFailure(error, pipe)).toBe("error: p.yaml:12:3: data.k: Wrong.\n   12 |   k: .nan\n      |   ^\n");
  expect(JSON.parse(formatFailureJson(error)).error).toMatchObject({ name: "ProblemError", path: "data.k", line: 12 });
  expect([error, new UsageError(), new SolveError("stalled", ""), new SolveError("aborted", "")].map(exitCode)).toEqual(
    [2, 2, 1, 130],
  );
});

test("an output file is checked without being touched", async () => {
  const earlier = write("earlier.vtu", "kept");
  await checkOutputs({ vtu: earlier, csv: write("earlier.csv", "") }, []);
  expect(readFileSync(earlier, "utf8")).toBe("kept");
  await expect(checkOutputs({ vtu: folder }, [])).rejects.toThrow("It is a folder");
  await expect(checkOutputs({ vtu: join(folder, "none/out.vtu") }, [])).rejects.toThrow("There is no folder");
  await expect(checkOutputs({ vtu: write("p.yaml", "") }, [])).rejects.toThrow("overwrite an input");
  await expect(checkOutputs({ vtu: earlier }, [`${folder}/./earlier.vtu`])).rejects.toThrow("overwrite an input");
  await expect(checkOutputs({ save: earlier, vtu: earlier }, [])).rejects.toThrow("--save writes it too");
});

test("fields and times are checked before the solve", () => {
  const moving = { time: [0, { guess: 1, upper: 2 }], states: { speed: { equation: "dt(speed) = 1" } } };
  const check =
    (selection: object, outputs: object = { csv: "a.csv" }, changed = {}) =>
    () =>
      checkSelection({ json: false, evaluate: [], outputs, selection }, { ...moving, ...changed });
  check({ fields: ["adjoint(speed)", "multiplier(limit)"], t: [0, 2] })();
  expect(check({ fields: ["sped"] })).toThrow('Did you mean "speed"?');
  expect(check({ t: [3] })).toThrow("outside the span [0, 2]");
  expect(check({ t: [1] }, { vtu: "a.vtu" })).toThrow("--csv alone");
  expect(check({ t: [1] }, {}, { time: undefined })).toThrow("steady");
});
