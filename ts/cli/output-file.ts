import { access, constants, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { UsageError } from "./arguments.js";

const INPUT_EXTENSION = /\.(json|ya?ml|msh|geo|csv)$/i;

async function findObstacle(file: string): Promise<string | undefined> {
  const folder = dirname(resolve(file));
  const [target, parent] = await Promise.all([file, folder].map((path) => stat(path).catch(() => undefined)));
  if (target?.isDirectory() || /[/\\]$/.test(file)) return "It is a folder. Add a file name.";
  if (target && INPUT_EXTENSION.test(file)) return "That would overwrite an input file. Give a name that ends in .vtu.";
  if (!parent?.isDirectory()) return `There is no folder "${dirname(file)}". Create it first.`;
  return access(target ? file : folder, constants.W_OK).then(
    () => undefined,
    () => "Permission is denied.",
  );
}

/** Refuses a file that cannot be written before a long solve is spent on it, and leaves an earlier result untouched. */
export async function checkWritable(flag: string, file: string): Promise<void> {
  const obstacle = await findObstacle(file);
  if (obstacle) throw new UsageError(`${flag}: Cannot write "${file}". ${obstacle}`);
}
