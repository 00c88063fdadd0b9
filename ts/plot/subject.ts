// What a name stands for in a picture: functions of the solution, with their bounds.
import { numeric, ZERO } from "../language/algebra.js";
import { type Expr, type Extent, Has, has } from "../language/expr.js";
import { entries } from "../language/tensor.js";
import type { Constraint, Control } from "../model/model.js";
import { duringPhases } from "../model/phases.js";
import { ProblemError } from "../problem/errors.js";
import { mismatch } from "../problem/issues.js";
import type { Solution } from "../problem/types.js";
import { extraFunctions, symbolsOf } from "../solution/extras.js";
import { componentsOf, contentsOf, isNumeric, type Quantities, type Quantity, viewFor } from "../solution/solution.js";
import { brief } from "./axes.js";
import { indicatorOf } from "./indicator.js";

export interface Source {
  readonly cellwise?: boolean;
  /** The values at the nodes or in the cells; of a function of the time alone, one value. */
  at(t?: number): Float64Array;
}

export const SIDES = ["lower", "upper"] as const;

export interface Component {
  readonly label: string;
  readonly value: Source;
  readonly lower?: Source;
  readonly upper?: Source;
}

export interface Subject {
  /** As it is seen on the mesh that the subject lives on. */
  readonly solution: Solution;
  readonly name: string;
  readonly title: string;
  readonly components: readonly Component[];
  /** The part on which it lives. */
  readonly on?: string;
  /** It depends on this alone. */
  readonly varies?: Extent;
  /** It is at a bound if it is this near, as a share of its range. */
  readonly tolerance: number;
}

/** A control is projected onto its bounds, but a barrier keeps a state a little away from them. */
const NEAR = { control: 1e-6, state: 1e-5 };

export const isBounded = ({ components }: Subject): boolean => components.some(({ lower, upper }) => lower ?? upper);

function variesOf(solution: Solution, exprs: readonly Expr[]): Extent | undefined {
  const { dimension, problem } = contentsOf(solution).model;
  if (!problem.time) return "space";
  if (dimension === 0 || !exprs.some((e) => has(e, Has.space))) return "time";
  return exprs.some((e) => has(e, Has.time)) ? undefined : "space";
}

function sourceOf(solution: Solution, quantity: Quantity, path: string): Source {
  const { representation } = contentsOf(solution);
  const { varies, expr, cellwise } = quantity;
  const known = new Map<number | undefined, Float64Array>();
  const isFixed = varies === "space" || expr.kind === "number";
  return {
    cellwise,
    at(time) {
      const t = isFixed ? solution.tf : (time ?? solution.tf);
      if (!known.has(t)) {
        const inTime = (): Float64Array => Float64Array.of(numeric(expr) ?? representation.at(quantity, [t!], path));
        known.set(t, varies === "time" ? inTime() : representation.values(quantity, path, t));
      }
      return known.get(t)!;
    },
  };
}

function ofQuantities(
  whole: Solution,
  name: string,
  title: string,
  quantities: Quantities,
  unknown?: Control,
): Subject {
  const { dimension, problem } = contentsOf(whole).model;
  const all = componentsOf(quantities);
  const solution = viewFor(
    whole,
    all.map(({ expr }) => expr),
  );
  const varies = dimension === 0 ? "time" : problem.time ? all[0]!.varies : "space";
  // With a domain, a function of the time alone is one number wherever it acts.
  const on = varies === "time" && dimension > 0 ? undefined : (unknown?.on ?? all[0]!.on);
  const components = all.map((quantity, k) => {
    const [lower, upper] = SIDES.map((side) => {
      const expr = unknown?.[side]?.[k];
      const isNone = !expr || !Number.isFinite(numeric(expr) ?? 0);
      return isNone ? undefined : sourceOf(solution, { expr, on, varies, cellwise: quantity.cellwise }, name);
    });
    const value = sourceOf(solution, { ...quantity, varies }, name);
    return { label: all.length > 1 ? `${name}[${k}]` : name, value, lower, upper };
  });
  const tolerance = unknown && Object.hasOwn(problem.states, unknown.name) ? NEAR.state : NEAR.control;
  return { solution, name, title, components, on, varies, tolerance };
}

/** Its components are left − right of each relation, bounded by zero wherever the constraint holds. */
function ofConstraint(solution: Solution, { path, name = path, on, during, relations }: Constraint): Subject {
  const { representation } = contentsOf(solution);
  const varies = variesOf(
    solution,
    relations.flatMap(({ difference }) => entries(difference)),
  );
  const [from = -Infinity, to = Infinity] = during?.map((end) => representation.functional(end, path)) ?? [];
  const zero = sourceOf(solution, { expr: ZERO, varies }, path);
  const bound: Source = {
    at: (t = solution.tf) => (t! < from || t! > to ? zero.at(t).map(() => Number.NaN) : zero.at(t)),
  };
  const components = relations.flatMap(({ sense, difference }) =>
    entries(difference).map((expr) => ({
      label: "left − right",
      value: sourceOf(solution, { expr, on, varies }, path),
      lower: sense === "<=" ? undefined : bound,
      upper: sense === ">=" ? undefined : bound,
    })),
  );
  return { solution, name, title: `Constraint ${name}`, components, on, varies, tolerance: NEAR.state };
}

export const isPointwise = ({ relations }: Constraint): boolean =>
  relations.some(({ difference }) => entries(difference).some((e) => has(e, Has.space | Has.time)));

/** The functions that the solution holds, by the names under which they are drawn. Of its extras, only one that is `wanted`. */
function stored(solution: Solution, wanted: string): Map<string, readonly [title: string, Quantities, Control?]> {
  const { model, fields, adjoints, multipliers, sensitivities = {}, extras } = contentsOf(solution);
  const all: ReturnType<typeof stored> = new Map();
  for (const unknown of [...model.states, ...model.controls]) {
    const { name } = unknown;
    all.set(name, [`${"equations" in unknown ? "State" : "Control"} ${name}`, fields[name]!, unknown]);
  }
  for (const [name, adjoint] of Object.entries(adjoints)) all.set(`adjoint(${name})`, [`Adjoint of ${name}`, adjoint]);
  const bySide = Object.entries(multipliers).flatMap(([name, sides]) =>
    Object.entries(sides).map(([side, given]) => [`${name}.${side}`, given] as const),
  );
  for (const [name, given] of [...bySide, ...Object.entries(sensitivities)])
    if (!isNumeric(given)) all.set(`multiplier(${name})`, [`Multiplier of ${name}`, given]);
  const key = wanted.replace(/\[\d+]$/, "");
  const title = key.replace(/^(.)(\w+)\((.*)\)$/, (_, first, rest, name) => `${first.toUpperCase()}${rest} ${name}`);
  if (extras.has(key)) all.set(key, [title, symbolsOf(key, extras.get(key)!())]);
  return all;
}

function lookUp(solution: Solution, name: string): Subject {
  const { model } = contentsOf(solution);
  if (typeof name !== "string") throw new ProblemError("plot", mismatch('a name or an expression, such as "T"', name));
  const known = stored(solution, name);
  if (known.has(name)) return ofQuantities(solution, name, ...known.get(name)!);
  const [, vector = "", index] = /^(.*)\[(\d+)]$/.exec(name) ?? [];
  const whole = known.has(vector) ? ofQuantities(solution, vector, ...known.get(vector)!) : undefined;
  const component = whole?.components.find(({ label }) => label === name);
  if (component) return { ...whole!, name, title: `${whole!.title}[${index}]`, components: [component] };
  const constraint = model.constraints.find((one) => isPointwise(one) && [one.name, one.path].includes(name));
  if (constraint) return ofConstraint(solution, constraint);
  const expr = model.parse(name, "plot", extraFunctions(contentsOf(solution)));
  // Data by region jump between cells.
  const cellwise = has(expr, Has.jumps) && !has(expr, Has.unknown);
  return ofQuantities(solution, name, name, { expr, cellwise, varies: variesOf(solution, [expr]) });
}

const mapSources = ({ label, value, lower, upper }: Component, f: (source: Source) => Source): Component => ({
  label,
  value: f(value),
  lower: lower && f(lower),
  upper: upper && f(upper),
});

/** What lives at the ends of a line is a function of the time at each. */
function atEnds(subject: Subject): Subject {
  const { solution } = subject;
  const { model, representation } = contentsOf(solution);
  const part = model.dimension === 1 && !subject.varies ? indicatorOf(solution, subject.on, subject.name) : undefined;
  const ends = part?.nodes;
  if (!ends) return subject;
  const components = ends.flatMap((node) =>
    subject.components.map((component): Component => {
      const there = (source: Source): Source => ({ at: (t) => source.at(t).slice(node, node + 1) });
      const place = ends.length > 1 ? ` at x = ${brief(representation.points()[node]!)}` : "";
      return { ...mapSources(component, there), label: component.label + place };
    }),
  );
  return { ...subject, components, on: undefined, varies: "time" };
}

/** What belongs to a phase has no value in the others. */
function inPhase(subject: Subject): Subject {
  const { solution, on, name } = subject;
  const { model } = contentsOf(solution);
  if (on === undefined || model.dimension > 0) return subject;
  const inside = sourceOf(solution, { expr: duringPhases(model.problem, on, name), varies: "time" }, name);
  const within = (source: Source): Source => ({
    at: (t) => (inside.at(t)[0] ? source.at(t) : Float64Array.of(Number.NaN)),
  });
  return { ...subject, components: subject.components.map((component) => mapSources(component, within)) };
}

/** A field or one of its components, an adjoint, a multiplier, a pointwise constraint, or any scalar expression. */
export const subjectOf = (solution: Solution, name: string): Subject => atEnds(inPhase(lookUp(solution, name)));
