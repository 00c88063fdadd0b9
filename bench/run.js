// Usage: npm run bench [-- [--quick] ROW ...]     (all rows by default; --quick takes a tenth of the unknowns)
// Runs each row beside its peers, checks that the answers agree, and prints times, peak memory and ratios.
import { cpus } from "node:os";
import { parseArgs } from "node:util";
import { rowsAt } from "./rows.js";

const { values, positionals } = parseArgs({ options: { quick: { type: "boolean" } }, allowPositionals: true });
const rows = rowsAt(values.quick ? 0.1 : 1);
const unknown = positionals.find((name) => !rows.has(name));
if (unknown) {
  console.error(`There is no row "${unknown}". There are: ${[...rows.keys()].join(", ")}.`);
  process.exit(1);
}

console.log(`${cpus()[0]?.model}, Node ${process.versions.node}, one thread each.\n`);
const [tables, failed] = [{}, []];
for (const name of positionals.length > 0 ? positionals : rows.keys()) {
  console.log(name);
  const { table, run } = rows.get(name);
  try {
    tables[table] = { ...tables[table], ...run() };
  } catch (error) {
    console.error(error.message);
    failed.push(name);
  }
}
for (const [title, table] of Object.entries(tables)) {
  console.log(`\n${title}`);
  console.table(table);
}
if (values.quick) console.log("The required ratios are meant for the full sizes.");
if (failed.length > 0) {
  console.error(`No result, for the reasons above: ${failed.join(", ")}.`);
  process.exitCode = 1;
}
