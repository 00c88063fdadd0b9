// On a box, sine transforms take a system whose coefficients are uniform in space apart into one for each mode.
import type { Core } from "../../core/core.js";
import type { Matrix, Operator, Vector } from "../../core/operations.js";
import { RESTART } from "../../optimize/linear-solve.js";
import { SaddleGmres, saddle } from "../../optimize/saddle-gmres.js";
import type { StepSolver } from "../../optimize/step.js";
import type { Axes } from "./grid.js";
import { identity, scaleColumns } from "./matrices.js";
import type { Stepping } from "./stepping.js";
import { blocksOf, type Schemes, type System } from "./system.js";

/** The system of a mode is linear in its four symbols. The factor of each is the system of one node with that stencil 1. */
function modalTerms(
  core: Core,
  { coefficients }: System,
  time: Stepping,
  symbols: Schemes<Vector>,
): [Vector, Matrix][] {
  const first = (key: "c" | "q" | "finalQ" | "gain"): Vector => core.slice(coefficients[key], 0, time.lengths.length);
  const line = { m: coefficients.m, c: first("c"), q: first("q"), finalQ: first("finalQ"), gain: first("gain") };
  const none = { L: core.zeroMatrix(1, 1), M: core.zeroMatrix(1, 1) };
  return (["state", "adjoint"] as const).flatMap((equation) =>
    (["L", "M"] as const).map((key): [Vector, Matrix] => {
      const schemes = { state: none, adjoint: none, [equation]: { ...none, [key]: identity(core, 1) } };
      const { A, Q, drive } = blocksOf(core, schemes, time, line);
      return [symbols[equation][key], core.blockMatrix(saddle(Q, A, scaleColumns(core, drive, line.gain)))];
    }),
  );
}

/**
 * The inverse is exact, unless a scheme has a `closure`. GMRES then makes up for that, and goes four digits beyond the
 * tolerance: they take an iteration or two, and the scheme's own error soon falls below it.
 */
export function sineSolver(
  core: Core,
  system: System,
  time: Stepping,
  axes: Axes,
  symbols: Schemes<Vector>,
  closure: boolean,
): StepSolver {
  const { program, coefficients } = system;
  const { Q, A, B, q } = program;
  const inverse = core.scope(() => {
    let faster = time.lengths.length;
    const transforms = axes.cells.map((cells): Operator => {
      const before = faster;
      faster *= cells - 1;
      return core.alongAxis(core.sineTransform(cells - 1), before, (2 * q.size) / faster);
    });
    const modes = core.modeInverse(modalTerms(core, system, time, symbols));
    return core.sumOfProducts([[...transforms, modes, ...transforms]]);
  });
  const gain = core.combine([[Math.max(...time.lengths), undefined, coefficients.gain]]);
  const blocks = { Q, A, G: core.sumOfProducts([[B.transposed, B.matrix]]), gain };
  const gmres = new SaddleGmres(core, program);
  const tightened = (forcing: number): number => (closure ? Math.max(1e-4 * forcing, 1e-13) : forcing);
  return { solve: (step) => gmres.solve(blocks, inverse, { ...step, forcing: tightened(step.forcing) }, 3 * RESTART) };
}
