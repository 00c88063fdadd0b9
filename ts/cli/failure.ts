import { LocatedError } from "../io/located-error.js";
import { ProblemError, SolveError } from "../problem/errors.js";
import { type Output, paint } from "./format.js";
import { UsageError } from "./usage.js";

const LONGEST_EXCERPT = 160;

export function exitCode(error: Error): number {
  if (error instanceof UsageError || error instanceof ProblemError) return 2;
  // What a shell reports for a process that Ctrl-C ended.
  return error instanceof SolveError && error.reason === "aborted" ? 130 : 1;
}

function formatExcerpt({ line, column, excerpt }: LocatedError, output: Output): string {
  if (excerpt.trim() === "" || excerpt.length > LONGEST_EXCERPT) return "";
  const gutter = (label: string) => paint(output, "dim", `${label.padStart(5)} | `);
  const shown = excerpt.replace(/\p{Cc}/gu, " ");
  return `${gutter(String(line))}${shown}\n${gutter("")}${" ".repeat(column - 1)}${paint(output, "red", "^")}\n`;
}

/** The error for a person, without a stack trace. */
export function formatFailure(error: Error, output: Output): string {
  const excerpt = error instanceof LocatedError ? formatExcerpt(error, output) : "";
  return `${paint(output, "red", "error:")} ${error.message}\n${excerpt}`;
}

/** The error for a program. */
export function formatFailureJson(error: Error): string {
  const members = {
    name: error.name,
    message: error.message,
    ...(error instanceof ProblemError && { path: error.path }),
    ...(error instanceof LocatedError && { file: error.file, line: error.line, column: error.column }),
    ...(error instanceof SolveError && { reason: error.reason }),
  };
  return `${JSON.stringify({ error: members })}\n`;
}
