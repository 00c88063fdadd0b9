// The cost, the bounds and the constraints in terms of the state and the functions of time.
import { add, number, numeric, operate, substitute, subtract } from "../../language/algebra.js";
import { expand } from "../../language/derivative.js";
import { type Expr, field, Has, has, unknownsIn } from "../../language/expr.js";
import { entries, isScalar } from "../../language/tensor.js";
import type { Constraint, Unknown } from "../../model/model.js";
import { ProblemError } from "../../problem/errors.js";
import { withinRegions } from "../../solution/element-functions.js";
import { largest } from "../../space/polynomials.js";
import { cellOf } from "./axis.js";
import type { Form } from "./form.js";
import type { Line, Span } from "./line.js";
import type { SheetSampler } from "./sheets.js";
import { termsOf } from "./terms.js";

/** A density, integrated over `region` if there is one, and over the time, or taken at one time, or at each. */
export interface Summand {
  readonly density: Expr;
  readonly region?: { readonly part?: string; holds(x: number): boolean };
  readonly time?: "always" | number;
}

/** One scalar relation, left − right compared with zero. */
export interface Relation {
  readonly path: string;
  readonly sense: "=" | "<=" | ">=";
  readonly summands: readonly Summand[];
  /** Their sum, which varies in space or time if the relation holds at each place or time. */
  readonly difference: Expr;
  readonly holds: (x: number) => boolean;
  readonly window: Span;
  /** For a bound that is data, the unknown and that bound. */
  readonly bound?: readonly [of: Expr, value: Expr];
  /** The name of the sheet with its multiplier's density. */
  readonly multiplier: Expr;
  /** Where that is reported. `end` is the one at which the relation holds. */
  readonly report?: { readonly name: string; readonly side?: "lower" | "upper"; readonly entry?: number };
  readonly end?: number;
}

type Stated = Pick<Relation, "path" | "sense" | "report" | "bound" | "end"> &
  Partial<Pick<Relation, "holds" | "window">> & { readonly difference: Expr };

export class Statement {
  readonly cost: readonly Summand[];
  readonly relations: readonly Relation[];
  /** Those of them that the program leaves out. */
  waived: readonly Relation[] = [];

  /** The sampler serves for data alone. */
  constructor(
    readonly form: Form,
    private readonly sampler: SheetSampler,
  ) {
    const { model, line } = form;
    const { objective, constraints } = model;
    this.cost = objective ? this.summands(withinRegions(model, objective.expr), objective.path) : [];
    const stated = [...this.bounds(), ...constraints.flatMap((constraint, k) => this.constraint(constraint, k))];
    this.relations = stated.map((relation, k) => {
      const summands = this.summands(relation.difference, relation.path);
      const difference = add(...summands.map((summand) => summed(summand, line)));
      const multiplier = field("adjoint", `relation ${k}`, undefined, has(difference, Has.space) ? undefined : "time");
      return { holds: () => true, window: line.times, ...relation, summands, difference, multiplier };
    });
  }

  /** The times that have to be nodes. */
  get instants(): number[] {
    const summands = [...this.cost, ...this.relations.flatMap(({ summands }) => summands)];
    return [
      ...summands.flatMap(({ time }) => (typeof time === "number" ? time : [])),
      ...this.relations.flatMap(({ window }) => window),
    ];
  }

  /** The bounds on which the initial state lies, at one of these places. */
  touched(places: readonly number[]): Relation[] {
    const { y, initial, line, state } = this.form;
    const sample = (e: Expr, path: string): Float64Array => this.sampler.unchecked(e, places, [line.times[0]], path);
    return this.relations.filter(({ bound, path }) => {
      if (bound?.[0] !== y) return false;
      const [values, limits] = [sample(initial, `${state.path}.initial`), sample(bound[1], path)];
      const rounding = 1e-12 * largest(values);
      return values.some((value, k) => Math.abs(value - limits[k]!) <= rounding);
    });
  }

  /** The cost if the state were higher by `shift` everywhere. It may be NaN. */
  shiftedCost(sampler: SheetSampler, shift: number): number {
    const { y, line } = this.form;
    const total = add(...this.cost.map((summand) => summed(summand, line)));
    return sampler.unchecked(substitute(total, [[y, add(y, number(shift))]]), [line.ends[0]], [line.times[0]], "")[0]!;
  }

  /** The ends of a boundary part, or else a test for a region. */
  private partOf(key: string | undefined, path: string): number[] | ((x: number) => boolean) {
    const { line } = this.form;
    const part = line.sampler.parts.get(key, path);
    const members = line.members(part);
    if (part.kind === "facets") return members;
    // A region is closed.
    return (x) => members.includes(cellOf(line.breaks, x)) || members.includes(line.breaks.indexOf(x));
  }

  private summands(e: Expr, path: string): Summand[] {
    const { form, sampler } = this;
    const { ends, times } = form.line;
    return termsOf(e).flatMap(({ density, space, time: when }): Summand[] => {
      const time =
        typeof when === "object"
          ? sampler.time(sampler.value(when, path), path)
          : when && { always: "always" as const, initial: times[0], final: times[1] }[when];
      const pinned = (x: number): Summand => ({ density: form.pinned(density, x, path), time });
      const part = space && !space.at && this.partOf(space.part, path);
      const found = space?.at
        ? [pinned(sampler.place(sampler.value(space.at, path), path))]
        : Array.isArray(part)
          ? part.map((end) => pinned(ends[end]!))
          : [
              {
                density: form.inVolume(density, path),
                time,
                ...(part && { region: { part: space!.part, holds: part } }),
              },
            ];
      const isFlux = (v: Expr): boolean => form.ends.some(({ unknown }) => unknown === v);
      if (time !== times[0] || !found.some(({ density }) => unknownsIn(density).some(isFlux))) return found;
      throw new ProblemError(
        path,
        "The slope at an end has no value at the first time. Write that of the initial value.",
      );
    });
  }

  private bounds(): Stated[] {
    const { form } = this;
    const of = (
      unknown: Unknown,
      u: Expr,
      entry: number,
      given: (side: "lower" | "upper") => Expr | undefined,
      end?: number,
    ) =>
      (["lower", "upper"] as const).flatMap((side): Stated[] => {
        const value = given(side);
        if (!value || Math.abs(numeric(value) ?? 0) === Infinity) return [];
        const report = { name: unknown.name, side, entry: unknown.vector ? entry : undefined };
        const [path, sense] = [`${unknown.path}.${side}`, side === "lower" ? ">=" : "<="] as const;
        const bound = has(value, Has.unknown) ? undefined : ([u, value] as const);
        return [{ path, sense, report, end, bound, difference: subtract(u, value) }];
      });
    return [
      ...of(form.state, form.y, 0, (side) => form.state[side]?.[0]),
      ...form.signals.flatMap((signal) =>
        of(signal.control, signal.variable, signal.component, (side) => form.given(signal, side), signal.end),
      ),
    ];
  }

  private window({ during, path }: Constraint): Span {
    const [{ sampler }, at] = [this, `${path}.during`];
    const [start, end] = this.form.line.times;
    if (!during) return [start, end];
    const [from, to] = during.map((e) => sampler.value(e, at)) as [number, number];
    if (from <= to && from <= end && to > start) return [Math.max(from, start), Math.min(to, end)];
    throw new ProblemError(at, `The window [${from}, ${to}] holds no time after the start. Check its ends.`);
  }

  private constraint(constraint: Constraint, index: number): Stated[] {
    const { form } = this;
    const { model, line, signals } = form;
    const { relations, path, name, on, during } = constraint;
    if (
      name !== undefined &&
      [form.state, ...model.controls, ...model.constraints.slice(0, index)].some((other) => other.name === name)
    )
      throw new ProblemError(
        `${path}.name`,
        `"${name}" is in use, and both would share multipliers.${name}. Rename it.`,
      );
    const window = this.window(constraint);
    const scalar = (e: Expr, sense: Stated["sense"], entry?: number): Stated[] => {
      if (!has(e, Has.unknown)) throw new ProblemError(path, "The constraint holds no unknown. Check its names.");
      if (during && !has(e, Has.time))
        throw new ProblemError(
          `${path}.during`,
          "A relation between functionals of all the time has no window. Leave it out.",
        );
      const stated = { path, sense, window, report: name === undefined ? undefined : { name, entry } };
      if (!has(e, Has.space) && on === undefined) return [{ ...stated, difference: withinRegions(model, e) }];
      if (!has(e, Has.time)) {
        const advice = "Name the part inside integral(...).";
        throw new ProblemError(`${path}.on`, `A relation between functionals holds nowhere in particular. ${advice}`);
      }
      // A boundary control has no values elsewhere.
      const free = unknownsIn(form.resolved(e, path));
      const ends = signals.flatMap(({ control, component, end }) =>
        end !== undefined && free.includes(control.variables[component]!) ? end : [],
      );
      const part = on === undefined && ends.length > 0 ? [...new Set(ends)] : this.partOf(on, `${path}.on`);
      const difference = form.confined(e);
      if (!Array.isArray(part)) return [{ ...stated, difference, holds: part }];
      return part.map((end) => ({ ...stated, end, difference: form.pinned(difference, line.ends[end]!, path) }));
    };
    return relations.flatMap(({ sense, difference }) =>
      entries(difference).flatMap((e, k) => scalar(expand(e), sense, isScalar(difference) ? undefined : k)),
    );
  }
}

/** A summand as an expression with functionals. */
function summed({ density, region, time }: Summand, { ends }: Line): Expr {
  const inSpace = region ? operate({ kind: "overSpace", part: region.part }, density) : density;
  if (time === undefined) return inSpace;
  return time === "always"
    ? operate({ kind: "overTime" }, inSpace)
    : operate({ kind: "at", timed: true }, inSpace, number(ends[0]), number(time));
}
