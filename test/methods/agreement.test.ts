// Changing `method` is the only edit: every method gives the same answer, or says what it cannot treat.
import { describe, expect, test } from "vitest";
import { explain, type Options, type Problem, ProblemError, solve, study } from "../../ts/index.js";
import { METHODS } from "../../ts/methods/choose.js";
import { backends, bump, unitBox } from "../support.js";

const [FE, FD, REDUCED, DG, MIXED, PENALTY] = [
  "finite-elements",
  "finite-differences",
  "control-reduced",
  "reconstructed-dg",
  "mixed-elements",
  "interior-penalty",
];

const unit = { s: bump(2), b: "x*(1 - x)*y*(1 - y)", alpha: 0.01 };

/** Each has data made from its exact solution, and the methods that must accept it. */
const KNOWN: Record<string, { problem: Problem; exact: Record<string, string>; able: string[]; options?: Options }> = {
  "tracking, maximised and with the sides swapped": {
    problem: {
      domain: unitBox(2),
      data: { ...unit, target: "(1 + 4*alpha*pi^4)*s" },
      states: { T: { equation: "3*q = -3*laplace(T)", boundary: "T = 0" } },
      controls: { q: {} },
      maximize: "1 - integral((T - target)^2 + alpha*q^2)/2",
    },
    exact: {
      T: "s",
      q: "2*pi^2*s",
      "adjoint(T)": "2*pi^2*alpha*s/3",
      objective: "1 - (4*alpha^2*pi^8 + alpha*pi^4)/2",
    },
    able: [FE, FD, REDUCED, DG, MIXED, PENALTY],
  },
  "a source and boundary values on a rectangle": {
    problem: {
      domain: {
        box: [
          [1, 3],
          [0, 1],
        ],
      },
      data: { alpha: 0.01, state: "exp(x/2)*cos(y)", p: "(x - 1)*(x - 3)*sin(pi*y)/20" },
      states: { T: { equation: "-laplace(T) = q + p/alpha - laplace(state)", boundary: "T = state" } },
      controls: { q: {} },
      minimize: "integral((T - state - laplace(p))^2 + alpha*q^2)/2",
    },
    exact: { T: "state", q: "-p/alpha", "adjoint(T)": "p" },
    able: [FE, FD, REDUCED, DG, MIXED],
  },
  "bounds and a varying coefficient": {
    problem: {
      domain: unitBox(2),
      data: { ...unit, k: "1 + x*y", best: "clamp(-b/alpha, -4, -1)" },
      states: { T: { equation: "-div(k*grad(T)) = q - best - div(k*grad(s))", boundary: "T = 0" } },
      controls: { q: { lower: -4, upper: -1 } },
      minimize: "integral((T - s - div(k*grad(b)))^2 + alpha*q^2)/2",
    },
    exact: { T: "s", q: "best", "adjoint(T)": "b" },
    able: [FE, REDUCED, DG],
  },
  "a disc": {
    problem: {
      domain: { disc: { center: [0, 0], radius: 1 } },
      data: { alpha: 0.1, r: "1 - x^2 - y^2" },
      states: { T: { equation: "-laplace(T) = q + r/alpha + 4", boundary: "T = 0" } },
      controls: { q: {} },
      minimize: "integral((T - r + 4)^2 + alpha*q^2)/2",
    },
    exact: { T: "r", q: "-r/alpha", "adjoint(T)": "r" },
    able: [FE, FD, REDUCED, DG, MIXED],
  },
  "the heat equation": {
    problem: {
      domain: unitBox(1),
      time: [0, 1],
      data: { alpha: 0.1, state: "exp(t)*sin(pi*x)", p: "(1 - t)*sin(pi*x)" },
      states: {
        T: { equation: "dt(T) - laplace(T) = q + p/alpha + (1 + pi^2)*state", boundary: "T = 0", initial: "sin(pi*x)" },
      },
      controls: { q: {} },
      minimize: "integral((T - state - dt(p) - laplace(p))^2 + alpha*q^2)/2",
    },
    exact: { T: "state", q: "-p/alpha", "adjoint(T)": "p" },
    able: [FE, FD, "parallel-splitting", "time-decomposition"],
    options: { steps: 24 },
  },
};

describe.each(backends)("all methods agree (%s)", (backend) => {
  test.each(Object.entries(KNOWN))("on %s", async (_, { problem, exact, able, options }) => {
    const usual = await solve(problem, { backend, cells: 8, ...options });
    const sizeOf = (name: string): number =>
      name === "objective" ? Math.abs(usual.objective) : usual.evaluate(`sqrt(integral(${name}^2))`);
    const { runs, warnings } = await study(
      problem,
      { methods: "all", cells: 24, steps: options?.steps as number, exact },
      { backend },
    );
    expect(runs.filter(({ status }) => status === "failed")).toEqual([]);
    const solved = runs.filter(({ status }) => status === "solved");
    expect(solved.map(({ label }) => label)).toEqual(expect.arrayContaining(able));
    expect(warnings).toEqual([]);
    for (const { label, errors } of solved) {
      for (const name of Object.keys(exact)) {
        // The piecewise constants of mixed elements are of first order, and their recovery of second.
        const { error } = errors[`recovered(${name})`] ?? errors[name];
        expect(error! / sizeOf(name), `${name} by ${label}`).toBeLessThan(0.02);
      }
    }
  });
});

const COST = "integral((T - sin(3*x)*sin(2*y))^2 + 1e-3*q^2)";

interface Change extends Partial<Problem> {
  readonly equation?: string;
  readonly boundary?: string | Record<string, string>;
  readonly T?: object;
  readonly q?: object;
  /** A further term of the objective. */
  readonly cost?: string;
}

const changed = ({
  equation = "-laplace(T) = q",
  boundary = "T = 0",
  T,
  q = {},
  cost = "0",
  ...keys
}: Change): Problem => ({
  domain: unitBox(2),
  regions: { left: "x < 0.5" },
  states: { T: { equation, boundary, ...T } },
  controls: { q },
  minimize: `${COST} + ${cost}`,
  ...keys,
});

const [EQUATION, BOUNDARY] = [/^states\.T\.equation/, /^states\.T\.boundary/];

/** Each changes the objective by far more than the meshes do. With it goes the path that a refusal must have. */
const FOREIGN: [what: string, Change, path: RegExp][] = [
  ["convection", { equation: "-laplace(T) + 20*dx(T) = q" }, EQUATION],
  ["a reaction", { equation: "-laplace(T) + 30*T = q" }, EQUATION],
  ["a mixed derivative", { equation: "-laplace(T) - 1.5*dx(dy(T)) = q" }, EQUATION],
  ["a factor outside the Laplacian", { equation: "-(1 + 3*x)*laplace(T) = q" }, EQUATION],
  ["data under the divergence", { equation: "-div(grad(T) - [9*x^2, 0]) = q" }, EQUATION],
  ["a nonlinear term", { equation: "-laplace(T) + 90*T^3 = q" }, EQUATION],
  ["an integral of the state", { equation: "-laplace(T) + 50*integral(T) = q" }, EQUATION],
  ["a varying factor of the control", { equation: "-laplace(T) = x^2*q" }, EQUATION],
  ["a product of state and control", { equation: "-laplace(T) + 2*q*T = q" }, EQUATION],
  ["a Robin condition", { boundary: "flux(T) = -3*T" }, BOUNDARY],
  ["a flux on one side", { boundary: { xmin: "flux(T) = -4", rest: "T = 0" } }, BOUNDARY],
  ["a nonlinear condition", { boundary: "flux(T) = -T - 5*T^3" }, BOUNDARY],
  [
    "a periodic box",
    { domain: { ...unitBox(2), periodic: ["x"] }, boundary: { "ymin, ymax": "T = 0" } },
    /^domain\.periodic/,
  ],
  ["a bound on the control", { q: { upper: "8*x" } }, /^controls\.q/],
  ["a control on a region", { q: { on: "left" } }, /^controls\.q\.on/],
  ["a bound on the state", { T: { upper: 0.25 } }, /^states\.T\.upper/],
  ["a bound on an integral", { constraints: ["integral(q) <= 2"] }, /^constraints\[0]/],
  ["a mixed constraint", { constraints: ["q + 10*T <= 6"] }, /^constraints\[0]/],
  ["a parameter", { equation: "-laplace(T) = q + a", parameters: { a: { guess: 1 } } }, /^parameters\.a/],
  [
    "a second control",
    { equation: "-laplace(T) = q + r", controls: { q: {}, r: {} }, cost: "1e-4*integral(r^2)" },
    /^controls/,
  ],
  ["a cost on a region", { cost: "3*integral(T^2, left)" }, /^minimize/],
  ["a cost of one derivative", { cost: "0.2*integral(dx(T)^2)" }, /^minimize/],
  [
    "a cost of the control's gradient",
    { cost: "1e-3*integral(dot(grad(q), grad(q))) + 1e-2*integral(x*q^2)" },
    /^minimize/,
  ],
  ["a cost of state times control", { cost: "0.04*integral(q*T)" }, /^minimize/],
  ["a cost at a point", { cost: "0.2*at(T, 0.5, 0.5)" }, /^minimize/],
  ["an L¹ cost", { cost: "0.02*integral(abs(q))" }, /^minimize/],
  ["a quartic cost of the state", { cost: "4*integral(T^4)" }, /^minimize/],
  ["a quartic cost of the control", { cost: "1e-4*integral(q^4)" }, /^minimize/],
  ["the square of an integral", { cost: "3*integral(T)^2" }, /^minimize/],
];

const SPECIAL = [...METHODS.keys()].filter((name) => name !== FE);

async function attempt(problem: Problem, options: Options): Promise<number | ProblemError> {
  try {
    return (await solve(problem, { cells: 12, ...options })).objective;
  } catch (error) {
    if (error instanceof ProblemError) return error;
    throw error;
  }
}

describe("no method drops a part of the problem", async () => {
  const plain = new Map<string, number>();
  for (const method of SPECIAL) {
    const outcome = await attempt(changed({}), { method });
    if (typeof outcome === "number") plain.set(method, outcome);
  }
  const quadratic = async (change: Change) => (await solve(changed(change), { cells: 8, degree: 2 })).objective;
  const before = await quadratic({});

  test("the methods for elliptic control all take the plain problem", () =>
    expect([...plain.keys()].sort()).toEqual([FD, REDUCED, DG, MIXED, PENALTY].sort()));

  test.each(FOREIGN)("%s has its effect, or is refused by name", async (_, change, path) => {
    const effect = (await quadratic(change)) - before;
    const { methods } = await explain(changed(change));
    for (const [method, objective] of plain) {
      const outcome = await attempt(changed(change), { method });
      const { applies } = methods.find(({ name }) => name === method)!;
      if (typeof outcome === "number") {
        expect(Math.abs((outcome - objective) / effect - 1), method).toBeLessThan(0.25);
        expect(applies, method).toBe(true);
      } else {
        expect([outcome.path, outcome.message], method).toEqual([
          expect.stringMatching(path),
          expect.stringContaining(`"${method}"`),
        ]);
      }
    }
  });

  test.each<[string, Problem, Options, RegExp]>([
    ["random data", changed({ random: { w: { uniform: [0, 1] } }, minimize: `mean(w*${COST})` }), {}, /^random/],
    ["a fractional term", changed({ equation: "-laplace(T) - spectralLaplace(T, 0.5) = q" }), {}, EQUATION],
    ["an integral operator", changed({ equation: "-laplace(T) + nonlocal(exp(-distance), T) = q" }), {}, EQUATION],
    [
      "a wave equation",
      changed({ equation: "dtt(T) - laplace(T) = q", time: [0, 1], T: { initial: 0, initialRate: 0 } }),
      {},
      /^(time|states\.T)/,
    ],
    ["an accuracy", changed({}), { accuracy: 1e-3 }, /^options\.accuracy/],
    ["steps without time", changed({}), { steps: 4 }, /^options\.steps/],
    ["an executor", changed({}), { executor: {} }, /^options\.executor/],
    ["a high degree", changed({}), { degree: 9 }, /^options\.degree/],
  ])("%s is refused", async (_, problem, options, path) => {
    for (const method of plain.keys())
      expect(await attempt(problem, { method, ...options }), method).toMatchObject({
        path: expect.stringMatching(path),
      });
  });

  test("an option that a method does not know is refused", async () => {
    for (const name of plain.keys())
      expect(await attempt(changed({}), { method: { name, nonsense: 1 } }), name).toMatchObject({
        path: "options.method.nonsense",
      });
  });
});
