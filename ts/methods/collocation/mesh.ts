// Intervals with their degrees, and the unknowns of Radau collocation on them.
import { gaussRule, type Rule, radauRule, weighted } from "../../space/polynomials.js";
import type { Curve } from "../../space/time-sampler.js";
import type { Timeline } from "../../space/timeline.js";
import { curveOf, type Grid, type Site } from "../../trajectory/grid.js";
import { continuousBasis } from "../../trajectory/integrate.js";
import { Basis, Intervals, type Span } from "../../trajectory/intervals.js";
import type { Schedule } from "../../trajectory/schedule.js";
import type { Track } from "../../trajectory/statement.js";

export interface Cell extends Span {
  /** The number of its Radau points. */
  readonly degree: number;
  /** Held controls have one value on all cells with this number. */
  readonly hold: number;
  /** Lowered controls are constant on it, so that they cannot overshoot their bounds. */
  readonly flat?: boolean;
  /** Its error was too large, and its degree has been raised for that. */
  readonly raised?: boolean;
}

/**
 * How a track is a polynomial on a cell of degree N. "continuous": through the left end and the N points. "pointwise":
 * through the points. "lowered": through N − 1 Gauss points. "held": constant.
 */
export type Shape = "continuous" | "pointwise" | "lowered" | "held";

const RULES: Record<Shape, (degree: number) => Rule> = {
  continuous: (n) => continuousBasis(n).rule,
  pointwise: radauRule,
  lowered: (n) => gaussRule(Math.max(n - 1, 1)),
  held: () => gaussRule(1),
};

const bases: Record<Shape, Basis[]> = { continuous: [], pointwise: [], lowered: [], held: [] };

export function basisOf(shape: Shape, { degree, flat }: Pick<Cell, "degree" | "flat">): Basis {
  if (flat && shape === "lowered") return basisOf("held", { degree });
  bases[shape][degree] ??= new Basis(RULES[shape](degree));
  return bases[shape][degree];
}

/** By degree, the weights that give a continuous track's leading Legendre coefficient. */
const leading: number[][] = [];

export class Mesh extends Intervals<Cell> implements Grid {
  readonly size: number;
  readonly nodes: Site[];
  /** The first node of each cell. */
  readonly offsets: number[] = [];
  /** By track and cell. */
  private readonly numbers: number[][][];
  private readonly places = new Map<Shape, Site[]>();
  private readonly lists: number[][] = [];

  constructor(
    schedule: Schedule,
    cells: readonly Cell[],
    tracks: readonly Track[],
    readonly shapes: readonly Shape[],
  ) {
    super(schedule, cells);
    this.nodes = this.sites(({ degree }) => radauRule(degree));
    this.numbers = tracks.map(() => []);
    const restarts = tracks.map((track) => new Set(track.restarts.map((moment) => schedule.boundary(moment))));
    let [size, nodes] = [0, 0];
    for (const [k, cell] of cells.entries()) {
      const { degree, segment, hold } = cell;
      this.offsets.push(nodes);
      nodes += degree;
      const before = cells[k - 1];
      for (const [track, shape] of shapes.entries()) {
        const isJoined =
          before &&
          (shape === "held"
            ? before.hold === hold
            : shape === "continuous" && (before.segment === segment || !restarts[track]!.has(segment)));
        const numbers = isJoined ? [this.numbers[track]![k - 1]!.at(-1)!] : [];
        while (numbers.length < basisOf(shape, cell).nodes.length) numbers.push(size++);
        this.numbers[track]!.push(numbers);
      }
    }
    this.size = size;
  }

  get degree(): number {
    return this.cells.reduce((most, { degree }) => Math.max(most, degree), 1);
  }

  slots(track: number): { sites: readonly Site[]; variables: readonly number[] } {
    const shape = this.shapes[track]!;
    // A held control must keep its bounds at all nodes.
    if (shape === "held") {
      this.lists[track] ??= this.nodes.map(({ interval }) => this.numbers[track]![interval]![0]!);
      return { sites: this.nodes, variables: this.lists[track] };
    }
    if (!this.places.has(shape))
      this.places.set(
        shape,
        this.sites((cell) => basisOf(shape, cell).rule),
      );
    this.lists[track] ??= this.numbers[track]!.flat();
    return { sites: this.places.get(shape)!, variables: this.lists[track] };
  }

  /** The largest leading Legendre coefficient of a continuous track on a cell, relative to that track's size. */
  roughness(x: Float64Array): number {
    let most = 0;
    for (const [track, shape] of this.shapes.entries()) {
      let [size, top] = [0, 0];
      for (let k = 0; k < this.intervals && shape === "continuous"; k++) {
        const { degree } = this.cells[k]!;
        leading[degree] ??= basisOf(shape, { degree }).toLegendre().at(-1)!;
        const weights = leading[degree];
        const variables = this.variables(track, k);
        let sum = 0;
        for (let j = 0; j <= degree; j++) sum += weights[j]! * x[variables[j]!]!;
        size = Math.max(size, Math.abs(x[variables[0]!]!), Math.abs(x[variables[degree]!]!));
        top = Math.max(top, Math.abs(sum));
      }
      if (top > 0) most = Math.max(most, top / (size || top));
    }
    return most;
  }

  variables(track: number, interval: number): readonly number[] {
    return this.numbers[track]![interval]!;
  }

  weights(track: number, { interval, share }: Pick<Site, "interval" | "share">, rise: boolean): readonly number[] {
    return basisOf(this.shapes[track]!, this.cells[interval]!).at(share, rise);
  }

  through(values: ArrayLike<number>, timeline: Timeline, first = 0, stride = 1): Curve {
    return curveOf(timeline, ({ interval, share }, rise) => {
      const weights = basisOf("pointwise", this.cells[interval]!).at(share, rise);
      return weighted(weights, values, first + stride * this.offsets[interval]!, stride);
    });
  }
}
