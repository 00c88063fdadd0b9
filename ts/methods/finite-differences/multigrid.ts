// Multigrid for the five-point scheme with backward Euler steps, which preconditions every other scheme too.
import type { Core } from "../../core/core.js";
import type { Matrix, Transfer, Vector } from "../../core/operations.js";
import { pointwise } from "../../language/formula.js";
import { buildLevels, downToOneNode, type Level, pairOf, transferOf } from "../../optimize/hierarchy.js";
import { coarserInSpace, LineSolver, type LineSystem, type Term } from "../../optimize/line-solver.js";
import type { StepSolver } from "../../optimize/step.js";
import type { Axes } from "./grid.js";
import { identity, scaleColumns } from "./matrices.js";
import { allRows, type Stepping } from "./stepping.js";
import type { System } from "./system.js";

/**
 * Down to one node. Only the axes of the strongest coupling are halved, since smoothing acts along no others. A cut grid
 * gets none of these: its levels come from the matrix, which knows the boundary.
 */
export function boxTransfers(core: Core, { cells, spacings, cut }: Axes, diffusion: readonly number[]): Transfer[] {
  const transfers: Transfer[] = [];
  for (let fine = cells; !cut && fine.some((n) => n > 2); ) {
    const couplings = fine.map((n, k) => (n > 2 ? diffusion[k]! * (n / (cells[k]! * spacings[k]!)) ** 2 : 0));
    const coarse = fine.map((n, k) => (2.5 * couplings[k]! >= Math.max(...couplings) ? Math.ceil(n / 2) : n));
    const factors = (): Matrix[] =>
      fine.map((n, k) => (n === coarse[k] ? identity(core, n - 1) : core.intervalInterpolation(n, coarse[k]!)));
    transfers.push(
      core.scope(() =>
        transferOf(
          core,
          factors().reduce((faster, slower) => core.kronecker(faster, slower)),
        ),
      ),
    );
    fine = coarse;
  }
  return transfers;
}

const plusDiagonal = (core: Core, factor: number, a: Matrix, entries: Vector): Matrix =>
  core.sumMatrices([
    [factor, a],
    [1, core.diagonalMatrix(entries)],
  ]);

/** The adjoint has the same matrix as the state, not its transpose, even where that is Shortley and Weller's. */
const forBoth = (core: Core, matrix: Matrix) => pairOf(core, matrix, true);

export const steadyLevels = (
  core: Core,
  L: Matrix,
  c: Vector,
  given: readonly Transfer[],
  dimension: number,
): Level[] => core.scope(() => buildLevels(core, forBoth(core, plusDiagonal(core, 1, L, c)), given, dimension));

/** The system of backward Euler steps, with the reaction averaged over time, and the cost's weight as a product. */
function simplified(core: Core, { coefficients }: System, L: Matrix, euler: Stepping): LineSystem {
  const [{ m, c, q, finalQ }, nodes, points] = [coefficients, L.size, euler.lengths.length];
  const mean = (size: number): Matrix => core.rowMatrix(core.filled(size, 1 / size));
  const overTime = (x: Vector): Vector => core.combine([[1, core.alongAxis(mean(points), 1, nodes), x]]);
  const term = (space: Matrix, time: Matrix): Term => ({ space: forBoth(core, space), time });
  const operator = plusDiagonal(core, 1, L, overTime(c));
  const { rate, weights } = allRows(core, euler.state);
  const course = core.combine([[1, core.alongAxis(mean(nodes), points, 1), q]]);
  const total = core.dot(course, core.filled(points, 1 / points)) || 1;
  const profile = pointwise(core, "course/total", { course, total });
  const last = plusDiagonal(core, euler.lengths.at(-1)! / m, operator, core.filled(nodes, 1));
  const final = scaleColumns(core, last, overTime(finalQ));
  return {
    equation: [term(core.diagonalMatrix(core.filled(nodes, m)), rate), term(operator, weights)],
    cost: [
      term(core.diagonalMatrix(overTime(q)), scaleColumns(core, euler.adjoint.steps.weights, profile)),
      ...(core.nonzeros(final) > 0 ? [term(final, euler.adjoint.opening.rate)] : []),
    ],
  };
}

/** Newton steps over all time points at once. */
export function lineSolver(
  core: Core,
  system: System,
  L: Matrix,
  given: readonly Transfer[],
  euler: Stepping,
): StepSolver {
  const transfers = downToOneNode(core, given, () => L);
  const systems = [core.scope(() => simplified(core, system, L, euler))];
  for (const transfer of transfers) systems.push(coarserInSpace(core, systems.at(-1)!, transfer));
  // No control acts on the initial value.
  const later = core.outer(core.filled(L.size, 1), core.vector(euler.lengths.map((_, n) => Math.sign(n))));
  const lumping = core.scaleRows(system.gathering, later);
  return new LineSolver(
    core,
    { ...system.program, system: systems[0]!, lumping, lumped: false },
    systems.slice(1),
    transfers,
  );
}
