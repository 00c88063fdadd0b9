// Usage: node bench/methods/choosing.js [STUDY...] [--full] [--svg FOLDER]
// The tables of docs/choosing.md: what each method needs to reach an error, in processor time on one thread.
// --full prints every level too, and --svg draws them.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { solve, study } from "../../dist/index.js";
import { plotStudy } from "../../dist/plot/index.js";

const square = { box: Array(2).fill([0, 1]) };

const upTo = (most) => Array.from({ length: Math.log2(most / 8) + 1 }, (_, k) => 8 * 2 ** k);

const variant = (name, most, { degree, ...own } = {}) => ({ method: { name, ...own }, degree, cells: upTo(most) });

const inTime = (name, most, own) => ({ ...variant(name, most, own), steps: upTo(most) });

const tracking = (domain, target, { T, q = {} } = {}) => ({
  domain,
  states: { T: { equation: "-laplace(T) = q", boundary: "T = 0", ...T } },
  controls: { q },
  minimize: `integral((T - ${target})^2 + 1e-3*q^2)/2`,
});

const WAVES = "exp(x)*sin(2*pi*x)*sin(pi*y)";

const STUDIES = {
  smooth: {
    problem: {
      domain: square,
      data: { state: WAVES, p: "x*(1 - x)*sin(2*pi*y)*exp(y)/10" },
      states: { T: { equation: "-laplace(T) = q + 1e3*p - laplace(state)", boundary: "T = 0" } },
      controls: { q: {} },
      minimize: "integral((T - state - laplace(p))^2 + 1e-3*q^2)/2",
    },
    exact: { T: "state", q: "-1e3*p" },
    goals: [
      ["q", 1e-3],
      ["q", 1e-5],
      ["grad(T)", 1e-3],
    ],
    methods: [
      variant("finite-elements", 256),
      variant("finite-elements", 64, { degree: 2 }),
      variant("finite-differences", 256),
      variant("finite-differences", 64, { scheme: "compact" }),
      variant("control-reduced", 64, { degree: 2 }),
      variant("reconstructed-dg", 64, { degree: 1 }),
      variant("reconstructed-dg", 64, { degree: 3 }),
      variant("mixed-elements", 64, { degree: 0 }),
      variant("mixed-elements", 32, { degree: 2 }),
      variant("interior-penalty", 128),
    ],
  },
  bounds: {
    problem: tracking(square, WAVES, { q: { lower: -20, upper: 10 } }),
    reference: { method: "control-reduced", degree: 2, cells: 64 },
    goals: [
      ["q", 1e-3],
      ["q", 3e-4],
    ],
    methods: [
      variant("finite-elements", 128),
      variant("finite-elements", 32, { degree: 2 }),
      variant("finite-differences", 128),
      variant("finite-differences", 32, { scheme: "extended" }),
      variant("control-reduced", 128),
      variant("control-reduced", 32, { degree: 2 }),
      variant("reconstructed-dg", 32, { degree: 3 }),
    ],
  },
  "state-bound": {
    problem: tracking(square, "1", { T: { upper: 0.5 } }),
    reference: { method: "interior-penalty", cells: 128 },
    goals: [
      ["T", 3e-3],
      ["T", 5e-4],
    ],
    methods: [
      variant("finite-elements", 64),
      variant("finite-elements", 32, { degree: 2 }),
      variant("interior-penalty", 64),
    ],
  },
  corner: {
    problem: tracking(
      {
        polygon: [
          [0, 0],
          [2, 0],
          [2, 1],
          [1, 1],
          [1, 2],
          [0, 2],
        ],
      },
      "1",
    ),
    reference: { method: { name: "finite-elements", corners: true }, cells: 256 },
    goals: [
      ["T", 1e-2],
      ["T", 2e-3],
    ],
    methods: [
      variant("finite-elements", 128),
      variant("finite-elements", 64, { degree: 2 }),
      variant("finite-elements", 128, { corners: true }),
      { label: "finite-elements, accuracy", accuracy: [1e-2, 1e-3, 1e-4] },
    ],
  },
  heat: {
    problem: {
      domain: square,
      time: [0, 1],
      data: { state: `cos(3*t)*${WAVES}`, p: "sin(1 - t)*x*(1 - x)*sin(pi*y)" },
      states: {
        T: {
          equation: "dt(T) - laplace(T) = q + 100*p + dt(state) - laplace(state)",
          boundary: "T = 0",
          initial: WAVES,
        },
      },
      controls: { q: {} },
      minimize: "integral((T - state - dt(p) - laplace(p))^2 + 0.01*q^2)/2",
    },
    exact: { q: "-100*p" },
    goals: [
      ["q", 1e-2],
      ["q", 1e-3],
    ],
    methods: [
      inTime("finite-elements", 64),
      inTime("finite-elements", 32, { degree: 2 }),
      inTime("finite-differences", 64),
      inTime("finite-differences", 32, { scheme: "compact" }),
      inTime("parallel-splitting", 32),
      inTime("time-decomposition", 32),
    ],
  },
};

/** Between two levels, work is a power of the error. Nothing is extrapolated. */
function workFor(runs, name, goal) {
  const k = runs.findIndex(({ errors }) => errors[name]?.error <= goal);
  if (k < 0) return undefined;
  const [before, after] = [runs[Math.max(k - 1, 0)], runs[k]];
  const [from, to] = [before, after].map(({ errors }) => errors[name].error);
  const share = k > 0 ? Math.log(from / goal) / Math.log(from / to) : 1;
  const between = (key) => before[key] * (after[key] / before[key]) ** share;
  return { unknowns: between("unknowns"), seconds: between("cpuSeconds") };
}

const rounded = (value) => Number(value.toPrecision(2)).toLocaleString("en");

function rowOf(label, runs, goals, sizes) {
  const title = label.replace(/^[\w-]+/, "`$&`");
  const unsolved = runs.find(({ reason }) => reason);
  if (unsolved) return [title, `${unsolved.status}: ${unsolved.reason}`];
  const best = (name) => (`recovered(${name})` in runs[0].errors ? `recovered(${name})` : name);
  const cells = goals.map(([name, goal]) => {
    const work = workFor(runs, best(name), goal * sizes[name]);
    if (work) return `${rounded(1000 * work.seconds)} ms, ${rounded(work.unknowns)}`;
    const { errors, cpuSeconds } = runs.at(-1);
    return `(${(errors[best(name)].error / sizes[name]).toExponential(0)} in ${rounded(1000 * cpuSeconds)} ms)`;
  });
  const orders = runs.flatMap(({ errors }) => errors[best(goals[0][0])].order ?? []).slice(-2);
  const mean = orders.reduce((sum, order) => sum + order, 0) / orders.length;
  return [title, orders.length > 0 ? mean.toFixed(1) : "", ...cells];
}

function printTable(rows) {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k]?.length ?? 0)));
  for (const row of rows.toSpliced(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  ))
    console.log(`| ${widths.map((width, k) => (row[k] ?? "").padEnd(width)).join(" | ")} |`);
}

const options = { backend: "native", threads: 1 };
const { values: flags, positionals } = parseArgs({
  options: { full: { type: "boolean" }, svg: { type: "string" } },
  allowPositionals: true,
});

for (const name of positionals.length > 0 ? positionals : Object.keys(STUDIES)) {
  if (!STUDIES[name]) throw new Error(`There are the studies ${Object.keys(STUDIES).join(", ")}.`);
  const { problem, goals, ...plan } = STUDIES[name];
  const measure = [...new Set(goals.map(([quantity]) => quantity))];
  const result = await study(problem, { ...plan, measure, repeats: 2 }, options);
  const rough = await solve(problem, { cells: 16, degree: 2, ...(problem.time && { steps: 16 }), ...options });
  const squared = (quantity) => (quantity.startsWith("grad") ? `dot(${quantity}, ${quantity})` : `${quantity}^2`);
  const sizes = Object.fromEntries(measure.map((one) => [one, rough.evaluate(`sqrt(integral(${squared(one)}))`)]));
  const labels = [...new Set(result.runs.map(({ label }) => label))];
  console.log(`\n${name}\n`);
  printTable([
    [
      "Method",
      `Order of \`${measure[0]}\``,
      ...goals.map(([quantity, goal]) => `\`${quantity}\` to ${goal.toExponential()}`),
    ],
    ...labels.map((label) =>
      rowOf(
        label,
        result.runs.filter((run) => run.label === label),
        goals,
        sizes,
      ),
    ),
  ]);
  for (const warning of result.warnings) console.log(`warning: ${warning}`);
  if (flags.full) console.log(`\n${result.text}`);
  if (flags.svg)
    writeFileSync(
      join(flags.svg, `${name}.svg`),
      plotStudy(result, { quantity: measure[0], against: "cpuSeconds", width: 720 }).svg,
    );
}
