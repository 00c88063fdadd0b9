// Brenner, Oh, Pollock, Porwal, Schedensack and Sharma, "A C⁰ interior penalty method for elliptic distributed optimal
// control problems in three dimensions with pointwise state constraints". Their level k has 2^(k − 1) cells along an edge.
import { describe, expect, test } from "vitest";
import { largestGap, nodalOf, seminorm } from "../../bench/methods/interior-penalty-norms.js";
import { type Solution, solve } from "../../ts/index.js";
import { exactState, examples } from "../methods/interior-penalty/examples.js";
import { backends, expectClose } from "../support.js";

describe.each(backends)("%s", (backend) => {
  const solved = new Map<string, Promise<Solution>>();
  function level(example: number, k: number, iteration = "dual"): Promise<Solution> {
    const key = `${example} ${k} ${iteration}`;
    const method = { name: "interior-penalty", iteration } as const;
    if (!solved.has(key)) solved.set(key, solve(examples[example], { backend, method, cells: 2 ** (k - 1) }));
    return solved.get(key)!;
  }
  const expectFigures = (found: number[], printed: number[]) =>
    printed.forEach((figure, k) => void expectClose(found[k], figure, 0.01));

  test.each([
    [1, [1.526e-3, 7.446e-5, 4.309e-4]],
    [4, [1.774e-3, 2.323e-4, 7.165e-4]],
  ])(
    "example %i has the errors of tables 1 and 10, and first order in the second derivatives",
    async (example, printed) => {
      const [coarse, fine] = [await level(example, 4), await level(example, 5)];
      const exact = exactState(example);
      const [before, after] = [coarse, fine].map(({ fields }) => nodalOf(fields.T));
      expectFigures([seminorm(after, exact, 1), seminorm(after, exact, 0), largestGap(after, exact)], printed);
      const cellwise = ({ evaluate }: Solution) =>
        evaluate("sqrt(integral((recovered(uCellwise) + laplace(exact))^2))");
      for (const ratio of [seminorm(before, exact, 2) / seminorm(after, exact, 2), cellwise(coarse) / cellwise(fine)]) {
        expect(Math.log2(ratio)).toBeGreaterThan(0.9);
        expect(Math.log2(ratio)).toBeLessThan(1.3);
      }
    },
  );

  // The state in H¹, L² and the maximum; the projected control in L² and H¹; that of Poisson's equation in H¹ and L².
  test.each([
    [2, [2.556e-2, 1.527e-3, 1.015e-2, 7.617e-1, 59.86, 63.42, 8.24e-1]],
    [3, [3.13e-2, 1.777e-3, 1.049e-2, 9.022e-1, 70.16, 72.21, 8.879e-1]],
    [5, [1.557e-2, 1.403e-3, 4.255e-3, 7.73e-1, 67.35, 68.79]],
    [6, [2.669e-3, 6.442e-4, 1.035e-3, 1.157e-1]],
  ])("example %i changes from level 4 to 5 as in the tables", async (example, printed) => {
    const [before, after] = [await level(example, 4), await level(example, 5)].map(({ fields, recovered }) =>
      [fields.T, recovered.uProjection, recovered.uPoisson].map(nodalOf),
    );
    const change = (field: number, order: 0 | 1) => seminorm(after[field], before[field], order);
    const largest = largestGap(after[0], before[0]);
    expectFigures(
      [change(0, 1), change(0, 0), largest, change(1, 0), change(1, 1), change(2, 1), change(2, 0)],
      printed,
    );
  });

  const mostSteps = ({ history }: Solution) =>
    Math.max(...history.map((step) => history.filter(({ level }) => level === step.level).length));

  test.each([1, 2, 3, 4, 5, 6])("example %i takes at most 8 steps on a level", async (example) => {
    expect(mostSteps(await level(example, 5))).toBeLessThanOrEqual(8);
  });

  // The counts are those of an independent program.
  test.each([
    [2, 0.2, 207],
    [3, 0.15, 272],
    [5, 0.2, 1401],
  ])("example %i is feasible and complementary", async (example, bound, count) => {
    const { fields, multipliers, numbers, recovered } = await level(example, 5);
    const [T, lambda, contact] = [fields.T, multipliers.T.upper, recovered.contact].map(
      (field) => nodalOf(field).values,
    );
    const vertices = [...T.keys()].filter((i) =>
      [i, i / 33, i / 33 ** 2].every((along) => (Math.floor(along) % 33) % 2 === 0),
    );
    expect(vertices).toHaveLength(17 ** 3);
    const fits = (i: number) =>
      contact[i] === 1 ? T[i] === bound && lambda[i] <= 0 : T[i] <= bound && lambda[i] === 0;
    expect(vertices.filter((i) => !fits(i))).toEqual([]);
    expectClose(numbers.activeVertices, count, 0.02);
    expect(vertices.filter((i) => contact[i] === 1)).toHaveLength(numbers.activeVertices);
  });

  test.each([1, 2, 3, 4, 5, 6])(
    "the paper's iteration finds the same solution of example %i in 8 steps",
    async (example) => {
      const [primal, dual] = [await level(example, 4, "primal"), await level(example, 4)];
      expect(largestGap(nodalOf(primal.fields.T), nodalOf(dual.fields.T))).toBeLessThan(1e-7);
      expect(primal.numbers.activeVertices).toBe(dual.numbers.activeVertices);
      expect(mostSteps(primal)).toBeLessThanOrEqual(8);
    },
  );
});
