// The iterations on the finest mesh: following the central path, and Newton's method at one point of it or at its limit.
import { totals } from "../../language/formula.js";
import type { Outcome, Status } from "../../optimize/monitor.js";
import { argument, type Iterate, residuals, zeroIterate } from "../../optimize/program.js";
import { judgeStagnation } from "../../optimize/rounding.js";
import { SemismoothNewton } from "../../optimize/semismooth-newton.js";
import { splitStep } from "../../optimize/step.js";
import type { Progress } from "../../problem/types.js";
import { barrierStep, type Request } from "./barrier-step.js";
import type { Settings } from "./settings.js";
import type { ReducedSystem } from "./system.js";

/** A Newton step of this relative size ends near enough to the path to follow it. */
const NEAR = 0.05;

/** Steps in μ that fail to contract though they are this short give way to damped steps. */
const SHORTEST = 0.95;

/** Each method goes on from where the last one stopped, and does nothing once the iteration has failed. */
export class Iteration implements Outcome {
  status: Status = "converged";
  residual = 1;
  mu = 0;
  private readonly stage: Pick<Progress, "level" | "levels">;

  constructor(
    private readonly system: ReducedSystem,
    public x: Iterate,
    /** Those on the finest mesh so far. */
    public iterations: number,
    levels: number,
  ) {
    this.stage = { level: levels, levels };
  }

  private get goesOn(): boolean {
    const { monitor, limits } = this.system.discrete;
    if (this.status !== "converged") return false;
    if (monitor.aborted) this.status = "aborted";
    else if (this.iterations >= limits.maxIterations) this.status = "maxIterations";
    return this.status === "converged";
  }

  private async step(request: Request): Promise<ReturnType<typeof barrierStep>> {
    const { system } = this;
    const { sampler, monitor } = system.discrete;
    const { core } = sampler;
    const step = core.scope(() => barrierStep(system, this.x, request));
    const isTaken = !step.useless && step.report.stepLength > 0;
    core.free(isTaken ? this.x : step.x);
    if (isTaken) [this.x, this.mu] = [step.x, request.mu];
    [this.residual, this.iterations] = [step.size, this.iterations + 1];
    const objective = system.objective(this.x, this.mu || request.mu);
    await monitor.report({
      residual: step.size,
      ...system.figures(request.mu),
      objective,
      ...this.stage,
      ...step.report,
    });
    return step;
  }

  /** Damped Newton steps at one μ, until one is below the tolerance, or `most` are taken. */
  private async centre(mu: number, tolerance: number, most = Infinity): Promise<void> {
    const { monitor } = this.system.discrete;
    for (let [previous, forcing, loosest, steps] = [Infinity, 1e-2, 1e-2, 0]; steps < most && this.goesOn; steps++) {
      const step = await this.step({ mu, forcing, tolerance: 0.3 * tolerance, otherwise: "shorten", previous });
      if (step.solved && step.size <= tolerance) return;
      const rounded = judgeStagnation(step.backward, step.noise, tolerance, monitor);
      if (rounded === "converged") this.residual = step.backward;
      if (rounded || step.useless) this.status = rounded ?? "stalled";
      if (rounded) return;
      // Descent is certain only for exact steps.
      if (step.size >= previous && loosest > 1e-8) loosest /= 2;
      [previous, forcing] = [step.size, Math.min(loosest, Math.max(0.1 * step.nonlinearity, 1e-4))];
    }
  }

  /** Whether a few damped steps come near the path at μ. */
  async reaches(mu: number, steps: number): Promise<boolean> {
    this.system.adapt(this.x, mu);
    await this.centre(mu, NEAR, steps);
    return this.residual <= NEAR;
  }

  /** The limit μ = 0, by semismooth Newton steps. */
  private async project(): Promise<void> {
    if (!this.goesOn) return;
    const { system, stage } = this;
    const { sampler, monitor, limits } = system.discrete;
    const remaining = { ...limits, maxIterations: limits.maxIterations - this.iterations };
    const newton = new SemismoothNewton(sampler.core, system.program, system.solver, remaining, monitor, {
      ...stage,
      ...system.figures(0),
    });
    const { x, status, residual, iterations } = await newton.run({ x: this.x }, false, 1e-3);
    [this.x, this.status, this.residual, this.mu] = [x, status, residual, 0];
    this.iterations += iterations;
  }

  /** Solves at one μ to the tolerance, and again whenever the result has bends that the quadrature missed. */
  async finish(mu: number): Promise<void> {
    const { system } = this;
    if (this.status === "converged") system.adapt(this.x, mu);
    do await (mu > 0 ? this.centre(mu, system.discrete.limits.tolerance) : this.project());
    while (this.status === "converged" && system.adapt(this.x, mu, true));
  }

  /**
   * A barrier parameter that outweighs the cost: its size for each volume, at the optimum without bounds. Unless there is a
   * guess, the iteration moves there.
   */
  private ampleMu(guessed: boolean): number {
    const { program, solver, weights, discrete } = this.system;
    const { core } = discrete.sampler;
    const { x, mu } = core.scope(() => {
      const rhs = core.concatenate(residuals(core, program, zeroIterate(core, program), program.centre));
      const request = {
        slope: core.filled(weights!.size, 1),
        rhs,
        norms: { y: 0, w: 0, v: 0 },
        forcing: 1e-4,
        tolerance: 0,
      };
      const x = splitStep(core, program, solver.solve(request).solution);
      const given = { z: argument(core, program, x), lower: program.lower, upper: program.upper, weights: weights! };
      const [control, volume] = totals(core, ["z^2 + clamp(z, lower, upper)^2", "weights"], given);
      return { x, mu: (core.dot(x.y, core.combine([[1, program.Q, x.y]])) + control) / volume };
    });
    core.free(guessed ? x : this.x);
    if (!guessed) this.x = x;
    return mu;
  }

  /**
   * Short-step path following: μ ← σμ, then one inexact Newton step. Gives the μ at which it ends. Without a number to end
   * at, that is where √μ ~ hᵖ, so that the barrier errs no more than the elements.
   */
  async follow(
    { mu: aim, firstMu, sigma = 0.5, delta = Math.sqrt(sigma) / 4 }: Settings,
    guessed: boolean,
  ): Promise<number> {
    const { system } = this;
    const { grid, degree, dimension } = system.discrete.sampler;
    const last = typeof aim === "number" ? aim : 0;
    if (!this.goesOn) return last;
    system.adapt(this.x, firstMu ?? 0);
    const first = firstMu ?? Math.max(last, this.ampleMu(guessed));
    if (first === 0) return 0;
    // The line search presumes the adjoint's equation, which is linear and so holds after one full step.
    if (firstMu !== undefined || guessed)
      await this.step({ mu: first, forcing: 1e-4, tolerance: 0, otherwise: "take" });
    await this.centre(first, NEAR);

    const natural = grid.mesh.size ** ((-2 * degree) / dimension);
    for (let factor = sigma; this.mu > last && this.goesOn; ) {
      const mu = Math.max(factor * this.mu, last);
      system.adapt(this.x, mu);
      const { gap, size, useless, report } = await this.step({ mu, forcing: delta, tolerance: 0, otherwise: "drop" });
      if (!useless && report.stepLength > 0) factor = Math.max(sigma, factor ** 1.5);
      else if (factor < SHORTEST) factor = Math.sqrt(factor);
      else await this.centre(mu, NEAR);
      // A control that is zero has no scale to measure the gap by.
      const isNatural = gap <= natural || this.mu < 1e-20 * first;
      if (isNatural && (last === 0 || size <= system.discrete.limits.tolerance)) break;
    }
    return aim === "natural" ? this.mu : last;
  }
}
