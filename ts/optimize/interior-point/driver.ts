// The course of a solve: the main iteration, its excursions to restore feasibility, and its end.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { pointwise } from "../../language/formula.js";
import type { Limits, Monitor } from "../monitor.js";
import { ActiveSetIteration } from "./active-set.js";
import type { SymbolicAnalysis } from "./analysis.js";
import { total } from "./arithmetic.js";
import { type Bounds, listBounds, pointAt, pushInside } from "./bounds.js";
import type { Factoriser } from "./factoriser.js";
import { BarrierIteration } from "./iteration.js";
import { recover } from "./outcome.js";
import { restorationPhase } from "./restoration.js";
import { type StandardForm, standardForm } from "./standard-form.js";
import { coldStart, firstPoint, givenIterate, warmStart } from "./start.js";
import type { InteriorOutcome, NonlinearProgram, Point } from "./types.js";

type Ending = InteriorOutcome["status"];
type Iteration<V> = Pick<BarrierIteration, "bounds" | "iterate" | "residual" | "stepLength" | "factoriser"> & {
  advance(): V;
};

/** A local minimum of the violation, in standard form and as an outcome. */
interface Infeasibility {
  readonly x: Vector;
  readonly outcome: InteriorOutcome;
}

/** So many steps in a row of less than this length count as a failure of the line search. */
const [SHORT_STEPS, SHORT] = [8, 1e-2];
/** How often the iteration starts afresh from a point that it cannot leave. */
const RESTARTS = 3;

export class Driver {
  private readonly form: StandardForm;
  private readonly bounds: Bounds;
  private main!: BarrierIteration;
  private readonly handles: unknown;
  private iterations = 0;
  private restarts = 0;
  private restorations = 0;

  constructor(
    private readonly core: Core,
    private readonly program: NonlinearProgram,
    private readonly limits: Limits,
    private readonly monitor: Monitor,
    private readonly factoriser: Factoriser,
  ) {
    const { value, handles } = core.capture(() => {
      const form = standardForm(core, program);
      return { form, bounds: listBounds(core, form) };
    });
    [this.form, this.bounds, this.handles] = [value.form, value.bounds, handles];
  }

  close(): void {
    this.main?.close();
    this.core.free(this.handles);
  }

  private get interruption(): Ending | undefined {
    if (this.monitor.aborted) return "aborted";
    return this.iterations >= this.limits.maxIterations ? "maxIterations" : undefined;
  }

  private async advance<V>(iteration: Iteration<V>): Promise<V> {
    const { factoriser } = iteration;
    factoriser.substitutions = 0;
    const verdict = iteration.advance();
    this.iterations++;
    await this.monitor.report({
      residual: iteration.residual,
      unknowns: this.program.start.size + this.program.constraintLower.size,
      level: 1,
      levels: 1,
      linearIterations: factoriser.substitutions,
      stepLength: iteration.stepLength,
    });
    return verdict;
  }

  private end(status: Ending, { bounds, iterate, residual }: Iteration<unknown> = this.main): InteriorOutcome {
    const { core } = this;
    const isRestoring = bounds !== this.bounds;
    const solved = core.scope(() => recover(core, this.program, this.form, bounds, iterate, isRestoring ? 0 : 1));
    return { status, iterations: this.iterations, residual: isRestoring ? this.main.residual : residual, ...solved };
  }

  /** Tries plain Newton steps from a start near the solution. */
  private async refine(multipliers: Vector, analysis: SymbolicAnalysis): Promise<InteriorOutcome | undefined> {
    const { core, program, form, bounds, factoriser, limits } = this;
    const start = givenIterate(core, program, form, bounds, multipliers);
    if (!start) return undefined;
    for (;;) {
      const newton = new ActiveSetIteration(core, form, bounds, factoriser, limits.tolerance, start, analysis.legacy);
      let verdict: Ending | "stepped" | "strayed" = "stepped";
      while (verdict === "stepped") verdict = this.interruption ?? (await this.advance(newton));
      analysis.bequeath(core, verdict === "converged" ? newton.legacy : undefined);
      if (verdict !== "strayed") return this.end(verdict, newton);
      // It may have been the old factors that led astray.
      if (!newton.predicted) return undefined;
    }
  }

  private begin(): BarrierIteration {
    const { core, program, form, bounds, factoriser } = this;
    return core.scope(() => {
      const point = firstPoint(core, program, form, bounds);
      const start = program.startMultipliers
        ? warmStart(core, form, bounds, point, program.startMultipliers)
        : coldStart(core, form, bounds, factoriser, point);
      return new BarrierIteration(core, form, bounds, factoriser, this.limits.tolerance, false, start);
    });
  }

  /** Goes on from a point with new multipliers. */
  private resume(point: Point): void {
    const { core, form, main, factoriser } = this;
    main.moveTo(coldStart(core, form, main.bounds, factoriser, point, main.mu).iterate);
  }

  /** x with a shift that follows no pattern, so that it breaks any symmetry. */
  private shaken(x: Vector, distance: number): Vector {
    const { core } = this;
    const { size } = this.main.scales;
    const noise = core.vector(Float64Array.from({ length: x.size }, (_, i) => Math.sin((i + this.iterations) ** 2)));
    const shifted = pointwise(core, "x + distance*size*noise", { x, distance, size, noise });
    return pushInside(core, this.form, shifted, size, distance);
  }

  /** Starts afresh near the iterate. */
  private restart(distance: number): boolean {
    const { core, form, main } = this;
    if (this.restarts++ >= RESTARTS) return false;
    return core.scope(() => {
      const point = pointAt(core, form, main.bounds, this.shaken(main.iterate.x, distance));
      if (!point) return false;
      main.mu = Math.max(main.mu, (distance ** 2 * main.scales.objectiveSize) / (main.bounds.totalWeight || 1));
      this.resume(point);
      main.resetFilter();
      return true;
    });
  }

  /** Whether the main iteration can go on from x, which it then does. */
  private returnTo(x: Vector, goal: number): boolean {
    const { core, form, main } = this;
    const point = pointAt(core, form, main.bounds, pushInside(core, form, x, main.scales.unit, 1e-12));
    if (!point) return false;
    const merit = main.filter.merit(point, main.scales);
    const isAdmitted = merit.violation <= goal && main.filter.admits(merit);
    if (!isAdmitted && core.largest(this.violations(point.constraints)) > this.limits.tolerance) return false;
    this.resume(point);
    if (!isAdmitted) main.resetFilter();
    return true;
  }

  private violations(constraints: Vector): Vector {
    return pointwise(this.core, "abs(c)/unit", { c: constraints, unit: this.main.scales.rowUnit });
  }

  /** Minimises Σ penalties·|c| from x, until the main iteration can go on or the solve must end. */
  private async restore(
    x: Vector,
    penalties: Vector,
    goal: number,
  ): Promise<InteriorOutcome | Infeasibility | undefined> {
    const { core, form, main } = this;
    const phase = restorationPhase(core, form, penalties, x, main.scales.unit, this.limits.tolerance);
    try {
      while (phase && !this.interruption) {
        const { iteration } = phase;
        const verdict = await this.advance(iteration);
        const reached = (): Vector => core.slice(iteration.iterate.x, 0, form.lower.size);
        if (core.scope(() => this.returnTo(reached(), goal))) return undefined;
        if (verdict === "converged") return { x: reached(), outcome: this.end("infeasible", iteration) };
        if (verdict !== "stepped") break;
      }
      return this.interruption ? this.end(this.interruption) : this.restart(1e-2) ? undefined : this.end("stalled");
    } finally {
      phase?.close();
    }
  }

  /**
   * A local minimum of the violation may be an artefact of the penalties or of a symmetry. So before the program is
   * called infeasible, the phase runs again from a shifted point, with more weight on what is still violated.
   */
  private async confirm({ x, outcome }: Infeasibility, goal: number): Promise<InteriorOutcome | undefined> {
    const { core, form, main } = this;
    const { tolerance } = this.limits;
    const retry = core.scope(() => {
      const [p, c] = [main.filter.penalties, form.values(x)?.constraints ?? main.iterate.constraints];
      return {
        x: this.shaken(x, 1e-2),
        penalties: pointwise(core, "v > tolerance ? 100*p : p", { p, v: this.violations(c), tolerance }),
        goal: Math.min(goal, 0.5 * total(core, "p*abs(c)", { p, c })),
      };
    });
    const second = await this.restore(retry.x, retry.penalties, retry.goal);
    core.free([x, retry, second ?? outcome]);
    return (
      second && { ...outcome, iterations: this.iterations, status: this.monitor.aborted ? "aborted" : "infeasible" }
    );
  }

  /** Returns an outcome if the solve ends here. */
  private async unblock(): Promise<InteriorOutcome | undefined> {
    const { main } = this;
    if (!(main.violation > this.limits.tolerance)) return this.restart(1e-6) ? undefined : this.end("stalled");
    const entry = main.filter.merit(main.iterate, main.scales);
    main.filter.add(entry);
    // Each return asks for more, so that an infeasible program does not alternate between the phases for long.
    const goal = 0.9 * 0.1 ** this.restorations++ * entry.violation;
    const found = await this.restore(main.iterate.x, main.filter.penalties, goal);
    return found && "outcome" in found ? this.confirm(found, goal) : found;
  }

  async run(): Promise<InteriorOutcome> {
    const { startMultipliers, analysis } = this.program;
    // On another mesh the active set is seldom right.
    const isAgain = startMultipliers && analysis?.count;
    const refined = isAgain && (await this.core.longScope(() => this.refine(startMultipliers, analysis)));
    if (refined) return refined;
    this.main = this.begin();
    const { main, monitor } = this;
    for (let short = 0; ; ) {
      if (this.interruption) return this.end(this.interruption);
      const verdict = await this.advance(main);
      short = main.stepLength < SHORT && main.violation > this.limits.tolerance ? short + 1 : 0;
      if (verdict === "blocked" || (verdict === "stepped" && short >= SHORT_STEPS)) {
        short = 0;
        const outcome = await this.unblock();
        if (outcome) return outcome;
      } else if (verdict === "saddle") {
        if (!this.restart(1e-2)) return this.end("stalled");
      } else if (verdict === "rounded") {
        monitor.warnings.push(
          `Rounding limits the solution to a relative accuracy of about ${main.termination.error.toExponential(0)}, short of the tolerance.`,
        );
        return this.end("converged");
      } else if (verdict !== "stepped") return this.end(verdict);
    }
  }
}
