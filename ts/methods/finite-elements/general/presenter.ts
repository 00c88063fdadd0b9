// From the functions that a sampler holds and the forces on the entries to fields, adjoints, multipliers and the objective.
import type { Vector } from "../../../core/operations.js";
import { stepwise } from "../../../evolution/trajectories.js";
import { add, call, divide, negate, number, ONE, select, substitute, ZERO } from "../../../language/algebra.js";
import { adjointOf, asField, type Expr, type Extent, field, Has, has, variable } from "../../../language/expr.js";
import { pointwise } from "../../../language/formula.js";
import type { Control, Model, Unknown } from "../../../model/model.js";
import type { Outcome } from "../../../optimize/monitor.js";
import { define, ElementFunctions, withinRegions } from "../../../solution/element-functions.js";
import type { Quantities, Quantity } from "../../../solution/solution.js";
import { assembleVector } from "../../../space/forms.js";
import type { Part } from "../../../space/parts.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { restricted } from "../../../system/cost.js";
import type { Result } from "../../../system/result.js";
import { type Block, isField, split } from "./blocks.js";
import { inflows } from "./conditions.js";
import type { Decision } from "./decisions.js";
import type { Row } from "./rows.js";
import type { System } from "./system.js";

/** One vector, or one for each time step. */
export type Series = Vector | readonly Vector[];

const mapSeries = (series: Series, f: (x: Vector) => Vector): Series => ("size" in series ? f(series) : series.map(f));

/** How an optimiser or a simulation ended. */
export interface Ending extends Omit<Outcome, "status"> {
  readonly status: Result["status"];
  /** What makes the problem infeasible. */
  readonly culprit?: string;
  /** What failed, where the status does not say enough. */
  readonly cause?: string;
}

/** Forces are the multipliers of the lower bounds, less those of the upper. */
export interface Shown extends Ending {
  readonly unknowns: number;
  /** For each decision, the forces on its entries and what it is between them. */
  readonly decisions: readonly { readonly forces: Series; readonly meaning: Expr }[];
  readonly stateForces?: Series;
  readonly rows?: readonly (Row & { readonly multipliers: Series })[];
  /** Puts an expression of the system in terms of what the sampler holds. */
  readonly restore?: (e: Expr) => Expr;
  /** The minimised functional, where the sampler holds neither all the states nor the adjoints. */
  readonly value?: number;
}

/** The forces of the bounds, from the Lagrangian's derivative without bounds and absolute values. */
export const forcesOn = ({ sampler }: System, { lower, upper, sparsity }: Decision, u: Vector, d: Vector): Vector =>
  pointwise(
    sampler.core,
    "u <= lower && d + (u >= 0 ? price : -price) > 0 ? d + (u >= 0 ? price : -price) : u >= upper ? min(d + (u > 0 ? price : -price), 0) : 0",
    { u, d, lower, upper, price: sparsity },
  );

type Sensitivity = Quantity | number;
type Place = Pick<Control, "on" | "path">;

class Presenter {
  readonly multipliers: Record<string, Record<string, Sensitivity[]>> = {};
  readonly sensitivities: Record<string, Sensitivity[]> = {};
  private count = 0;

  constructor(private readonly system: System) {}

  /** A field of the solution's own. What each step has is spread over its length. */
  private stored(series: Series, varies?: Extent): Expr {
    const { fields, trajectories, timeline, core } = this.system.sampler;
    const name = field("adjoint", `(stored ${this.count++})`, undefined, varies);
    if ("size" in series) fields.set(name, series);
    else {
      const data = series.map((x, n) => core.combine([[1 / timeline!.step(n), undefined, x]]));
      trajectories.set(name, stepwise(data));
    }
    return name;
  }

  /** A function that is zero beyond a part. A boundary part has no cells, and shows where its nodes' indicator is 1. */
  on(expr: Expr, part: Part, { on, path }: Place): Quantity {
    const { sampler } = this.system;
    const varies = sampler.timeline && !has(expr, Has.time) ? "space" : undefined;
    if (part.kind === "cells") return { expr: restricted(expr, on, `${path}.on`), on, varies };
    const [indicator] = sampler.interpolate(part, [], path);
    return { expr: select(call("less", number(1 - 1e-6), this.stored(indicator!, varies)), expr, ZERO), varies };
  }

  /** The linear function with the same sign and the same integral as loads on the nodes, or without a part, their number. */
  private density(loads: Series, part: Part | undefined, where: Place): Sensitivity {
    const { sampler } = this.system;
    const { core, space, timeline } = sampler;
    if (!part) return "size" in loads ? core.read(loads)[0]! + 0 : { expr: this.stored(loads, "time"), varies: "time" };
    const embedding = core.embedding(space);
    const restriction = embedding && core.transpose(embedding);
    const mass = core.combine([[1, restriction, assembleVector(sampler, [{ part, path: where.path, terms: [ONE] }])]]);
    const nodal = (x: Vector): Vector =>
      core.scope(() => {
        const values = pointwise(core, "mass > 0 ? loads/mass : 0", {
          loads: core.combine([[1, restriction, x]]),
          mass,
        });
        return core.combine([[1, embedding, values]]);
      });
    return this.on(
      this.stored(mapSeries(loads, nodal), timeline && "size" in loads ? "space" : undefined),
      part,
      where,
    );
  }

  /** `forces` has the entries of `blocks`, among which are those of the unknown's component k. */
  bounds(unknown: Unknown, k: number, part: Part | undefined, blocks: readonly Block[], forces: Series): void {
    const { core } = this.system.sampler;
    if (!unknown.lower && !unknown.upper) return;
    const loadsOf = (formula: string, all: Vector): Vector =>
      core.combine(
        split(core, blocks, all).flatMap((x, j) => {
          const block = blocks[j]!;
          if (block.variable !== unknown.variables[k]) return [];
          const own = pointwise(core, formula, { x });
          if (!isField(block)) return [[1, undefined, own] as const];
          const { basis, free } = block;
          return [
            [1, basis.pick && core.transpose(basis.pick), core.scatter(own, free, core.filled(basis.size, 0))] as const,
          ];
        }),
      );
    for (const [side, formula] of [
      ["lower", "max(x, 0)"],
      ["upper", "min(x, 0)"],
    ] as const) {
      const loads = mapSeries(forces, (all) => core.scope(() => loadsOf(formula, all)));
      this.multipliers[unknown.name] ??= {};
      this.multipliers[unknown.name]![side] ??= [];
      this.multipliers[unknown.name]![side]![k] = this.density(loads, part, unknown);
    }
  }

  /** The Lagrangian holds multiplier·(left − right), so the sensitivity to the right side is its negative. */
  row({
    relation: { report, pointwise: place, path, on },
    points,
    multipliers,
  }: NonNullable<Shown["rows"]>[number]): void {
    const { core } = this.system.sampler;
    if (!report) return;
    const spread = points && core.transpose(points.matrix(0));
    const sensitivity = this.density(
      mapSeries(multipliers, (x) => core.combine([[-1, spread, x]])),
      place?.part,
      { on, path },
    );
    this.sensitivities[report.name] ??= [];
    const list = report.side ? this.multipliers[report.name]![report.side]! : this.sensitivities[report.name]!;
    if (report.side) delete this.sensitivities[report.name];
    // The two sides of a chain such as 0 <= u <= 1 share a name, and at most one of them is active.
    const [entry, before] = [report.entry ?? 0, list[report.entry ?? 0]];
    if (typeof sensitivity === "number") list[entry] = sensitivity + Number(before ?? 0);
    else list[entry] = { ...sensitivity, expr: add(sensitivity.expr, (before as Quantity | undefined)?.expr ?? ZERO) };
  }
}

/** A scalar, or the components of a vector. */
const gathered = (list: readonly Sensitivity[]): Quantities | number | readonly number[] =>
  list.length === 1 ? list[0]! : (list as readonly Quantity[] | readonly number[]);

function failureOf(model: Model, { status, culprit, cause }: Shown): string | undefined {
  const decisions = [...model.controls, ...model.parameters];
  const bounded = decisions.filter(({ lower, upper }) => lower ?? upper).map(({ path }) => path);
  if (status === "infeasible") {
    const within = bounded.length > 0 ? ` within the bounds of ${bounded.join(" and ")}` : "";
    return `The problem is infeasible: ${culprit ?? "the equations"} cannot be met${within}. The solution in this error violates them least.`;
  }
  if (status !== "unbounded") return cause;
  const open = decisions.filter(({ lower, upper }) => !lower || !upper).map(({ path }) => path);
  return `The problem is unbounded: the objective improves without end. Give ${open.join(" and ")} bounds or a cost, and check the signs.`;
}

/** `model` is the user's. The sampler must hold the states and the multipliers of their equations. */
export function present(system: System, model: Model, shown: Shown): Result {
  const { sampler, states, decisions, components } = system;
  const { parts, numbers } = sampler;
  const { objective } = model;
  const { status, iterations, residual, unknowns, restore = (e) => e } = shown;
  const [presenter, definitions] = [new Presenter(system), new Map<Expr, Expr>()];
  const known = [...numbers].map(([name, value]) => [name, number(value)] as const);
  const byUnknown = (unknown: Unknown, quantity: (name: Expr) => Quantity): [string, Quantities] => [
    unknown.name,
    unknown.vector ? unknown.variables.map(quantity) : quantity(unknown.variables[0]!),
  ];
  // A quantity is defined once more when it is evaluated, so each stands under a name.
  const named = (
    quantity: Quantity,
    name = variable({ kind: "argument", name: `(named ${definitions.size})` }),
  ): Quantity => {
    definitions.set(name, substitute(quantity.expr, known));
    return { ...quantity, expr: name };
  };

  for (const [name, meaning] of [...known, ...inflows(components)]) named({ expr: restore(meaning) }, name);
  // The Lagrangian J + ⟨w, weak form⟩ is J + ⟨p, right − left⟩.
  for (const { w, factor } of objective ? components : []) named({ expr: negate(divide(w, restore(factor))) }, w);
  const controls = new Map<Expr, Quantity>();
  for (const [k, { unknown, block, part }] of decisions.entries()) {
    const [{ forces, meaning }, { on, path }] = [shown.decisions[k]!, unknown as Control];
    presenter.bounds(unknown, unknown.variables.indexOf(block.variable), part, [block], forces);
    if (!has(block.variable, Has.control)) continue;
    const quantity = part ? presenter.on(meaning, part, unknown) : { expr: meaning };
    controls.set(block.variable, named({ ...quantity, varies: asField(block.variable)!.varies }));
    // In a functional, a boundary control is an error in a volume.
    named({ expr: part ? restricted(meaning, on, `${path}.on`) : meaning }, block.variable);
  }
  for (const state of shown.stateForces ? model.states : []) {
    for (const k of state.variables.keys())
      presenter.bounds(state, k, state.varies ? undefined : parts.whole, states, shown.stateForces!);
  }
  for (const row of shown.rows ?? []) presenter.row(row);
  const presentAll = (lists: Readonly<Record<string, Sensitivity[]>>) =>
    Object.fromEntries(
      Object.entries(lists).map(([name, list]) => [
        name,
        gathered(list.map((entry) => (typeof entry === "number" ? entry : named(entry)))),
      ]),
    );
  const multipliers = Object.fromEntries(
    Object.entries(presenter.multipliers).map(([name, sides]) => [name, presentAll(sides)]),
  );
  const sensitivities = presentAll(presenter.sensitivities);

  const evaluate = (): number =>
    objective!.sign *
    (shown.value ??
      sampler.value(
        define(withinRegions(model, objective!.expr), definitions, objective!.path),
        objective!.path,
        true,
      ));
  const plain = (expr: Expr): Quantity => ({ expr, varies: asField(expr)!.varies });
  const adjoint = (name: Expr): Quantity => plain(adjointOf(name));
  return {
    status,
    iterations,
    residual,
    unknowns,
    failure: failureOf(model, shown),
    objective: !objective ? 0 : status === "converged" ? evaluate() + 0 : (unlessNotFinite(evaluate) ?? Number.NaN),
    fields: Object.fromEntries([
      ...model.states.map((state) => byUnknown(state, plain)),
      ...model.controls.map((control) => byUnknown(control, (name) => controls.get(name)!)),
    ]),
    adjoints: Object.fromEntries(
      (objective && shown.value === undefined ? model.states : []).map((state) => byUnknown(state, adjoint)),
    ),
    parameters: Object.fromEntries(
      model.parameters.map(({ name, variables }) => [name, numbers.get(variables[0]!)! + 0]),
    ),
    multipliers,
    sensitivities,
    representation: new ElementFunctions(sampler, definitions),
  };
}
