// Solving on coarse levels first, so that the finest starts near its solution and its active set.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { pointwise } from "../language/formula.js";
import { BlockSolver } from "./block-solver.js";
import { calibrated } from "./calibration.js";
import { CoupledSolver, smoothingCost } from "./coupled-solver.js";
import type { Level } from "./hierarchy.js";
import type { Limits, Monitor } from "./monitor.js";
import type { Point } from "./newton-step.js";
import { argument, coarsen, type Iterate, project, type SparseProgram, type Terms, zeroIterate } from "./program.js";
import { type NewtonOutcome, SemismoothNewton } from "./semismooth-newton.js";

export interface Strategy {
  readonly solver: "gmres" | "minres";
  readonly nested: boolean;
  readonly dimension: number;
  /** On the finest level, in place of the coarse ones. */
  readonly start?: Iterate;
}

/** A coarse level ends with a step of this size, and so with an error well below its difference from the next. */
export const COARSE: Limits = { tolerance: 1e-2, maxIterations: 80 };

/** The levels to solve on, coarsest first. Each has at least three times the unknowns of the one before. */
function stages(levels: readonly Level[]): number[] {
  const chosen = [0];
  for (const [k, { matrix }] of levels.entries()) {
    if (matrix.size > 1 && 3 * matrix.size <= levels[chosen[0]!]!.matrix.size) chosen.unshift(k);
  }
  return chosen;
}

/**
 * Takes an iterate of `coarse` to `fine` by the interpolation `up`, with the control that it leads one to expect. The state
 * may have an interpolation of its own.
 */
export function prolong(
  core: Core,
  coarse: Terms,
  fine: Terms,
  up: (vector: Vector) => Vector,
  x: Iterate,
  upState = up,
): Point {
  return core.scope(() => {
    const start = { y: upState(x.y), w: up(x.w), mu: x.mu };
    if (!fine.bounded) return { x: start };
    // The adjoint that would give the projected control without any projection.
    const v = project(core, coarse, argument(core, coarse, x));
    const effective = pointwise(core, "s > 0 ? (v - centre)/s : w", {
      v,
      centre: coarse.centre,
      s: coarse.rowSums,
      w: x.w,
    });
    return { x: start, expected: project(core, fine, argument(core, fine, { ...start, w: up(effective) })) };
  });
}

/** The `given` levels belong to the program's A. With one level alone, linear systems are factorised. */
export async function solveProgram(
  core: Core,
  finest: SparseProgram,
  given: readonly Level[],
  strategy: Strategy,
  limits: Limits,
  monitor: Monitor,
): Promise<NewtonOutcome> {
  const levels = strategy.solver === "gmres" && !finest.floating && !finest.C ? calibrated(core, given) : given;
  // A lumped coarse control beside a consistent Q would make a cost that couples them indefinite.
  const order = strategy.nested && !strategy.start && !finest.C ? stages(levels) : [0];
  const [programs, costs] = [[finest], [smoothingCost(core, finest)]];
  // What a coarse program shares with the cycle or with the finest program outlives its stage.
  const release = (k: number): void => core.free(programs[k], [finest, levels, costs]);
  for (const [k, { transfer }] of levels.slice(0, -1).entries()) {
    const below = levels[k + 1]!;
    // Where the lumped Q serves the cycle, it serves the coarser levels too, and its product is the cheaper.
    programs.push(coarsen(core, { ...programs[k]!, Q: costs[k]! }, transfer!, below, below));
    costs.push(smoothingCost(core, programs[k + 1]!));
    if (!order.includes(k)) release(k);
  }
  await monitor.pause();

  let point: Point = { x: strategy.start ?? zeroIterate(core, programs[order[0]!]!) };
  let forcing = 1;
  for (const [stage, k] of order.entries()) {
    const program = programs[k]!;
    const solver =
      strategy.solver === "minres"
        ? new BlockSolver(core, program, levels.slice(k))
        : new CoupledSolver(core, program, levels.slice(k), costs.slice(k), strategy.dimension);
    const place = { level: stage + 1, levels: order.length };
    const newton = new SemismoothNewton(core, program, solver, k === 0 ? limits : COARSE, monitor, place);
    const outcome = await newton.run(point, false, forcing);
    // The active set spoils a step of size δ by about δ^1.5. The next level's first step is smaller than this one's.
    forcing = Math.max(1e-4, 0.1 * Math.sqrt(newton.firstSize));
    if (k === 0) return outcome;
    const aborted = outcome.status === "aborted";
    const next = aborted ? 0 : order[stage + 1]!;
    const up = (coarse: Vector): Vector =>
      levels
        .slice(next, k)
        .reduceRight((vector, { transfer }) => core.combine([[1, transfer!.prolongation, vector]]), coarse);
    point = prolong(core, program, programs[next]!, up, outcome.x);
    if (aborted) return { ...outcome, x: point.x, iterations: 0 };
    core.free(outcome.x);
    release(k);
    if (next === 0) core.trim();
  }
  throw new Error("The finest level is always the last stage.");
}
