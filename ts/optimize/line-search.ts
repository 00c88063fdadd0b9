// The step length of the semismooth Newton method.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { totals } from "../language/formula.js";

/** The control and its argument z, with the changes along a Newton step. */
export interface Ray {
  readonly z: Vector;
  readonly v: Vector;
  readonly slope: Vector;
  readonly lower: Vector;
  readonly upper: Vector;
  readonly dz: Vector;
  /** B·δw + C·δy, which is `dz` unless the cost couples state and control. */
  readonly pull: Vector;
}

const CHANGE = "(clamp(z + t*dz, lower, upper) - v)";

/**
 * The dual function φ is convex and once differentiable, and any slopes in [0, 1] give a direction of descent for it, so
 * a line search on φ makes the method converge from any start. Along the step,
 *
 *     φ′(t) = φ′(0) + t·curvature + Σ pull·(v(t) − v(0)),    curvature = δyᵀQδy,
 *
 * and the Newton equation gives φ′(0). The full step is taken if it passes Armijo's test, and else the minimiser.
 */
export function stepLength(core: Core, ray: Ray, curvature: number): number {
  const [modelled, integral] = totals(
    core,
    ["pull*slope*dz", `dz == 0 ? 0 : pull/dz*${CHANGE}*(z + dz - v - ${CHANGE}/2)`],
    { ...ray, t: 1 },
  );
  const descent = curvature + modelled;
  if (!(descent > 0) || curvature / 2 + integral <= (1 - 1e-4) * descent) return 1;
  const slopeAt = (t: number): number => t * curvature + totals(core, [`pull*${CHANGE}`], { ...ray, t })[0] - descent;
  // Bisection of log t, since a small control cost can put the first kink very near. Once the ends are close, φ′ is nearly
  // linear between them, and two trials in three are the secant's root.
  let [low, high, below, above] = [1e-16, 1, -descent, Number.NaN];
  for (let trial = 0; high > (1 + 1e-6) * low; trial++) {
    const root = low + ((high - low) * below) / (below - above);
    const t = high < 4 * low && trial % 3 > 0 && low < root && root < high ? root : Math.sqrt(low * high);
    const slope = slopeAt(t);
    if (Math.abs(slope) <= 1e-6 * descent) return t;
    if (slope > 0) [high, above] = [t, slope];
    else [low, below] = [t, slope];
  }
  return high;
}
