import { access, constants, realpath, stat } from "node:fs/promises";
import { dirname, extname, resolve } from "node:path";
import { didYouMean } from "../problem/suggest.js";
import type { Problem } from "../problem/types.js";
import { type Delivery, OUTPUTS } from "./arguments.js";
import { UsageError } from "./usage.js";

/** A flag that takes one of these for its value has most likely lost its own. */
const INPUT_ENDING = /^\.(json|ya?ml|msh|geo|mtx|csv)$/;

const canonical = (file: string): Promise<string> => realpath(file).catch(() => resolve(file));

async function findObstacle(file: string, ending: string, isInput: boolean): Promise<string | undefined> {
  const [folder, own] = [dirname(resolve(file)), extname(file).toLowerCase()];
  const [target, parent] = await Promise.all([file, folder].map((path) => stat(path).catch(() => undefined)));
  if (target?.isDirectory() || /[/\\]$/.test(file)) return "It is a folder. Add a file name.";
  if (isInput || (target && own !== ending && INPUT_ENDING.test(own)))
    return `That would overwrite an input file. Give another name that ends in ${ending}.`;
  if (!parent?.isDirectory()) return `There is no folder "${dirname(file)}". Create it first.`;
  return access(target ? file : folder, constants.W_OK).then(
    () => undefined,
    () => "Permission is denied.",
  );
}

/** Refuses a file that cannot be written before a long solve is spent on it, and leaves an earlier result untouched. */
export async function checkOutputs(
  outputs: Readonly<Record<string, string>>,
  inputs: readonly string[],
): Promise<void> {
  const read = await Promise.all(inputs.map(canonical));
  const written = new Map<string, string>();
  for (const [flag, file] of Object.entries(outputs)) {
    const path = await canonical(file);
    const obstacle = written.has(path)
      ? `--${written.get(path)} writes it too. Give each its own name.`
      : await findObstacle(file, OUTPUTS[flag as keyof typeof OUTPUTS] ?? `.${flag}`, read.includes(path));
    if (obstacle) throw new UsageError(`--${flag}: Cannot write "${file}". ${obstacle}`);
    written.set(path, flag);
  }
}

/** Refuses, also before the solve, the fields and times that no solution of the problem can have. */
export function checkSelection({ outputs, selection: { fields = [], t } }: Delivery, problem: Problem): void {
  const { domain, time, states, controls } = problem;
  const unknowns = Object.keys({ ...states, ...controls }).map((name) => name.normalize());
  const names = [...unknowns, ...Object.keys(states).map((name) => `adjoint(${name.normalize()})`)];
  const stray = fields.find(
    (name) => !names.includes(name.normalize()) && !/^(multiplier|recovered|estimator)\(/.test(name),
  );
  if (stray !== undefined) throw new UsageError(`--fields: The problem has no "${stray}".${didYouMean(stray, names)}`);
  if (!t) return;
  if (!time) throw new UsageError("--times: The problem is steady. Leave this out.");
  if (!domain && (outputs.vtu ?? outputs.pvd))
    throw new UsageError("--times: Without a domain, a VTU file holds the whole span. Choose times for --csv alone.");
  const [start, end] = time.map((edge) => (typeof edge === "number" ? edge : (edge.upper ?? Infinity))) as [
    number,
    number,
  ];
  const outside = t.find((instant) => instant < start || instant > end);
  if (outside !== undefined) throw new UsageError(`--times: ${outside} lies outside the span [${start}, ${end}].`);
}
