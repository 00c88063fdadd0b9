import type { SpatialOperator } from "../../evolution/slabs.js";
import { limitsOf } from "../../optimize/monitor.js";
import { type Strategy, solveProgram } from "../../optimize/nested-iteration.js";
import { unknownsOf } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import type { Grid } from "../../space/grid.js";
import type { Sampler } from "../../space/sampler.js";
import { controlRule } from "../../system/control-rule.js";
import { transfersToOneNode } from "../../system/levels.js";
import { hasControlCosts } from "../../system/refusals.js";
import { present, type Result, type Solved } from "../../system/result.js";
import {
  type Discrete,
  discretise,
  fluxesOf,
  programOf,
  solveState,
  storeIterate,
  withoutFreeNodes,
} from "../../system/steady.js";
import { weakForm } from "../../system/weak-form.js";
import type { Job } from "../method.js";
import type { Settings } from "./settings.js";
import { stepSolvers } from "./steps.js";

export function strategyOf({ sampler: { dimension }, equation, start }: Discrete, settings: Settings): Strategy {
  if (settings.solver === "minres" && equation.floating) {
    throw new ProblemError(
      "options.method.solver",
      'The block preconditioner of "minres" needs a Dirichlet or Robin condition. Use "gmres".',
    );
  }
  return { solver: settings.solver ?? "gmres", nested: settings.nested ?? true, dimension, start };
}

async function optimise(discrete: Discrete, settings: Settings): Promise<Solved> {
  const { sampler, levels, laws, limits, monitor } = discrete;
  const { core } = sampler;
  const strategy = strategyOf(discrete, settings);
  const rules = laws.map((law) => controlRule(sampler, law, settings.control));
  const program = await programOf(discrete, rules);
  const outcome = await solveProgram(core, program, levels, strategy, limits, monitor);
  storeIterate(discrete, outcome.x);
  core.free([program, outcome.x]);
  return { ...outcome, unknowns: unknownsOf(program) };
}

/** Gives nothing for a problem that needs the general route after all. */
export async function solveLinearProblem(
  { model, options, monitor, start }: Job,
  sampler: Sampler,
  grid: Grid,
  settings: Settings,
): Promise<Result | undefined> {
  const { core, timeline } = sampler;
  const state = model.states[0]!;
  const weak = weakForm(sampler, state);
  const fluxes = fluxesOf(state, weak);
  const { optimizer = "semismooth-newton", stabilise = weak.warnings.length > 0 } = settings;
  const isBound = settings.system !== undefined || state.equations[0]!.nonlocal.length > 0;
  if (!isBound && (stabilise || optimizer !== "semismooth-newton" || !hasControlCosts(model))) return undefined;
  monitor.warnings.push(...weak.warnings);
  if (timeline) {
    const { evolve } = await import("../../evolution/evolve.js");
    const operator: SpatialOperator = {
      ...weak,
      solver: stepSolvers(sampler, grid, weak, settings),
      transfers:
        settings.preconditioner === "direct"
          ? undefined
          : (free) => transfersToOneNode(sampler, grid, free, weak, settings),
    };
    return evolve(sampler, operator, { settings, limits: limitsOf(options), monitor, fluxes, start });
  }
  const discrete = await discretise(sampler, grid, weak, settings, { limits: limitsOf(options), monitor, start });
  const { equation, levels, laws } = discrete;
  const solved =
    levels.length === 0
      ? withoutFreeNodes(discrete)
      : await (laws.length > 0 ? optimise(discrete, settings) : solveState(discrete));
  core.free([equation, levels]);
  core.trim();
  return present(sampler, solved, weak.factor, laws, fluxes);
}
