// What Newton and interior-point steps share: the linear solve, and the norms that measure it.
import type { Core } from "../core/core.js";
import type { KrylovResult, Vector } from "../core/operations.js";
import { norm, pointwise, totals } from "../language/formula.js";
import type { Iterate, NewtonProgram, Terms } from "./program.js";

/** Of an iterate's state, adjoint and control. */
export interface Norms {
  readonly y: number;
  readonly w: number;
  readonly v: number;
}

export interface StepRequest {
  /** For each control value, its change for a unit change of its argument. */
  readonly slope: Vector;
  readonly rhs: Vector;
  readonly norms: Norms;
  /** Reduce the residual by this factor, or until the step's relative error is below `tolerance`. */
  readonly forcing: number;
  readonly tolerance: number;
}

export interface LinearStep extends KrylovResult {
  /** The relative error that the step leaves in the linear equations, if the solver can tell. */
  readonly left?: number;
}

export interface StepSolver {
  solve(request: StepRequest): LinearStep;
}

/** The size of the cost's target, and the typical entries of Q and of the control's gain. */
function scalesOf(core: Core, program: NewtonProgram): readonly [target: number, weight: number, gain: number] {
  const { Q, q, rowSums } = program;
  const typical = (entries: Vector): number => Math.sqrt(totals(core, ["entries^2"], { entries })[0] / entries.size);
  const target = norm(core, q);
  const weight = core.scope(() =>
    "nodal" in program ? typical(core.diagonal(program.Q)) : norm(core, core.combine([[1, Q, q]])) / target,
  );
  return [target, weight, typical(rowSums)];
}

const knownScales = new WeakMap<NewtonProgram, ReturnType<typeof scalesOf>>();

/**
 * A state or adjoint that is exactly zero, as when it is best to do nothing, has no relative error. So neither counts as
 * smaller than a billionth of what it is compared with: the target in the cost, or the control that the adjoint moves.
 */
export function stepNorms(core: Core, program: NewtonProgram, x: Iterate, control: Vector): Norms {
  const atLeast = (size: number, effect: number, gain: number): number => {
    const least = (1e-9 * effect) / gain;
    return size > 0 && least < Infinity ? Math.max(size, least) : size;
  };
  if (!knownScales.has(program)) knownScales.set(program, scalesOf(core, program));
  const [[target, weight, gain], v] = [knownScales.get(program)!, norm(core, control)];
  return { y: atLeast(norm(core, x.y), target, weight), w: atLeast(norm(core, x.w), v, gain), v };
}

/** The parts of the linear system's solution. */
export function splitStep(core: Core, { q, mean }: Terms, solution: Vector): Iterate {
  const n = q.size;
  return {
    y: core.slice(solution, 0, n),
    w: core.slice(solution, n, n),
    mu: mean ? core.read(core.slice(solution, 2 * n, 1))[0]! : 0,
  };
}

export function advance(core: Core, x: Iterate, step: Iterate, t: number): Iterate {
  const moved = (key: "y" | "w"): Vector => pointwise(core, "x + t*step", { x: x[key], t, step: step[key] });
  return { y: moved("y"), w: moved("w"), mu: x.mu + t * step.mu };
}
