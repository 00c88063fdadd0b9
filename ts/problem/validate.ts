import { checkShape } from "./issues.js";
import { optionsSchema } from "./options-schema.js";
import { problemSchema } from "./schema.js";
import type { Options, Problem } from "./types.js";

/**
 * Checks the shape of a problem and throws a `ProblemError` at the first fault. The result is a copy without undefined
 * keys, whose dictionaries have no prototype. It shares the arrays and bytes of a mesh with the input.
 */
export function validateProblem(input: unknown): Problem {
  return checkShape(problemSchema, input, "");
}

/** Checks the options of a solve in the same way, with paths under `options`. A method checks its own options. */
export function validateOptions(input: unknown = {}): Options {
  return checkShape(optionsSchema, input, "options");
}
