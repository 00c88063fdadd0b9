// Usage: node bench/bandwidth.js
// The share of one core's memory bandwidth that the sparse product, the smoother and the FFT reach. The bandwidth is that of a
// triad in the same run. Each kernel is credited with the bytes that it cannot avoid moving, and takes the least processor time of 15 runs.
import { loadBuild } from "../dist/core/backend.js";
import { openCore } from "../dist/core/core.js";
import { transferOf } from "../dist/optimize/hierarchy.js";
import { kernels, varyingStencil } from "./kernels.js";
import { round } from "./processes.js";

const core = openCore(await loadBuild("native"), 1);

function seconds(run) {
  const once = () => {
    const start = process.cpuUsage();
    core.scope(() => void run());
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1e6;
  };
  return Math.min(...Array.from({ length: 15 }, once));
}

/** y ← y + 3·x, over arrays far larger than the cache. Eight more terms in a sum give the time of eight. */
function triad() {
  const x = core.filled(2 ** 24, 1);
  const [few, many] = [1, 9].map((terms) => seconds(() => core.combine(Array(terms).fill([3, undefined, x]))));
  return [24 * x.size, (many - few) / 8];
}

const a = varyingStencil(core, 128);
const [x, matrixBytes] = [core.filled(a.size, 1), 12 * core.nonzeros(a) + 4 * a.size];

/** A cycle with an empty coarse level. Four more sweeps on each side give the time of eight. */
function sweep() {
  const levels = [[a, transferOf(core, core.zeroMatrix(a.size, 1))]];
  const cycles = [1, 5].map((sweeps) => core.multigrid(levels, core.zeroMatrix(1, 1), sweeps));
  const [few, many] = cycles.map((cycle) => seconds(() => core.combine([[1, cycle, x]])));
  return (many - few) / 8;
}

const rows = {
  triad: triad(),
  "sparse product, 128³": [matrixBytes + 16 * a.size, seconds(() => core.combine([[1, a, x]]))],
  // It reads the right side and the diagonal's inverse, and reads and writes the iterate.
  "Gauss-Seidel sweep, 128³": [matrixBytes + 32 * a.size, sweep()],
  // Two complex transforms of 2²⁰ points, each of which reads and writes them once, and the symbol.
  "FFT of a Toeplitz product, 2²⁰": [5 * 16 * 2 ** 20, seconds(kernels(false).toeplitz.kernel(core).run)],
};
const bandwidth = rows.triad[0] / rows.triad[1];
const line = ([bytes, time]) => ({
  ms: round(1000 * time),
  "GB/s": round(bytes / time / 1e9),
  "% of the triad": Math.round((100 * bytes) / time / bandwidth),
});
console.table(Object.fromEntries(Object.entries(rows).map(([name, row]) => [name, line(row)])));
