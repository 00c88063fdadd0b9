// Times a new Node process that imports the package and solves `square` on 32² cells, against one that does nothing.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { problems } from "./problems.js";

const problem = JSON.stringify(problems.square.create());
const solving = (backend) => `import { solve } from "pontryagin";
  const { objective } = await solve(${problem}, { cells: 32, backend: "${backend}" });
  if (!(Math.abs(objective / ${problems.square.check[1]} - 1) < 0.05)) throw new Error(\`Wrong: \${objective}\`);`;
const scripts = { empty: "", native: solving("native"), wasm: solving("wasm") };

function milliseconds(script) {
  const settings = { cwd: fileURLToPath(new URL("..", import.meta.url)), encoding: "utf8" };
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], settings);
  if (status !== 0) throw new Error(stderr);
  return performance.now() - start;
}

/** Medians in milliseconds. The processes take turns, so that a busy spell slows all alike. */
export function startUp(runs) {
  const rounds = Array.from({ length: runs }, () => Object.values(scripts).map(milliseconds));
  const median = (k) => Math.round(rounds.map((round) => round[k]).sort((a, b) => a - b)[runs >> 1]);
  return Object.fromEntries(Object.keys(scripts).map((name, k) => [name, median(k)]));
}
