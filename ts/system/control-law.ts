import { add, call, divide, multiply, negate, number, subtract, ZERO } from "../language/algebra.js";
import { derivative } from "../language/derivative.js";
import { type Expr, field, Has, has } from "../language/expr.js";
import { printNumber, printPlace } from "../language/print.js";
import type { Control } from "../model/model.js";
import { UNBOUNDED } from "../optimize/program.js";
import { ProblemError } from "../problem/errors.js";
import { withoutUnknowns } from "../space/forms.js";
import type { Part } from "../space/parts.js";
import type { Sampler } from "../space/sampler.js";
import { type CostOnPart, densityFor, restricted } from "./cost.js";

/** Where the control acts, the Lagrangian holds it as ½αu² + (β + c·y − b·w)·u, with w the weak form's multiplier. */
export interface Law {
  readonly control: Control;
  readonly part: Part;
  readonly alpha: Expr;
  readonly beta: Expr;
  readonly c: Expr;
  readonly b: Expr;
  readonly lower?: Expr;
  readonly upper?: Expr;
  /** The minimiser without the bounds, in terms of the state and of w, which is held as its adjoint field. */
  readonly unprojected: Expr;
  /** Under a barrier: the minimiser, and the multipliers of its bounds. */
  readonly interior?: { readonly value: Expr; readonly multipliers: Record<"lower" | "upper", Expr> };
}

export const projected = ({ unprojected, lower, upper, interior }: Law): Expr => {
  if (interior) return interior.value;
  const raised = lower ? call("max", unprojected, lower) : unprojected;
  return upper ? call("min", raised, upper) : raised;
};

/** Each control with what it is in terms of the state and the adjoint. */
export const controlsOf = (laws: readonly Law[]): [Expr, Expr][] =>
  laws.map((law) => {
    const { variables, on, path } = law.control;
    return [variables[0]!, restricted(projected(law), on, `${path}.on`)];
  });

/** The sensitivities of the minimised cost to the bounds, as densities. */
export function boundMultipliers({ alpha, unprojected, lower, upper, interior }: Law): Record<string, Expr> {
  if (interior) return interior.multipliers;
  const excess = (bound: Expr): Expr => multiply(alpha, subtract(bound, unprojected));
  return {
    lower: lower ? call("max", excess(lower), ZERO) : ZERO,
    upper: upper ? call("min", excess(upper), ZERO) : ZERO,
  };
}

export const finite = (bound: Expr | undefined, none: number): Expr =>
  bound ? call("min", call("max", bound, number(-UNBOUNDED)), number(UNBOUNDED)) : number(none);

export function requireOrderedBounds(
  sampler: Sampler,
  { control, part, lower, upper }: Pick<Law, "control" | "part" | "lower" | "upper">,
): void {
  const [low, high] = [finite(lower, -UNBOUNDED), finite(upper, UNBOUNDED)];
  const [lows] = sampler.range(part, [low], `${control.path}.lower`);
  const [highs] = sampler.range(part, [high], `${control.path}.upper`);
  if (lows!.max[0] >= UNBOUNDED || highs!.min[0] <= -UNBOUNDED) {
    throw new ProblemError(
      control.path,
      "A bound is infinite on the wrong side, so no value is allowed. Check for a division by zero.",
    );
  }
  if (!lower || !upper) return;
  // Bounds may touch, as 0 and sin(2*pi*x)^3 do, and rounding may cross them there.
  const slack =
    1e-13 *
    Math.max(
      0,
      ...[lows!, highs!].flatMap(({ min, max }) => [min[0], max[0]].map(Math.abs)).filter((size) => size < UNBOUNDED),
    );
  const gap = subtract(high, low);
  const [narrowest, point] = [sampler.range(part, [gap], control.path)[0]!, ...atNodes(sampler, part, [gap])]
    .map(({ min }) => min)
    .reduce((a, b) => (b[0] < a[0] ? b : a));
  if (narrowest >= -slack) return;
  throw new ProblemError(
    `${control.path}.lower`,
    `The bounds cross: lower exceeds upper by ${printNumber(-narrowest)}${printPlace(point, sampler.dimension)}. Make lower ≤ upper wherever ${control.name} acts.`,
  );
}

/** The extremes over the nodes, or nothing if an expression is singular at one, as data may be on a corner or an axis. */
export function atNodes(sampler: Sampler, part: Part, exprs: Expr[]): ReturnType<Sampler["range"]> {
  try {
    const varying = exprs.some((e) => has(e, Has.space));
    return varying ? sampler.extremes(part, { kind: "nodes", degree: 1 }, exprs, "") : sampler.range(part, exprs, "");
  } catch (error) {
    if (error instanceof ProblemError) return [];
    throw error;
  }
}

/** `source` is the term of the weak form that the test function multiplies. */
export function controlLaw(sampler: Sampler, control: Control, source: Expr, cost: readonly CostOnPart[]): Law {
  const { model, parts, dimension } = sampler;
  const [u, state, { path, sign }] = [control.variables[0]!, model.states[0]!, model.objective!];
  const y = state.variables[0]!;
  const part = parts.find(control.on, `${control.path}.on`, "cells");
  if (part.kind === "facets") {
    throw new ProblemError(
      `${control.path}.on`,
      `A control on a boundary part, such as "${control.on}", is not built yet. Name a region.`,
    );
  }
  const slope = derivative(densityFor(cost, control, part, path), u);
  const [alpha, c, beta] = [derivative(slope, u), derivative(slope, y), slope].map(withoutUnknowns) as [
    Expr,
    Expr,
    Expr,
  ];
  const [least, point] = sampler.range(part, [alpha], path)[0]!.min;
  if (least <= 0) {
    const where = control.on === undefined ? "" : `, ${control.on}`;
    const what = least < 0 ? `has the wrong sign in ${control.name}^2` : `has no term in ${control.name}^2`;
    const advice =
      least < 0
        ? `Check whether "${sign > 0 ? "maximize" : "minimize"}" was meant.`
        : `${sign > 0 ? "Add" : "Subtract"} one, such as 1e-6*integral(${control.name}^2${where}).`;
    throw new ProblemError(
      path,
      `The cost ${what}${printPlace(point, dimension)}. The method needs a control cost wherever the control acts. ${advice}`,
    );
  }
  const b = negate(withoutUnknowns(derivative(source, u)));
  const unprojected = divide(subtract(multiply(b, field("adjoint", state.name)), add(beta, multiply(c, y))), alpha);
  const law = { control, part, alpha, beta, b, c, lower: control.lower?.[0], upper: control.upper?.[0], unprojected };
  requireOrderedBounds(sampler, law);
  return law;
}
