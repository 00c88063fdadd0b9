import { limitsOf } from "../../optimize/monitor.js";
import { COARSE, solveProgram } from "../../optimize/nested-iteration.js";
import { zeroIterate } from "../../optimize/program.js";
import type { Definitions } from "../../solution/element-functions.js";
import { createGrid } from "../../space/grid.js";
import { Sampler } from "../../space/sampler.js";
import { controlRule } from "../../system/control-rule.js";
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
import { underBarrier } from "./barrier.js";
import { Iteration } from "./iteration.js";
import { checkSettings, type Settings } from "./settings.js";
import { ReducedSystem } from "./system.js";

/** The peak memory of a solve with controls, by degree and dimension. A simulation takes a third at most. */
const BYTES_PER_NODE = [
  [1200, 3000, 16000],
  [1200, 3000, 20000],
] as const;

/** Newton steps on the finest mesh after which a first approach is given up: for the final quadrature, or for the path. */
const PATIENCE = 12;

/** Above the usual, since a path or a tiny control cost takes many steps, and each change of the quadrature takes some again. */
const MOST_ITERATIONS = 400;

/** From a rough solution without a barrier, by nested iteration with the cheapest quadrature. */
async function nestedStart(system: ReducedSystem): Promise<[Iteration, isNear: boolean]> {
  const { sampler, levels, limits, monitor } = system.discrete;
  const strategy = { solver: "gmres", nested: true, dimension: sampler.dimension } as const;
  const rough = { ...COARSE, maxIterations: Math.min(PATIENCE, limits.maxIterations) };
  const { x, iterations, status } = await solveProgram(sampler.core, system.program, levels, strategy, rough, monitor);
  return [new Iteration(system, x, iterations, monitor.history.at(-1)!.levels), status === "converged"];
}

/** An iteration that is near the solution, and the barrier parameter of that. */
async function approach(system: ReducedSystem, settings: Settings): Promise<[Iteration, mu: number]> {
  const { program, discrete } = system;
  const { start, sampler } = discrete;
  const mu = program.bounded && typeof settings.mu === "number" ? settings.mu : 0;
  const given = (): Iteration => new Iteration(system, start ?? zeroIterate(sampler.core, program), 0, 1);
  if (program.bounded && settings.iteration === "short-step") {
    const iteration = given();
    return [iteration, await iteration.follow(settings, start !== undefined)];
  }
  const [iteration, isNear] = start ? [given(), true] : await nestedStart(system);
  if (mu > 0 && !(isNear && (await iteration.reaches(mu, PATIENCE)))) await iteration.follow({ mu }, false);
  return [iteration, mu];
}

async function optimise(discrete: Discrete, settings: Settings, fluxes: Definitions): Promise<Solved & { mu: number }> {
  const { sampler, laws } = discrete;
  const cheapest = laws.map((law) => controlRule(sampler, law));
  const system = new ReducedSystem(discrete, await programOf(discrete, cheapest), settings, fluxes);
  const [iteration, mu] = await approach(system, settings);
  await iteration.finish(mu);
  const { x, status, iterations, residual } = iteration;
  storeIterate(discrete, x);
  sampler.core.free([system.program, system.weights, x]);
  return { status, iterations, residual, unknowns: 2 * x.y.size, mu: iteration.mu };
}

export async function solve({ core, model, options, settings: own, mesh, start, monitor }: Job): Promise<Result> {
  const settings = checkSettings(own);
  const { degree = mesh && core.meshInfo(mesh.mesh).curved ? 2 : 1 } = options;
  const bytesPerNode = BYTES_PER_NODE[degree - 1]![model.dimension - 1]! / (model.controls.length > 0 ? 1 : 3);
  const grid = createGrid(core, model.problem.domain!, mesh, options, {
    degree,
    bytesPerNode,
    usualCells: [2000, 160, 24],
  });
  const sampler = new Sampler(core, model, grid, degree);
  sampler.parts.check();
  const weak = weakForm(sampler, model.states[0]!);
  const fluxes = fluxesOf(model.states[0]!, weak);
  const discrete = await discretise(sampler, grid, weak, settings, {
    limits: limitsOf({ ...options, maxIterations: options.maxIterations ?? MOST_ITERATIONS }),
    monitor,
    start,
  });
  const { equation, levels, laws } = discrete;
  const given = laws.length > 0 && typeof settings.mu === "number" ? settings.mu : 0;
  const { mu = given, ...solved }: Solved & { mu?: number } =
    levels.length === 0
      ? withoutFreeNodes(discrete)
      : await (laws.length > 0 ? optimise(discrete, settings, fluxes) : solveState(discrete));
  core.free([equation, levels]);
  core.trim();
  const result = present(
    sampler,
    solved,
    weak.factor,
    laws.map((law) => underBarrier(law, mu)),
    fluxes,
  );
  monitor.warnings.push(...weak.warnings, ...grid.warnings, ...sampler.parts.warnings);
  return mu > 0 ? { ...result, numbers: { mu } } : result;
}
