// The paper's iteration: the primal-dual active set method on the state. A step holds the active vertices at their bounds,
// and solves for all other nodes by conjugate gradients, preconditioned by the inverse without any bound.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { apply, freeMask, Lattice } from "./lattice.js";
import { defectOf, type Iteration, type Obstacle, sidesOf, transfer, verdict } from "./obstacle.js";

/** The paper's c, for a state of weight 1 in the cost. */
const STIFFNESS = 1e7;

/** Active where λ + c·(y − ψ) > 0, and likewise below. A bound that is missed by less than `slack` counts as met. */
function predict(core: Core, obstacle: Obstacle, z: Vector, forces: Vector, slack: number): Vector {
  const { lower, upper, form } = obstacle;
  const operands = { z, forces, lower, upper, slack, c: STIFFNESS * (form.mass || form.bending) };
  return core.scope(() => {
    const leaning =
      "(forces + c*(lower - z) > (forces ? 0 : c*slack)) - (forces + c*(upper - z) < (forces ? 0 : -c*slack))";
    return sidesOf(core, obstacle, pointwise(core, leaning, operands));
  });
}

export const primal: Iteration = {
  refine: (core, coarse, fine, contact) =>
    core.scope(() => {
      const nodal = apply(core, transfer(core, coarse.axes, fine.axes, 2), contact.nodal!);
      const lattice = new Lattice(core, fine.axes, fine.form.penalty);
      // The forces vanish at all nodes of the coarse level but its vertices.
      const onNodes = apply(core, new Lattice(core, coarse.axes, coarse.form.penalty).fromVertices, contact.forces);
      const forces = apply(core, lattice.toVertices, apply(core, transfer(core, coarse.axes, fine.axes, 2), onNodes));
      return { sides: predict(core, fine, apply(core, lattice.toVertices, nodal), forces, 0), forces, nodal };
    }),

  async run(core, obstacle, start, control) {
    const { axes, form, lower, upper } = obstacle;
    const lattice = new Lattice(core, axes, form.penalty);
    const [A, inverse, inner] = [lattice.operator(form), lattice.inverse(form), freeMask(core, axes, 2)];
    const spread = (x: Vector): Vector => apply(core, lattice.fromVertices, x);
    const G = core.vertexGreen(axes, core.vertexSymbol(axes, form), undefined);
    // Residuals are measured by the energy of a smooth function as large as the state.
    const smooth = apply(core, inverse, inner);
    const energy = (control.scale * Math.sqrt(core.dot(smooth, inner))) / core.largest(smooth);
    let { sides, nodal = core.filled(lattice.size, 0) } = start;
    for (let iterations = 1; ; iterations++) {
      const step = core.scope(() => {
        const free = pointwise(core, "inner && held == 0", { inner, held: spread(sides) });
        const bounds = spread(pointwise(core, "sides ? (sides > 0 ? lower : upper) : 0", { sides, lower, upper }));
        const guess = pointwise(core, "free ? nodal : bounds", { free, nodal, bounds });
        const [mask, load] = [core.diagonalMatrix(free), apply(core, A, guess)];
        const { solution, iterations, last } = core.cg(
          core.sumOfProducts([[mask, A]]),
          core.sumOfProducts([[mask, inverse]]),
          core.combine([[-1, mask, load]]),
          { relative: 0, absolute: 0.1 * control.tolerance * energy, maxIterations: 20_000 },
        );
        const moved = core.combine([
          [1, undefined, guess],
          [1, undefined, solution],
        ]);
        const all = apply(core, lattice.toVertices, apply(core, A, moved));
        const [z, forces] = [
          apply(core, lattice.toVertices, moved),
          pointwise(core, "sides ? all : 0", { sides, all }),
        ];
        const next = predict(core, obstacle, z, forces, control.slack);
        // The products with A lose digits on fine or flat cells, which the Green's function does not.
        const lost = Math.sqrt(totals(core, ["(z - exact)^2"], { z, exact: apply(core, G, forces) })[0] / z.size);
        const defect = Math.max(lost, defectOf(core, obstacle, { sides, forces }, z, G));
        const residual = Math.max(last / energy, defect / control.scale);
        return { sides, forces, nodal: moved, next, iterations, residual };
      });
      const { next, forces, residual } = step;
      const [changes] = totals(core, ["next != sides"], { next, sides });
      const goOn = await control.report(step, residual, step.iterations);
      const status = verdict(control, iterations, residual, changes === 0, goOn);
      if (status) return { sides, forces, nodal: step.nodal, status, iterations, residual };
      core.free([sides, nodal, forces]);
      [sides, nodal] = [next, step.nodal];
    }
  },
};
