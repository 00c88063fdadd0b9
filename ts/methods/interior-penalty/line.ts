// Matrices of continuous quadratic elements along one axis. Nodes are numbered in order, so vertex j is node 2j.
import type { Core } from "../../core/core.js";
import type { Matrix, PlateAxis } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";
import { banded, type Run } from "../../optimize/time-matrices.js";

/** A weight, a functional of the test function, and one of the trial function. */
type Product = readonly [number, Run, Run];

/** A row reaches two cells to either side. */
const REACH = 4;

function assemble(core: Core, { cells }: PlateAxis, products: readonly Product[]): Matrix {
  const size = 2 * cells + 1;
  const rows = tabulate(size, () => Array<number>(2 * REACH + 1).fill(0));
  for (const [weight, [row, test], [column, trial]] of products)
    for (const [i, a] of test.entries())
      for (const [j, b] of trial.entries()) rows[row + i]![column + j - row - i + REACH]! += weight * a * b;
  const trimmed = (values: number[], i: number): Run => {
    const first = Math.max(0, values.findIndex(Boolean));
    return [
      i - REACH + first,
      values.slice(first, values.length - Math.max(0, [...values].reverse().findIndex(Boolean))),
    ];
  };
  return banded(core, size, rows.map(trimmed));
}

// On a cell of length 1.
const MASS = [
  [4, 2, -1],
  [2, 16, 2],
  [-1, 2, 4],
];
const STIFFNESS = [
  [7, -8, 1],
  [-8, 16, -8],
  [1, -8, 7],
];
const CURVATURE = [4, -8, 4];
const OUTWARD_SLOPES = [
  [3, -4, 1],
  [1, -4, 3],
];
// Over the two cells at a vertex.
const JUMP = [-1, 4, -6, 4, -1];
const MEAN_CURVATURE = [2, -4, 4, -4, 2];

/** With k the diffusion, v the test function and y the trial function. */
export interface Line {
  readonly mass: Matrix;
  /** ∫ k·y′·v′ */
  readonly stiffness: Matrix;
  /** k² times the interior penalty form. */
  readonly bending: Matrix;
  /** k·y·∂ₙv at the ends with given values. */
  readonly moment: Matrix;
  /** k·y·(η·∂ₙv − v″) at the other ends, by which Nitsche's method imposes a flux y. */
  readonly nitsche: Matrix;
}

export function lineOf(core: Core, axis: PlateAxis, penalty: number): Line {
  const { cells, spacing: h, diffusion: k, fixed } = axis;
  const inCells = (weight: number, local: number[][]): Product[] =>
    tabulate(cells, (c) => local.map((row, i): Product => [weight, [2 * c + i, [1]], [2 * c, row]])).flat();
  const ends = [0, 1].map((end) => {
    const first = end * 2 * (cells - 1);
    const [value, slope, curvature]: Run[] = [
      [end * 2 * cells, [1]],
      [first, OUTWARD_SLOPES[end]!],
      [first, CURVATURE],
    ];
    return { value: value!, slope: slope!, curvature: curvature!, isFixed: fixed[end]! };
  });
  const free = ends.filter(({ isFixed }) => !isFixed);
  const unit = k ** 2 / h ** 3;
  const face = (jump: Run, mean: Run, sign: number, eta: number): Product[] => [
    [sign * unit, jump, mean],
    [sign * unit, mean, jump],
    [eta * unit, jump, jump],
  ];
  return {
    mass: assemble(core, axis, inCells(h / 30, MASS)),
    stiffness: assemble(core, axis, inCells(k / (3 * h), STIFFNESS)),
    bending: assemble(core, axis, [
      ...tabulate(cells, (c): Product => [unit, [2 * c, CURVATURE], [2 * c, CURVATURE]]),
      ...tabulate(cells - 1, (c) => face([2 * c, JUMP], [2 * c, MEAN_CURVATURE], 1, penalty)).flat(),
      ...free.flatMap(({ slope, curvature }) => face(slope, curvature, -1, 2 * penalty)),
    ]),
    moment: assemble(
      core,
      axis,
      ends.filter(({ isFixed }) => isFixed).map(({ slope, value }) => [k / h, slope, value]),
    ),
    nitsche: assemble(
      core,
      axis,
      free.flatMap(({ value, slope, curvature }): Product[] => [
        [(2 * penalty * k) / h ** 2, slope, value],
        [-k / h ** 2, curvature, value],
      ]),
    ),
  };
}

/** The `differences` of a continuous function whose slope in each cell is k·y″. */
export const curvatureSteps = (core: Core, { cells, spacing, diffusion }: PlateAxis): Matrix =>
  banded(core, 2 * cells + 1, [
    [0, []],
    ...tabulate(2 * cells, (i): Run => [i - (i % 2), CURVATURE.map((c) => (c * diffusion) / (2 * spacing))]),
  ]);

/** The first node, and then each less the one before. */
export const differences = (core: Core, { cells }: PlateAxis): Matrix =>
  banded(
    core,
    2 * cells + 1,
    tabulate(2 * cells + 1, (i) => [i - 1, [-1, 1]]),
  );

/** Values at the places 0, step, 2·step, … of a row of `size` points, by Lagrange's formula. The last point continues. */
export function interpolation(core: Core, size: number, count: number, step: number, degree: 1 | 2 = 1): Matrix {
  const row = (i: number): Run => {
    const place = Math.min(i * step, size - 1);
    if (Number.isInteger(place)) return [place, [1]];
    const [first, t] = [place - (place % degree), (place % degree) / degree];
    return [first, degree === 1 ? [1 - t, t] : [(1 - t) * (1 - 2 * t), 4 * t * (1 - t), t * (2 * t - 1)]];
  };
  return banded(core, size, tabulate(count, row));
}
