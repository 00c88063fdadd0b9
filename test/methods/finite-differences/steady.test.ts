import { describe, expect, test } from "vitest";
import { type Problem, solve } from "../../../ts/index.js";
import { backends, bump, distance, expectClose, expectOrders, square, unitBox } from "../../support.js";
import { differences, manufactured, nodalError } from "./support.js";

const both = (order: number): [string, string, number][] => [
  ["w", "W", order],
  ["u", "U", order],
];

describe.each(backends)("%s", (backend) => {
  const grid = (cells: number, settings?: object) => ({ backend, cells, method: differences(settings) });

  test.each([
    [1, "extended", 24],
    [1, "compact", 12],
    [3, "compact", 6],
  ])("in %d dimensions, %s has order 4 with unequal diffusion, reaction and gain", async (d, scheme, cells) => {
    const operator = (v: string) =>
      `${["x", "y", "z"]
        .slice(0, d)
        .map((axis, k) => `-${k + 2}*d${axis}(d${axis}(${v}))`)
        .join("")} + (1 + x)*${v}`;
    const problem = {
      domain: unitBox(d),
      // The adjoint is −P, and the control does not vanish on the boundary.
      data: { W: d === 1 ? "exp(2*x)" : "exp(x + y)*cos(2*z)", P: bump(d), b: "2 + x", U: "1 + 10*b*P" },
      states: { w: { equation: `${operator("w")} = b*u + (${operator("W")}) - b*U`, boundary: "w = W" } },
      controls: { u: {} },
      minimize: `integral((w - W - (${operator("P")}))^2 + 0.1*(u - 1)^2)/2`,
    };
    await expectOrders(problem, grid(cells, { scheme }), grid(2 * cells, { scheme }), [
      ...both(4),
      ["adjoint(w)", "-P", 4],
    ]);
  });

  test("values, derivatives and sums over points keep order 4 between the nodes", async () => {
    const base = manufactured(unitBox(2), "exp(x)*sin(2*y)", bump(2));
    const probes = { csv: new TextEncoder().encode("x,y,v\n0.013,0.52,1\n") };
    const solution = await solve({ ...base, data: { ...base.data, probes } }, grid(32, { scheme: "compact" }));
    const exact = Math.exp(0.013) * Math.sin(1.04);
    expectClose(solution.fields.w.at({ x: 0.013, y: 0.52 }) as number, exact, 1e-7);
    expectClose(solution.evaluate("sum(w, probes)"), exact, 1e-7);
    expectClose(solution.evaluate("integral(flux(w), xmax)"), Math.E * Math.sin(1) ** 2, 1e-5);
  });

  test.each([
    ["five-point", unitBox(2), bump(2)],
    ["extended", unitBox(2), bump(2)],
    ["compact", unitBox(2), bump(2)],
    ["five-point", { disc: { center: [0.5, 0.5], radius: 0.5 } }, "(4*(x - x^2 + y - y^2) - 1)"],
  ])("%s finds a bounded control and its multipliers on %j", async (scheme, domain, cap) => {
    const problem = {
      domain,
      data: { W: "x*exp(y)", P: `${cap}*sin(2*pi*x)`, U: "clamp(P, -0.3, 0.2 + y/5)" },
      states: { w: { equation: "-laplace(w) = u - laplace(W) - U", boundary: "w = W" } },
      controls: { u: { lower: -0.3, upper: "0.2 + y/5" } },
      minimize: "integral((w - W + 1e-3*laplace(P))^2 + 1e-3*u^2)/2",
    };
    const solution = await solve(problem, grid(64, { scheme }));
    expect(distance(solution, "u", "U")).toBeLessThan(scheme === "five-point" ? 1e-3 : 1e-4);
    expect(Math.min(...solution.fields.u.values)).toBe(-0.3);
    const excess = -0.3 - solution.evaluate("at(P, 0.75, 0.5)");
    expectClose(solution.multipliers.u.lower.at({ x: 0.75, y: 0.5 }) as number, 1e-3 * excess, 0.01);
  });

  const L_SHAPE = [
    [0, 0],
    [1, 0],
    [1, 0.53],
    [0.47, 0.53],
    [0.3, 1],
    [0, 1],
  ];
  const HOLE = [
    [0.2, 0.2],
    [0.4, 0.22],
    [0.25, 0.35],
  ];

  test.each([
    [{ polygon: L_SHAPE, holes: [HOLE] }, "x^2 - 3*x*y + y"],
    [{ levelSet: "abs(hypot(x - 0.5, y - 0.5) - 0.3) - 0.15", ...unitBox(2) }, "x^2 - 3*x*y + y"],
    [{ levelSet: "x + y/2 - 1.1", ...unitBox(2) }, "x^2 - 3*x*y + y"],
    [{ levelSet: "(x - 0.5)^2 + 2*(y - 0.5)^2 + (z - 0.5)^2 - 0.2", ...unitBox(3) }, "x^2 - 3*x*z + y^2"],
    [{ levelSet: "abs(x - 0.5) - 0.37", ...unitBox(1) }, "x^2"],
  ])("Shortley and Weller's arms are exact for a quadratic on %j", async (domain, W) => {
    const problem = { domain, data: { W }, states: { w: { equation: "laplace(w - W) = 0", boundary: "w = W" } } };
    const { fields } = await solve(problem as Problem, { ...grid(14), tolerance: 1e-12 });
    const exact = (x: number, y?: number, z?: number) =>
      y === undefined ? x * x : z === undefined ? x * x - 3 * x * y + y : x * x - 3 * x * z + y * y;
    expect(nodalError(fields.w, exact, 1)).toBeLessThan(1e-10);
  });

  test("a triangle has order 2, its own area, and values up to its corners", async () => {
    const polygon = [
      [0, 0],
      [1, 0.1],
      [0.3, 0.9],
    ];
    const problem = manufactured({ polygon }, "exp(x - y)", "30*(y - 0.1*x)*(3*x - y)*(0.87 - 0.8*x - 0.7*y)");
    const solution = await expectOrders(problem, grid(20), grid(40), both(2));
    expectClose(solution.evaluate("integral(1)"), 0.435, 1e-12);
    expectClose(solution.fields.w.at({ x: 0.3, y: 0.9 }) as number, Math.exp(-0.6), 1e-12);
    expect(() => solution.fields.w.at({ x: 0.9, y: 0.9 })).toThrow(/outside the domain/);
  });

  test("the true boundary of a disc can be reached", async () => {
    const problem = manufactured({ disc: { center: [0, 0], radius: 2 } }, "x + y^2", "4 - x^2 - y^2");
    const { w } = (await solve(problem, grid(30))).fields;
    for (let angle = 0; angle < 6.3; angle += 0.01) {
      const [x, y] = [2 * Math.cos(angle), 2 * Math.sin(angle)];
      expect(Math.abs((w.at({ x, y }) as number) - x - y * y)).toBeLessThan(0.02);
    }
  });

  test("means keep order 2 under a jump between the nodes, and point values do not", async () => {
    const problem = {
      domain: unitBox(2),
      data: { W: "0.255*x - (x < 0.3 ? x^2/2 : 0.3*x - 0.045)" },
      states: { w: { equation: "-laplace(w) = (x < 0.3)", boundary: "w = W" } },
    };
    await expectOrders(problem, grid(16), grid(32), [["w", "W", 2]]);
    const error = async (settings: object) => distance(await solve(problem, grid(32, settings)), "w", "W");
    expect(await error({ data: "points" })).toBeGreaterThan(3 * (await error({})));
  });

  test("a mean is that over the box round a node", async () => {
    // The mean of 12x² is 12x² + h², and the scheme errs by the 2h² of x⁴. Together they leave −w″ = 12x² − h².
    const problem = { domain: unitBox(1), states: { w: { equation: "-laplace(w) = 12*x^2", boundary: "w = 0" } } };
    const { w } = (await solve(problem, grid(4, { data: "means" }))).fields;
    expect(nodalError(w, (x) => x - x ** 4 - (x * (1 - x)) / 32, 1)).toBeLessThan(1e-14);
  });

  test.each([
    ["on regions", { u: { on: "left", upper: 9 }, v: { on: "right" } }, "u - 2*v"],
    ["with gains that jump", { u: { upper: 9 }, v: {} }, "(x < 0.25)*u - 2*(x > 0.625)*v"],
  ])("two controls %s converge to the optimum of finite elements with order 2", async (_, controls, source) => {
    const problem = {
      domain: unitBox(1),
      regions: { left: "x < 0.25", right: "x > 0.625", middle: "abs(x - 0.5) < 0.375" },
      states: { w: { equation: `-laplace(w) = ${source}`, boundary: { xmin: "w = 0", xmax: "2*w = 1" } } },
      controls,
      minimize: "integral((w - 1)^2, middle) + 1e-4*integral(u^2 + 30*v^2)",
    };
    const { objective } = await solve(problem, { backend, cells: 512, degree: 2 });
    // The constant depends on where the control's kink falls between the nodes.
    for (const cells of [32, 512])
      expectClose((await solve(problem, grid(cells))).objective, objective, 5 / cells ** 2);
  });

  test("another spelling, in other units, has the same optimum", async () => {
    const plain = await solve(square(1e-4, { lower: -9, upper: 5 }), grid(20));
    const respelt = await solve(
      {
        domain: {
          box: [
            [5000, 6000],
            [0, 1000],
          ],
        },
        data: {
          goal: ({ x, y }) =>
            (Math.sin(x * 2e-3 * Math.PI) * Math.sin(y * 2e-3 * Math.PI) * Math.exp(x / 500 - 10)) / 6,
        },
        states: { T: { equation: "0 = div(3*grad(T)) - 3e-12*q", boundary: "T - 300 = 0" } },
        controls: { q: { lower: -5e6, upper: 9e6 } },
        maximize: "-0.5e-6*integral((T - 300 - goal)^2) - integral((q*1e-11)^2)/2",
      },
      grid(20),
    );
    expectClose(respelt.objective, -plain.objective, 1e-7);
    const [here, there] = [
      { x: 0.33, y: 0.48 },
      { x: 5330, y: 480 },
    ];
    expectClose(respelt.fields.q.at(there) as number, -1e6 * (plain.fields.u.at(here) as number), 1e-6);
    expectClose(respelt.adjoints.T.at(there) as number, (plain.adjoints.w.at(here) as number) / 3, 1e-6);
  });

  test("both solvers find the same discrete solution, and a start shortens the solve", async () => {
    const problem = square(1e-5, {});
    const [sine, multigrid] = await Promise.all(
      ["sine", "multigrid"].map((solver) => solve(problem, grid(27, { scheme: "compact", solver }))),
    );
    expectClose(multigrid.objective, sine.objective, 1e-8);
    const cold = await solve(square(), grid(24));
    expect((await solve(square(), { ...grid(24), start: cold })).history).toHaveLength(1);
  });

  test("a simulation has its adjoint, and takes data that are singular on the boundary", async () => {
    const problem = {
      domain: unitBox(1),
      states: { w: { equation: "-laplace(w) = 0.75/sqrt(x)", boundary: "w = 0" } },
      minimize: "integral(w)",
    };
    const solution = await solve(problem, grid(400));
    expectClose(solution.objective, 0.1, 1e-3);
    expectClose(solution.adjoints.w.at({ x: 0.5 }) as number, 0.125, 1e-10);
  });
});
