// These run the built package in a process of its own, so that nothing else moves the figures.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { backends, square } from "../support.js";

const root = fileURLToPath(new URL("../..", import.meta.url));

function inProcess(folder: string, body: string) {
  const script = `import { solve } from "${pathToFileURL(join(folder, "dist/index.js"))}"; const problem = ${JSON.stringify(square())}; ${body}`;
  return JSON.parse(
    execFileSync(process.execPath, ["--expose-gc", "--input-type=module", "-e", script], { encoding: "utf8" }),
  );
}

test.each(backends)("200 solves in a row, failed ones among them, keep the memory level on %s", (backend) => {
  const [early, late] = inProcess(
    root,
    `const marks = [];
    for (let k = 1; k <= 200; k++) {
      const options = { backend: "${backend}", cells: 48, maxIterations: k % 2 ? 100 : 1 };
      const solution = await solve({ ...problem, data: { ...problem.data, cost: 1e-3 + k*1e-6 } }, options).catch((error) => error.solution);
      solution.evaluate("integral(u)");
      if (k % 10 === 0) gc();
      if (k === 80 || k === 200) marks.push(process.memoryUsage.rss());
    }
    console.log(JSON.stringify(marks));`,
  );
  // One solve holds about 2 MB, so a leak of a tenth of that would show.
  expect(late - early).toBeLessThan(24e6);
});

test("without an addon for the platform, WASM takes over", () => {
  const folder = mkdtempSync(join(tmpdir(), "pontryagin-"));
  mkdirSync(join(folder, "binaries"));
  for (const name of ["package.json", "dist", "binaries/glue.js", "binaries/pontryagin.wasm"])
    cpSync(join(root, name), join(folder, name), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  const [backend, refusal] = inProcess(
    folder,
    `const refusal = await solve(problem, { backend: "native" }).catch((error) => error.path);
    console.log(JSON.stringify([(await solve(problem, { cells: 8 })).backend, refusal]));`,
  );
  expect([backend, refusal]).toEqual(["wasm", "options.backend"]);
});
