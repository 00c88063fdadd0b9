import type { Study, StudyPlan } from "../problem/study-types.js";
import type { Options, Problem } from "../problem/types.js";

/**
 * Solves one problem by several methods on several meshes, and reports the errors, the observed orders and the times.
 *
 * @returns A run for each level of each method. One that is refused or fails is there with its reason.
 * @example
 * const { text, runs } = await study(problem, {
 *   methods: ["finite-elements", { method: "finite-elements", degree: 2 }],
 *   cells: [8, 16, 32, 64],
 *   exact: { T: "sin(pi*x)*sin(pi*y)" },
 * });
 * runs[3].errors.T.order; // 2.00
 */
export async function study(problem: Problem, plan?: StudyPlan, options?: Options): Promise<Study> {
  return (await import("./study.js")).studyOf(problem, plan, options);
}
