// One step of the semismooth Newton method, with the control eliminated by its projection formula.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { norm, pointwise, totals } from "../language/formula.js";
import type { Progress } from "../problem/types.js";
import { stepLength } from "./line-search.js";
import { argument, atControls, type Iterate, type NewtonProgram, project, residuals } from "./program.js";
import { backwardError } from "./rounding.js";
import { advance, type Norms, type StepRequest, type StepSolver, splitStep, stepNorms } from "./step.js";

export interface Point {
  readonly x: Iterate;
  /** The control that the last linearisation expected here, if there was one. */
  readonly expected?: Vector;
}

export interface NewtonStep {
  readonly point: Point;
  /** The relative change of state, adjoint and control under the full step. */
  readonly size: number;
  /** An estimate of the error after the step: what the linear solver left, and what the linearisation missed. */
  readonly remaining: number;
  /** The least of those three. A part whose exact value is zero is all noise, however good the solution. */
  readonly noise: number;
  /** The share of the control's change that the linearisation missed. */
  readonly nonlinearity: number;
  /** The backward error before the step, if it is no smaller than half the previous one. */
  readonly backward: number;
  readonly solved: boolean;
  /** The linear solver made no progress. */
  readonly useless: boolean;
  readonly report: Pick<Progress, "linearIterations" | "stepLength" | "activeShare" | "condition">;
}

/**
 * 1 between the bounds. Beyond one it is 0 if the control was expected on that bound, and otherwise the secant from the
 * expected value. With a small control cost, plain active sets jump from bound to bound and need ever shorter steps; the
 * secant damps exactly those values, as the primal-dual method of Chan, Golub and Mulet does for total variation.
 */
const SLOPE = "lower < z && z < upper ? 1 : z == expected ? 0 : clamp((v - expected)/(z - expected), 0, 1)";

/** A small share of the secant to the far bound. */
const FAINT_SLOPE = "1e-12 + (z == v ? 0 : 1e-3*min(1, (upper - lower)/abs(z - v)))";

const REACHED = "clamp(z + dz, lower, upper)";

/** Vectors of this size take no memory that matters. */
const SHORT = 100_000;

/** part/whole, but at most 1. */
export const ratio = (part: number, whole: number): number => (part === 0 ? 0 : part / Math.max(whole, part));

function slopes(
  core: Core,
  { lower, upper, floating, rowSums }: NewtonProgram,
  z: Vector,
  v: Vector,
  expected: Vector,
): Vector {
  const slope = pointwise(core, SLOPE, { z, v, expected, lower, upper });
  // With every control fixed and constants in the kernel of A, the Newton matrix would be singular.
  const singular = floating && core.dot(slope, rowSums) === 0;
  return singular ? pointwise(core, FAINT_SLOPE, { z, v, lower, upper }) : slope;
}

/** The larger backward error of the adjoint and the state equation. */
export function backward(
  core: Core,
  program: NewtonProgram,
  { y, w }: Iterate,
  rhs: Vector,
  v: Vector,
  slope: Vector,
  norms: Norms,
): number {
  const residual = splitStep(core, program, rhs);
  if ("inverse" in program) {
    // Its solves are sure of ten digits, so that is its rounding.
    const state = ratio(norm(core, residual.y), norms.y + norm(core, program.uncontrolled));
    return (Math.max(state, ratio(norm(core, residual.w), norms.w)) * Number.EPSILON) / 1e-10;
  }
  const { Q, q, rounding: A = program.A, f, B, C, centre } = program;
  // A free control also carries the rounding of its argument.
  const spread = pointwise(core, "abs(v) + slope*(abs(centre) + gain)", {
    v,
    slope,
    centre,
    gain: core.absoluteProduct(B.matrix, w),
  });
  // The adjoint's equation also inherits the noise of the state, which matters where the target is nearly reached.
  return Math.max(
    1e-3 *
      backwardError(core, residual.y, q, [[Q, y], [A.transposed, w], ...(C ? [[C.transposed, spread] as const] : [])]),
    backwardError(core, residual.w, f, [
      [A.matrix, y],
      [B.transposed, spread],
    ]),
  );
}

/** `previous` is the size of the step before. A `plain` step has no secants and no line search. Frees `expected`. */
export function newtonStep(
  core: Core,
  program: NewtonProgram,
  solver: StepSolver,
  { x, expected }: Point,
  { plain, ...accuracy }: Pick<StepRequest, "forcing" | "tolerance"> & { readonly plain: boolean },
  previous: number,
): NewtonStep {
  const { lower, upper } = program;
  const control = (): [Vector, Vector] => {
    const z = argument(core, program, x);
    return [z, project(core, program, z)];
  };
  // Each vector may span all time steps, so no long one is held longer than it is needed. The linear solve is the peak.
  const held = lower.size <= SHORT ? control() : undefined;
  const { slope, norms, rhs } = core.scope(() => {
    const [z, v] = held ?? control();
    const slope = slopes(core, program, z, v, plain ? v : (expected ?? v));
    core.free([held ? undefined : z, expected]);
    return { slope, norms: stepNorms(core, program, x, v), rhs: core.concatenate(residuals(core, program, x, v)) };
  });
  const found = solver.solve({ slope, rhs, norms, ...accuracy });
  const step = splitStep(core, program, found.solution);

  const [z, v] = held ?? control();
  const dz = core.combine(atControls(program, step));
  const ray = { z, v, slope, lower, upper, dz, pull: program.C ? core.combine(atControls(program, step, 1)) : dz };
  const [moved, modelled, missed, active, all] = totals(
    core,
    [`(${REACHED} - v)^2`, "(slope*dz)^2", `(${REACHED} - v - slope*dz)^2`, `s^2*(${REACHED} != z + dz)`, "s^2"],
    { ...ray, s: program.rowSums },
  );
  const dv = Math.sqrt(Math.max(moved, modelled));
  const changes = [ratio(norm(core, step.y), norms.y), ratio(norm(core, step.w), norms.w), ratio(dv, norms.v)];
  const size = Math.max(...changes);
  const error = size > 0.5 * previous ? core.scope(() => backward(core, program, x, rhs, v, slope, norms)) : Infinity;
  core.free(rhs);
  const curvature = (): number => core.dot(step.y, core.combine([[1, program.Q, step.y]]));
  // Where the linearisation was exact, the full step is the minimiser.
  const t = plain || missed <= 1e-12 * modelled ? 1 : stepLength(core, ray, core.scope(curvature));
  const next = pointwise(core, "clamp(v + slope*dz, lower, upper)", ray);
  core.free(ray, [lower, upper]);
  const { iterations: linearIterations, condition, converged, left = Infinity } = found;
  const nonlinearity = ratio(Math.sqrt(missed), dv);
  return {
    point: { x: advance(core, x, step, t), expected: next },
    size,
    remaining: t === 1 ? left + size * nonlinearity : Infinity,
    noise: Math.min(...changes.filter((change) => change > 0)),
    nonlinearity,
    backward: error,
    solved: converged,
    useless: !Number.isFinite(size) || (!converged && !(found.last < 0.5 * found.first)),
    report: { linearIterations, stepLength: t, activeShare: ratio(active, all), ...(condition ? { condition } : {}) },
  };
}
