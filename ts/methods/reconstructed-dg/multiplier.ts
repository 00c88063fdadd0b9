// The multiplier λ of the bounds on an integral I of the controls. The cost gains λ·I, so I falls as λ rises.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { printNumber } from "../../language/print.js";
import { ProblemError } from "../../problem/errors.js";
import { withoutUnknowns } from "../../space/forms.js";
import type { Sampler } from "../../space/sampler.js";
import type { IntegralBound } from "./integral-bounds.js";
import type { ControlSites } from "./sites.js";

export interface Interval {
  readonly lower: number;
  readonly upper: number;
}

/** I, and the integral of the magnitude of its integrand. */
export type Measured = readonly [value: number, size: number];

/** What a relation allows of I, and the factor of I in its left − right. */
function intervalOf(sampler: Sampler, { constraint: { path }, sense, difference, factor }: IntegralBound) {
  const k = sampler.value(factor, path);
  const bound = -sampler.value(withoutUnknowns(difference), path) / k;
  const [lower, upper] = [k > 0 ? "<=" : ">=", k > 0 ? ">=" : "<="].map((open) => (sense === open ? undefined : bound));
  return { lower: lower ?? -Infinity, upper: upper ?? Infinity, k };
}

/** Fails unless some control within its own bounds meets all relations. */
export function allowedInterval(
  sampler: Sampler,
  bounds: readonly IntegralBound[],
  controls: readonly ControlSites[],
): Interval {
  let [lower, upper, least, most] = [-Infinity, Infinity, 0, 0];
  for (const { shares: c, lower: a, upper: b } of bounds.length > 0 ? controls : []) {
    const [low, high] = totals(sampler.core, ["min(c*a, c*b)", "max(c*a, c*b)"], { c, a, b });
    [least, most] = [least + low, most + high];
  }
  for (const bound of bounds) {
    const own = intervalOf(sampler, bound);
    [lower, upper] = [Math.max(lower, own.lower), Math.min(upper, own.upper)];
    const [from, to] = [Math.max(lower, least), Math.min(upper, most)];
    if (from - to <= 1e-12 * Math.abs(from)) continue;
    throw new ProblemError(
      bound.constraint.path,
      `The problem is infeasible: the other constraints and the controls' bounds miss this one by ${printNumber(Math.abs(own.k) * (from - to))}. Widen a bound.`,
    );
  }
  return { lower, upper };
}

/** Of each named constraint, the sensitivity to its right side. */
export function sensitivitiesOf(
  sampler: Sampler,
  bounds: readonly IntegralBound[],
  allowed: Interval,
  lambda: number,
): Record<string, number> {
  const side = lambda > 0 ? "upper" : "lower";
  const active = bounds.find((bound) => intervalOf(sampler, bound)[side] === allowed[side]);
  const named = bounds.flatMap(({ constraint }) => (constraint.name === undefined ? [] : [constraint]));
  return Object.fromEntries(
    named.map((one) => [one.name, one === active?.constraint ? -lambda / intervalOf(sampler, active).k + 0 : 0]),
  );
}

export function measure(core: Core, controls: readonly ControlSites[], values: readonly Vector[]): Measured {
  const parts = controls.map(({ shares }, k) => totals(core, ["shares*u", "abs(shares*u)"], { shares, u: values[k]! }));
  return parts.reduce<Measured>((sum, [value, size]) => [sum[0] + value, sum[1] + size], [0, 0]);
}

/** The secant method within a bracket, for the λ at which I is allowed, and on the bound that the sign of λ names. */
export class MultiplierSearch {
  private below = -Infinity;
  private above = Infinity;
  private last?: { readonly lambda: number; readonly value: number; readonly gap: number };
  private slowSteps = 0;

  /** `rate` is about −dI/dλ. */
  constructor(
    private readonly allowed: Interval,
    public lambda: number,
    public rate: number,
  ) {}

  /** By how much I misses what this λ asks of it. */
  private gap(value: number): number {
    const { lower, upper } = this.allowed;
    return value - (this.lambda > 0 ? upper : this.lambda < 0 ? lower : Math.min(Math.max(value, lower), upper));
  }

  /** Takes I at the present λ. Unless that is within a relative tolerance, it moves λ and gives true. */
  improve([value, size]: Measured, tolerance: number): boolean {
    const [{ lambda, last }, gap] = [this, this.gap(value)];
    if (!(Math.abs(gap) > tolerance * size)) return false;
    if (gap > 0) this.below = lambda;
    else this.above = lambda;
    // Where all controls are on their bounds, I does not move, and the steps grow until it does.
    if (last)
      this.rate = Math.max(
        (last.value - value) / (lambda - last.lambda),
        Number.isFinite(this.above - this.below) ? 0 : 1e-2 * this.rate,
      );
    this.slowSteps = last && Math.abs(gap) > 0.5 * Math.abs(last.gap) ? this.slowSteps + 1 : 0;
    const { below, above } = this;
    let next = lambda + gap / this.rate;
    if (Number.isFinite(above - below) && (this.slowSteps > 1 || !(below < next && next < above)))
      next = (below + above) / 2;
    // The bound in question changes at zero.
    if (next * lambda < 0 && below < 0 && above > 0) next = 0;
    if (!(below < next && next < above)) return false;
    [this.last, this.lambda] = [{ lambda, value, gap }, next];
    return true;
  }
}

/**
 * The allowed controls that are nearest to `aims`, in the norm with the weights `metric`: a multiple λ of the integral's
 * density is taken away, and the rest is clamped.
 */
export function project(
  core: Core,
  controls: readonly ControlSites[],
  allowed: Interval,
  aims: readonly Vector[],
  metric: readonly Vector[],
  start: number,
): { values: Vector[]; lambda: number } {
  const shifted = (lambda: number): Vector[] =>
    controls.map(({ shares, lower, upper }, k) =>
      pointwise(core, "clamp(aim - lambda*shares/m, lower, upper)", {
        aim: aims[k]!,
        m: metric[k]!,
        lambda,
        shares,
        lower,
        upper,
      }),
    );
  const search = new MultiplierSearch(allowed, start, fullRate(core, controls, metric));
  const improves = (): boolean => search.improve(measure(core, controls, shifted(search.lambda)), 1e-14);
  for (let steps = 0; steps < 200 && isConstrained(allowed) && core.scope(improves); ) steps++;
  return { values: shifted(search.lambda), lambda: search.lambda };
}

export const isConstrained = ({ lower, upper }: Interval): boolean => lower > -Infinity || upper < Infinity;

/** −dI/dλ if no bound is active and the state does not answer, which is the most that it can be. */
export const fullRate = (core: Core, controls: readonly ControlSites[], metric: readonly Vector[]): number =>
  controls.reduce((sum, { shares }, k) => sum + totals(core, ["shares^2/m"], { shares, m: metric[k]! })[0], 0);
