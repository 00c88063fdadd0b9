// Manufactured optimal controls. With J = ½‖y − target‖² + ½α‖u‖² and Ly = u + f, the adjoint solves L*p = y − target
// and u is the projection of −p/α. Data are derived by hand, not by the library's own derivatives.
import { describe, expect, test } from "vitest";
import { solve } from "../../../ts/index.js";
import { backends, bump, distance, expectClose, expectOrders, unitBox } from "../../support.js";

function poisson(dimension: number, bounds?: { lower: number | string; upper: number | string }) {
  return {
    domain: unitBox(dimension),
    data: {
      alpha: 0.01,
      lambda: `${dimension}*pi^2`,
      Y: `${bump(dimension)} + x`,
      P: `-alpha*${bump(dimension)}*cos(pi*x)*4`,
      U: bounds ? `clamp(-P/alpha, ${bounds.lower}, ${bounds.upper})` : "-P/alpha",
      f: `lambda*${bump(dimension)} - U`,
      target: "Y - (lambda + 3*pi^2)*P",
    },
    states: { T: { equation: "-laplace(T) = u + f", boundary: "T = x" } },
    controls: { u: bounds ?? {} },
    minimize: "integral((T - target)^2 + alpha*u^2)/2",
  };
}

const all = (order: number, control = order): [string, string, number][] => [
  ["T", "Y", order],
  ["adjoint(T)", "P", order],
  ["u", "U", control],
];

describe.each(backends)("%s", (backend) => {
  const meshes = (cells: number, options = {}) =>
    [
      { backend, cells, ...options },
      { backend, cells: 2 * cells, ...options },
    ] as const;

  describe.each([1, 2, 3])("in %i dimensions", (dimension) => {
    const shapes = dimension === 1 ? ["simplex"] : ["simplex", "box", "crossed"];
    const cells = (shape: string) => [32, 16, shape === "crossed" ? 6 : 12][dimension - 1];

    test.each(shapes)("degree 1 on %s cells, with bounds that vary", async (cellShape) => {
      const problem = poisson(dimension, { lower: "-1 + x/4", upper: 1.2 });
      const fine = await expectOrders(problem, ...meshes(cells(cellShape), { cellShape }), all(2));
      expect(fine.backend).toBe(backend);
      expect(Math.max(...fine.fields.u.values)).toBe(1.2);
    });

    test.each(shapes)("degree 2 on %s cells", async (cellShape) => {
      await expectOrders(poisson(dimension), ...meshes(cells(cellShape) / 2, { cellShape, degree: 2 }), all(3));
    });
  });

  test("degree 2 with bounds, whose kinks cost the state no more than half an order", async () => {
    await expectOrders(poisson(2, { lower: -1, upper: 1.2 }), ...meshes(12, { degree: 2 }), [
      ["T", "Y", 2.5],
      ...all(3).slice(1),
    ]);
  });

  test("the variational control with degree 1", async () => {
    const method = { name: "finite-elements", control: "variational" };
    await expectOrders(poisson(2, { lower: -1, upper: 1.2 }), ...meshes(16, { method }), all(2));
  });

  test("the gradient and the objective", async () => {
    const problem = poisson(2);
    const [coarse, fine] = await Promise.all(meshes(32).map((options) => solve(problem, options)));
    const slopeError = (solution) => distance(solution, "dx(T)", "pi*cos(pi*x)*sin(pi*y) + 1");
    expectClose(slopeError(coarse) / slopeError(fine), 2, 0.02);
    // ‖P‖ = α and ‖U‖ = 1, and Y − target = 5π²·P.
    const exact = ((5 * Math.PI ** 2 * 0.01) ** 2 + 0.01) / 2;
    expectClose((coarse.objective - exact) / (fine.objective - exact), 4, 0.05);
  });

  // L = −div(K∇) + b·∇ + 1 with K = [2 ½; ½ 1] and b = (3, −1).
  test.each([1, 2])(
    "tensor diffusion, advection, reaction, Robin data and a boundary cost, degree %i",
    async (degree) => {
      const problem = {
        domain: unitBox(2),
        data: {
          K: [
            [2, 0.5],
            [0.5, 1],
          ],
          b: [3, -1],
          Y: "exp(x + 2*y)/10",
          P: "x*exp(x - y)/10",
          E: "exp(x - y)/10",
          gradP: ["E + P", "-P"],
          U: "-10*P",
          f: "(-8 + 1 + 1)*Y - U",
          // div(K∇P) = 2(2E + P) − (E + P) + P
          target: "Y - (-(3*E + 2*P) - dot(b, gradP) + P)",
          edge: "Y - (dot(K*gradP, normal) + (dot(b, normal) + 2)*P)",
        },
        regions: { open: { boundary: "x > 0" } },
        states: {
          T: {
            equation: "-div(K*grad(T)) + dot(b, grad(T)) + T = u + f",
            boundary: { xmin: "T = Y", rest: "flux(T) + 2*T = (dot(K*[1, 2], normal) + 2)*Y" },
          },
        },
        controls: { u: {} },
        minimize: "(integral((T - target)^2 + 0.1*u^2) + integral((T - edge)^2, open))/2",
      };
      await expectOrders(problem, ...meshes(16 / degree, { degree }), all(degree + 1));
    },
  );

  // S is linear on each side of x = ½ with a continuous flux; Y and P are functions of it that vanish at both ends.
  test.each([1, 2])("a jumping coefficient, with control and cost on regions, degree %i", async (degree) => {
    const problem = {
      domain: unitBox(2),
      regions: { left: "x < 0.5", right: "x > 0.5", low: "y < 0.5" },
      data: {
        k: { byRegion: { left: 1, right: 100 } },
        S: "pi*(x < 0.5 ? x : 0.5 + (x - 0.5)/100)/0.505",
        Y: "sin(S)*cos(pi*y)",
        LY: "((pi/0.505)^2/k + k*pi^2)*Y",
        P: "Y/10",
        top: { byRegion: { left: 0.5, right: 0.01 } },
        U: "y < 0.5 ? min(-P/0.1 + 0.8, top) : 0",
        target: "Y - LY/10",
      },
      states: {
        T: { equation: "-div(k*grad(T)) = u + LY - U", boundary: { "xmin, xmax": "T = 0", rest: "dn(T) = 0" } },
      },
      controls: { u: { on: "low", upper: "top" } },
      minimize: "(integral((T - target)^2, left) + integral((T - target)^2, right) + 0.1*integral((u - 0.8)^2, low))/2",
    };
    await expectOrders(problem, ...meshes(32 / degree, { degree }), all(degree === 1 ? 2 : 2.7));
  });

  test.each([undefined, 3])("pure Neumann conditions, with the mean %s", async (mean) => {
    const problem = {
      domain: unitBox(2),
      data: {
        C: "cos(pi*x)*cos(pi*y)",
        Y: "C + 3",
        P: "0.01*(C + 0.2)",
        U: "clamp(-100*P, -0.7, 0.5)",
        // A mean takes up a constant in the target.
        target: `Y - 0.02*pi^2*C + ${mean ? 7 : 0}`,
      },
      states: { T: { equation: "-laplace(T) = u + 2*pi^2*C - U", boundary: "flux(T) = 0", mean } },
      controls: { u: { lower: -0.7, upper: 0.5 } },
      minimize: "integral((T - target)^2 + 0.01*u^2)/2",
    };
    await expectOrders(problem, ...meshes(32), all(2));
  });

  // With the cost ½(u − T)² the adjoint equation gains T − u, and u = T − p.
  test("a cost that couples state and control, and gradient tracking", async () => {
    const problem = {
      domain: unitBox(2),
      data: {
        B: bump(2),
        Y: "B + 1",
        P: "B/2",
        U: "min(Y - P, 1.3)",
        target: "Y + (Y - U) - pi^2*B",
        slope: ["pi*cos(pi*x)*sin(pi*y)", "pi*sin(pi*x)*cos(pi*y)"],
      },
      states: { T: { equation: "-laplace(T) = u + 2*pi^2*B - U", boundary: "T = 1" } },
      controls: { u: { upper: 1.3 } },
      minimize: "integral((T - target)^2 + (u - T)^2 + dot(grad(T) - slope, grad(T) - slope))/2",
    };
    await expectOrders(problem, ...meshes(16), all(2));
  });

  test.each([1, 2])("a disc, whose cells are curved for degree 2, with degree %i", async (degree) => {
    const problem = {
      domain: { disc: { center: [1, 0], radius: 1 } },
      data: { r2: "(x - 1)^2 + y^2", Y: "1 - r2^2", P: "Y/10", U: "-Y", target: "Y - 1.6*r2" },
      states: { T: { equation: "-laplace(T) = u + 16*r2 - U", boundary: "T = 0" } },
      controls: { u: {} },
      minimize: "integral((T - target)^2 + 0.1*u^2)/2",
    };
    await expectOrders(problem, ...meshes(24, { degree }), all(degree + 1));
  });
});
