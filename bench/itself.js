// The library against itself. Each entry gives rows of a ratio and its limit, for a share of the full sizes.
import { measure } from "./compare.js";
import { round } from "./processes.js";
import { startUp } from "./start-up.js";

const atMost = (ratio, limit) => ({ ratio: round(ratio), required: `≤ ${limit}`, holds: ratio <= limit });

/** Two runs that must find the same objective. */
function pair(name, share, ...options) {
  const [first, second] = options.map((each) => measure(name, share, each));
  if (!(Math.abs(first.objective / second.objective - 1) < 1e-9))
    throw new Error(`${name} has the objectives ${first.objective} and ${second.objective}.`);
  return first.seconds / second.seconds;
}

function growth(share) {
  const rows = ["square", "cube", "unstructured", "heat", "fractional"].flatMap((name) => {
    const [small, large] = [share / 10, share].map((each) => measure(name, each));
    return [
      [`${name}: time for tenfold size`, atMost(large.seconds / small.seconds, name === "fractional" ? 18 : 13)],
      [`${name}: memory for tenfold size`, atMost(large.peakMB / small.peakMB, 11)],
    ];
  });
  return Object.fromEntries(rows);
}

function costs(share) {
  const times = [1e-2, 1e-4, 1e-6, 1e-8, 1e-10].map((cost) => measure("square", share, { cost }).seconds);
  console.log(`  from 1e-2 to 1e-10: ${times.map(round).join(", ")} s`);
  return { "square: slowest over fastest control cost": atMost(Math.max(...times) / Math.min(...times), 3) };
}

function threads(share) {
  const gain = pair("cube", share, {}, { threads: 2 });
  return { "cube: one thread over two": { ratio: round(gain), required: "≥ 1.5", holds: gain >= 1.5 } };
}

const wasm = (share) => ({
  "square, a quarter: WASM over the addon": atMost(pair("square", share / 4, { backend: "wasm" }, {}), 2),
  "fractional-small: WASM over the addon": atMost(pair("fractional-small", share, { backend: "wasm" }, {}), 3),
  "fractional: WASM over the addon": atMost(pair("fractional", share, { backend: "wasm" }, {}), 3),
});

function start(share) {
  const { empty, native, wasm } = startUp(share < 1 ? 5 : 21);
  console.log(`  empty ${empty} ms, with the addon ${native} ms, with WASM ${wasm} ms`);
  return { "first solve over an empty process": atMost(native / empty, round(Math.max(3, 250 / empty))) };
}

export const itself = { growth, costs, threads, wasm, "start-up": start };
