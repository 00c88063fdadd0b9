import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { ProblemError } from "../problem/errors.js";
import { has, isObject } from "../problem/shapes.js";
import { decodeText, isUrlText, readSource } from "../problem/sources.js";
import { closest } from "../problem/suggest.js";
import type { DataTable, MeshDomain, Options, Problem } from "../problem/types.js";
import { validateOptions, validateProblem } from "../problem/validate.js";
import { parseFile } from "./document.js";
import { LocatedError } from "./located-error.js";

export interface ProblemFile {
  readonly problem: Problem;
  readonly options: Options;
  /** Adds the line and column to an error that the problem gives later, when it is solved. */
  locate(error: ProblemError): LocatedError;
}

function resolveSource(source: string, file: string, path: string): string {
  if (!isUrlText(file)) return isUrlText(source) ? source : resolve(dirname(file), source);
  const url = URL.canParse(source, file) ? new URL(source, file) : undefined;
  if (url && url.protocol !== "file:") return url.href;
  throw new ProblemError(
    path,
    `A problem read from a URL cannot use "${source}". Give a URL, or a path relative to it.`,
  );
}

/** Makes the paths of the mesh and the tables independent of the working directory. */
function resolveSources(problem: Problem, file: string): Problem {
  const resolved = { ...problem };
  const mesh = (problem.domain as Partial<MeshDomain> | undefined)?.mesh;
  if (typeof mesh === "string") resolved.domain = { mesh: resolveSource(mesh, file, "domain.mesh") };
  for (const [name, datum] of Object.entries(problem.data ?? {})) {
    if (!has("csv")(datum)) continue;
    // Validation has copied the datum, so this changes nothing that an alias in the file shares.
    Object.assign(datum, { csv: resolveSource(String((datum as DataTable).csv), file, `data.${name}.csv`) });
  }
  return resolved;
}

function separateOptions(value: unknown): { problem: unknown; options?: unknown } {
  if (!isObject(value)) return { problem: value };
  const { options, ...problem } = value;
  // Validation cannot suggest this key, because only a file has it.
  const misspelt = Object.keys(problem).find((key) => closest(key, ["options", "regions"]) === "options");
  if (misspelt) throw new ProblemError(misspelt, `Unknown key "${misspelt}". Did you mean "options"?`);
  return { problem, options: options ?? {} };
}

export async function openProblem(source: string | URL): Promise<ProblemFile> {
  const bytes = await readSource(source, "");
  const file = /^file:\/\//i.test(String(source)) ? fileURLToPath(source) : String(source);
  const parsed = parseFile(file, decodeText(bytes, "", { name: `"${file}"` }));
  const locate = (error: ProblemError) => new LocatedError(error.path, error.detail, parsed.locate(error.path));
  try {
    const { problem, options } = separateOptions(parsed.value);
    return { problem: resolveSources(validateProblem(problem), file), options: validateOptions(options), locate };
  } catch (error) {
    throw error instanceof ProblemError ? locate(error) : error;
  }
}

/**
 * Reads a problem and its options from JSON or YAML. The paths of meshes and tables count from that file. A fault in it
 * is a `ProblemError` that also has `file`, `line` and `column`.
 *
 * @example
 * const { problem, options } = await readProblem("plate.yaml");
 * const solution = await solve(problem, options);
 */
export async function readProblem(source: string | URL): Promise<{ problem: Problem; options: Options }> {
  const { problem, options } = await openProblem(source);
  return { problem, options };
}
