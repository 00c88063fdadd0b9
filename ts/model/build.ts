// From a validated problem to its model.
import { negate, numeric } from "../language/algebra.js";
import { expand } from "../language/derivative.js";
import { asField, collect, type Expr, Has, has, isFunctional, spatialOrder } from "../language/expr.js";
import { lower, lowerRelations, lowerScalar, type Scope } from "../language/lower.js";
import { print } from "../language/print.js";
import { describe, entries, isScalar } from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";
import { list } from "../problem/suggest.js";
import type { Table } from "../problem/table.js";
import type * as Given from "../problem/types.js";
import type {
  BoundaryCondition,
  Constraint,
  Located,
  Model,
  NamedRegion,
  Objective,
  Phase,
  State,
  Unknown,
} from "./model.js";
import { Names } from "./names.js";
import { normalForm, outermost } from "./normal-form.js";

/** Refuses an expression that depends on something for which there is no place at `path`. */
function forbid(exprs: readonly Expr[], flags: number, path: string, why: string): void {
  const open = (e: Expr): boolean => has(e, flags);
  const culprit = collect(exprs, (e) => e.kind === "variable" && open(e), open)[0];
  if (culprit) throw new ProblemError(path, `${print(culprit).replace(/^normal\[\d\]$/, "normal or dn")} ${why}`);
}

const ONLY_EVALUATE = "can be used only in solution.evaluate.";
const ONLY_BOUNDARY = "exists only on the boundary: use it in a boundary condition or a boundary integral.";

class Builder {
  constructor(
    private readonly names: Names,
    private readonly dimension: number,
  ) {}

  /** One expression for each component; a scalar serves all. */
  private components(value: Given.Components | undefined, count: number, path: string): Expr[] | undefined {
    if (value === undefined) return undefined;
    const tensor = this.names.read(value, path);
    const all = isScalar(tensor) ? Array<Expr>(count).fill(tensor) : entries(tensor);
    if (all.length !== count)
      throw new ProblemError(
        path,
        `Expected ${count === 1 ? "a scalar" : `${count} components`}, but got ${describe(tensor)}.`,
      );
    forbid(all, Has.adjoint, path, ONLY_EVALUATE);
    if (all.some((e) => Number.isNaN(numeric(e)))) throw new ProblemError(path, "The value is NaN. Check the formula.");
    return all.map(expand);
  }

  unknown(section: string, name: string, given: Given.Unknown): Unknown {
    const [path, value] = [`${section}.${name}`, this.names.value(name)];
    const variables = entries(value);
    const [lower, upper, guess] = (["lower", "upper", "guess"] as const).map((key) =>
      this.components(given[key], variables.length, `${path}.${key}`),
    );
    const finite = (bound: Expr[] | undefined, none: number): Expr[] | undefined =>
      bound?.every((e) => numeric(e) === none) ? undefined : bound;
    return {
      name,
      path,
      vector: !isScalar(value),
      variables,
      lower: finite(lower, -Infinity),
      upper: finite(upper, Infinity),
      guess,
    };
  }

  private residuals(text: string, path: string, scope: Scope): Expr[] {
    const relations = lowerRelations({ text, path }, scope);
    if (relations.some(({ sense }) => sense !== "=")) {
      throw new ProblemError(
        path,
        'Expected an equation with "=". Inequalities go under constraints, or lower and upper.',
      );
    }
    const residuals = relations.flatMap(({ difference }) => entries(difference));
    forbid(residuals, Has.adjoint, path, ONLY_EVALUATE);
    return residuals;
  }

  private boundary({ boundary }: Given.State, path: string): BoundaryCondition[] {
    if (boundary === undefined) return [];
    if (this.dimension === 0)
      throw new ProblemError(path, 'There is no domain, and so no boundary. Use "initial" and "final".');
    const condition = (part: string, given: Given.Conditions, at: string): BoundaryCondition => {
      const texts =
        typeof given === "string" ? [[given, at] as const] : given.map((text, k) => [text, `${at}[${k}]`] as const);
      return {
        path: at,
        part,
        residuals: texts.flatMap(([text, at]) => this.residuals(text, at, this.names.scope)).map(expand),
      };
    };
    if (typeof boundary === "string" || Array.isArray(boundary)) return [condition("boundary", boundary, path)];
    return Object.entries(boundary).map(([part, given]) => condition(part, given, `${path}.${part}`));
  }

  state(name: string, given: Given.State): State {
    const unknown = this.unknown("states", name, given);
    const [path, count] = [`${unknown.path}.equation`, unknown.variables.length];
    const residuals = this.residuals(given.equation, path, this.names.equationScope);
    if (residuals.length !== count) {
      const advice = 'Set "components" for a vector, and write dot(a, b) for a scalar product.';
      throw new ProblemError(
        path,
        `The equation has ${residuals.length} components, but ${name} has ${count}. ${advice}`,
      );
    }
    forbid(residuals, Has.boundary, path, ONLY_BOUNDARY);
    const [initial, initialRate, final, mean] = (["initial", "initialRate", "final", "mean"] as const).map((key) => {
      if (key !== "mean" && given[key] !== undefined && !this.names.timed) {
        throw new ProblemError(`${unknown.path}.${key}`, `The problem is steady. Add "time", or leave out "${key}".`);
      }
      return this.components(given[key], count, `${unknown.path}.${key}`);
    });
    forbid(mean ?? [], Has.space | Has.unknown, `${unknown.path}.mean`, "varies, but a mean is one number.");
    return {
      ...unknown,
      varies: asField(unknown.variables[0]!)!.varies,
      equations: residuals.map((e, k) => normalForm(e, this.dimension, path, unknown.vector ? k : undefined)),
      boundary: this.boundary(given, `${unknown.path}.boundary`),
      initial,
      initialRate,
      final,
      mean,
    };
  }

  constraint(given: Given.Constraint, k: number): Constraint {
    const path = `constraints[${k}]`;
    const long: Exclude<Given.Constraint, string> = typeof given === "string" ? { holds: given } : given;
    const { holds, name, on, during } = long;
    const relations = lowerRelations(
      { text: holds, path: typeof given === "string" ? path : `${path}.holds` },
      this.names.scope,
    );
    return { path, name, on: on?.toString(), during: this.components(during, 2, `${path}.during`), relations };
  }

  phase(name: string, given: Given.Phase, { phases, states, time }: Given.Problem): Phase {
    const [path, order] = [`phases.${name}`, Object.keys(phases!)];
    const refuse = (key: string, message: string): never => {
      throw new ProblemError(path + key, message);
    };
    if (this.dimension > 0 || !time)
      refuse("", 'Phases need "time" and no domain. With a domain, use conditions on t.');
    if (name === order.at(-1) && given.end !== undefined)
      refuse(".end", 'The last phase ends with "time". Leave this out, or add a phase after it.');
    if (name !== order.at(-1) && given.end === undefined)
      refuse("", 'It needs an "end": a number, or a parameter for the optimiser to choose.');
    if (name === order[0] && given.initial)
      refuse(".initial", 'The first phase starts from the "initial" of the states. Give it there.');
    const values = (key: "initial" | "final"): Map<Expr, Located> => {
      const pairs = each(given[key], (state, value) => {
        const at = `${path}.${key}.${state}`;
        if (!Object.hasOwn(states, state))
          throw new ProblemError(at, `There is no such state. The states are ${list(Object.keys(states))}.`);
        const variables = entries(this.names.value(state));
        return this.components(value, variables.length, at)!.map(
          (expr, k) => [variables[k]!, { expr, path: at }] as const,
        );
      });
      return new Map(pairs.flat());
    };
    const [end] = this.components(given.end, 1, `${path}.end`) ?? [];
    return { name, path, end, initial: values("initial"), final: values("final") };
  }

  objective({ minimize, maximize }: Given.Problem): Objective | undefined {
    const [path, sign, text] =
      minimize === undefined ? (["maximize", -1, maximize] as const) : (["minimize", 1, minimize] as const);
    if (text === undefined) return undefined;
    const expr = expand(lowerScalar({ text, path }, this.names.scope));
    forbid([expr], Has.adjoint, path, ONLY_EVALUATE);
    forbid([expr], Has.space | Has.time, path, "varies, but the objective is one number. Put it inside integral(...).");
    forbid([expr], Has.random, path, "is random, but the objective is one number. Put it inside mean(...).");
    return { expr: sign === 1 ? expr : negate(expr), path, sign };
  }

  region(name: string, given: Given.Region): NamedRegion {
    const onBoundary = typeof given !== "string";
    const path = `regions.${name}${onBoundary ? ".boundary" : ""}`;
    const expr = expand(lowerScalar({ text: onBoundary ? given.boundary : given, path }, this.names.scope));
    forbid([expr], Has.unknown | Has.random, path, "cannot define a region, which is fixed. Use coordinates and data.");
    const isTruth = (e: Expr): boolean =>
      e.kind === "number" ||
      (e.kind === "call" &&
        (e.name === "select"
          ? e.args.slice(1).every(isTruth)
          : ["less", "lessEqual", "equal", "and", "or"].includes(e.name)));
    if (!isTruth(expr)) throw new ProblemError(path, `A region is a condition, such as "${print(expr)} < 0".`);
    return { expr, path, onBoundary };
  }
}

const each = <T, U>(section: Readonly<Record<string, T>> | undefined, build: (name: string, given: T) => U): U[] =>
  Object.entries(section ?? {}).map(([name, given]) => build(name, given));

/** The states that obey ordinary differential equations beside the fields: nothing makes them vary in space. */
function uniformStates(problem: Given.Problem, dimension: number, tables: ReadonlyMap<string, Table>): string[] {
  if (dimension === 0 || !problem.time) return [];
  const candidates = Object.keys(problem.states).filter((name) => problem.states[name]!.boundary === undefined);
  const holds = (uniform: string[]): string[] => {
    const builder = new Builder(new Names(problem, dimension, tables, uniform), dimension);
    const kept = uniform.filter((name) => {
      const { equations, initial = [], initialRate = [] } = builder.state(name, problem.states[name]!);
      const terms = equations.flatMap((e) => [e.source, ...[...e.time, ...e.nonlocal].flatMap(Object.values)]);
      const confined = (e: Expr): boolean => problem.controls?.[asField(e)?.name ?? ""]?.on !== undefined;
      const local = (e: Expr): boolean => has(e, Has.space) || outermost(e, confined).length > 0;
      return ![...terms, ...initial, ...initialRate, ...equations.flatMap((e) => e.flux)].some(local);
    });
    return kept.length < uniform.length ? holds(kept) : kept;
  };
  // A derivative in space shows that a state is meant as a field, and vanishes once it is taken as uniform.
  const plain = new Builder(new Names(problem, dimension, tables), dimension);
  const isSloped = (name: string): boolean =>
    plain
      .state(name, problem.states[name]!)
      .equations.flatMap(({ flux, source, nonlocal }) => [...flux, source, ...nonlocal.map(({ of }) => of)])
      .some((e) => outermost(e, (node) => isSpatial(node) && !isFunctional(node)).length > 0);
  return holds(candidates.filter((name) => !isSloped(name)));
}

const isSpatial = (e: Expr): boolean =>
  e.kind === "operator" ? e.operator.kind !== "caputo" : asField(e) !== undefined && spatialOrder(asField(e)!) > 0;

/** `tables` holds the problem's CSV data, by their paths. The numbers of the data in `changeable` stay symbols. */
export function buildModel(
  problem: Given.Problem,
  dimension: number,
  tables: ReadonlyMap<string, Table> = new Map(),
  changeable: readonly string[] = [],
): Model {
  const names = new Names(problem, dimension, tables, uniformStates(problem, dimension, tables), changeable);
  const builder = new Builder(names, dimension);
  each(problem.data, (name) => names.value(name));
  const model: Model = {
    problem,
    dimension,
    regions: new Map(each(problem.regions, (name, given) => [name, builder.region(name, given)])),
    states: each(problem.states, (name, given) => builder.state(name, given)),
    controls: each(problem.controls, (name, given) => ({
      ...builder.unknown("controls", name, given),
      on: given.on?.toString(),
      varies: given.varies,
    })),
    parameters: each(problem.parameters, (name, given) => builder.unknown("parameters", name, given)),
    constraints: (problem.constraints ?? []).map((given, k) => builder.constraint(given, k)),
    objective: builder.objective(problem),
    phases: each(problem.phases, (name, given) => builder.phase(name, given, problem)),
    data: names.data,
    partitions: names.partitions,
    sampled: names.sampled,
    parse: (text, path, functions) => lowerScalar({ text, path }, names.scopeWith(functions)),
    parseEntries: (text, path, functions) => entries(lower({ text, path }, names.scopeWith(functions))),
  };
  if (model.controls[0] && !model.objective) {
    const advice = 'Add "minimize" or "maximize"; to simulate, move it to data.';
    throw new ProblemError(
      model.controls[0].path,
      `Nothing decides this control, since there is no objective. ${advice}`,
    );
  }
  return model;
}
