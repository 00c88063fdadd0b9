// Zulehner, "Efficient Solvers for Saddle Point Problems with Applications to PDE-Constrained Optimization": MINRES for
// distributed control of Poisson's equation, from zero, to a residual of 1e-8.
import { describe, expect, test } from "vitest";
import { solve } from "../../ts/index.js";
import { backends, expectClose, unitBox } from "../support.js";

const COSTS = [1e-12, 1e-8, 1e-4, 1, 1e4];

const domains = {
  square: {
    mesh: { dimension: 2, points: [0, 0, 1, 0, 1, 1, 0, 1, 0.5, 0.5], cells: [0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4] },
  },
  "L-shape": {
    mesh: {
      dimension: 2,
      points: [0, 0, 1, 0, 2, 0, 0, 1, 1, 1, 2, 1, 0, 2, 1, 2],
      cells: [0, 1, 4, 0, 4, 3, 1, 2, 5, 1, 5, 4, 3, 4, 7, 3, 7, 6],
    },
  },
  cube: unitBox(3),
};

const problem = (domain, cost: number) => ({
  domain,
  states: { w: { equation: "-laplace(w) = u", boundary: "w = 0" } },
  controls: { u: {} },
  minimize: `integral((w - 1)^2 + ${cost}*u^2)/2`,
});

describe.each(backends)("%s", (backend) => {
  async function minres(name: string, degree: number, refine: number, cost: number, preconditioner: string) {
    const method = { name: "finite-elements", solver: "minres", control: "variational", nested: false, preconditioner };
    const solution = await solve(problem(domains[name], cost), {
      backend,
      degree,
      refine,
      method,
      ...(name === "cube" && { cells: 1 }),
    });
    return { ...solution.history[0], objective: solution.objective };
  }

  describe.each(Object.keys(domains).flatMap((name) => [1, 2].map((degree) => [name, degree] as const)))(
    "%s, degree %i",
    (name, degree) => {
      const level = 5 - degree;

      test("exact blocks give a condition number of at most √2", async () => {
        const conditions = [];
        for (const cost of COSTS) conditions.push((await minres(name, degree, level, cost, "direct")).condition);
        expect(Math.max(...conditions)).toBeLessThanOrEqual(Math.SQRT2 + 1e-6);
        expect(Math.max(...conditions)).toBeGreaterThan(1.35);
      });

      test("with one V-cycle the counts stop growing", async () => {
        const worst = [];
        for (const refine of name === "cube" ? [level, level + 1] : [level, level + 1, level + 2]) {
          const counts = [];
          for (const cost of COSTS)
            counts.push((await minres(name, degree, refine, cost, "geometric")).linearIterations);
          worst.push(Math.max(...counts));
        }
        expect(Math.max(...worst), `${worst}`).toBeLessThanOrEqual(name === "square" ? 25 : 30);
        expect(worst.at(-1) - worst.at(-2), `${worst}`).toBeLessThanOrEqual(2);
      });
    },
  );

  test("exact blocks take the counts of an independent program", async () => {
    const counts = [];
    for (const cost of COSTS) counts.push((await minres("square", 2, 4, cost, "direct")).linearIterations);
    for (const [k, expected] of [9, 20, 20, 8, 6].entries())
      expect(Math.abs(counts[k] - expected), `${counts}`).toBeLessThanOrEqual(2);
  });

  test("MINRES and the default solver find the same optimum, with bounds too", async () => {
    for (const u of [{}, { upper: 30 }]) {
      const given = { ...problem(domains.square, 1e-4), controls: { u } };
      const blocks = await solve(given, { backend, refine: 4, method: { name: "finite-elements", solver: "minres" } });
      expectClose(blocks.objective, (await solve(given, { backend, refine: 4 })).objective, 1e-8);
    }
  });
});
