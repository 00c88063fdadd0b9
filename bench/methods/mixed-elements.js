// Usage: node bench/methods/mixed-elements.js [CASE | paper]
// Times the method "mixed-elements" on one thread. With "paper", checks the paper's figures on its finest meshes instead.
import assert from "node:assert/strict";
import { solve } from "../../dist/index.js";
import { measureApart } from "../apart.js";
import { example, figure1, HYBRID, MIXED, published, table2 } from "./mixed-elements-example.js";

/** The column q of Table 2. */
const PUBLISHED = { 7: 8.172378e-2, 8: 4.089508e-2, 9: 2.045165e-2 };

async function checkPaper() {
  const errors = async (level) => figure1(await solve(example, published(level, { modified: "iterated" })));
  let before = await errors(6);
  for (const level of [7, 8, 9]) {
    const now = await errors(level);
    const orders = now.map((error, k) => Math.log2(before[k] / error));
    const [q] = table2(await solve(example, published(level, HYBRID)), await solve(example, published(level, MIXED)));
    const descent = { ...published(level, { ...HYBRID, optimizer: "barzilai-borwein" }), tolerance: 1e-9 };
    const steps = level < 9 ? (await solve(example, descent)).iterations : undefined;
    console.log(JSON.stringify({ level, errors: now, orders, q, steps }));
    assert(orders.every((order) => order >= 1.95) && Math.abs(q / PUBLISHED[level] - 1) < 0.002 && !(steps > 15));
    before = now;
  }
}

/** Since the start of the process, which is the case's own. */
const processorSeconds = () => Number(((process.cpuUsage().user + process.cpuUsage().system) / 1e6).toPrecision(2));

const rows = [
  [0, 102, 0.1],
  [0, 410, 0.1],
  [0, 410, 1e-8],
  [1, 290, 0.1],
  [2, 237, 0.1],
];

if (process.argv[2] === "paper") await checkPaper();
else
  await measureApart(
    import.meta.url,
    rows.map(([degree, cells, cost]) => ({
      label: { degree, cells, cost },
      problem: { ...example, data: { ...example.data, cost } },
      options: { cells, degree, method: "mixed-elements" },
      after: ({ unknowns, history }) => ({
        CPU: processorSeconds(),
        unknowns,
        GMRES: history.reduce((sum, h) => sum + h.linearIterations, 0),
      }),
    })),
  );
