// The discrete problem as one nonlinear program in states and controls, for the interior-point method.
import type { Vector } from "../../../core/operations.js";
import { totals } from "../../../language/formula.js";
import { solveWithPrices } from "../../../optimize/interior-point/sparsity.js";
import type { Limits, Monitor } from "../../../optimize/monitor.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { isField, sizeOf, split } from "./blocks.js";
import type { Relation } from "./constraints.js";
import { weightsOf } from "./decisions.js";
import type { Shown } from "./presenter.js";
import type { Found } from "./result.js";
import { type Row, rowRange, rowsOf, stateBounds } from "./rows.js";
import type { System } from "./system.js";

/** The constraint or state bound that the least violating point presses hardest against. */
export function culprit(
  system: System,
  { rows = [], stateForces = [] }: Pick<Shown, "rows" | "stateForces">,
): string | undefined {
  const { sampler, states } = system;
  const { core, model } = sampler;
  const force = (formula: string, series: readonly Vector[]): number =>
    series.reduce((sum, x) => sum + totals(core, [formula], { x })[0], 0);
  const forces = rows.map(
    ({ relation, multipliers }) => [force("abs(x)", [multipliers].flat()), relation.path] as const,
  );
  const runs = [stateForces].flat().map((x) => split(core, states, x));
  const bounds = states.flatMap((block, k) => {
    const state = model.states.find(({ variables }) => variables.includes(block.variable));
    const [up, down] = ["max(x, 0)", "max(-x, 0)"].map((formula) =>
      force(
        formula,
        runs.map((own) => own[k]!),
      ),
    );
    return state ? [[up!, `${state.path}.lower`] as const, [down!, `${state.path}.upper`] as const] : [];
  });
  const all = [...forces, ...bounds].sort((a, b) => b[0] - a[0]);
  const named = all.filter(([size]) => size > 1e-6 * all[0]![0]).map(([, path]) => path);
  return named.length > 0 ? [...new Set(named)].join(" and ") : undefined;
}

/** Of the entries of each of the states' blocks, in an integral. */
export const stateWeights = ({ sampler, states, inner }: System): Vector[] =>
  states.map((block, k) =>
    isField(block) && k < inner.length
      ? weightsOf(sampler, block, sampler.parts.whole)
      : sampler.core.filled(block.size, 1),
  );

export async function solveInFullSpace(
  system: System,
  relations: readonly Relation[],
  start: { readonly y: Vector; readonly u: Vector },
  limits: Limits,
  monitor: Monitor,
): Promise<Found> {
  const { sampler, assembler, states, adjoints, controls, decisions, cost, equations } = system;
  const { core } = sampler;
  assembler.load(states, start.y);
  assembler.load(controls, start.u);
  const [rows, bounds] = [rowsOf(system, relations), stateBounds(system)];
  const [unknowns, tests] = [
    [...states, ...controls],
    [...adjoints, ...rows.map(({ block }) => block)],
  ];
  const constraints = [...equations, ...rows.flatMap(({ terms }) => terms)];
  const [n, total] = [sizeOf(states), sizeOf(unknowns)];
  const weights = stateWeights(system);
  const whole = (first: readonly Vector[], key: "lower" | "upper" | "weights" | "sparsity"): Vector =>
    core.concatenate([...first, ...decisions.map((own) => own[key])]);
  let current: Vector | undefined;
  const load = (x: Vector): void => {
    if (x === current) return;
    current = x;
    assembler.load(states, core.slice(x, 0, n));
    assembler.load(controls, core.slice(x, n, total - n));
  };
  const withEquations = (first: readonly Vector[], of: (row: Row) => Vector): Vector =>
    core.concatenate([...first, ...rows.map(of)]);

  const program = {
    start: core.concatenate([start.y, start.u]),
    lower: whole(
      bounds.map(({ lower }) => lower),
      "lower",
    ),
    upper: whole(
      bounds.map(({ upper }) => upper),
      "upper",
    ),
    constraintLower: withEquations([core.filled(n, 0)], (row) => rowRange(core, row).lower),
    constraintUpper: withEquations([core.filled(n, 0)], (row) => rowRange(core, row).upper),
    weights: {
      variables: whole(weights, "weights"),
      constraints: withEquations(weights, (row) => rowRange(core, row).weights),
    },
    values: (x: Vector) =>
      unlessNotFinite(() => {
        load(x);
        return { objective: assembler.value(cost), constraints: assembler.gradient(constraints, tests) };
      }),
    derivatives(x: Vector) {
      load(x);
      return {
        gradient: assembler.gradient(cost, unknowns),
        jacobian: assembler.hessian(constraints, tests, unknowns),
      };
    },
    hessian(x: Vector, factor: number, multipliers: Vector) {
      load(x);
      assembler.load(tests, multipliers);
      const [ofCost, ofRows] = [cost, constraints].map((terms) => assembler.hessian(terms, unknowns, unknowns));
      return core.sumMatrices([
        [factor, ofCost!],
        [1, ofRows!],
      ]);
    },
  };
  const prices = whole([core.filled(n, 0)], "sparsity");
  const { x, multipliers, forces, ...outcome } = await solveWithPrices(core, program, prices, limits, monitor);

  const [y, u] = [core.slice(x, 0, n), core.slice(x, n, total - n)];
  load(x);
  assembler.load(tests, multipliers);
  const runs = split(core, tests, multipliers).slice(adjoints.length);
  const found = {
    ...outcome,
    y,
    u,
    w: core.slice(multipliers, 0, n),
    derivative: core.scope(() => assembler.gradient([...cost, ...constraints], controls)),
    stateForces: core.slice(forces, 0, n),
    rows: rows.map((row, k) => ({ ...row, multipliers: runs[k]! })),
  };
  for (const { block } of rows) sampler.fields.delete(block.variable);
  return outcome.status === "infeasible" ? { ...found, culprit: culprit(system, found) } : found;
}
