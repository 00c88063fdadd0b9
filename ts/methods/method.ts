import type { Core } from "../core/core.js";
import type { MeshLevels } from "../core/operations.js";
import type { Model } from "../model/model.js";
import type { Monitor } from "../optimize/monitor.js";
import type { Options, ReducedProblem } from "../problem/types.js";
import type { Contents } from "../solution/solution.js";
import type { Refusal } from "../system/refusals.js";
import type { Result } from "../system/result.js";
import type { Settings } from "../trajectory/settings.js";

export interface Job {
  readonly core: Core;
  readonly model: Model;
  readonly options: Options;
  /** The method's own options, unchecked. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The mesh that the problem brings along, if any. */
  readonly mesh?: MeshLevels;
  /** An earlier solution, on any mesh, to start from. */
  readonly start?: Contents;
  /** `start` solves this very problem on a coarser mesh. */
  readonly refines?: boolean;
  readonly monitor: Monitor;
}

/** The minimised cost as a function of the controls. Arrays have been checked, and results belong to the caller. */
export interface Reduction extends Pick<ReducedProblem, "layout" | "guess" | "lower" | "upper"> {
  value(u: Float64Array): number;
  derivative(u: Float64Array): Float64Array;
  hessian(u: Float64Array, direction: Float64Array): Float64Array;
  /** The matrix of the L² product, and its inverse. */
  mass(x: Float64Array): Float64Array;
  riesz(x: Float64Array): Float64Array;
}

/** Solves with other settings than before, or the same. `model` differs from the job's in its data alone. */
export type Resolver = (model: Model, settings: Settings, monitor: Monitor) => Promise<Result>;

export interface Method {
  /** All that stands in the way; nothing if the method applies. */
  refusals(model: Model, options: Options): Refusal[];
  solve(job: Job): Promise<Result>;
  reduce?(job: Job): Promise<Reduction>;
  /** For a model whose changeable data are symbols. */
  prepare?(job: Job, settings: Settings): Promise<Resolver>;
}
