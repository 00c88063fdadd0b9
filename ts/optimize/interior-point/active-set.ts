// Newton's method with the active bounds held as equations (Hintermüller, Ito and Kunisch, "The primal-dual active set
// strategy as a semismooth Newton method"). Near a solution it needs no barrier and no line search.
import type { Core } from "../../core/core.js";
import type { Derivatives, Direction, Ldlt, Matrix, Scales, Vector } from "../../core/operations.js";
import type { Bounds } from "./bounds.js";
import type { Factoriser } from "./factoriser.js";
import { measureOptimality, measureScales } from "./optimality.js";
import { isAccurate } from "./termination.js";
import type { Iterate, StandardProgram } from "./types.js";

/** So small a step, relative to the variables' sizes, leaves the factors good enough for the next. */
const SMALL_STEP = 1e-3;
/** A step of this size, relative to their units, leaves the scales good enough. */
const MODEST_STEP = 0.25;
const MOST_ITERATIONS = 10;

/** Factors, with the curvature and the scales of the iterate that they were made at. */
interface Linearisation {
  readonly factors: Ldlt;
  readonly hessian: Matrix;
  readonly scales: Scales;
}

/** What a converged iteration leaves to the next solve. Its factors hold the bounds of these gaps and duals. */
export interface Legacy extends Linearisation, Pick<Iterate, "gaps" | "duals"> {
  readonly metric: Vector;
  /** No bound was taken up or released, so the same pivots are likely to serve again. */
  readonly isSteady: boolean;
}

/** Its handles belong to the caller's scope. */
export class ActiveSetIteration {
  residual = Infinity;
  stepLength = 0;
  /** Whether the first step was taken with the factors of the solve before. */
  predicted = false;

  /** It sets the curvature that holds a bound, and stays so that old factors fit. */
  private metric?: Vector;
  private kept?: Linearisation;
  private count = 0;
  private isSteady = true;
  /** The size that the next step is expected to have. */
  private forecast = Infinity;
  private last = { bySize: Infinity, byUnit: Infinity, changes: Infinity };

  /** The first iterate has no duals yet. */
  constructor(
    private readonly core: Core,
    private readonly program: StandardProgram,
    readonly bounds: Bounds,
    readonly factoriser: Factoriser,
    private readonly tolerance: number,
    public iterate: Iterate,
    private readonly inherited?: Legacy,
  ) {}

  get legacy(): Legacy {
    const { gaps, duals } = this.iterate;
    // The first gaps belong to the bounds, which end with this solve.
    const own = this.count > 0 ? gaps : this.core.slice(gaps, 0, gaps.size);
    return { ...this.kept!, metric: this.metric!, gaps: own, duals, isSteady: this.isSteady };
  }

  private holdFirst(model: Derivatives, scales: Scales): Vector {
    const { core, bounds, iterate } = this;
    if (iterate.gaps.size > 0) {
      const { force } = measureOptimality(core, bounds, iterate, model, scales);
      const { gaps, duals } = core.firstActiveSet(bounds.list, iterate.x, force, scales.metric);
      this.iterate = { ...iterate, gaps, duals };
    }
    return scales.metric;
  }

  private direction(factors: Ldlt, iterate: Iterate, { gradient }: Derivatives, force: Vector, { size, unit }: Scales) {
    const { gaps, duals, constraints } = iterate;
    const equations = { list: this.bounds.list, gaps, duals, gradient, force, size, unit, accuracy: 1e-10 };
    return this.core.newtonDirection(factors, equations, constraints, 0, undefined, undefined);
  }

  /** False if the step is no gain on the one before, or leads to where the functions are not finite. */
  private take({ x, duals, multipliers }: Iterate, direction: Direction, metric: Vector): boolean {
    const { core, last } = this;
    const { bySize, byUnit } = direction;
    const next = core.nextActiveSet(this.bounds.list, [x, direction.x], [duals, direction.duals], metric);
    const gains = bySize < (last.changes > 0 ? 1 : 0.5 * last.bySize);
    const values = gains && this.count + 1 < MOST_ITERATIONS ? this.program.values(next.x) : undefined;
    if (!values) return false;
    const { changes } = next;
    this.iterate = {
      objective: values.objective,
      constraints: values.constraints,
      x: next.x,
      gaps: next.gaps,
      duals: next.duals,
      multipliers: core.combine([
        [1, undefined, multipliers],
        [1, undefined, direction.multipliers],
      ]),
    };
    this.last = { bySize, byUnit, changes };
    this.count++;
    this.isSteady &&= changes === 0;
    this.stepLength = 1;
    this.forecast = this.count > 1 && changes + last.changes === 0 ? byUnit ** 2 / last.byUnit : Infinity;
    return true;
  }

  /**
   * The factors at the last solution give its derivative by the data, which is as good a first step as Newton's: the
   * tangential predictor. They may be far from this program's, so they never decide that it is solved.
   */
  private predict({ factors, hessian, scales, metric, gaps, duals }: Legacy): boolean {
    const { core, bounds, iterate: start } = this;
    const fits = (a: Vector, b: Vector): boolean => a.size === b.size;
    if (!(fits(metric, start.x) && fits(duals, start.duals) && fits(scales.rowUnit, start.constraints))) return false;
    const iterate = { ...start, gaps, duals };
    const model = this.program.model(start.x, 1, start.multipliers, hessian);
    const { force, residual } = measureOptimality(core, bounds, iterate, model, scales);
    core.free(model.jacobian);
    this.residual = residual;
    if (residual <= this.tolerance) return false;
    const direction = this.factoriser.counted(this.direction(factors, iterate, model, force, scales));
    if (!this.take(iterate, direction, metric)) return false;
    [this.metric, this.predicted] = [metric, true];
    return true;
  }

  /** It has `strayed` if the start was not near enough, or if the solution is degenerate. */
  advance(): "stepped" | "converged" | "strayed" {
    const { core, program, bounds, factoriser, tolerance, last, kept, inherited } = this;
    this.stepLength = 0;
    if (this.count === 0 && inherited && this.predict(inherited)) return "stepped";
    // After a small step on one active set, the factors and the curvature are still good.
    const old = last.changes === 0 && last.bySize < SMALL_STEP ? kept : undefined;
    const model = program.model(this.iterate.x, 1, this.iterate.multipliers, old?.hessian);
    const scales =
      kept && (old || last.byUnit < MODEST_STEP)
        ? kept.scales
        : measureScales(core, bounds, this.iterate, model, kept?.scales.peak);
    this.metric ??= this.holdFirst(model, scales);
    const { iterate, metric } = this;
    const { force, curvature, residual } = measureOptimality(core, bounds, iterate, model, scales);
    this.residual = residual;
    const solve = (factors: Ldlt): Direction => this.direction(factors, iterate, model, force, scales);

    // Two steps foretell the next: the error falls by their ratio, or faster.
    if (old && residual <= tolerance && this.forecast <= 0.1 * tolerance) return "converged";
    const matrix = { model, factor: 1, curvature, metric, typical: scales.curvedMetric };
    const found = old
      ? { factors: old.factors, direction: factoriser.counted(solve(old.factors)) }
      : this.isSteady && inherited?.isSteady
        ? factoriser.factoriseAgain(matrix, solve)
        : factoriser.factoriseExactly(matrix, solve);
    core.free(old ? model.jacobian : [model.jacobian, kept?.factors, kept?.hessian]);
    if (!found) return "strayed";
    this.kept = { factors: found.factors, hessian: model.hessian, scales };
    const { direction } = found;
    const errors = [direction.byUnit, last.byUnit] as const;
    if (residual <= tolerance && isAccurate(core, tolerance, errors, iterate.x, direction.x, scales.peak))
      return "converged";
    if (!this.take(iterate, direction, metric)) return "strayed";
    return residual <= tolerance && this.forecast <= 0.1 * tolerance ? "converged" : "stepped";
  }
}
