import type { Core } from "../../core/core.js";
import type { Analysis, Derivatives, Ldlt, Pivots, SaddleFactors, Vector } from "../../core/operations.js";
import type { Legacy } from "./active-set.js";

/** New pivots cost many factorisations, and one that comes near zero mostly passes it. So they may fail this often in a row. */
const MISSES = 8;

/** The symbolic factorisation of Newton's equations. Programs that are solved in one core may share it. */
export class SymbolicAnalysis {
  /** How many have been made. One serves as long as the patterns, the fixed variables and the inequalities stay. */
  count = 0;
  /** Of the last solve, if Newton's method alone has ended it. */
  legacy?: Legacy;
  private handle: Analysis | undefined;
  private pivots?: Pivots;
  private missesLeft = 0;

  /** With the pivots that have been recorded, if they suit. */
  refactorise(core: Core, model: Derivatives, curvature: Vector, typical: Vector): SaddleFactors | undefined {
    return this.pivots && core.refactoriseSaddle(this.handle!, model, curvature, typical, this.pivots);
  }

  /** Takes the pivots of these factors if the present ones have not `served` for a while. */
  record(core: Core, factors: Ldlt, served: boolean): void {
    if (!served && this.missesLeft-- > 0) return;
    this.missesLeft = MISSES;
    if (served) return;
    core.free(this.pivots);
    this.pivots = core.keep(core.pivotsOf(factors));
    // Pivots that do not pay now never will.
    if (!this.pivots) this.missesLeft = Infinity;
  }

  bequeath(core: Core, legacy?: Legacy): void {
    core.free(this.legacy, legacy);
    this.legacy = core.keep(legacy);
  }

  /** `work` returns undefined if the analysis is not that of the model's patterns, which are then analysed. */
  use<T>(core: Core, model: Derivatives, work: (analysis: Analysis) => T | undefined): T {
    const result = this.handle && work(this.handle);
    if (result) return result;
    const fresh = core.keep(core.analyseSaddle(model, this.handle));
    core.free(this.handle);
    this.handle = fresh;
    this.count++;
    return work(fresh)!;
  }

  /** Frees its memory before the core closes. */
  release(core: Core): void {
    core.free([this.handle, this.pivots]);
    [this.handle, this.pivots] = [undefined, undefined];
    this.bequeath(core);
  }
}
