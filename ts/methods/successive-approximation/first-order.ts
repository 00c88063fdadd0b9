// A problem, however it is spelt, as x′ = F(t, x, u) with a running cost, end costs and end values.
import {
  add,
  atZero,
  divide,
  multiply,
  negate,
  numeric,
  ONE,
  operate,
  rewriter,
  substitute,
} from "../../language/algebra.js";
import { along, derivative, isPolynomial } from "../../language/derivative.js";
import { eliminate } from "../../language/elimination.js";
import { asField, type Expr, field, Has, has, isFunctional, TIME_AXIS, unknownsIn } from "../../language/expr.js";
import { entries } from "../../language/tensor.js";
import type { Constraint, Located, Model, State } from "../../model/model.js";
import { sumOfTerms } from "../../model/normal-form.js";
import { costTerms, functionalsIn } from "../../model/traits.js";
import { withoutUnknowns } from "../../space/forms.js";

export type End = "initial" | "final";

/** An unknown whose value at one end is given. */
export interface Pin extends Located {
  readonly end: End;
  readonly of: Expr;
  /** The change of the value with the right side of the relation that gives it. */
  readonly slope?: Expr;
}

/** A scalar state, or a component of a vector. */
export interface Component {
  readonly state: State;
  readonly variable: Expr;
  /** Its equation, as left − right. */
  readonly residual: Located;
  /** It and its derivatives below the highest in any equation, which are the unknowns of the system of first order. */
  readonly chain: readonly Expr[];
  readonly highest: Expr;
}

export function componentsIn({ states }: Model): Component[] {
  const present = new Set(unknownsIn(...states.flatMap(({ equations }) => equations.map(sumOfTerms))));
  const top = Math.max(0, ...[...present].map((e) => asField(e)?.orders[TIME_AXIS] ?? 0));
  return states.flatMap((state) =>
    state.variables.map((variable, k) => {
      const chain = [variable];
      while (chain.length <= top) chain.push(along(chain.at(-1)!, TIME_AXIS));
      while (chain.length > 1 && !present.has(chain.at(-1)!)) chain.pop();
      const [highest, equation] = [chain.pop()!, state.equations[k]!];
      return { state, variable, chain, highest, residual: { expr: sumOfTerms(equation), path: equation.path } };
    }),
  );
}

/** The functional with each function of values at one end inside one `initial` or `final`, as final(x^2) for final(x)^2. */
export function gathered({ problem }: Model, e: Expr): Expr {
  const renamed = rewriter((node, below) => {
    if (!isFunctional(node)) return undefined;
    const { operator, args } = node;
    const place = operator.kind === "at" && operator.timed ? problem.time!.indexOf(numeric(args[1]!)!) : -1;
    return place < 0 ? undefined : operate({ kind: place === 0 ? "initial" : "final" }, below(args[0]!));
  })(e);
  return rewriter((node) => {
    const functionals = functionalsIn(node);
    if (functionals.length === 0 || has(node, Has.time)) return node;
    const isAt = (end: End) => (f: Expr) => isFunctional(f) && f.operator.kind === end && !f.operator.part;
    const kind = (["initial", "final"] as const).find((end) => functionals.every(isAt(end)));
    const inner = functionals.map((f) => [f, f.args[0]!] as const);
    return kind ? operate({ kind }, substitute(node, inner)) : isFunctional(node) ? node : undefined;
  })(renamed);
}

/** What a constraint says, if it gives values at the ends and nothing else. */
export function pinsIn(model: Model, { relations, path, on, during }: Constraint): Pin[] | undefined {
  if (on || during || relations.some(({ sense }) => sense !== "=")) return undefined;
  const pins = relations
    .flatMap(({ difference }) => entries(difference))
    .map((difference): Pin | undefined => {
      const e = gathered(model, difference);
      if (!isFunctional(e) || (e.operator.kind !== "initial" && e.operator.kind !== "final") || e.operator.part)
        return undefined;
      const inner = e.args[0]!;
      const [of, other] = unknownsIn(inner);
      if (!of || other || !isPolynomial(inner, [of], 1)) return undefined;
      const slope = divide(ONE, derivative(inner, of));
      return { end: e.operator.kind, of, path, slope, expr: negate(multiply(slope, withoutUnknowns(inner))) };
    });
  return pins.every((pin) => pin !== undefined) ? pins : undefined;
}

/** Those under the states' own keys. */
export const keyedPins = ({ states }: Model): Pin[] =>
  states.flatMap((state) =>
    (["initial", "initialRate", "final"] as const).flatMap((key) =>
      (state[key] ?? []).map((expr, k) => ({
        end: key === "final" ? key : "initial",
        of: key === "initialRate" ? along(state.variables[k]!, TIME_AXIS) : state.variables[k]!,
        expr,
        path: `${state.path}.${key}`,
      })),
    ),
  );

export interface FirstOrder {
  readonly components: readonly Component[];
  /** As the problem writes them: the states, each followed by its `dt` if it is of second order. */
  readonly written: readonly Expr[];
  /** The same as fields of their own, and their derivatives. */
  readonly x: readonly Expr[];
  readonly slopes: readonly Expr[];
  /** None is zero if the equations can be solved for the highest derivatives. */
  readonly pivots: readonly Expr[];
  readonly pins: readonly Pin[];
  /** As the problem writes it. The constant is part of `final`. */
  readonly cost: Readonly<Record<"integral" | End, Expr>>;
  /** An expression of the problem in terms of x and u. */
  rewrite(e: Expr): Expr;
}

/** The model must have passed the refusals of its keys and terms. */
export function firstOrder(model: Model): FirstOrder {
  const components = componentsIn(model);
  const written = components.flatMap(({ chain }) => chain);
  const x = written.map((e) => {
    const { name, component, orders } = asField(e)!;
    return orders[TIME_AXIS] > 0 ? field("state", `dt(${name})`, component) : e;
  });
  const meanings = new Map(written.map((e, i) => [e, x[i]!]));
  const highest = components.map((component) => component.highest);
  const residuals = components.map(({ residual }) => substitute(residual.expr, meanings));
  const { solution, pivots } = eliminate(residuals, highest, true);
  for (const [k, e] of highest.entries()) meanings.set(e, solution[k]!);
  const rewrite = rewriter((node) => meanings.get(node));

  const objective = { ...model.objective!, expr: gathered(model, model.objective!.expr) };
  const terms = costTerms(objective)!;
  const costOf = (kind: string): Expr => add(...terms.flatMap((term) => (term.kind === kind ? term.integrand : [])));
  const constant = atZero(objective.expr, functionalsIn(objective.expr));
  return {
    components,
    written,
    x,
    slopes: written.map((e) => rewrite(along(e, TIME_AXIS))),
    pivots,
    pins: [...keyedPins(model), ...model.constraints.flatMap((constraint) => pinsIn(model, constraint)!)],
    cost: { integral: costOf("integral"), initial: costOf("initial"), final: add(costOf("final"), constant) },
    rewrite,
  };
}
