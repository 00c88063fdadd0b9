// The six examples of Brenner, Oh, Pollock, Porwal, Schedensack and Sharma, as ordinary problems.
import type { Problem } from "../../../ts/index.js";

const domain = { box: Array.from({ length: 3 }, () => [-0.5, 0.5]) };
const [DIRICHLET, NEUMANN] = ["T = 0", "dn(T) = 0"];
const WAVE = "sin(2*pi*(x + 0.5)*(y + 0.5)*(z + 0.5))";

const tracking = (boundary: string, gamma: number, upper: number, target: string): Problem => ({
  domain,
  states: { T: { equation: "-laplace(T) = u", boundary, upper } },
  controls: { u: {} },
  minimize: `integral((T - (${target}))^2 + ${gamma}*u^2)/2`,
});

/** Sums of powers of the radius, by exponent: the state is the bound up to the radius r0, and `outer` beyond. */
interface Radial {
  readonly r0: number;
  readonly bound: Readonly<Record<number, number>>;
  readonly outer: Readonly<Record<number, number>>;
}

const RADIAL: Record<number, Radial> = {
  1: {
    r0: 0.32151559,
    bound: { 0: -1, 2: 1 },
    outer: { [-1]: 0.043812326, 0: -1.4090715, 1: 1.2737074, 2: -0.32339567, 4: 1 / 120 },
  },
  4: {
    r0: 0.33563105,
    bound: { 2: 1, 4: -1 / 8 },
    outer: { [-1]: 0.046588697, 0: -0.42118638, 1: 1.278539, 2: -0.31672296, 4: 0 },
  },
};

/** The exact state of example 1 or 4, and its derivatives up to the second. */
export function exactState(example: number): (orders: number[], point: number[]) => number {
  const { r0, bound, outer } = RADIAL[example];
  // With D = (d/dr)/r, the coefficients of y, r²·Dy and r⁴·D²y, from r⁴ down to 1/r.
  const [inside, outside] = [bound, outer].map((terms) =>
    [() => 1, (n: number) => n, (n: number) => n * (n - 2)].map((factor) =>
      [4, 3, 2, 1, 0, -1].map((n) => factor(n) * (terms[n] ?? 0)),
    ),
  );
  return (orders, point) => {
    const square = point[0] * point[0] + point[1] * point[1] + point[2] * point[2];
    const r = Math.sqrt(square) || 1e-100;
    const sum = (k: number) => (r < r0 ? inside : outside)[k].reduce((all, c) => all * r + c) / r;
    const a = orders.findIndex(Boolean);
    if (a < 0) return sum(0);
    const b = orders[a] === 2 ? a : orders.indexOf(1, a + 1);
    return b < 0
      ? (sum(1) * point[a]) / square
      : (sum(1) * Number(a === b) + (sum(2) * point[a] * point[b]) / square) / square;
  };
}

/**
 * The exact state's Laplacian does not meet the natural boundary condition of an optimum. So the cost measures the control
 * from a smooth `usual` one that equals it near the boundary, and the Laplacian of that is added to the paper's target.
 */
function radial(boundary: string, { r0, bound, outer }: Radial): Problem {
  const formula = (terms: Radial["bound"]) =>
    Object.entries(terms)
      .map(([n, c]) => `${c}*r^(${n})`)
      .join(" + ");
  return {
    domain,
    data: {
      r: "sqrt(x^2 + y^2 + z^2)",
      outer: formula(outer),
      exact: `r < ${r0} ? ${formula(bound)} : outer`,
      // 1/r, continued inwards from r = 1/2 by its Taylor polynomial in r².
      q: "1 - 4*r^2",
      reciprocal: "q < 0 ? 1/r : 2*(1 + q/2 + 3*q^2/8 + 5*q^3/16 + 35*q^4/128)",
      usual: `-(${20 * outer[4]}*r^2 + ${2 * outer[1]}*reciprocal + ${6 * outer[2]})`,
      target: `exact + ${315 * outer[1]}*max(q, 0)^3`,
    },
    states: { T: { equation: "-laplace(T) = u", boundary, upper: formula(bound) } },
    controls: { u: {} },
    minimize: "integral((T - target)^2 + (u - usual)^2)/2",
  };
}

export const examples: Record<number, Problem> = {
  1: radial("T = outer", RADIAL[1]),
  2: tracking(DIRICHLET, 1e-3, 0.2, WAVE),
  3: tracking(DIRICHLET, 1e-3, 0.15, "x < 0 ? 0 : 1"),
  4: radial("dn(T) = dn(outer)", RADIAL[4]),
  5: tracking(NEUMANN, 1e-3, 0.2, WAVE),
  6: tracking(NEUMANN, 0.1, 0.5, "max(max(abs(x + 0.125), abs(y + 0.125)), abs(z + 0.125)) < 0.25 ? 20 : 0"),
};
