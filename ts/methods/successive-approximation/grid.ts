// Lobatto's points in the time span, and formulas on any points. Nodal arrays hold one component after another.

import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import type { Expr } from "../../language/expr.js";
import { print } from "../../language/print.js";
import { compile, type Tape } from "../../language/tape.js";
import { tabulate } from "../../language/tensor.js";
import { Lagrange, largest, lobattoRule, weighted } from "../../space/polynomials.js";
import { TimeSampler } from "../../space/time-sampler.js";
import { createTimeline, type Instant, type Timeline } from "../../space/timeline.js";
import type { Conditions } from "./conditions.js";

export class Grid {
  readonly count: number;
  readonly length: number;
  /** Its points are the nodes. */
  readonly timeline: Timeline;
  readonly weights: readonly number[];
  /** The differentiation matrix. */
  readonly D: readonly (readonly number[])[];
  private readonly basis: Lagrange;

  constructor(
    readonly span: readonly [number, number],
    readonly degree: number,
  ) {
    const { points, weights } = lobattoRule(degree + 1);
    [this.count, this.length, this.basis] = [degree + 1, span[1] - span[0], new Lagrange(points)];
    this.timeline = createTimeline(span, undefined, () => [...points]);
    this.weights = weights.map((weight) => weight * this.length);
    this.D = points.map((s) => this.basis.slopes(s).map((slope) => slope / this.length));
  }

  get shares(): readonly number[] {
    return this.basis.nodes;
  }

  lines(X: Float64Array): Float64Array[] {
    return tabulate(X.length / this.count, (i) => X.subarray(i * this.count, (i + 1) * this.count));
  }

  /** The largest magnitude of each component. */
  sizes(X: Float64Array): number[] {
    return this.lines(X).map(largest);
  }

  /** The weights of the nodal values in the value at a time. */
  at(t: number): number[] {
    return this.basis.values((t - this.span[0]) / this.length);
  }

  interpolate(X: Float64Array, times: ArrayLike<number>): Float64Array {
    const rows = Array.from(times, (t) => this.at(t));
    return joined(this.lines(X).map((line) => rows.map((row) => weighted(row, line))));
  }

  differentiate(X: Float64Array): Float64Array {
    return joined(this.lines(X).map((line) => this.D.map((row) => weighted(row, line))));
  }
}

export function joined(lines: readonly ArrayLike<number>[]): Float64Array {
  const all = new Float64Array(lines.length * (lines[0]?.length ?? 0));
  for (const [i, line] of lines.entries()) all.set(line, i * line.length);
  return all;
}

/** X + factor·step */
export const moved = (X: Float64Array, factor: number, step: Float64Array): Float64Array =>
  X.map((value, k) => value + factor * step[k]!);

const tapes = new WeakMap<readonly Expr[], Tape>();

/** Formulas in t and X at some instants. A list of formulas is compiled once, and each datum sampled once. */
export class Points {
  private readonly sampler: TimeSampler;
  private readonly data = new Map<Expr, Vector>();

  constructor(
    readonly core: Core,
    readonly conditions: Conditions,
    timeline: Timeline,
    readonly instants: readonly Instant[],
  ) {
    this.sampler = new TimeSampler(core, conditions.model, timeline, undefined, 8);
  }

  private datum(e: Expr): Vector {
    const { core, data, sampler, instants } = this;
    if (!data.has(e)) {
      const path = e.kind === "variable" && e.variable.kind === "sampled" ? e.variable.path : print(e);
      data.set(e, core.keep(core.vector(sampler.sample([e], instants, path)[0]!)));
    }
    return data.get(e)!;
  }

  /** Each formula at all instants, finite or not. */
  sample(exprs: readonly Expr[], X: Float64Array): Float64Array[] {
    if (exprs.length === 0) return [];
    const { core, conditions } = this;
    const count = this.instants.length;
    if (!tapes.has(exprs)) tapes.set(exprs, compile(exprs));
    const { program, inputs } = tapes.get(exprs)!;
    const all = core.scope(() => {
      const operands = inputs.map((e) => {
        const i = conditions.X.indexOf(e);
        return i < 0 ? this.datum(e) : core.vector(X.subarray(i * count, (i + 1) * count));
      });
      return core.read(core.concatenate(core.map(program, operands, count))).slice();
    });
    return exprs.map((_, k) => all.subarray(k * count, (k + 1) * count));
  }
}
