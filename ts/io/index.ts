export { readProblem } from "./read-problem.js";
export { toVtu, writeVtu } from "./write-vtu.js";
