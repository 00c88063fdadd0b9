import { solve } from "../index.js";
import { openProblem, type ProblemFile } from "../io/read-problem.js";
import { loadSolution } from "../io/saved/index.js";
import { ProblemError } from "../problem/errors.js";
import { filesOf } from "../problem/named-files.js";
import type { Options, Solution } from "../problem/types.js";
import { applyOverrides, blame, type SolveRequest } from "./arguments.js";
import { deliver, underFlag } from "./deliver.js";
import { interruptible } from "./interrupt.js";
import { checkOutputs, checkSelection } from "./output-file.js";
import { ProgressDisplay } from "./progress.js";

async function solveFile(file: ProblemFile, overrides: Options, quiet: boolean): Promise<Solution> {
  const display = quiet ? undefined : new ProgressDisplay(process.stderr);
  display?.start();
  try {
    const options = applyOverrides(file.options, overrides);
    return await interruptible((signal) =>
      solve(file.problem, { ...options, signal, onProgress: (step) => display?.update(step) }),
    );
  } catch (error) {
    throw error instanceof ProblemError ? (blame(error, overrides) ?? file.locate(error)) : error;
  } finally {
    display?.finish();
  }
}

export async function runSolve(request: SolveRequest): Promise<void> {
  const { start } = request;
  const file = await openProblem(request.file, start !== undefined);
  await checkOutputs(request.outputs, [request.file, ...filesOf(file.problem).map(String)]);
  checkSelection(request, file.problem);
  const overrides = {
    ...request.overrides,
    ...(start && { start: await underFlag("--start", () => loadSolution(start)) }),
  };
  await deliver(await solveFile(file, overrides, request.quiet), request);
}
