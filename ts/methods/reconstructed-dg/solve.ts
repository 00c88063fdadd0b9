// From the job to its result.
import type { Vector } from "../../core/operations.js";
import { ONE, raise, subtract } from "../../language/algebra.js";
import { field, variable } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { limitsOf } from "../../optimize/monitor.js";
import { refine } from "../../optimize/refinement.js";
import { ProblemError } from "../../problem/errors.js";
import { ElementFunctions } from "../../solution/element-functions.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { projected } from "../../system/control-law.js";
import { present, type Result } from "../../system/result.js";
import type { Job } from "../method.js";
import { adjointLoad, type ControlProblem, firstGuess, type Optimum } from "./control-problem.js";
import { type Discretisation, discretise, samplerOn } from "./discretisation.js";
import { extrasOf } from "./estimators.js";
import { type IntegralBounds, readIntegralBounds } from "./integral-bounds.js";
import { lawsOf, stationarity } from "./laws.js";
import { allowedInterval, sensitivitiesOf } from "./multiplier.js";
import { newton } from "./newton.js";
import { projectedGradient } from "./projected-gradient.js";
import { checkSettings, type Settings } from "./settings.js";
import { type ControlSites, controlSites, isQuadratic, stateSites } from "./sites.js";
import { stateSystem } from "./state-system.js";

/** For each node of a discontinuous function on the control's mesh. */
const BYTES = 100;

/** The share of the state's range by which it may miss its Dirichlet values without a warning. */
const MISFIT = 0.15;

function controlGrid({ sampler: { core }, grid, space }: Discretisation, times = 0): Sampler["grid"] {
  if (times === 0) return grid;
  const children = 2 ** (grid.info.dimension * times);
  if (BYTES * children * space.size > core.build.memory) {
    throw new ProblemError(
      "options.method.controlRefine",
      `The control's mesh would have ${(children * grid.mesh.size).toPrecision(2)} cells, which do not fit into memory. Refine it fewer times.`,
    );
  }
  const mesh = core.scope(() => core.refineMesh(grid.mesh, times).mesh);
  return { mesh, info: core.meshInfo(mesh), slack: grid.slack };
}

/** The state and, if there is an objective, its adjoint. */
async function simulate(
  { discretisation, system, states }: ControlProblem,
  { model, options, monitor }: Job,
): Promise<Optimum> {
  const { core } = discretisation.sampler;
  const solved = (rhs: Vector) => refine(core, system, { rhs }, limitsOf(options), monitor);
  const forward = await solved(system.f);
  const [y, zero] = [forward.solution, core.filled(system.f.size, 0)];
  if (!model.objective || forward.status !== "converged")
    return { ...forward, x: { y, w: zero, mu: 0 }, values: [], lambda: 0 };
  const backward = await solved(adjointLoad(core, states, y));
  return { ...backward, x: { y, w: backward.solution, mu: 0 }, values: [], lambda: 0 };
}

function optimise(problem: ControlProblem, job: Job, { optimizer, step }: Settings): Promise<Optimum> {
  const { options, monitor, start } = job;
  if (problem.controls.length === 0) return simulate(problem, job);
  const first = firstGuess(problem, start);
  if (optimizer !== "projected-gradient") return newton(problem, first, limitsOf(options), monitor);
  return projectedGradient(problem, first, limitsOf({ maxIterations: 1000, ...options }), monitor, step);
}

function failureOf({ status, iterations }: Optimum, controls: readonly ControlSites[]): string | undefined {
  const suspect = controls.find((sites) => !isQuadratic(sites))?.control.name;
  if (!suspect || status === "converged" || status === "aborted") return undefined;
  const advice = `Check that the second derivative of the cost by ${suspect} stays finite and away from zero, or raise maxIterations.`;
  return `The solve did not converge in ${iterations} iterations. ${advice}`;
}

/** A sampler with the state and the multiplier w, on the state's mesh or a refinement of it. */
function holding(
  job: Job,
  { grid: own, space, degree, R }: Discretisation,
  grid: Sampler["grid"],
  { x }: Optimum,
): Sampler {
  const { core, model } = job;
  const sampler = samplerOn(job, grid, degree, Math.min(degree, 2));
  const nodal = (values: Vector): Vector => {
    const coarse = core.combine([[1, R.matrix, values]]);
    return grid === own ? coarse : core.prolongCellwise(space, sampler.spaceOf(degree), coarse);
  };
  sampler.fields.set(
    field("state", model.states[0]!.name),
    core.scope(() => nodal(x.y)),
  );
  if (model.objective)
    sampler.fields.set(
      field("adjoint", model.states[0]!.name),
      core.scope(() => nodal(x.w)),
    );
  return sampler;
}

/** The values on the boundary hold only weakly. In a layer that is thinner than the cells, the state all but ignores them. */
function boundaryWarnings({ sampler, weak, R }: Discretisation, values: Vector): string[] {
  const { core, model, fields } = sampler;
  const { name, variables } = model.states[0]!;
  return core.scope(() => {
    const [most, least] = ["y", "-y"].map((formula) => core.largest(pointwise(core, formula, { y: values })));
    const size = most! + least! + 1e-3 * Math.max(most!, least!);
    fields.set(variables[0]!, core.combine([[1, R.matrix, values]]));
    const warnings = weak.dirichlet.flatMap(({ part, path, value }) => {
      const terms = [raise(subtract(variables[0]!, value), 2), ONE];
      const [square, measure] = core.integrate(sampler.integrand(part, gauss(4), terms, path));
      const misfit = Math.sqrt(square! / measure!);
      if (!(misfit > MISFIT * size)) return [];
      return `${name} misses its value at ${path} by about ${misfit.toPrecision(2)}: the mesh does not resolve the solution near the boundary. Refine it.`;
    });
    fields.delete(variables[0]!);
    return warnings;
  });
}

export async function solve(job: Job): Promise<Result> {
  const { core, model, monitor } = job;
  const settings = checkSettings(job.settings);
  const discretisation = discretise(job, settings);
  const { sampler, degree, weak } = discretisation;
  const cellwise = settings.control === "piecewise-constant" && model.controls.length > 0;
  const grid = cellwise ? controlGrid(discretisation, settings.controlRefine) : discretisation.grid;
  const { terms, bounds } = readIntegralBounds(model) as IntegralBounds;
  await monitor.pause();

  const { optimum, controls, allowed, penalty } = await core.longScope(async () => {
    const system = stateSystem(discretisation, settings.penalty);
    await monitor.pause();
    const states = model.objective ? stateSites(discretisation) : [];
    const own = cellwise ? samplerOn(job, grid, degree) : undefined;
    const controls = model.objective ? controlSites(discretisation, own, terms) : [];
    const allowed = allowedInterval(sampler, bounds, controls);
    const optimum = await optimise({ discretisation, system, states, controls, allowed }, job, settings);
    return { optimum, controls, allowed, penalty: system.penalty };
  });
  core.trim();

  const shown = holding(job, discretisation, grid, optimum);
  const laws = lawsOf(shown, controls, optimum);
  const cells = discretisation.grid.mesh.size;
  const unknowns = controls.reduce((sum, sites) => sum + (sites.cells?.size ?? 0), model.objective ? 2 * cells : cells);
  const fluxes = new Map(weak.inflow && [[variable({ kind: "flux", name: model.states[0]!.name }), weak.inflow]]);
  const result = present(shown, { ...optimum, unknowns }, weak.factor, laws, fluxes);
  monitor.warnings.push(...sampler.parts.warnings, ...boundaryWarnings(discretisation, optimum.x.y));

  const fine = result.representation;
  const coarse =
    grid === discretisation.grid
      ? fine
      : new ElementFunctions(holding(job, discretisation, discretisation.grid, optimum), new Map());
  const residuals = laws.map((law, k) => ({
    name: law.control.name,
    on: law.control.on,
    variable: controls[k]!.variable,
    value: projected(law),
    stationarity: stationarity(shown, controls[k]!, optimum.lambda),
    lower: law.lower,
    upper: law.upper,
  }));
  return {
    ...result,
    ...extrasOf({ coarse, fine, degree, penalty, controls: residuals }, Boolean(model.objective), cellwise),
    failure: optimum.failure ?? failureOf(optimum, controls),
    sensitivities: sensitivitiesOf(sampler, bounds, allowed, optimum.lambda),
    numbers: { penalty },
  };
}
