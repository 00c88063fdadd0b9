// One equation at a time, for the state or the adjoint.
import { buildLevels, pairOf } from "../../optimize/hierarchy.js";
import { MultigridSolver } from "../../optimize/linear-solve.js";
import type { Limits, Monitor, Outcome } from "../../optimize/monitor.js";
import { refine } from "../../optimize/refinement.js";
import { condense, extend, reduce } from "./condense.js";
import type { Discrete, Drive, Response } from "./discretise.js";

export interface Equation {
  /** Of the system that is solved. */
  readonly unknowns: number;
  solve(drive: Drive, limits: Limits, monitor: Monitor): Promise<Response & Outcome>;
}

/** The system in the multipliers is positive definite. For degree 0 it is that of Crouzeix and Raviart's element. */
export function condensedEquation(discrete: Discrete): Equation {
  const { sampler, cells, settings } = discrete;
  const { core } = sampler;
  const system = core.scope(() => condense(discrete, [[[1, discrete.stiffness()]]]));
  const pair = pairOf(core, system.matrices[0]![0]!, true);
  const levels = settings.solver === "direct" ? [{ ...pair, stable: pair }] : buildLevels(core, pair, [], 2);
  const solver = new MultigridSolver(core, { levels, dimension: 2, transposed: false });
  return {
    unknowns: solver.matrix.size,
    solve: (drive, limits, monitor) =>
      core.longScope(async () => {
        const loads = [discrete.rightSide(drive)];
        const rhs = reduce(discrete, system, loads);
        const { solution, status, iterations, residual } = await refine(core, solver, { rhs }, limits, monitor);
        const y = cells.stacks.sum(extend(discrete, system, solution, loads)[0]!, drive.lift);
        return { ...discrete.respond(y, drive.shift), status, iterations, residual };
      }),
  };
}
