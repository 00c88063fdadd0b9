// Norms of Q2 functions on a cube with edges of length 1 from their nodal values alone, apart from the library's evaluation.

/** The values in the order of the lattice, and the cells along an edge. */
export function nodalOf({ points, values }) {
  const side = Math.round(Math.cbrt(values.length));
  const sorted = new Float64Array(values.length);
  const low = points.reduce((a, b) => Math.min(a, b));
  const index = (k) => Math.round((points[k] - low) * (side - 1));
  for (const [i, value] of values.entries())
    sorted[index(3 * i) + side * (index(3 * i + 1) + side * index(3 * i + 2))] = value;
  return { cells: (side - 1) / 2, values: sorted };
}

const BASIS = [
  (t) => [(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)],
  (t) => [4 * t - 3, 4 - 8 * t, 4 * t - 1],
  () => [4, -8, 4],
];

/** A derivative at all points of the grid `ticks`³ in the unit cube. */
function sample({ cells, values }, ticks, orders) {
  const side = 2 * cells + 1;
  // Each pass takes the fastest axis, and makes it the slowest.
  return orders.reduce((data, order) => {
    const lines = data.length / side;
    const next = new Float64Array(lines * ticks.length);
    for (const [k, x] of ticks.entries()) {
      const cell = Math.min(Math.floor(x * cells), cells - 1);
      const [a, b, c] = BASIS[order](x * cells - cell).map((weight) => weight * cells ** order);
      for (let line = 0, i = 2 * cell; line < lines; line++, i += side)
        next[k * lines + line] = a * data[i] + b * data[i + 1] + c * data[i + 2];
    }
    return next;
  }, values);
}

/** The multi-indices of the derivatives of order 0, 1 and 2, the mixed ones twice. */
const ORDERS = [[[0, 0, 0]], [0, 1, 2].map((a) => [0, 1, 2].map((k) => Number(k === a)))];
ORDERS.push(ORDERS[1].flatMap((a) => ORDERS[1].map((b) => a.map((order, k) => order + b[k]))));

/** `other` is a function on the cube, or a formula for its derivative of given orders at a point measured from the centre. */
function gaps(fine, other, ticks, orders) {
  const [own, n] = [sample(fine, ticks, orders), ticks.length];
  if (typeof other !== "function") return sample(other, ticks, orders).map((value, i) => own[i] - value);
  return own.map(
    (value, i) =>
      value -
      other(orders, [ticks[i % n] - 0.5, ticks[Math.floor(i / n) % n] - 0.5, ticks[Math.floor(i / n / n)] - 0.5]),
  );
}

/** The seminorm of the difference, cell by cell. */
export function seminorm(fine, other, order) {
  const { cells } = fine;
  const ticks = Array.from(
    { length: 3 * cells },
    (_, k) => (Math.floor(k / 3) + 0.5 + ((k % 3) - 1) * Math.sqrt(0.15)) / cells,
  );
  const weight = (k) => (Math.floor(k) % 3 === 1 ? 8 : 5) / (18 * cells);
  const add = (sum, gap, i) => sum + gap ** 2 * weight(i) * weight(i / ticks.length) * weight(i / ticks.length ** 2);
  return Math.sqrt(ORDERS[order].reduce((sum, orders) => gaps(fine, other, ticks, orders).reduce(add, sum), 0));
}

export function largestGap(fine, other) {
  const ticks = Array.from({ length: 2 * fine.cells + 1 }, (_, k) => k / (2 * fine.cells));
  return gaps(fine, other, ticks, [0, 0, 0]).reduce((most, gap) => Math.max(most, Math.abs(gap)), 0);
}
