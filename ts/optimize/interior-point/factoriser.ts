// Factorisations of [H + Σ + δ·D, Jᵀ; J, 0] with the inertia of a minimum (Wächter and Biegler's algorithm IC).
import { type Core, failedWith } from "../../core/core.js";
import type { Derivatives, Direction, Ldlt, SaddleFactors, Vector } from "../../core/operations.js";
import type { SymbolicAnalysis } from "./analysis.js";

export interface SaddleMatrix {
  readonly model: Derivatives;
  /** The factor of H, which is 0 or 1. */
  readonly factor: number;
  /** Σ and D */
  readonly curvature: Vector;
  readonly metric: Vector;
  /** A curvature of each variable, from which equilibration starts. */
  readonly typical?: Vector;
}

export interface Factorised {
  readonly factors: Ldlt;
  /** δ */
  readonly regularisation: number;
  /** The first solution, which has shown the factors to be accurate. */
  readonly direction: Direction;
}

/** The equilibrated diagonal of constraints that are dependent. */
const SHIFT = 1e-10;
/** The backward error beyond which a solve has failed. */
const ACCURACY = 1e-10;
const STRICTEST_THRESHOLD = 1e-2;

/** Undefined if the entries are not finite. */
function finite(factorise: () => SaddleFactors | undefined): SaddleFactors | undefined {
  try {
    return factorise();
  } catch (error) {
    if (failedWith(error, "singular")) return undefined;
    throw error;
  }
}

/** Remembers the pivot threshold and the last regularisation from one iteration to the next. */
export class Factoriser {
  /** Counts the solves with a factorisation. */
  substitutions = 0;
  /** Loose at first, since delayed pivots cause fill. It tightens when refinement fails. */
  private threshold = 1e-8;
  private last = 0;

  constructor(
    private readonly core: Core,
    private readonly analysis: SymbolicAnalysis,
  ) {}

  counted(direction: Direction): Direction {
    this.substitutions += direction.substitutions;
    return direction;
  }

  private decompose(matrix: SaddleMatrix, delta: number, shift: number): SaddleFactors | undefined {
    const { core, analysis, threshold } = this;
    const { model, factor, curvature, metric, typical } = matrix;
    return finite(() =>
      analysis.use(core, model, (plan) =>
        core.factoriseSaddle(plan, model, factor, [curvature, delta, metric], typical, threshold, shift),
      ),
    );
  }

  /** Whether the matrix with this δ curves downwards along the constraints. */
  isConcave(matrix: SaddleMatrix, delta: number): boolean {
    return this.core.scope(() => (this.decompose(matrix, delta, SHIFT)?.negative ?? 0) > matrix.model.jacobian.size);
  }

  private attempt(matrix: SaddleMatrix, delta: number, shift: number, solve: (factors: Ldlt) => Direction) {
    return this.judge(matrix, this.decompose(matrix, delta, shift), shift, solve);
  }

  private judge(
    matrix: SaddleMatrix,
    result: SaddleFactors | undefined,
    shift: number,
    solve: (factors: Ldlt) => Direction,
  ) {
    const rows = matrix.model.jacobian.size;
    if (!result) return "notFinite";
    if (result.negative > rows) return "concave";
    if (result.zero > 0) return "singular";
    if (result.negative < rows) return shift ? "inaccurate" : "singular";
    const direction = this.counted(solve(result.factors));
    return direction.error <= ACCURACY ? { factors: result.factors, direction } : "inaccurate";
  }

  /** Undefined unless the matrix has the inertia of a minimum as it is. */
  factoriseExactly(
    matrix: SaddleMatrix,
    solve: (factors: Ldlt) => Direction,
  ): Omit<Factorised, "regularisation"> | undefined {
    const first = this.attempt(matrix, 0, 0, solve);
    const result = first === "singular" ? this.attempt(matrix, 0, SHIFT, solve) : first;
    return typeof result === "object" ? result : undefined;
  }

  /** As `factoriseExactly`, for one of many similar matrices with all of H. Their pivots are chosen once. */
  factoriseAgain(
    matrix: Required<SaddleMatrix>,
    solve: (factors: Ldlt) => Direction,
  ): Omit<Factorised, "regularisation"> | undefined {
    const { core, analysis } = this;
    const { model, curvature, typical } = matrix;
    const factors = finite(() => analysis.refactorise(core, model, curvature, typical));
    const again = factors && this.judge(matrix, factors, 0, solve);
    const result = typeof again === "object" ? again : this.factoriseExactly(matrix, solve);
    if (result) analysis.record(core, result.factors, result === again);
    return result;
  }

  /** Finds a small δ ≥ `least` with which `solve` works. */
  factorise(matrix: SaddleMatrix, least: number, solve: (factors: Ldlt) => Direction): Factorised | undefined {
    for (let [extra, shift] = [0, 0]; extra < 1e40; ) {
      const delta = least + extra;
      const result = this.core.scope(() => this.attempt(matrix, delta, shift, solve));
      if (typeof result === "object") {
        this.last = extra || this.last;
        return { ...result, regularisation: delta };
      }
      if (result === "notFinite") break;
      if (result === "inaccurate" && this.threshold < STRICTEST_THRESHOLD) this.threshold *= 1e3;
      else if (result !== "concave" && !shift && matrix.model.jacobian.size > 0) shift = SHIFT;
      else if (extra === 0) extra = this.last ? Math.max(1e-20, this.last / 3) : 1e-4;
      else extra *= this.last ? 8 : 100;
    }
    return undefined;
  }
}
