// Usage: npm run bench [-- PROBLEM ...]     (square by default; also cube and unstructured)
// Runs each problem and its peer, DOLFINx with PETSc, on one thread; checks both answers; prints time, memory and ratios.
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

function runPeer(peer) {
  const runRoute = (route) => {
    const result = resultOf(PYTHON, [
      here("peers/elliptic_control.py"),
      `${peer.dimension}`,
      `${peer.cells}`,
      "1e-5",
      route,
    ]);
    console.log(
      `  peer, ${route}: ${result.seconds.toFixed(1)} s, ${result.peakMB} MB, objective ${result.objective.toPrecision(7)}`,
    );
    return result;
  };
  if (!peerResults.has(peer)) peerResults.set(peer, peer.routes.map(runRoute));
  return peerResults.get(peer);
}

function compare(name) {
  console.log(name);
  const [expected, tolerance] = problems[name].objective;
  const ours = resultOf(process.execPath, [here("measure.js"), name]);
  console.log(
    `  pontryagin: ${ours.seconds.toFixed(2)} s, ${ours.peakMB.toFixed(0)} MB, objective ${ours.objective.toPrecision(7)}`,
  );
  const routes = runPeer(problems[name].peer);
  for (const { objective, route = "pontryagin" } of [ours, ...routes]) {
    if (!(Math.abs(objective / expected - 1) <= tolerance))
      fail(`${route} found ${objective}, not ${expected} within ${tolerance}.`);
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
