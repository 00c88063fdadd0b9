// Nkemzi and Jung, "A Postprocessing Finite Element Strategy for Poisson's Equation in Polygonal Domains".
import { describe, expect, test } from "vitest";
import { type Problem, solve } from "../../ts/index.js";
import { corrected, polar, sector } from "../methods/finite-elements/corner-support.js";
import { backends, distance, expectClose } from "../support.js";

const motz: Problem = {
  domain: {
    box: [
      [-1, 1],
      [0, 1],
    ],
  },
  regions: { left: { boundary: "y == 0 && x < 0" } },
  states: { w: { equation: "laplace(w) = 0", boundary: { left: "w = 0", xmax: "w = 500", rest: "flux(w) = 0" } } },
};

describe.each(backends)("%s", (backend) => {
  test.each([
    [32, 2.644, 0.09978],
    [64, 1.283, 0.02408],
    [128, 0.633, 0.006075],
  ])("Motz's problem on %i cells, tables 7 and 8", async (cells, ...errors) => {
    for (const [k, error] of errors.entries()) {
      const { corners } = await solve(motz, corrected({ backend, cells }, { passes: k + 1 }));
      expect(corners).toMatchObject([{ at: [0, 0], angle: Math.PI, exponents: [0.5], sides: ["dirichlet", "flux"] }]);
      expectClose(Math.abs(corners![0].intensities[0] - 401.162453745234), error, [0.02, 0.05][k]);
    }
  });

  // The paper's mesh has as many nodes, at other places.
  test("the sector with 3201 nodes, tables 1 to 4", async () => {
    const problem = {
      domain: { mesh: sector(32, 1.5 * Math.PI) },
      data: { ...polar(1.5 * Math.PI), W: "(r^2 + 4*r^(2/3))*sin(2*theta/3)" },
      states: { w: { equation: "-laplace(w) = -32/9*sin(2*theta/3)", boundary: "w = W" } },
    };
    const errors = async (passes: number) => {
      const solution = await solve(problem, corrected({ backend }, { passes }));
      const energy = Math.hypot(...["dx", "dy"].map((d) => distance(solution, `${d}(w)`, `${d}(W)`)));
      return [Math.abs(solution.corners![0].intensities[0] - 4), energy];
    };
    const [once, twice] = [await errors(1), await errors(2)];
    expectClose(once[0], 0.2279e-2, 0.25);
    expectClose(once[1], 0.1661, 0.05);
    expect(twice[0]).toBeLessThan(0.1284e-3);
    expect(twice[1]).toBeLessThan(0.2274e-1);
  });
});
