// A steady linear-quadratic problem on Lagrange elements: its matrices, its simulation, and its discrete program.
import type { Rule, Vector } from "../core/operations.js";
import { type Expr, field, variable } from "../language/expr.js";
import type { State } from "../model/model.js";
import type { Level } from "../optimize/hierarchy.js";
import { solveLinear } from "../optimize/linear-solve.js";
import type { Limits, Monitor } from "../optimize/monitor.js";
import type { Iterate, SparseProgram } from "../optimize/program.js";
import type { Definitions } from "../solution/element-functions.js";
import type { Contents } from "../solution/solution.js";
import type { Grid } from "../space/grid.js";
import type { Sampler } from "../space/sampler.js";
import { controlBlocks } from "./control-blocks.js";
import { controlLaw, type Law } from "./control-law.js";
import { type CostOnPart, costByPart, requireConvex, stateCost } from "./cost.js";
import { freeConstant, requireBalance, requireSolvable } from "./floating.js";
import { chooseLevels, type LevelSettings } from "./levels.js";
import { store } from "./nodes.js";
import type { Solved } from "./result.js";
import { simulate } from "./simulate.js";
import { freeIterate } from "./start.js";
import { type StateEquation, stateEquation } from "./state-equation.js";
import type { WeakForm } from "./weak-form.js";

/** The problem on its mesh. */
export interface Discrete {
  readonly sampler: Sampler;
  readonly equation: StateEquation;
  /** None where no node is free. */
  readonly levels: readonly Level[];
  readonly cost: readonly CostOnPart[];
  readonly laws: readonly Law[];
  readonly limits: Limits;
  readonly monitor: Monitor;
  readonly start?: Iterate;
}

/** Defines `flux(T)`, if it has a meaning. */
export const fluxesOf = ({ name }: State, { inflow }: WeakForm): Definitions =>
  new Map<Expr, Expr>(inflow && [[variable({ kind: "flux", name }), inflow]]);

/** Frees the grid's interpolations. */
export async function discretise(
  sampler: Sampler,
  grid: Grid,
  weak: WeakForm,
  settings: LevelSettings,
  { limits, monitor, start }: Pick<Discrete, "limits" | "monitor"> & { readonly start?: Contents },
): Promise<Discrete> {
  const { objective, controls, states } = sampler.model;
  const cost = objective ? costByPart(sampler, objective, fluxesOf(states[0]!, weak)) : [];
  const laws = controls.map((control) => controlLaw(sampler, control, weak.forms[0]!.terms[0]!, cost));
  if (laws.length > 0) requireConvex(sampler, cost, objective!);
  await monitor.pause();

  const equation = stateEquation(sampler, states[0]!, weak);
  await monitor.pause();
  const levels = equation.f.size > 0 ? chooseLevels(sampler, grid, equation, weak, settings) : [];
  sampler.core.free(grid.interpolations);
  await monitor.pause();
  const first = laws[0] && freeIterate(sampler, equation.free, weak.factor, start);
  return { sampler, equation, levels, cost, laws, limits, monitor, start: first };
}

export function solveState({ sampler, equation, levels, cost, limits, monitor }: Discrete): Promise<Solved> {
  const { core, dimension, model } = sampler;
  if (equation.floating && !equation.mean) throw freeConstant(model.states[0]!);
  core.forgetPattern(sampler.space);
  return simulate(sampler, equation, cost, async (rhs, transposed) => {
    const mean = equation.mean && (transposed ? { ...equation.mean, total: 0 } : equation.mean);
    const outcome = await solveLinear(core, { levels, dimension, transposed, rhs, mean }, limits, monitor);
    if (mean && !transposed && outcome.status === "converged")
      monitor.warnings.push(...requireBalance(core, model.states[0]!, equation, outcome));
    return outcome;
  });
}

/** Each law is imposed at the points of its rule, or without one at the nodes. */
export async function programOf(
  { sampler, equation, levels, cost, laws }: Discrete,
  rules: readonly (Rule | undefined)[],
): Promise<SparseProgram> {
  const { A, f, floating, mean } = equation;
  const program = {
    A,
    rounding: A,
    f,
    floating,
    mean,
    ...stateCost(sampler, cost, equation),
    ...controlBlocks(sampler, laws, equation, rules),
  };
  sampler.core.forgetPattern(sampler.space);
  if (floating) await requireSolvable(sampler, program, levels);
  return program;
}

/** The nodal values of the state and the adjoint, where the sampler has them. */
export const storedFields = ({ fields, model }: Sampler): (Vector | undefined)[] =>
  (["state", "adjoint"] as const).map((kind) => fields.get(field(kind, model.states[0]!.name)));

/** Makes the state and the adjoint available to expressions, in place of earlier ones. */
export function storeIterate({ sampler, equation }: Discrete, { y, w }: Pick<Iterate, "y" | "w">): void {
  const { core } = sampler;
  core.free(storedFields(sampler));
  core.scope(() => {
    store(sampler, equation, "state", y);
    store(sampler, equation, "adjoint", w);
    core.keep(storedFields(sampler));
  });
}

/** Every node has a Dirichlet value, so there is nothing to solve for. */
export function withoutFreeNodes(discrete: Discrete): Solved {
  const { f } = discrete.equation;
  storeIterate(discrete, { y: f, w: f });
  discrete.monitor.warnings.push(
    "Every node of the mesh has a Dirichlet value, so the equation had no effect. Use a finer mesh, or degree 2.",
  );
  return { status: "converged", iterations: 0, residual: 0, unknowns: 0 };
}
