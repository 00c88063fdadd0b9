// From the fields that were solved for to a method's result.
import { divide, negate } from "../language/algebra.js";
import { type Expr, field, variable } from "../language/expr.js";
import type { Outcome } from "../optimize/monitor.js";
import type { SolveErrorReason } from "../problem/errors.js";
import type { BetweenNodes, CornerSingularity } from "../problem/types.js";
import { type Definitions, define, ElementFunctions } from "../solution/element-functions.js";
import type { Contents, Quantity } from "../solution/solution.js";
import type { Sampler } from "../space/sampler.js";
import { boundMultipliers, type Law, projected } from "./control-law.js";
import { restricted } from "./cost.js";

export interface Solved extends Outcome {
  readonly unknowns: number;
}

/** The last iterate, whatever its status. */
export interface Result extends Omit<Solved, "status">, Contents {
  readonly status: "converged" | SolveErrorReason;
  /** Why it is no solution, where the status does not say enough. */
  readonly failure?: string;
  /** In the user's sense, and 0 for a simulation. */
  readonly objective: number;
  readonly errorEstimate?: number;
  /** Where the end is free. */
  readonly tf?: number;
  /** Or what computes it, once it is read. */
  readonly betweenNodes?: BetweenNodes | (() => BetweenNodes);
  readonly corners?: readonly CornerSingularity[];
  readonly grids?: readonly Float64Array[];
}

/**
 * Defines the controls and the adjoint in terms of the sampler's fields, and evaluates the objective. `factor` is the
 * user's left − right over the equation that the weak form states, and `fluxes` defines `flux(T)`. It may also add to the fields.
 */
export function present(
  sampler: Sampler,
  solved: Solved,
  factor: Expr,
  laws: readonly Law[],
  fluxes: Definitions = new Map(),
): Result {
  const { objective, states } = sampler.model;
  const state = states[0]!;
  const w = field("adjoint", state.name);
  const definitions = new Map(fluxes);
  // The Lagrangian J + ⟨w, weak form⟩ is J + ⟨p, right − left⟩.
  if (objective) definitions.set(w, negate(divide(fluxes.get(w) ?? w, factor)));
  const fields: Record<string, Quantity> = { [state.name]: { expr: state.variables[0]! } };
  const multipliers: Record<string, Record<string, Quantity>> = {};
  for (const law of laws) {
    const { name, on, path, variables } = law.control;
    const local = (stands: Expr, meaning: Expr): Quantity => {
      definitions.set(stands, restricted(meaning, on, `${path}.on`));
      return { expr: stands, on, cellwise: sampler.cellwise.has(variables[0]!) };
    };
    fields[name] = local(variables[0]!, projected(law));
    if (!law.lower && !law.upper) continue;
    const sides = Object.entries(boundMultipliers(law));
    multipliers[name] = Object.fromEntries(
      sides.map(([side, e]) => [side, local(variable({ kind: "argument", name: `${name}.${side}` }), e)]),
    );
  }
  const value = objective
    ? objective.sign * sampler.value(define(objective.expr, definitions, objective.path), objective.path, true)
    : 0;
  const { status, iterations, residual, unknowns } = solved;
  const [representation, adjoints] = [
    new ElementFunctions(sampler, definitions),
    objective ? { [state.name]: { expr: w } } : {},
  ];
  return {
    status,
    iterations,
    residual,
    unknowns,
    objective: value + 0,
    representation,
    fields,
    adjoints,
    multipliers,
  };
}
