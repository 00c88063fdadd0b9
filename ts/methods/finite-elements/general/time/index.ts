// Any problem in time on one mesh. Default time steps that turn out too long are shortened.

import { timelineOf } from "../../../../evolution/settings.js";
import { ProblemError } from "../../../../problem/errors.js";
import type { Grid } from "../../../../space/grid.js";
import { Sampler } from "../../../../space/sampler.js";
import type { Result } from "../../../../system/result.js";
import type { Job } from "../../../method.js";
import type { Settings } from "../../settings.js";
import { budgetOf, chooseOptimizer, isFactorisable, isPenalised } from "./choice.js";
import { Solver, unlessFailing } from "./optimise.js";
import { firstControls, prepareInTime, startWarnings } from "./prepare.js";

/** Without `steps`, they are quartered this often at most, while they are too long for the first controls. */
const MOST_QUARTERINGS = 2;

/** `sampler` has the problem as it is stated. */
export async function solveInTime(
  job: Job,
  sampler: Sampler,
  grid: Grid,
  settings: Settings,
  quartered = 0,
): Promise<Result> {
  const { core, model, options, monitor } = job;
  if (settings.system)
    throw new ProblemError(
      "options.method.system",
      "This option is for one linear equation with a quadratic cost. Leave it out.",
    );
  const { u, ...stepper } = prepareInTime(sampler, grid, settings, job.start);
  const solver = new Solver(job, stepper, settings);
  const chosen = chooseOptimizer(stepper, model, settings);
  // All steps together can be solved even where the first controls let the states blow up.
  const mayChange =
    chosen && !settings.optimizer && !budgetOf(settings) && !isPenalised(sampler, settings) && isFactorisable(sampler);
  const together = chosen === "interior-point";
  const mayRefine =
    options.steps === undefined && options.accuracy === undefined && quartered < MOST_QUARTERINGS && !together;
  // With `accuracy` each level starts from the one before, and the damped steps count towards its error.
  const isWarm = job.start && chosen && options.accuracy === undefined;
  const march = () =>
    isWarm ? solver.surveyAfter(firstControls(stepper.stages, stepper.schedule), u, together) : solver.survey(u);
  const first = await (together || mayChange || mayRefine ? unlessFailing(march) : march());
  if (mayRefine && (first ? first.unresolved : !mayChange)) {
    core.free(first?.frames);
    const timeline = timelineOf(model, { steps: 4 * sampler.timeline!.slabs });
    return solveInTime(job, new Sampler(core, model, grid, sampler.degree, timeline), grid, settings, quartered + 1);
  }
  monitor.warnings.push(...startWarnings(stepper.stages, model));
  return solver.solve(u, first ? chosen : "interior-point");
}
