// The paper's gradient method. Its iterate is z, and the gradient γ·q + w of the paper is a multiple of z − w here.
import type { Stack } from "../../core/operations.js";
import { type Limits, Monitor, type Outcome } from "../../optimize/monitor.js";
import type { Discrete, Response } from "./discretise.js";
import type { Equation } from "./equation.js";
import type { Iterate, Tracking } from "./tracking.js";

type Point = Required<Iterate>;

/** The solves within a step go as far as rounding lets them. */
const EXACT: Limits = { tolerance: 1e-12, maxIterations: 50 };

const ARMIJO = 1e-4;

/** State and adjoint under the controls of z. Unless `affine`, only what grows with z. */
export async function respond(
  { sampler: { core } }: Discrete,
  tracking: Tracking,
  equation: Equation,
  z: Stack,
  affine: boolean,
): Promise<Point & { readonly solved: boolean }> {
  return core.longScope(async () => {
    const state = await equation.solve(tracking.stateDrive(z, affine), EXACT, new Monitor({}));
    const adjoint = await equation.solve(tracking.adjointDrive(state, affine), EXACT, new Monitor({}));
    return { z, state, adjoint, solved: state.status === "converged" && adjoint.status === "converged" };
  });
}

/** The discrete cost, less its value for a zero state and z = 0. */
function costOf(discrete: Discrete, tracking: Tracking, resistance: Stack, { z, state }: Point): number {
  const { stacks } = discrete.cells;
  const { see, weight, slope, gain, fluxWeight, fluxSlope } = tracking;
  return discrete.sampler.core.scope(() => {
    const [u, gradient] = [stacks.product(see, state.y), stacks.sum(state.flux, [-1, discrete.drive.shift])];
    const weighed = fluxWeight ? stacks.sum([0.5, stacks.product(fluxWeight, gradient)], fluxSlope) : fluxSlope;
    const squares = stacks.form(u, weight) + stacks.form(z, gain);
    return squares / 2 + stacks.dot(u, slope) + stacks.form(gradient, resistance, weighed);
  });
}

/** `constant` completes `costOf`. */
export async function barzilaiBorwein(
  discrete: Discrete,
  tracking: Tracking,
  equation: Equation,
  { z, constant }: { readonly z: Stack; readonly constant: number },
  { tolerance, maxIterations }: Limits,
  monitor: Monitor,
): Promise<Iterate & Outcome> {
  const [{ core }, { stacks }] = [discrete.sampler, discrete.cells];
  const resistance = discrete.resistance();
  const cost = (point: Point): number => costOf(discrete, tracking, resistance, point);
  const inner = (a: Stack, b = a): number => stacks.form(a, tracking.gain, b);
  const gradientAt = (point: Point): Stack => stacks.sum(point.z, [-1, stacks.product(tracking.see, point.adjoint.y)]);
  const residualAt = (point: Point): number => {
    const square = core.scope(() => inner(gradientAt(point)));
    return square === 0 ? 0 : Math.min(1, Math.sqrt(square / inner(point.z)));
  };
  // All is linear, so one response to the gradient gives every point along it.
  const moved = (point: Point, step: number, along: Point): Point => {
    const back = (a: Stack, b: Stack): Stack => stacks.sum(a, [-step, b]);
    const both = (a: Response, b: Response): Response => ({ y: back(a.y, b.y), flux: back(a.flux, b.flux) });
    return {
      z: back(point.z, along.z),
      state: both(point.state, along.state),
      adjoint: both(point.adjoint, along.adjoint),
    };
  };
  const armijo = (point: Point, along: Point): number => {
    const [before, slope] = [cost(point), inner(along.z)];
    const gains = (step: number): boolean =>
      core.scope(() => cost(moved(point, step, along))) <= before - ARMIJO * step * slope;
    let step = 1;
    while (step > 1e-15 && !gains(step)) step /= 2;
    return step;
  };

  const first = await respond(discrete, tracking, equation, z, true);
  let [point, solved]: [Point, boolean] = [first, first.solved];
  let [iterations, residual, value] = [0, residualAt(point), cost(point) + constant];
  let [step, settled] = [Number.NaN, false];
  while (solved && residual > tolerance && !settled && iterations < maxIterations && !monitor.aborted) {
    const taken = await core.longScope(async () => {
      const along = await respond(discrete, tracking, equation, gradientAt(point), false);
      const length = iterations === 0 ? armijo(point, along) : step;
      const [s, y] = [along.z, gradientAt(along)];
      const next = iterations % 2 === 0 ? inner(s, y) / inner(y) : inner(s) / inner(s, y);
      return { point: moved(point, length, along), length, next, solved: along.solved && Number.isFinite(next) };
    });
    core.free(point);
    [point, step, solved] = [taken.point, taken.next, taken.solved];
    [iterations, residual] = [iterations + 1, residualAt(point)];
    if (discrete.settings.stop === "cost") {
      const before = value;
      value = cost(point) + constant;
      settled = Math.abs(value - before) <= tolerance * Math.abs(value);
    }
    const unknowns = 2 * equation.unknowns;
    await monitor.report({ residual, unknowns, level: 1, levels: 1, linearIterations: 0, stepLength: taken.length });
  }
  if (settled && residual > Math.sqrt(tolerance)) {
    monitor.warnings.push(
      `The cost has settled, but the control may still be off by ${residual.toExponential(0)} of its size. Leave out "stop".`,
    );
  }
  const reached = residual <= tolerance || settled;
  const status = monitor.aborted ? "aborted" : !solved ? "stalled" : reached ? "converged" : "maxIterations";
  return { z: point.z, state: point.state, adjoint: point.adjoint, status, iterations, residual };
}
