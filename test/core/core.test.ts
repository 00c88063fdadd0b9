import { expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { CoreError, openCore } from "../../ts/core/core.js";
import { solve } from "../../ts/index.js";
import { backends, square } from "../support.js";

test.each(backends)("a scope frees all that it made but its result, on %s", async (backend) => {
  const core = openCore(await loadBuild(backend));
  let temporary = core.filled(0, 0);
  const { kept } = core.scope(() => {
    temporary = core.filled(3, 2);
    return { kept: core.slice(temporary, 1, 2) };
  });
  expect(Array.from(core.read(kept))).toEqual([2, 2]);
  expect(() => core.read(temporary)).toThrow(CoreError);
  core.close();
  expect(() => core.read(kept)).toThrow(CoreError);
});

test("after WASM has run out of memory, earlier solutions and later solves still work", async () => {
  const options = { backend: "wasm", cells: 8 };
  const before = await solve(square(), options);
  const integral = before.evaluate("integral(u)");
  const core = openCore(await loadBuild("wasm"));
  expect(() => core.filled(2 ** 30, 1)).toThrow(/ran out of memory/);
  core.close();
  expect(before.evaluate("integral(u)")).toBe(integral);
  expect((await solve(square(), options)).objective).toBe(before.objective);
});
