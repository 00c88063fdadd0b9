// The method "finite-differences", after Borzì and Schulz, "Computational Optimization of Systems Governed by Partial
// Differential Equations", chapter 3: the continuous optimality system, with a difference scheme for each of its equations.
import type { Method } from "../method.js";
import { refusals } from "./refusals.js";

export const finiteDifferences: Method = {
  refusals,
  solve: async (job) => (await import("./solve.js")).solve(job),
};
