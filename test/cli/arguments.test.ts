import { expect, test } from "vitest";
import { applyOverrides, parseArguments, UsageError } from "../../ts/cli/arguments.js";

const parse = (line: string) => parseArguments(line.split(" ").filter(Boolean));

test("flags become a request and options", () => {
  const flags =
    "--cells 8,4 --cell-shape=box --tolerance 1e-9 --max-iterations 3 --evaluate -integral(q) --evaluate tf";
  expect(parse(`solve --json p.yaml -q --vtu out.vtu ${flags}`)).toEqual({
    command: "solve",
    file: "p.yaml",
    json: true,
    quiet: true,
    outputs: { vtu: "out.vtu" },
    selection: {},
    evaluate: ["-integral(q)", "tf"],
    overrides: { cells: [8, 4], cellShape: "box", tolerance: 1e-9, maxIterations: 3 },
  });
});

test("help and the version need no file", () => {
  expect(["-h", "help", "solve --help", "--version"].map((line) => parse(line).command)).toEqual([
    "help",
    "help",
    "help",
    "version",
  ]);
});

test.each([
  ["", "Give a command"],
  ["solve", "Give the problem file"],
  ["solve a.yaml b.yaml", 'also got "b.yaml"'],
  ["slove p.yaml", 'Did you mean "solve"?'],
  ["p.yaml", '"pontryagin solve p.yaml"'],
  ["explain", '"pontryagin explain FILE"'],
  ["explain p.yaml --vtu out.vtu", '--vtu is a flag of "pontryagin solve" and "pontryagin show" alone'],
  ["show", "a solution that --save wrote"],
  [
    "show a.solution --cells 4",
    '--cells is a flag of "pontryagin solve", "pontryagin explain" and "pontryagin study" alone',
  ],
  ["solve p.yaml --times 1", "Give one of them too"],
  ["solve p.yaml --csv a.csv --times 0;1", '"0;1" is no number'],
  ["solve p.yaml --vtu a.vtu --times 0,1", "Use --pvd"],
  ["solve p.yaml --pvd series", '"series.pvd"'],
  ["solve p.yaml --latex", '--latex is a flag of "pontryagin explain" alone'],
  ["explain p.yaml --latex --json", "not both"],
  ["worker --redis x", '"worker" is not built yet'],
  ["explain p.yaml --report out.html", "--report is a flag of"],
  ["solve p.yaml --maxIterations 3", "Did you mean --max-iterations?"],
  ["solve p.yaml --tol 1e-3", "Did you mean --tolerance?"],
  ["solve p.yaml --constructor", "Unknown flag"],
  ["solve p.yaml --vtu --json", "--vtu needs a value"],
  ["solve p.yaml --json=yes", "takes no value"],
  ["solve p.yaml --cells many", "--cells: Expected a whole number of cells"],
  ["solve p.yaml --refine -1", "--refine: Expected a whole number of at least 0"],
  ["solve p.yaml --backend wsam", '--backend: Unknown backend "wsam". Did you mean "wasm"?'],
])("%j is refused with %s", (line, advice) => {
  expect(() => parse(line)).toThrow(UsageError);
  expect(() => parse(line)).toThrow(advice);
});

test("flags replace the file's options, but naming its method again keeps that method's options", () => {
  const method = { name: "nystrom", rule: "gauss" };
  expect(applyOverrides({ method, cells: 4 }, { method: "nystrom", cells: 8 })).toEqual({ method, cells: 8 });
  expect(applyOverrides({ method }, { method: "collocation" })).toEqual({ method: "collocation" });
});
