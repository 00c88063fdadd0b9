import { describe, expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import {
  backends,
  bump,
  distance,
  expectClose,
  expectProblemError,
  gridMesh,
  square,
  ticks,
  unitBox,
} from "../../support.js";

const method = (settings: object) => ({ name: "finite-elements", ...settings });
const finest = (solution) => solution.history.filter((step) => step.level === step.levels);
const linearIterations = (solution) => finest(solution).reduce((sum, step) => sum + step.linearIterations, 0);

const apart = (cost: number) => ({
  domain: unitBox(2),
  regions: { heater: "x < 0.4 && 0.2 < y < 0.8", sample: "x > 0.25 && y < 0.6" },
  states: { w: { equation: "-laplace(w) = u", boundary: "w = 0" } },
  controls: { u: { on: "heater", lower: 0, upper: 50 } },
  minimize: `integral((w - 0.1)^2, sample) + ${cost}*integral(u^2)`,
});

describe.each(backends)("%s", (backend) => {
  // −Δp = w − target with p = −sin(2πx)sin(πy)/100, so that the control is nearly ±1.
  test.each([1e-4, 1e-6, 1e-8, 1e-10])("a bang-bang solution at the control cost %d", async (cost) => {
    const problem = {
      ...square(cost, { lower: -1, upper: 1 }),
      data: {
        cost,
        P: "-sin(2*pi*x)*sin(pi*y)/100",
        U: "clamp(-P/cost, -1, 1)",
        W: `${bump(2)}/20`,
        target: "W - 5*pi^2*P",
      },
      states: { w: { equation: "-laplace(w) = u + 2*pi^2*W - U", boundary: "w = 0" } },
    };
    const solution = await solve(problem, { backend, cells: 64 });
    expect(solution.iterations).toBeLessThan(20);
    expect(distance(solution, "w", "W")).toBeLessThan(2e-4);
    expect(distance(solution, "adjoint(w)", "P")).toBeLessThan(2e-5);
    expect(solution.evaluate("integral(abs(u - U))")).toBeLessThan(0.02);
  });

  test.each([1e-2, 1e-6, 1e-10])("multigrid agrees with a factorisation at the control cost %d", async (cost) => {
    for (const problem of [square(cost), apart(cost)]) {
      const [iterative, direct] = [
        await solve(problem, { backend, cells: 40 }),
        await solve(problem, { backend, cells: 40, method: method({ preconditioner: "direct" }) }),
      ];
      expect(iterative.iterations).toBeLessThan(30);
      expectClose(iterative.objective, direct.objective, 1e-7);
      expect(
        Math.max(...iterative.fields.u.values.map((u, i) => Math.abs(u - direct.fields.u.values[i]))),
      ).toBeLessThan(1e-3);
    }
  });

  test("a factorisation large enough to be supernodal gives the answer of multigrid", async () => {
    const direct = await solve(square(), { backend, cells: 64, method: method({ preconditioner: "direct" }) });
    expectClose(direct.objective, (await solve(square(), { cells: 64 })).objective, 1e-9);
    const cube = { domain: unitBox(3), states: { w: { equation: "-laplace(w) = 1", boundary: "w = 0" } } };
    const [a, b] = [
      await solve(cube, { backend, cells: 16, method: method({ preconditioner: "direct" }) }),
      await solve(cube, { cells: 16 }),
    ];
    expectClose(a.evaluate("integral(w)"), b.evaluate("integral(w)"), 1e-9);
  });
});

test("the work per unknown does not grow with the mesh, graded or given bare", async () => {
  const solutions = [
    await solve(square(), { cells: 16 }),
    await solve(square(), { cells: 256 }),
    await solve(square(), { cells: 201 }),
    await solve({ ...square(), domain: { mesh: gridMesh(ticks(150), ticks(150)) } }),
    await solve({ ...square(), domain: { mesh: gridMesh(ticks(150, 3), ticks(150, 3)) } }),
  ];
  for (const solution of solutions) {
    expect(solution.iterations).toBeLessThanOrEqual(6);
    expect(linearIterations(solution)).toBeLessThanOrEqual(25);
  }
  // The limit of the DOLFINx program in bench/peers. The error is about 12·h², and the graded mesh has h = 1/50.
  for (const solution of solutions.slice(1)) expectClose(solution.objective, 0.00968385, 5e-3);
});

test("the control cost 1e-10 on a fine mesh, with degree 2 and in three dimensions", async () => {
  for (const [problem, options] of [
    [square(1e-10), { cells: 128 }],
    [apart(1e-10), { cells: 100 }],
    [square(1e-10), { cells: 32, degree: 2 }],
    [{ ...square(1e-10), domain: unitBox(3) }, { cells: 16 }],
  ] as const) {
    expect((await solve(problem, options)).iterations).toBeLessThan(30);
  }
});

test("jumps of a million and strong anisotropy cost few iterations", async () => {
  for (const k of [
    "sin(9*x)*sin(11*y) > 0.3 ? 1e6 : 1",
    [
      [1, 0],
      [0, 1e-3],
    ],
  ]) {
    const states = { w: { equation: "-div(k*grad(w)) = u", boundary: "w = 0" } };
    const solution = await solve({ ...square(), data: { ...square().data, k }, states }, { cells: 128 });
    expect(Math.max(...finest(solution).map((step) => step.linearIterations))).toBeLessThan(20);
  }
});

test("one-sided bounds with tiny multipliers, where active sets alone creep node by node", async () => {
  const problem = (target: string, cost: number) => ({
    ...square(cost, { lower: 0 }),
    domain: unitBox(1),
    data: { target, cost },
    states: { w: { equation: "-0.01*laplace(w) = u", boundary: { xmin: "w = 0", xmax: "flux(w) = 0" } } },
  });
  // Without the central path, the first of these is unsolved after 100 steps even at a hundred times the cost.
  for (const target of ["0.01*sin(pi*x)", "x < 0.6 ? 1 : 0"])
    expect((await solve(problem(target, 1e-10), { cells: 500 })).iterations).toBeLessThan(100);
  // Reachable states are concave and rise. The nearest to sin(πx) is level from x = 0.3 or so.
  const { fields } = await solve(problem("sin(pi*x)", 1e-10), { cells: 500 });
  expect(fields.w.at({ x: 1 }) - fields.w.at({ x: 0.4 })).toBeCloseTo(0, 6);
  const idle = await solve(problem("-x", 1e-6), { cells: 3000 });
  expectClose(idle.objective, 1 / 6, 1e-10);
});

test("a change of units changes nothing", async () => {
  const reference = await solve(square(), { cells: 48 });
  const [L, W, U, J] = [1e-3, 1e5, 1e-7, 1e12];
  const scaled = await solve(
    {
      domain: {
        box: [
          [0, L],
          [0, L],
        ],
      },
      data: { L, W, U, target: "W*sin(2*pi*x/L)*sin(2*pi*y/L)*exp(2*x/L)/6" },
      states: { w: { equation: "-1e9*laplace(w)*L^2/W = 1e9*u/U", boundary: "w = 0" } },
      controls: { u: { lower: "-20*U", upper: "20*U" } },
      minimize: `${J}*integral(((w - target)/W)^2 + 1e-5*(u/U)^2)/(2*L^2)`,
    },
    { cells: 48 },
  );
  expectClose(scaled.objective, J * reference.objective, 1e-9);
  expect(scaled.iterations).toBe(reference.iterations);
});

test("solutions that are zero in part converge", async () => {
  const still = {
    ...square(),
    states: { w: { equation: "-laplace(w) = u", boundary: "w = 20" } },
    minimize: "integral((w - 20)^2 + 1e-4*u^2)",
  };
  const atRest = await solve(still, { cells: 48 });
  expect(atRest.evaluate("integral(u^2)")).toBeLessThan(1e-16);
  expect(atRest.warnings).toEqual([]);
  expect((await solve({ ...square(), data: { target: 0, cost: 1 } }, { cells: 48 })).objective).toBe(0);
  const off = await solve({ ...square(1e-4, { lower: 0, upper: 1 }), data: { target: -1, cost: 1e-4 } }, { cells: 48 });
  expect(off.fields.u.values.every((u) => u === 0)).toBe(true);
  expectClose(off.objective, 0.5, 1e-12);
});

test("a very fine interval reaches what rounding allows", async () => {
  const problem = { ...square(1e-2, {}), domain: unitBox(1), data: { target: "sin(pi*x)", cost: 1e-2 } };
  const gain = 1 / (1 + 1e-2 * Math.PI ** 4);
  expect(distance(await solve(problem, { cells: 300_000 }), "w", `${gain}*sin(pi*x)`)).toBeLessThan(1e-5);
});

test("the result does not depend on the threads or the build", async () => {
  const values = async (options) => (await solve(square(), { cells: 200, ...options })).fields.u.values;
  const one = await values({ threads: 1 });
  expect(Buffer.from((await values({ threads: 3 })).buffer).equals(Buffer.from(one.buffer))).toBe(true);
  expect((await values({ backend: "wasm" })).every((u, i) => Math.abs(u - one[i]) < 1e-7)).toBe(true);
});

test("bounds that cannot balance the fluxes are infeasible, and bounds that barely can are not", async () => {
  const insulated = (upper: number) => ({
    ...square(1e-3, { lower: 0, upper }),
    states: { w: { equation: "-laplace(w) = u", boundary: "flux(w) = -1" } },
  });
  await expectProblemError(insulated(3), { cells: 32 }, "controls.u", /infeasible.*by 1\./);
  expectClose(
    (await solve(insulated(4.05), { cells: 32, method: method({ control: "variational" }) })).evaluate("integral(u)"),
    4,
    1e-3,
  );
  const drifting = {
    ...insulated(3),
    states: { w: { equation: "-laplace(w) + 2*dx(w) = u + 1", boundary: "dn(w) = 0" } },
  };
  await expectProblemError(drifting, { cells: 32 }, "controls.u", /infeasible/);
  const raised = { ...insulated(9), controls: { u: { lower: 3.9, upper: 9 } } };
  expectClose((await solve(raised, { cells: 32 })).evaluate("integral(u)"), 4, 2e-3);
});
