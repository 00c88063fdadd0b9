// The semismooth Newton iteration: its forcing terms, its safeguard and its end.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import type { Progress } from "../problem/types.js";
import { enter, interiorStep } from "./central-path.js";
import type { Limits, Monitor, Outcome, Status } from "./monitor.js";
import { type NewtonStep, newtonStep, type Point } from "./newton-step.js";
import { type Iterate, type NewtonProgram, UNBOUNDED, unknownsOf } from "./program.js";
import { judgeStagnation } from "./rounding.js";
import type { StepSolver } from "./step.js";

export interface NewtonOutcome extends Outcome {
  readonly x: Iterate;
}

/** Steps without a gain of one digit after which the central path takes over. */
const PATIENCE = 12;

/** After a step below this, and below a thousand tolerances, an estimate of the error may spare the step that shows it. */
const SMALL = 1e-4;

/** One level's iteration. */
export class SemismoothNewton {
  private iterations = 0;
  /** The relative size of the first step. */
  firstSize = 1;

  constructor(
    private readonly core: Core,
    private readonly program: NewtonProgram,
    private readonly solver: StepSolver,
    private readonly limits: Limits,
    private readonly monitor: Monitor,
    private readonly stage: Pick<Progress, "level" | "levels">,
  ) {}

  private report(residual: number, step: NewtonStep["report"]): Promise<void> {
    if (this.iterations++ === 0) this.firstSize = residual;
    const unknowns = unknownsOf(this.program);
    return this.monitor.report({ residual, unknowns, ...this.stage, ...step });
  }

  private get interruption(): Status | undefined {
    if (this.monitor.aborted) return "aborted";
    return this.iterations >= this.limits.maxIterations ? "maxIterations" : undefined;
  }

  /** The solution with no bound active, from which the plain method starts. Frees `start`. */
  private async ignoreBounds(start: Point, forcing: number): Promise<Point> {
    const { core, program } = this;
    const step = core.scope(() => {
      const [lower, upper] = [-UNBOUNDED, UNBOUNDED].map((bound) => core.filled(program.centre.size, bound)) as [
        Vector,
        Vector,
      ];
      return newtonStep(
        core,
        { ...program, lower, upper },
        this.solver,
        start,
        { forcing, tolerance: 0, plain: true },
        Infinity,
      );
    });
    core.free(start);
    await this.report(step.size, step.report);
    return step.point;
  }

  /** Follows the central path until the control is nearly right, so that Newton's method can finish. Frees `start`. */
  private async followPath(start: Point): Promise<Point> {
    const { core, program } = this;
    let point = core.scope(() => enter(core, program, start.x));
    core.free(start, point);
    for (let [centring, steps] = [0.3, 0]; steps < 60 && !this.interruption; steps++) {
      const { next, distance, ...step } = core.scope(() => interiorStep(core, program, this.solver, point, centring));
      const usable = step.stepLength > 0 && Number.isFinite(core.dot(next.x.w, next.x.w));
      core.free(usable ? point : next);
      if (!usable) break;
      point = next;
      await this.report(distance, step);
      if (distance < 1e-4) break;
      centring = Math.min(0.5, Math.max(0.02, (1 - step.stepLength) ** 2));
    }
    const end = { x: point.x, expected: point.v };
    core.free(point, end);
    return end;
  }

  /**
   * Iterates until a step changes state, adjoint and control by less than the tolerance, relatively. The step is the
   * error before it, so this test depends neither on units nor on the mesh. Frees `start`.
   *
   * `plain` makes it the primal-dual active set method as published: exact, full steps and no safeguard, so it may cycle.
   */
  async run(start: Point, plain = false, firstForcing = 1): Promise<NewtonOutcome> {
    const { core, program, monitor } = this;
    const { tolerance } = this.limits;
    let [previous, milestone, waited, loosest] = [Infinity, Infinity, 0, plain ? 1e-10 : 1e-2];
    let forcing = program.bounded ? Math.min(firstForcing, loosest) : Math.max(tolerance, 1e-12);
    let point = plain && program.bounded ? await this.ignoreBounds(start, forcing) : start;
    const end = (status: Status, residual: number): NewtonOutcome => {
      core.free(point.expected);
      return { x: point.x, status, iterations: this.iterations, residual };
    };
    for (;;) {
      const step = core.scope(() =>
        newtonStep(core, program, this.solver, point, { forcing, tolerance: 0.3 * tolerance, plain }, previous),
      );
      const { size } = step;
      core.free(step.useless ? step.point : point);
      if (!step.useless) point = step.point;
      await this.report(size, step.report);
      if (monitor.aborted) return end("aborted", size);
      if (step.solved && size <= tolerance) return end("converged", size);
      if (!plain && size <= Math.min(SMALL, 1e3 * tolerance) && step.remaining <= tolerance)
        return end("converged", step.remaining);
      const rounded = judgeStagnation(step.backward, step.noise, tolerance, monitor);
      if (rounded) return end(rounded, rounded === "converged" ? step.backward : size);
      if (step.useless) return end("stalled", size);

      // Descent is certain only for exact steps, so they get more exact whenever one is no shorter than the last.
      if (size >= previous && loosest > 1e-8) loosest /= 2;
      forcing = Math.min(loosest, Math.max(program.bounded ? 0.1 * step.nonlinearity : 1, 1e-4));
      previous = size;
      [milestone, waited] = size < 0.1 * milestone ? [size, 0] : [milestone, waited + 1];
      if (program.bounded && !plain && waited === PATIENCE) {
        point = await this.followPath(point);
        [previous, milestone, loosest] = [Infinity, 0, 1e-4];
        forcing = loosest;
      }
      if (this.interruption) return end(this.interruption, size);
    }
  }
}
