// One Newton step towards the central path, with the control eliminated by its barrier equation.
import type { Vector } from "../../core/operations.js";
import { norm, pointwise, totals } from "../../language/formula.js";
import { backward, ratio } from "../../optimize/newton-step.js";
import { argument, atControls, type Iterate, residuals } from "../../optimize/program.js";
import { advance, splitStep, stepNorms } from "../../optimize/step.js";
import { roots } from "./barrier.js";
import type { ReducedSystem } from "./system.js";

export interface Request {
  readonly mu: number;
  /** As for the linear solver. */
  readonly forcing: number;
  readonly tolerance: number;
  /** A full step that does not contract is shortened, dropped, or taken all the same. */
  readonly otherwise: "shorten" | "drop" | "take";
  /** The size of the step before, if rounding is to be recognised. */
  readonly previous?: number;
}

/**
 * The equations make a convex dual function φ stationary. A full step contracts if it lowers φ by a share of what its slope
 * promises, and by convexity φ(1) − φ(0) ≤ (φ′(½) + φ′(1))/2. This is the root of φ′ where it does not.
 */
function lengthOf(slopeAt: (t: number) => number, descent: number, shorten: boolean): number {
  if (!(descent > 0) || slopeAt(0.5) + slopeAt(1) <= -1e-2 * descent) return 1;
  let [low, high] = [1e-16, 1];
  while (shorten && high > 1.02 * low) {
    const t = Math.sqrt(low * high);
    if (slopeAt(t) > 0) high = t;
    else low = t;
  }
  return shorten ? low : 0;
}

export function barrierStep(
  system: ReducedSystem,
  x: Iterate,
  { mu, otherwise, previous = Infinity, ...accuracy }: Request,
) {
  const { program, solver, weights } = system;
  const { core } = system.discrete.sampler;
  const m = pointwise(core, "mu*weights", { mu, weights: weights! });
  const control = (z: Vector) => roots(core, z, program.lower, program.upper, m);
  const z = argument(core, program, x);
  const [v, slope] = control(z);
  const [norms, rhs] = [stepNorms(core, program, x, v), core.concatenate(residuals(core, program, x, v))];
  const found = solver.solve({ slope, rhs, norms, ...accuracy });
  const step = splitStep(core, program, found.solution);

  const dz = core.combine(atControls(program, step));
  const ray = { v, slope, dz, pull: program.C ? core.combine(atControls(program, step, 1)) : dz };
  const along = <const F extends readonly string[]>(t: number, formulas: F) =>
    core.scope(() => totals(core, formulas, { ...ray, next: control(pointwise(core, "z + t*dz", { z, t, dz }))[0] }));
  const [moved, modelled, missed, bent] = along(1, [
    "(next - v)^2",
    "(slope*dz)^2",
    "(next - v - slope*dz)^2",
    "pull*slope*dz",
  ]);
  const dv = Math.sqrt(Math.max(moved, modelled));
  const changes = [ratio(norm(core, step.y), norms.y), ratio(norm(core, step.w), norms.w), ratio(dv, norms.v)];
  const size = Math.max(...changes);

  const curvature = core.dot(step.y, core.combine([[1, program.Q, step.y]]));
  const slopeAt = (t: number): number => (t - 1) * curvature - bent + along(t, ["pull*(next - v)"])[0];
  // Where the linearisation holds, or the control changes by its rounding alone, the full step is right.
  const isSafe = otherwise === "take" || missed <= Math.max(1e-4 * modelled, (1e-14 * norms.v) ** 2);
  const stepLength = isSafe ? 1 : lengthOf(slopeAt, curvature + bent, otherwise === "shorten");
  return {
    x: advance(core, x, step, stepLength),
    size,
    noise: Math.min(...changes.filter((change) => change > 0)),
    nonlinearity: ratio(Math.sqrt(missed), dv),
    backward: size > 0.5 * previous ? backward(core, program, x, rhs, v, slope, norms) : Infinity,
    solved: found.converged,
    useless: !Number.isFinite(size) || (!found.converged && !(found.last < 0.5 * found.first)),
    /** The barrier's bound on the cost's excess, over the product of the control and what drives it. */
    gap: totals(core, ["m"], { m })[0] / (norms.v * Math.max(norms.v, norm(core, z))),
    report: { linearIterations: found.iterations, stepLength },
  };
}
