// Nested iteration: a grid with a sixteenth of the cells finds the active set, at a sixteenth of the cost.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { galerkin, pairOf, transferOf } from "../../optimize/hierarchy.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import { prolong } from "../../optimize/nested-iteration.js";
import type { Point } from "../../optimize/newton-step.js";
import { coarsen, type Program, zeroIterate } from "../../optimize/program.js";
import { type NewtonOutcome, SemismoothNewton } from "../../optimize/semismooth-newton.js";
import type { Settings } from "./settings.js";
import { ToeplitzSteps } from "./solvers.js";
import { type StateEquation, wholeOperator } from "./state-equation.js";

const [RATIO, FEWEST_CELLS] = [16, 100];

/** A coarse grid is cheap, so it is solved to about its distance from the fine one. */
const COARSE: Limits = { tolerance: 1e-4, maxIterations: 80 };

const depthFor = (cells: number): number => (cells / RATIO < FEWEST_CELLS ? 1 : 1 + depthFor(Math.ceil(cells / RATIO)));

export function solveNested(
  core: Core,
  finest: Program,
  equation: StateEquation,
  settings: Settings,
  limits: Limits,
  monitor: Monitor,
): Promise<NewtonOutcome> {
  const plain = settings.activeSets === "plain";
  // A lumped coarse control beside a consistent Q would make a cost that couples them indefinite.
  const levels = plain || finest.C ? 1 : depthFor(finest.q.size + 1);

  async function startFor(level: number, program: Program, fine: StateEquation): Promise<Point> {
    const n = program.q.size;
    if (level === 1) return { x: zeroIterate(core, program) };
    const cells = Math.ceil((n + 1) / RATIO);
    const prolongation = core.intervalInterpolation(n + 1, cells);
    const transfer = transferOf(core, prolongation);
    const [local, rounding] = [fine.local, fine.rounding].map(({ matrix }) =>
      pairOf(core, galerkin(core, matrix, transfer), false),
    );
    const coarse = { ...fine, ...fine.onCells(cells), local: local!, rounding: rounding! };
    const smaller = coarsen(core, program, transfer, wholeOperator(core, coarse, coarse.local), coarse.rounding);
    const { x } = await run(level - 1, smaller, coarse, COARSE);
    const start = prolong(core, smaller, program, (vector: Vector) => core.combine([[1, prolongation, vector]]), x);
    core.free(transfer);
    return start;
  }

  async function run(level: number, program: Program, on: StateEquation, until: Limits): Promise<NewtonOutcome> {
    const start = await startFor(level, program, on);
    if (monitor.aborted) return { x: start.x, status: "aborted", iterations: 0, residual: 1 };
    const solver = new ToeplitzSteps(core, program, on, settings);
    return new SemismoothNewton(core, program, solver, until, monitor, { level, levels }).run(start, plain);
  }

  return run(levels, finest, equation, limits);
}
