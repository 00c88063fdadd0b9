// The method "mixed-elements", after Peralta, "Error Estimates for Mixed and Hybrid FEM for Elliptic Optimal Control
// Problems with Penalizations": the flux is an unknown of its own, in a Raviart-Thomas space.
import type { Method } from "../method.js";
import { refusals } from "./refusals.js";

export const mixedElements: Method = { refusals, solve: async (job) => (await import("./solve.js")).solve(job) };
