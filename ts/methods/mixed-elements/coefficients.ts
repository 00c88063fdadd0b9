// The problem as −div(K·∇u + g) + c·u = f + G·w, with the cost ½α·u² + a·u + ½∇u·B·∇u + d·∇u. Here w is the multiplier of
// the weak form, through which each control's law gives the control.
import { add, divide, multiply, negate, raise, scale, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import type { Expr } from "../../language/expr.js";
import { printPlace } from "../../language/print.js";
import { inverse, type Matrix } from "../../language/tensor.js";
import { slotsOf } from "../../model/traits.js";
import { ProblemError } from "../../problem/errors.js";
import { type Form, gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import type { Sampler } from "../../space/sampler.js";
import { controlLaw, type Law } from "../../system/control-law.js";
import { costByPart, requireConvex, restricted } from "../../system/cost.js";
import { type WeakForm, weakForm } from "../../system/weak-form.js";
import { BOUNDARY_COST } from "./refusals.js";

/** σ·n + transfer·u = inflow */
export interface Robin extends Pick<Form, "part" | "path"> {
  readonly transfer: Expr;
  readonly inflow: Expr;
}

export interface Coefficients {
  readonly weak: WeakForm;
  /** K⁻¹ */
  readonly resistance: Matrix;
  readonly g: readonly Expr[];
  readonly c: Expr;
  readonly f: Expr;
  readonly robin: readonly Robin[];
  readonly laws: readonly Law[];
  readonly G: Expr;
  readonly alpha: Expr;
  readonly a: Expr;
  readonly B: Matrix;
  readonly d: readonly Expr[];
}

/** For what shows only on the mesh. */
export const refusal = (path: string, what: string): ProblemError =>
  new ProblemError(path, `The method "mixed-elements" cannot treat ${what}. Use "finite-elements".`);

function requireNonnegative(sampler: Sampler, part: Part, e: Expr, path: string, what: string): Expr {
  const [least, point] = sampler.range(part, [e], path)[0]!.min;
  if (least < 0) throw refusal(path, `${what} that feeds the state instead of damping it${printPlace(point, 2)}`);
  return e;
}

function robinOf(sampler: Sampler, { part, path, terms: [outflow] }: Form, u: Expr): Robin {
  if (gradientCoefficients(outflow!, u, 2).some((e) => e !== ZERO))
    throw refusal(path, "a derivative in a condition that is not along the flux");
  const transfer = requireNonnegative(sampler, part, withoutUnknowns(derivative(outflow!, u)), path, "a condition");
  return { part, path, transfer, inflow: negate(withoutUnknowns(outflow!)) };
}

export function coefficientsOf(sampler: Sampler): Coefficients {
  const { states, controls, objective } = sampler.model;
  const [u, ...gradient] = slotsOf(states[0]!.variables[0]!, 2) as [Expr, ...Expr[]];
  const weak = weakForm(sampler, states[0]!);
  const [{ part, path, terms }, ...natural] = weak.forms as [Form, ...Form[]];
  const [source, ...flux] = terms as [Expr, ...Expr[]];
  const byGradient = (e: Expr): Expr[] => gradientCoefficients(e, u, 2);

  // A constant skew part of K, as from dx(dy(u)), does nothing inside the domain.
  const K = flux.map(byGradient);
  if (natural[0] && K[0]![1] !== K[1]![0])
    throw refusal(natural[0].path, "a condition on the flux of a diffusion that is not symmetric");

  const cost = objective ? costByPart(sampler, objective, new Map()) : [];
  if (cost.some(({ part }) => part.kind === "facets")) throw refusal(objective!.path, BOUNDARY_COST);
  const laws = controls.map((control) => controlLaw(sampler, control, source, cost));
  if (laws.length > 0) requireConvex(sampler, cost, objective!);
  const density = add(...cost.map(({ key, integrand }) => restricted(integrand, key, objective!.path)));
  const overControls = (term: (law: Law) => Expr): Expr =>
    add(...laws.map((law) => restricted(divide(term(law), law.alpha), law.control.on, `${law.control.path}.on`)));
  return {
    weak,
    resistance: inverse(K.map((row, i) => row.map((entry, j) => scale(0.5, add(entry, K[j]![i]!))))),
    g: flux.map(withoutUnknowns),
    c: requireNonnegative(sampler, part, withoutUnknowns(derivative(source, u)), path, "a reaction"),
    f: negate(
      add(
        withoutUnknowns(source),
        overControls(({ b, beta }) => multiply(b, beta)),
      ),
    ),
    robin: natural.map((form) => robinOf(sampler, form, u)),
    laws,
    G: overControls(({ b }) => raise(b, 2)),
    alpha: withoutUnknowns(derivative(derivative(density, u), u)),
    a: withoutUnknowns(derivative(density, u)),
    B: gradient.map((slot) => byGradient(derivative(density, slot))),
    d: byGradient(density),
  };
}
