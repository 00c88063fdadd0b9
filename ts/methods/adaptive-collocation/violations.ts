// How far a solution is from meeting its bounds and constraints.
import {
  add,
  call,
  combination,
  number,
  ONE,
  operate,
  raise,
  substitute,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { type Expr, Has, has, underived, unknownsIn } from "../../language/expr.js";
import { printNumber } from "../../language/print.js";
import { largest } from "../../space/polynomials.js";
import { type Axis, marginOf } from "./axis.js";
import type { Relation, Statement } from "./relations.js";
import { printWhere, type SheetSampler } from "./sheets.js";

/** A smaller relative violation is no news. */
export const NOTICEABLE = 1e-6;

interface Violation {
  readonly relation: Relation;
  readonly amount: number;
  /** To the size of the relation's terms. */
  readonly relative: number;
  readonly x?: number;
  readonly t?: number;
}

/** The worst among those of the places and times at which the relation has to hold. */
function violation(
  sampler: SheetSampler,
  relation: Relation,
  places: readonly number[],
  times: readonly number[],
): Violation {
  const { difference, sense, holds, window, path } = relation;
  const xs = has(difference, Has.space) ? places.filter(holds) : places.slice(0, 1);
  const ts = has(difference, Has.time) ? times.filter((t) => window[0] <= t && t <= window[1]) : times.slice(0, 1);
  if (xs.length * ts.length === 0) return { relation, amount: 0, relative: 0 };
  const values = sampler.sample(difference, xs, ts, path);
  const excess = values.map((value) => (sense === "=" ? Math.abs(value) : sense === "<=" ? value : -value));
  const worst = excess.reduce((best, value, k) => (value > excess[best]! ? k : best), 0);
  // Terms that vanish where the relation holds have no size of their own, so what the unknowns can change counts too.
  const shifts = [...sampler.sheets].map(([v, sheet]) => [v, add(v, number(1e-6 * largest(sheet.values)))] as const);
  const reach = combination([[1e6, call("abs", subtract(substitute(difference, shifts), difference))]]);
  const terms =
    difference.kind === "sum"
      ? difference.args.map((arg, k) => [Math.abs(difference.weights[k]!), call("abs", arg)] as const)
      : [];
  const size = combination([
    [1, reach],
    [difference.kind === "sum" ? Math.abs(difference.constant) : 0, ONE],
    ...terms,
  ]);
  const amount = Math.max(excess[worst]!, 0);
  return {
    relation,
    amount,
    relative: amount && amount / largest(sampler.unchecked(size, xs, ts, path).map((v) => v || 0)),
    x: has(difference, Has.space) ? xs[worst % xs.length] : undefined,
    t: has(difference, Has.time) ? ts[Math.floor(worst / xs.length)] : undefined,
  };
}

export function worstViolation(
  sampler: SheetSampler,
  relations: readonly Relation[],
  places: readonly number[],
  times: readonly number[],
): Violation | undefined {
  const all = relations.map((relation) => violation(sampler, relation, places, times));
  return all.sort((a, b) => b.relative - a.relative)[0];
}

export const printViolation = ({ relation, amount, x, t }: Violation): string =>
  `${relation.path} is violated by ${printNumber(Number(amount.toPrecision(2)))}${t === undefined ? "" : ` at ${printWhere(x, t)}`}`;

/** The nodes but the first, and the middles between them. */
const between = ({ nodes }: Axis): number[] => nodes.slice(1).flatMap((at, i) => [(at + nodes[i]!) / 2, at]);

/** Polynomials overshoot by no more than this share, even in the layer after a jump. */
const OVERSHOOT = 1e-2;

/**
 * Whether the waived bounds are violated slightly at most, and in the mean square by no more than this share of the
 * distance from them.
 */
export function meetsWaived({ form, waived }: Statement, sampler: SheetSampler, share: number): boolean {
  const { x, t } = sampler.sheets.get(form.y)!;
  if (!((worstViolation(sampler, waived, x!.nodes, t.nodes)?.relative ?? 0) <= OVERSHOOT)) return false;
  return waived.every(({ difference, sense, path }) => {
    const square = (e: Expr): number => sampler.value(operate({ kind: "integral" }, raise(e, 2)), path);
    return square(call(sense === "<=" ? "max" : "min", difference, ZERO)) <= share ** 2 * square(difference);
  });
}

/** What the program does not impose: the relations at the first time and between the nodes, and those that are waived. */
export function violationWarnings(statement: Statement, sampler: SheetSampler): string[] {
  const { form, relations, waived } = statement;
  const { x, t } = sampler.sheets.get(form.y)!;
  const pointwise = relations.filter(
    ({ difference, bound }) => has(difference, Has.time) && !(bound && has(difference, Has.control)),
  );
  const isOfState = ({ difference }: Relation): boolean => unknownsIn(difference).every((v) => underived(v) === form.y);
  const early = worstViolation(sampler, pointwise.filter(isOfState), x!.nodes, [t.nodes[0]!]);
  const startsOutside = early !== undefined && early.relative > NOTICEABLE;
  const times = between(t).map((at) => at - marginOf(t.edges));
  const worst = worstViolation(sampler, pointwise, [x!.nodes[0]!, ...between(x!)], times.slice(Number(startsOutside)));
  return [
    ...(startsOutside ? [`By the initial value, ${printViolation(early)}. It is imposed at later times only.`] : []),
    ...(worst && worst.relative > NOTICEABLE
      ? [
          `${waived.includes(worst.relation) ? "The state starts on a bound, and its polynomials overshoot that:" : "Constraints hold at the nodes. Between them,"} ${printViolation(worst)}.`,
        ]
      : []),
  ];
}
