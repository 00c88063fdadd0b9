// Scalar expressions as a graph in which equal nodes are one object, so that `===` compares them.
import type { instructions } from "../core/operations.js";

/** Orders of differentiation by x, y, z and t. */
export type Orders = readonly [number, number, number, number];
export const TIME_AXIS = 3;
export const UNDIFFERENTIATED: Orders = [0, 0, 0, 0];

export type Extent = "time" | "space";

export interface FieldVariable {
  readonly kind: "state" | "control" | "adjoint";
  readonly name: string;
  /** Absent for a scalar. */
  readonly component?: number;
  readonly orders: Orders;
  /** In a problem with both a domain and a time span: it depends on this alone. */
  readonly varies?: Extent;
}

export type Variable =
  | FieldVariable
  /** `source` is a coordinate of the point that a `nonlocal` term integrates over. */
  | { readonly kind: "coordinate" | "normal" | "source"; readonly axis: number }
  | { readonly kind: "time" | "endTime" | "meshSize" }
  /** `argument` is a free name of a formula over vectors. */
  | { readonly kind: "parameter" | "random" | "argument"; readonly name: string }
  /** A function or a table of the user's, named by its path in the problem. With `t`, it is taken at that time. */
  | {
      readonly kind: "sampled";
      readonly path: string;
      readonly orders: Orders;
      readonly t?: number;
      readonly varies?: "time";
    }
  /** 1 on a part of the domain or its boundary, and 0 elsewhere. */
  | { readonly kind: "indicator"; readonly part: string; readonly path: string }
  /** 1 during a phase, or another stretch of the time, and 0 outside it. */
  | { readonly kind: "phase"; readonly name: string }
  | { readonly kind: "flux"; readonly name: string; readonly component?: number };

export type Functional =
  | { readonly kind: "integral" | "overSpace" | "overTime" | "initial" | "final"; readonly part?: string }
  /** The arguments after the first are the coordinates and perhaps the time. Unless `timed`, it is a function of time. */
  | { readonly kind: "at"; readonly timed: boolean }
  | { readonly kind: "sum"; readonly table: string }
  | { readonly kind: "mean" | "dualNorm" };

/** What acts on whole functions, and so has no value at a point alone. */
export type Operator =
  | Functional
  /** A derivative that is not carried out yet, since the weak form may move it to the test function. */
  | { readonly kind: "partial"; readonly axis: number; readonly origin: "div" | "grad" | "other" }
  /** Without an axis it acts in all directions alike. */
  | { readonly kind: "riesz" | "twoSided"; readonly axis?: number }
  | { readonly kind: "caputo" | "spectralLaplace" | "nonlocal" };

export type FunctionName = Exclude<(typeof instructions)[number], "add" | "sub" | "mul" | "div" | "sqrt">;

type Node =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "variable"; readonly variable: Variable }
  /** constant + Σ weights[k]·args[k] */
  | { readonly kind: "sum"; readonly constant: number; readonly weights: readonly number[] }
  /** Π args[k]^exponents[k] */
  | { readonly kind: "product"; readonly exponents: readonly number[] }
  | { readonly kind: "call"; readonly name: FunctionName }
  | { readonly kind: "operator"; readonly operator: Operator };

export type Expr = Node & {
  readonly args: readonly Expr[];
  /** The `Has` flags. */
  readonly flags: number;
  readonly id: number;
  /** Depends on the structure alone, unlike `id`, so ordering by it gives the same rounding in every run. */
  readonly hash: number;
};

/** What an expression depends on. */
export const Has = {
  state: 1,
  control: 2,
  /** A parameter, or the end time. */
  parameter: 4,
  adjoint: 8,
  unknown: 15,
  space: 16,
  time: 32,
  random: 64,
  /** It may be discontinuous in space. */
  jumps: 128,
  /** It exists on the boundary alone. */
  boundary: 256,
  argument: 512,
} as const;

export const has = (e: Expr, flags: number): boolean => (e.flags & flags) !== 0;
export const isConstant = (e: Expr): boolean => e.flags === 0;

const SPACE_TIME = Has.space | Has.time;
const LOCAL = Has.space | Has.jumps | Has.boundary;

const VARIABLE_FLAGS: Record<Variable["kind"], number> = {
  state: Has.state | SPACE_TIME,
  control: Has.control | SPACE_TIME,
  adjoint: Has.adjoint | SPACE_TIME,
  flux: Has.state | SPACE_TIME | Has.boundary,
  coordinate: Has.space,
  source: Has.space,
  normal: LOCAL,
  meshSize: Has.space | Has.jumps,
  indicator: Has.space | Has.jumps,
  sampled: SPACE_TIME | Has.jumps,
  time: Has.time,
  phase: Has.time,
  endTime: Has.parameter,
  parameter: Has.parameter,
  random: Has.random,
  argument: Has.argument,
};

/** The dependence that each functional removes. */
const REMOVED: Record<Functional["kind"], number> = {
  integral: LOCAL | Has.time,
  initial: LOCAL | Has.time,
  final: LOCAL | Has.time,
  sum: LOCAL | Has.time,
  dualNorm: LOCAL | Has.time,
  overSpace: LOCAL,
  at: LOCAL,
  overTime: Has.time,
  mean: Has.random,
};

export const isFunctional = (e: Expr): e is Expr & { kind: "operator"; operator: Functional } =>
  e.kind === "operator" && e.operator.kind in REMOVED;

/** Functions that jump where their first arguments change. */
export const STEPS: ReadonlySet<FunctionName> = new Set(["sign", "less", "lessEqual", "equal", "and", "or", "select"]);

function flagsOf(node: Node, args: readonly Expr[]): number {
  if (node.kind === "variable") {
    const { kind, varies, t } = node.variable as Variable & { varies?: Extent; t?: number };
    return (
      VARIABLE_FLAGS[kind] & ~(varies === "time" ? LOCAL : 0) & ~(varies === "space" || t !== undefined ? Has.time : 0)
    );
  }
  const flags = args.reduce((all, arg) => all | arg.flags, 0);
  if (node.kind === "call" && (STEPS.has(node.name) || node.name === "atan2")) {
    const deciding = node.name === "select" ? args[0]!.flags : flags;
    return deciding & Has.space ? flags | Has.jumps : flags;
  }
  if (node.kind !== "operator") return flags;
  const { operator } = node;
  const timed = operator.kind === "at" && operator.timed ? Has.time : 0;
  return flags & ~((REMOVED[operator.kind as Functional["kind"]] ?? 0) | timed);
}

const nodes = new Map<string, WeakRef<Expr>>();
const collector = new FinalizationRegistry<string>((key) => {
  if (!nodes.get(key)?.deref()) nodes.delete(key);
});
let nextId = 0;

/** FNV-1a. */
const mix = (hash: number, code: number): number => Math.imul(hash ^ code, 16777619) >>> 0;

/** A short text that tells nodes apart, but for their arguments. */
function keyOf(node: Node): string {
  switch (node.kind) {
    case "number":
      return `${node.value}`;
    case "sum":
      return `+${node.constant},${node.weights}`;
    case "product":
      return `*${node.exponents}`;
    case "call":
      return node.name;
    default:
      return JSON.stringify(node.kind === "variable" ? node.variable : node.operator);
  }
}

/** The one node with this content. It does not simplify: use the functions of `algebra.ts`. */
export function intern(node: Node, args: readonly Expr[] = []): Expr {
  let key = keyOf(node);
  for (const arg of args) key += ` ${arg.id}`;
  const known = nodes.get(key)?.deref();
  if (known) return known;
  // Plain JSON would turn Infinity and NaN into null.
  const label = JSON.stringify(node, (_, value) => (typeof value === "number" ? String(value) : value));
  let hash = 2166136261;
  for (let k = 0; k < label.length; k++) hash = mix(hash, label.charCodeAt(k));
  for (const arg of args) hash = mix(mix(hash, arg.hash >>> 16), arg.hash);
  // All kinds get the same keys, since code that meets objects of many shapes is several times slower.
  const { kind, value, variable, constant, weights, exponents, name, operator } = node as Record<string, unknown>;
  const [flags, id] = [flagsOf(node, args), nextId++];
  const expr = { kind, value, variable, constant, weights, exponents, name, operator, args, flags, id, hash } as Expr;
  nodes.set(key, new WeakRef(expr));
  collector.register(expr, key);
  return expr;
}

/** A function of an expression alone, whose result stays for as long as the expression does. */
export function remembered<T>(f: (e: Expr) => T): (e: Expr) => T {
  const results = new WeakMap<Expr, T>();
  return (e) => {
    let result = results.get(e);
    if (result === undefined) {
      result = f(e);
      results.set(e, result);
    }
    return result;
  };
}

export function variable(description: Variable): Expr {
  // Sorted, so that the order in which a caller writes the keys makes no new variable.
  const sorted: Record<string, unknown> = {};
  for (const key of Object.keys(description).sort()) sorted[key] = description[key as keyof Variable];
  return intern({ kind: "variable", variable: sorted as Variable });
}

export const coordinate = (axis: number): Expr => variable({ kind: "coordinate", axis });
export const normal = (axis: number): Expr => variable({ kind: "normal", axis });

export const phase = (name: string): Expr => variable({ kind: "phase", name });

export const field = (kind: FieldVariable["kind"], name: string, component?: number, varies?: Extent): Expr =>
  variable({ kind, name, component, orders: UNDIFFERENTIATED, varies });

/** The description of a state, control or adjoint, or of a derivative of one. */
export const asField = (e: Expr): FieldVariable | undefined =>
  e.kind === "variable" && "orders" in e.variable && e.variable.kind !== "sampled" ? e.variable : undefined;

export const adjointOf = remembered((state) => variable({ ...asField(state)!, kind: "adjoint" }));

/** The field of which a variable is a derivative, or else the variable. */
export function underived(e: Expr): Expr {
  const of = asField(e);
  return of?.orders.some(Boolean) ? variable({ ...of, orders: UNDIFFERENTIATED }) : e;
}

export const spatialOrder = ({ orders }: { orders: Orders }): number => orders[0] + orders[1] + orders[2];

/** The distinct nodes that pass `test`, arguments before their users. Nodes that fail `enter` are not looked into. */
export function collect(roots: readonly Expr[], test: (e: Expr) => boolean, enter = (_: Expr) => true): Expr[] {
  const seen = new Set<Expr>();
  const found: Expr[] = [];
  const visit = (e: Expr): void => {
    if (seen.has(e)) return;
    seen.add(e);
    if (enter(e)) e.args.forEach(visit);
    if (test(e)) found.push(e);
  };
  roots.forEach(visit);
  return found;
}

/** The variables that stand for unknowns. */
export const unknownsIn = (...roots: Expr[]): Expr[] =>
  collect(
    roots,
    (e) => e.kind === "variable" && has(e, Has.unknown),
    (e) => has(e, Has.unknown),
  );
