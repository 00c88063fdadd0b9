import type { MethodName } from "./method-names.js";

/** Offers `T` for completion, yet accepts the `string` to which a variable without `as const` is widened. */
type Suggested<T extends string> = T | (string & {});

/** Mathematics as text, such as `"sin(pi*x) + 1"`. It is parsed, never run as code. */
export type Expression = string;

export type Scalar = number | Expression;

/** A scalar, or one for each component of a vector unknown. */
export type Components = Scalar | readonly Scalar[];

/** `[low, high]`. */
export type Interval = readonly number[];

/** `[x, y]`. */
export type Vertex = readonly number[];

/** A region or boundary part: its name, or the number of a mesh file's group. */
export type Part = string | number;

/** A place in space and time. Coordinates that the problem does not have are left out. */
export interface Point {
  readonly x?: number;
  readonly y?: number;
  readonly z?: number;
  readonly t?: number;
}

/** An interval, rectangle or cuboid, with the faces `xmin`, `xmax`, `ymin` and so on. */
export interface BoxDomain {
  /** One range for each axis. */
  readonly box: readonly Interval[];
  /** Axes whose two faces are identified. */
  readonly periodic?: readonly Suggested<"x" | "y" | "z">[];
}

export interface PolygonDomain {
  /** The corners, going round either way. */
  readonly polygon: readonly Vertex[];
  /** Polygons to cut out. */
  readonly holes?: readonly (readonly Vertex[])[];
}

export interface DiscDomain {
  readonly disc: { readonly center: Vertex; readonly radius: number };
}

/** A mesh in flat arrays or typed arrays. */
export interface InlineMesh {
  readonly dimension: number;
  /** `dimension` coordinates for each point. */
  readonly points: ArrayLike<number>;
  /** The point indices of each cell, counted from 0, in VTK's order. */
  readonly cells: ArrayLike<number>;
  /** For all cells or for each. It tells the shape and the order; by default `dimension + 1`, for straight simplices. */
  readonly nodesPerCell?: number | ArrayLike<number>;
  /** The cell indices of each named region, or one integer label for each cell. */
  readonly regions?: Readonly<Record<string, ArrayLike<number>>> | ArrayLike<number>;
  /** For each named part of the boundary, the vertices of its facets. */
  readonly facets?: Readonly<Record<string, ArrayLike<number>>>;
  /** What `readMesh` doubted about the file. A solve repeats it. */
  readonly warnings?: readonly string[];
}

/** A file, given by its path, its URL or its bytes. */
export type Source = string | URL | Uint8Array | ArrayBuffer;

export interface MeshDomain {
  /** A Gmsh or VTU file, whose groups become regions, or the arrays of a mesh. */
  readonly mesh: Source | InlineMesh;
}

/** The part of a box in which an expression is negative. */
export interface LevelSetDomain {
  readonly levelSet: Expression;
  readonly box: readonly Interval[];
}

/** Four corners going round either way, or a sector of an annulus with its angles in radians. */
export type Patch =
  | { readonly quadrilateral: readonly Vertex[] }
  | { readonly wedge: { readonly origin: Vertex; readonly radii: Interval; readonly angles: Interval } };

export interface PatchDomain {
  readonly patches: readonly Patch[];
}

export type Domain = BoxDomain | PolygonDomain | DiscDomain | MeshDomain | LevelSetDomain | PatchDomain;

/** An end time that the optimiser chooses. */
export interface FreeEnd {
  readonly guess: number;
  readonly lower?: number;
  readonly upper?: number;
}

export type DataFunction = (point: Required<Point>) => number;

/** A vector, or a matrix by rows. */
export type DataArray = readonly Scalar[] | readonly (readonly Scalar[])[];

/** What a datum may be within one region. */
export type RegionValue = Scalar | DataArray | DataFunction;

export interface DataByRegion {
  /** A value for each region. `rest` covers what is left. */
  readonly byRegion: Readonly<Record<string, RegionValue>>;
}

/** Samples on a grid or scattered, with their coordinates in the columns `x`, `y`, `z` and `t`. */
export interface DataTable {
  readonly csv: Source;
  /** The column of values. By default the one named like the datum, or else the only one that is no coordinate. */
  readonly column?: string;
}

/** A matrix in a Matrix Market file, or a vector if it has one column. */
export interface DataMatrix {
  readonly mtx: Source;
}

export type DataValue = RegionValue | DataByRegion | DataTable | DataMatrix;

/** A condition that names a volume, or the boundary facets whose centres satisfy one. */
export type Region = Expression | { readonly boundary: Expression };

/** One relation, or several that hold on the same part of the boundary. */
export type Conditions = Expression | readonly Expression[];

export interface Unknown {
  /** `-Infinity` is no bound. */
  readonly lower?: Components;
  /** `Infinity` is no bound. */
  readonly upper?: Components;
  /** Where the iteration starts. */
  readonly guess?: Components;
  /** Makes the unknown a vector of this length. */
  readonly components?: number;
}

/** An unknown that an equation determines. */
export interface State extends Unknown {
  /** Such as `"-div(k*grad(T)) = q"`. */
  readonly equation: Expression;
  /** Conditions for the whole boundary, or by part. A key may list parts (`"xmin, xmax"`); `rest` is what is left. */
  readonly boundary?: Conditions | Readonly<Record<string, Conditions>>;
  readonly initial?: Components;
  /** The first time derivative at the start, for an equation with `dtt`. */
  readonly initialRate?: Components;
  readonly final?: Components;
  /** The mean over the domain, which fixes a free constant, as of a pressure. */
  readonly mean?: Components;
}

/** An unknown function that the optimiser chooses. */
export interface Control extends Unknown {
  /** The region or boundary part outside which the control is zero. `"boundary"` is the whole boundary. */
  readonly on?: Part;
  /** Makes the control depend on time alone or on space alone. */
  readonly varies?: Suggested<"time" | "space">;
}

/** An unknown number that the optimiser chooses. */
export interface Parameter {
  readonly guess?: Scalar;
  readonly lower?: Scalar;
  readonly upper?: Scalar;
}

/** A stretch of the time. Its name serves in `byRegion`, in `on`, and as the part of `integral`, `initial` and `final`. */
export interface Phase {
  /** When the next one begins. It may use parameters and `tf`. The last phase has none. */
  readonly end?: Scalar;
  /** The states that jump as it begins, such as `{ m: "m - 0.2" }`. Unknowns have their values from before the jump. */
  readonly initial?: Readonly<Record<string, Components>>;
  /** The values that states must have at its end. */
  readonly final?: Readonly<Record<string, Components>>;
}

/** `{ uniform: [a, b] }` or `{ normal: [mean, deviation] }`. */
export type Distribution = { readonly uniform: Interval } | { readonly normal: readonly number[] };

/** A relation that holds pointwise (`"u + x >= 0.3"`) or between functionals (`"integral(u) <= 2"`). */
export type Constraint =
  | Expression
  | {
      readonly holds: Expression;
      /** Its key in `solution.multipliers`. */
      readonly name?: string;
      readonly on?: Part;
      /** `[from, to]` in time. */
      readonly during?: readonly Scalar[];
    };

/**
 * An optimal control problem, or without an objective a simulation. It is plain data, and so may be a JSON or YAML file.
 *
 * @example
 * const problem = {
 *   domain: { box: [[0, 1], [0, 1]] },
 *   states: { T: { equation: "-laplace(T) = q", boundary: "T = 0" } },
 *   controls: { q: { lower: 0, upper: 30 } },
 *   minimize: "integral((T - 1)^2) + 1e-4*integral(q^2)",
 * } satisfies Problem;
 */
export interface Problem {
  /** Points an editor to the JSON Schema. The solver ignores it. */
  readonly $schema?: string;
  /** Absent for an ordinary differential equation. */
  readonly domain?: Domain;
  /** `[start, end]`, of which the end may be free. Absent for a steady problem. */
  readonly time?: readonly (number | FreeEnd)[];
  /** Divides the time of an ordinary differential equation, in the order written. */
  readonly phases?: Readonly<Record<string, Phase>>;
  /** Named values for use in expressions. */
  readonly data?: Readonly<Record<string, DataValue>>;
  /** Named parts of the domain or its boundary. They may overlap. `boundary` and `rest` are reserved. */
  readonly regions?: Readonly<Record<string, Region>>;
  readonly states: Readonly<Record<string, State>>;
  readonly controls?: Readonly<Record<string, Control>>;
  readonly parameters?: Readonly<Record<string, Parameter>>;
  readonly random?: Readonly<Record<string, Distribution>>;
  readonly constraints?: readonly Constraint[];
  /** A functional, such as `"integral((T - 37)^2) + 1e-4*integral(q^2)"`. */
  readonly minimize?: Expression;
  readonly maximize?: Expression;
}

export type Backend = "native" | "wasm";

export type CellShape = "simplex" | "crossed" | "box";

/** A method with options of its own, which it checks itself. */
export interface MethodChoice {
  readonly name: Suggested<MethodName>;
  readonly [option: string]: unknown;
}

/** How to solve. The defaults give a good answer in seconds. */
export interface Options {
  /** By default the fastest that applies. */
  readonly method?: Suggested<MethodName> | MethodChoice;
  /** Cells along the longest side of the bounding box, or along each axis. An error with a given mesh. */
  readonly cells?: number | readonly number[];
  /** How a box is cut: `"simplex"` (Kuhn's cut, the default), `"crossed"` or `"box"`. */
  readonly cellShape?: Suggested<CellShape>;
  /** Uniform refinements of a given mesh. */
  readonly refine?: number;
  /** Polynomial degree in space, or for an ordinary differential equation in time. */
  readonly degree?: number;
  /** Time intervals: a count, or the points with both ends, as fractions where the end is free. */
  readonly steps?: number | readonly number[];
  /** Refine adaptively until the estimated relative error of the objective is below this. */
  readonly accuracy?: number;
  /** Relative residual at which the discrete problem counts as solved. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  /** An earlier solution, on any mesh, as the first guess. */
  readonly start?: Solution;
  /** By default the native addon where it loads. */
  readonly backend?: Suggested<Backend>;
  /** By default all cores. */
  readonly threads?: number;
  /** Ends the solve with a `SolveError` whose reason is `"aborted"`. */
  readonly signal?: AbortSignal;
  /** Called after each iteration. */
  readonly onProgress?: (progress: Progress) => void;
  /** Where independent pieces of work run. */
  readonly executor?: object;
}

/** One iteration of a solve. */
export interface Progress {
  /** Counts on through all levels. */
  readonly iteration: number;
  /** Relative residual of the optimality system. */
  readonly residual: number;
  /** Its two parts, where a method tells them apart: of the equations and bounds, and of the Lagrangian's gradient. */
  readonly constraint?: number;
  readonly stationarity?: number;
  /** Unknowns on this level. */
  readonly unknowns: number;
  /** Nested iteration solves the levels 1 to `levels`, from coarse to fine. */
  readonly level: number;
  readonly levels: number;
  /** Iterations of the linear solver within this step. */
  readonly linearIterations: number;
  /** The fraction of the full step that was taken. */
  readonly stepLength?: number;
  /** The fraction of the control that lies on a bound. */
  readonly activeShare?: number;
  /** Estimated condition number of the preconditioned system. */
  readonly condition?: number;
  /** Of `control-reduced`: the barrier parameter, and the points at which the controls are evaluated. */
  readonly mu?: number;
  readonly evaluations?: number;
  /** The iterate's objective, on the path of `control-reduced` and in `successive-approximation`. */
  readonly objective?: number;
  /** Of `successive-approximation`: the largest change of a state or costate at a node. */
  readonly update?: number;
  /** The terms of its convergence theorem. `beta` is absent where it means nothing, and `iterations` unless it is below 1. */
  readonly diagnostics?: {
    readonly alpha: number;
    readonly lipschitz: number;
    readonly beta?: number;
    readonly iterations?: number;
  };
  /** With `adaptive-collocation`, the last entry of a level has its cells in space and in time. */
  readonly elements?: AdaptedCells;
  readonly intervals?: AdaptedCells;
  /** Since the solve began. */
  readonly seconds: number;
}

/** Near this point the state is Σ intensity·r^exponent·φ(exponent·θ), and a smoother rest. */
export interface CornerSingularity {
  readonly at: readonly [number, number];
  /** Inside the domain. */
  readonly angle: number;
  /** The conditions at θ = 0 and at the other side. φ is the sine if the first is `"dirichlet"`, and else the cosine. */
  readonly sides: readonly ("dirichlet" | "flux")[];
  readonly exponents: readonly number[];
  readonly intensities: readonly number[];
  /** Those of the adjoint, if there is an objective. */
  readonly adjointIntensities?: readonly number[];
}

/** Cells on a line, with the largest of their relative error indicators. */
export interface AdaptedCells {
  readonly edges: readonly number[];
  readonly degrees: readonly number[];
  readonly indicator: number;
}

/** A computed function of space and time. */
export interface Field<Value = number | number[]> {
  /**
   * The value anywhere in the domain, in the method's own accuracy. A control stays within its bounds.
   *
   * @example
   * solution.fields.T.at({ x: 0.3, y: 0.5 });
   */
  at(point: Point): Value;
  /** The values at `points`, with the components of a vector side by side. The array belongs to the caller. */
  readonly values: Float64Array;
  /** Flat, with the coordinates of each point and then its time, if there is one. The array belongs to the caller. */
  readonly points: Float64Array;
}

/** An estimate of an error, with its part in each cell as `values` and the centres of the cells as `points`. */
export interface Estimator extends Field<number> {
  readonly total: number;
}

/** For a named constraint, the sensitivity of the objective to its right side; for a bounded unknown, to its bounds. */
export type Multiplier =
  number | readonly number[] | Field | { readonly lower?: number | Field; readonly upper?: number | Field };

type Declared<P, Key extends keyof Problem> = Key extends keyof P ? NonNullable<P[Key]> : Record<never, never>;

type ValueOf<U> = U extends { readonly components: number }
  ? number[]
  : "components" extends keyof U
    ? number | number[]
    : number;

type FieldsOf<Unknowns> = { readonly [Name in keyof Unknowns]: Field<ValueOf<Unknowns[Name]>> };

type NumbersOf<Unknowns> = { readonly [Name in keyof Unknowns]: number };

/** How far a trajectory is from its equations and constraints away from the nodes, where nothing enforces them. */
export interface BetweenNodes {
  /** The largest gap between a state and the integral of the returned control over one interval, relative to that state's size. */
  readonly error: number;
  /** The same for one integration through the whole time. It grows with any instability, and is infinite if that fails. */
  readonly drift: number;
  /** The largest violation of a bound or pointwise constraint, in its own units. */
  readonly violation: number;
  /** The path of that bound or constraint. */
  readonly violated?: string;
}

/** The result of a solve. The names of its fields, adjoints and parameters are inferred from the problem `P`. */
export interface Solution<P extends Problem = Problem> {
  /** The functional's value, constants included, in the sense asked for: minimised or maximised. */
  readonly objective: number;
  /** States and controls. */
  readonly fields: FieldsOf<Declared<P, "states"> & Declared<P, "controls">>;
  /** For each state, the sensitivity of the minimised functional to a source on the right of its equation. */
  readonly adjoints: FieldsOf<Declared<P, "states">>;
  readonly parameters: NumbersOf<Declared<P, "parameters">>;
  /** The end time of a problem that has one. */
  readonly tf?: number;
  readonly multipliers: Readonly<Record<string, Multiplier>>;
  /** The method's recovered and post-processed fields, perhaps on another mesh. In expressions: `recovered(NAME)`. */
  readonly recovered: Readonly<Record<string, Field>>;
  /** The method's error estimators. In expressions: `estimator(NAME)`. */
  readonly estimators: Readonly<Record<string, Estimator>>;
  /** Further numbers that the method has found. */
  readonly numbers: Readonly<Record<string, number>>;
  /**
   * Any functional of the unknowns and data, by accurate quadrature. It may use `adjoint(T)` too.
   *
   * @example
   * solution.evaluate("sqrt(integral((T - exact)^2))");
   */
  evaluate(functional: Expression): number;
  /** Estimated absolute discretisation error of `objective`, with the option `accuracy`. */
  readonly errorEstimate?: number;
  /** From the methods `collocation` and `multiresolution`. */
  readonly betweenNodes?: BetweenNodes;
  /** From `finite-elements` with its option `corners`. */
  readonly corners?: readonly CornerSingularity[];
  /** From the method `multiresolution`: the times of the nodes of each grid, of which the last is the solution's. */
  readonly grids?: readonly Float64Array[];
  readonly method: string;
  readonly backend: Backend;
  readonly unknowns: number;
  /** Iterations on the finest level. */
  readonly iterations: number;
  readonly residual: number;
  /** The iterations of all levels. */
  readonly history: readonly Progress[];
  readonly seconds: number;
  readonly warnings: readonly string[];
}

type Numbers = number | readonly number[];

/** What differs from the solve before. The data and the initial values stay until they are changed again. */
export interface Changes extends Pick<Options, "signal" | "onProgress"> {
  /** Numbers and arrays of numbers keep their shape. A function takes the place of a function or a table. */
  readonly data?: Readonly<Record<string, Numbers | readonly Numbers[] | DataFunction>>;
  /** By the names of states that have one in the problem. */
  readonly initial?: Readonly<Record<string, Numbers>>;
  readonly initialRate?: Readonly<Record<string, Numbers>>;
}

/** A problem that has been set up once, to be solved many times. */
export interface PreparedProblem<P extends Problem = Problem> {
  /** Starts from the last solution. Calls that overlap run in turn. */
  solve(changes?: Changes): Promise<Solution<P>>;
  /** Frees its memory once all solves have ended, where otherwise the garbage collector would. Solutions stay valid. */
  close(): void;
}

/** What is left of the objective's change along a direction, after its first or its first two derivatives. */
export interface TaylorTest {
  readonly steps: readonly number[];
  readonly remainders: { readonly derivative: readonly number[]; readonly hessian: readonly number[] };
  /** The rates at which they shrink: 2 and 3 if all is right, and infinite where nothing but rounding is left. */
  readonly derivativeOrder: number;
  readonly hessianOrder: number;
  readonly passed: boolean;
}

/** The objective as a function of one array, which holds the nodal values of all controls and then the parameters. */
export interface ReducedProblem {
  readonly size: number;
  /** Where each control's component or parameter lies in the array, and the flat coordinates of its nodes. */
  readonly layout: readonly {
    readonly name: string;
    readonly component?: number;
    readonly start: number;
    readonly size: number;
    readonly points: Float64Array;
  }[];
  readonly guess: Float64Array;
  /** Infinite where there is no bound. The functions do not enforce them. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** In the sense asked for: to be minimised or maximised. */
  objective(u: ArrayLike<number>): number;
  /** By the entries, so that its plain product with a direction is the objective's slope. */
  derivative(u: ArrayLike<number>): Float64Array;
  /** The function whose `inner` product with a direction is that slope. Steepest descent along it suits any mesh. */
  gradient(u: ArrayLike<number>): Float64Array;
  /** The change of `derivative` along a direction. */
  hessian(u: ArrayLike<number>, direction: ArrayLike<number>): Float64Array;
  /** The L² product. */
  inner(a: ArrayLike<number>, b: ArrayLike<number>): number;
  /** By default at `guess`, along a smooth direction. */
  taylorTest(u?: ArrayLike<number>, direction?: ArrayLike<number>): TaylorTest;
  /** Frees its memory at once, where otherwise the garbage collector would. */
  close(): void;
}
