// What a study measures: numbers and functions, by the text that names them.
import { add, number, operate, raise, sqrt, subtract } from "../language/algebra.js";
import { expand } from "../language/derivative.js";
import {
  asField,
  collect,
  type Expr,
  type Functional,
  Has,
  has,
  isFunctional,
  underived,
  unknownsIn,
} from "../language/expr.js";
import { print } from "../language/print.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import type { StudyPlan } from "../problem/study-types.js";
import type { Solution } from "../problem/types.js";
import { define } from "../solution/element-functions.js";
import { extraFunctions, representationFor } from "../solution/extras.js";
import { componentsOf, contentsOf, type Quantity, type Representation } from "../solution/solution.js";

/** A quantity of one solution. It is a number unless it varies in space or in time. */
export interface Observed {
  readonly solution: Solution;
  readonly representation: Representation;
  readonly components: readonly Expr[];
  /** The same for values at points. They differ for a control on the boundary. */
  readonly pointwise: readonly Quantity[];
  readonly inSpace: boolean;
  readonly inTime: boolean;
  /** Where its norm is taken, if not on the whole domain. */
  readonly part?: string;
}

export const PATH = "study";

const usesExtras = (name: string): boolean => /\b(recovered|estimator)\s*\(/.test(name);

/** What a recovered field approximates, such as `q` for `recovered(q)`. */
export const targetOf = (name: string): string => name.replace(/\brecovered\((\w+(?:\([^()]*\))?|[^()]*)\)/gu, "$1");

/** Nothing if the solution's method has no such recovered field or estimator. */
export function observe(solution: Solution, name: string): Observed | undefined {
  const contents = contentsOf(solution);
  const { model, fields, extras } = contents;
  const total = extras.get(name)?.().total;
  let exprs: Expr[];
  try {
    const value = name === "objective" && !Object.hasOwn(fields, name) ? solution.objective : total;
    exprs = value === undefined ? model.parseEntries(name, PATH, extraFunctions(contents)) : [number(value)];
  } catch (error) {
    if (error instanceof ProblemError && usesExtras(name)) return undefined;
    throw error;
  }
  const used = collect(
    exprs,
    (e) => asField(e)?.kind === "control",
    (e) => !isFunctional(e),
  ).map((e) => asField(e)!.name);
  const parts = model.controls.flatMap(({ name: own, on }) =>
    used.includes(own) || own === targetOf(name) ? [on] : [],
  );
  return {
    solution,
    representation: representationFor(contents, exprs),
    components: exprs,
    pointwise: Object.hasOwn(fields, name) ? componentsOf(fields[name]!) : exprs.map((expr) => ({ expr })),
    inSpace: model.dimension > 0 && exprs.some((e) => has(e, Has.space)),
    inTime: model.problem.time !== undefined && exprs.some((e) => has(e, Has.time)),
    part: new Set(parts).size === 1 ? parts[0] : exprs.some((e) => has(e, Has.boundary)) ? "boundary" : undefined,
  };
}

/** The L² norm over what the quantity varies in, by the solution's own quadrature. */
export function normOf({ representation, inSpace, inTime, part, solution }: Observed, exprs: readonly Expr[]): number {
  const square = add(...exprs.map((e) => raise(e, 2)));
  const over: Functional = !inSpace
    ? { kind: "overTime" }
    : { kind: inTime || solution.tf === undefined ? "integral" : "final", part };
  return representation.functional(sqrt(inSpace || inTime ? operate(over, square) : square), PATH);
}

/** The quantities that a plan names, and their exact values. */
export class Quantities {
  private readonly exact = new Map<string, readonly Expr[]>();
  /** Of the unknowns whose exact values are given. */
  private readonly definitions = new Map<Expr, Expr>();
  readonly asked: readonly string[];

  constructor(
    private readonly model: Model,
    { exact = {}, measure }: StudyPlan,
  ) {
    for (const [name, given] of Object.entries(exact)) this.addExact(name, [given].flat(), `study.exact.${name}`);
    for (const [k, name] of measure?.entries() ?? []) this.parse(name, `study.measure[${k}]`);
    const unknowns = [...model.states, ...model.controls, ...model.parameters].map(({ name }) => name);
    const free = typeof model.problem.time?.[1] === "object" ? ["tf"] : [];
    const usual =
      this.exact.size > 0 ? this.exact.keys() : [...(model.objective ? ["objective"] : []), ...unknowns, ...free];
    this.asked = [...new Set(measure ?? usual)];
  }

  /** Nothing for what has a meaning only in a solution. */
  private parse(name: string, path: string): Expr[] | undefined {
    const { model } = this;
    const needsObjective = (what: string): never => {
      throw new ProblemError(path, `A simulation has no ${what}. Leave this out.`);
    };
    if (name === "objective" && ![...model.states, ...model.controls].some((one) => one.name === name))
      return model.objective ? undefined : needsObjective("objective");
    if (usesExtras(name)) return undefined;
    const exprs = model.parseEntries(name, path);
    if (!exprs.some((e) => has(e, Has.unknown)))
      throw new ProblemError(
        path,
        `"${name}" is the same in every solution. Name a field, or an expression of fields.`,
      );
    if (!model.objective && exprs.some((e) => has(e, Has.adjoint))) needsObjective("adjoint");
    return exprs;
  }

  private addExact(name: string, given: readonly (number | string)[], path: string): void {
    const computed = this.parse(name, path);
    const values = given.flatMap((one) => (typeof one === "number" ? number(one) : this.model.parseEntries(one, path)));
    const [unknown] = unknownsIn(...values).filter(asField);
    if (unknown)
      throw new ProblemError(
        path,
        `An exact value cannot use the unknown ${print(unknown)}. Write it out, or use data.`,
      );
    const count = computed?.length ?? (name === "objective" ? 1 : values.length);
    if (values.length !== count)
      throw new ProblemError(
        path,
        `"${name}" has ${count} component${count > 1 ? "s" : ""}, but this has ${values.length}.`,
      );
    const isNumber = (exprs: readonly Expr[]): boolean => !exprs.some((e) => has(e, Has.space | Has.time));
    if (!usesExtras(name) && isNumber(computed ?? []) && !isNumber(values))
      throw new ProblemError(path, `"${name}" is one number, but this varies. Put it inside integral(...) or at(...).`);
    this.exact.set(name, values);
    for (const [k, e] of computed?.entries() ?? [])
      if (e.kind === "variable" && e === underived(e)) this.definitions.set(e, values[k]!);
  }

  /** As it is given, or as it follows at each point from the exact fields. An estimator tends to zero. */
  exactOf(name: string): readonly Expr[] | undefined {
    if (/^estimator\([^()]*\)$/.test(name)) return [number(0)];
    const target = targetOf(name);
    const given = this.exact.get(name) ?? this.exact.get(target);
    if (given) return given;
    try {
      const exprs = this.parse(target, PATH)?.map((e) => define(expand(e), this.definitions, PATH));
      // A functional of the exact fields would be no better than the quadrature of the mesh.
      return exprs && collect(exprs, (e) => isFunctional(e) || has(e, Has.unknown)).length === 0 ? exprs : undefined;
    } catch (error) {
      if (error instanceof ProblemError) return undefined;
      throw error;
    }
  }
}

/** The size of a difference. That of two numbers has its sign. */
export function errorOf(observed: Observed, exact: readonly Expr[]): number {
  const { representation, components, inSpace, inTime } = observed;
  if (exact.length !== components.length)
    throw new ProblemError(PATH, "Its exact value has another number of components.");
  const differences = components.map((expr, k) => subtract(expr, exact[k]!));
  return inSpace || inTime || exact.length > 1
    ? normOf(observed, differences)
    : representation.functional(differences[0]!, PATH);
}
