import { expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import { expectProblemError, failedSolve, gridMesh, square, ticks, unitBox } from "../../support.js";
import { differences } from "./support.js";

const base = square();
const withState = (state: object) => ({ ...base, states: { w: { ...base.states.w, ...state } } });
const inTime = (equation: string) => ({ ...withState({ equation, initial: 0 }), time: [0, 1] });
const on = (domain: object) => ({ ...base, domain });
const [EQUATION, disc] = ["states.w.equation", { disc: { center: [0, 0], radius: 1 } }];

test.each<[string, object, string, RegExp]>([
  [
    "varying diffusion",
    withState({ equation: "-div((1 + x)*grad(w)) = u" }),
    EQUATION,
    /diffusion that varies.*"finite-elements"/,
  ],
  ["advection", withState({ equation: "-laplace(w) + dx(w) = u" }), EQUATION, /advection/],
  ["advection under div", withState({ equation: "-div(grad(w) - [w, 0]) = u" }), EQUATION, /advection/],
  ["mixed derivatives", withState({ equation: "-laplace(w) - dx(dy(w)) = u" }), EQUATION, /mixed second/],
  ["a jump under div", withState({ equation: "-div(grad(w) + [x < 0.5, 0]) = u" }), EQUATION, /may jump/],
  ["no diffusion", withState({ equation: "w = u", boundary: undefined }), EQUATION, /without diffusion/],
  ["a nonlinear equation", withState({ equation: "-laplace(w) + w^3 = u" }), EQUATION, /nonlinear/],
  ["a fractional term", withState({ equation: "-laplace(w) - riesz(w, 1.5) = u" }), EQUATION, /riesz/],
  ["a flux", withState({ boundary: { xmin: "flux(w) = 0", rest: "w = 0" } }), "states.w.boundary.xmin", /flux/],
  ["Robin's condition", withState({ boundary: "dn(w) + w = 0" }), "states.w.boundary", /derivative/],
  ["a mean", withState({ mean: 1 }), "states.w.mean", /required mean/],
  ["bounds on the state", withState({ upper: 1 }), "states.w.upper", /bounds on a state/],
  ["caputo", inTime("caputo(w, 0.5) - laplace(w) = u"), EQUATION, /caputo/],
  ["dtt", inTime("dtt(w) - laplace(w) = u"), EQUATION, /dt/],
  ["a varying capacity", inTime("(1 + x)*dt(w) - laplace(w) = u"), EQUATION, /factor of dt\(w\) that varies/],
  ["heat that runs backward", inTime("dt(w) + laplace(w) = u"), EQUATION, /wrong sign/],
  ["a gradient in the cost", { ...base, minimize: "integral(dx(w)^2 + u^2)" }, "minimize", /derivative of the state/],
  ["a flux in the cost", { ...base, minimize: "integral(flux(w), xmin) + integral(u^2)" }, "minimize", /flux/],
  ["a coupled cost", { ...base, minimize: "integral((w - u)^2 + u^2)" }, "minimize", /product of w and u/],
  ["a concave cost", { ...base, minimize: "integral(u^2 - w^2)" }, "minimize", /not convex/],
  ["a mesh", on({ mesh: gridMesh(ticks(2), ticks(2)) }), "domain.mesh", /given mesh/],
  ["an empty level set", on({ ...unitBox(2), levelSet: "x + 1" }), "domain.levelSet", /No node/],
  ["a level set with gaps", on({ ...unitBox(2), levelSet: "sqrt(x - 0.5) - 1" }), "domain.levelSet", /NaN at/],
  ["a level set of the state", on({ ...unitBox(2), levelSet: "w - x" }), "domain.levelSet", /formula in the coord/],
])("refuses %s", (_, problem, path, message) =>
  expectProblemError(problem, { cells: 4, method: differences() }, path, message),
);

test.each<[object, object, object, string, RegExp]>([
  [base, { scheme: "nine" }, {}, "options.method.scheme", /five-point/],
  [base, { closure: "three-point" }, {}, "options.method.closure", /"extended"/],
  [base, { stepping: "euler" }, {}, "options.method.stepping", /in time/],
  [base, { solver: "sine" }, {}, "options.method.solver", /no bounds/],
  [on(disc), { adjointScheme: "compact" }, {}, "options.method.adjointScheme", /needs a box/],
  [base, { scheme: "extended" }, { cells: 4 }, "options.cells", /5 cells/],
  [base, {}, { cells: 1e6 }, "options.cells", /nodes fit/],
  [base, {}, { degree: 2 }, "options.degree", /"scheme"/],
  [base, {}, { cellShape: "crossed" }, "options.cellShape", /crossed/],
  [base, {}, { accuracy: 1e-3 }, "options.accuracy", /adaptive/],
])("refuses the options %#", (problem, settings, options, path, message) =>
  expectProblemError(problem, { ...options, method: differences(settings) }, path, message),
);

test("it is chosen by name alone", async () => {
  expect((await solve(base, { cells: 4 })).method).toBe("finite-elements");
  const problem = on({ ...unitBox(2), levelSet: "x - y" });
  await expectProblemError(problem, {}, "domain.levelSet", /These methods can: "finite-differences"/);
});

test("an unfinished or aborted solve is no solution", async () => {
  const options = { cells: 16, method: differences() };
  expect((await failedSolve(square(1e-8), { ...options, maxIterations: 1 })).reason).toBe("maxIterations");
  const controller = new AbortController();
  const aborted = await failedSolve(base, {
    ...options,
    signal: controller.signal,
    onProgress: () => controller.abort(),
  });
  expect(aborted.reason).toBe("aborted");
});

test("an equation that is singular on the grid is no solution", async () => {
  // The first eigenvalue of the three-point scheme on four cells is 64·sin²(π/8).
  const equation = "-laplace(w) - 64*sin(pi/8)^2*w = 1";
  const problem = { domain: unitBox(1), states: { w: { equation, boundary: "w = 0" } } };
  expect((await failedSolve(problem, { cells: 4, method: differences() })).reason).toBe("stalled");
});
