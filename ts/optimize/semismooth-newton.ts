// The semismooth Newton method for the optimality system, with the control eliminated by its projection formula.
import type { Core } from "../core/core.js";
import type { KrylovResult, Vector } from "../core/operations.js";
import { norm, pointwise, totals } from "../language/formula.js";
import { stepLength } from "./line-search.js";
import type { Limits, Monitor, Outcome, Status } from "./monitor.js";
import { argument, atControls, type Iterate, type Program, project, residuals } from "./program.js";
import { backwardError, judgeStagnation } from "./rounding.js";

export interface StepRequest {
  /** For each control value, the derivative of the projection. */
  readonly slope: Vector;
  readonly rhs: Vector;
  /** Of the iterate's state, adjoint and control. */
  readonly norms: { readonly y: number; readonly w: number; readonly v: number };
  /** Reduce the residual by this factor, or until the step's relative error is below `tolerance`. */
  readonly forcing: number;
  readonly tolerance: number;
}

export interface StepSolver {
  solve(request: StepRequest): KrylovResult;
}

export interface Point {
  readonly x: Iterate;
  /** The control that the last linearisation expected here, if there was one. */
  readonly expected?: Vector;
}

export interface NewtonOutcome extends Outcome {
  readonly x: Iterate;
}

/**
 * 1 between the bounds. Beyond one it is 0 if the control was expected on that bound, and otherwise the secant from the
 * expected value. With a small control cost, plain active sets jump from bound to bound and need ever shorter steps; the
 * secant damps exactly those values, as the primal-dual method of Chan, Golub and Mulet does for total variation.
 */
const SLOPE = "lower < z && z < upper ? 1 : z == expected ? 0 : clamp((v - expected)/(z - expected), 0, 1)";

/** part/whole, but at most 1. */
const ratio = (part: number, whole: number): number => (part === 0 ? 0 : part / Math.max(whole, part));

function slopes(core: Core, program: Program, z: Vector, v: Vector, expected: Vector): Vector {
  const { lower, upper } = program;
  const slope = pointwise(core, SLOPE, { z, v, expected, lower, upper });
  // With every control fixed and constants in the kernel of A, the Newton matrix would be singular.
  if (!program.floating || totals(core, ["slope*s"], { slope, s: program.rowSums })[0] > 0) return slope;
  return pointwise(
    core,
    "lower < upper ? min(upper - lower, abs(z - v))/max(abs(z - v), 1e-300)*1e-3 + 1e-12 : 1e-12",
    { z, v, lower, upper },
  );
}

/** The larger backward error of the adjoint and the state equation. */
function backward(
  core: Core,
  program: Program,
  { y, w }: Iterate,
  [adjoint, state]: Vector[],
  v: Vector,
  slope: Vector,
): number {
  const { Q, q, A, f, B, C } = program;
  // A free control also carries the rounding of its argument.
  const spread = pointwise(core, "abs(v) + slope*(abs(centre) + gain)", {
    v,
    slope,
    centre: program.centre,
    gain: core.absoluteProduct(B.matrix, w),
  });
  return Math.max(
    backwardError(core, adjoint!, q, [[Q, y], [A.transposed, w], ...(C ? [[C.transposed, spread] as const] : [])]),
    backwardError(core, state!, f, [
      [A.matrix, y],
      [B.transposed, spread],
    ]),
  );
}

function newtonStep(
  core: Core,
  program: Program,
  solver: StepSolver,
  { x, expected }: Point,
  forcing: number,
  tolerance: number,
  previous: number,
) {
  const { lower, upper } = program;
  const n = x.y.size;
  const z = argument(core, program, x);
  const v = project(core, program, z);
  const slope = slopes(core, program, z, v, expected ?? v);
  const norms = { y: norm(core, x.y), w: norm(core, x.w), v: norm(core, v) };
  const rhs = core.scope(() => core.concatenate(residuals(core, program, x, v)));
  const found = solver.solve({ slope, rhs, norms, forcing, tolerance });
  const mu = program.mean ? core.read(core.slice(found.solution, 2 * n, 1))[0]! : 0;
  const step = { y: core.slice(found.solution, 0, n), w: core.slice(found.solution, n, n), mu };

  const dz = core.combine(atControls(program, step));
  const ray = { z, v, slope, lower, upper, dz, pull: program.C ? core.combine(atControls(program, step, 1)) : dz };
  const reached = "clamp(z + dz, lower, upper)";
  const [moved, modelled, missed, active, count] = totals(
    core,
    [
      `(${reached} - v)^2`,
      "(slope*dz)^2",
      `(${reached} - v - slope*dz)^2`,

      `s^2*(${reached} != z + dz)`,
      "s^2",
    ],
    { ...ray, s: program.rowSums },
  );
  // Where the linearisation was exact, the step is the minimiser.
  const linear = missed <= 1e-12 * modelled;
  const t = linear ? 1 : stepLength(core, ray, core.dot(step.y, core.combine([[1, program.Q, step.y]])));
  const advance = (key: "y" | "w"): Vector => pointwise(core, "x + t*step", { x: x[key], t, step: step[key] });
  const next = { y: advance("y"), w: advance("w"), mu: x.mu + t * mu };

  const changes = [
    ratio(norm(core, step.y), norms.y),
    ratio(norm(core, step.w), norms.w),
    ratio(Math.sqrt(Math.max(moved, modelled)), norms.v),
  ];
  const size = Math.hypot(...changes);
  const stagnant = size > tolerance && size > 0.5 * previous;
  return {
    point: { x: next, expected: pointwise(core, "clamp(v + slope*dz, lower, upper)", ray) },
    size,
    /** The share of the control's change that the linearisation missed. */
    nonlinearity: ratio(Math.sqrt(missed), Math.sqrt(Math.max(moved, modelled))),
    backward: stagnant
      ? backward(core, program, x, [core.slice(rhs, 0, n), core.slice(rhs, n, n)], v, slope)
      : Infinity,
    // A part whose exact value is zero is all noise, however good the solution.
    noise: Math.min(...changes.filter((change) => change > 0)),
    solved: found.converged,
    useless: !Number.isFinite(size) || (!found.converged && !(found.last < 0.5 * found.first)),
    report: {
      linearIterations: found.iterations,
      stepLength: t,
      activeShare: ratio(active, count),
      ...(found.condition ? { condition: found.condition } : {}),
    },
  };
}

/**
 * Iterates until a step changes state, adjoint and control by less than the tolerance, relatively. The step is the error
 * before it, so this test depends neither on units nor on the mesh. Frees `start`.
 */
export async function semismoothNewton(
  core: Core,
  program: Program,
  solver: StepSolver,
  start: Point,
  { tolerance, maxIterations }: Limits,
  monitor: Monitor,
  stage: { readonly level: number; readonly levels: number },
): Promise<NewtonOutcome> {
  const unknowns = 2 * program.q.size + program.centre.size;
  let point = start;
  let [previous, least, loosest] = [Infinity, Infinity, 1e-2];
  let forcing = program.bounded ? loosest : Math.max(tolerance, 1e-12);
  for (let iterations = 1; ; iterations++) {
    const step = core.scope(() => newtonStep(core, program, solver, point, forcing, 0.3 * tolerance, previous));
    const { size } = step;
    core.free(step.useless ? step.point : point);
    if (!step.useless) point = step.point;
    // Descent is certain only for exact steps, so they get more exact whenever the iteration makes no progress.
    if (size >= least) loosest = Math.max(0.5 * loosest, 1e-8);
    [previous, least] = [size, Math.min(least, size)];
    forcing = Math.min(loosest, Math.max(program.bounded ? 0.1 * step.nonlinearity : 1, 1e-4));

    await monitor.report({ residual: size, unknowns, ...stage, ...step.report });
    const rounded = (): Status | undefined => judgeStagnation(step.backward, step.noise, tolerance, monitor);
    const converged = step.solved && size <= tolerance;
    const status = monitor.aborted
      ? "aborted"
      : converged
        ? "converged"
        : (rounded() ?? (step.useless ? "stalled" : iterations >= maxIterations ? "maxIterations" : undefined));
    if (!status) continue;
    core.free(point.expected);
    return { x: point.x, status, iterations, residual: status === "converged" && !converged ? step.backward : size };
  }
}
