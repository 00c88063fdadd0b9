// What the user gets of a course.

import { call, number, ONE, rewriter, scale, select, ZERO } from "../language/algebra.js";
import { adjointOf, type Expr, field, remembered } from "../language/expr.js";
import type { Control, Unknown } from "../model/model.js";
import { duringPhases } from "../model/phases.js";
import { once } from "../problem/once.js";
import type { Quantities, Sensitivity } from "../solution/solution.js";
import { type Nodes, TimeFunctions } from "../solution/time-functions.js";
import type { Curve } from "../space/time-sampler.js";
import type { Timeline } from "../space/timeline.js";
import type { Result } from "../system/result.js";
import type { Course } from "./course.js";
import type { Grid } from "./grid.js";
import { isPointwise, type Requirement } from "./statement.js";

/** Each solve of a prepared problem asks for the same. */
const multiplierSymbols: Expr[] = [];
const positivePart = remembered((e) => call("max", e, ZERO));

/** Gathers the curves and definitions of a solution. */
class Presenter {
  readonly curves = new Map<Expr, Curve>();
  readonly definitions = new Map<Expr, Expr>();

  constructor(private readonly course: Course) {
    const { symbols, grid } = course.transcription;
    const { model, tracks, scalars, switches } = symbols.statement;
    for (const [k, { symbol }] of scalars.entries()) this.definitions.set(symbol, number(course.scalars[k]!));
    for (const { expr } of model.data) {
      const value = symbols.settings.numbers.get(expr);
      if (value !== undefined) this.definitions.set(expr, number(value));
    }
    for (const symbol of switches.keys())
      this.curves.set(symbol, ({ slab }, rate) => Number(!rate && grid.ends(slab)[0].segment.isOn(symbol)));
    const numbers = new Map(this.definitions);
    const numbered = rewriter((e) => numbers.get(e));
    for (const [k, { symbol, floor, ceiling }] of tracks.entries()) {
      this.curves.set(symbol, course.curve(k));
      const raised = floor ? call("max", symbol, numbered(floor)) : symbol;
      if (floor || ceiling) this.definitions.set(symbol, ceiling ? call("min", raised, numbered(ceiling)) : raised);
    }
  }

  /** A multiplier of an inequality is never negative, though a polynomial through its values may be. */
  private include(create: () => Curve, isSigned: boolean): Expr {
    const curve = once(create);
    const { size } = this.curves;
    multiplierSymbols[size] ??= field("adjoint", `(multiplier ${size})`);
    const symbol = multiplierSymbols[size];
    this.curves.set(symbol, (instant, rate) => curve()(instant, rate));
    return isSigned ? symbol : positivePart(symbol);
  }

  /** The sensitivity to the right side. */
  sensitivity(requirement: Requirement): Expr | number {
    if (!isPointwise(requirement)) return -requirement.sign * this.course.multiplier(requirement) + 0;
    return scale(
      -requirement.sign,
      this.include(() => this.course.density(requirement), requirement.equality),
    );
  }

  bounds(unknown: Unknown & Pick<Control, "on">): Record<string, Sensitivity> {
    const { course } = this;
    const { symbols, grid } = course.transcription;
    const { tracks, scalars, model } = symbols.statement;
    const window = unknown.on === undefined ? ONE : duringPhases(model.problem, unknown.on, "");
    const sides = (["lower", "upper"] as const).flatMap((side, k) => {
      if (!unknown[side]) return [];
      const parts = unknown.variables.map((symbol) => {
        const source = symbols.sources.get(symbol)!;
        const limit = ("track" in source ? tracks[source.track]! : scalars[source.scalar]!).limits[side];
        if (limit) return this.sensitivity(limit);
        if ("scalar" in source) return (1 - 2 * k) * course.attempt.duals[k]![grid.size + source.scalar]! + 0;
        return select(
          window,
          scale(
            1 - 2 * k,
            this.include(() => course.curve(source.track, course.boundDensities(source.track, k)), false),
          ),
          ZERO,
        );
      });
      return [[side, gathered(parts, unknown.vector)] as const];
    });
    return Object.fromEntries(sides);
  }
}

function gathered(parts: readonly (Expr | number)[], isList: boolean): Sensitivity {
  const all = parts.every((part) => typeof part === "number")
    ? parts
    : parts.map((part) => ({ expr: typeof part === "number" ? number(part) : part }));
  return isList ? all : all[0]!;
}

function nodesOf(grid: Grid, timeline: Timeline): Nodes {
  const [times, slabs] = [[timeline.start.t], [0]];
  for (const { interval, share } of [...grid.nodes, grid.ends(grid.intervals - 1)[1]]) {
    const { t } = timeline.within(interval, share);
    if (t <= times.at(-1)!) continue;
    times.push(t);
    slabs.push(interval);
  }
  return { times: new Float64Array(times), slabs: new Uint32Array(slabs) };
}

/** `costates` has the multiplier of each equation, and `degree` is the highest of the polynomials. */
export function present(
  course: Course,
  costates: readonly Curve[],
  degree: number,
  model = course.transcription.symbols.statement.model,
): Result {
  const { transcription, attempt, timeline, scalars } = course;
  const { symbols, grid } = transcription;
  const { tracks, equations, named, end } = symbols.statement;
  const presenter = new Presenter(course);
  const { curves, definitions } = presenter;
  for (const [k, { track }] of equations.entries())
    if (model.objective && tracks[track]!.unknown) curves.set(adjointOf(tracks[track]!.symbol), costates[k]!);
  const byName = <U extends Unknown, T>(unknowns: readonly U[], value: (unknown: U) => T): Record<string, T> =>
    Object.fromEntries(unknowns.map((unknown) => [unknown.name, value(unknown)]));
  const fieldOf = ({ variables, vector }: Unknown, name = (symbol: Expr) => symbol): Quantities =>
    gathered(variables.map(name), vector) as Quantities;
  const bounded = [...model.states, ...model.controls, ...model.parameters].filter(
    ({ lower, upper }) => lower || upper,
  );
  const sensitivities = [...named].map(([name, all]) => [
    name,
    gathered(
      all.map((r) => presenter.sensitivity(r)),
      all.length > 1,
    ),
  ]);
  const multipliers = byName(bounded, (unknown) => presenter.bounds(unknown));

  const nodes = once(() => nodesOf(grid, timeline));
  return {
    status: attempt.status,
    iterations: attempt.iterations,
    residual: attempt.residual,
    unknowns: attempt.x.length,
    objective: (model.objective?.sign ?? 0) * attempt.objective + 0,
    tf: end.terms[0] && timeline.end.t,
    representation: new TimeFunctions(symbols.core, model, timeline, degree, curves, definitions, nodes),
    fields: byName([...model.states, ...model.controls], (unknown) => fieldOf(unknown)),
    adjoints: byName(model.objective ? model.states : [], (state) => fieldOf(state, adjointOf)),
    parameters: byName(model.parameters, (unknown) => scalars[model.parameters.indexOf(unknown)]!),
    multipliers,
    sensitivities: Object.fromEntries(sensitivities),
  };
}
