// A problem with its expressions parsed and its equations in normal form. It knows no mesh and no method.

import type { Expr } from "../language/expr.js";
import type { Builtin, Relation } from "../language/lower.js";
import type { Table } from "../problem/table.js";
import type { DataFunction, Problem } from "../problem/types.js";

/** An expression with the place in the problem that it comes from. */
export interface Located {
  readonly expr: Expr;
  readonly path: string;
}

/** A term that is `factor` times `of`. */
export interface Term {
  readonly factor: Expr;
  readonly of: Expr;
}

/** left − right = scale·(Σ time + div(flux) + source + Σ nonlocal), for one component of a state. */
export interface Equation {
  readonly path: string;
  /** 1, unless a factor that jumps stands outside the divergence and had to be divided out. */
  readonly scale: Expr;
  /** Time derivatives of states. */
  readonly time: readonly Term[];
  /** All that the weak form integrates by parts. */
  readonly flux: readonly Expr[];
  /** The share of `flux` that `flux(T)` means, up to its sign. Absent if a varying factor stands outside `div`. */
  readonly namedFlux?: readonly Expr[];
  readonly source: Expr;
  /** Fractional derivatives and integral operators. */
  readonly nonlocal: readonly Term[];
  /** The component that the problem gives it under, and that names its adjoint, if a method has moved it to another. */
  readonly of?: Expr;
}

/** What holds on one part of the boundary: each of `residuals` is zero there. */
export interface BoundaryCondition {
  readonly path: string;
  /** As the user wrote it: a name, a list of names, `rest` or `boundary`. */
  readonly part: string;
  readonly residuals: readonly Expr[];
}

/** The lists have an entry for each component. An infinite bound is absent. */
export interface Unknown {
  readonly name: string;
  readonly path: string;
  readonly vector: boolean;
  readonly variables: readonly Expr[];
  readonly lower?: readonly Expr[];
  readonly upper?: readonly Expr[];
  readonly guess?: readonly Expr[];
  /** "time" or "space", where it depends on that alone. */
  readonly varies?: string;
}

export interface State extends Unknown {
  readonly equations: readonly Equation[];
  readonly boundary: readonly BoundaryCondition[];
  readonly initial?: readonly Expr[];
  readonly initialRate?: readonly Expr[];
  readonly final?: readonly Expr[];
  readonly mean?: readonly Expr[];
}

export interface Control extends Unknown {
  readonly on?: string;
}

export interface Constraint {
  readonly path: string;
  readonly name?: string;
  readonly on?: string;
  readonly during?: readonly Expr[];
  readonly relations: readonly Relation[];
}

/** `expr` is always minimised; `sign` is −1 where it is the negative of what the user maximises. */
export interface Objective extends Located {
  readonly sign: 1 | -1;
}

export interface Phase {
  readonly name: string;
  readonly path: string;
  /** Absent for the last. */
  readonly end?: Expr;
  /** By the components of the states. */
  readonly initial: ReadonlyMap<Expr, Located>;
  readonly final: ReadonlyMap<Expr, Located>;
}

export interface NamedRegion extends Located {
  readonly onBoundary: boolean;
}

export interface Model {
  readonly problem: Problem;
  /** 0 without a domain. */
  readonly dimension: number;
  readonly states: readonly State[];
  readonly controls: readonly Control[];
  readonly parameters: readonly Unknown[];
  readonly constraints: readonly Constraint[];
  readonly objective?: Objective;
  readonly phases: readonly Phase[];
  readonly regions: ReadonlyMap<string, NamedRegion>;
  /** The entries of all data, each after those that it uses. */
  readonly data: readonly Located[];
  /** The keys of each `byRegion`, by its path. */
  readonly partitions: ReadonlyMap<string, readonly string[]>;
  /** The user's functions and tables, by their paths. */
  readonly sampled: ReadonlyMap<string, DataFunction | Table>;
  /** Parses a further expression in the problem's names, in which `adjoint` and these `functions` may be used. */
  parse(text: string, path: string, functions?: readonly (readonly [string, Builtin])[]): Expr;
  /** The same for a scalar, a vector or a matrix, row by row. */
  parseEntries(...args: Parameters<Model["parse"]>): Expr[];
}
