// The count of the iterations with one degree, their history, and the iterates that the user asks for.
import { createSolution } from "../../solution/solution.js";
import { largest } from "../../space/polynomials.js";
import type { Job } from "../method.js";
import { diagnostics } from "./diagnostics.js";
import type { Equations } from "./equations.js";
import type { Factors } from "./factors.js";
import type { Failure } from "./faults.js";
import { moved } from "./grid.js";
import type { Step } from "./iteration.js";
import { objectiveAt, present } from "./result.js";
import type { Settings } from "./settings.js";

export class Recorder {
  iterations = 0;
  /** Those of the last iteration. */
  private factors?: Factors;
  private diagnose?: ReturnType<typeof diagnostics>;

  constructor(
    readonly job: Job,
    readonly settings: Settings,
    readonly equations: Equations,
    readonly tolerance: number,
    private readonly level: number,
  ) {}

  interruption(): Failure | undefined {
    const { maxIterations = this.equations.formulas.initialValue ? 5000 : 1000 } = this.job.options;
    if (this.job.monitor.aborted) return { status: "aborted" };
    return this.iterations >= maxIterations ? { status: "maxIterations" } : undefined;
  }

  async report(step: Step): Promise<void> {
    const { job, equations, settings, level } = this;
    const { core, model, monitor } = job;
    const { X, before, change: residual, stepLength, factors } = step;
    if (factors !== this.factors && (settings.diagnostics ?? settings.lipschitz !== undefined))
      this.diagnose = diagnostics(equations, step, this.tolerance, settings.lipschitz);
    this.factors = factors;
    this.iterations++;
    const figures = { objective: objectiveAt(equations, X), unknowns: equations.size, residual };
    await monitor.report({
      ...figures,
      level,
      levels: level,
      linearIterations: 0,
      update: largest(moved(X, -1, before)),
      ...(stepLength && { stepLength }),
      ...(this.diagnose && { diagnostics: this.diagnose(step) }),
    });
    settings.onIterate?.(
      createSolution(model, present(equations, X), {
        ...figures,
        tf: equations.grid.span[1],
        method: "successive-approximation",
        backend: core.build.backend,
        iterations: this.iterations,
        history: [...monitor.history],
        seconds: monitor.seconds,
        warnings: [],
      }),
    );
  }
}
