import { ProblemError } from "../problem/errors.js";
import { checkShape } from "../problem/issues.js";
import { mapFiles } from "../problem/named-files.js";
import { isObject } from "../problem/shapes.js";
import { decodeText, inNode, isUrlText, nameOf, nodeModule, readSource } from "../problem/sources.js";
import { studySchema } from "../problem/study-schema.js";
import type { StudyPlan } from "../problem/study-types.js";
import { closest } from "../problem/suggest.js";
import type { Options, Problem, Source } from "../problem/types.js";
import { validateOptions, validateProblem } from "../problem/validate.js";
import { parseFile } from "./document.js";
import { LocatedError } from "./located-error.js";
import { loadSolution } from "./saved/index.js";

export interface ProblemFile {
  readonly problem: Problem;
  readonly options: Options;
  readonly study?: StudyPlan;
  /** Adds the line and column to an error that the problem gives later, when it is solved. */
  locate(error: ProblemError): LocatedError;
}

interface ProblemText extends ProblemFile {
  /** The saved solution that `options.start` names. */
  readonly start?: string;
}

/** What messages call a problem that comes from no file. */
const UNNAMED = "problem";

function separateOptions(value: unknown): { problem: unknown; options?: unknown; study?: unknown; start?: string } {
  if (!isObject(value)) return { problem: value };
  const { options, study, ...problem } = value;
  // Validation cannot suggest these keys, because only a file has them.
  for (const key of Object.keys(problem)) {
    const meant = closest(key, ["options", "study", "regions", "states"]);
    if (meant === "options" || meant === "study")
      throw new ProblemError(key, `Unknown key "${key}". Did you mean "${meant}"?`);
  }
  if (!isObject(options) || options.start === undefined) return { problem, options: options ?? {}, study };
  const { start, ...others } = options;
  if (typeof start !== "string") throw new ProblemError("options.start", "Expected the path of a saved solution.");
  return { problem, options: others, study, start };
}

/** A problem from the text of a file, with its paths as they are written. Nothing else is read. */
export function parseProblem(text: string, file = UNNAMED): ProblemText {
  const parsed = parseFile(file, text);
  const locate = (error: ProblemError) => new LocatedError(error.path, error.detail, parsed.locate(error.path));
  try {
    const { problem, options, study, start } = separateOptions(parsed.value);
    return {
      problem: validateProblem(problem),
      options: validateOptions(options),
      ...(study !== undefined && { study: checkShape(studySchema, study, "study") }),
      start,
      locate,
    };
  } catch (error) {
    throw error instanceof ProblemError ? locate(error) : error;
  }
}

/** Makes the paths in a file independent of the working directory. */
async function resolverFor(file: string): Promise<(source: Source, path: string) => string> {
  const isLocal = inNode && !isUrlText(file);
  const paths = isLocal ? await nodeModule("path") : undefined;
  const base = isLocal || isUrlText(file) ? file : new URL(file, globalThis.location?.href).href;
  return (source, path) => {
    const text = String(source);
    // A backslash is how Windows writes a path, and hardly ever part of a name.
    if (paths) return isUrlText(text) ? text : paths.resolve(paths.dirname(file), text.replaceAll("\\", "/"));
    const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
    if (url && url.protocol !== "file:") return url.href;
    throw new ProblemError(
      path,
      `A problem read from a URL cannot use "${text}". Give a URL, or a path relative to it.`,
    );
  };
}

async function locationOf(source: Source): Promise<string> {
  if (typeof source !== "string" && !(source instanceof URL)) return UNNAMED;
  return inNode && /^file:\/\//i.test(String(source))
    ? (await nodeModule("url")).fileURLToPath(source)
    : String(source);
}

/** The saved solution that the file starts from is not loaded if the caller has its `ownStart`. */
export async function openProblem(source: Source, ownStart = false): Promise<ProblemFile> {
  const bytes = await readSource(source, "");
  const file = await locationOf(source);
  const text = decodeText(bytes, "", nameOf(source));
  const { problem, options, study, start, locate } = parseProblem(text, file);
  const resolve = await resolverFor(file);
  try {
    const resolved = { problem: mapFiles(problem, resolve), options, study, locate };
    if (start === undefined || ownStart) return resolved;
    const earlier = await loadSolution(resolve(start, "options.start")).catch((error) => {
      throw error instanceof ProblemError ? new ProblemError("options.start", error.detail) : error;
    });
    return { ...resolved, options: { ...options, start: earlier } };
  } catch (error) {
    throw error instanceof ProblemError ? locate(error) : error;
  }
}

/**
 * Reads a problem, its options and any plan of a study from JSON or YAML, given by a path, a URL or bytes. The paths in it count from that
 * file. A fault in it is a `ProblemError` that also has `file`, `line` and `column`.
 *
 * @example
 * const { problem, options } = await readProblem("plate.yaml");
 * const solution = await solve(problem, options);
 */
export async function readProblem(source: Source): Promise<{ problem: Problem; options: Options; study?: StudyPlan }> {
  const { problem, options, study } = await openProblem(source);
  return { problem, options, ...(study && { study }) };
}
