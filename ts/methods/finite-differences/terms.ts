// The optimality system, read off the problem. With the multiplier w it is
//
//     m·y′ − Σ kᵢ·∂ᵢ²y + c·y = f + Σ clamp(gain·w + centre, lower, upper),
//    −m·w′ − Σ kᵢ·∂ᵢ²w + c·w + q·y + g = 0,        m·w + qₑ·y + gₑ = 0 at the end.
import { ratesOf } from "../../evolution/refusals.js";
import { add, call, divide, multiply, negate, raise, subtract } from "../../language/algebra.js";
import { along, derivative } from "../../language/derivative.js";
import type { Expr } from "../../language/expr.js";
import type { Located } from "../../model/model.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import { gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import type { Sampler } from "../../space/sampler.js";
import { controlLaw, finite, type Law } from "../../system/control-law.js";
import { type CostOnPart, costByPart, requireConvex, restricted } from "../../system/cost.js";
import type { WeakForm } from "../../system/weak-form.js";

/** The load b·u of a control. Unlike u, it keeps its formula under a mean across the edge of the control's region. */
export interface Load extends Readonly<Record<"gain" | "centre", Located>> {
  readonly bounds?: readonly [lower: Located, upper: Located];
}

/** The derivative of a cost by the state, q·y + g. */
export type CostSlope = Readonly<Record<"q" | "g", Located>>;

export interface Terms {
  readonly m: number;
  readonly diffusion: readonly number[];
  readonly c: Located;
  readonly f: Located;
  readonly running: CostSlope;
  readonly final: CostSlope;
  readonly laws: readonly Law[];
  readonly loads: readonly Load[];
}

function loadOf({ control, alpha, beta, b, lower, upper }: Law): Load {
  const within = (e: Expr): Located => ({ expr: restricted(e, control.on, `${control.path}.on`), path: control.path });
  const ends = [multiply(b, finite(lower, -UNBOUNDED)), multiply(b, finite(upper, UNBOUNDED))];
  return {
    gain: within(divide(raise(b, 2), alpha)),
    centre: within(negate(divide(multiply(b, beta), alpha))),
    bounds: (lower ?? upper) && [within(call("min", ...ends)), within(call("max", ...ends))],
  };
}

function capacityOf(sampler: Sampler, { factor }: WeakForm): number {
  const state = sampler.model.states[0]!;
  const { path, scale } = state.equations[0]!;
  const m = sampler.value(multiply(add(...ratesOf(state).map((rate) => rate.factor)), divide(scale, factor)), path);
  if (m > 0 || !sampler.timeline) return m;
  throw new ProblemError(
    path,
    "The time derivative has the wrong sign, so the equation cannot be solved forward in time. " +
      `Its signs must be those of dt(${state.name}) = laplace(${state.name}).`,
  );
}

export function termsOf(sampler: Sampler, weak: WeakForm): Terms {
  const { model, dimension } = sampler;
  const [{ objective, controls }, y] = [model, model.states[0]!.variables[0]!];
  const { terms, path } = weak.forms[0]!;
  const [source, ...flux] = terms as [Expr, ...Expr[]];
  const [running = [], final = []] = (["integral", "final"] as const).map(
    (kind) => objective && costByPart(sampler, objective, new Map(), kind),
  );
  const laws = controls.map((control) => controlLaw(sampler, control, source, running));
  if (laws.length > 0) for (const cost of [running, final]) requireConvex(sampler, cost, objective!);
  // The state is given on the boundary, so a cost there is a constant.
  const slopeOf = (cost: readonly CostOnPart[], path = objective?.path ?? ""): CostSlope => {
    const inside = cost.filter(({ part }) => part.kind === "cells");
    const slope = add(...inside.map(({ key, integrand }) => restricted(derivative(integrand, y), key, path)));
    const [q, g] = [derivative(slope, y), slope].map((e) => ({ expr: withoutUnknowns(e), path }));
    return { q: q!, g: g! };
  };
  const divergence = add(...flux.map((e, axis) => along(withoutUnknowns(e), axis)));
  return {
    m: capacityOf(sampler, weak),
    diffusion: flux.map((e, axis) => sampler.value(gradientCoefficients(e, y, dimension)[axis]!, path)),
    c: { expr: withoutUnknowns(derivative(source, y)), path },
    f: { expr: subtract(divergence, withoutUnknowns(source)), path },
    running: slopeOf(running),
    final: slopeOf(final),
    laws,
    loads: laws.map(loadOf),
  };
}
