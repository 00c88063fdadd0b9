// Speed and memory, guarded by counts that do not depend on the clock. Each limit is a budget at or a little above the count.
import { afterEach, expect, test, vi } from "vitest";
import { problemsAt } from "../../../bench/problems.js";
import { loadBuild } from "../../../ts/core/backend.js";
import { type Core, openCore } from "../../../ts/core/core.js";
import type { Matrix, SaddleBlocks } from "../../../ts/core/operations.js";
import { type Options, type Problem, solve } from "../../../ts/index.js";
import { expectProblemError, square, unitBox } from "../../support.js";

afterEach(() => void vi.restoreAllMocks());

async function countsOf(problem: object, options: Options) {
  const build = await loadBuild("native");
  const session: Core = Object.getPrototypeOf(openCore(build));
  const { call } = session;
  let [calls, complexity] = [0, 0];
  vi.spyOn(session, "call").mockImplementation(function (this: Core, operation, args) {
    calls++;
    if (operation === "coupledMultigrid") {
      const entries = (a: Matrix) => call.call(this, "nonzeros", [a]) as number;
      const levels = (args[0] as [SaddleBlocks][]).map(([{ a }]) => entries(a));
      complexity = levels.reduce((sum, level) => sum + level / levels[0]!, 0);
    }
    return call.call(this, operation, args);
  });
  build.peakBytes!();
  const before = build.peakBytes!();
  const { history, fields } = await solve(problem as Problem, { ...options, backend: "native", threads: 1 });
  const bytes = build.peakBytes!() - before;
  const finest = history.filter(({ level, levels }) => level === levels);
  return {
    steps: finest.length,
    iterations: finest.reduce((sum, step) => sum + step.linearIterations, 0),
    complexity,
    calls,
    bytesPerNode: bytes / fields.w!.values.length,
  };
}

const cube = {
  ...square(),
  domain: unitBox(3),
  data: { ...square().data, target: `${square().data.target}*sin(2*pi*z)` },
};
const varying = { ...square(), states: { w: { equation: "-div((1 + x*y)*grad(w)) = u", boundary: "w = 0" } } };
const heater = { ...square(1e-5, { on: "left", lower: -20, upper: 20 }), regions: { left: "x < 0.5" } };
const algebraic = { name: "finite-elements", preconditioner: "algebraic" } as const;

test.each([
  ["a square", square(), { cells: 256 }, [4, 8, 1.4, 1100, 360]],
  ["a cube", cube, { cells: 40 }, [5, 18, 1.2, 1000, 590]],
  ["a varying coefficient", varying, { cells: 250 }, [4, 9, 1.4, 1200, 435]],
  ["a control on a region", heater, { cells: 200 }, [4, 8, 1.4, 1000, 745]],
  ["degree 2", square(), { cells: 100, degree: 2 }, [4, 9, 1.35, 1050, 1390]],
  ["algebraic multigrid", square(), { cells: 256, method: algebraic }, [5, 14, 2.85, 1200, 500]],
  ["a bare mesh", problemsAt(0.15).unstructured.create(), {}, [4, 11, 1.8, 1300, 900]],
] as const)(
  "%s keeps to its steps, iterations, operator complexity, calls and bytes",
  async (_, problem, options, limits) => {
    const counts = Object.entries(await countsOf(problem, options));
    for (const [k, [name, count]] of counts.entries()) {
      expect.soft(count, name).toBeGreaterThan(0);
      expect.soft(count, name).toBeLessThanOrEqual(limits[k]!);
    }
  },
);

test("sixteen times the nodes take no more iterations, and only the calls of two more levels", async () => {
  const coarse = await countsOf(square(), { cells: 96 });
  vi.restoreAllMocks();
  const fine = await countsOf(square(), { cells: 384 });
  expect(fine.iterations).toBeLessThanOrEqual(coarse.iterations);
  expect(fine.calls).toBeLessThan(1.6 * coarse.calls);
});

test("the estimate that refuses a mesh is lower where the solve is lighter", async () => {
  const advected = { ...square(), states: { w: { equation: "-laplace(w) + dx(w) = u", boundary: "w = 0" } } };
  const refused = (problem: object, message: RegExp) =>
    expectProblemError(problem, { cells: 1e5 }, "options.cells", message);
  await refused(square(), /need 6000 GB/);
  await refused(heater, /need 9000 GB/);
  await refused(advected, /need 9000 GB/);
});
