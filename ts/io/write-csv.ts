/** A solution as a table, with a row for each point and time. It can be read again as `{ csv }` data. */
import { AXES } from "../problem/table-columns.js";
import type { Solution } from "../problem/types.js";
import { functionsOf, timesOf } from "../solution/drawing.js";
import { chosenTimes, type Selection } from "./selection.js";
import { writeAtomically } from "./write-file.js";

const ROWS_IN_PIECE = 4096;

/** A heading starts with a letter or `_`, so no spreadsheet takes it for a formula. Quotes keep all of it in its cell. */
const heading = (name: string): string =>
  /^[\p{L}\p{M}\p{N}_.()[\]]+$/u.test(name) ? name : `"${name.replace(/[\p{Cc};]/gu, " ").replaceAll('"', '""')}"`;

function* rows(columns: readonly ArrayLike<number>[]): Generator<string> {
  const count = columns[0]!.length;
  for (let first = 0; first < count; first += ROWS_IN_PIECE) {
    let text = "";
    for (let i = first; i < Math.min(first + ROWS_IN_PIECE, count); i++)
      text += `${columns.map((column) => column[i]).join()}\n`;
    yield text;
  }
}

function* encodeCsv(solution: Solution, selection: Selection): Generator<string> {
  const times = chosenTimes(solution, selection);
  const { functions, representation, model } = functionsOf(solution, selection.fields);
  const columns = functions.flatMap(([name, given]) =>
    "expr" in given ? [{ name, quantity: given }] : given.map((quantity, k) => ({ name: `${name}[${k}]`, quantity })),
  );
  const allVary = (extent: string): boolean => columns.every(({ quantity }) => quantity.varies === extent);
  const dimension = allVary("time") ? 0 : model.dimension;
  const inTime = model.problem.time !== undefined && !allVary("space");
  yield `${[...AXES.slice(0, dimension), ...(inTime ? ["t"] : []), ...columns.map(({ name }) => heading(name))].join()}\n`;

  if (dimension === 0) {
    const values = columns.map(
      ({ name, quantity }) =>
        times?.map((t) => representation.at(quantity, [t], name)) ?? representation.values(quantity, name),
    );
    return yield* rows([times ?? timesOf(solution), ...values]);
  }
  const cellwise = columns.every(({ quantity }) => quantity.cellwise);
  const points = representation.points(cellwise ? { ...columns[0]!.quantity, varies: "space" } : undefined);
  const count = points.length / dimension;
  const axes = AXES.slice(0, dimension).map((_, axis) =>
    new Float64Array(count).map((_, i) => points[i * dimension + axis]!),
  );
  for (const t of inTime ? (times ?? timesOf(solution)) : [solution.tf]) {
    const values = columns.map(({ name, quantity }) => representation.values({ ...quantity, cellwise }, name, t));
    yield* rows([...axes, ...(inTime ? [new Float64Array(count).fill(t!)] : []), ...values]);
  }
}

/** The text that `writeCsv` writes. */
export function toCsv(solution: Solution, selection: Selection = {}): string {
  return [...encodeCsv(solution, selection)].join("");
}

/**
 * Writes the fields at the nodes, and at every time point or at the times `t`.
 *
 * @example
 * await writeCsv(await solve(problem), "heating.csv", { fields: ["q"], t: [0, 0.5, 1] });
 */
export async function writeCsv(solution: Solution, file: string | URL, selection: Selection = {}): Promise<void> {
  await writeAtomically(file, encodeCsv(solution, selection));
}
