// Sheets, as a solution holds them.
import type { Build } from "../../core/backend.js";
import { openCore } from "../../core/core.js";
import { expand } from "../../language/derivative.js";
import type { Expr } from "../../language/expr.js";
import type { Model } from "../../model/model.js";
import { type Definitions, define, withinRegions } from "../../solution/element-functions.js";
import { resident } from "../../solution/resident.js";
import { type Cells, interleave, type Quantity, type Representation } from "../../solution/solution.js";
import type { Sampler } from "../../space/sampler.js";
import { Axis, type Family, type Partition } from "./axis.js";
import { Line } from "./line.js";
import { type Sheet, SheetSampler, tabulated } from "./sheets.js";

type SavedAxis = Partition & { readonly family: Family };

export interface SheetSnapshot {
  readonly kind: "sheets";
  readonly sheets: readonly (readonly [Expr, { x?: SavedAxis; t: SavedAxis; values: Float64Array }])[];
  readonly definitions: readonly (readonly [Expr, Expr])[];
}

const saved = ({ edges, degrees, family }: Axis): SavedAxis => ({ edges, degrees, family });
const restored = (axis: SavedAxis): Axis => new Axis(axis, axis.family);

export class SheetFunctions implements Representation {
  private readonly x: Axis;
  private readonly t: Axis;
  private drawn?: Sampler;

  constructor(
    private readonly build: Build,
    private readonly model: Model,
    private readonly sheets: ReadonlyMap<Expr, Sheet>,
    private readonly definitions: Definitions,
  ) {
    const { x, t } = sheets.get(model.states[0]!.variables[0]!)!;
    [this.x, this.t] = [x!, t];
  }

  static restore(build: Build, model: Model, { sheets, definitions }: SheetSnapshot): SheetFunctions {
    const all = sheets.map(
      ([name, { x, t, values }]) => [name, { x: x && restored(x), t: restored(t), values }] as const,
    );
    return new SheetFunctions(build, model, new Map(all), new Map(definitions));
  }

  private get sampler(): SheetSampler {
    return resident(this, () => {
      const core = openCore(this.build, 1);
      return {
        core,
        sampler: new SheetSampler(new Line(core, this.model), { space: this.x, time: this.t }, this.sheets),
      };
    }).sampler;
  }

  private sample({ expr }: Quantity, xs: readonly number[], ts: readonly number[], path: string): Float64Array {
    const { sampler } = this;
    const [places, times] = [xs.map((x) => sampler.place(x, path)), ts.map((t) => sampler.time(t, path))];
    return sampler.sample(define(expr, this.definitions, path), places, times, path);
  }

  at(quantity: Quantity, point: readonly number[], path: string): number {
    const x = quantity.varies === "time" ? this.x.edges[0]! : point[0]!;
    return this.sample(quantity, [x], point.slice(-1), path)[0]!;
  }

  atPoints(quantity: Quantity, [xs]: readonly Float64Array[], path: string, t?: number): Float64Array {
    return this.sample(quantity, [...xs!], [t!], path).slice();
  }

  values(quantity: Quantity, path: string, t?: number): Float64Array {
    const xs = this.x.nodes.slice(0, quantity.varies === "time" && t === undefined ? 1 : undefined);
    return this.sample(quantity, xs, t === undefined ? this.t.nodes : [t], path).slice();
  }

  points(quantity?: Quantity): Float64Array {
    const [xs, ts] = [this.x.nodes, this.t.nodes];
    if (!quantity || quantity.varies === "time") return Float64Array.from(quantity ? ts : xs);
    return interleave([tabulated(xs, ts, (i) => xs[i]!), tabulated(xs, ts, (_, k) => ts[k]!)]);
  }

  interpolate(quantity: Quantity, [xs]: readonly Float64Array[], path: string, t = Infinity): Float64Array {
    const nearest = ({ edges }: Axis, at: number): number => Math.min(Math.max(at, edges[0]!), edges.at(-1)!);
    return this.sample(
      quantity,
      Array.from(xs!, (x) => nearest(this.x, x)),
      [nearest(this.t, t)],
      path,
    ).slice();
  }

  /** The nodes, joined by straight lines. */
  cells(): Cells {
    const nodes = new Uint32Array(2 * this.x.size - 2).map((_, k) => (k + 1) >> 1);
    return { degree: 1, blocks: [{ shape: "line", nodes }] };
  }

  meshSampler(): Sampler {
    const { line } = this.sampler;
    if (this.drawn?.core !== line.core) this.drawn = line.samplerOn(this.x.nodes);
    return this.drawn;
  }

  stepEnds(): Float64Array {
    return Float64Array.from(this.t.edges);
  }

  functional(e: Expr, path: string): number {
    return this.sampler.value(define(withinRegions(this.model, expand(e)), this.definitions, path), path);
  }

  snapshot(): SheetSnapshot {
    return {
      kind: "sheets",
      sheets: [...this.sheets].map(([name, { x, t, values }]) => [name, { x: x && saved(x), t: saved(t), values }]),
      definitions: [...this.definitions],
    };
  }
}
