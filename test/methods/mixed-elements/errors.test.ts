import { describe, expect, test } from "vitest";
import { type Options, type Problem, solve } from "../../../ts/index.js";
import { backends, expectProblemError, failedSolve, gridMesh, square, ticks, unitBox } from "../../support.js";

const base = square(1e-3, {});
const named = (settings = {}) => ({ name: "mixed-elements", ...settings }) as Options["method"];
const withState = (equation: string, boundary: unknown = "w = 0") => ({ states: { w: { equation, boundary } } });
const withCost = (term: string) => ({ minimize: `${base.minimize} + ${term}` });
const points = [0, 0, 1, 0, 1, 1, 0, 1];

describe.each(backends)("%s", (backend) => {
  const options = { backend, cells: 4, method: named() };

  test.each([
    [{ controls: { u: { upper: 1 } } }, "controls.u.upper", /bounds on a control.*finite-elements/],
    [{ domain: unitBox(3) }, "domain", /3 dimensions/],
    [withState("-laplace(w) + dx(w) = u"), "states.w.equation", /first derivatives of w/],
    [withState("-laplace(w) + div([w, 0]) = u"), "states.w.equation", /first derivatives of w/],
    [withState("-div([[1, x], [0, 1]]*grad(w)) = u"), "states.w.equation", /not symmetric/],
    [withState("-laplace(w) - dx(dy(w)) = u", "flux(w) = -w"), "states.w.boundary", /not symmetric/],
    [withState("-laplace(w) + w^3 = u"), "states.w.equation", /nonlinear/],
    [withState("-laplace(w) - x*w = u"), "states.w.equation", /a reaction that feeds the state/],
    [withState("-riesz(w, 1.5) = u"), "states.w.equation", /riesz/],
    [withState("-laplace(w) = u", "dn(w) = 0"), "states.w.boundary", /free constant/],
    [withState("-laplace(w) = u", "dn(w) = w"), "states.w.boundary", /a condition that feeds the state/],
    [withState("-laplace(w) = u", "dn(w) + dx(w)/2 + w = 0"), "states.w.boundary", /not along the flux/],
    [withCost("integral(w^2, boundary)"), "minimize", /cost on the boundary/],
    [withCost("integral(w, xmax)"), "minimize", /cost on the boundary/],
    [withCost("integral((w - u)^2)"), "minimize", /product of w with a control/],
    [withCost("integral((w - dx(w))^2)"), "minimize", /product of w with its gradient/],
    [withCost("at(w, 0.5, 0.5)"), "minimize", /no weighted sum of integrals/],
    [withCost("integral(-dx(w)^2)"), "minimize", /not convex/],
    [{ ...withState("-laplace(w) = 1"), controls: {}, minimize: "integral(w^4)" }, "minimize", /not quadratic/],
  ])("refuses %j", (change, path, message) => expectProblemError({ ...base, ...change }, options, path, message));

  test.each([
    [{ degree: 3 }, "degree", /Use 0, 1 or 2/],
    [{ degree: 0, method: "finite-elements" }, "degree", /degree 0.*mixed-elements/],
    [{ cellShape: "box" }, "cellShape", /quadrilaterals/],
    [{ accuracy: 1e-3 }, "accuracy", /adaptive/],
    [{ degree: 1, method: named({ modified: "once" }) }, "method.modified", /odd degree/],
    [{ method: named({ form: "mixed", modified: "once" }) }, "method.modified", /multipliers/],
    [{ method: named({ penalty: -1 }) }, "method.penalty", /0 or more/],
    [{ method: named({ solver: "flux" }) }, "method.solver", /penalty/],
    [{ method: named({ solver: "flux", penalty: 1e-30 }) }, "method.penalty", /Raise the penalty/],
    [{ method: named({ solver: "saddle", optimizer: "all-at-once" }) }, "method.solver", /one equation at a time/],
    [{ method: named({ stop: "cost" }) }, "method.stop", /barzilai-borwein/],
  ])("refuses the options %j", (change, path, message) =>
    expectProblemError(base, { ...options, ...change }, `options.${path}`, message),
  );

  test.each([
    [{ points, cells: [0, 1, 2, 3], nodesPerCell: 4 }, /quadrilaterals/],
    [{ points: points.slice(0, 6), cells: [0, 1, 2] }, /Every edge/],
  ])("refuses the mesh %j", (mesh, message) => {
    const problem = { ...base, domain: { mesh: { dimension: 2, ...mesh } } };
    return expectProblemError(problem, { backend, method: named() }, "domain.mesh", message);
  });

  test("the system in the flux refuses a Neumann condition", () => {
    const problem = { ...base, ...withState("-laplace(w) = u", { xmin: "w = 0", rest: "dn(w) = 0" }) };
    const method = named({ solver: "flux", penalty: 1e-8 });
    return expectProblemError(problem, { ...options, method }, "options.method.solver", /Neumann/);
  });

  test("a value inside the domain is imposed, but not on a continuous flux", async () => {
    const mesh = { ...gridMesh(ticks(2), ticks(1)), facets: { wall: [1, 4] } };
    const boundary = { wall: "w = 1", rest: "w = 1 - abs(2*x - 1)" };
    const problem = { domain: { mesh }, ...withState("laplace(w) = 0", boundary) } as Problem;
    expect((await solve(problem, { backend, method: named() })).evaluate("integral(dx(w)^2)")).toBeCloseTo(4, 9);
    const method = named({ form: "mixed", solver: "saddle" });
    await expectProblemError(problem, { backend, method }, "options.method.solver", /flux jump/);
  });

  test.each([{}, { optimizer: "barzilai-borwein" }])("an unfinished solve is an error, with %o", async (settings) => {
    const given = { ...options, method: named(settings) };
    expect((await failedSolve(base, { ...given, maxIterations: 1 })).reason).toBe("maxIterations");
    const abort = new AbortController();
    const error = await failedSolve(base, { ...given, signal: abort.signal, onProgress: () => abort.abort() });
    expect([error.reason, error.solution?.iterations]).toEqual(["aborted", 1]);
  });

  test("stopping by the cost ends sooner, and says so if that is too soon", async () => {
    const run = (stop: string, problem: Problem = base) =>
      solve(problem, { ...options, tolerance: 1e-6, method: named({ optimizer: "barzilai-borwein", stop }) });
    expect((await run("cost")).iterations).toBeLessThan((await run("gradient")).iterations);
    expect((await run("cost", { ...base, ...withCost("1e6") })).warnings).toEqual([expect.stringMatching(/settled/)]);
  });

  test("the modified system warns of a mesh that is too coarse for its control cost", async () => {
    const run = (cost: number) =>
      solve(square(cost, {}), { ...options, cells: 16, method: named({ modified: "iterated" }) });
    expect((await run(1e-3)).warnings).toEqual([]);
    expect((await run(1e-11)).warnings).toEqual([expect.stringMatching(/too coarse for post-processing/)]);
  });
});
