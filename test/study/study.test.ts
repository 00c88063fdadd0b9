import { describe, expect, test } from "vitest";
import { type Problem, type Study, type StudyPlan, solve, study } from "../../ts/index.js";
import { plotStudy } from "../../ts/plot/index.js";
import { orderOfDifferences, orderOfErrors } from "../../ts/study/orders.js";
import { backends, bump, expectClose, expectRefusal, square, unitBox } from "../support.js";

/** Linear elements interpolate x(1 − x), with the errors h²/√30, and h/√3 in the derivative. */
const parabola: Problem = {
  domain: unitBox(1),
  states: { T: { equation: "-laplace(T) = 2", boundary: "T = 0" } },
};

/** x = cosh(1 − t)/cosh(1), and the objective is tanh(1)/2. */
const regulator: Problem = {
  time: [0, 1],
  states: { x: { equation: "dt(x) = u", initial: 1 } },
  controls: { u: {} },
  minimize: "integral(x^2 + u^2)/2",
};

const column = ({ runs }: Study, name: string, part: "error" | "order" | "doubtful") =>
  runs.map(({ errors }) => errors[name]?.[part]);

const near = (values: (number | undefined)[], digits: number) =>
  values.map((value) => (value === undefined ? value : expect.closeTo(value, digits)));

describe.each(backends)("a convergence study (%s)", (backend) => {
  const options = { backend, tolerance: 1e-12 };

  test("measures against an exact field, and derives the exact gradient", async () => {
    const cells = [3, 5, 10];
    const found = await study(parabola, { cells, exact: { T: "x*(1 - x)" }, measure: ["T", "grad(T)"] }, options);
    expect(column(found, "T", "error")).toEqual(
      near(
        cells.map((n) => n ** -2 / Math.sqrt(30)),
        10,
      ),
    );
    expect(column(found, "grad(T)", "error")).toEqual(
      near(
        cells.map((n) => 1 / n / Math.sqrt(3)),
        10,
      ),
    );
    expect(column(found, "T", "order")).toEqual(near([undefined, 2, 2], 6));
    expect(found.reference).toBeUndefined();
    expect(found.text).toMatch(
      /^finite-elements\n +cells +unknowns +seconds +T +order +grad\(T\) +order\n.*\n +5 .* 7.30e-3 +2.00 +1.15e-1 +1.00\n/,
    );
  });

  test("reports the true orders against the finest result, whose errors would overstate them", async () => {
    const found = await study(parabola, { cells: [4, 8, 16, 32], measure: ["T", "dx(T)"] }, options);
    // The derivatives' errors are orthogonal to the finest space, so their squares subtract.
    const expected = [4, 8, 16].map((n) => Math.sqrt((n ** -2 - 32 ** -2) / 3));
    expect(column(found, "dx(T)", "error")).toEqual(near([...expected, undefined], 10));
    expect(column(found, "dx(T)", "order")).toEqual(near([undefined, undefined, 1, 1], 6));
    expect(column(found, "T", "order")).toEqual(near([undefined, undefined, 2, 2], 6));
    expect(column(found, "T", "doubtful")).toEqual([undefined, undefined, true, undefined]);
    expect(found.reference?.name).toBe("finite-elements at cells 32");
  });

  test("takes the most accurate result for the reference, though another has more unknowns", async () => {
    const methods = [{ cells: [15, 30, 60] }, { degree: 2, cells: [2, 4, 8] }];
    const found = await study(parabola, { methods }, options);
    expect(found.reference?.name).toBe("finite-elements, degree 2 at cells 8");
    expect(column(found, "T", "error").slice(0, 3)).toEqual(
      near(
        [15, 30, 60].map((n) => n ** -2 / Math.sqrt(30)),
        10,
      ),
    );
    // Quadratic elements are exact here, and rounding has no order.
    expect(column(found, "T", "order").slice(3)).toEqual([undefined, undefined, undefined]);
  });

  test("takes a given solution, or one more solve, for the reference", async () => {
    const finer = { degree: 2, cells: 7 };
    for (const reference of [finer, await solve(parabola, { ...finer, ...options })]) {
      const found = await study(parabola, { cells: [4, 8], reference }, options);
      // The meshes are not nested, so the quadrature meets kinks inside its cells.
      for (const [k, n] of [4, 8].entries()) expectClose(found.runs[k].errors.T.error!, n ** -2 / Math.sqrt(30), 1e-3);
    }
  });

  test("finds the same errors of a trajectory from its exact values and from the finest result", async () => {
    const exact = {
      objective: Math.tanh(1) / 2,
      x: "cosh(1 - t)/cosh(1)",
      u: "-sinh(1 - t)/cosh(1)",
      "adjoint(x)": "sinh(1 - t)/cosh(1)",
    };
    const plan = { methods: ["time-decomposition", { method: "collocation", degree: 5 }], steps: [4, 8, 16] };
    const [known, unknown] = [
      await study(regulator, { ...plan, exact }, options),
      await study(regulator, { ...plan, measure: Object.keys(exact) }, options),
    ];
    for (const name of Object.keys(exact)) {
      for (const k of [0, 1, 2])
        expectClose(unknown.runs[k].errors[name].error!, known.runs[k].errors[name].error!, 1e-4);
      for (const { runs } of [known, unknown]) expect(runs[2].errors[name].order, name).toBeCloseTo(2, 1);
    }
  });

  test("measures over space and time, and says when only one of them is refined", async () => {
    const heat: Problem = {
      domain: unitBox(1),
      time: [0, 2],
      states: { T: { equation: "dt(T) = laplace(T)/pi^2", boundary: "T = 0", initial: bump(1) } },
    };
    const levels = { cells: [4, 8], steps: [3, 6] };
    const known = await study(heat, { ...levels, exact: { T: `exp(-t)*${bump(1)}` } }, options);
    const unknown = await study(heat, { ...levels, reference: { degree: 2, cells: 30, steps: 100 } }, options);
    for (const k of [0, 1]) expectClose(unknown.runs[k].errors.T.error!, known.runs[k].errors.T.error!, 0.01);
    expect(known.warnings).toEqual([]);
    expect((await study(heat, { cells: [4, 8], steps: 4 }, options)).warnings).toEqual([
      expect.stringContaining('list no "steps"'),
    ]);
  });

  test("compares a boundary control across meshes of a disc, whose boundaries differ", async () => {
    // With T = q = c·x on the unit circle, the cost is π(c − 1)²/4 + πc²/4.
    const disc: Problem = {
      domain: { disc: { center: [0, 0], radius: 1 } },
      states: { T: { equation: "laplace(T) = 0", boundary: "flux(T) + T = 2*q" } },
      controls: { q: { on: "boundary" } },
      minimize: "integral((T - x)^2) + integral(q^2, boundary)/4",
    };
    const plan = { methods: [{}, { degree: 2 }], cells: [4, 8, 16], measure: ["q"] };
    const [known, unknown] = [
      await study(disc, { ...plan, exact: { q: "x/2" } }, { backend }),
      await study(disc, plan, { backend }),
    ];
    // The exact formula is taken on the polygon, and the reference on the circle.
    const ratios = [0, 1, 2].map((k) => unknown.runs[k].errors.q.error! / known.runs[k].errors.q.error!);
    expectClose(ratios[2], ratios[1], 0.15);
    expect(unknown.runs[2].errors.q.order).toBeCloseTo(2, 0);
    expect(unknown.runs[5].errors.q.order).toBeGreaterThan(2.7);
  });

  test("compares a control on a region between elements and differences of order 4", async () => {
    // The state does not count, so the control is x on its region.
    const problem: Problem = {
      ...square(),
      regions: { left: "x < 0.5" },
      controls: { u: { on: "left" } },
      minimize: "integral((u - x)^2) + 1e-12*integral(w^2)",
    };
    const methods = [{ name: "finite-differences", scheme: "compact" }];
    const found = await study(problem, { methods, cells: 8, measure: ["u"], reference: { cells: 6 } }, { backend });
    expect(found.runs[0].errors.u.error).toBeLessThan(1e-9);
  });

  test("keeps the methods that refuse or fail, with their reasons", async () => {
    const methods = ["nystrom", { label: "=hasty", maxIterations: 1 }, { degree: [1, 7] }];
    const seen: string[] = [];
    const found = await study(square(), { methods, cells: 8, onRun: ({ status }) => seen.push(status) }, { backend });
    expect(seen).toEqual(["refused", "failed", "solved", "refused"]);
    expect(found.text).toMatch(
      /^nystrom\n {2}refused: .*without nonlocal.*\n\n=hasty\n {2}failed: .*did not converge.*\n +7 +refused: options.degree/s,
    );
    expect(found.csv.split("\n").slice(1, 3)).toEqual([
      expect.stringMatching(/^nystrom,,refused,.*""nystrom""/),
      expect.stringMatching(/^'=hasty,,failed,/),
    ]);
    expect(plotStudy(found, { quantity: "u", against: "unknowns" }).svg).toMatch(
      /nystrom: refused.*=hasty: failed.*refused on 1 of 2 levels/s,
    );
  });

  test("warns when two methods settle apart", async () => {
    // A source that knows the mesh makes linear elements on the finer meshes solve another problem.
    const split: Problem = {
      ...parabola,
      states: { T: { equation: "-laplace(T) = meshSize < 0.1 ? 3 : 2", boundary: "T = 0" } },
    };
    const found = await study(split, { methods: [{ cells: [16, 32, 64] }, { degree: 2, cells: [2, 4, 8] }] }, options);
    expect(found.warnings).toEqual([expect.stringMatching(/^T of "finite-elements" settles 9.1e-2 away/)]);
  });

  test("ends at an abort", async () => {
    const controller = new AbortController();
    const attempt = study(parabola, { onRun: () => controller.abort() }, { backend, signal: controller.signal });
    await expect(attempt).rejects.toMatchObject({ reason: "aborted" });
  });
});

test("orders allow for uneven refinement, and are withheld where they would mean nothing", () => {
  const h = [1 / 3, 1 / 4, 1 / 10];
  const differences = [h[0] ** 1.5 - h[1] ** 1.5, h[1] ** 1.5 - h[2] ** 1.5];
  expect(orderOfDifferences(h, differences, true)).toBeCloseTo(1.5, 7);
  expect(orderOfDifferences(h, differences, false)).toBeUndefined();
  expect(orderOfDifferences([4, 2, 1], [1, 2], true)).toBeCloseTo(-1, 7);
  expect(orderOfDifferences([4, 2, 1], [4, -1], true)).toBeUndefined();
  expect(orderOfErrors([2, 1], [-4, 1])).toBeUndefined();
});

test("the picture has the errors on logarithmic axes, against the unknowns and the time", async () => {
  const found = await study(parabola, { cells: [11, 101, 1001], exact: { T: "x*(1 - x)" } });
  const { svg } = plotStudy(JSON.parse(JSON.stringify(found)));
  expect(svg).toMatch(/>unknowns<.*finite-elements: order 2.0.*>seconds</s);
  const [a, b, c] = [...svg.matchAll(/<circle cx="[^"]*" cy="([^"]*)"/g)].map(([, y]) => Number(y));
  expectClose((b - a) / (c - b), Math.log(101 / 11) / Math.log(1001 / 101), 0.01);
  expect(() => plotStudy(found, { quantity: "t" })).toThrow(/The study measured "T"/);
});

test.each<[object, string, RegExp]>([
  [{ method: "nystrom" }, "study.method", /as "methods"/],
  [{ methods: ["finite-element"] }, "study.methods[0]", /Did you mean "finite-elements"/],
  [{ methods: [{ degre: 2 }] }, "study.methods[0].degre", /Did you mean "degree"/],
  [{ cells: [8, 4] }, "study.cells[1]", /from coarse to fine/],
  [{ cells: [4, 4] }, "study.cells[1]", /from coarse to fine/],
  [{ cells: [4, 0.5] }, "study.cells[1]", /whole number/],
  [{ cells: [4, 8], methods: [{ degree: [1] }] }, "study.methods[0].degree", /1 levels, but "cells" lists 2/],
  [{ exact: { S: "x" } }, "study.exact.S", /Unknown name "S"/],
  [{ exact: { T: "2*T" } }, "study.exact.T", /cannot use the unknown T/],
  [{ exact: { T: ["x", 1] } }, "study.exact.T", /1 component, but this has 2/],
  [{ exact: { "integral(T)": "x" } }, "study.exact.integral(T)", /one number/],
  [{ exact: { objective: 1 } }, "study.exact.objective", /A simulation has no objective/],
  [{ measure: ["T", "sin(x)"] }, "study.measure[1]", /the same in every solution/],
  [{ reference: { degree: 7 } }, "study.reference.degree", /degree/],
  [{ reference: { fields: {} } }, "study.reference", /a solution of this problem/],
])("the plan %j is refused at %s", (plan, path, message) =>
  expectRefusal(study(parabola, plan as StudyPlan), path, message),
);
