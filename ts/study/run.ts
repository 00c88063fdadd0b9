// One timed solve of a study.
import { ProblemError, SolveError } from "../problem/errors.js";
import type { Level, StudyRun } from "../problem/study-types.js";
import type { Options, Problem, Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import { solve } from "../solve.js";
import { resolutionOf, type Series } from "./series.js";

export interface Run {
  readonly figures: Omit<StudyRun, "errors">;
  readonly solution?: Solution;
}

function processorSeconds(): number | undefined {
  const used = globalThis.process?.cpuUsage?.();
  return used && (used.user + used.system) / 1e6;
}

async function timed(problem: Problem, options: Options) {
  const before = processorSeconds();
  const solution = await solve(problem, options);
  return { solution, cpuSeconds: before === undefined ? undefined : processorSeconds()! - before };
}

/** Only an abort rejects. */
export async function runLevel(
  problem: Problem,
  { label, options }: Series,
  level: Level,
  repeats: number,
): Promise<Run> {
  try {
    let { solution, cpuSeconds } = await timed(problem, { ...options, ...level });
    let { seconds } = solution;
    for (let k = 1; k < repeats; k++) {
      const again = await timed(problem, { ...options, ...level });
      seconds = Math.min(seconds, again.solution.seconds);
      cpuSeconds &&= Math.min(cpuSeconds, again.cpuSeconds!);
    }
    const { objective, unknowns, iterations, warnings } = solution;
    return {
      solution,
      figures: { label, level, status: "solved", objective, unknowns, iterations, seconds, cpuSeconds, warnings },
    };
  } catch (error) {
    if (error instanceof SolveError && error.reason === "aborted") throw error;
    const status = error instanceof ProblemError ? "refused" : "failed";
    return { figures: { label, level, status, reason: (error as Error).message, warnings: [] } };
  }
}

/** The h that orders refer to, up to a factor: the mesh size, or else the time step, or else unknowns^(−1/d). */
export function spacingOf({ levels }: Series, level: Level, solution: Solution): number {
  const { model, representation } = contentsOf(solution);
  const { dimension, problem } = model;
  const varies = (key: keyof Level): boolean => new Set(levels.map((one) => String(one[key]))).size > 1;
  if (!varies("degree") && !varies("accuracy")) {
    // A generator meets the size that is asked for only roughly.
    if (varies("cells") && !("box" in problem.domain!))
      return representation.meshSampler!().grid.mesh.size ** (-1 / dimension);
    return 1 / resolutionOf(level, varies("cells") || varies("refine") ? "cells" : "steps")!;
  }
  return solution.unknowns ** (-1 / (dimension + Number(problem.time !== undefined)));
}
