import { study } from "../index.js";
import { openProblem } from "../io/read-problem.js";
import { writeAtomically } from "../io/write-file.js";
import { ProblemError } from "../problem/errors.js";
import { filesOf } from "../problem/named-files.js";
import type { StudyPlan, StudyRun } from "../problem/study-types.js";
import { describeLevel } from "../study/table.js";
import { applyOverrides, blame } from "./arguments.js";
import { underFlag } from "./deliver.js";
import { formatCount, formatSeconds } from "./format.js";
import { interruptible } from "./interrupt.js";
import { checkOutputs } from "./output-file.js";
import { blameStudy, type StudyRequest } from "./study-arguments.js";

function showRun({ label, level, status, unknowns, seconds }: Omit<StudyRun, "errors">): void {
  const outcome = status === "solved" ? `${formatCount(unknowns!)} unknowns  ${formatSeconds(seconds!)}` : status;
  process.stderr.write(`${[label, describeLevel(level), outcome].filter(Boolean).join("  ")}\n`);
}

export async function runStudy({
  file: path,
  plan: flags,
  overrides,
  outputs,
  json,
  quiet,
}: StudyRequest): Promise<void> {
  const file = await openProblem(path);
  await checkOutputs(outputs, [path, ...filesOf(file.problem).map(String)]);
  const exact = flags.exact && { exact: { ...file.study?.exact, ...flags.exact } };
  const plan: StudyPlan = { ...file.study, ...flags, ...exact, onRun: quiet ? undefined : showRun };
  const result = await interruptible((signal) =>
    study(file.problem, plan, { ...applyOverrides(file.options, overrides), signal }),
  ).catch((error) => {
    throw error instanceof ProblemError
      ? (blameStudy(error, flags) ?? blame(error, overrides) ?? file.locate(error))
      : error;
  });
  const { text, csv, ...data } = result;
  // The table comes first, so that a file that cannot be written does not cost the result.
  if (!json) process.stdout.write(text);
  if (outputs.csv) await underFlag("--csv", () => writeAtomically(outputs.csv!, [csv]));
  if (outputs.svg) {
    const { plotStudy } = await import("../plot/study.js");
    await underFlag("--svg", () => writeAtomically(outputs.svg!, [plotStudy(result).svg]));
  }
  if (json) process.stdout.write(`${JSON.stringify(data)}\n`);
  if (result.runs.every(({ status }) => status !== "solved")) process.exitCode = 1;
}
