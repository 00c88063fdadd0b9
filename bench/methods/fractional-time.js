// Usage: node bench/methods/fractional-time.js [CASE]
// The step solvers of Yue, Xu, Shu, Liu and Bu, and the growth of the history sums, on one thread.
import { fractionalOperator } from "../../dist/methods/toeplitz-elements/state-equation.js";
import { stepSolver } from "../../dist/methods/toeplitz-elements/step-solvers.js";
import { measureApart } from "../apart.js";

/** The orders of two Caputo and two Riesz terms. */
const ORDERS = { P: [0.9, 0.4, 0.6, 1.6], Q: [0.7, 0.5, 0.3, 1.9] };
const STEP = 1 / 64;

/** What the paper times: the step's matrix, the solver's set-up, and one solve to 1e-10. */
function solverAlone(set, cells, solver) {
  const [first, second, low, high] = ORDERS[set];
  const run = (core) => {
    const fractional = [low, high].map((order, k) => ({ weight: k + 1, order }));
    const [weight] = core.slabWeights(
      [first, second].map((order) => [1, order]),
      Float64Array.of(STEP),
    );
    const mass = new Float64Array(cells - 1);
    mass.set([4, 1].map((entry) => (entry * weight) / (3 * cells * STEP ** 2)));
    const column = core.vector(mass);
    const matrix = core.bandedMatrix({ column, row: column }, 1);
    const local = { matrix, transposed: matrix };
    const equation = { ...fractionalOperator(core, { fractional }, 1, cells, false), local, symmetric: true };
    const result = stepSolver(core, equation, { solver })(core.filled(cells - 1, 1), false, 1e-10);
    if (!result.converged) throw new Error(`${solver} did not converge.`);
    return result;
  };
  return { label: { set, cells, steps: "solver alone", solver }, run };
}

function create(set, cells, steps, end, method) {
  const [first, second, low, high] = ORDERS[set];
  const equation = `caputo(u, ${first}) + caputo(u, ${second}) = riesz(u, ${low}) + 2*riesz(u, ${high}) + 1`;
  return {
    label: { set, cells, steps, ...method },
    problem: {
      domain: { box: [[0, 1]] },
      time: [0, end],
      states: { u: { equation, boundary: "u = 0", initial: 0 } },
    },
    options: { cells, steps, method: { name: "toeplitz-elements", ...method } },
  };
}

await measureApart(import.meta.url, [
  ...["P", "Q"].flatMap((set) => ["pcg", "icamg"].map((solver) => solverAlone(set, 4096, solver))),
  ...["pcg", "icamg"].map((solver) => solverAlone("Q", 65536, solver)),
  ...["P", "Q"].flatMap((set) => ["pcg", "icamg", "camg"].map((solver) => create(set, 4096, 1, STEP, { solver }))),
  create("P", 4096, 1, STEP, { solver: "cg" }),
  ...["pcg", "icamg"].map((solver) => create("Q", 65536, 1, STEP, { solver })),
  ...["exponentials", "fft"].flatMap((history) =>
    [4096, 32768].map((steps) => create("P", 256, steps, 0.5, { history, keep: "final" })),
  ),
]);
