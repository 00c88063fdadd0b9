// Usage: npm run bench [-- PROBLEM ...]     (square by default; bench/problems.js has the others)
// Runs each problem and its peer on one thread; checks both answers; prints time, memory and ratios.
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { problems } from "./problems.js";

const PYTHON = process.env.PEER_PYTHON ?? "/usr/bin/python3";
const PEER_PACKAGES = "python3-dolfinx python3-petsc4py python3-scipy libopenblas0-pthread";
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** The JSON on the last line that a program prints. */
function resultOf(command, args) {
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const { status, stdout, stderr } = spawnSync(command, args, { env, encoding: "utf8" });
  if (status !== 0) fail(`${command} ${args.join(" ")} failed:\n${stderr}`);
  return JSON.parse(stdout.trim().split("\n").at(-1));
}

const peerResults = new Map();

function show(label, result, figure) {
  console.log(
    `  ${label}: ${result.seconds.toPrecision(3)} s, ${result.peakMB.toFixed(0)} MB, ${figure} ${result[figure].toPrecision(7)}`,
  );
}

function compare(name) {
  console.log(name);
  const {
    check: [figure, expected, tolerance],
    peer,
  } = problems[name];
  const ours = resultOf(process.execPath, [here("measure.js"), name]);
  show("pontryagin", ours, figure);
  if (!peerResults.has(peer)) {
    peerResults.set(
      peer,
      peer.map(([script, ...args]) => resultOf(PYTHON, [here(`peers/${script}`), ...args.map(String)])),
    );
  }
  const routes = peerResults.get(peer);
  for (const result of routes) show(`peer, ${result.route}`, result, figure);
  for (const { [figure]: found, route = "pontryagin" } of [ours, ...routes]) {
    if (!(Math.abs(found / expected - 1) <= tolerance))
      fail(`${route} found ${found}, not ${expected} within ${tolerance}.`);
  }
  const least = (key) => Math.min(...routes.map((route) => route[key]));
  const round = (value) => Number(value.toPrecision(3));
  return {
    seconds: round(ours.seconds),
    "peer's fastest": round(least("seconds")),
    "times faster": round(least("seconds") / ours.seconds),
    MB: round(ours.peakMB),
    "peer's leanest": round(least("peakMB")),
    "share of memory": round(ours.peakMB / least("peakMB")),
  };
}

const names = process.argv.length > 2 ? process.argv.slice(2) : ["square"];
const unknown = names.find((name) => !Object.hasOwn(problems, name));
if (unknown) fail(`Unknown problem "${unknown}". There are: ${Object.keys(problems).join(", ")}.`);
if (spawnSync(PYTHON, ["-c", "import dolfinx, petsc4py, scipy"]).status !== 0) {
  fail(`The peer is missing. On Debian: apt-get install ${PEER_PACKAGES}. Set PEER_PYTHON if it is not in ${PYTHON}.`);
}
console.log(`${cpus()[0]?.model}, Node ${process.versions.node}, one thread each. The peer takes some minutes.\n`);
console.table(Object.fromEntries(names.map((name) => [name, compare(name)])));
