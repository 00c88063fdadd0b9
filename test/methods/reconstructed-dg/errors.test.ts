import { expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import { expectProblemError, failedSolve, square } from "../../support.js";
import { cellwise, method, second } from "./problems.js";

const options = { cells: 6, method: method() };
const withState = (equation: string, boundary: unknown = "w = 0") => ({ states: { w: { equation, boundary } } });
const quadrilateral = { dimension: 2, points: [0, 0, 1, 0, 1, 1, 0, 1], cells: [0, 1, 2, 3], nodesPerCell: 4 };

test.each([
  [withState("-laplace(w) + dx(w) = u"), "states.w.equation", /advection.*finite-elements/],
  [withState("-laplace(w) + w^3 = u"), "states.w.equation", /nonlinear equation/],
  [withState("-div([[1, 0.5], [0, 1]]*grad(w)) = u"), "states.w.equation", /not symmetric/],
  [withState("-laplace(w) - 40*w = u"), "states.w.equation", /positive definite/],
  [withState("-laplace(w) = u", "flux(w) = 0"), "states.w.boundary", /up to a constant/],
  [withState("-div([[2, 1], [1, 2]]*grad(w)) + w = u", "dn(w) = 0"), "states.w.boundary", /oblique/],
  [{ controls: { u: { on: "xmin" } }, minimize: "integral(w^2) + integral(u^2, xmin)" }, "minimize", /boundary/],
  [{ minimize: "integral(dx(w)^2 + u^2)" }, "minimize", /derivative of the state/],
  [{ minimize: "integral((w - u)^2 + u^2)" }, "minimize", /couples/],
  [{ minimize: "integral(w^2 + u^2 + abs(u))" }, "minimize", /not differentiable, at abs\(u\)/],
  [{ minimize: "integral(w^2)*integral(u^2)" }, "minimize", /weighted sum/],
  [{ minimize: "integral((w - 1)^2)" }, "minimize", /no curvature in u/],
  [{ minimize: "integral((w - 1)^2 - u^2)" }, "minimize", /not convex in u/],
  [{ minimize: "integral(u^2 - (w - 1)^2)" }, "minimize", /not convex in w/],
  [{ constraints: ["u + x >= 0"] }, "constraints[0]", /no bound on an integral/],
  [{ constraints: ["integral(w) <= 1"] }, "constraints[0]", /no bound on an integral/],
  [{ constraints: ["integral(u) <= 1", "integral(x*u) <= 1"] }, "constraints[1]", /more than one integral/],
  [{ constraints: ["integral(u) <= 1", "integral(-2*u) <= -3"] }, "constraints[1]", /infeasible.* by 1\./],
  [{ constraints: ["integral(u) >= 21"] }, "constraints[0]", /infeasible/],
])("%j is refused", (change, path, message) => expectProblemError({ ...square(), ...change }, options, path, message));

test.each([
  [{ degree: 4 }, "options.degree", /degrees 1, 2 and 3/],
  [{ cellShape: "box" }, "options.cellShape", /simplices/],
  [{ accuracy: 1e-3 }, "options.accuracy", /adaptive/],
  [{ cells: 1 }, "options.cells", /too few cells thick/],
  [{ method: method({ penalty: 0.05 }) }, "options.method.penalty", /not positive definite/],
  [{ cells: 40, method: method({ penalty: 0.05 }) }, "options.method.penalty", /not positive definite/],
  [{ method: method({ patch: 2 }) }, "options.method.patch", /from 3 to 30/],
  [{ method: method({ step: 1 }) }, "options.method.step", /projected-gradient/],
  [{ method: method({ controlRefine: 1 }) }, "options.method.controlRefine", /piecewise-constant/],
  [{ method: cellwise(20) }, "options.method.controlRefine", /memory/],
])("the options %j are refused", (change, path, message) =>
  expectProblemError(square(), { ...options, ...change }, path, message),
);

test("a mesh of other cells is refused", () =>
  expectProblemError(
    { ...square(), domain: { mesh: quadrilateral } },
    { method: method() },
    "domain.mesh",
    /quadrilateral/,
  ));

test("a mesh that is too thin for the degree gives a warning", async () => {
  const { warnings } = await solve(square(), { ...options, cells: [12, 1], degree: 2 });
  expect(warnings.join()).toMatch(/too few cells thick for patches of degree 2/);
});

test.each(["newton", "projected-gradient"])("%s stops when it is told to, within the bounds", async (optimizer) => {
  const given = { ...options, method: method({ optimizer }) };
  const { reason, solution } = await failedSolve(second, { ...given, maxIterations: 2 });
  expect([reason, solution.iterations, Math.min(...solution.fields.u.values)]).toEqual(["maxIterations", 2, 0]);
  const controller = new AbortController();
  expect(
    (await failedSolve(second, { ...given, signal: controller.signal, onProgress: () => controller.abort() })).reason,
  ).toBe("aborted");
});

test("a step that is too long is no success", async () => {
  const given = { ...options, method: method({ optimizer: "projected-gradient", step: 50 }) };
  expect((await failedSolve(square(1, {}), given)).message).toMatch(/diverges with the step 50/);
});

test("a boundary layer that is thinner than the cells gives a warning", async () => {
  const { warnings } = await solve({ ...square(1e-10, {}), data: { target: 1, cost: 1e-10 } }, options);
  expect(warnings.join()).toMatch(/w misses its value at states.w.boundary/);
});
