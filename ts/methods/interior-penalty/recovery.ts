// The paper's three recoveries of the control from the state. Each gives the multiplier w = γ·(L·y − s) of the weak form,
// which is as smooth as the state whatever the data, and the control follows from it pointwise.
import type { Vector } from "../../core/operations.js";
import { add, scale, subtract } from "../../language/algebra.js";
import { along } from "../../language/derivative.js";
import { type Expr, field } from "../../language/expr.js";
import { pointwise, totals } from "../../language/formula.js";
import type { Equation } from "./equation.js";
import { apply } from "./lattice.js";
import { curvatureSteps, differences } from "./line.js";

/** L·y cell by cell. Along its axis a second derivative is constant in each cell, and so the slope of a continuous function. */
export function cellwise(equation: Equation, y: Vector): Expr {
  const { lattice, reaction, sampler } = equation;
  const { core, model } = sampler;
  const curvatures = lattice.axes.map((axis, a) =>
    core.scope(() => {
      const summed = core.sumOfProducts([[core.lu(differences(core, axis)), curvatureSteps(core, axis)]]);
      return along(equation.store(field("adjoint", `(slope ${a})`), apply(core, lattice.along(a, summed), y)), a);
    }),
  );
  return subtract(scale(reaction, model.states[0]!.variables[0]!), add(...curvatures));
}

/** (w, v) = γ·((k·∇y, ∇v) + r·(y, v) − sources), for all v that vanish where y is given. */
export function byProjection({ lattice, reaction }: Equation, gamma: number, y: Vector, sources: Vector): Vector {
  const { core } = lattice;
  return core.scope(() => {
    const residual = core.combine([
      [gamma, lattice.operator({ tension: 1, mass: reaction }), y],
      [-gamma, undefined, sources],
    ]);
    return apply(core, lattice.inverse({ mass: 1 }), residual);
  });
}

/**
 * (k·∇w, ∇v) + r·(w, v) = γ·a(y, v) less the data's terms. By the discrete equation that is `loads`, the forces less the
 * cost's derivative, which take no fourth differences. With fluxes alone, the balance of the sources gives the mean.
 */
export function byPoisson(equation: Equation, gamma: number, y: Vector, sources: Vector, loads: Vector): Vector {
  const { lattice, reaction, floating } = equation;
  const { core } = lattice;
  return core.scope(() => {
    const w = apply(core, lattice.inverse({ tension: 1, mass: reaction }), loads);
    if (!floating) return w;
    const weights = apply(core, lattice.term({}), core.filled(lattice.size, 1));
    const [volume, found, wanted] = totals(core, ["weights", "weights*w", "reaction*weights*y - sources"], {
      weights,
      w,
      reaction,
      y,
      sources,
    });
    return pointwise(core, "w + shift", { w, shift: (gamma * wanted - found) / volume });
  });
}
