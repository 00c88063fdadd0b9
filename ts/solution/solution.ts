// The object that `solve` returns, over whatever representation a method has for its functions.
import type { Expr, Extent } from "../language/expr.js";
import { AXIS_NAMES } from "../language/print.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { show } from "../problem/issues.js";
import { once } from "../problem/once.js";
import type { Field, Point, Solution } from "../problem/types.js";
import type { Sampler } from "../space/sampler.js";
import { extraFunctions, type Holdings, representationFor } from "./extras.js";

/** The cells of a mesh, with nodes in VTK's order. */
export interface Cells {
  readonly degree: 1 | 2;
  readonly blocks: readonly {
    readonly shape: "line" | "triangle" | "quadrilateral" | "tetrahedron" | "hexahedron";
    readonly nodes: Uint32Array;
  }[];
  /** Where each cell has nodes of its own, so that functions may jump: each node's number in the connected mesh. */
  readonly joined?: Uint32Array;
}

/** A function of the solution, as an expression in the problem's names. */
export interface Quantity {
  readonly expr: Expr;
  /** The region outside which it is zero, and to which a point on its edge belongs. */
  readonly on?: string;
  /** Its values are given at the centres of the cells, not at the nodes. */
  readonly cellwise?: boolean;
  /** It depends on this alone, and its points have no other coordinates. */
  readonly varies?: Extent;
}

/** A scalar function, or the components of a vector. */
export type Quantities = Quantity | readonly Quantity[];

export const componentsOf = (quantities: Quantities): readonly Quantity[] =>
  "expr" in quantities ? [quantities] : quantities;

/** The values of all components, point by point, and after them zeros up to `width`. */
export function interleave(parts: readonly Float64Array[], width = parts.length): Float64Array {
  if (width === 1) return parts[0]!;
  const all = new Float64Array(width * parts[0]!.length);
  for (const [k, part] of parts.entries()) for (let i = 0; i < part.length; i++) all[i * width + k] = part[i]!;
  return all;
}

/**
 * A representation as JSON's values, typed arrays and expressions, which may be its own. `io/saved/representations.ts`
 * restores each `kind`, and must do so in every later release.
 */
export interface Snapshot {
  readonly kind: string;
}

/** How a method evaluates its result. It owns copies of all that it needs, and every array it returns is new. */
export interface Representation {
  /** The time, if there is one, follows the coordinates. */
  at(quantity: Quantity, point: readonly number[], path: string): number;
  /** As `at`, for many points that are given along each axis. */
  atPoints?(quantity: Quantity, coordinates: readonly Float64Array[], path: string, t?: number): Float64Array;
  /** For all time points one after another, or on the nodes at the time `t` alone. */
  values(quantity: Quantity, path: string, t?: number): Float64Array;
  /** Where a quantity has its values; by default the nodes in space. */
  points(quantity?: Quantity): Float64Array;
  /** About the values at many points, given along each axis, as a first guess; zero far outside the domain. */
  interpolate?(quantity: Quantity, coordinates: readonly Float64Array[], path: string, t?: number): Float64Array;
  cells(): Cells;
  functional(e: Expr, path: string): number;
  /** The mesh with its named parts, for pictures. Use it at once, and do not keep it. */
  meshSampler?(): Sampler;
  /** The ends of the time steps, where `points` lists other times. */
  stepEnds?(): Float64Array;
  /** What `saveSolution` writes. */
  snapshot?(): Snapshot;
}

/** A field, or for a parameter or a relation between functionals, a number for each component. */
export type Sensitivity = Quantities | number | readonly number[];

export const isNumeric = (value: Sensitivity): value is number | readonly number[] =>
  typeof value === "number" || (Array.isArray(value) && typeof value[0] === "number");

/** A function that a method gives beside the unknowns. */
export interface Extra {
  readonly quantities: Quantities;
  /** Where it lives on another space or mesh than they do. This need not hold them too. */
  readonly representation?: Representation;
  /** Of an estimator. */
  readonly total?: number;
}

/** A function in its place is called when the result is first needed, which may be after the solve has closed its core. */
type Lazy<T> = T | (() => T);

export interface Contents {
  /** How the solve ended. A loaded solution has none. */
  readonly status?: string;
  readonly representation: Representation;
  readonly fields: Readonly<Record<string, Quantities>>;
  readonly adjoints: Readonly<Record<string, Quantities>>;
  readonly parameters?: Readonly<Record<string, number>>;
  /** Of each bounded unknown, by side. */
  readonly multipliers: Readonly<Record<string, Readonly<Record<string, Sensitivity>>>>;
  /** Of each named constraint. */
  readonly sensitivities?: Readonly<Record<string, Sensitivity>>;
  /** The better version of a field has that field's name, as `q` or `adjoint(T)`. */
  readonly recovered?: Readonly<Record<string, Lazy<Extra>>>;
  readonly estimators?: Readonly<Record<string, Lazy<Extra & { readonly total: number }>>>;
  readonly numbers?: Readonly<Record<string, number>>;
}

export type Figures = Omit<Solution, keyof Contents | "evaluate">;

const origins = new WeakMap<object, Contents & Holdings>();

export const isSolution = (value: object): boolean => origins.has(value);

/** What stands behind a solution, for files and pictures. */
export function contentsOf(solution: Solution): Contents & Holdings {
  const contents = origins.get(solution);
  if (contents) return contents;
  const given = typeof solution === "object" ? "not a copy" : `but got ${show(solution)}`;
  throw new TypeError(`Expected a solution as solve or loadSolution returns it, ${given}.`);
}

/** The solution as it is seen on the mesh that suits these expressions, which may use its extras. */
export function viewFor(solution: Solution, exprs: readonly Expr[]): Solution {
  const contents = contentsOf(solution);
  const representation = representationFor(contents, exprs);
  if (representation === contents.representation) return solution;
  const view: Solution = Object.create(solution);
  origins.set(view, { ...contents, representation });
  return view;
}

function coordinates(point: Point, { dimension, problem }: Model, { varies }: Quantity, path: string): number[] {
  const names = AXIS_NAMES.filter((name, axis) =>
    name === "t" ? problem.time && varies !== "space" : axis < dimension && varies !== "time",
  );
  return names.map((name) => {
    const value = point?.[name];
    if (Number.isFinite(value)) return value!;
    throw new ProblemError(
      path,
      `The point needs a finite ${name}, but has ${show(value)}. Write { ${names.map((n) => `${n}: ...`).join(", ")} }.`,
    );
  });
}

function createField(representation: Representation, quantities: Quantities, model: Model, path: string): Field {
  const components = componentsOf(quantities);
  let values: Float64Array | undefined;
  let points: Float64Array | undefined;
  return {
    at(point) {
      const found = components.map(
        (quantity) => representation.at(quantity, coordinates(point, model, quantity, path), path) + 0,
      );
      return "expr" in quantities ? found[0]! : found;
    },
    get values() {
      values ??= interleave(components.map((quantity) => representation.values(quantity, path)));
      return values;
    },
    get points() {
      points ??= representation.points(components[0]!);
      return points;
    },
  };
}

const mapValues = <T, U>(record: Readonly<Record<string, T>>, f: (value: T, key: string) => U): Record<string, U> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, f(value, key)]));

export function createSolution(model: Model, contents: Contents, figures: Figures): Solution {
  const { representation } = contents;
  const fieldsOf = <T extends Sensitivity>(record: Readonly<Record<string, T>>, path: string) =>
    mapValues(record, (given, name) =>
      isNumeric(given) ? given : createField(representation, given, model, `${path}.${name}`),
    ) as Record<string, T extends Quantities ? Field : number>;
  const extras = new Map<string, () => Extra>();
  const extrasOf = <T extends Field>(kind: string, member: "recovered" | "estimators"): Record<string, T> => {
    const record = {};
    for (const [name, given] of Object.entries<Lazy<Extra>>(contents[member] ?? {})) {
      const extra = typeof given === "function" ? once(given) : () => given;
      extras.set(`${kind}(${name})`, extra);
      const get = once(() => {
        const { quantities, total, representation: own = representation } = extra();
        const field = createField(own, quantities, model, `${member}.${name}`);
        return total === undefined ? field : Object.assign(field, { total });
      });
      Object.defineProperty(record, name, { get, enumerable: true });
    }
    return record;
  };
  const holdings = { ...contents, model, extras };
  const solution: Solution = {
    ...figures,
    fields: fieldsOf(contents.fields, "fields"),
    adjoints: fieldsOf(contents.adjoints, "adjoints"),
    multipliers: {
      ...mapValues(contents.multipliers, (sides, name) => fieldsOf(sides, `multipliers.${name}`)),
      ...fieldsOf(contents.sensitivities ?? {}, "multipliers"),
    },
    parameters: { ...contents.parameters },
    recovered: extrasOf("recovered", "recovered"),
    estimators: extrasOf("estimator", "estimators"),
    numbers: { ...contents.numbers },
    evaluate(functional) {
      if (typeof functional !== "string")
        throw new ProblemError("evaluate", `Expected an expression as text, but got ${show(functional)}.`);
      const e = model.parse(functional, "evaluate", extraFunctions(holdings));
      return representationFor(holdings, [e]).functional(e, "evaluate");
    },
  };
  origins.set(solution, holdings);
  return solution;
}
