/** Solutions in files. docs/saved-solutions.md specifies the format. */
import { loadBuild } from "../../core/backend.js";
import { failedWith, openCore } from "../../core/core.js";
import { concatenate } from "../../problem/bytes.js";
import { ProblemError } from "../../problem/errors.js";
import { nameOf, readSource } from "../../problem/sources.js";
import type { Backend, Options, Problem, Solution, Source } from "../../problem/types.js";
import { validateOptions } from "../../problem/validate.js";
import {
  type Contents,
  contentsOf,
  createSolution,
  type Figures,
  type Representation,
  type Snapshot,
} from "../../solution/solution.js";
import { writeAtomically } from "../write-file.js";
import { pack, unpack } from "./container.js";
import { restoreExtras, type SavedExtras, saveExtras } from "./extras.js";
import { restoreModel, type SavedModel, saveModel, withFunctions } from "./model.js";
import { decodeValues, encodeValues, Unknown } from "./values.js";

interface Saved extends SavedModel {
  readonly figures: Figures;
  readonly quantities: Omit<Contents, "representation" | "recovered" | "estimators">;
  readonly extras?: SavedExtras;
  readonly functions: Snapshot;
}

export interface LoadOptions extends Pick<Options, "backend" | "threads"> {
  /** The problem's data that are JavaScript functions, which a file cannot hold. Its other data may come along. */
  readonly data?: Problem["data"];
}

function piecesOf(solution: Solution): Uint8Array[] {
  const {
    model,
    status = "converged",
    representation,
    fields,
    adjoints,
    parameters,
    multipliers,
    sensitivities,
    numbers,
  } = contentsOf(solution);
  const snapshotOf = (functions: Representation): Snapshot => {
    if (functions.snapshot) return functions.snapshot();
    throw new ProblemError("", `Solutions of ${solution.method} cannot be saved yet.`);
  };
  const quantities = { fields, adjoints, parameters, multipliers, sensitivities, numbers };
  const figures = Object.entries(solution).filter(
    ([key]) => !(key in quantities) && !["evaluate", "recovered", "estimators"].includes(key),
  );
  // Without its SolveError, nothing would tell a last iterate from a result.
  const doubts =
    status === "converged" ? [] : [`This is the last iterate of a solve that did not converge (${status}).`];
  const saved: Saved = {
    figures: { ...(Object.fromEntries(figures) as Figures), warnings: [...solution.warnings, ...doubts] },
    ...saveModel(model),
    quantities,
    functions: snapshotOf(representation),
    extras: saveExtras(solution, snapshotOf),
  };
  const { json, arrays } = encodeValues(saved);
  return pack(json, arrays);
}

/** The bytes that `saveSolution` writes: for a download, a database, or a message from a worker. */
export function encodeSolution(solution: Solution): Uint8Array<ArrayBuffer> {
  return concatenate(piecesOf(solution));
}

/**
 * Writes a solution with its problem, mesh and tables into one file, which every later release opens. If writing fails, an
 * earlier file of that name stays as it was.
 *
 * @example
 * await saveSolution(await solve(problem), "plate.solution");
 */
export async function saveSolution(solution: Solution, file: string | URL): Promise<void> {
  await writeAtomically(file, piecesOf(solution));
}

/** The checksum is right, so whatever else fails lies in how the file was written. */
async function explaining<T>(name: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (failedWith(error, "tooLarge")) throw new ProblemError("", `${name} is too large: ${error.message}.`);
    if (error instanceof Unknown)
      throw new ProblemError("", `${name} has ${error.message}, which this release does not know. Update pontryagin.`);
    const cause = (error as Error).message.replace(/\.$/, "");
    throw new ProblemError("", `${name} is damaged, or needs a later release of pontryagin: ${cause}.`);
  }
}

/**
 * Reads a saved solution from a path, a URL or bytes. It can be evaluated, drawn, exported and given as `start`.
 *
 * @example
 * const earlier = await loadSolution("plate.solution");
 * const finer = await solve(problem, { refine: 1, start: earlier });
 */
export async function loadSolution<P extends Problem = Problem>(
  source: Source,
  { data, ...options }: LoadOptions = {},
): Promise<Solution<P>> {
  const { backend, threads } = validateOptions(options);
  const name = nameOf(source);
  const { json, arrays } = unpack(await readSource(source, ""), name);
  const saved = await explaining(name, () => decodeValues(json, arrays) as Saved);
  const problem = withFunctions(saved.problem, data);
  const { restore } = await import("./representations.js");
  const core = openCore(await loadBuild(backend as Backend | undefined), threads);
  try {
    return await explaining(name, async () => {
      const model = restoreModel({ ...saved, problem });
      const representation = await restore(core, model, saved.functions);
      const extras =
        saved.extras && (await restoreExtras(saved.extras, (functions) => restore(core, model, functions)));
      return createSolution(model, { ...saved.quantities, ...extras, representation }, saved.figures) as Solution<P>;
    });
  } finally {
    core.close();
  }
}
