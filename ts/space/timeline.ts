// Time points, the slabs between them, and quadrature over those.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { printNumber } from "../language/print.js";
import { tabulate } from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";

/** A time within a slab. A function that jumps between slabs has its value from that one. */
export interface Instant {
  readonly t: number;
  readonly slab: number;
}

export interface TimeNode extends Instant {
  readonly weight: number;
  /** Its place in the slab, from 0 to 1. */
  readonly share: number;
}

/** Names the formula of a trajectory in saved files, and so keeps its meaning for ever. See docs/saved-solutions.md. */
export type TrajectoryForm =
  | { readonly kind: "points" | "steps" | "rates" | "final" }
  | { readonly kind: "means"; readonly limited: boolean }
  | { readonly kind: "middles"; readonly keepsSign: boolean }
  | { readonly kind: "stages"; readonly times: readonly number[] }
  | { readonly kind: "modes"; readonly euler: boolean; readonly sizes?: readonly number[] };

/** A field in time. A solution copies `data`, so `at` must use no other handle. */
export interface Trajectory {
  readonly data: readonly Vector[];
  /** The values on all nodes, or with `rate` their time derivatives. */
  at(core: Core, data: readonly Vector[], instant: Instant, rate: boolean): Vector;
  /** It is known at the end alone: `data` has the value, and perhaps the rate. */
  readonly finalOnly?: boolean;
  readonly form: TrajectoryForm;
}

/** Gauss points in each slab, and the layers by which the first and the last slab are graded towards the ends. */
export interface TimeRule {
  readonly points: number;
  readonly layers: number;
}

export class Timeline {
  readonly slabs: number;

  constructor(readonly points: Float64Array) {
    this.slabs = points.length - 1;
  }

  get start(): Instant {
    return { t: this.points[0]!, slab: 0 };
  }

  get end(): Instant {
    return { t: this.points[this.slabs]!, slab: this.slabs - 1 };
  }

  get uniform(): boolean {
    return this.points.every((_, n) => n === this.slabs || Math.abs(this.step(n) / this.step(0) - 1) < 1e-9);
  }

  step(slab: number): number {
    return this.points[slab + 1]! - this.points[slab]!;
  }

  /** The instant at a share of a slab. */
  within(slab: number, share = 0.5): Instant {
    return { t: share === 1 ? this.points[slab + 1]! : this.points[slab]! + share * this.step(slab), slab };
  }

  locate(t: number, path: string): Instant {
    const [start, end] = [this.start.t, this.end.t];
    const slack = 1e-12 * Math.max(Math.abs(start), Math.abs(end));
    if (!(start - slack <= t && t <= end + slack)) {
      const span = `[${printNumber(start)}, ${printNumber(end)}]`;
      throw new ProblemError(path, `The time ${printNumber(t)} lies outside the span ${span}.`);
    }
    let [slab, beyond] = [0, this.slabs];
    while (beyond - slab > 1) {
      const middle = (slab + beyond) >> 1;
      if (this.points[middle]! <= t) slab = middle;
      else beyond = middle;
    }
    return { t: Math.min(Math.max(t, start), end), slab };
  }

  /** The nodes of each slab. Data and solutions of fractional equations behave like powers of the time to either end. */
  rule(core: Core, { points, layers }: TimeRule): (slab: number) => TimeNode[] {
    const gauss = core.gaussRule(points);
    // The pieces shrink by a factor 4, for as long as their points differ from the end in floating point.
    const cuts = ({ t, slab }: Instant): number[] =>
      tabulate(layers, (k) => 0.25 ** (k + 1)).filter((share) => share * this.step(slab) > 1e-12 * Math.abs(t));
    return (slab) => {
      const first = slab === 0 ? cuts(this.start).toReversed() : [];
      const last = slab === this.slabs - 1 ? cuts(this.end).map((share) => 1 - share) : [];
      const edges = [0, ...first, ...last, 1];
      return edges.slice(1).flatMap((upper, k) =>
        gauss.map(([x, weight]) => {
          const width = upper - edges[k]!;
          const share = edges[k]! + width * x;
          return { t: this.within(slab, share).t, slab, share, weight: weight * width * this.step(slab) };
        }),
      );
    };
  }
}

/** `usual` gives the points on [0, 1] for when `steps` is absent. */
export function createTimeline(
  [start, end]: readonly [number, number],
  steps: number | readonly number[] | undefined,
  usual: () => number[],
): Timeline {
  const span = end - start;
  const shares = typeof steps === "number" ? tabulate(steps + 1, (n) => n / steps) : steps ? undefined : usual();
  const points = Float64Array.from(shares?.map((share) => start + span * share) ?? (steps as number[]));
  const [first, last] = [points[0]!, points.at(-1)!];
  if (Math.abs(first - start) + Math.abs(last - end) > 1e-9 * span) {
    throw new ProblemError(
      "options.steps",
      `The time points run from ${first} to ${last}, but the problem's time from ${start} to ${end}. Give both ends.`,
    );
  }
  [points[0], points[points.length - 1]] = [start, end];
  if (points.some((t, n) => n > 0 && t <= points[n - 1]!)) {
    throw new ProblemError(
      "options.steps",
      "Two time points coincide in floating point. Use fewer steps, or start at 0.",
    );
  }
  return new Timeline(points);
}
