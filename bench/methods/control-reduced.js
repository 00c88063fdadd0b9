// Usage: node bench/methods/control-reduced.js [CASE]
// Times the method "control-reduced" on one thread, on a problem whose optimal control is known.
import { measureApart } from "../apart.js";

const problem = {
  domain: {
    box: [
      [0, 1],
      [0, 1],
    ],
  },
  data: { W: "sin(pi*x)*sin(pi*y)", P: "-0.02*sin(2*pi*x)*sin(pi*y)", U: "clamp(-P/0.01, -1, 1)" },
  states: { w: { equation: "-laplace(w) = u + 2*pi^2*W - U", boundary: "w = 0" } },
  controls: { u: { lower: -1, upper: 1 } },
  minimize: "integral((w - W + 5*pi^2*P)^2 + 0.01*u^2)/2",
};

const rows = [
  [2, 32, {}],
  [2, 32, { integration: "uniform", subdivisions: 16 }],
  [2, 32, { iteration: "short-step" }],
  [1, 125, {}],
  [1, 250, {}],
  [1, 502, {}],
  [2, 63, {}],
  [2, 125, {}],
  [2, 251, {}],
  [2, 251, { mu: 1e-8 }],
];

const after = ({ unknowns, history, seconds, evaluate }) => ({
  unknowns,
  evaluations: history.at(-1).evaluations,
  solve: Number(seconds.toPrecision(2)),
  error: evaluate("sqrt(integral((u - U)^2))").toExponential(3),
});

await measureApart(
  import.meta.url,
  rows.map(([degree, cells, settings]) => ({
    label: { degree, cells, settings: Object.entries(settings).flat().join(" ") },
    problem,
    options: { degree, cells, cellShape: "crossed", method: { name: "control-reduced", ...settings } },
    after,
  })),
);
