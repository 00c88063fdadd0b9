// The method "interior-penalty": bounds on the state of Poisson's equation, as an obstacle problem of fourth order.
// Brenner, Oh, Pollock, Porwal, Schedensack and Sharma, "A C⁰ interior penalty method for elliptic distributed optimal
// control problems in three dimensions with pointwise state constraints".
import type { Method } from "../method.js";
import { refusals } from "./refusals.js";

export const interiorPenalty: Method = {
  refusals,
  solve: async (job) => (await import("./solve.js")).solve(job),
};
