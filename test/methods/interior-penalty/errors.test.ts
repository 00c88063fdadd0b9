import { describe, expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import { backends, expectProblemError, failedSolve, unitBox } from "../../support.js";

const problem = (state = {}, more = {}) => ({
  domain: unitBox(2),
  states: { T: { equation: "-laplace(T) = u", boundary: "T = 0", upper: 0.1, ...state } },
  controls: { u: {} },
  minimize: "integral((T - 1)^2 + 1e-4*u^2)",
  ...more,
});
const equation = (equation: string) => problem({ equation });
const cost = (minimize: string, state = {}) => problem(state, { minimize, regions: { left: "x < 0.5" } });
const [EQUATION, BOUNDARY] = ["states.T.equation", "states.T.boundary"];
const method = (settings = {}) => ({ method: { name: "interior-penalty", ...settings } as const });
const [alone, inlet] = [
  { controls: undefined, minimize: undefined },
  { regions: { inlet: { boundary: "x == 0 && y < 0.5" } } },
];

describe.each(backends)("%s", (backend) => {
  test.each([
    [problem({}, { domain: { disc: { center: [0, 0], radius: 1 } } }), "domain", /not a box.*finite-elements/],
    [problem({}, { domain: unitBox(1) }), "domain", /an interval/],
    [problem({ equation: "dt(T) - laplace(T) = u", initial: 0 }, { time: [0, 1] }), "time", /time/],
    [equation("-laplace(T) + T^3 = u"), EQUATION, /nonlinear/],
    [equation("-div((1 + x)*grad(T)) = u"), EQUATION, /diffusion that varies/],
    [equation("-laplace(T) + dx(dy(T)) = u"), EQUATION, /mixed second/],
    [equation("-laplace(T) + dx(T) = u"), EQUATION, /advection/],
    [equation("-laplace(T) + div([T, 0]) = u"), EQUATION, /advection/],
    [equation("-laplace(T) + x*T = u"), EQUATION, /factor of T that varies/],
    [equation("-laplace(T) = x*u"), EQUATION, /factor of u that varies/],
    [equation("-laplace(T) - 3*T = u"), EQUATION, /Helmholtz/],
    [equation("-laplace(T) = u + dx(x < 0.5)"), EQUATION, /data that may jump/],
    [equation("-laplace(T) = u + nonlocal(1, T)"), EQUATION, /nonlocal/],
    [problem({ boundary: "dn(T) + T = 0" }), BOUNDARY, /Robin/],
    [problem({ boundary: "flux(T) = -T" }), BOUNDARY, /Robin/],
    [problem({ boundary: { xmin: "dn(T) + dy(T) = 0", rest: "T = 0" } }), `${BOUNDARY}.xmin`, /along the boundary/],
    [problem({ boundary: { inlet: "T = 0", rest: "dn(T) = 0" } }, inlet), BOUNDARY, /on one face, xmin/],
    [problem({ boundary: "dn(T) = 0", mean: 0 }), "states.T.mean", /mean/],
    [problem({ boundary: "dn(T) = 0", upper: undefined, equation: "laplace(T) = 0" }, alone), BOUNDARY, /level of T/],
    [problem({ equation: "laplace(T) = 1" }, alone), "states.T.upper", /bounds on a state/],
    [problem({ upper: "u" }), "states.T.upper", /depends on an unknown/],
    [problem({}, { controls: { u: { lower: 0 } } }), "controls.u.lower", /bounds on a control/],
    [problem({}, { controls: { u: { on: "left" } }, regions: { left: "x < 0.5" } }), "controls.u.on", /on a part/],
    [problem({}, { constraints: ["T + u <= 1"] }), "constraints[0]", /other than a bound/],
    [problem({}, { constraints: ["integral(T) <= 1"] }), "constraints[0]", /other than a bound/],
    [problem({}, { constraints: ["T = 0"] }), "constraints[0]", /other than a bound/],
    [problem({}, { constraints: [{ holds: "T <= 1", name: "u" }] }), "constraints[0].name", /in use/],
    [cost("integral((T - 1)^2, left) + integral(u^2)"), "minimize", /weight of T\^2/],
    [cost("integral((T - 1)^2 + (1 + x)*u^2)"), "minimize", /weight of u\^2/],
    [cost("integral(T^2, xmin) + integral(u^2)"), "minimize", /weight of T\^2/],
    [cost("integral(dx(T) + u^2)"), "minimize", /derivative in the cost/],
    [cost("integral(T^2 + T*u + u^2)"), "minimize", /product of u and T/],
    [cost("integral(T^2)"), "minimize", /no term in u\^2/],
    [cost("integral(u^2 - T^2)"), "minimize", /not convex/],
    [cost("integral(u^2 - T)", { boundary: "dn(T) = 0" }), "minimize", /no term in T\^2/],
    [problem({ boundary: "T = x*y" }), "states.T.upper", /infeasible.*by 0.9 at .*1.*1/],
    [problem({ lower: "4*x*(1 - x)*y*(1 - y)" }), "states.T.upper", /cross by 0.15 at .*0.5.*0.5/],
    [problem(), "options.degree", /degree 1/, { degree: 1 }],
    [problem(), "options.cellShape", /boxes/, { cellShape: "simplex" }],
    [problem(), "options.accuracy", /adaptive/, { accuracy: 1e-3, cells: undefined }],
    [problem(), "options.cells", /GB/, { cells: 100_000 }],
    [problem(), "options.method.penalty", /above 1/, method({ penalty: 1 })],
  ])("refusal %#", (given, path, message, options = {}) =>
    expectProblemError(given, { backend, cells: 4, ...method(), ...options }, path, message),
  );

  describe.each(["dual", "primal"])("the %s iteration", (iteration) => {
    const options = { backend, cells: 16, ...method({ iteration }) };

    test("returns no iterate that has not converged", async () => {
      const short = await failedSolve(problem(), {
        ...options,
        ...method({ iteration, nested: false }),
        maxIterations: 2,
      });
      expect([short.reason, short.solution!.iterations]).toEqual(["maxIterations", 2]);
      expect(short.solution!.residual).toBeGreaterThan(1e-6);
    });

    test("stops on a coarse level, with an iterate on the mesh that was asked for", async () => {
      const controller = new AbortController();
      const onProgress = ({ level }) => level === 2 && controller.abort();
      const { reason, solution } = await failedSolve(problem(), { ...options, signal: controller.signal, onProgress });
      expect([reason, solution!.history.at(-1)!.level, solution!.fields.T.values.length]).toEqual([
        "aborted",
        2,
        33 ** 2,
      ]);
    });
  });

  test("a tolerance below rounding is not claimed", async () => {
    expect((await failedSolve(problem(), { backend, cells: 16, ...method(), tolerance: 1e-19 })).reason).toBe(
      "stalled",
    );
  });

  test("it is chosen by name alone", async () => {
    expect((await solve(problem(), { backend, cells: 4 })).method).toBe("finite-elements");
  });
});
