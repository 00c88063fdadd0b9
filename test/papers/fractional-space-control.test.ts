// Zhou and Tan, "Finite Element Approximation of Optimal Control Problem Governed by Space Fractional Equation". The
// figures up to 512 cells and r = ½ are the paper's. The others come from an independent program, which does not lose
// digits in the matrix entries as the printed formula does.
import { describe, expect, test } from "vitest";
import { solve } from "../../ts/index.js";
import { backends, distance, expectClose, unitBox } from "../support.js";

/** The p with p + q = α − 2 and r·sin(−πq) = (1 − r)·sin(−πp), by bisection. */
function exponent(alpha: number, r: number) {
  let [low, high] = [alpha - 2, 0];
  for (let k = 0; k < 60; k++) {
    const p = (low + high) / 2;
    if (r * Math.sin(-Math.PI * (alpha - 2 - p)) < (1 - r) * Math.sin(-Math.PI * p)) low = p;
    else high = p;
  }
  return low;
}

const example = (alpha: number, r: number, cost = 1, s = 10) => ({
  domain: unitBox(1),
  data: {
    ...{ alpha, r, cost, s, p: exponent(alpha, r), q: "alpha - 2 - p" },
    c: "-gamma(1 + alpha)*sin(pi*alpha)/(sin(-pi*p) + sin(-pi*q))",
    Y: "x^(p + 1)*(1 - x)^(q + 1)",
    Z: "s*x^(q + 1)*(1 - x)^(p + 1)",
    U: "clamp(-Z/cost, -2.5, -0.5)",
  },
  states: { y: { equation: "-twoSided(y, alpha, r) = c - U + u", boundary: "y = 0" } },
  controls: { u: { lower: -2.5, upper: -0.5 } },
  minimize: "integral((y - (Y - s*c))^2 + cost*u^2)/2",
});

const examples = {
  A: example(1.6, 0.5),
  B: example(1.6, 0.5, 1e-4, 1e-3),
  skew: example(1.8, 0.8),
  "one-sided": example(1.3, 1),
};

/** The example, the cells, the L² errors of u, y and z, and their relative tolerance. */
const ERRORS: [keyof typeof examples, number, number[], number][] = [
  ["A", 64, [2.9094e-2, 4.2734e-4, 6.5717e-3], 0.005],
  ["A", 512, [3.6713e-3, 4.1732e-5, 7.2392e-4], 0.005],
  ["A", 2048, [9.1714e-4, 9.5894e-6, 1.7603e-4], 0.005],
  ["A", 65536, [2.868e-5, 2.83e-7, 5.41e-6], 0.03],
  ["B", 64, [3.0464e-2, 3.9954e-4, 1.3186e-6], 0.005],
  ["B", 512, [3.8569e-3, 3.3485e-5, 1.476e-7], 0.005],
  ["B", 2048, [9.6372e-4, 7.2695e-6, 3.7313e-8], 0.005],
  ["skew", 256, [6.3945e-3, 2.8624e-5, 3.5976e-4], 0.01],
  ["skew", 4096, [4.002e-4, 9.89e-7, 1.5929e-5], 0.01],
  ["one-sided", 256, [2.7415e-2, 3.9249e-3, 3.9242e-2], 0.01],
  ["one-sided", 4096, [2.9841e-3, 4.2673e-4, 4.2673e-3], 0.01],
];

const published = (more = {}) => ({ name: "toeplitz-elements", activeSets: "plain", ...more });

describe.each(backends)("%s", (backend) => {
  test.each(ERRORS)("the errors of %s on %i cells", async (name, cells, expected, tolerance) => {
    const solution = await solve(examples[name], { backend, cells });
    expect(solution.method).toBe("toeplitz-elements");
    const errors = [distance(solution, "u", "U"), distance(solution, "y", "Y"), distance(solution, "adjoint(y)", "Z")];
    for (const [k, error] of errors.entries()) expectClose(error, expected[k], tolerance);
  });

  // With e = Y − y, the energy A(e, e) is c∫(Y − 2y) + ∫(f + u)·y, and the seminorm follows from it. These values are
  // 1.75 times the paper's, which cannot be reproduced.
  test.each([
    [64, 6.484e-2],
    [512, 2.2025e-2],
  ])("the error of A in the norm of order α/2 on %i cells", async (cells, expected) => {
    const energy = "integral(c*(Y - 2*y) + (c - U + u)*y)";
    const C = "2^alpha*alpha/2*gamma((1 + alpha)/2)/(sqrt(pi)*gamma(1 - alpha/2))";
    const rest = "integral((Y - y)^2*(1 - 2/alpha*(x^-alpha + (1 - x)^-alpha)))";
    const solution = await solve(examples.A, { backend, cells });
    expectClose(solution.evaluate(`sqrt(2*${energy}/(${C}*abs(cos(pi*alpha/2))) + ${rest})`), expected, 0.02);
  });

  test.each(Object.keys(examples))(
    "plain active sets on %s take few steps, and few iterations to 1e-10",
    async (name) => {
      for (const cells of [256, 1000, 8192]) {
        const { history } = await solve(examples[name], { backend, cells, method: published() });
        // The last iteration only confirms that the sets repeat.
        expect(history.length - 1).toBeLessThanOrEqual(7);
        expect(Math.max(...history.map((step) => step.linearIterations))).toBeLessThanOrEqual(20);
      }
    },
  );

  test.each(["A", "skew"])("BiCGStab with dense and fast products finds the default's control for %s", async (name) => {
    const reference = (await solve(examples[name], { backend, cells: 256 })).fields.u.values;
    const active = (values: Float64Array) => Array.from(values, (u) => u === -2.5 || u === -0.5);
    for (const products of ["dense", "fft"]) {
      const { fields, history } = await solve(examples[name], {
        backend,
        cells: 256,
        method: published({ solver: "bicgstab", products }),
      });
      expect(active(fields.u.values)).toEqual(active(reference));
      expect(Math.max(...fields.u.values.map((u, k) => Math.abs(u - reference[k])))).toBeLessThan(1e-7);
      expect(history[0].linearIterations).toBeGreaterThan(100);
    }
  });

  test("in each cell the control is the projection of the adjoint's mean", async () => {
    const { fields, adjoints } = await solve(examples.B, { backend, cells: 100 });
    const z = adjoints.y.values;
    expect(fields.u.values).toHaveLength(100);
    for (const [k, u] of fields.u.values.entries()) {
      expect(u).toBeCloseTo(Math.min(-0.5, Math.max(-2.5, -(z[k] + z[k + 1]) / 2e-4)), 9);
      expect(fields.u.points[k]).toBeCloseTo((k + 0.5) / 100, 14);
      expect(fields.u.at({ x: (k + 0.9) / 100 })).toBe(u);
    }
    expect(Math.max(...fields.u.values)).toBe(-0.5);
  });
});
