// The states and controls as tracks of a first-order system. A field with n derivatives is n continuous tracks.
import { combination, divide, multiply, negate, subtract } from "../language/algebra.js";
import { along } from "../language/derivative.js";
import { asField, collect, type Expr, field, TIME_AXIS, underived } from "../language/expr.js";
import { print } from "../language/print.js";
import { entries } from "../language/tensor.js";
import type { Located, Model, Equation as Normal, Unknown } from "../model/model.js";
import { sumOfTerms } from "../model/normal-form.js";
import { ProblemError } from "../problem/errors.js";
import { type Equation, STEP, type Track } from "./statement.js";

/** right − left */
const residualOf = (equation: Normal): Expr => negate(multiply(equation.scale, sumOfTerms(equation)));

const isKnownByValues = (e: Expr): boolean => e.kind === "variable" && "orders" in e.variable;

const orderOf = (e: Expr): number => asField(e)?.orders[TIME_AXIS] ?? 0;

/** All that a problem without a domain says of its unknowns. */
export function expressionsOf({ states, controls, parameters, constraints, phases, objective }: Model): Located[] {
  const under = (path: string, exprs: readonly Expr[] = []): Located[] => exprs.map((expr) => ({ expr, path }));
  return [
    ...states.flatMap((state) => [
      ...under(`${state.path}.equation`, state.equations.map(residualOf)),
      ...(["initial", "initialRate", "final"] as const).flatMap((key) => under(`${state.path}.${key}`, state[key])),
    ]),
    ...[...states, ...controls, ...parameters].flatMap((unknown) =>
      (["lower", "upper"] as const).flatMap((key) => under(`${unknown.path}.${key}`, unknown[key])),
    ),
    ...constraints.flatMap(({ path, relations }) =>
      under(
        path,
        relations.flatMap(({ difference }) => entries(difference)),
      ),
    ),
    ...phases.flatMap(({ initial, final }) => [...initial.values(), ...final.values()]),
    ...(objective ? [objective] : []),
  ];
}

export interface EndValue {
  readonly track: Track;
  readonly path: string;
  readonly key: "initial" | "initialRate" | "final";
  readonly end: "initial" | "final";
  readonly value: Expr;
}

export class FirstOrder {
  readonly tracks: Track[] = [];
  /** The highest derivative of each field, as its rise over the step. */
  readonly slopes = new Map<Expr, Expr>();
  private readonly links: Equation[] = [];

  constructor(private readonly model: Model) {
    const derivatives = collect(
      expressionsOf(model).map(({ expr }) => expr),
      (e) => orderOf(e) > 0,
    );
    for (const unknown of [...model.states, ...model.controls]) {
      for (const [k, symbol] of unknown.variables.entries())
        this.include(unknown, k, Math.max(0, ...derivatives.filter((e) => underived(e) === symbol).map(orderOf)));
    }
  }

  private include(unknown: Unknown, component: number, order: number): void {
    const { tracks } = this;
    let [symbol, guess] = [unknown.variables[component]!, unknown.guess?.[component]];
    const shared = { path: unknown.path, isState: asField(symbol)!.kind === "state" };
    for (let k = 0; k < Math.max(order, 1); k++) {
      const rise = order > 0 ? field("state", `the rise of ${print(symbol)}`) : undefined;
      tracks.push({ ...shared, symbol, rise, guess, unknown: k === 0 ? unknown : undefined, limits: {}, restarts: [] });
      symbol = along(symbol, TIME_AXIS);
      guess = guess && !collect([guess], isKnownByValues)[0] ? along(guess, TIME_AXIS) : undefined;
      if (k + 1 < order)
        this.links.push({ path: unknown.path, track: tracks.length, expr: subtract(multiply(STEP, symbol), rise!) });
      else if (rise) this.slopes.set(symbol, divide(rise, STEP));
    }
  }

  private indexOf(symbol: Expr): number {
    return this.tracks.findIndex((track) => track.symbol === symbol);
  }

  /** `plain` writes an expression with rises. The step cancels from the terms that are linear in one, so that it may vanish. */
  equations(plain: (e: Expr, path: string) => Expr): Equation[] {
    const own = this.model.states.flatMap(({ equations, variables }) =>
      equations.map((equation, k) => {
        const { path, scale, time } = equation;
        const rates = time.map(({ factor, of }) => plain(multiply(scale, factor, of), path));
        const rest = plain(residualOf({ ...equation, time: [] }), path);
        const expr = combination([
          [1, multiply(STEP, rest)],
          ...rates.map((rate) => [-1, multiply(STEP, rate)] as const),
        ]);
        return { path, expr, track: this.indexOf(variables[k]!) };
      }),
    );
    return [...own, ...this.links];
  }

  endValues(): EndValue[] {
    return this.model.states.flatMap((state) =>
      state.variables.flatMap((symbol, k) =>
        (["initial", "initialRate", "final"] as const).flatMap((key) => {
          const { path } = state;
          const value = state[key]?.[k];
          const track = this.tracks[this.indexOf(key === "initialRate" ? along(symbol, TIME_AXIS) : symbol)];
          const isNeeded = key !== "final" && track?.rise && !this.isAlgebraic(state.equations[k]!);
          if (!value && isNeeded && !this.model.objective)
            throw new ProblemError(
              path,
              `Without an objective nothing decides where ${print(track.symbol)} starts. Give "${key}".`,
            );
          if (!value) return [];
          if (key === "final" || track?.rise)
            return [{ track: track!, path, key, value, end: key === "final" ? key : "initial" } as const];
          const [operator, advice] =
            key === "initial" ? ["dt", 'Leave it out, or give it as "guess".'] : ["dtt", "Leave it out."];
          throw new ProblemError(
            `${path}.${key}`,
            `${print(symbol)} is not under ${operator}, so the equations give this value. ${advice}`,
          );
        }),
      ),
    );
  }

  private isAlgebraic(equation: Normal): boolean {
    return collect([residualOf(equation)], (e) => orderOf(e) > 0).length === 0;
  }

  /** An algebraic state whose derivative is used elsewhere is continuous, and starts where its own equation holds. */
  consistency(): Located[] {
    return this.model.states.flatMap(({ equations, variables, initial }) =>
      equations.flatMap((equation, k) =>
        !initial && this.isAlgebraic(equation) && this.tracks[this.indexOf(variables[k]!)]!.rise
          ? [{ path: equation.path, expr: residualOf(equation) }]
          : [],
      ),
    );
  }
}
