import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

// Vitest strips types without checking them, so the compiler has to be asked.
test("a solution's names and value types are inferred from the problem", { timeout: 60_000 }, () => {
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2022";
  const { stdout, status } = spawnSync(`npx tsc ${flags} test/problem/inference.ts`, { shell: true, encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
