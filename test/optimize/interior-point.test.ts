import { describe, expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { openCore } from "../../ts/core/core.js";
import {
  type InteriorOutcome,
  SymbolicAnalysis,
  solveNonlinearProgram,
} from "../../ts/optimize/interior-point/index.js";
import { Monitor } from "../../ts/optimize/monitor.js";
import { backends } from "../support.js";
import { hockSchittkowski } from "./hock-schittkowski.js";
import { type Formulas, programOf, solveFormulas, solveProgram, type Units } from "./programs.js";

/** Relative to each expected entry, or absolute where that is zero. */
function expectNear(actual: number[], expected: number[], tolerance = 1e-8) {
  const errors = expected.map((value, k) => Math.abs(actual[k] - value) / (Math.abs(value) || 1));
  expect(Math.max(...errors), `${actual} against ${expected}`).toBeLessThan(tolerance);
}

const circle = "x1^2 + x2^2";

/** Programs whose minimiser follows by hand. */
const solvable: Record<string, [Formulas, number[]]> = {
  "Wächter and Biegler's counterexample": [
    { minimize: "x1", subjectTo: ["x1^2 - x2 = 1", "x1 - x3 = 0.5"], start: [-2, 3, 1], lower: [-Infinity, 0, 0] },
    [1, 0, 0.5],
  ],
  "a logarithm that the full step overshoots": [{ minimize: "x1 - log(x1)", start: [10] }, [1]],
  "the same in a constraint": [{ minimize: "x1^2", subjectTo: ["log(x1) = -5"], start: [10] }, [Math.exp(-5)]],
  "a minimum close to a bound": [{ minimize: "x1*log(x1) + 20*x1", start: [1], lower: 0 }, [Math.exp(-21)]],
  "a Newton step that is far too long": [{ minimize: "sqrt(1 + (x1 - 1)^2)", start: [1e3] }, [1]],
  "a distant start": [{ minimize: "(x1 - 1)^4 + (x1 - 1)^2", start: [1e8] }, [1]],
  "a large constant in the objective": [{ minimize: "1e12 + cosh(x1 - 1)", start: [5] }, [1]],
  "a start that is a rounded zero, beside a variable without effect": [
    {
      minimize: "(x1 - 1)^2 + (x2 - 2)^2 + (x3 + x4 - 1)^2",
      subjectTo: ["x5 - x1 = 0"],
      start: [1e-17, 1, 1, 1, 1e-17],
    },
    [1, 2],
  ],
  "a variable of little effect": [
    { minimize: "(x1 - 1)^2 + 1e-14*(x2 - 1)^2", start: [0, 0], lower: 0, upper: 3 },
    [1, 1],
  ],
  "dependent linear constraints": [
    {
      minimize: "x1^2 + 2*x2^2",
      subjectTo: ["x1 + x2 = 1", "2*x1 + 2*x2 = 2", "0.1*x1 + 0.1*x2 = 0.1"],
      start: [5, 3],
    },
    [2 / 3, 1 / 3],
  ],
  "dependent constraints whose linearisations disagree": [
    { minimize: "x1 + x2", subjectTo: [`${circle} = 2`, `(${circle})^2 = 4`], start: [1, -3] },
    [-1, -1],
  ],
  "a Jacobian that vanishes at the start": [
    { minimize: "x1 + x2", subjectTo: [`${circle} = 2`], start: [0, 0] },
    [-1, -1],
  ],
  "a feasible set of one point": [
    { minimize: "x1^2 + x2", subjectTo: ["x1 + x2 >= 2"], start: [0, 0], lower: 0, upper: 1 },
    [1, 1],
  ],
  "an equation written as two inequalities": [
    { minimize: "(x1 - 1)^2 + (x2 - 3)^2", subjectTo: ["x1 - x2 >= 0", "x1 - x2 <= 0"], start: [5, 0] },
    [2, 2],
  ],
  "a complementarity constraint": [
    { minimize: "(x1 - 1)^2 + (x2 - 2)^2", subjectTo: ["x1*x2 <= 0"], start: [1, 1], lower: 0 },
    [0, 2],
  ],
};

describe.each(backends)("%s", (backend) => {
  async function converged(formulas: Formulas, units?: Units) {
    const found = await solveFormulas(backend, formulas, units);
    expect(found.status).toBe("converged");
    return found;
  }

  test.each(Object.entries(solvable))("solves %s", async (_, [formulas, x]) => {
    expectNear((await converged(formulas)).x, x);
  });

  test("takes full steps on Powell's example of the Maratos effect", async () => {
    const start = [Math.cos(0.3), Math.sin(0.3)];
    const formulas = { minimize: `2*(${circle} - 1) - x1`, subjectTo: [`${circle} = 1`], start };
    const monitor = new Monitor({});
    const { x, multipliers } = await solveProgram(backend, (core) => programOf(core, formulas), {}, monitor);
    expectNear([...x, ...multipliers], [1, 0, -1.5]);
    expect(new Set(monitor.history.slice(0, -1).map((step) => step.stepLength))).toEqual(new Set([1]));
  });

  test("leaves a saddle point on which it starts", async () => {
    const { x } = await converged({ minimize: `(x1*x2 - 1)^2 + 0.1*(${circle})`, start: [0, 0] });
    expectNear([x[0] * x[1], x[0] / x[1]], [0.9, 1]);
  });

  test("finds one of many minimisers, and a feasible point where there is no objective", async () => {
    const flat = await converged({ minimize: "x1 + x2", subjectTo: ["x1 + x2 >= 1"], start: [3, 1], lower: 0 });
    expectNear([flat.objective], [1]);
    const { constraints } = await converged({
      minimize: "0",
      subjectTo: [`${circle} <= 1`, "x1 + x2 >= 1"],
      start: [5, -3],
    });
    expect(constraints[0] <= 1 && constraints[1] >= 1).toBe(true);
  });

  test("puts active variables on their bounds, and inactive multipliers at zero", async () => {
    const found = await converged({
      minimize: "(x1 + 1)^2 + (x2 - 3)^2 + (x3 - 0.2)^2 + x1*x4 + x4^2",
      subjectTo: ["x1 + x2 + x3 <= 5"],
      start: [0.5, 0.5, 0.5, 0],
      lower: [0, 0, 0, 2],
      upper: [1, 0.7, 1, 2],
    });
    expect(found.x).toEqual([0, 0.7, expect.closeTo(0.2, 9), 2]);
    expect(found.multipliers).toEqual([0]);
    expect(found.lowerMultipliers).toEqual([expect.closeTo(4, 7), 0, 0, expect.closeTo(4, 7)]);
    expect(found.upperMultipliers).toEqual([0, expect.closeTo(4.6, 7), 0, 0]);
  });

  test("evaluates a program whose variables are all fixed", async () => {
    const found = await converged({ minimize: "x1*x2", start: [0, 0], lower: [2, -1], upper: [2, -1] });
    expect([...found.x, ...found.lowerMultipliers, ...found.upperMultipliers]).toEqual([2, -1, 0, 2, 1, 0]);
  });

  test("gives multipliers that are the derivatives of the optimum", async () => {
    const moved = ([a, b, c]: number[]) =>
      converged({
        ...hockSchittkowski[71],
        subjectTo: [`x1*x2*x3*x4 >= ${25 + a}`, `${circle} + x3^2 + x4^2 = ${40 + b}`],
        lower: [1 + c, 1, 1, 1],
      });
    const quotients = [];
    for (const k of [0, 1, 2]) {
      const at = async (h: number) => (await moved([0, 1, 2].map((j) => (j === k ? h : 0)))).objective;
      quotients.push(((await at(1e-4)) - (await at(-1e-4))) / 2e-4);
    }
    const { multipliers, lowerMultipliers } = await moved([0, 0, 0]);
    expectNear([-multipliers[0], -multipliers[1], lowerMultipliers[0]], quotients, 1e-6);
  });

  test.each<Units>([
    { objective: 1e-6 },
    { objective: 1e6 },
    { variables: [1e-6] },
    { variables: [1e6] },
    { constraints: [1e-8, 1e8] },
    { objective: 1e-12, variables: [1e4, 1e-4, 1], constraints: [1e5, 1e-5] },
  ])("is as accurate in the units %j", async (units) => {
    const { 15: bounded, 29: cubic, 34: exponential, 38: wood } = hockSchittkowski;
    expectNear((await converged(bounded, units)).x, [0.5, 2]);
    expectNear((await converged(cubic, units)).x.map(Math.abs), [4, 2 * Math.SQRT2, 2]);
    expectNear((await converged(exponential, units)).x, [Math.log(Math.LN10), Math.LN10, 10]);
    expectNear((await converged(wood, units)).x, [1, 1, 1, 1]);
  });

  test("converges fast to a bound whose multiplier is zero", async () => {
    const found = await converged({ minimize: "x1^2 + (x2 - 1)^2", start: [1, 3], lower: 0 });
    expectNear(found.x, [0, 1]);
    // Halving the gap would take 27 steps.
    expect(found.iterations).toBeLessThan(18);
  });

  test("solves again in a few steps with one analysis, as bounds come and go, and from afar", async () => {
    const core = openCore(await loadBuild(backend), 1);
    const analysis = new SymbolicAnalysis();
    // The point nearest to (a, b) on the curve x2 = x1³ + x1, with x1 ≤ 1 and x1 + x2 ≥ 9/8.
    const nearest = (a: number, b: number) =>
      programOf(core, {
        minimize: `(x1 - (${a}))^2 + (x2 - (${b}))^2`,
        subjectTo: ["x2 - x1^3 - x1 = 0", "x1 + x2 >= 1.125"],
        start: [0.7, 1],
        upper: [1, Infinity],
      });
    const limits = { tolerance: 1e-9, maxIterations: 100 };
    let last: InteriorOutcome | undefined;
    // Each target lies on the normal at s. Beyond the ends of the arc, 1/2 and 1, the end is nearest.
    for (const [k, s] of [0.9, 0.92, 0.98, 1.02, 1.05, 0.97, 0.53, 0.48, 0.46, 0.52].entries()) {
      const program = nearest(s - 0.01 * (3 * s * s + 1), s ** 3 + s + 0.01);
      const warm = last && { start: last.x, startMultipliers: last.multipliers };
      last = await solveNonlinearProgram(core, { ...program, ...warm, analysis }, limits, new Monitor({}));
      const x = Math.min(1, Math.max(0.5, s));
      expectNear([...core.read(last.x)], [x, x ** 3 + x]);
      expect([core.read(last.upperMultipliers)[0] > 0, core.read(last.multipliers)[1] < 0]).toEqual([s > 1, s < 0.5]);
      if (k > 0 && k !== 6) expect(last.iterations).toBeLessThanOrEqual(6);
    }
    expect(analysis.count).toBe(1);
    await solveNonlinearProgram(core, { ...programOf(core, hockSchittkowski[71]), analysis }, limits, new Monitor({}));
    expect(analysis.count).toBeGreaterThan(1);
    core.close();
  });

  test("names the constraints that contradict each other", async () => {
    const subjectTo = [`${circle} <= 1`, "x1 + x2 >= 3", "x1 <= 7"];
    const { status, x, multipliers } = await solveFormulas(backend, { minimize: "x1 + x2", subjectTo, start: [0, 0] });
    expect(status).toBe("infeasible");
    expect(multipliers.map(Math.sign)).toEqual([1, -1, 0]);
    // The two normals balance.
    expectNear([2 * x[0] * multipliers[0], 2 * x[1] * multipliers[0]], [-multipliers[1], -multipliers[1]], 1e-6);
  });

  test.each<[Formulas, number[]]>([
    [{ minimize: "x1", subjectTo: [`${circle} = -1`], start: [1, 2] }, [0, 0]],
    [{ minimize: "x1^2 + x2", subjectTo: ["x1 + x2 >= 2.00001"], start: [0, 0], lower: 0, upper: 1 }, [1, 1]],
    [{ minimize: "x2^2", subjectTo: ["x1 = 3", "x2 = 2"], start: [0, 0], lower: [1, 0], upper: [1, 5] }, [1, 2]],
  ])("ends an infeasible program at its least violation: %j", async (formulas, least) => {
    const { status, x } = await solveFormulas(backend, formulas);
    expect(status).toBe("infeasible");
    expectNear(x, least, 1e-6);
  });

  test.each<Formulas>([
    { minimize: "-x1", start: [1], lower: 0 },
    { minimize: "-x1 - x2", subjectTo: ["x1 - x2 = 1"], start: [0, 0] },
    { minimize: "(x1 - x2)^2 - x1", start: [0, 0] },
    { minimize: "x2^2 - x1^2", start: [0, 1] },
  ])("recognises an unbounded program: %j", async (formulas) => {
    expect((await solveFormulas(backend, formulas)).status).toBe("unbounded");
  });

  test.each<Formulas>([
    { minimize: "-x1", subjectTo: ["x2 - x1^2 >= 0"], start: [0, 1] },
    { minimize: "exp(-x1)", start: [1] },
    { minimize: "log(x1)", start: [1], lower: 0 },
  ])("does not converge where there is no minimum: %j", async (formulas) => {
    expect((await solveFormulas(backend, formulas)).status).not.toBe("converged");
  });

  test("refuses a start that is not finite, and bounds that cross", async () => {
    for (const minimize of ["log(x1 - 1)", `sqrt(${circle})`])
      await expect(solveFormulas(backend, { minimize, start: [0, 0] })).rejects.toThrow(/not finite at the start/);
    await expect(solveFormulas(backend, { minimize: "x1", start: [0], lower: 1, upper: 0 })).rejects.toThrow(/above/);
  });

  test("reports each iteration, and stops at the limit or on abort", async () => {
    const controller = new AbortController();
    const onProgress = ({ iteration }: { iteration: number }) => iteration === 3 && controller.abort();
    for (const [status, maxIterations, monitor] of [
      ["maxIterations", 3, new Monitor({})],
      ["aborted", 50, new Monitor({ signal: controller.signal, onProgress })],
    ] as const) {
      const found = await solveProgram(
        backend,
        (core) => programOf(core, hockSchittkowski[71]),
        { maxIterations },
        monitor,
      );
      expect([found.status, found.iterations, monitor.history.length]).toEqual([status, 3, 3]);
      expect(found.x.every((value) => value >= 1 && value <= 5)).toBe(true);
    }
  });

  test.each<Formulas>([
    hockSchittkowski[71],
    solvable["Wächter and Biegler's counterexample"][0],
    { minimize: "x1", subjectTo: [`${circle} = -1`], start: [1, 2] },
  ])("leaves no handle but those of the outcome: %j", async (formulas) => {
    const core = openCore(await loadBuild(backend), 1);
    const program = programOf(core, formulas);
    const live = () => (core as unknown as { scopes: unknown[][] }).scopes[0].length;
    const before = live();
    await solveNonlinearProgram(core, program, { tolerance: 1e-8, maxIterations: 200 }, new Monitor({}));
    expect(live() - before).toBe(4);
    core.close();
  });
});
