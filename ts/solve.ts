import { loadBuild } from "./core/backend.js";
import { openCore } from "./core/core.js";
import { explainingFailures, prepareJob } from "./job.js";
import type { Job } from "./methods/method.js";
import { SolveError } from "./problem/errors.js";
import { once } from "./problem/once.js";
import type { Options, Problem, Solution } from "./problem/types.js";
import { validateOptions, validateProblem } from "./problem/validate.js";
import { createSolution } from "./solution/solution.js";
import type { Result } from "./system/result.js";

function unfinished({ status, iterations, residual, failure }: Result, solution: Solution): SolveError | undefined {
  const reached = `after ${iterations} iteration${iterations === 1 ? "" : "s"}, at a relative residual of ${residual.toExponential(1)}`;
  if (status === "converged") return undefined;
  if (failure) return new SolveError(status, failure, solution);
  switch (status) {
    case "aborted":
      return new SolveError(status, `The solve was aborted ${reached}.`, solution);
    case "maxIterations":
      return new SolveError(
        status,
        `The solve did not converge ${reached}. Raise maxIterations, or loosen the tolerance.`,
        solution,
      );
    default:
      return new SolveError(
        status,
        `The solve stalled ${reached}. The equation may be singular or nearly so, or the tolerance below what rounding allows.`,
        solution,
      );
  }
}

/** Throws unless the result has converged. */
export function solutionOf(
  method: string,
  { core, model, monitor }: Pick<Job, "core" | "model" | "monitor">,
  result: Result,
): Solution {
  const { objective, errorEstimate, betweenNodes, corners, grids, unknowns, iterations, residual } = result;
  const { history, seconds, warnings } = monitor;
  const tf = result.tf ?? model.problem.time?.[1];
  const figures = {
    objective,
    ...(typeof tf === "number" && { tf }),
    ...(errorEstimate !== undefined && { errorEstimate }),
    ...(typeof betweenNodes === "object" && { betweenNodes }),
    ...(corners && { corners }),
    ...(grids && { grids }),
    method,
    backend: core.build.backend,
    unknowns,
    iterations,
    residual,
    history,
    seconds,
    warnings,
  };
  const solution = createSolution(model, result, figures);
  if (typeof betweenNodes === "function")
    Object.defineProperty(solution, "betweenNodes", { get: once(betweenNodes), enumerable: true });
  const error = unfinished(result, solution);
  if (error) throw error;
  return solution;
}

/**
 * Finds the optimal control of a problem, or without an objective solves its equations.
 *
 * @returns A converged solution. Otherwise the promise rejects with a `ProblemError` or a `SolveError`.
 * @example
 * const plate = await solve({
 *   domain: { box: [[0, 1], [0, 1]] },
 *   states: { T: { equation: "-laplace(T) = q", boundary: "T = 0" } },
 *   controls: { q: { lower: 0, upper: 30 } },
 *   minimize: "integral((T - 1)^2) + 1e-4*integral(q^2)",
 * });
 * plate.fields.q.at({ x: 0.3, y: 0.5 });
 */
export function solve<const P extends Problem>(problem: P, options?: Options): Promise<Solution<P>>;
export async function solve(input: Problem, given?: Options): Promise<Solution> {
  const [problem, options] = [validateProblem(input), validateOptions(given)];
  const core = openCore(await loadBuild(options.backend as "native" | "wasm" | undefined), options.threads);
  try {
    const { name, method, job } = await prepareJob(core, problem, options);
    return solutionOf(name, job, await method.solve(job));
  } catch (error) {
    throw explainingFailures(error);
  } finally {
    core.close();
  }
}
