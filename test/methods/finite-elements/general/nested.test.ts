// A large nonlinear problem starts from coarser meshes. That must change nothing but the work.
import { describe, expect, test } from "vitest";
import { type Problem, solve } from "../../../../ts/index.js";
import { backends, bump, distance, expectClose, unitBox } from "../../../support.js";

/** The optimum has the state S and the adjoint −S. */
const semilinear = {
  domain: unitBox(2),
  data: { S: bump(2), U: "clamp(10*S, 2, 7)", f: "2*pi^2*S + 20*S^3 - U", target: "S + 2*pi^2*S + 60*S^3" },
  states: { w: { equation: "-laplace(w) + 20*w^3 = u + f", boundary: "w = 0" } },
  controls: { u: { lower: 2, upper: 7 } },
  minimize: "integral((w - target)^2 + 0.1*u^2)/2",
};
const withEquation = (equation: string, boundary: unknown = "w = 0") => ({
  ...semilinear,
  states: { w: { equation, boundary } },
});

const finestOf = ({ history }) => history.filter(({ level, levels }) => levels > 1 && level === levels);

describe.each(backends)("%s", (backend) => {
  test("the finest mesh takes few steps to the manufactured optimum", async () => {
    const solution = await solve(semilinear as Problem, { cells: 128, backend });
    expect(distance(solution, "w", "S")).toBeLessThan(1e-4);
    expect(distance(solution, "u", "U")).toBeLessThan(1e-3);
    const finest = finestOf(solution);
    expect(finest.length).toBeGreaterThan(0);
    expect(finest.length).toBeLessThanOrEqual(4);
    expect(finest.reduce((sum, step) => sum + step.linearIterations, 0)).toBeLessThanOrEqual(14);
  });
});

test.each([
  ["a scaled equation with its sides swapped", withEquation("3*(u + f) = 60*w^3 - 3*laplace(w)")],
  ["a control that multiplies the state", withEquation("-laplace(w) + u*w + w^3 = 5*f")],
  ["nonlinear diffusion", withEquation("-div((1 + w^2)*grad(w)) = u + f")],
  ["radiation", withEquation("-laplace(w) = u", "flux(w) = 1 - w^4")],
  [
    "a sparse control",
    {
      ...semilinear,
      controls: { u: { lower: -7, upper: 7 } },
      minimize: `${semilinear.minimize} + integral(abs(u))/2`,
    },
  ],
  [
    "a first guess on a saddle",
    {
      ...withEquation("-laplace(w) + w^3 = u"),
      controls: { u: {} },
      minimize: "integral((w^2 - 1)^2 + 1e-3*u^2)",
    },
  ],
  ["a simulation", { ...withEquation("-laplace(w) = 5*exp(w)"), controls: undefined, minimize: "integral(w^2)" }],
])("%s has the answer of one mesh alone", async (_, problem) => {
  const [nested, alone] = await Promise.all(
    [true, false].map((nested) =>
      solve(problem as Problem, { cells: 100, method: { name: "finite-elements", nested } }),
    ),
  );
  expect(finestOf(nested!).length).toBeGreaterThan(0);
  expect(finestOf(alone!)).toEqual([]);
  expectClose(nested!.objective, alone!.objective, 1e-8);
  expectClose(nested!.evaluate("integral(w^2)"), alone!.evaluate("integral(w^2)"), 1e-7);
});
