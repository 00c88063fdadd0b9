// Runs the two sides of a comparison, each in a process of its own on one thread.
import { spawnSync } from "node:child_process";
import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Each peer runs in the first of these that has its package. */
const PYTHONS = [
  ...(process.env.PEER_PYTHON?.split(delimiter) ?? []),
  here(".venv/bin/python"),
  "/usr/bin/python3",
  "python3",
];

const DEBIAN = "apt-get install python3-dolfinx python3-petsc4py python3-scipy libopenblas0-pthread";
const PYPI = "python3 -m venv bench/.venv && bench/.venv/bin/pip install -r bench/peers/requirements.txt";

export class MissingPeer extends Error {
  constructor(name) {
    super(`${name} is missing. Run: ${name === "dolfinx" ? DEBIAN : PYPI}\nOr name its Python in PEER_PYTHON.`);
  }
}

const found = new Map();

function pythonWith(name) {
  const has = (python) => spawnSync(python, ["-c", `import ${name}`]).status === 0;
  if (!found.has(name)) found.set(name, PYTHONS.find(has));
  if (!found.get(name)) throw new MissingPeer(name);
  return found.get(name);
}

/** The JSON on the last line that a program prints. */
function resultOf(command, args) {
  const env = { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1" };
  const { status, stdout, stderr } = spawnSync(command, args, { env, encoding: "utf8" });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed:\n${stderr}`);
  return JSON.parse(stdout.trim().split("\n").at(-1));
}

const results = new Map();

/** Rows that ask for the same run share it. */
function once(command, script, args) {
  const key = [script, ...args].join(" ");
  if (!results.has(key)) results.set(key, resultOf(command, [here(script), ...args.map(String)]));
  return results.get(key);
}

export const ownResult = (script, ...args) => once(process.execPath, script, args);

export const peerResult = (name, script, ...args) => once(pythonWith(name), `peers/${script}`, args);

export const round = (value) => Number(value.toPrecision(3));
