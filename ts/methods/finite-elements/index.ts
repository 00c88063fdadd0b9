// The method "finite-elements": Lagrange elements, for any problem in divergence form, steady or in time.

import { evolutionRefusals } from "../../evolution/refusals.js";
import { demandInTime, timelineOf } from "../../evolution/settings.js";
import { ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import type { Model, State } from "../../model/model.js";
import { hasGradient } from "../../model/normal-form.js";
import { isAffine } from "../../model/traits.js";
import { ProblemError } from "../../problem/errors.js";
import type { Options } from "../../problem/types.js";
import { createGrid, type Demand, type Grid } from "../../space/grid.js";
import { Sampler } from "../../space/sampler.js";
import type { Timeline } from "../../space/timeline.js";
import { hasControlCosts, ofDiffusion, type Refusal, when } from "../../system/refusals.js";
import type { Result } from "../../system/result.js";
import type { Job, Method, Reduction } from "../method.js";
import { generalRefusals } from "./general/refusals.js";
import { hasPressure } from "./general/roles.js";
import { budgetOf, demandOfSteps, pointwiseConstraint, usualSteps } from "./general/time/choice.js";
import { refusalsInTime } from "./general/time/refusals.js";
import { solveLinearProblem } from "./linear.js";
import { checkSettings, type Settings } from "./settings.js";

/** The peak memory of a solve with controls, by degree and dimension. A simulation takes about half. */
const BYTES_PER_NODE = [
  [600, 900, 1300],
  [700, 1400, 5000],
] as const;

/** One linear scalar equation with a quadratic cost has a faster route, which also steps in time. */
function linearRefusals(model: Model, options: Options): Refusal[] {
  return evolutionRefusals(model, { ...options, accuracy: undefined }, ofDiffusion);
}

/** Only the linear route has a memory for it. */
const hasCaputo = ({ states }: Model): boolean =>
  states.some(({ equations }) => equations.some(({ nonlocal }) => nonlocal.length > 0));

/** Whether a problem in time needs the general route, or its options ask for that. */
function isGeneralInTime(model: Model, options: Options, settings: Settings): boolean {
  if (!model.problem.time) return false;
  const { optimizer = "semismooth-newton", stabilise, storedStates, memory } = settings;
  const asked = optimizer !== "semismooth-newton" || stabilise || storedStates !== undefined || memory !== undefined;
  if (!hasCaputo(model)) return asked || linearRefusals(model, options).length > 0 || !hasControlCosts(model);
  if (asked)
    throw new ProblemError(
      "options.method",
      "With caputo there is no choice of optimiser, no stabilisation and no memory budget yet.",
    );
  return false;
}

function refusals(model: Model, options: Options): Refusal[] {
  const { degree = 1 } = options;
  const linear = linearRefusals(model, options);
  const general = model.problem.time ? refusalsInTime : generalRefusals;
  return [
    ...(linear.length === 0 || hasCaputo(model) ? linear : general(model, options)),
    ...when([degree > 2, "options.degree", `degree ${degree}. Use 1 or 2`]),
  ];
}

/** Solves on one mesh, and frees its interpolations. */
async function solveOn(job: Job, settings: Settings, grid: Grid, degree: number, timeline?: Timeline): Promise<Result> {
  const { core, model, options, monitor } = job;
  const sampler = new Sampler(core, model, grid, degree, timeline);
  sampler.parts.check();
  const isLinear = linearRefusals(model, options).length === 0 && !isGeneralInTime(model, options, settings);
  const general = async (): Promise<Result> =>
    (timeline
      ? (await import("./general/time/index.js")).solveInTime
      : (await import("./general/index.js")).solveGeneral)(job, sampler, grid, settings);
  const result = (isLinear && (await solveLinearProblem(job, sampler, grid, settings))) || (await general());
  core.free(grid.interpolations);
  monitor.warnings.push(...grid.warnings, ...sampler.parts.warnings);
  return result;
}

/** Steady diffusion in a rectangle, controlled everywhere: it needs no transposes, quadrature points or algebraic levels. */
function isLight({ problem, states, controls, dimension }: Model): boolean {
  const symmetric = ({ variables, equations }: State): boolean =>
    equations.every(
      ({ flux, source }) => !hasGradient(source) && flux.every((e) => derivative(e, variables[0]!) === ZERO),
    );
  const rectangle = dimension === 2 && "box" in problem.domain!;
  return rectangle && !problem.time && controls.every(({ on }) => on === undefined) && states.every(symmetric);
}

/** Systems and factorisations take more for each node, and so get fewer cells by default. */
function steadyDemand(model: Model, options: Options, degree: number): Demand {
  const { states, controls, constraints, dimension } = model;
  const bytesPerNode = BYTES_PER_NODE[degree - 1]![dimension - 1]! / (controls.length > 0 ? 1 : 2);
  if (linearRefusals(model, options).length === 0)
    return { degree, bytesPerNode: (degree === 1 && isLight(model) ? 2 / 3 : 1) * bytesPerNode };
  const components = states.flatMap(({ variables }) => variables).length;
  const factorised = constraints.length > 0 || states.some(({ lower, upper }) => lower ?? upper);
  const usualCells = factorised
    ? ([1000, 60, 12] as const)
    : components > 1
      ? ([1000, 80, 16] as const)
      : ([2000, 120, 20] as const);
  return { degree, bytesPerNode: 2 * components ** 1.5 * bytesPerNode, usualCells };
}

const degreeFor = ({ core, model, options, mesh }: Job): number =>
  options.degree ?? (options.accuracy || hasPressure(model) || (mesh && core.meshInfo(mesh.mesh).curved) ? 2 : 1);

/** The time points, if there is a time span, and the demand on the mesh. */
function plan(job: Job, settings: Settings, general: boolean): { timeline?: Timeline; demand: Demand } {
  const { model, options } = job;
  const steady = steadyDemand(model, options, degreeFor(job));
  if (!model.problem.time) return { demand: steady };
  const timeline = timelineOf(model, general ? { steps: options.steps ?? usualSteps(model) } : options);
  const demand = general
    ? demandOfSteps(steady, model, timeline.slabs, settings)
    : demandInTime(steady, model, timeline, settings);
  return { timeline, demand };
}

async function reduce(job: Job): Promise<Reduction> {
  const { core, model, options, mesh } = job;
  if (hasCaputo(model)) throw new ProblemError("states", "reduce is not built yet for equations with caputo.");
  if (options.accuracy)
    throw new ProblemError("options.accuracy", 'reduce keeps to one mesh. Set "cells" or "refine".');
  const settings = checkSettings(job.settings, model);
  if (settings.corners)
    throw new ProblemError("options.method.corners", "reduce has no corner correction. Leave it out.");
  const { timeline, demand } = plan(job, settings, true);
  const grid = createGrid(core, model.problem.domain!, mesh, options, demand);
  const sampler = new Sampler(core, model, grid, demand.degree, timeline);
  sampler.parts.check();
  const route = await (timeline ? import("./general/time/reduction.js") : import("./general/reduction.js"));
  return route.reduceOn(job, sampler, grid, settings);
}

const isNonlinear = ({ equations, boundary }: State): boolean =>
  ![
    ...equations.flatMap(({ flux, source }) => [...flux, source]),
    ...boundary.flatMap(({ residuals }) => residuals),
  ].every(isAffine);

/** Whether the whole problem is solved on coarser meshes first. One linear equation, and Stokes flow, have levels in their solvers. */
function startsCoarse({ model, options, start }: Job, settings: Settings, generalInTime: boolean): boolean {
  // The interior-point method gains little from a start, and under a budget the coarse solution would not fit.
  const { nested = !pointwiseConstraint(model) && !budgetOf(settings) } = settings;
  if (!nested || start) return false;
  const decides = model.controls.length + model.parameters.length > 0;
  if (model.problem.time) return generalInTime && decides && settings.keep !== "final";
  const unconstrained = model.constraints.length === 0 && settings.optimizer !== "interior-point";
  const hasOwnLevels = linearRefusals(model, options).length === 0 || hasPressure(model);
  return unconstrained && (model.states.some(isNonlinear) || (decides && !hasOwnLevels));
}

async function solve(job: Job): Promise<Result> {
  const { core, model, options, mesh } = job;
  const settings = checkSettings(job.settings, model);
  if (settings.corners)
    return (await import("./corners/index.js")).solveWithCorners(job, settings, steadyDemand(model, options, 1));
  const general = isGeneralInTime(model, options, settings);
  if (options.accuracy !== undefined) {
    const { solveAdaptively } = await import("./adaptive/index.js");
    const demandOn = (timeline?: Timeline): Demand =>
      plan({ ...job, options: { ...options, steps: timeline?.slabs } }, settings, general).demand;
    return solveAdaptively(job, settings, demandOn, (job, ...on) => solveOn(job, settings, ...on));
  }
  const { timeline, demand } = plan(job, settings, general);
  const grid = createGrid(core, model.problem.domain!, mesh, options, demand);
  if (!startsCoarse(job, settings, general)) return solveOn(job, settings, grid, demand.degree, timeline);
  const { solveNested } = await import("./general/nested.js");
  return solveNested(job, { options, grid, demand, timeline }, (job, { grid, timeline }) =>
    solveOn(job, settings, grid, demand.degree, timeline),
  );
}

export const finiteElements: Method = { refusals, solve, reduce };
