// Usage: node bench/methods/interior-penalty.js [CASE]
// Times the method "interior-penalty" on one thread: large contact sets, and the finest levels of the paper's second example.
import { solve } from "../../dist/index.js";
import { measureApart } from "../apart.js";
import { largestGap, nodalOf, seminorm } from "./interior-penalty-norms.js";

const method = "interior-penalty";
const tracking = (box, state, target, cost) => ({
  domain: { box },
  states: { T: { equation: "-laplace(T) = u", boundary: "T = 0", ...state } },
  controls: { u: {} },
  minimize: `integral((T - ${target})^2 + ${cost}*u^2)/2`,
});
const unit = (dimension) => Array(dimension).fill([0, 1]);
const problems = {
  plateau: (dimension) => tracking(unit(dimension), { upper: 0.1 }, 1, 1e-6),
  "two-sided": (dimension) =>
    tracking(unit(dimension), { boundary: "dn(T) = 0", lower: -0.3, upper: "0.2 + x/10" }, "cos(7*x*y)", 1e-5),
  paper: (dimension) => tracking(unit(dimension), { upper: 0.2 }, `sin(2*pi*${dimension > 2 ? "x*y*z" : "x*y"})`, 1e-3),
};

const figures = ({ unknowns, numbers, history, objective }) => ({
  unknowns,
  active: numbers.activeVertices,
  linear: history.filter(({ level, levels }) => level === levels).reduce((sum, step) => sum + step.linearIterations, 0),
  objective: Number(objective.toPrecision(7)),
  CPU: Number(((process.cpuUsage().user + process.cpuUsage().system) / 1e6).toPrecision(2)),
});

const timed = (name, dimension, cells, chosen = method) => ({
  label: { problem: name, cells: `${cells}^${dimension}`, method: chosen.iteration ?? chosen },
  problem: problems[name](dimension),
  options: { cells, method: chosen, degree: 2 },
  after: figures,
});

/** The change of the state from the level before, in H¹, L² and the maximum, as multiples of the figures in table 4. */
const published = (cells, printed) => ({
  label: { problem: "table 4", cells: `${cells}^3`, method },
  async run() {
    const before = await solve(problems.paper(3), { method, cells: cells / 2, threads: 1 });
    return { ...(await solve(problems.paper(3), { method, cells, threads: 1 })), before };
  },
  after(solution) {
    const [fine, coarse] = [solution, solution.before].map(({ fields }) => nodalOf(fields.T));
    const found = [seminorm(fine, coarse, 1), seminorm(fine, coarse, 0), largestGap(fine, coarse)];
    return { ...figures(solution), ratios: found.map((figure, k) => (figure / printed[k]).toFixed(3)).join(" ") };
  },
});

await measureApart(import.meta.url, [
  ...Object.keys(problems).flatMap((name) => [timed(name, 2, 512), timed(name, 3, 52)]),
  published(32, [5.58e-3, 2.549e-4, 1.645e-3]),
  published(64, [1.521e-3, 7.2393e-5, 2.521e-4]),
  ...[method, { name: method, iteration: "primal" }, "finite-elements"].flatMap((chosen) => [
    timed("plateau", 2, 64, chosen),
    timed("paper", 3, 10, chosen),
  ]),
]);
