// Li, Liu and Yin, "A Reconstructed Discontinuous Approximation for Distributed Elliptic Control Problems".
import type { Method } from "../method.js";
import { refusals } from "./refusals.js";

export const reconstructedDg: Method = {
  refusals,
  solve: async (job) => (await import("./solve.js")).solve(job),
};
