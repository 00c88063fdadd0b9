// The discrete state equation A·y = f on the nodes that no Dirichlet condition fixes.
import type { Matrix, Vector } from "../core/operations.js";
import { ONE } from "../language/algebra.js";
import { totals } from "../language/formula.js";
import { printPoint } from "../language/print.js";
import type { State } from "../model/model.js";
import { type Pair, pairOf } from "../optimize/hierarchy.js";
import { ProblemError } from "../problem/errors.js";
import { assembleVector, isSymmetric } from "../space/forms.js";
import type { Sampler } from "../space/sampler.js";
import { assembleAffine, fixNodes, type Nodes } from "./nodes.js";
import type { WeakForm } from "./weak-form.js";

export interface StateEquation extends Nodes {
  readonly A: Pair;
  readonly f: Vector;
  /** Nothing fixes the level of the state, as under pure Neumann conditions. */
  readonly floating: boolean;
  readonly mean?: { readonly weights: Vector; readonly total: number };
}

/** Whether constants are in the kernel of A or Aᵀ. That is an error on one of several separate pieces of a mesh. */
export function isFloating(sampler: Sampler, state: State, A: Matrix, { free, lift }: Nodes): boolean {
  const { core, dimension, model } = sampler;
  const anchored = free.size < lift.size;
  if (free.size === 0 || (anchored && !("mesh" in model.problem.domain!))) return false;
  const { count, floating } = core.components(A);
  if (floating.length === 0 || (count === 1 && !anchored)) return floating.length > 0;
  const numbers = core.read(core.gather(core.counting(lift.size), free));
  const point = core.nodePoints(sampler.space).subarray(dimension * numbers[floating[0]!]!);
  throw new ProblemError(
    `${state.path}.boundary`,
    `The mesh falls into separate pieces, and nothing fixes the level of ${state.name} on the one at ${printPoint([...point.subarray(0, dimension)], dimension)}. ` +
      "Join the pieces, or give that one a Dirichlet or Robin condition.",
  );
}

export function stateEquation(sampler: Sampler, state: State, weak: WeakForm): StateEquation {
  const { core, parts, dimension } = sampler;
  return core.scope(() => {
    const nodes = fixNodes(sampler, weak.dirichlet);
    const { matrix, constant } = assembleAffine(sampler, weak.forms, state, nodes);
    const A = pairOf(core, matrix, isSymmetric(weak.forms, state.variables[0]!, dimension));
    const equation = {
      ...nodes,
      A,
      f: core.combine([[-1, undefined, constant]]),
      floating: isFloating(sampler, state, matrix, nodes),
    };
    if (!state.mean) return equation;
    const path = `${state.path}.mean`;
    if (!equation.floating) {
      throw new ProblemError(
        path,
        `${state.name} has no free constant: a boundary condition or a reaction term fixes it already. Leave out "mean".`,
      );
    }
    const weights = assembleVector(sampler, [{ part: parts.whole, path, terms: [ONE] }]);
    return {
      ...equation,
      mean: { weights, total: sampler.value(state.mean[0]!, path) * totals(core, ["weights"], { weights })[0] },
    };
  });
}
