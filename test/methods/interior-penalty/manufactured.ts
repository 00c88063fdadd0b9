import type { Problem } from "../../../ts/index.js";

const [AXES, RATES] = [
  ["x", "y", "z"],
  [0.7, -0.5, 0.9],
];

export interface Design {
  /** For each axis, its length and the kinds of its two faces, as in "DN". */
  readonly axes: readonly (readonly [number, string])[];
  readonly diffusion?: readonly number[];
  readonly reaction?: number;
  readonly gamma?: number;
}

/**
 * The optimum is T = `exact`, u = `best`, with the adjoint `p`. It meets a curved upper bound on a ball, where the
 * multiplier has the density `density`. All boundary data and the source differ from zero.
 */
export function manufactured({ axes, diffusion = [1, 1, 1], reaction = 0, gamma = 0.01 }: Design): Problem {
  const names = AXES.slice(0, axes.length);
  const angles = axes.map(([length, kinds]) => ((kinds[0] === kinds[1] ? 1 : 1.5) * Math.PI) / length);
  const symbol = (squares: number[]) => names.reduce((sum, _, a) => sum + diffusion[a] * squares[a], reaction);
  const condition = (a: number, end: number) =>
    axes[a][1][end] === "D" ? "T = exact" : `dn(T) = ${(2 * end - 1) * RATES[a]}*exact`;
  return {
    domain: { box: axes.map(([length]) => [0, length]) },
    data: {
      exact: `exp(${names.map((x, a) => `${RATES[a]}*${x}`).join(" + ")})`,
      p: `${-3 * gamma}*${names.map((x, a) => `${axes[a][1][0] === "D" ? "sin" : "cos"}(${angles[a]}*${x})`).join("*")}`,
      best: `x - p/${gamma}`,
      inside: `0.12 - (${names.map((x, a) => `(${x}/${axes[a][0]} - 0.45)^2`).join(" + ")})`,
      density: `${-2000 * gamma}*max(inside, 0)`,
      target: `exact - ${symbol(angles.map((angle) => angle ** 2))}*p - density`,
      f: `${symbol(RATES.map((rate) => -(rate ** 2)))}*exact - best`,
    },
    states: {
      T: {
        equation: `${reaction}*T = ${names.map((x, a) => `d${x}(${diffusion[a]}*d${x}(T))`).join(" + ")} + u + f`,
        boundary: Object.fromEntries(
          names.flatMap((x, a) => ["min", "max"].map((side, end) => [x + side, condition(a, end)])),
        ),
        upper: "exact + 20*max(-inside, 0)^3",
      },
    },
    controls: { u: {} },
    minimize: `integral((T - target)^2 + ${gamma}*(u - x)^2)/2`,
  };
}
