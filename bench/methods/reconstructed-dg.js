// Usage: node bench/methods/reconstructed-dg.js [CASE]
// Times the method "reconstructed-dg" on one thread, up to a million unknowns of state and adjoint.
import { measureApart } from "../apart.js";

function tracking(dimension, cost) {
  const wave = ["x", "y", "z"].slice(0, dimension).map((axis) => `sin(2*pi*${axis})`);
  return {
    domain: { box: Array(dimension).fill([0, 1]) },
    states: { w: { equation: "-laplace(w) = u", boundary: "w = 0" } },
    controls: { u: { lower: -20, upper: 20 } },
    minimize: `integral((w - ${wave.join("*")}*exp(2*x)/6)^2 + ${cost})`,
  };
}

const [QUADRATIC, QUARTIC] = ["1e-5*u^2", "1e-5*u^2 + 1e-7*u^4"];
const rows = [
  [2, 1, 125, QUADRATIC],
  [2, 1, 500, QUADRATIC],
  [2, 1, 500, QUARTIC],
  [2, 2, 500, QUADRATIC],
  [2, 3, 500, QUADRATIC],
  [3, 1, 44, QUADRATIC],
  [3, 2, 16, QUADRATIC],
  [3, 3, 12, QUADRATIC],
];

await measureApart(
  import.meta.url,
  rows.map(([dimension, degree, cells, cost]) => ({
    label: { cells: `${cells}^${dimension}`, degree, cost },
    problem: tracking(dimension, cost),
    options: { cells, degree, method: "reconstructed-dg" },
    after: ({ unknowns, history }) => ({
      unknowns,
      GMRES: history.reduce((sum, step) => sum + step.linearIterations, 0),
    }),
  })),
);
