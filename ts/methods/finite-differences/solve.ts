import type { Indices, Vector } from "../../core/operations.js";
import { initialState, isRough } from "../../evolution/drive.js";
import { timelineOf } from "../../evolution/settings.js";
import { throughPoints } from "../../evolution/trajectories.js";
import { ZERO } from "../../language/algebra.js";
import { field, Has, has, variable } from "../../language/expr.js";
import { totals } from "../../language/formula.js";
import { limitsOf } from "../../optimize/monitor.js";
import { solveProgram } from "../../optimize/nested-iteration.js";
import { firstIterate, type Iterate, unknownsOf } from "../../optimize/program.js";
import { type NewtonOutcome, SemismoothNewton } from "../../optimize/semismooth-newton.js";
import type { StepSolver } from "../../optimize/step.js";
import { ProblemError } from "../../problem/errors.js";
import { Sampler } from "../../space/sampler.js";
import { fixNodes } from "../../system/nodes.js";
import { present, type Result } from "../../system/result.js";
import { freeIterate } from "../../system/start.js";
import { type WeakForm, weakForm } from "../../system/weak-form.js";
import type { Job } from "../method.js";
import { type Axes, createUniformGrid } from "./grid.js";
import { boxTransfers, lineSolver, steadyLevels } from "./multigrid.js";
import { NodalData } from "./nodal-data.js";
import { checkSettings, type Scheme, type Settings } from "./settings.js";
import { sineSolver } from "./sine.js";
import { boxStencils, type Stencils, shortleyWeller, symbolsOf } from "./stencils.js";
import { steppingOf } from "./stepping.js";
import { type Schemes, systemOf } from "./system.js";
import { type Terms, termsOf } from "./terms.js";

/** The problem on its grid. */
interface Setting {
  readonly job: Job;
  readonly settings: Settings;
  readonly sampler: Sampler;
  readonly axes: Axes;
  readonly weak: WeakForm;
  readonly terms: Terms;
  readonly data: NodalData;
  readonly free: Indices;
}

/** At each time point, the Dirichlet values and zero; but at the first, the initial value. */
function givenValues({ job, settings, sampler, axes, weak, terms, data, free }: Setting): Vector[] {
  const { core, model, timeline } = sampler;
  const liftAt = (n: number): Vector =>
    core.scope(() => sampler.during(data.instants[n], () => fixNodes(sampler, weak.dirichlet).lift));
  const first = liftAt(0);
  if (!timeline) return [first];
  const { name, path, initial } = model.states[0]!;
  const values = data.at({ expr: initial![0]!, path: `${path}.initial` }, timeline.start);
  const start = core.scatter(core.gather(values, free), free, first);
  // A shorter step keeps the maximum principle.
  const monotone = terms.m / terms.diffusion.reduce((sum, k, axis) => sum + k / axes.spacings[axis]! ** 2, 0);
  // On a coarse grid smooth values look rough too.
  const [gap, size] = totals(core, ["(values - start)^2", "values^2"], { values, start });
  const mayJump = has(initial![0]!, Has.jumps) || gap > 1e-10 * size;
  if (settings.stepping === "bdf2" && timeline.step(0) > monotone && mayJump && isRough(sampler, start, free)) {
    job.monitor.warnings.push(
      `The initial value of ${name} jumps, or differs from its boundary values. The first step, by Crank and Nicolson's rule, ` +
        'may overshoot near there. Give shorter first steps, or use the stepping "euler".',
    );
  }
  const moving = weak.dirichlet.some(({ value }) => has(value, Has.time));
  return data.instants.map((_, n) => (n === 0 ? start : moving ? liftAt(n) : first));
}

function suitsSines({ axes, terms, settings }: Setting): boolean {
  const { c, running, final, loads } = terms;
  const coefficients = [c, running.q, final.q, ...loads.map(({ gain }) => gain)];
  const suits =
    !axes.cut && !loads.some(({ bounds }) => bounds) && !coefficients.some(({ expr }) => has(expr, Has.space));
  if (suits || settings.solver !== "sine") return suits && settings.solver !== "multigrid";
  throw new ProblemError(
    "options.method.solver",
    'Sine transforms need a box, no bounds, and a reaction, weights and gains that are uniform in space. Use "multigrid".',
  );
}

/** The earlier solution at the time points. The unknown state is zero at the first of several. */
function startOf({ job: { core, start }, sampler, weak, data, free }: Setting): Iterate | undefined {
  return core.scope(() => {
    const at = (n: number) => freeIterate(sampler, free, weak.factor, start, Math.max(n - 1, 0), Math.sign(n));
    const all = data.instants.flatMap((_, n) => at(n) ?? []);
    if (all.length === 0) return undefined;
    const states = all.map(({ y }, n) => (n === 0 && sampler.timeline ? core.filled(free.size, 0) : y));
    return { y: core.linesOf(states), w: core.linesOf(all.map(({ w }) => w)), mu: 0 };
  });
}

async function solveSystem(setting: Setting, given: readonly Vector[]): Promise<NewtonOutcome & { unknowns: number }> {
  const { job, settings, sampler, axes, terms, data, free } = setting;
  const { core, timeline, dimension, grid, space } = sampler;
  const [{ monitor }, limits, { diffusion }] = [job, limitsOf(job.options), terms];
  const stencilsOf = (scheme: Scheme): Stencils =>
    axes.cut
      ? shortleyWeller(core, grid.mesh, space.size, free, diffusion)
      : boxStencils(core, scheme, settings.closure, axes, diffusion);
  const forBoth = <T>(make: (scheme: Scheme) => Stencils<T>): Schemes<T> => {
    const state = make(settings.scheme);
    return { state, adjoint: settings.adjointScheme === settings.scheme ? state : make(settings.adjointScheme) };
  };
  const finalCost = terms.final.q.expr !== ZERO || terms.final.g.expr !== ZERO;
  const [sines, time] = [suitsSines(setting), steppingOf(core, settings.stepping, timeline, finalCost)];
  const { system, L } = core.scope(() => {
    const schemes = forBoth(stencilsOf);
    const plain = (): Stencils => (settings.scheme === "five-point" ? schemes.state : stencilsOf("five-point"));
    const discrete = { core, terms, data, time, schemes, free, lift: core.linesOf(given) };
    return {
      system: systemOf(discrete, settings.scheme === "compact"),
      L: sines ? undefined : core.select(plain().L, undefined, free),
    };
  });
  const { program } = system;
  core.trim();
  await monitor.pause();

  const earlier = startOf(setting);
  const x = firstIterate(core, program, earlier);
  const newton = (solver: StepSolver): Promise<NewtonOutcome> =>
    new SemismoothNewton(core, program, solver, limits, monitor, { level: 1, levels: 1 }).run({ x });
  const run = (): Promise<NewtonOutcome> => {
    if (!L) {
      const symbols = forBoth((scheme) => symbolsOf(core, scheme, axes, diffusion));
      return newton(
        sineSolver(core, system, time, axes, symbols, [settings.scheme, settings.adjointScheme].includes("extended")),
      );
    }
    const transfers = boxTransfers(core, axes, diffusion);
    if (timeline) return newton(lineSolver(core, system, L, transfers, steppingOf(core, "euler", timeline)));
    const levels = steadyLevels(core, L, system.coefficients.c, transfers, dimension);
    const strategy = { solver: "gmres", nested: program.bounded, dimension, start: earlier && x } as const;
    return solveProgram(core, program, levels, strategy, limits, monitor);
  };
  return { ...(await run()), unknowns: job.model.objective ? unknownsOf(program) : program.f.size };
}

export async function solve(job: Job): Promise<Result> {
  const { core, model, options, monitor } = job;
  const [settings, state] = [checkSettings(job.settings, model), model.states[0]!];
  const timeline = model.problem.time && timelineOf(model, options);
  const [grid, axes] = createUniformGrid(job, settings, timeline);
  const sampler = new Sampler(core, model, grid, 1, timeline);
  sampler.parts.check();
  const weak = weakForm(sampler, state);
  const terms = termsOf(sampler, weak);
  const { free } = (timeline ? initialState : fixNodes)(sampler, weak.dirichlet);
  if (free.size === 0)
    throw new ProblemError("options.cells", "No node of the grid is inside the domain. Use more cells.");
  const data = new NodalData(sampler, settings, axes.cut, free);
  const setting = { job, settings, sampler, axes, weak, terms, data, free };
  const given = givenValues(setting);
  await monitor.pause();

  const { x, ...solved } = await core.longScope(() => solveSystem(setting, given));
  const zero = core.filled(sampler.space.size, 0);
  const states = core.framesOf(x.y, free, given);
  const adjoints = core.framesOf(x.w, free, Array(given.length).fill(zero));
  core.free(x);
  core.trim();
  const frames = new Map([[state.variables[0]!, timeline ? states.with(0, given[0]!) : states]]);
  if (model.objective) frames.set(field("adjoint", state.name), adjoints);
  for (const [name, values] of frames) {
    if (timeline) sampler.trajectories.set(name, throughPoints(timeline, values));
    else sampler.fields.set(name, values[0]!);
  }
  monitor.warnings.push(...sampler.parts.warnings);
  const fluxes = new Map(weak.inflow && [[variable({ kind: "flux", name: state.name }), weak.inflow]]);
  return present(sampler, solved, weak.factor, terms.laws, fluxes);
}
