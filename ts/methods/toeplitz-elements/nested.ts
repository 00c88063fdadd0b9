// Nested iteration: a grid with a fraction of the cells finds the active set, at that fraction of the cost.
import type { Core } from "../../core/core.js";
import type { Matrix, Vector } from "../../core/operations.js";
import { pairOf } from "../../optimize/hierarchy.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import { COARSE, prolong } from "../../optimize/nested-iteration.js";
import type { Point } from "../../optimize/newton-step.js";
import { coarsen, firstIterate, type Iterate, type Program } from "../../optimize/program.js";
import { type NewtonOutcome, SemismoothNewton } from "../../optimize/semismooth-newton.js";
import { coarsePair, gridTransfer } from "./multigrid.js";
import type { Settings } from "./settings.js";
import { ToeplitzSteps, Turns } from "./solvers.js";
import { type GridEquation, wholeOperator } from "./state-equation.js";

/** The ratio of the cells along an axis. On an interval few cells start in the wrong set, so an accurate first step pays. */
const ON_INTERVAL = { ratio: 16, firstForcing: 1e-3, lumps: true };
const ON_BOX = { ratio: 2, firstForcing: 1, lumps: false };

/** On a whole grid, and along an axis that has had as many. */
const [FEWEST_CELLS, FEWEST_ALONG_AXIS] = [100, 4];

/** The cells of the grids below this one. */
function coarserGrids(fine: readonly number[], ratio: number): number[][] {
  const coarse = fine.map((count) => Math.max(count / ratio, Math.min(count, FEWEST_ALONG_AXIS)));
  if (coarse.reduce((a, b) => a * b) < FEWEST_CELLS) return [];
  const cells = coarse.map(Math.ceil);
  return [cells, ...coarserGrids(cells, ratio)];
}

export function solveNested(
  core: Core,
  finest: Program,
  equation: GridEquation,
  settings: Settings,
  limits: Limits,
  monitor: Monitor,
  guess?: Iterate,
): Promise<NewtonOutcome> {
  const plain = settings.activeSets === "plain";
  const { ratio, firstForcing, lumps } = equation.cells.length > 1 ? ON_BOX : ON_INTERVAL;
  // A lumped coarse control beside a consistent Q would make a cost that couples them indefinite.
  const grids = plain || finest.C || guess ? [] : coarserGrids(equation.cells, ratio);
  const levels = grids.length + 1;
  const turns = new Turns(equation, settings, "step");

  async function startFor(level: number, program: Program, fine: GridEquation): Promise<Point> {
    if (level === 1) return { x: firstIterate(core, program, guess) };
    const cells = grids[levels - level]!;
    const transfer = gridTransfer(core, fine.cells, cells);
    const local = coarsePair(core, fine.local, transfer);
    const lumped = (rowSums: () => Vector): Matrix =>
      core.scope(() => core.diagonalMatrix(core.combine([[1, transfer.restriction, rowSums()]])));
    const rounding = pairOf(
      core,
      lumped(() => core.diagonal(fine.rounding.matrix)),
      true,
    );
    const coarse = { ...fine, ...fine.onCells(...cells), local, rounding };
    // Lumping errs by far less than a grid that is so much coarser, and saves a triple product on the fine one.
    const Q =
      lumps && program.massLike
        ? lumped(() => core.combine([[1, program.Q, core.filled(program.Q.size, 1)]]))
        : undefined;
    const smaller = coarsen(core, program, transfer, wholeOperator(core, coarse, coarse.local), coarse.rounding, Q);
    const { x } = await run(level - 1, smaller, coarse, COARSE);
    const up = (vector: Vector): Vector => core.combine([[1, transfer.prolongation, vector]]);
    const start = prolong(core, smaller, program, up, x);
    core.free([transfer, coarse, smaller, x], [fine, program]);
    return start;
  }

  async function run(level: number, program: Program, on: GridEquation, until: Limits): Promise<NewtonOutcome> {
    const start = await startFor(level, program, on);
    if (monitor.aborted) return { x: start.x, status: "aborted", iterations: 0, residual: 1 };
    const solver = new ToeplitzSteps(core, program, on, settings, turns);
    const newton = new SemismoothNewton(core, program, solver, until, monitor, { level, levels });
    const outcome = await newton.run(start, plain, level > 1 ? firstForcing : 1);
    solver.close();
    return outcome;
  }

  return run(levels, finest, equation, limits);
}
