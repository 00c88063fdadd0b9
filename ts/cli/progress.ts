import type { Progress } from "../problem/types.js";
import { formatCount, formatNumber, formatResidual, formatSeconds, type Output } from "./format.js";

const ERASE_LINE = "\r\x1b[K";

/** The most telling parts come first, since a narrow terminal cuts the line. */
function describe({
  level,
  levels,
  iteration,
  residual,
  unknowns,
  seconds,
  activeShare,
  stepLength,
}: Progress): string {
  return [
    levels > 1 && `level ${level}/${levels}`,
    `iteration ${String(iteration).padStart(2)}`,
    `residual ${formatResidual(residual).padEnd(7)}`,
    `${formatCount(unknowns)} unknowns`,
    formatSeconds(seconds),
    activeShare !== undefined && `${Math.round(100 * activeShare)}% on a bound`,
    stepLength !== undefined && stepLength < 1 && `step ${formatNumber(stepLength, 2)}`,
  ]
    .filter(Boolean)
    .join("  ");
}

/** One line that is rewritten on a terminal, and a line for each iteration in a log. */
export class ProgressDisplay {
  readonly #output: Output;
  readonly #rewrites: boolean;

  constructor(output: Output) {
    this.#output = output;
    this.#rewrites = output.isTTY === true && process.env.TERM !== "dumb";
  }

  /** Shows that work has begun, since meshing and assembly come before the first iteration. */
  start(): void {
    if (this.#rewrites) this.#rewrite("setting up");
  }

  update(progress: Progress): void {
    if (this.#rewrites) this.#rewrite(describe(progress));
    else this.#output.write(`${describe(progress)}\n`);
  }

  finish(): void {
    if (this.#rewrites) this.#rewrite("");
  }

  #rewrite(line: string): void {
    // A line that wraps could not be erased, so it ends at the last gap that fits.
    const width = (this.#output.columns || 80) - 1;
    const fitting = line.length <= width ? line : line.slice(0, Math.max(0, line.lastIndexOf("  ", width)));
    this.#output.write(ERASE_LINE + fitting);
  }
}
