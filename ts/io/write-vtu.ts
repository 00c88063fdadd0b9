import { writeFile } from "node:fs/promises";
import type { Solution } from "../problem/types.js";
import { drawing } from "../solution/drawing.js";
import { encodeVtu } from "./vtu.js";

/** The text of a VTU file with the solution's mesh and fields, for ParaView and other VTK readers. */
export function toVtu(solution: Solution): string {
  return [...encodeVtu(drawing(solution))].join("");
}

/**
 * Writes the solution's mesh and fields as a VTU file.
 *
 * @example
 * await writeVtu(await solve(problem), "plate.vtu");
 */
export async function writeVtu(solution: Solution, file: string | URL): Promise<void> {
  await writeFile(file, encodeVtu(drawing(solution)));
}
