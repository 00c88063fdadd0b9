// The whole problems of the benchmark, each with its peers.
import { existsSync, mkdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { peerResult } from "./processes.js";

/** Poisson control with about half of the domain at a bound. */
function tracking(domain, dimension) {
  return {
    domain,
    data: { target: `sin(2*pi*x)*sin(2*pi*y)*exp(2*x)/6${dimension === 3 ? "*sin(2*pi*z)" : ""}` },
    states: { w: { equation: "-laplace(w) = u", boundary: "w = 0" } },
    controls: { u: { lower: -20, upper: 20 } },
    minimize: "integral((w - target)^2 + 1e-5*u^2)/2",
  };
}

const unitBox = (dimension) => ({ box: Array.from({ length: dimension }, () => [0, 1]) });

/** The same under the heat equation, with a target that rises and falls. */
function heating() {
  const steady = tracking(unitBox(2), 2);
  return {
    ...steady,
    time: [0, 1],
    data: { target: `${steady.data.target}*sin(pi*t)` },
    states: { w: { equation: "dt(w) - laplace(w) = u", boundary: "w = 0", initial: 0 } },
  };
}

/** The same with a cubic reaction, which is as strong as the diffusion. */
const semilinear = () => ({
  ...tracking(unitBox(2), 2),
  states: { w: { equation: "-laplace(w) + 1000*w^3 = u", boundary: "w = 0" } },
});

/** The path, without its ending, of a mesh whose finest edges have this length. Gmsh makes it once. */
function gradedMesh(size) {
  const folder = fileURLToPath(new URL(".cache/", import.meta.url));
  const stem = `${folder}graded-${size}`;
  mkdirSync(folder, { recursive: true });
  if (!existsSync(`${stem}.msh`)) peerResult("gmsh", "graded_mesh.py", size, stem);
  return stem;
}

/** A heater in foam, beside a steel rod. */
function heater(size) {
  const { data, controls, ...rest } = tracking({ mesh: `${gradedMesh(size)}.msh` }, 3);
  return {
    ...rest,
    data: { ...data, k: { byRegion: { steel: 1000, rest: 1 } } },
    states: { w: { equation: "-div(k*grad(w)) = u", boundary: "w = 0" } },
    controls: { u: { ...controls.u, on: "heater" } },
  };
}

/** The square's triangles with inner nodes moved by up to h/5, and nodes and cells shuffled. */
function bareSquare(n) {
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  const shuffled = (count) => {
    const order = Uint32Array.from({ length: count }, (_, k) => k);
    for (let k = count - 1; k > 0; k--) {
      const other = Math.floor(random() * (k + 1));
      [order[k], order[other]] = [order[other], order[k]];
    }
    return order;
  };
  const [nodeOrder, cellOrder] = [shuffled((n + 1) ** 2), shuffled(2 * n * n)];
  const [points, cells] = [new Float64Array(2 * nodeOrder.length), new Uint32Array(3 * cellOrder.length)];
  const node = (i, j) => nodeOrder[j * (n + 1) + i];
  for (let j = 0; j <= n; j++) {
    for (let i = 0; i <= n; i++) {
      const [reach, angle] = [i % n && j % n ? random() / 5 : 0, 2 * Math.PI * random()];
      points.set([(i + reach * Math.cos(angle)) / n, (j + reach * Math.sin(angle)) / n], 2 * node(i, j));
      if (i === n || j === n) continue;
      cells.set([node(i, j), node(i + 1, j), node(i + 1, j + 1)], 3 * cellOrder[2 * (j * n + i)]);
      cells.set([node(i, j), node(i + 1, j + 1), node(i, j + 1)], 3 * cellOrder[2 * (j * n + i) + 1]);
    }
  }
  return { mesh: { dimension: 2, points, cells } };
}

/** Example 1 of Zhou and Tan, whose optimal control is U. */
const fractional = () => ({
  domain: unitBox(1),
  data: {
    alpha: 1.6,
    c: "-gamma(1 + alpha)*cos(pi*alpha/2)",
    Y: "(x*(1 - x))^(alpha/2)",
    U: "clamp(-10*Y, -2.5, -0.5)",
  },
  states: { y: { equation: "-twoSided(y, alpha, 0.5) = c - U + u", boundary: "y = 0" } },
  controls: { u: { lower: -2.5, upper: -0.5 } },
  minimize: "integral((y - (Y - 10*c))^2 + u^2)/2",
});

const dolfinx = (dimension, cells, routes, ...cubic) =>
  routes.map((route) => ["dolfinx", "elliptic_control.py", dimension, cells, 1e-5, route, ...cubic]);
const ngsolve = (dimension, cells, routes) =>
  routes.map((route) => ["ngsolve", "ngsolve_control.py", dimension, cells, 1e-5, route]);

/** The control's error is of first order. */
const fractionalOn = (cells) => ({
  create: fractional,
  options: { cells },
  check: ["error", (2.29e-4 * 8192) / cells, 0.1],
  error: "sqrt(integral((u - U)^2))",
  peers: [["scipy", "fractional_control.py", cells]],
  required: { faster: 3 },
});

/**
 * The rows with a share of their unknowns. `check` names a figure, the value that all must find, and its relative
 * tolerance; without a value the peers must agree with us. Each of `peers` is a package, a script and its arguments.
 */
export function problemsAt(share) {
  const along = (cells, dimension) => 4 * Math.round((cells * share ** (1 / dimension)) / 4);
  // The objective's error is of second order.
  const objective = (value, tolerance, dimension) => ["objective", value, tolerance / share ** (2 / dimension)];
  const [plane, space, steps] = [along(1024, 2), along(96, 3), along(128, 3)];
  const finest = Number((0.004 / Math.cbrt(share)).toPrecision(2));
  const onSquare = [
    ...dolfinx(2, plane, ["amg", "cholesky", "lbfgs"]),
    ...ngsolve(2, plane, ["multigrid", "cholesky"]),
  ];
  return {
    square: {
      create: () => tracking(unitBox(2), 2),
      options: { cells: plane },
      check: objective(0.00968385, 5e-5, 2),
      peers: onSquare,
      required: { faster: 10, memoryShare: 1 / 3 },
    },
    cube: {
      create: () => tracking(unitBox(3), 3),
      options: { cells: space },
      check: objective(0.007045, 5e-3, 3),
      // The routes that factorise are left out: their fill is far larger in three dimensions.
      peers: [...dolfinx(3, space, ["amg"]), ...ngsolve(3, space, ["multigrid"])],
      required: { faster: 10, peakMB: 1000 },
    },
    unstructured: {
      create: () => tracking(bareSquare(plane), 2),
      check: objective(0.00968385, 1e-4, 2),
      peers: onSquare,
      required: { faster: 3 },
    },
    heat: {
      create: heating,
      options: { cells: steps, steps },
      check: objective(0.003814, 3e-3, 3),
      peers: [["dolfinx", "parabolic_control.py", steps, steps, 1e-5]],
      required: { faster: 8, memoryShare: 1 / 3 },
    },
    graded: {
      create: () => heater(finest),
      check: objective(undefined, 1e-4, 3),
      get peers() {
        return ["amg", "cholesky"].map((route) => ["dolfinx", "graded_control.py", gradedMesh(finest), 1e-5, route]);
      },
    },
    nonlinear: {
      create: semilinear,
      options: { cells: plane },
      check: objective(undefined, 5e-5, 2),
      peers: dolfinx(2, plane, ["amg"], 1000),
    },
    "fractional-small": fractionalOn(8192),
    fractional: fractionalOn(Math.round(2 ** 20 * share)),
  };
}

export const problems = problemsAt(1);
