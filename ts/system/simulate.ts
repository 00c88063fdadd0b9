import type { Vector } from "../core/operations.js";
import type { LinearOutcome } from "../optimize/refinement.js";
import { assembleVector } from "../space/forms.js";
import type { Sampler } from "../space/sampler.js";
import { type CostOnPart, stateDerivative } from "./cost.js";
import { type Nodes, store } from "./nodes.js";
import type { Solved } from "./result.js";

/** Solves A·y = f and, if there is an objective, for its adjoint. `solve` applies the inverse of A or of Aᵀ. */
export async function simulate(
  sampler: Sampler,
  equation: Nodes & { readonly f: Vector },
  cost: readonly CostOnPart[],
  solve: (rhs: Vector, transposed: boolean) => Promise<LinearOutcome>,
): Promise<Solved> {
  const { core, model } = sampler;
  const { f, free } = equation;
  const forward = await solve(f, false);
  store(sampler, equation, "state", forward.solution);
  if (!model.objective) return { ...forward, unknowns: f.size };
  const gradient = assembleVector(
    sampler,
    stateDerivative(sampler, cost, model.states[0]!.variables[0]!, model.objective.path),
  );
  const rhs = core.combine([[-1, undefined, core.gather(gradient, free)]]);
  const backward =
    forward.status === "converged" ? await solve(rhs, true) : { ...forward, solution: core.filled(f.size, 0) };
  store(sampler, equation, "adjoint", backward.solution);
  return { ...backward, unknowns: 2 * f.size };
}
