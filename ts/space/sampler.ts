// Evaluating expressions on a mesh: the link between their variables and the inputs of a tape.
import { type Core, failedWith } from "../core/core.js";
import type { Extremes, Input, Integrand, Locator, Matrix, Region, Rule, Space, Vector } from "../core/operations.js";
import { number, rewriter } from "../language/algebra.js";
import { along } from "../language/derivative.js";
import {
  asField,
  collect,
  coordinate,
  type Expr,
  Has,
  has,
  isConstant,
  isFunctional,
  spatialOrder,
  TIME_AXIS,
  underived,
} from "../language/expr.js";
import { pointwise } from "../language/formula.js";
import { print, printNumber, printPoint } from "../language/print.js";
import { compile, type Tape, tapeOf } from "../language/tape.js";
import { tabulate } from "../language/tensor.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { resolve, timeNodes } from "./functionals.js";
import type { Grid } from "./grid.js";
import { type Part, Parts } from "./parts.js";
import { gradedLayers, SUBDIVISION, subdividedCover } from "./subdivision.js";
import type { Instant, Timeline, Trajectory } from "./timeline.js";
import { UserData } from "./user-data.js";

export const gauss = (degree: number): Rule => ({ kind: "gauss", degree });

/** Up to this many cells, a few more quadrature points cost nothing that a user would notice. */
export const SMALL_MESH = 50_000;

const MOST_TAPES = 1000;

/** An expression has no finite value. An iteration that meets this at a trial point takes a shorter step. */
export class NotFinite extends ProblemError {}

export function unlessNotFinite<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof NotFinite) return undefined;
    throw error;
  }
}

export class Sampler {
  readonly dimension: number;
  readonly space: Space;
  readonly parts: Parts;
  /** The fields that expressions may use, by their values at the nodes. */
  readonly fields = new Map<Expr, Vector>();
  /** Those of the fields that have a value in each cell instead. */
  readonly cellwise = new Set<Expr>();
  /** Those that jump between cells, with their degrees. Their values are those at the points of the rule `nodes`. */
  readonly discontinuous = new Map<Expr, number>();
  /** The values of parameters. */
  readonly numbers = new Map<Expr, number>();
  /** Variables by their values at the points of the rule in use. */
  readonly tables = new Map<Expr, Vector>();
  /** Functions on another space or mesh, by what gives their values at points. */
  readonly guests = new Map<Expr, (coordinates: readonly Float64Array[]) => Float64Array>();
  /** The states and adjoints that vary with time. */
  readonly trajectories = new Map<Expr, Trajectory>();
  /** The time at which expressions are taken. `during` sets it. */
  instant?: Instant;
  /** The values of each trajectory, or of its rate, where it was last used. */
  private readonly frames = new Map<Expr, Instant & { readonly values: Vector }>();
  private readonly tapes = new Map<string, Tape & { readonly exprs: readonly Expr[] }>();
  private readonly spaces = new Map<number, Space>();
  private readonly userData: UserData;
  private tree?: Locator;
  private ends?: Region;

  constructor(
    readonly core: Core,
    readonly model: Model,
    readonly grid: Pick<Grid, "mesh" | "info" | "slack" | "singularEnds" | "uniform">,
    readonly degree: number,
    readonly timeline?: Timeline,
  ) {
    this.dimension = grid.info.dimension;
    this.space = core.space(grid.mesh, degree);
    this.parts = new Parts(this);
    this.userData = new UserData(core, model);
  }

  /** The degree of the rule for a product of two basis functions. */
  get massDegree(): number {
    const { curved, shapes } = this.grid.info;
    const affine = shapes.every(([shape]) => shape !== "quadrilateral" && shape !== "hexahedron");
    return 2 * Math.max(this.degree, ...this.discontinuous.values()) + (curved ? 2 : affine ? 0 : 1);
  }

  /** The discontinuous space of a degree, and without one the continuous space. */
  spaceOf(degree: number | undefined): Space {
    const { core, spaces } = this;
    if (degree === undefined) return this.space;
    if (!spaces.has(degree)) spaces.set(degree, core.keep(core.discontinuousSpace(this.grid.mesh, degree)));
    return spaces.get(degree)!;
  }

  /** Pieces of a part, each with its rule. They are as good as this degree, and finer at kinks and singular points. */
  cover(part: Part, degree: number): [Part, Rule][] {
    const { core, grid } = this;
    const counts = this.fields.get(SUBDIVISION);
    if (counts) return subdividedCover(this, counts, part, degree);
    if (!grid.singularEnds || part.kind === "facets") return [[part, gauss(degree)]];
    const { low, high } = grid.info;
    const cells = grid.mesh.size;
    const layers = gradedLayers(grid.info, (high[0]! - low[0]!) / cells);
    this.ends ??= core.keep(
      core.scope(() => {
        const one = core.filled(1, 1);
        const keep = cells > 1 ? core.concatenate([one, core.filled(cells - 2, 0), one]) : one;
        return core.filterRegion(this.parts.whole.region, keep);
      }),
    );
    const piece = (operation: "intersection" | "difference"): Part => ({
      ...part,
      region: core.combineRegions(part.region, operation, this.ends!),
    });
    // The singularity reaches into the next cells, and a control has kinks.
    return [
      [piece("difference"), gauss(cells <= 1024 ? 23 : cells <= SMALL_MESH ? 7 : Math.min(degree, 5))],
      [piece("intersection"), { kind: "graded", degree: 15, layers }],
    ];
  }

  /** Runs work in which expressions are taken at this instant. */
  during<T>(instant: Instant | undefined, work: () => T): T {
    const before = this.instant;
    this.instant = instant;
    try {
      return work();
    } finally {
      this.instant = before;
    }
  }

  /** Replaces functionals by their values. */
  resolve(e: Expr, path: string, quick = false): Expr {
    return resolve(this, e, path, quick);
  }

  /** The value of a functional. */
  value(e: Expr, path: string, quick = false): number {
    if (e.kind === "number" && Number.isFinite(e.value)) return e.value;
    const known = (node: Expr): Expr | undefined => {
      if (node.kind !== "variable") return undefined;
      const isSeries = node.variable.kind === "sampled" && !has(node, Has.space);
      const value = isSeries
        ? this.inCell(node, this.grid.info.low, path, this.parts.whole, Infinity)
        : this.numberFor(node, path);
      return value === undefined ? undefined : number(value);
    };
    const resolved = rewriter(known)(this.resolve(e, path, quick));
    if (!isConstant(resolved)) {
      // A control's formula may be an iteration written out, which is far longer as a text than as a graph.
      const what = collect([resolved], (node) => node.kind === "call").length > 20 ? "This" : print(resolved);
      throw new ProblemError(path, `${what} varies, but one number is needed. Put it inside integral(...) or at(...).`);
    }
    const [value] = resolved.kind === "number" ? [resolved.value] : this.core.sums(tapeOf([resolved]).program, [], 1);
    if (Number.isFinite(value)) return value!;
    throw (
      this.blame(this.grid.info.low, isConstant) ?? new NotFinite(path, `The value is ${value}. Check the formula.`)
    );
  }

  /** The value of a variable that is one number at present: the time, a parameter, or an unknown that is uniform in space. */
  numberFor(e: Expr, path: string): number | undefined {
    if (e.kind === "variable" && e.variable.kind === "time") return this.instant?.t;
    const values = !this.numbers.has(e) && asField(e)?.varies === "time" ? this.nodal(e, path) : undefined;
    return values ? this.core.read(values)[0] : this.numbers.get(e);
  }

  /** The present values of the field that a variable is, or is a derivative in space of. */
  nodal(e: Expr, path: string): Vector | undefined {
    const { core, instant } = this;
    const [name, order] = [underived(e), asField(e)!.orders[TIME_AXIS]];
    const [trajectory, rate] = [this.trajectories.get(name), order > 0];
    if (!trajectory || !instant || order > 1) return rate ? undefined : this.fields.get(name);
    if (trajectory.finalOnly && (order >= trajectory.data.length || instant.t !== this.timeline!.end.t)) {
      throw new ProblemError(path, `Only the final value of ${print(name)} was kept. Solve without the option "keep".`);
    }
    const key = rate ? along(name, TIME_AXIS) : name;
    const last = this.frames.get(key);
    if (last?.t === instant.t && last.slab === instant.slab) return last.values;
    if (last && !trajectory.data.includes(last.values)) core.free(last);
    const values = core.keep(core.scope(() => trajectory.at(core, trajectory.data, instant, rate)));
    this.frames.set(key, { t: instant.t, slab: instant.slab, values });
    return values;
  }

  /** An integral over time that still varies in space, as a table over the points of a rule. */
  private timeIntegral(e: Expr, part: Part, rule: Rule, path: string, at?: readonly number[]): Input {
    const { core } = this;
    let values: Vector | undefined;
    for (const node of timeNodes(this)) {
      const sum = values ?? 0;
      values = core.scope(() => {
        const term = this.during(node, () =>
          at ? core.filled(1, this.at(e, at, path)) : this.sample(part, rule, [e], path)[0]!,
        );
        return pointwise(core, "sum + weight*term", { sum, weight: node.weight, term });
      });
      core.free(sum);
    }
    return { kind: "table", values: values! };
  }

  private input(e: Expr, part: Part, path: string, points: () => Float64Array[]): Input {
    if (this.tables.has(e)) return { kind: "table", values: this.tables.get(e)! };
    if (this.guests.has(e)) return { kind: "table", values: this.core.vector(this.guests.get(e)!(points())) };
    const v = e.kind === "variable" ? e.variable : undefined;
    if (has(e, Has.boundary) && (part.kind === "cells" || this.parts.isInterior(part))) {
      throw new ProblemError(
        path,
        "normal, dn and flux exist only on the outer boundary. Name a part of it, as in integral(e, boundary).",
      );
    }
    if (v?.kind === "coordinate" || v?.kind === "normal") return { kind: v.kind, axis: v.axis };
    const value = this.numberFor(e, path);
    if (value !== undefined) return { kind: "number", value };
    if (v?.kind === "meshSize") return { kind: v.kind };
    if (v?.kind === "time") throw new ProblemError(path, "This must not vary with t.");
    if (v?.kind === "sampled")
      return this.userData.input(v, path, points, v.t ?? (this.timeline ? this.instant?.t : 0));
    if (v?.kind === "indicator") {
      const { region, kind } = this.parts.piece(v.part, v.path);
      if (kind === "cells" || part.kind === "facets") return { kind: "indicator", region };
      throw new ProblemError(path, `${v.path} is given on parts of the boundary, and has no value inside the domain.`);
    }
    const [unknown, name] = [asField(e), underived(e)];
    const values = unknown && this.nodal(e, path);
    if (!values || spatialOrder(unknown) > (this.cellwise.has(name) ? 0 : 1)) {
      const smooth = !values && (unknown?.orders[TIME_AXIS] ?? 0) < 2;
      const why = smooth ? "It has no value here." : "The elements do not have that many derivatives.";
      throw new ProblemError(path, `${print(e)} cannot be evaluated. ${why}`);
    }
    if (this.cellwise.has(name)) return { kind: "cellValues", values };
    const derivative = spatialOrder(unknown) === 0 ? undefined : unknown.orders.indexOf(1);
    if (this.grid.uniform) return { kind: "uniform", grid: this.grid.uniform, values, derivative };
    return { kind: "field", space: this.spaceOf(this.discontinuous.get(name)), values, derivative };
  }

  /** Each time step asks for the same tapes. They hold their expressions, whose numbers so stay in use. */
  private tape(exprs: readonly Expr[], path: string): Tape {
    const key = exprs.map(({ id }) => id).join();
    const known = this.tapes.get(key);
    if (known) return known;
    if (collect(exprs, (e) => e.kind === "operator").length > 0)
      return compile(exprs.map((e) => this.resolve(e, path)));
    if (this.tapes.size >= MOST_TAPES) this.tapes.clear();
    return this.tapes.set(key, { ...tapeOf(exprs), exprs }).get(key)!;
  }

  /** `at` gives the coordinates where the rule is a single point. */
  integrand(part: Part, rule: Rule, exprs: readonly Expr[], path: string, at?: readonly number[]): Integrand {
    const { program, inputs } = this.tape(exprs, path);
    let coordinates: Float64Array[] | undefined = at?.map((x) => Float64Array.of(x));
    const points = (): Float64Array[] => {
      coordinates ??= this.core.scope(() =>
        this.sample(part, rule, tabulate(this.dimension, coordinate), path).map((x) => this.core.read(x)),
      );
      return coordinates;
    };
    // These come first, since they move through time and so replace the frames.
    const tables = inputs.map((e) =>
      isFunctional(e) && e.operator.kind === "overTime"
        ? this.timeIntegral(e.args[0]!, part, rule, path, at)
        : undefined,
    );
    const sources = inputs.map((e, k) => tables[k] ?? this.input(e, part, path, points));
    return { region: part.region, rule, program, inputs: sources };
  }

  /** Runs a pass over integrands in a scope of its own, and traces a value that is not finite to its source. */
  pass<T>(path: string, work: () => T): T {
    try {
      return this.core.scope(work);
    } catch (error) {
      if (!failedWith(error, "notFinite")) throw error;
      const point = error.failure.fault![1];
      const advice = "Check for a division by zero, or a root or logarithm of a negative number.";
      throw this.blame(point) ?? new NotFinite(path, `A term is NaN or infinite at ${this.place(point)}. ${advice}`);
    }
  }

  private place(point: readonly number[]): string {
    return printPoint(point, this.dimension) + (this.instant ? `, t = ${printNumber(this.instant.t)}` : "");
  }

  /** An error for the first of the data that is not finite at a point. */
  private blame(point: readonly number[], suspect = (_: Expr) => true): ProblemError | undefined {
    const fixed = this.model.data.filter(({ expr }) => !has(expr, Has.unknown | Has.boundary) && suspect(expr));
    for (const { expr, path } of fixed) {
      try {
        this.inCell(expr, point.slice(0, this.dimension), path, this.parts.whole, Infinity);
      } catch (error) {
        if (!failedWith(error, "notFinite")) continue;
        const place = isConstant(expr) ? "" : ` at ${this.place(point)}`;
        const cause =
          this.userData.complaint(path) ?? "It must be a finite number wherever it is used: check the formula.";
        return new ProblemError(path, `The value is NaN or infinite${place}. ${cause}`);
      }
    }
    return undefined;
  }

  /** Each expression at all points of the rule, followed by the weights if they are asked for. */
  sample(part: Part, rule: Rule, exprs: readonly Expr[], path: string, weights = false): readonly Vector[] {
    return this.pass(path, () => this.core.sample(this.integrand(part, rule, exprs, path), weights));
  }

  /** Outside an instant, what varies with time is searched in the middle of each slab. */
  extremes(part: Part, rule: Rule, exprs: readonly Expr[], path: string): readonly Extremes[] {
    const { timeline } = this;
    const search = (): readonly Extremes[] =>
      this.pass(path, () => this.core.extremes(this.integrand(part, rule, exprs, path)));
    if (!timeline || this.instant || !exprs.some((e) => has(e, Has.time))) return search();
    return tabulate(timeline.slabs, (slab) => this.during(timeline.within(slab), search)).reduce((all, found) =>
      all.map(({ min, max }, k) => ({
        min: found[k]!.min[0] < min[0] ? found[k]!.min : min,
        max: found[k]!.max[0] > max[0] ? found[k]!.max : max,
      })),
    );
  }

  /** As `extremes` over the quadrature points, but with no more work than the expressions need. */
  range(part: Part, exprs: readonly Expr[], path: string): readonly Extremes[] {
    if (exprs.every(isConstant)) {
      const somewhere = (e: Expr): readonly [number, readonly number[]] => [this.value(e, path), []];
      return exprs.map((e) => ({ min: somewhere(e), max: somewhere(e) }));
    }
    const piecewise = collect(exprs, (e) => e.kind === "variable" && e.variable.kind !== "indicator").length === 0;
    return this.extremes(part, gauss(piecewise ? 0 : this.massDegree), exprs, path);
  }

  /** Each expression at the nodes, zero beyond the part; and last, a vector that is 1 on the part's nodes. */
  interpolate(part: Part, exprs: readonly Expr[], path: string, space = this.space): readonly Vector[] {
    const rule = { kind: "nodes", degree: this.degree } as const;
    return this.pass(path, () => this.core.interpolate(space, this.integrand(part, rule, exprs, path)));
  }

  private get locator(): Locator {
    this.tree ??= this.core.keep(this.core.locator(this.grid.mesh));
    return this.tree;
  }

  /** From nodal values to the values, or the derivatives along an axis, at points. One outside the domain has an empty row. */
  pointMatrix(coordinates: readonly Vector[], axis?: number, slack = this.grid.slack, space = this.space): Matrix {
    if (this.grid.uniform && space === this.space)
      return this.core.uniformPointMatrix(this.grid.uniform, coordinates, axis, slack);
    return this.core.pointMatrix(space, this.locator, coordinates, axis, slack);
  }

  private inCell(e: Expr, point: readonly number[], path: string, within: Part, slack: number): number | undefined {
    const { core } = this;
    const [cell, xi, outside] = core.locate(this.locator, within.region, point) ?? [];
    if (cell === undefined || outside! > slack) return undefined;
    return core.scope(
      () => core.evaluateInCell(this.integrand(within, { kind: "at", xi: xi! }, [e], path, point), cell)[0],
    );
  }

  /** The values at many points. `matrix` gives their `pointMatrix` for a space, which the caller may have kept. */
  atPoints(
    e: Expr,
    coordinates: readonly Float64Array[],
    path: string,
    matrix: (space: Space, axis?: number) => Matrix,
  ): Vector {
    const { core, parts } = this;
    const operand = (leaf: Expr): Vector | number => {
      const input = leaf.kind === "variable" ? this.input(leaf, parts.whole, path, () => [...coordinates]) : undefined;
      switch (input?.kind) {
        case "number":
          return input.value;
        case "table":
          return input.values;
        case "coordinate":
          return core.vector(coordinates[input.axis]!);
        case "field":
          return core.combine([[1, matrix(input.space, input.derivative), input.values]]);
        case "uniform":
          return core.combine([[1, matrix(this.space, input.derivative), input.values]]);
        case "cellValues":
        case "indicator":
          return core.combine([[1, matrix(this.spaceOf(0)), this.sample(parts.whole, gauss(0), [leaf], path)[0]!]]);
        default: {
          const point = (i: number): number[] => coordinates.map((x) => x[i]!);
          return core.vector(coordinates[0]!.map((_, i) => this.at(leaf, point(i), path)));
        }
      }
    };
    return this.pass(path, () => {
      const { program, inputs } = this.tape([e], path);
      return core.map(program, inputs.map(operand), coordinates[0]!.length)[0]!;
    });
  }

  /** The value at a point. On the edge of the part `preferred`, it is the value from within that part. */
  at(e: Expr, point: readonly number[], path: string, preferred?: Part): number {
    const value = this.pass(
      path,
      () =>
        (preferred && this.inCell(e, point, path, preferred, 1e-6)) ??
        this.inCell(e, point, path, this.parts.whole, this.grid.slack),
    );
    if (value !== undefined) return value;
    throw new ProblemError(path, `The point ${printPoint(point, this.dimension)} lies outside the domain.`);
  }
}
