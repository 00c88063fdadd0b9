// Usage: node bench/measure.js ROW [SHARE [OPTIONS]]
// Times one row, in a process of its own so that the peak memory is its own. Prints one JSON line.
// SHARE scales its unknowns. OPTIONS are those of solve, as JSON; `cost` among them drops the bounds and sets the control's cost.
import { loadBuild } from "../dist/core/backend.js";
import { openCore } from "../dist/core/core.js";
import { solve } from "../dist/index.js";
import { kernels } from "./kernels.js";
import { problemsAt } from "./problems.js";

/** What is timed, and the figures that are read from its result. */
function solving({ create, options, error }, { cost, ...changes }) {
  const problem = create();
  if (cost) Object.assign(problem, { controls: { u: {} }, minimize: problem.minimize.replace("1e-5", cost) });
  return {
    run: () => solve(problem, { ...options, degree: 1, backend: "native", threads: 1, ...changes }),
    figures: (solution) => ({ objective: solution.objective, error: error && solution.evaluate(error) }),
  };
}

const [name, share = 1, changes = "{}"] = process.argv.slice(2);
const row = { ...problemsAt(Number(share)), ...kernels(share < 1) }[name];
const { run, figures } = row.kernel
  ? await row.kernel(openCore(await loadBuild("native"), 1))
  : solving(row, JSON.parse(changes));

const start = performance.now();
const result = await run();
const firstSeconds = (performance.now() - start) / 1000;
const peakMB = process.resourceUsage().maxRSS / 1024;
const found = figures(result);
// It is loaded late, so that its memory does not count.
const { default: benny } = await import("benny");
const { results } = await benny.suite(name, benny.add("run", run, { minSamples: 3, maxTime: share < 1 ? 0.3 : 3 }));
console.log(JSON.stringify({ ...found, peakMB, firstSeconds, seconds: results[0].details.median }));
