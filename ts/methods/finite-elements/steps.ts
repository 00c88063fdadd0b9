// The solver of each time step: a factorisation where that pays, and multigrid otherwise.
import type { StepMatrix, StepSolve } from "../../evolution/slabs.js";
import { isSymmetric } from "../../optimize/hierarchy.js";
import { factorise, fillOf, MultigridSolver } from "../../optimize/linear-solve.js";
import type { Grid } from "../../space/grid.js";
import type { Sampler } from "../../space/sampler.js";
import { chooseLevels } from "../../system/levels.js";
import type { WeakForm } from "../../system/weak-form.js";
import type { Settings } from "./settings.js";

/** The entries of all factors together, beyond which further steps get multigrid. */
const MOST_FILL = 6e7;

export function stepSolvers(
  sampler: Sampler,
  grid: Grid,
  weak: WeakForm,
  settings: Settings,
): (step: StepMatrix) => StepSolve {
  const { core, dimension } = sampler;
  let spent = 0;
  return ({ sparse: A, free }) => {
    const symmetric = isSymmetric(A);
    const fill = fillOf(core.nonzeros(A.matrix), free.size, dimension) * (symmetric ? 1 : 6);
    const { preconditioner = dimension === 1 || spent + fill < MOST_FILL ? "direct" : undefined } = settings;
    const sides = symmetric || !sampler.model.objective ? [false] : [false, true];
    if (preconditioner === "direct") {
      spent += fill;
      const inverses = sides.map((transposed) => factorise(core, transposed ? A.transposed : A.matrix, symmetric));
      return (rhs, transposed) => {
        const solution = core.combine([[1, inverses.at(transposed ? -1 : 0), rhs]]);
        return { solution, iterations: 1, converged: true };
      };
    }
    const levels = chooseLevels(sampler, grid, { A, free }, weak, settings);
    const solvers = sides.map((transposed) => new MultigridSolver(core, { levels, dimension, transposed }));
    return (rhs, transposed, relative) => solvers.at(transposed ? -1 : 0)!.solve(rhs, relative);
  };
}
