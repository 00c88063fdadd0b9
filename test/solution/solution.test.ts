import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ProblemError, solve } from "../../ts/index.js";
import { backends, distance, expectClose, failedSolve, square, unitBox } from "../support.js";

const twoHeaters = {
  domain: unitBox(2),
  regions: { left: "x < 0.25", right: "x > 0.75" },
  states: { T: { equation: "-laplace(T) = z2 - a", boundary: "T = 0" } },
  controls: { z2: { on: "left", lower: 1, upper: 2 }, a: { on: "right", lower: -9, upper: -5 } },
  minimize: "integral((T - 0.3*sin(6*y))^2 + 1e-7*(a^2 + z2^2))",
};

const quadratic = { domain: unitBox(2), states: { T: { equation: "-laplace(T) = -2", boundary: "T = x^2 + x*y" } } };

describe.each(backends)("%s", (backend) => {
  test("fields and functionals of a solution that the elements hold exactly", async () => {
    const { fields, evaluate } = await solve(quadratic, { backend, cells: 5, degree: 2 });
    expect(fields.T.at({ x: 0.31, y: 0.77 })).toBeCloseTo(0.31 ** 2 + 0.31 * 0.77, 12);
    expect(fields.T.values).toHaveLength(121);
    for (const [i, T] of fields.T.values.entries()) {
      const [x, y] = fields.T.points.subarray(2 * i);
      expect(T).toBeCloseTo(x * (x + y), 12);
    }
    expect(evaluate("integral(T)")).toBeCloseTo(7 / 12, 12);
    expect(evaluate("integral(flux(T), boundary)")).toBeCloseTo(2, 11);
    expect(evaluate("integral(dn(T), xmax)")).toBeCloseTo(2.5, 11);
    expect(evaluate("at(dy(T), 0.4, 0.9)")).toBeCloseTo(0.4, 11);
    expect(evaluate("integral((T - integral(T))^2)")).toBeCloseTo(1 / 5 + 1 / 4 + 1 / 9 - (7 / 12) ** 2, 12);
    expect(evaluate("integral(meshSize) + gamma(5) + erf(0)")).toBeCloseTo(24.2, 12);
  });

  test("misuse of a solution is an error that leaves it whole", async () => {
    const { fields, evaluate } = await solve(quadratic, { backend, cells: 4 });
    expect(() => fields.T.at({ x: 1.01, y: 0.5 })).toThrow(/outside the domain/);
    expect(() => fields.T.at({ x: 0.5 })).toThrow(/finite y/);
    for (const text of [
      "T",
      "integral(S)",
      "integral(T, nowhere)",
      "integral(laplace(T))",
      "integral(adjoint(T))",
      "integral(log(-T))",
    ]) {
      expect(() => evaluate(text), text).toThrow(ProblemError);
    }
    expect(fields.T.at({ x: 1, y: 1 })).toBeCloseTo(2, 14);
  });

  test("a control is inside its bounds exactly, and zero outside its region", async () => {
    const solution = await solve(twoHeaters, { backend, cells: 32 });
    const { z2 } = solution.fields;
    const along = (x: number) => Array.from({ length: 200 }, (_, k) => z2.at({ x, y: k / 199 }));
    for (const x of [0.123, 0.25]) expect([Math.min(...along(x)), Math.max(...along(x))]).toEqual([1, 2]);
    expect(new Set(along(0.2501))).toEqual(new Set([0]));
    expect(z2.values.every((u, i) => (z2.points[2 * i] > 0.25 ? u === 0 : 1 <= u && u <= 2))).toBe(true);
    expect(solution.evaluate(twoHeaters.minimize)).toBe(solution.objective);
  });

  test("too few iterations give an error with the last iterate, inside its bounds", async () => {
    const error = await failedSolve(twoHeaters, { backend, cells: 32, maxIterations: 1 });
    expect([error.name, error.reason, error.solution.iterations]).toEqual(["SolveError", "maxIterations", 1]);
    expect(error.solution.fields.z2.values.every((u) => u === 0 || (1 <= u && u <= 2))).toBe(true);
    expect(error.solution.fields.a.values.every((u) => u === 0 || (-9 <= u && u <= -5))).toBe(true);
    expect((await failedSolve(square(), { backend, cells: 32, tolerance: 1e-30 })).reason).toBe("stalled");
  });

  test("progress is reported for each iteration, and abort works from a timer", async () => {
    const events = [];
    const solution = await solve(square(), { backend, cells: 64, onProgress: (event) => events.push(event) });
    expect(events).toEqual(solution.history);
    expect(events.map((event) => event.iteration)).toEqual(events.map((_, k) => k + 1));
    expect(events.at(-1)).toMatchObject({
      residual: solution.residual,
      unknowns: solution.unknowns,
      activeShare: expect.closeTo(0.55, 1),
    });
    expect(solution.residual).toBeLessThan(1e-8);

    const controller = new AbortController();
    const onProgress = () => setImmediate(() => controller.abort());
    const error = await failedSolve(square(), { backend, cells: 64, signal: controller.signal, onProgress });
    expect([error.reason, error.solution.history.length]).toEqual(["aborted", 1]);
    expect(error.solution.fields.w.values).toHaveLength(65 ** 2);
    expect((await failedSolve(square(), { backend, signal: AbortSignal.abort() })).reason).toBe("aborted");
  });

  test("arrays belong to the caller, and outlive other solves", async () => {
    const first = await solve(quadratic, { backend, cells: 4 });
    const [values, copy, integral] = [
      first.fields.T.values,
      Array.from(first.fields.T.values),
      first.evaluate("integral(T)"),
    ];
    const onProgress = () => expect(Array.from(values)).toEqual(copy);
    await solve(square(), { backend, cells: 300, onProgress });
    for (let k = 0; k < 6; k++) (await solve(quadratic, { backend, cells: 2 })).evaluate("integral(T)");
    values.fill(0);
    first.fields.T.points.fill(0);
    expect(first.evaluate("integral(T)")).toBe(integral);
  });

  test("a solution can be the data of another problem", async () => {
    const optimal = await solve(square(1e-3), { backend, cells: 16, degree: 2 });
    const data = { u: (point) => optimal.fields.u.at(point), before: (point) => optimal.fields.w.at(point) };
    const again = await solve({ domain: unitBox(2), data, states: square().states }, { backend, cells: 16, degree: 2 });
    expect(distance(again, "w", "before")).toBeLessThan(1e-8);
  });
});

test("the adjoint and the multipliers are the sensitivities of the objective", async () => {
  const perturbed = (source: number, lower: number, upper: number) => ({
    ...square(1e-4, { lower, upper }),
    states: { w: { equation: `-3*laplace(w) = 3*u + ${source}*target`, boundary: "w = 0" } },
  });
  const options = { cells: 48, degree: 2 };
  const slope = async (shifted: (h: number) => ReturnType<typeof perturbed>) =>
    ((await solve(shifted(0.01), options)).objective - (await solve(shifted(-0.01), options)).objective) / 0.02;
  const solution = await solve(perturbed(0, -5, 8), options);
  expectClose(solution.evaluate("integral(adjoint(w)*target)"), await slope((h) => perturbed(h, -5, 8)), 1e-3);
  const data = {
    lower: (point) => solution.multipliers.u.lower.at(point),
    upper: (point) => solution.multipliers.u.upper.at(point),
  };
  const meter = await solve({ ...quadratic, data }, { cells: 24 });
  expectClose(meter.evaluate("integral(lower)"), await slope((h) => perturbed(0, h - 5, 8)), 2e-3);
  expectClose(meter.evaluate("integral(upper)"), await slope((h) => perturbed(0, -5, h + 8)), 2e-3);
});

test("CSV data are interpolated, on a grid or scattered", async () => {
  const folder = mkdtempSync(join(tmpdir(), "pontryagin-"));
  const table = (name: string, points: number[][]) => {
    writeFileSync(join(folder, name), ["x,y,f", ...points.map(([x, y]) => `${x},${y},${1 + x - 2 * y}`)].join("\n"));
    return { csv: join(folder, name) };
  };
  const corners = [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
  ];
  const data = {
    grid: table("grid.csv", corners),
    scattered: table("scattered.csv", [...corners, [0.3, 0.6], [0.8, 0.1]]),
  };
  const solution = await solve({ ...quadratic, data }, { cells: 4 });
  for (const name of Object.keys(data)) expect(distance(solution, name, "1 + x - 2*y")).toBeLessThan(1e-9);
});
