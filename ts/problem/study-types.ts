import type { Options, Solution } from "./types.js";

/** The options that make a discretisation finer. */
export type Level = Pick<Options, "cells" | "refine" | "steps" | "degree" | "accuracy">;

/** A list has a value for each level, from coarse to fine, and lists go in step. A number holds for all levels. */
export type Levels = { readonly [Key in keyof Level]: number | readonly NonNullable<Level[Key]>[] };

type SolveKeys = Pick<Options, "method" | "cellShape" | "tolerance" | "maxIterations">;

/** A method with options, or with levels, that differ from those of the others. */
export interface Variant extends SolveKeys, Levels {
  /** Its name in tables and pictures. */
  readonly label?: string;
}

/** What a convergence study compares. */
export interface StudyPlan extends Levels {
  /** By default the one that `solve` takes. */
  readonly methods?: readonly (NonNullable<Options["method"]> | Variant)[] | "all";
  /** By quantity: `objective`, a field, `adjoint(T)`, a parameter, or any expression of them. */
  readonly exact?: Readonly<Record<string, number | string | readonly (number | string)[]>>;
  /** By default the keys of `exact`, or else the objective, the fields and the parameters. */
  readonly measure?: readonly string[];
  /** For what has no exact value: a solution, or the options of one more solve. By default the most accurate result. */
  readonly reference?: Solution | (SolveKeys & Level);
  /** Solves each level this often, and reports the shortest time. */
  readonly repeats?: number;
  /** Called after each level of each method, before any errors are known. */
  readonly onRun?: (run: Omit<StudyRun, "errors">) => void;
}

export interface Measurement {
  /** The absolute error of a number, or the L² norm of a function's. The reference itself has none. */
  readonly error?: number;
  /** The observed order up to this level, where the results show one. */
  readonly order?: number;
  /** The error is not far above that of the reference, of the solver or of rounding. */
  readonly doubtful?: boolean;
}

/** One level of one method. */
export interface StudyRun {
  readonly label: string;
  /** The options that change from level to level. */
  readonly level: Level;
  readonly status: "solved" | "refused" | "failed";
  /** The message of the error, unless it was solved. */
  readonly reason?: string;
  readonly objective?: number;
  readonly unknowns?: number;
  readonly iterations?: number;
  readonly seconds?: number;
  /** Processor time of all threads. Not in a browser. */
  readonly cpuSeconds?: number;
  readonly warnings: readonly string[];
  /** By quantity. */
  readonly errors: Readonly<Record<string, Measurement>>;
}

/** The result of a convergence study. It is plain data. */
export interface Study {
  readonly quantities: readonly string[];
  /** Each level of each method, also those that were refused or failed. */
  readonly runs: readonly StudyRun[];
  /** What stood for the exact solution, and for which quantities. */
  readonly reference?: { readonly name: string; readonly quantities: readonly string[] };
  /** Doubts about the comparison. Read them. */
  readonly warnings: readonly string[];
  /** The table for a reader. */
  readonly text: string;
  readonly csv: string;
}
