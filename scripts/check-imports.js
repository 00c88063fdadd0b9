// Imports point one way: a layer of ts/ may use only those before it, and no method may use another.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { root } from "./shell.js";

const LAYERS = [
  "problem",
  "core",
  "language",
  "model",
  "space",
  "optimize",
  "solution",
  "system",
  "evolution",
  "trajectory",
  "methods",
  "job",
  "reduce",
  "solve",
  "prepare",
  "explain",
  "study",
  "index",
  "io",
  "plot",
  "cli",
];

const layerOf = (path) => path.split("/")[0].replace(/\.[jt]s$/, "");
const methodOf = (path) => /^methods\/([^/]+)\//.exec(path)?.[1];

function fault(file, target) {
  if (layerOf(file) === "core" && target.startsWith("../binaries/")) return undefined;
  const [from, to] = [file, target].map((path) => LAYERS.indexOf(layerOf(path)));
  if (from < 0 || to < 0) return "one of the two is in no layer that scripts/check-imports.js lists";
  if (to > from) return `${LAYERS[from]} lies below ${LAYERS[to]}`;
  if (methodOf(file) && methodOf(target) && methodOf(file) !== methodOf(target))
    return "what two methods share belongs in a lower layer";
  return undefined;
}

const files = readdirSync(join(root, "ts"), { recursive: true }).filter((name) => name.endsWith(".ts"));
for (const file of files.map((name) => name.replaceAll("\\", "/"))) {
  const source = readFileSync(join(root, "ts", file), "utf8");
  for (const [, specifier] of source.matchAll(/(?:from|import)\s*\(?\s*"(\.[^"]*)"/g)) {
    const reason = fault(file, posix.join(posix.dirname(file), specifier));
    if (!reason) continue;
    console.error(`ts/${file} must not import ${specifier}: ${reason}.`);
    process.exitCode = 1;
  }
}
