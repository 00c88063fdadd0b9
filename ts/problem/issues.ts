/** Turns what zod finds into one sentence that says where the fault is and what to write instead. */
import type * as z from "zod/mini";
import { ProblemError } from "./errors.js";
import { didYouMean, list } from "./suggest.js";

/** Keys and indices from the outside in. */
export type Steps = readonly PropertyKey[];

/** `joinPath("states", ["T", "lower", 0])` is `states.T.lower[0]`. */
export function joinPath(prefix: string, steps: Steps): string {
  return steps.reduce<string>((path, step) => {
    if (typeof step === "number") return `${path}[${step}]`;
    return path === "" ? String(step) : `${path}.${String(step)}`;
  }, prefix);
}

/** A value as a message shows it, short however large the value is. */
export function show(value: unknown): string {
  if (typeof value === "string")
    return `the text ${JSON.stringify(value.length > 40 ? `${value.slice(0, 37)}...` : value)}`;
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `the BigInt ${value}n`;
  if (value === null || value === undefined) return "an empty value";
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return value.length === 0 ? "an empty list" : `a list of ${value.length}`;
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  return kind === "Object" ? "an object" : `an object of type ${kind}`;
}

/** The message for a value that is missing or is not what is `expected`. */
export function mismatch(expected: string, value: unknown): string {
  return value === undefined ? `This is missing. Give ${expected}.` : `Expected ${expected}, but got ${show(value)}.`;
}

/** The message for a `word` that is none of the `known` ones. */
export function unknownWord(what: string, word: string, known: readonly string[]): string {
  const advice = didYouMean(word, known) || (known.length > 0 ? ` Use ${list(known, "or")}.` : " Remove it.");
  return `Unknown ${what} "${word}".${advice}`;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  number: "a finite number",
  int: "a whole number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "an object",
  record: "an object",
};

/** Words for the issues of schemas that bring none of their own. */
function describe(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case "invalid_type":
      return mismatch(TYPE_NAMES[issue.expected] ?? issue.expected, issue.input);
    case "unrecognized_keys":
      return unknownWord("key", issue.keys[0]!, Object.keys((issue.inst as z.ZodMiniObject).shape));
    case "invalid_value": {
      const values = issue.values.map(String);
      if (typeof issue.input === "string") return unknownWord("value", issue.input, values);
      return mismatch(list(values, "or"), issue.input);
    }
    case "too_small":
    case "too_big": {
      const [limit, closed, open] =
        issue.code === "too_small" ? [issue.minimum, "at least", "more than"] : [issue.maximum, "at most", "less than"];
      const unit = issue.origin === "array" ? " entries" : issue.origin === "string" ? " characters" : "";
      return mismatch(`${issue.inclusive ? closed : open} ${limit}${unit}`, issue.input);
    }
    default:
      return `This cannot be ${show(issue.input)}.`;
  }
}

/** The one issue worth telling, or the checked value. */
export function examine<T>(schema: z.ZodMiniType<T>, input: unknown): { value: T } | { steps: Steps; message: string } {
  const result = schema.safeParse(input, { error: describe });
  if (result.success) return { value: result.data };
  const { issues } = result.error;
  // A misspelt key also makes the right one go missing, and the misspelling is the cause.
  const unknown = issues.find((issue) => issue.code === "unrecognized_keys");
  if (unknown) return { steps: [...unknown.path, unknown.keys[0]!], message: unknown.message };
  return { steps: issues[0]!.path, message: issues[0]!.message };
}

/**
 * Checks `input` against a zod schema, and throws its first issue as a `ProblemError` under `path`.
 *
 * @example
 * checkShape(z.strictObject({ name: z.string(), smoother: z.enum(["jacobi"]) }), options.method, "options.method");
 */
export function checkShape<T>(schema: z.ZodMiniType<T>, input: unknown, path: string): T {
  const result = examine(schema, input);
  if ("value" in result) return result.value;
  throw new ProblemError(joinPath(path, result.steps), result.message);
}
