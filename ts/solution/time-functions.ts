// Functions of the time alone, as the solution of a problem without a domain holds them.
import type { Build } from "../core/backend.js";
import { type Core, openCore } from "../core/core.js";
import type { Expr } from "../language/expr.js";
import type { Model } from "../model/model.js";
import { type Curve, TimeSampler } from "../space/time-sampler.js";
import type { Timeline } from "../space/timeline.js";
import { type Definitions, define } from "./element-functions.js";
import { fitCurve, type PolynomialCurve } from "./piecewise.js";
import { resident } from "./resident.js";
import type { Cells, Quantity, Representation } from "./solution.js";

/** Ascending times, each with its slab if a function may jump there. */
export interface Nodes {
  readonly times: Float64Array;
  readonly slabs?: Uint32Array;
}

export interface CurveSnapshot {
  readonly kind: "curves";
  readonly times: Float64Array;
  readonly degree: number;
  readonly nodes?: Nodes;
  readonly curves: readonly (PolynomialCurve & { readonly name: Expr })[];
  readonly definitions: readonly (readonly [Expr, Expr])[];
}

export class TimeFunctions implements Representation {
  private readonly build: Build;

  /** The curves are polynomials of this degree on each slab, and all other fields are defined by them. */
  constructor(
    core: Core,
    private readonly model: Model,
    private readonly timeline: Timeline,
    private readonly degree: number,
    private readonly curves: ReadonlyMap<Expr, Curve>,
    private readonly definitions: Definitions,
    /** Where fields list their values. */
    private readonly listed: Nodes | (() => Nodes) = { times: timeline.points },
  ) {
    this.build = core.build;
  }

  private get nodes(): Nodes {
    return typeof this.listed === "function" ? this.listed() : this.listed;
  }

  private get sampler(): TimeSampler {
    const { build, model, timeline, curves, degree } = this;
    return resident(this, () => new TimeSampler(openCore(build, 1), model, timeline, curves, degree + 2));
  }

  at(quantity: Quantity, [t]: readonly number[], path: string): number {
    return this.values(quantity, path, t)[0]!;
  }

  values({ expr }: Quantity, path: string, t?: number): Float64Array {
    const { times, slabs }: Nodes = t === undefined ? this.nodes : { times: Float64Array.of(t) };
    const instants = Array.from(times, (t, k) => (slabs ? { t, slab: slabs[k]! } : this.timeline.locate(t, path)));
    return this.sampler.sample([define(expr, this.definitions, path)], instants, path)[0]!.slice();
  }

  points(): Float64Array {
    return this.nodes.times.slice();
  }

  stepEnds(): Float64Array {
    return this.timeline.points.slice();
  }

  /** The nodes, as a line along the time. */
  cells(): Cells {
    const nodes = new Uint32Array(2 * this.nodes.times.length - 2).map((_, k) => (k + 1) >> 1);
    return { degree: 1, blocks: [{ shape: "line", nodes }] };
  }

  functional(e: Expr, path: string): number {
    return this.sampler.value(define(e, this.definitions, path), path);
  }

  snapshot(): CurveSnapshot {
    const { timeline, degree, nodes, definitions } = this;
    const curves = [...this.curves].map(([name, curve]) => ({ name, ...fitCurve(timeline, curve) }));
    return { kind: "curves", times: timeline.points, degree, nodes, curves, definitions: [...definitions] };
  }
}
