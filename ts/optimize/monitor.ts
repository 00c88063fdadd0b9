import { SolveError } from "../problem/errors.js";
import type { Options, Progress } from "../problem/types.js";

/** Why an iteration ended. */
export type Status = "converged" | "maxIterations" | "stalled" | "aborted";

export interface Limits {
  readonly tolerance: number;
  readonly maxIterations: number;
}

export const limitsOf = ({ tolerance = 1e-8, maxIterations = 200 }: Options): Limits => ({ tolerance, maxIterations });

/** The end of an iteration, converged or not. */
export interface Outcome {
  readonly status: Status;
  readonly iterations: number;
  readonly residual: number;
}

const nextTurn = (): Promise<void> =>
  new Promise((resolve) => (typeof setImmediate === "function" ? setImmediate(resolve) : setTimeout(resolve)));

/** The milliseconds of work that are worth a turn of the event loop. A small problem's iteration takes hardly longer than one. */
const STINT = 1;

/** The link between a running solve and its caller: progress, history, warnings and abort. */
export class Monitor {
  readonly history: Progress[] = [];
  readonly warnings: string[] = [];
  private readonly started = performance.now();
  private resumed = -Infinity;

  constructor(private readonly options: Pick<Options, "signal" | "onProgress">) {}

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  get aborted(): boolean {
    return this.options.signal?.aborted === true;
  }

  /** A caller who watches or may abort gets every turn. */
  private async giveWay(): Promise<void> {
    const { signal, onProgress } = this.options;
    if (!signal && !onProgress && performance.now() - this.resumed < STINT) return;
    await nextTurn();
    this.resumed = performance.now();
  }

  /** Records an iteration and lets the event loop run. Check `aborted` afterwards. */
  async report(step: Omit<Progress, "iteration" | "seconds">): Promise<void> {
    const progress = { iteration: this.history.length + 1, ...step, seconds: this.seconds };
    this.history.push(progress);
    this.options.onProgress?.({ ...progress });
    await this.giveWay();
  }

  /** A monitor that passes on the iterations of one solve as those of a level, and keeps its warnings to itself. */
  forLevel(level: number, levels: number): Monitor {
    const own = new Monitor(this.options);
    own.report = (step) => this.report({ ...step, level, levels });
    return own;
  }

  /** Lets the event loop run between the stages of a set-up, where an abort has no iterate to return. */
  async pause(): Promise<void> {
    await this.giveWay();
    if (this.aborted) throw new SolveError("aborted", "The solve was aborted before its first iteration.");
  }
}
