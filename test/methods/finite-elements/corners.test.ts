import { describe, expect, test } from "vitest";
import { type Options, type Problem, reduce, solve } from "../../../ts/index.js";
import { encodeSolution, loadSolution } from "../../../ts/io/index.js";
import {
  backends,
  distance,
  expectClose,
  expectOrders,
  expectProblemError,
  expectRefusal,
  failedSolve,
  square,
  unitBox,
} from "../../support.js";
import { corrected, polar, sector } from "./corner-support.js";

const ell = {
  polygon: [
    [0, 0],
    [1, 0],
    [1, 1],
    [-1, 1],
    [-1, -1],
    [0, -1],
  ],
};
const around = polar(1.5 * Math.PI);

/** The state has the intensity 1 and the adjoint −0.03. Both bounds are active, the lower at the corner. */
const optimum = {
  domain: ell,
  data: { ...around, W: "r^(2/3)*sin(2*theta/3)*(1 - x^2)*(1 - y^2)", P: "-0.03*W", U: "clamp(-P/0.01, 0.2, 1)" },
  states: { w: { equation: "-laplace(w) = u - U - laplace(W)", boundary: "w = 0" } },
  controls: { u: { lower: 0.2, upper: 1 } },
  minimize: "integral((w - W - laplace(P))^2 + 0.01*u^2)/2",
};

const onEll = (data: object, state: object, more: object = {}): Problem => ({
  domain: ell,
  data: { ...around, ...data },
  states: { w: { equation: "-laplace(w) = 1", boundary: "w = 0", ...state } },
  ...more,
});

const twoMeshes = (options: Options = {}, settings: object = {}) =>
  [16, 32].map((cells) => corrected({ ...options, cells }, settings)) as [Options, Options];

describe.each(backends)("%s", (backend) => {
  test("state, adjoint and control of an optimum on an L have full order", async () => {
    const solution = await expectOrders(optimum, ...twoMeshes({ backend }), [
      ["w", "W", 2],
      ["adjoint(w)", "P", 2],
      ["u", "U", 2],
      ["dx(w)", "dx(W)", 1.1],
    ]);
    const [corner] = solution.corners!;
    expect(corner.exponents[0]).toBeCloseTo(2 / 3, 12);
    expectClose(corner.intensities[0], 1, 2e-3);
    expectClose(corner.adjointIntensities![0], -0.03, 1e-2);
    expect(solution.warnings).toEqual([]);

    // Within the cells at the corner, plain elements miss most of this.
    const loaded = await loadSolution(encodeSolution(solution), { backend });
    const [point, exact] = [{ x: -1e-4, y: 1e-4 }, Math.cbrt(2e-8)];
    expect(loaded.corners).toEqual(solution.corners);
    expectClose(loaded.fields.w.at(point), exact, 1e-2);
    expectClose(loaded.adjoints.w.at(point), -0.03 * exact, 2e-2);
    expect(loaded.fields.w.at({ x: 0, y: 0 })).toBe(0);
    expect(distance(loaded, "dx(w)", "dx(W)")).toBe(distance(solution, "dx(w)", "dx(W)"));
  });
});

test("a slit with a Dirichlet and a free face has two terms", async () => {
  const slit = (rings: number) => ({
    domain: { mesh: sector(rings, 2 * Math.PI) },
    regions: { free: { boundary: "y == 0 && normal[1] > 0" }, fixed: { boundary: "y == 0 && normal[1] < 0" } },
    data: { ...polar(2 * Math.PI), W: "2*r^(1/4)*sin(theta/4) - 3*r^(3/4)*sin(3*theta/4)" },
    states: {
      w: {
        equation: "laplace(w) = 0",
        boundary: {
          free: "flux(w) = 0",
          fixed: "w = 0",
          // The rim meets both faces at one place.
          rest: "w = x < 1 - 1e-9 ? W : normal[1] < 0 ? 5 : 0",
        },
      },
    },
  });
  const [coarse, fine] = [await solve(slit(8), corrected()), await solve(slit(16), corrected())];
  expect(fine.corners![0].exponents).toEqual([0.25, 0.75]);
  for (const [k, exact] of [2, -3].entries()) expectClose(fine.corners![0].intensities[k], exact, 5e-3);
  expect(Math.log2(distance(coarse, "w", "W") / distance(fine, "w", "W"))).toBeGreaterThan(1.8);
});

const smooth = "exp(x)*cos(2*y + 1)";

test.each([
  [
    "Dirichlet values with an offset",
    { W: `300 + 2*r^(2/3)*sin(2*theta/3) + ${smooth}` },
    { equation: `-laplace(w) = 3*${smooth}`, boundary: "w = W" },
  ],
  [
    "Robin conditions",
    { W: `2*r^(2/3)*cos(2*theta/3) + ${smooth}` },
    { equation: `-laplace(w) = 3*${smooth}`, boundary: "dn(w) + w = dot(grad(W), normal) + W" },
  ],
  [
    "a mean",
    { W: "2*r^(2/3)*cos(2*theta/3) + x*y" },
    { equation: "laplace(w) = 0", boundary: "dn(w) = dot(grad(W), normal)", mean: "integral(W)/3" },
  ],
  [
    "varying diffusion, advection and mixed conditions",
    { W: `2*r^(1/3)*cos(theta/3) + ${smooth}`, k: "2 + x + y^2" },
    {
      equation: "div(k*grad(w - W)) = dx(w - W) + 3*(w - W)",
      boundary: { floor: "dn(w) = dot(grad(W), normal)", rest: "w = W" },
    },
  ],
  [
    "anisotropy",
    {
      r: "hypot(x/sqrt(2), y*sqrt(2))",
      theta: "atan2(-x/2 - y, y - x/2) + 3*pi/4",
      W: "2*r^(2/3)*sin(2*theta/3) + x*y",
    },
    { equation: "div([[4, 0], [0, 1]]*grad(w)) = 0", boundary: "w = W" },
  ],
])("a simulation with %s", async (_, data, state) => {
  const problem = onEll(data, state, { regions: { floor: { boundary: "y == 0 && x > 0" } } });
  const { corners } = await expectOrders(problem, ...twoMeshes(), [["w", "W", 2]]);
  expectClose(corners![0].intensities[0], 2, 1e-3);
});

test("the energy of the L, whose adjoint is twice the state", async () => {
  const problem = onEll({}, {}, { minimize: "integral(dot(grad(w), grad(w)))" });
  const [coarse, fine] = [await solve(problem, twoMeshes()[0]), await solve(problem, twoMeshes()[1])];
  // Extrapolation presumes the order 2. The limit is the known one.
  expectClose(fine.objective + (fine.objective - coarse.objective) / 3, 0.2140758, 3e-4);
  expectClose(fine.corners![0].adjointIntensities![0], 2 * fine.corners![0].intensities[0], 1e-3);
});

test("a control on a region, coupled to the state, with the equation reversed and scaled", async () => {
  const points = [
    [0, 0],
    [1, 0],
    [1, 1],
    [0, 1],
    [-1, 1],
    [-1, 0],
    [-1, -1],
    [0, -1],
  ].flat();
  const quarters = { dimension: 2, points, cells: [1, 2, 3, 4, 5, 6].flatMap((k) => [0, k, k + 1]) };
  const problem = {
    domain: { mesh: quarters },
    regions: { upper: "y > 0" },
    data: {
      ...around,
      W: "r^(2/3)*sin(2*theta/3)*(1 - x^2)*(1 - y^2)",
      P: "0.006*W",
      U: "y > 0 ? min(5*P/0.01 - W/2, 0.8) : 0",
    },
    states: { w: { equation: "5*(u - U) = -5*laplace(w - W)", boundary: "w = 0" } },
    controls: { u: { on: "upper", upper: 0.8 } },
    minimize: "integral((w - W + 5*laplace(P))^2/2 + 0.01*(u^2 + (u - U)*w)/2)",
  };
  const pairs = ["w W", "adjoint(w) P", "u U"].map((pair) => [...pair.split(" "), 2] as [string, string, number]);
  const { corners } = await expectOrders(problem, corrected({ refine: 4 }), corrected({ refine: 5 }), pairs);
  expectClose(corners![0].adjointIntensities![0], 0.006, 1e-2);
});

test("a crack between free faces opens by its intensity", async () => {
  const problem = {
    domain: { mesh: sector(16, 2 * Math.PI) },
    regions: { faces: { boundary: "y == 0" }, upper: { boundary: "y == 0 && normal[1] < 0" } },
    states: {
      w: {
        equation: "laplace(w) = 0",
        boundary: { faces: "flux(w) = 0", rest: "w = sign(normal[1])*sqrt((1 + x)/2)" },
      },
    },
  };
  // The solution is √r·cos(θ/2).
  const { corners, evaluate } = await solve(problem, corrected());
  expectClose(corners![0].intensities[0], 1, 2e-3);
  expectClose(evaluate("integral(w, upper)"), 2 / 3, 1e-3);
});

test("the corners of holes, some of which share their fields", async () => {
  const hole = (x: number) => [
    [x, 1],
    [x + 1, 1],
    [x + 1, 2],
    [x, 2],
  ];
  const problem = {
    domain: {
      polygon: [
        [0, 0],
        [7, 0],
        [7, 3],
        [0, 3],
      ],
      holes: [hole(1), hole(5)],
    },
    states: onEll({}, {}).states,
  };
  const energies = [];
  for (const cells of [28, 56, 112]) {
    const { corners, evaluate } = await solve(problem, corrected({ cells }, { passes: 2 }));
    const factors = corners!.map(({ intensities }) => intensities[0]);
    expect(corners!.map(({ at }) => at.join())).toEqual([1, 2, 5, 6].flatMap((x) => [`${x},1`, `${x},2`]));
    for (const [k, factor] of factors.entries()) expectClose(factor, factors[7 - k], 0.02);
    energies.push(evaluate("integral(w)"));
  }
  expect(Math.log2((energies[1] - energies[0]) / (energies[2] - energies[1]))).toBeGreaterThan(1.8);
});

test("quadrilaterals, and a change of the condition on a straight side", async () => {
  const problem = {
    domain: {
      box: [
        [-1, 1],
        [0, 1],
      ],
    },
    regions: { free: { boundary: "y == 0 && x < 0" } },
    data: { ...polar(Math.PI), W: "sqrt(r)*sin(theta/2) + x^2 - y^2" },
    states: { w: { equation: "laplace(w) = 0", boundary: { free: "flux(w) = 0", rest: "w = W" } } },
  };
  await expectOrders(problem, ...twoMeshes({ cellShape: "box" }), [["w", "W", 2]]);
});

test("a domain without such corners is solved as usual", async () => {
  const { corners, objective } = await solve(square(), corrected({ cells: 8 }));
  expect([corners, objective]).toEqual([[], (await solve(square(), { cells: 8 })).objective]);
});

test("singularities of other kinds get a warning", async () => {
  const lid = {
    domain: unitBox(2),
    states: { w: { equation: "div((x < 0.5 ? 1 : 9)*grad(w)) = 0", boundary: { ymax: "w = 1", rest: "w = 0" } } },
  };
  expect((await solve(lid, corrected({ cells: 8 }))).warnings.join()).toMatch(/values jump at.*given in pieces/);
});

test("an unfinished solve has its last iterate", async () => {
  const { reason, solution } = await failedSolve(optimum, corrected({ cells: 16, maxIterations: 1 }));
  expect([reason, solution!.corners!.length]).toEqual(["maxIterations", 1]);
});

const floor = { regions: { floor: { boundary: "y == 0 && x > 0" } } };
const CORNERS = "options.method.corners";

test.each([
  [onEll({}, {}), { degree: 2 }, "options.degree", /degree 2/],
  [onEll({}, {}), { accuracy: 1e-3, cells: undefined }, "options.accuracy", /adaptive refinement/],
  [onEll({}, {}), { cells: 3 }, CORNERS, /short sides at x = 0, y = 0/],
  [{ ...square(), domain: unitBox(3) }, {}, CORNERS, /three dimensions/],
  [onEll({}, { equation: "dt(w) = laplace(w)", initial: 1 }, { time: [0, 1] }), {}, "time", /dependence on time/],
  [onEll({}, { equation: "-laplace(w) + w^3 = 1" }), {}, "states.w.equation", /nonlinear/],
  [onEll({}, { equation: "-laplace(w) + 1000*dx(w) = 1" }), {}, CORNERS, /stabilised advection/],
  [onEll({}, { equation: "-div((x < 0 ? 1 : 2)*grad(w)) = 1" }), {}, CORNERS, /jump of the diffusion at x = 0, y = 0/],
  [onEll({}, { equation: "-div([[1, 0.5], [0, 1]]*grad(w)) = 1" }), {}, CORNERS, /not symmetric/],
  [onEll({}, { equation: "-laplace(w) = r^-1.5" }), {}, CORNERS, /more singular/],
  [onEll({}, { boundary: { floor: "w = 1", rest: "w = 0" } }, floor), {}, CORNERS, /jump of the Dirichlet values/],
  [onEll({}, { boundary: { floor: "dn(w) + dx(w) = 0", rest: "w = 0" } }, floor), {}, CORNERS, /oblique/],
  [onEll({}, {}, { minimize: "integral(dx(w)^2)" }), {}, CORNERS, /cost of the state's gradient/],
  [onEll({}, {}, { minimize: "integral(flux(w), boundary)" }), {}, CORNERS, /cost of the state's gradient/],
])("refusal %#", (problem, options, path, message) =>
  expectProblemError(problem, corrected({ cells: 16, ...options }), path, message),
);

test("the option is never ignored", async () => {
  await expectRefusal(reduce(optimum, corrected()), CORNERS, /reduce has no corner correction/);
  await expectProblemError(
    optimum,
    corrected({}, { corners: false, passes: 2 }),
    "options.method.passes",
    /corners: true/,
  );
});
