// Piecewise polynomials in space and time, and expressions in them on a grid of places and times.
import { expand } from "../../language/derivative.js";
import {
  asField,
  type Expr,
  type Functional,
  Has,
  has,
  isFunctional,
  TIME_AXIS,
  underived,
} from "../../language/expr.js";
import { print, printNumber } from "../../language/print.js";
import { compile } from "../../language/tape.js";
import { ProblemError } from "../../problem/errors.js";
import { gaussRule, type Rule, weighted } from "../../space/polynomials.js";
import { NotFinite } from "../../space/sampler.js";
import { type Axis, cellOf, divided, type Partition } from "./axis.js";
import { breaksOf, withEdges } from "./breaks.js";
import { type Line, type Span, T, X } from "./line.js";

/** The values run by time, then by place. Without `x` it is a function of the time alone. */
export interface Sheet {
  readonly x?: Axis;
  readonly t: Axis;
  readonly values: Float64Array;
}

export interface Mesh {
  readonly space: Partition;
  readonly time: Partition;
}

type Points = readonly number[];

/** At all places, for one time after another. */
export function onGrid({ x, t, values }: Sheet, xs: Points, ts: Points, slope = false, rate = false): Float64Array {
  const [all, size] = [new Float64Array(xs.length * ts.length), x?.size ?? 1];
  const across = xs.map((at): [number, number[]] => x?.weightsAt(at, slope) ?? [0, [Number(!slope)]]);
  const low = across.reduce((least, [first]) => Math.min(least, first), size);
  const high = across.reduce((most, [first, weights]) => Math.max(most, first + weights.length), 0);
  const frame = new Float64Array(size);
  for (const [k, at] of ts.entries()) {
    const [first, weights] = t.weightsAt(at, rate);
    for (let i = low; i < high; i++) frame[i] = weighted(weights, values, first * size + i, size);
    for (let i = 0; i < xs.length; i++) all[k * xs.length + i] = weighted(across[i]![1], frame, across[i]![0]);
  }
  return all;
}

export function tabulated(xs: Points, ts: Points, value: (i: number, k: number) => number): Float64Array {
  const all = new Float64Array(xs.length * ts.length);
  for (let k = 0; k < ts.length; k++) for (let i = 0; i < xs.length; i++) all[k * xs.length + i] = value(i, k);
  return all;
}

export const printWhere = (x: number | undefined, t: number): string =>
  `${x === undefined ? "" : `x = ${printNumber(x)}, `}t = ${printNumber(t)}`;

export const NOT_FINITE = "Check for a division by zero, or a root or logarithm of a negative number.";

/** Data may vary faster than the solution, so quadrature takes at least this many cells. */
const LEAST_CELLS = 24;

const single = (point: number): Rule => ({ points: [point], weights: [1] });

/** The point, if it lies in the span but for rounding. */
function within([from, to]: Span, at: number, complaint: string, path: string): number {
  const slack = 1e-12 * Math.max(Math.abs(from), Math.abs(to));
  if (from - slack <= at && at <= to + slack) return Math.min(Math.max(at, from), to);
  throw new ProblemError(path, `${complaint} [${printNumber(from)}, ${printNumber(to)}].`);
}

export class SheetSampler {
  /** `mesh` has the cells on which the sheets are polynomials. */
  constructor(
    readonly line: Line,
    readonly mesh: Mesh,
    readonly sheets: ReadonlyMap<Expr, Sheet> = new Map(),
  ) {}

  place(x: number, path: string): number {
    return within(this.line.ends, x, `The point x = ${printNumber(x)} lies outside the domain`, path);
  }

  time(t: number, path: string): number {
    return within(this.line.times, t, `The time ${printNumber(t)} lies outside the span`, path);
  }

  private rule(partition: Partition, e: Expr, by: Expr, more: Points = []): Rule {
    const span = partition.edges.at(-1)! - partition.edges[0]!;
    const { edges: own } = divided(partition, (degree, cell) => ({
      degree,
      pieces: Math.ceil((LEAST_CELLS * (partition.edges[cell + 1]! - partition.edges[cell]!)) / span),
    }));
    const edges = withEdges(own, [...more, ...breaksOf(this.line.core, [e], by, [own[0]!, own.at(-1)!])]);
    const cells = edges.slice(1).map((to, k) => {
      const [from, width] = [edges[k]!, to - edges[k]!];
      const { points, weights } = gaussRule(partition.degrees[cellOf(partition.edges, from + width / 2)]! + 4);
      return { points: points.map((s) => from + s * width), weights: weights.map((w) => w * width) };
    });
    return { points: cells.flatMap(({ points }) => points), weights: cells.flatMap(({ weights }) => weights) };
  }

  private overPart(key: string | undefined, e: Expr, path: string): Rule {
    const { line } = this;
    const part = line.sampler.parts.get(key, path);
    const members = line.members(part);
    if (part.kind === "facets") return { points: members.map((end) => line.ends[end]!), weights: members.map(() => 1) };
    const { points, weights } = this.rule(this.mesh.space, e, X, line.breaks);
    const inside = (_: number, q: number): boolean => members.includes(cellOf(line.breaks, points[q]!));
    return { points: points.filter(inside), weights: weights.filter(inside) };
  }

  /** The rules that a functional takes in space and in time. Without one, it remains a function of that variable. */
  private rules(operator: Functional, [e, x, t]: readonly Expr[], path: string): [Rule | undefined, Rule | undefined] {
    const { times } = this.line;
    const always = (): Rule => this.rule(this.mesh.time, e!, T);
    switch (operator.kind) {
      case "at":
        return [single(this.place(this.value(x!, path), path)), t && single(this.time(this.value(t, path), path))];
      case "overTime":
        return [undefined, always()];
      case "overSpace":
        return [this.overPart(operator.part, e!, path), undefined];
      case "integral":
        return [this.overPart(operator.part, e!, path), always()];
      case "initial":
      case "final":
        return [this.overPart(operator.part, e!, path), single(times[Number(operator.kind === "final")]!)];
      default:
        throw new ProblemError(path, `${operator.kind}(...) is not built yet. Use integral or at.`);
    }
  }

  private overRows(name: string, e: Expr, path: string): number {
    const table = this.line.model.sampled.get(`data.${name}`);
    const { x, t } = typeof table === "object" ? table.coordinates : ({} as Record<string, undefined>);
    if (!x || !t)
      throw new ProblemError(path, `sum needs CSV data with the columns "x" and "t", and "${name}" is none.`);
    return x.reduce(
      (sum, at, row) => sum + this.sample(e, [this.place(at, path)], [this.time(t[row]!, path)], path)[0]!,
      0,
    );
  }

  private functional(operator: Functional, args: readonly Expr[], xs: Points, ts: Points, path: string): Float64Array {
    if (operator.kind === "sum")
      return new Float64Array(xs.length * ts.length).fill(this.overRows(operator.table, args[0]!, path));
    const [across, along] = this.rules(operator, args, path);
    const [places, times] = [across?.points ?? xs, along?.points ?? ts];
    const values = this.sample(args[0]!, places, times, path);
    const [width, stride] = [across ? 1 : xs.length, places.length];
    const frames = across ? Float64Array.from(times, (_, k) => weighted(across.weights, values, k * stride)) : values;
    const sums = along ? frames.slice(0, width).map((_, i) => weighted(along.weights, frames, i, width)) : frames;
    return tabulated(xs, ts, (i, k) => sums[(along ? 0 : k * width) + (across ? 0 : i)]!);
  }

  /** A variable or a functional, finite or not. */
  leaf(e: Expr, xs: Points, ts: Points, path: string): Float64Array {
    const { line } = this;
    if (isFunctional(e)) return this.functional(e.operator, e.args, xs, ts, path);
    const v = e.kind === "variable" ? e.variable : undefined;
    const inSpace = (f: (x: number) => number): Float64Array => {
      const values = xs.map(f);
      return tabulated(xs, ts, (i) => values[i]!);
    };
    if (e === X) return inSpace((x) => x);
    if (e === T) return tabulated(xs, ts, (_, k) => ts[k]!);
    if (v?.kind === "sampled") return line.datum(v, xs, ts, path);
    if (v?.kind === "indicator") return inSpace(line.indicator(v, path));
    if (v?.kind === "normal") {
      if (xs.every((x) => line.ends.includes(x))) return inSpace((x) => 2 * line.ends.indexOf(x) - 1);
      const advice = "Name a part of it, as in integral(e, boundary).";
      throw new ProblemError(path, `normal, dn and flux exist only on the outer boundary. ${advice}`);
    }
    const [sheet, orders = [0, 0, 0, 0]] = [this.sheets.get(underived(e)), asField(e)?.orders];
    if (sheet && Math.max(...orders) < 2) return onGrid(sheet, xs, ts, orders[0]! > 0, orders[TIME_AXIS]! > 0);
    const why = sheet ? "The solution does not have that many derivatives." : "It has no value here.";
    throw new ProblemError(path, `${print(e)} cannot be evaluated. ${why}`);
  }

  /** As `sample`, finite or not. */
  unchecked(e: Expr, xs: Points, ts: Points, path: string): Float64Array {
    const [{ core }, size] = [this.line, xs.length * ts.length];
    if (e.kind === "number") return new Float64Array(size).fill(e.value);
    if (e.kind === "variable") return this.leaf(e, xs, ts, path);
    const { program, inputs } = compile([expand(e)]);
    return core.scope(() => {
      const operands = inputs.map((leaf) => core.vector(this.leaf(leaf, xs, ts, path)));
      return core.read(core.map(program, operands, size)[0]!);
    });
  }

  /** An error for the first of the data that is not finite at a point. */
  blame(x: number, t: number): ProblemError | undefined {
    const { model, data } = this.line;
    const isFaulty = (e: Expr): boolean => {
      try {
        return !has(e, Has.unknown) && !Number.isFinite(this.unchecked(e, [x], [t], "")[0]);
      } catch (error) {
        if (error instanceof ProblemError) return false;
        throw error;
      }
    };
    const path = model.data.find(({ expr }) => isFaulty(expr))?.path;
    if (!path) return undefined;
    const cause = data.complaint(path) ?? "It must be a finite number wherever it is used: check the formula.";
    return new NotFinite(path, `The value is NaN or infinite at ${printWhere(x, t)}. ${cause}`);
  }

  /** At all places, for one time after another. */
  sample(e: Expr, xs: Points, ts: Points, path: string): Float64Array {
    const values = this.unchecked(e, xs, ts, path);
    const fault = values.findIndex((value) => !Number.isFinite(value));
    if (fault < 0) return values;
    const [x, t] = [xs[fault % xs.length]!, ts[Math.floor(fault / xs.length)]!];
    const where = printWhere(has(e, Has.space) ? x : undefined, t);
    throw this.blame(x, t) ?? new NotFinite(path, `A term is NaN or infinite at ${where}. ${NOT_FINITE}`);
  }

  value(e: Expr, path: string): number {
    if (!has(e, Has.space | Has.time)) return this.sample(e, [this.line.ends[0]], [this.line.times[0]], path)[0]!;
    throw new ProblemError(
      path,
      `${print(e)} varies, but one number is needed. Put it inside integral(...) or at(...).`,
    );
  }
}
