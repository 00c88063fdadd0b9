import { ProblemError } from "../problem/errors.js";

/** A place in a file. Lines and columns count from 1. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line. */
  readonly excerpt: string;
}

export function locationAt(file: string, text: string, offset: number): Location {
  const lines = text.slice(0, offset).split("\n");
  const before = lines.at(-1)!;
  const excerpt = before + text.slice(offset).split("\n", 1)[0];
  return { file, line: lines.length, column: before.length + 1, excerpt };
}

/** A `ProblemError` in a file. Its message starts with `file:line:column`, which editors and terminals follow. */
export class LocatedError extends ProblemError implements Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  declare readonly excerpt: string;

  constructor(path: string, detail: string, { file, line, column, excerpt }: Location) {
    super(path, detail);
    this.message = `${file}:${line}:${column}: ${this.message}`;
    this.file = file;
    this.line = line;
    this.column = column;
    // Not enumerable, since a line of JSON can be megabytes long.
    Object.defineProperty(this, "excerpt", { value: excerpt });
  }
}
