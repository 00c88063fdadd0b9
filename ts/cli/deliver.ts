/** What the commands do with a solution: write its files, evaluate it, and print it. */
import { saveSolution } from "../io/saved/index.js";
import { ProblemError } from "../problem/errors.js";
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import type { Delivery, OUTPUTS } from "./arguments.js";
import { formatJson, formatSummary } from "./summary.js";
import { UsageError } from "./usage.js";

type Writer = (solution: Solution, file: string, selection: Delivery["selection"], input: string) => Promise<void>;

const WRITERS: Readonly<Record<keyof typeof OUTPUTS, Writer>> = {
  save: saveSolution,
  vtu: async (solution, file, { fields, t }) =>
    (await import("../io/write-vtu.js")).writeVtu(solution, file, { fields, t: t?.[0] }),
  pvd: async (solution, file, selection) => (await import("../io/write-vtu.js")).writePvd(solution, file, selection),
  csv: async (solution, file, selection) => (await import("../io/write-csv.js")).writeCsv(solution, file, selection),
  report: async (solution, file, _, input) => (await import("./write-report.js")).writeReport(solution, file, input),
};

const SELECTORS = new Map(Object.entries({ fields: "--fields", t: "--times" }));

/** Reports a fault in the work as one of the flag that asked for it. */
export async function underFlag<T>(flag: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    throw new UsageError(
      `${SELECTORS.get(error.path) ?? flag}: ${error.path.startsWith("data.") ? error.message : error.detail}`,
    );
  }
}

export async function deliver(
  solution: Solution,
  { file: input, outputs, selection, evaluate, json }: Delivery & { readonly file: string },
): Promise<void> {
  // The files come first, so that a slip in a functional does not cost the result.
  for (const [name, file] of Object.entries(outputs))
    await underFlag(`--${name}`, () => WRITERS[name as keyof typeof OUTPUTS](solution, file, selection, input));
  const evaluations: Record<string, number> = {};
  for (const functional of evaluate)
    evaluations[functional] = await underFlag(`--evaluate "${functional}"`, () => solution.evaluate(functional));
  const outcome = {
    problem: contentsOf(solution).model.problem,
    solution,
    evaluations,
    written: Object.values(outputs),
  };
  process.stdout.write(json ? formatJson(outcome) : formatSummary(outcome, process.stdout));
}
