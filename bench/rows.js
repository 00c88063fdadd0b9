// Every row of the benchmark, by name: its table, and a function that measures it.
import { compare } from "./compare.js";
import { itself } from "./itself.js";
import { kernels } from "./kernels.js";
import { problemsAt } from "./problems.js";
import { reSolve, wholeSolves } from "./trajectories.js";

export function rowsAt(share) {
  const section = (table, rows, run) =>
    Object.entries(rows).map(([name, row]) => [name, { table, run: () => run(name, row) }]);
  const withPeers = (name, row) => ({ [name]: compare(name, row, share) });
  return new Map([
    ...section("Whole problems", problemsAt(share), withPeers),
    ...section("Trajectories", { trajectories: wholeSolves, "re-solve": reSolve }, (_, row) => row(share < 1)),
    ...section("Kernels", kernels(share < 1), withPeers),
    ...section("Against itself", itself, (_, row) => row(share)),
  ]);
}
