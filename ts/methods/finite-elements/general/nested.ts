// Nested iteration: the solution with fewer cells and steps is the first guess.

import { ProblemError, SolveError } from "../../../problem/errors.js";
import type { Options } from "../../../problem/types.js";
import { createGrid, type Demand, type Grid } from "../../../space/grid.js";
import { Timeline } from "../../../space/timeline.js";
import type { Result } from "../../../system/result.js";
import type { Job } from "../../method.js";

export interface Level {
  readonly options: Options;
  readonly grid: Grid;
  readonly demand: Demand;
  readonly timeline?: Timeline;
}

/** Below these, a level costs more than it saves, or no longer resembles the problem. */
const LEAST = { work: 20_000, steps: 24, vertices: 200, steadyNodes: 10_000 };

/** A coarse level need not be solved better than it approximates the next. */
const COARSE = { tolerance: 1e-3, maxIterations: 30 };

const nodesOf = ({ grid: { info }, demand }: Level): number => info.vertices * demand.degree ** info.dimension;

/** A given mesh cannot be coarsened beyond its refinements. */
const isCoarsest = ({ mesh }: Job, { grid, options }: Level): boolean =>
  grid.info.vertices < LEAST.vertices || (mesh !== undefined && !options.refine);

function isLarge(job: Job, level: Level): boolean {
  if (!level.timeline) return nodesOf(level) >= LEAST.steadyNodes && !isCoarsest(job, level);
  const { slabs } = level.timeline;
  return slabs >= LEAST.steps && slabs * nodesOf(level) >= LEAST.work;
}

/** With half the cells along each axis, and half the steps. */
function coarser(job: Job, level: Level): Level {
  const { options, demand, timeline } = level;
  const { cells, refine = 0 } = options;
  const half = (count: number): number => Math.ceil(count / 2);
  const points = timeline?.points.filter((_, n) => n % 2 === 0 || n === timeline.slabs);
  const same = isCoarsest(job, level);
  const fewer =
    same || refine > 0 || cells === undefined ? cells : typeof cells === "number" ? half(cells) : cells.map(half);
  const own = {
    ...options,
    ...COARSE,
    steps: points && [...points],
    cells: fewer,
    refine: same ? refine : Math.max(0, refine - 1),
  };
  const lighter =
    same || refine > 0 ? demand : { ...demand, usualCells: demand.usualCells?.map(half) as Demand["usualCells"] };
  return {
    options: own,
    grid: createGrid(job.core, job.model.problem.domain!, job.mesh, own, lighter),
    demand: lighter,
    timeline: points && new Timeline(points),
  };
}

/** Coarsest first. In the plane, every other steady level is skipped: Newton's method gains little from it. */
function levelsBelow(job: Job, finest: Level): Level[] {
  if (!isLarge(job, finest)) return [];
  let next = coarser(job, finest);
  if (!finest.timeline && nodesOf(next) >= nodesOf(finest)) return [];
  if (!finest.timeline && 6 * nodesOf(next) > nodesOf(finest) && isLarge(job, next)) next = coarser(job, next);
  return [...levelsBelow(job, next), next];
}

export async function solveNested(
  job: Job,
  finest: Level,
  solveOn: (job: Job, level: Level) => Promise<Result>,
): Promise<Result> {
  const { monitor } = job;
  const levels = [...levelsBelow(job, finest), finest];
  if (levels.length === 1) return solveOn(job, finest);
  let coarse: Result | undefined;
  const jobOn = ({ options }: Level, k: number): Job => {
    const refines = coarse?.status === "converged";
    const start = refines || finest.timeline ? coarse : undefined;
    return { ...job, options, start, refines, monitor: monitor.forLevel(k + 1, levels.length) };
  };
  for (const [k, level] of levels.slice(0, -1).entries()) {
    // What is wrong with the problem shows on the finest level too, and what is wrong with a coarse one does not matter.
    coarse = await solveOn(jobOn(level, k), level).catch((error) => {
      if (monitor.aborted || !(error instanceof ProblemError || error instanceof SolveError)) throw error;
      return undefined;
    });
  }
  const last = jobOn(finest, levels.length - 1);
  const result = await solveOn(last, finest);
  monitor.warnings.push(...last.monitor.warnings);
  return result;
}
