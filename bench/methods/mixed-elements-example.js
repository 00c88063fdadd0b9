// The example of Peralta's paper, and its distances to interpolants, which are all linear on each triangle.
const { sin, cos, PI, sqrt } = Math;

export const GAMMA = 0.1;
export const e = (x, y) => sin(2 * PI * x) * sin(2 * PI * y);
const gradient = (x, y) => [2 * PI * cos(2 * PI * x) * sin(2 * PI * y), 2 * PI * sin(2 * PI * x) * cos(2 * PI * y)];

export const example = {
  domain: { box: Array(2).fill([0, 1]) },
  data: { cost: GAMMA, e: "sin(2*pi*x)*sin(2*pi*y)", f: "(8*pi^2 + 1/cost)*e", ud: "(1 - 8*pi^2)*e", sd: "grad(e)" },
  states: { u: { equation: "-laplace(u) = f + q", boundary: "u = 0" } },
  controls: { q: {} },
  minimize: "integral((u - ud)^2 + dot(grad(u) - sd, grad(u) - sd) + cost*q^2)/2",
};

/** The options of the paper's experiments, on 2^level squares along a side. */
export const published = (level, settings) => ({
  cells: 2 ** level,
  method: { name: "mixed-elements", data: "interpolated", ...settings },
});
export const HYBRID = { modified: "iterated", penalty: 1e-10 };
export const MIXED = { form: "mixed", penalty: 1e-10 };

/** In L² on the unit square, between values at the corners of equal triangles, with so many components. */
export function between(a, b, components = 1) {
  const triangles = a.length / (3 * components);
  let total = 0;
  for (let k = 0; k < triangles * components; k++) {
    const first = 3 * k - 2 * (k % components);
    const d = [0, 1, 2].map((corner) => a[first + corner * components] - b[first + corner * components]);
    total += d[0] ** 2 + d[1] ** 2 + d[2] ** 2 + (d[0] + d[1] + d[2]) ** 2;
  }
  return sqrt(total / (12 * triangles));
}

const LINE = [-1, 0, 1].map((side) => [0.5 + side * sqrt(0.15), side ? 5 / 18 : 8 / 18]);

/** Fortin's interpolant of the gradient, as Σ flow·(x − opposite corner)/(2·area) over the edges. */
function fortin(points) {
  const values = new Float64Array(points.length);
  for (let first = 0; first < points.length; first += 6) {
    const corner = (k) => [points[first + 2 * (k % 3)], points[first + 2 * (k % 3) + 1]];
    for (let k = 0; k < 3; k++) {
      const [o, a, b] = [corner(k), corner(k + 1), corner(k + 2)];
      const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
      const across = ([x, y]) => x * dy - y * dx;
      const flow = LINE.reduce((sum, [s, weight]) => sum + weight * across(gradient(a[0] + s * dx, a[1] + s * dy)), 0);
      const factor = flow / across([a[0] - o[0], a[1] - o[1]]);
      for (let i = 0; i < 6; i++) values[first + i] += factor * (points[first + i] - o[i % 2]);
    }
  }
  return values;
}

/** The errors of Figure 1: q, σ, Rλ and φ. */
export function figure1({ fields, recovered }) {
  const { points, values } = fields.q;
  const [nodal, flux] = [values.map((_, i) => e(points[2 * i], points[2 * i + 1])), fortin(points)];
  const control = nodal.map((value) => -value / GAMMA);
  return [
    between(values, control),
    between(recovered.flux.values, flux, 2),
    between(recovered.u.values, nodal),
    between(recovered.adjointFlux.values, flux, 2),
  ];
}

/** The distances of Table 2: q, σ, u, φ and w. */
export function table2(...solutions) {
  const [a, b] = solutions.map(({ fields, adjoints, recovered }) => [
    fields.q,
    recovered.flux,
    fields.u,
    recovered.adjointFlux,
    adjoints.u,
  ]);
  return a.map((field, k) => between(field.values, b[k].values, 1 + (k % 2)));
}
