// Derivatives, non-local operators and functionals: the functions whose meaning depends on the domain and the time span.
import { add, negate, numeric, operate, raise, sqrt, subtract } from "./algebra.js";
import { along } from "./derivative.js";
import { asField, coordinate, type Expr, Has, has, normal, type Operator, TIME_AXIS, variable } from "./expr.js";
import { builtin } from "./functions.js";
import type { Arguments, Builtin } from "./lower.js";
import { AXIS_NAMES } from "./print.js";
import type { Syntax } from "./syntax.js";
import {
  asScalar,
  asVector,
  dot,
  identity,
  isScalar,
  Misuse,
  mapEntries,
  shapeOf,
  type Tensor,
  tabulate,
} from "./tensor.js";

export interface Setting {
  /** 0 without a domain. */
  readonly dimension: number;
  readonly timed: boolean;
  /** Whether a `div` here is a term of an equation, and so counts towards `flux`. */
  readonly inEquation: boolean;
}

type Entry = [string, Builtin];
type Range = readonly [valid: string, holds: (value: number) => boolean];
type Origin = (Operator & { kind: "partial" })["origin"];

/** Makes the entries refuse to run unless the problem has what they need. */
function needing(present: boolean, what: string, table: Entry[]): Entry[] {
  const refuse = (name: string) => (): never => {
    throw new Misuse(`${name} needs ${what}, and this problem has none.`);
  };
  return present ? table : table.map(([name, { usage }]) => [name, { usage, apply: refuse(name) }]);
}

function spatialDerivatives({ dimension, inEquation }: Setting): Entry[] {
  const partial = (e: Expr, axis: number, origin: Origin): Expr =>
    operate({ kind: "partial", axis, origin: inEquation || has(e, Has.unknown) ? origin : "other" }, e);
  const grad = (t: Tensor): Tensor =>
    mapEntries(t, (e) => tabulate(dimension, (axis) => partial(e, axis, isScalar(t) ? "grad" : "other")));
  const div = (t: Tensor): Tensor =>
    shapeOf(t).length > 1
      ? (t as Tensor[]).map(div)
      : add(...asVector(t, dimension).map((e, axis) => partial(e, axis, "div")));
  const curl = (t: Tensor): Tensor => {
    const d = (e: Expr, axis: number): Expr => partial(e, axis, "other");
    if (dimension === 1) throw new Misuse("curl needs 2 or 3 dimensions.");
    if (dimension === 2 && isScalar(t)) return [d(t, 1), negate(d(t, 0))];
    const v = asVector(t, dimension);
    const rotation = (i: number, j: number): Expr => subtract(d(v[j]!, i), d(v[i]!, j));
    return dimension === 2 ? rotation(0, 1) : [rotation(1, 2), rotation(2, 0), rotation(0, 1)];
  };
  return [
    builtin("grad(a)", grad),
    builtin("div(v)", div),
    builtin("curl(v)", curl),
    builtin("laplace(a)", (t) => div(grad(t))),
    builtin("dn(a)", (t) => mapEntries(t, (e) => dot(grad(e), tabulate(dimension, normal)))),
    ...AXIS_NAMES.slice(0, 3).flatMap((name, axis) =>
      needing(axis < dimension, `an axis ${name}`, [
        builtin(`d${name}(a)`, (t) => mapEntries(t, (e) => partial(e, axis, "other"))),
      ]),
    ),
  ];
}

/** `flux(T)` or `adjoint(T)`, for each component of a state. */
function ofState(kind: "flux" | "adjoint"): Entry {
  return builtin(`${kind}(state)`, (t) =>
    mapEntries(t, (e) => {
      const state = asField(e);
      if (state?.kind !== "state" || state.orders.some(Boolean)) throw new Misuse(`${kind} takes the name of a state.`);
      return variable(kind === "flux" ? { kind, name: state.name, component: state.component } : { ...state, kind });
    }),
  );
}

/** An operator on each entry of its first argument, with scalar settings after it. */
function entrywise(usage: string, operator: Operator, ...ranges: Range[]): Entry {
  return builtin(usage, (t, ...rest) => {
    const settings = rest.map((setting) => asScalar(setting));
    for (const [k, [valid, holds]] of ranges.entries()) {
      const value = numeric(settings[k]!);
      if (value !== undefined && !holds(value)) throw new Misuse(`${usage} needs ${valid}, but got ${value}.`);
    }
    return mapEntries(t, (e) => operate(operator, e, ...settings));
  });
}

/** A fractional derivative that a further argument, x, y or z, confines to one axis. On a line that changes nothing. */
function directed({ dimension }: Setting, kind: "riesz" | "twoSided", parameters: string, ...ranges: Range[]): Entry {
  const apply = (args: Arguments): Tensor => {
    const count = ranges.length + 1;
    const axis = args.syntax[count] && tabulate(dimension, coordinate).indexOf(asScalar(args.value(count), "The axis"));
    const axes = AXIS_NAMES.slice(0, dimension).join(", ");
    if (axis === -1) throw new Misuse(`The last argument of ${kind} is an axis of the domain: ${axes}.`);
    if (axis === undefined && dimension > 1 && kind === "twoSided")
      throw new Misuse(`twoSided acts along one axis. Write twoSided(${parameters}, x).`);
    const [, plain] = entrywise(`${kind}(${parameters})`, { kind, axis: dimension > 1 ? axis : undefined }, ...ranges);
    return plain.apply({ ...args, syntax: args.syntax.slice(0, count) });
  };
  return [kind, { usage: `${kind}(${parameters}, axis?)`, apply }];
}

/** A part as it is written after an integrand: a name, a number, text in quotes, `region(1)` or `boundary(1)`. */
function partName(syntax: Syntax): string {
  if (syntax.kind === "number") return String(syntax.value);
  if (syntax.kind === "name" || syntax.kind === "string") return syntax.name;
  if (syntax.kind === "call" && ["region", "boundary"].includes(syntax.name) && syntax.args.length === 1) {
    return `${syntax.name}(${partName(syntax.args[0]!)})`;
  }
  throw new Misuse(
    "Expected the name or number of a region. Define one under regions; put a name with odd signs in quotes.",
  );
}

function overPart(name: "integral" | "overSpace" | "initial" | "final", kind = name): Entry {
  const apply = (args: Arguments): Tensor => {
    const part = args.syntax[1] && partName(args.syntax[1]);
    return mapEntries(args.value(0), (e) => operate({ kind, part }, e));
  };
  return [name, { usage: `${name}(e, part?)`, apply }];
}

/** The names that a kernel may use. */
export function kernelNames(dimension: number): ReadonlyMap<string, Tensor> {
  const source = tabulate(dimension, (axis) => variable({ kind: "source", axis }));
  const distance = sqrt(add(...source.map((s, axis) => raise(subtract(coordinate(axis), s), 2))));
  return new Map([...source.map((s, axis) => [`${AXIS_NAMES[axis]}s`, s] as const), ["distance", distance]]);
}

function nonlocal(dimension: number): Entry {
  const apply = (args: Arguments): Tensor => {
    const kernel = asScalar(args.value(0, kernelNames(dimension)), "The kernel");
    return mapEntries(args.value(1), (e) => operate({ kind: "nonlocal" }, e, kernel));
  };
  return ["nonlocal", { usage: "nonlocal(K, c)", apply }];
}

function pointValue({ dimension, timed }: Setting): Entry {
  const parameters = ["e", ...AXIS_NAMES.slice(0, dimension), ...(timed ? ["t?"] : [])];
  return builtin(`at(${parameters.join(", ")})`, (t, ...rest) => {
    const place = rest.map((value) => asScalar(value, "A coordinate"));
    return mapEntries(t, (e) => operate({ kind: "at", timed: !timed || place.length > dimension }, e, ...place));
  });
}

function sumOverRows(args: Arguments): Tensor {
  const table = args.syntax[1]!;
  if (table.kind !== "name") throw new Misuse("The second argument of sum is the name of CSV data.");
  args.value(1);
  return mapEntries(args.value(0), (e) => operate({ kind: "sum", table: table.name }, e));
}

const bySetting = new Map<string, ReadonlyMap<string, Builtin>>();

export function calculus(setting: Setting): ReadonlyMap<string, Builtin> {
  const key = JSON.stringify(setting);
  return bySetting.get(key) ?? bySetting.set(key, functionsFor(setting)).get(key)!;
}

function functionsFor(setting: Setting): ReadonlyMap<string, Builtin> {
  const dt = (t: Tensor): Tensor => mapEntries(t, (e) => along(e, TIME_AXIS));
  return new Map([
    ...needing(setting.dimension > 0, "a domain", [
      ...spatialDerivatives(setting),
      ofState("flux"),
      directed(setting, "riesz", "c, order", ["0 < order ≤ 2", (order) => order > 0 && order <= 2]),
      directed(
        setting,
        "twoSided",
        "c, order, r",
        ["1 < order < 2", (order) => order > 1 && order < 2],
        ["0 ≤ r ≤ 1", (r) => r >= 0 && r <= 1],
      ),
      entrywise("spectralLaplace(c, power)", { kind: "spectralLaplace" }, [
        "0 < power ≤ 1",
        (power) => power > 0 && power <= 1,
      ]),
      entrywise("dualNorm(u)", { kind: "dualNorm" }),
      nonlocal(setting.dimension),
      overPart("overSpace", setting.timed ? "overSpace" : "integral"),
    ]),
    ...needing(setting.timed, "a time span", [
      builtin("dt(a)", dt),
      builtin("dtt(a)", (t) => dt(dt(t))),
      entrywise("caputo(c, order)", { kind: "caputo" }, ["0 < order ≤ 1", (order) => order > 0 && order <= 1]),
      entrywise("overTime(e)", { kind: "overTime" }),
      overPart("initial"),
      overPart("final"),
    ]),
    overPart("integral"),
    pointValue(setting),
    ["sum", { usage: "sum(e, table)", apply: sumOverRows }],
    entrywise("mean(f)", { kind: "mean" }),
    ofState("adjoint"),
    builtin("identity(size)", (size) => {
      const n = numeric(asScalar(size)) ?? 0;
      if (!Number.isInteger(n) || n < 1 || n > 100) throw new Misuse("The size must be a whole number from 1 to 100.");
      return identity(n);
    }),
  ]);
}
