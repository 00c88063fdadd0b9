import type { Core } from "../core/core.js";
import type { MeshLevels } from "../core/operations.js";
import type { Model } from "../model/model.js";
import type { Monitor, Outcome } from "../optimize/monitor.js";
import type { Options } from "../problem/types.js";
import type { Contents } from "../solution/solution.js";

/** A part of the problem or the options that a method cannot treat. */
export interface Refusal {
  readonly path: string;
  /** Completes "The method cannot treat …", and may go on with advice. */
  readonly what: string;
}

export interface Job {
  readonly core: Core;
  readonly model: Model;
  readonly options: Options;
  /** The method's own options, unchecked. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The mesh that the problem brings along, if any. */
  readonly mesh?: MeshLevels;
  readonly monitor: Monitor;
}

/** The last iterate, whatever its status. */
export interface Result extends Outcome, Contents {
  /** In the user's sense, and 0 for a simulation. */
  readonly objective: number;
  readonly unknowns: number;
}

export interface Method {
  /** All that stands in the way; nothing if the method applies. */
  refusals(model: Model, options: Options): Refusal[];
  solve(job: Job): Promise<Result>;
}
