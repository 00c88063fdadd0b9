// Usage: node bench/methods/finite-differences.js [CASE]
// Times the method "finite-differences" on one thread, with a million nodes or more, and on one small grid for the counts.
import { measureApart } from "../apart.js";

const box = (dimension) => ({ box: Array(dimension).fill([0, 1]) });
const DOMAINS = { square: box(2), cube: box(3), disc: { disc: { center: [0.5, 0.5], radius: 0.5 } } };

const tracking = ({ domain, cost, bounds, steps }) => ({
  domain: DOMAINS[domain],
  ...(steps && { time: [0, 1] }),
  data: { target: `sin(2*pi*x)*sin(2*pi*y)*exp(2*x)/6${steps ? "*sin(3*t)" : ""}` },
  states: {
    w: { equation: `${steps ? "dt(w) " : ""}-laplace(w) = u`, boundary: "w = 0", ...(steps && { initial: 0 }) },
  },
  controls: { u: bounds ? { lower: -20, upper: 20 } : {} },
  minimize: `integral((w - target)^2 + ${cost}*u^2)/2`,
});

const rows = [
  ["square", 64, 0, "five-point", 1e-2, false],
  ["square", 1024, 0, "five-point", 1e-2, false],
  ["square", 64, 0, "five-point", 1e-8, false],
  ["square", 1024, 0, "five-point", 1e-8, false],
  ["square", 1024, 0, "extended", 1e-5, false],
  ["square", 1024, 0, "compact", 1e-5, false],
  ["square", 1024, 0, "five-point", 1e-5, true],
  ["disc", 1130, 0, "five-point", 1e-5, true],
  ["cube", 100, 0, "five-point", 1e-5, true],
  ["cube", 100, 0, "compact", 1e-5, false],
  ["square", 128, 128, "five-point", 1e-6, false],
  ["square", 100, 100, "five-point", 1e-5, true],
];

const after = ({ history }) => ({
  GMRES: history.reduce((sum, step) => sum + (step.level === step.levels ? step.linearIterations : 0), 0),
  CPU: Number((Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1e6).toPrecision(2)),
});

await measureApart(
  import.meta.url,
  rows.map(([domain, cells, steps, scheme, cost, bounds]) => ({
    label: { domain, cells, steps, scheme, cost, bounds },
    problem: tracking({ domain, cost, bounds, steps }),
    options: { cells, ...(steps && { steps }), tolerance: 1e-9, method: { name: "finite-differences", scheme } },
    after,
  })),
);
