export { loadWasm } from "./core/backend.js";
export { type Explanation, explain } from "./explain/index.js";
export { prepare } from "./prepare.js";
export { ProblemError, SolveError } from "./problem/errors.js";
export type { Study, StudyPlan, StudyRun } from "./problem/study-types.js";
export type {
  Control,
  CornerSingularity,
  Domain,
  Estimator,
  Field,
  Options,
  PreparedProblem,
  Problem,
  Progress,
  ReducedProblem,
  Solution,
  State,
} from "./problem/types.js";
export { reduce } from "./reduce.js";
export { solve } from "./solve.js";
export { study } from "./study/index.js";
