import { describe, expect, test } from "vitest";
import { type Problem, type Solution, solve } from "../../ts/index.js";
import { encodeSolution, loadSolution, toCsv, toVtu } from "../../ts/io/index.js";
import { plotAll, plotField } from "../../ts/plot/index.js";
import { drawing } from "../../ts/solution/drawing.js";
import { contentsOf, createSolution, type Quantity } from "../../ts/solution/solution.js";
import { backends, unitBox } from "../support.js";

/** Its solution is `exact`, which the elements hold if it is a harmonic polynomial of their degree. */
const harmonic = (exact: string): Problem => ({
  domain: unitBox(2),
  states: { T: { equation: "laplace(T) = 0", boundary: `T = ${exact}` } },
});

describe.each(backends)("the extra results of a method (%s)", (backend) => {
  let calls = 0;

  /** T = x + y on 8 cells. Its "recovery" x² − y² is quadratic on 18 cells, under the same variable. */
  async function withExtras(): Promise<Solution> {
    const main = await solve(harmonic("x + y"), { backend, cells: 2, degree: 1, tolerance: 1e-13 });
    const other = contentsOf(await solve(harmonic("x^2 - y^2"), { backend, cells: 3, degree: 2, tolerance: 1e-13 }));
    const { model, ...contents } = contentsOf(main);
    const quantity = (text: string): Quantity => ({ expr: model.parse(text, "") });
    const elsewhere = () => {
      calls++;
      return { quantities: other.fields.T!, representation: other.representation };
    };
    const extras = {
      recovered: { T: elsewhere, "adjoint(T)": { quantities: [quantity("2*T"), quantity("x")] } },
      estimators: { state: { quantities: { ...quantity("3*T"), cellwise: true }, total: 7 } },
      numbers: { intensity: 0.25 },
    };
    return createSolution(model, { ...contents, ...extras }, main);
  }

  test("are computed once, when they are first read", async () => {
    calls = 0;
    const solution = await withExtras();
    expect([Object.keys(solution.recovered), solution.evaluate("integral(1)") > 0, calls]).toEqual([
      ["T", "adjoint(T)"],
      true,
      0,
    ]);
    expect(solution.recovered.T!.values).toHaveLength(49);
    solution.evaluate("integral(recovered(T))");
    expect(calls).toBe(1);
  });

  test.each(["solved", "loaded"])("are fields, also in expressions with the unknowns: %s", async (kind) => {
    const solved = await withExtras();
    const solution = kind === "solved" ? solved : await loadSolution(encodeSolution(solved), { backend });
    expect(solution.recovered.T!.at({ x: 0.7, y: 0.2 })).toBeCloseTo(0.45, 10);
    expect(solution.recovered["adjoint(T)"]!.at({ x: 0.5, y: 0.25 })).toEqual([expect.closeTo(1.5, 10), 0.5]);
    const { total, values, points } = solution.estimators.state!;
    expect([total, values.length, solution.numbers]).toEqual([7, 8, { intensity: 0.25 }]);
    expect(values[5]).toBeCloseTo(3 * (points[10]! + points[11]!), 10);
    for (const [functional, expected] of Object.entries({
      "integral(recovered(T)^2)": 8 / 45,
      "integral((recovered(T) - T)*x)": 1 / 12 - 7 / 12,
      "integral(dx(recovered(T))*dy(T) + dy(recovered(adjoint(T))[0]))": 3,
      "integral(dn(recovered(T))*T, xmax)": 3,
      "at(recovered(T)*T, 0.5, 0.25)": 0.1875 * 0.75,
      "integral(estimator(state))": 3,
    }))
      expect(solution.evaluate(functional), functional).toBeCloseTo(expected, 9);
  });

  test("are exported and drawn on their own mesh", async () => {
    const solution = await withExtras();
    const usual = drawing(solution);
    expect([Object.keys(usual.pointData), Object.keys(usual.cellData)]).toEqual([
      ["T", "recovered(adjoint(T))"],
      ["estimator(state)"],
    ]);
    const [header, ...rows] = toCsv(solution, { fields: ["recovered(T)", "T"] })
      .trim()
      .split("\n");
    expect([header, rows.length]).toEqual(["x,y,recovered(T),T", 49]);
    for (const [x, y, recovered, T] of rows.map((row) => row.split(",").map(Number)))
      expect([recovered, T]).toEqual([expect.closeTo(x! ** 2 - y! ** 2, 9), expect.closeTo(x! + y!, 9)]);
    expect(toVtu(solution, { fields: ["recovered(T)"] })).toContain('NumberOfCells="18"');
    expect(plotField(solution, "recovered(T) - T").svg).toContain("recovered(T) - T");
    const pictures = plotAll(solution)
      .map(({ svg }) => svg)
      .join();
    for (const title of ["Recovered T", "Recovered adjoint(T)", "Estimator state"]) expect(pictures).toContain(title);
  });

  test("that do not exist are refused by name", async () => {
    const [solution, plain] = [await withExtras(), await solve(harmonic("x"), { backend, cells: 2 })];
    expect(() => solution.evaluate("integral(estimator(stat))")).toThrow(/no estimator "stat".*Did you mean "state"/s);
    expect(() => plain.evaluate("integral(recovered(T))")).toThrow(/no recovered field "T". Its method gave none/);
    expect([plain.recovered, plain.estimators, plain.numbers]).toEqual([{}, {}, {}]);
  });
});
