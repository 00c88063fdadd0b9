// Small problems that between them have every method, every kind of saved function and every form of trajectory.

import type { Field, Options, Point, Problem, Solution } from "../../../ts/index.js";
import { cellwise, second } from "../../methods/reconstructed-dg/problems.js";
import { unitBox } from "../../support.js";

interface Case {
  readonly problem: Problem;
  readonly options: Options;
  /** Beyond the objective and the integrals of the fields. */
  readonly functionals?: readonly string[];
}

const tracking = (dimension: number, equation: string, more: object = {}, state: object = {}): Problem => ({
  domain: unitBox(dimension),
  data: { target: "1 + x" },
  states: { w: { equation, boundary: "w = 0", ...state } },
  controls: { u: { lower: -1, upper: 6 } },
  minimize: "integral((w - target)^2 + 0.02*u^2)",
  ...more,
});

const inTime = (equation: string, more: object = {}, state: object = {}) =>
  tracking(1, equation, { time: [0, 1], ...more }, { initial: "x*(1 - x)", ...state });

const simulated = { controls: undefined, minimize: undefined };
const RATE = ["integral(t*dt(w))"];
const small = { cells: 6, steps: 5 };
const utf8 = (text: string) => new TextEncoder().encode(text);

export const cases: Readonly<Record<string, Case>> = {
  triangles: {
    problem: tracking(2, "-div(k*grad(w)) = u", {
      regions: { left: "x < 0.5" },
      data: { k: { byRegion: { left: 2, rest: 1 } }, target: { csv: utf8("x,y,v\n0,0,1\n1,0,2\n0,1,0\n1,1,3\n") } },
      controls: { u: { on: "left", lower: -Infinity, upper: 12 } },
    }),
    options: { cells: 4, degree: 2 },
    functionals: ["integral(flux(w), xmin)", "sum(w*target, target)", "integral(k*u, left)"],
  },
  barrier: {
    problem: tracking(2, "-laplace(w) = u"),
    options: { cells: 4, method: { name: "control-reduced", mu: 1e-4 } },
  },
  corners: {
    problem: tracking(
      2,
      "-laplace(w) = u",
      { regions: { cold: { boundary: "y == 0 && x < 0.5" } } },
      { boundary: { cold: "w = 0", rest: "flux(w) = 0" } },
    ),
    options: { cells: 6, method: { name: "finite-elements", corners: true } },
  },
  tetrahedra: { problem: tracking(3, "-laplace(w) = u"), options: { cells: 2, degree: 2 } },
  hexahedra: { problem: tracking(3, "-laplace(w) = u"), options: { cells: 2, degree: 2, cellShape: "box" } },
  curved: {
    problem: tracking(2, "-laplace(w) = u", { domain: { disc: { center: [0.5, 0.5], radius: 1 } } }),
    options: { cells: 3, degree: 2 },
    functionals: ["integral(1)", "integral(dn(w), boundary)"],
  },
  quadrilaterals: { problem: tracking(2, "-laplace(w) = u"), options: { cells: 3, degree: 2, cellShape: "box" } },
  flow: {
    problem: {
      domain: unitBox(2),
      data: {
        swirl: { mtx: utf8("%%MatrixMarket matrix array real skew-symmetric\n2 2\n1\n") },
        miss: "U - swirl*[x, y]",
      },
      states: {
        U: { components: 2, equation: "-laplace(U) + grad(p) = f", boundary: "U = [0, 0]" },
        p: { equation: "div(U) = 0", mean: 0 },
      },
      controls: { f: { components: 2 } },
      minimize: "integral(dot(miss, miss) + 0.01*dot(f, f))",
    },
    options: { cells: 3 },
  },
  constrained: {
    problem: tracking(
      1,
      "-laplace(w) + w^3 = u + α",
      {
        parameters: { α: { lower: 0, upper: 0.5 } },
        constraints: [
          { name: "budget", holds: "integral(u) <= 2" },
          { name: "$mixed", holds: "u + w <= 2.5" },
        ],
      },
      { upper: 0.3 },
    ),
    options: { cells: 8 },
    functionals: ["α*integral(u)"],
  },
  adapted: { problem: tracking(1, "-laplace(w) = u"), options: { cells: 4, accuracy: 1e-3 } },
  heat: { problem: inTime("dt(w) = laplace(w) + u"), options: small, functionals: RATE },
  "final-state": {
    problem: inTime("dt(w) = laplace(w) + t", simulated),
    options: { ...small, method: { name: "finite-elements", keep: "final" } },
  },
  semilinear: {
    problem: inTime(
      "dt(w) = laplace(w) - w^3 + u + v",
      { controls: { u: { varies: "time", upper: 2 }, v: { varies: "space", upper: 1, lower: 0 } } },
      { upper: 0.3 },
    ),
    options: { ...small, method: { name: "finite-elements", scheme: "damped" } },
    functionals: RATE,
  },
  "boundary-control": {
    problem: inTime(
      "dt(w) = laplace(w) - w^3",
      { controls: { u: { on: "xmax", upper: 2 } }, minimize: "integral((w - target)^2) + 0.1*integral(u^2, xmax)" },
      { boundary: { xmin: "w = 0", xmax: "w = u" } },
    ),
    options: { ...small, method: { name: "finite-elements", scheme: "damped" } },
    functionals: RATE,
  },
  wave: { problem: inTime("dtt(w) = laplace(w) + u", {}, { initialRate: 0 }), options: small, functionals: RATE },
  splitting: {
    problem: inTime("dt(w) = laplace(w) + u"),
    options: { ...small, method: "parallel-splitting" },
    functionals: RATE,
  },
  decomposition: {
    problem: inTime("dt(w) = laplace(w) + u", { controls: { u: {} } }),
    options: { cells: 6, steps: 8, method: "time-decomposition" },
    functionals: RATE,
  },
  regulator: {
    problem: {
      time: [0, 1],
      states: { w: { equation: "dt(w) = u", initial: 1 } },
      controls: { u: {} },
      minimize: "integral(w^2 + u^2)",
    },
    options: { steps: 8, method: "time-decomposition" },
    functionals: RATE,
  },
  "free-end": {
    problem: {
      time: [0, { guess: 3, lower: 0.1 }],
      states: {
        w: { equation: "dt(w) = v", initial: 1, final: 0 },
        v: { equation: "dt(v) = gain*u", initial: 0, final: 0, lower: -0.5 },
      },
      controls: { u: { lower: -1, upper: 1 } },
      parameters: { gain: { guess: 1, lower: 0.5, upper: 1.2 } },
      constraints: [{ name: "fuel", holds: "integral(u^2) <= 0.6" }],
      minimize: "tf + 0.1*gain^2",
    },
    options: { steps: 4, degree: 3, method: "collocation" },
    functionals: RATE,
  },
  phases: {
    problem: {
      time: [0, 1],
      phases: { early: { end: "switch" }, late: { initial: { w: "w - 0.2" } } },
      data: { rate: { byRegion: { early: 1, late: -1 } } },
      states: { w: { equation: "dt(w) = rate*w + u", initial: 1 } },
      controls: { u: {} },
      parameters: { switch: { guess: 0.5, lower: 0.3, upper: 0.7 } },
      minimize: "integral(w^2 + u^2)",
    },
    options: { steps: 4, degree: 3, method: "collocation" },
    functionals: ["integral(rate*w, late)", "final(w, early) - initial(w, late)"],
  },
  successive: {
    problem: {
      time: [0, 1],
      states: { w: { equation: "dt(w) = u - w^3/2", initial: 1, final: 0 } },
      controls: { u: {} },
      minimize: "integral(w^2 + u^2)",
    },
    options: { method: "successive-approximation" },
    functionals: RATE,
  },
  multiresolution: {
    problem: {
      time: [0, { guess: 3, lower: 0.1 }],
      states: {
        w: { equation: "dt(w) = v", initial: 1, final: 0 },
        v: { equation: "dt(v) = u", initial: 0.3, final: 0 },
      },
      controls: { u: { lower: -1, upper: 1 } },
      minimize: "tf + 0.2*integral(u^2)",
    },
    options: { method: { name: "multiresolution", maxLevel: 4 } },
    functionals: RATE,
  },
  sheets: {
    problem: inTime(
      "dt(w) + w*dx(w) = laplace(w) + v",
      {
        regions: { heater: "x < 0.5" },
        controls: { u: { on: "xmax", upper: 1 }, v: { on: "heater", varies: "time" } },
        minimize: "integral((w - target)^2 + 0.1*v^2) + 0.1*integral(u^2, xmax)",
      },
      { boundary: { xmin: "w = 0", xmax: "flux(w) = u" }, upper: 0.8 },
    ),
    options: { cells: 2, steps: 2, degree: 3, method: { name: "adaptive-collocation", points: 3 } },
    functionals: [...RATE, "integral(flux(w), xmin)"],
  },
  riesz: { problem: tracking(1, "-riesz(w, 1.5) = u"), options: { cells: 16 } },
  subdiffusion: {
    problem: inTime("caputo(w, 0.7) = riesz(w, 1.5) + u"),
    options: { cells: 8, steps: 5 },
    functionals: RATE,
  },
  spectral: { problem: tracking(2, "-spectralLaplace(w, 0.6) = u"), options: { cells: 4 } },
  sines: { problem: inTime("dt(w) = spectralLaplace(w, 0.6)", simulated), options: small, functionals: RATE },
  "ritz-modes": {
    problem: inTime("dt(w) = spectralLaplace(w, 0.6)", {
      ...simulated,
      domain: { mesh: { dimension: 1, points: [0, 0.1, 0.3, 0.6, 0.8, 1], cells: [0, 1, 1, 2, 2, 3, 3, 4, 4, 5] } },
    }),
    options: { steps: 4, method: { name: "matrix-transform", scheme: "euler" } },
    functionals: RATE,
  },
  nystrom: {
    problem: tracking(1, "w = nonlocal(exp(-distance), w)/2 + u/9", {}, { boundary: undefined }),
    options: { cells: 8 },
  },
  "compact-differences": {
    problem: inTime("dt(w) - laplace(w) = u"),
    options: { ...small, method: { name: "finite-differences", scheme: "compact" } },
    functionals: ["integral(flux(w), xmin)"],
  },
  "level-set": {
    problem: tracking(2, "-laplace(w) = u", { domain: { ...unitBox(2), levelSet: "x + y^2 - 1.4" } }),
    options: { cells: 4, method: "finite-differences" },
  },
  "interior-penalty": {
    problem: tracking(2, "-laplace(w) = u", { controls: { u: {} } }, { upper: 0.01 }),
    options: { method: "interior-penalty", cells: 4 },
    functionals: ["integral(recovered(uCellwise)^2)", "integral(recovered(uProjection)^2 + recovered(contact))"],
  },
  "mixed-elements": {
    problem: tracking(2, "-div((1 + x)*grad(w)) = u", { controls: { u: {} } }),
    options: { cells: 2, degree: 2, method: "mixed-elements" },
    functionals: ["integral(flux(w), xmin)", "integral(dx(w)*dx(adjoint(w)))", "integral(recovered(u)^2)"],
  },
  "nystrom-plane": {
    problem: tracking(2, "w = nonlocal(exp(-distance^2), w)/2 + u/9", {}, { boundary: undefined }),
    options: { cells: 4 },
  },
  reconstructed: {
    problem: second,
    options: { cells: 4, degree: 3, method: "reconstructed-dg" },
    functionals: ["integral(estimator(state))"],
  },
  "reconstructed-cellwise": {
    problem: second,
    options: { cells: 3, method: cellwise(1) },
    functionals: ["integral(recovered(u)^2 + estimator(control))"],
  },
};

type Member = [path: string, value: number | number[] | Field];

/** Fields and numbers by their paths in a solution. */
export function membersOf({ objective, fields, adjoints, multipliers, parameters }: Solution): Member[] {
  const within = (path: string, value): Member[] =>
    typeof value === "number" || "at" in value
      ? [[path, value]]
      : Object.entries(value).flatMap(([key, part]) => within(`${path}.${key}`, part));
  return Object.entries({ objective, fields, adjoints, multipliers, parameters }).flatMap(([key, value]) =>
    within(key, value),
  );
}

/** A member at a point, or a functional. */
export interface Reading {
  readonly member?: string;
  readonly at?: Point;
  readonly functional?: string;
  readonly value: number[];
}

export function take(solution: Solution, { member, at, functional }: Omit<Reading, "value">): number[] {
  if (functional) return [solution.evaluate(functional)];
  const found = new Map(membersOf(solution)).get(member!)!;
  return [at ? (found as Field).at(at) : (found as number | number[])].flat();
}

/** Values off the nodes and the time points, and integrals. */
export function readingsOf(name: string, solution: Solution): Reading[] {
  const { problem, options, functionals = [] } = cases[name];
  const finalOnly = (options.method as { keep?: string } | undefined)?.keep === "final";
  const points = [
    { x: 0.37, y: 0.41, z: 0.23, t: finalOnly ? 1 : 0.43 * (solution.tf ?? 0) },
    { x: 0.81, y: 0.13, z: 0.67, t: finalOnly ? 1 : 0.97 * (solution.tf ?? 0) },
  ];
  const members = membersOf(solution).flatMap(([member, found]) =>
    typeof found === "number" || Array.isArray(found) ? [{ member }] : points.map((at) => ({ member, at })),
  );
  const squares = Object.entries(problem.states).map(
    ([state, { components }]) =>
      `${finalOnly ? "final" : "integral"}(${components ? `dot(${state}, ${state})` : `${state}^2`})`,
  );
  const texts = [...(problem.minimize ? [problem.minimize] : []), ...squares, ...functionals];
  return [...members, ...texts.map((functional) => ({ functional }))].map((asked) => ({
    ...asked,
    value: take(solution, asked),
  }));
}
