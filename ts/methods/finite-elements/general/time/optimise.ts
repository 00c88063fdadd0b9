// Any problem in time on one mesh and its time points: the course of the solve.
import type { Vector } from "../../../../core/operations.js";
import { ZERO } from "../../../../language/algebra.js";
import { Has, has } from "../../../../language/expr.js";
import { pointwise } from "../../../../language/formula.js";
import { tabulate } from "../../../../language/tensor.js";
import { methodOfMultipliers } from "../../../../optimize/augmented-lagrangian.js";
import { descend, lbfgs, projectedGradient } from "../../../../optimize/gradient-methods.js";
import { limitsOf } from "../../../../optimize/monitor.js";
import { newtonCg } from "../../../../optimize/newton-cg.js";
import type { Minimum } from "../../../../optimize/objective.js";
import { judgeBalance, NOTICEABLE } from "../../../../system/floating.js";
import type { Result } from "../../../../system/result.js";
import type { Job } from "../../../method.js";
import type { Optimizer, Settings } from "../../settings.js";
import { balanceOf } from "../balance.js";
import { sizeOf } from "../blocks.js";
import type { Relation } from "../constraints.js";
import { EXACT } from "../reduced.js";
import { rowsOf } from "../rows.js";
import { StepFailure, type Stepper } from "./march.js";
import { Path, PathCost } from "./path.js";
import { type Course, resultInTime } from "./result.js";
import { dampEnding, ENDING } from "./ringing.js";
import { dampFixedSteps, follow, type Survey, survey } from "./survey.js";
import type { Start } from "./transcription.js";

/** The diagonal of each bounded control's own cost, where that is positive and has no derivatives. */
function stiffnessOf(path: Path, { stages }: Stepper): (Vector | undefined)[] {
  const { core } = stages.sampler;
  const { decisions, assembler, cost, stabilised } = stages.system;
  return decisions.map(({ block, bounds, price }, k) => {
    const sloped = assembler.entries(cost, [block], [block]).some(({ test }) => test > 0);
    if (!(bounds.lower ?? bounds.upper) || price !== ZERO || sloped || stabilised || !has(block.variable, Has.control))
      return undefined;
    return core.scope(() => {
      const d = core.diagonal(path.ownCurvature(k));
      return core.largest(pointwise(core, "-d", { d })) < 0 ? d : undefined;
    });
  });
}

export class Solver {
  private readonly cost: PathCost;
  private readonly keep: boolean;
  private surveyed?: Survey;
  /** The damped steps of the first minimisation have been chosen, and not by its first controls. */
  private isDecided = false;

  constructor(
    private readonly job: Job,
    private readonly stepper: Stepper,
    private readonly settings: Settings,
  ) {
    this.cost = new PathCost(stepper);
    this.keep = settings.keep !== "final";
  }

  /** Marches with these controls, and damps the steps that they call for. `afresh` forgets those of earlier controls. */
  async survey(u: Vector, afresh = true, mend = !this.settings.scheme): Promise<Survey> {
    const { job, stepper, settings } = this;
    const { system, sampler } = stepper.stages;
    if (afresh) dampFixedSteps(stepper, job.model, settings);
    sampler.core.free(this.surveyed?.frames);
    this.surveyed = undefined;
    const simulation = system.decisions.length === 0;
    const steps = survey(stepper, u, mend, (this.keep && simulation) || stepper.frames === Infinity);
    this.surveyed = await follow(steps, job.monitor, simulation ? sizeOf(system.states) : undefined);
    return this.surveyed;
  }

  /**
   * Marches with u in the steps that the `guess` calls for, so that a start changes the way to the solution but not the
   * discrete problem. `together` is for all steps at once. Only a guess that cannot be marched leaves the choice to u.
   */
  async surveyAfter(guess: Vector, u: Vector, together: boolean): Promise<Survey> {
    const usual = await unlessFailing(async () => {
      const found = await this.survey(guess);
      if (!together) this.path(guess).close();
      return found;
    });
    if (!usual) return this.survey(u);
    this.isDecided = true;
    return { ...(await this.survey(u, false, false)), unresolved: usual.unresolved };
  }

  /** The path of controls that have just been surveyed. A rough final cost adds damped steps at the end. */
  private path(u: Vector, mend = !this.settings.scheme): Path {
    const { frames } = this.surveyed!;
    const near = frames.length > 1 ? { frames } : undefined;
    return mend ? this.cost.mended(u, near) : new Path(this.cost, this.job.core.slice(u, 0, u.size), near);
  }

  private async minimise(
    start: Path,
    optimizer: Optimizer,
  ): Promise<Omit<Course, "u" | "frames"> & { readonly at: Path }> {
    const { core, options, monitor } = this.job;
    const { cost } = this;
    const { system, staged } = this.stepper.stages;
    cost.calibrate(start);
    const directions = { lbfgs, "projected-gradient": projectedGradient }[optimizer as "lbfgs"];
    const limits = limitsOf({ ...options, maxIterations: options.maxIterations ?? (directions && 5000) });
    const minimise = (from: Path, tolerance: number): Promise<Minimum<Path>> =>
      directions
        ? descend(core, cost, from, { ...limits, tolerance }, monitor, directions)
        : newtonCg(core, cost, from, { ...limits, tolerance }, monitor);
    if (staged.penalties.length === 0) return minimise(start, limits.tolerance);
    const problem = {
      objective: cost,
      penalties: staged.penalties.map(({ penalty }) => penalty),
      constraints: (at: Path) => at.totals,
      again: (at: Path) => new Path(cost, core.slice(at.u, 0, at.u.size), at),
      minimise,
    };
    const { multipliers, violated, ...outcome } = await methodOfMultipliers(core, problem, start, limits.tolerance);
    const rows = rowsOf(system, system.relations).map((row, k) => ({
      ...row,
      multipliers: core.filled(1, (row.relation.sense === ">=" ? -1 : 1) * multipliers[k]!),
    }));
    return {
      ...outcome,
      rows,
      culprit: violated && [...new Set(violated.map((k) => system.relations[k]!.path))].join(" and "),
    };
  }

  /** What the solution holds of a path. */
  private contents(path: Path): Omit<Course, "status" | "iterations" | "residual"> {
    const { stepper, keep } = this;
    const { slabs } = stepper.stages.timeline;
    const { u, value } = path;
    const derivative = u.size > 0 ? path.derivative : undefined;
    if (!keep) return { u, value, derivative, frames: path.allFrames(false) };
    const stiffness = stiffnessOf(path, stepper);
    return {
      u,
      derivative,
      stiffness,
      multipliers: path.multipliers(slabs),
      frames: path.allFrames(true),
    };
  }

  private async reduced(u: Vector, optimizer: Optimizer): Promise<Course> {
    const { damped } = this.stepper.stages;
    const marks = (): string => [...damped].sort().join();
    let { at, ...outcome } = await this.minimise(this.isDecided ? this.path(u, false) : this.path(u), optimizer);
    if (outcome.status !== "converged") return { ...outcome, ...this.contents(at), stiffness: undefined };
    // The optimal states may be smooth where the first were rough, or the other way round.
    const before = marks();
    await this.survey(at.u);
    const path = this.settings.scheme ? undefined : this.path(at.u);
    if (path && marks() !== before) {
      at.close();
      const { iterations } = outcome;
      ({ at, ...outcome } = await this.minimise(path, optimizer));
      outcome = { ...outcome, iterations: iterations + outcome.iterations };
    } else path?.close();
    return { ...outcome, ...this.contents(at) };
  }

  private async constrained(u: Vector, relations: readonly Relation[]): Promise<Course> {
    const { job, stepper } = this;
    const { damped, timeline } = stepper.stages;
    const { solveAllSteps } = await import("./full-space.js");
    const resting = { memory: stepper.stages.initial(stepper.schedule.at(u, 0)), z: stepper.guess };
    const run = (start: Start) => solveAllSteps(stepper, relations, start, limitsOf(job.options), job.monitor);
    const frames = this.surveyed?.frames[1] ? this.surveyed.frames : tabulate(timeline.slabs + 1, () => resting);
    const first = await run({ u, frames });
    if (first.status !== "converged") return first;
    const before = [...damped];
    // An unstable equation cannot be marched with the optimal controls, though all its steps have been solved together.
    const surveyed = await unlessFailing(() => this.survey(first.u, false));
    if (surveyed && !this.settings.scheme) dampEnding(stepper.stages, first.multipliers!.slice(-ENDING));
    if (surveyed && damped.size > before.length) {
      const second = await run(first);
      return { ...second, iterations: first.iterations + second.iterations };
    }
    damped.clear();
    for (const n of before) damped.add(n);
    return first;
  }

  /** After a survey of the first controls, which for the interior-point method may have failed. */
  async solve(u: Vector, optimizer: Optimizer | undefined): Promise<Result> {
    const { job, stepper } = this;
    const { model, monitor } = job;
    const { system } = stepper.stages;
    let course: Course;
    if (!optimizer) {
      const { frames, iterations } = this.surveyed!;
      const contents = model.objective
        ? this.contents(this.path(u))
        : { u, frames: this.keep ? frames : frames.slice(-1) };
      course = { ...contents, status: "converged", iterations, residual: EXACT };
    } else {
      course = await (optimizer === "interior-point"
        ? this.constrained(u, system.relations)
        : this.reduced(u, optimizer));
      // The optimiser may have used the source that stands for an imbalance, so the balance must be a constraint.
      const used =
        (course.status === "converged" && this.surveyed?.imbalances.filter(({ share }) => share > NOTICEABLE)) || [];
      if (used.length > 0) {
        const balanced = await this.constrained(course.u, [...system.relations, ...used.map(balanceOf)]);
        if (balanced.status !== "infeasible") course = balanced;
      }
    }
    if (course.status === "converged" && this.surveyed) {
      for (const { excess, total, share } of this.surveyed.imbalances)
        monitor.warnings.push(...judgeBalance(excess.component.state, total, share));
      monitor.warnings.push(...this.surveyed.warnings);
    }
    return resultInTime(stepper, model, course);
  }
}

export async function unlessFailing<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof StepFailure) return undefined;
    throw error;
  }
}
