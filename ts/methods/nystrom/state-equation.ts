// The equation a·y + Σ factor·nonlocal(kernel, operand) + … = 0, and its matrices.
import type { Core } from "../../core/core.js";
import type { KrylovResult, Matrix, Operator, Vector } from "../../core/operations.js";
import { add, multiply, negate, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, field, Has, has } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { print } from "../../language/print.js";
import { LAST_RESORT } from "../../optimize/linear-solve.js";
import type { Inverse, OperatorPair } from "../../optimize/program.js";
import type { LinearSolver } from "../../optimize/refinement.js";
import { ProblemError, SolveError } from "../../problem/errors.js";
import { STEEP } from "./convolution.js";
import { type IntegralSampler, tabulated } from "./integral-sampler.js";
import { locally, locallyZero, nonlocal, partsOf, transposed } from "./kernel.js";
import { type Factors, pair, sumOfProducts } from "./operators.js";
import { integralsIn, residualOf } from "./terms.js";

/** GMRES restarts only when its basis would outgrow this, since restarts lose the few large eigenvalues that it has found. */
const BASIS_BYTES = 1.6e8;

export const restartFor = (size: number): number =>
  Math.max(10, Math.min(LAST_RESORT, Math.floor(BASIS_BYTES / (8 * size))));

/** Its rows carry the weights of the rule, so that their multiplier w approximates a function. */
export class StateEquation {
  readonly path: string;
  readonly y: Expr;
  readonly w: Expr;
  /** left − right */
  readonly residual: Expr;
  /** The matrix of the state, and its local part. */
  readonly A: OperatorPair;
  readonly diagonal: Vector;
  /** A diagonal matrix that errs as much as A in a product. */
  readonly rounding: Matrix;
  readonly f: Vector;
  /** What levels the entries of a solution, where the integrals make some rows far larger than others. */
  readonly scales: Readonly<Record<keyof OperatorPair, Vector | undefined>>;
  private readonly core: Core;
  private readonly terms: { factor: Expr; kernel: Expr; operand: Expr }[];

  constructor(private readonly sampler: IntegralSampler) {
    const { core, model } = sampler;
    const state = model.states[0]!;
    [this.core, this.path] = [core, state.equations[0]!.path];
    [this.y, this.w] = [state.variables[0]!, field("adjoint", state.name)];
    this.residual = sampler.prepare(residualOf(state), this.path);
    const integrals = integralsIn(this.residual);
    const unknowns = [this.y, ...model.controls.flatMap((control) => control.variables)];
    const constant = (e: Expr): Expr => locallyZero(e, [...unknowns, ...integrals]);
    this.terms = integrals.map((e) => ({ factor: constant(derivative(this.residual, e)), ...partsOf(e) }));

    const a = constant(derivative(this.residual, this.y));
    this.diagonal = this.weighted(a);
    this.requireSecondKind(a);
    const { A, rounding } = core.scope(() => {
      const A = sumOfProducts(core, [[pair([core.diagonalMatrix(this.diagonal)])], ...this.integralsOf(this.y)]);
      const sums = core.combine([[1, A.matrix, core.filled(A.matrix.size, 1)]]);
      const size = pointwise(core, "bits*(abs(d) + abs(sums - d))", {
        d: this.diagonal,
        sums,
        bits: Math.log2(2 * sums.size),
      });
      return { A, rounding: core.diagonalMatrix(size) };
    });
    [this.A, this.rounding] = [A, rounding];
    this.scales = { matrix: this.scalesOf(A.matrix), transposed: this.scalesOf(A.transposed) };
    const ofData = integrals.map(
      (e, k) => [e, nonlocal(this.terms[k]!.kernel, constant(this.terms[k]!.operand))] as const,
    );
    this.f = this.weighted(negate(locally(this.residual, [...ofData, ...unknowns.map((e) => [e, ZERO] as const)])));
  }

  /** An expression at the points, times the weights. */
  weighted(e: Expr, path = this.path): Vector {
    const { core, sampler } = this;
    return core.scope(() =>
      pointwise(core, "weights*e", { weights: sampler.rule.weights, e: sampler.tabulate(e, path) }),
    );
  }

  private scalesOf(matrix: Operator): Vector | undefined {
    const { core, diagonal } = this;
    return core.scope(() => {
      const sums = core.combine([[1, matrix, core.filled(matrix.size, 1)]]);
      const sizes = pointwise(core, "1 + abs(sums/diagonal - 1)", { sums, diagonal });
      const scales = pointwise(core, "1/sizes", { sizes });
      return core.largest(sizes) * core.largest(scales) > STEEP ? scales : undefined;
    });
  }

  private requireSecondKind(a: Expr): void {
    const { core, sampler, path } = this;
    const [above, below, nearest] = core.scope(() => {
      const values = sampler.tabulate(a, path);
      return ["values", "-values", "-abs(values)"].map((formula) => core.largest(pointwise(core, formula, { values })));
    }) as [number, number, number];
    const crosses = above > 0 && below > 0 && !has(a, Has.jumps);
    if (!crosses && -nearest > 1e-14 * Math.max(above, below)) return;
    throw new ProblemError(
      path,
      `The coefficient of ${print(this.y)} outside the integrals, ${print(a)}, vanishes somewhere. ` +
        "The method needs an equation of the second kind: keep that coefficient away from zero.",
    );
  }

  /** The derivative of the integrals by an unknown, as a sum of products. */
  integralsOf(unknown: Expr): Factors[] {
    const { core, sampler, path } = this;
    return this.terms.flatMap(({ factor, kernel, operand }) => {
      const slope = derivative(operand, unknown);
      if (slope === ZERO) return [];
      const [left, right] = [this.weighted(factor), sampler.tabulate(slope, path)].map((entries) =>
        pair([core.diagonalMatrix(entries)]),
      );
      return [[left!, sampler.operators.of(kernel, path), right!]];
    });
  }

  /**
   * The integral of the transposed kernel times `operand`. A cheap control magnifies any difference from the one that the
   * optimiser saw, so under product integration that one is taken. At the end of a segment it is a mean over one side.
   */
  private transposedIntegral(kernel: Expr, operand: Expr): Expr {
    const { core, sampler, path } = this;
    const { model, operators, rule, known } = sampler;
    const integral = nonlocal(transposed(kernel), operand);
    if (model.controls.length === 0 || !operators.byProductRule(kernel, path)) return integral;
    const name = tabulated(integral);
    const values = core.scope(() => {
      const loads = core.combine([[1, operators.of(kernel, path).transposed, this.weighted(operand)]]);
      return core.latticeExtrapolate(
        rule.nodal!.lattice,
        pointwise(core, "loads/weights", { loads, weights: rule.weights }),
      );
    });
    known.set(name, values);
    return name;
  }

  /** What the integrals add to the derivative of ⟨w, left − right⟩ by an unknown, once w is known. */
  adjointIntegrals(unknown: Expr): Expr {
    return add(
      ...this.terms.map(({ factor, kernel, operand }) => {
        const slope = derivative(operand, unknown);
        return slope === ZERO ? ZERO : multiply(slope, this.transposedIntegral(kernel, multiply(factor, this.w)));
      }),
    );
  }

  /** GMRES on the identity plus a compact operator, whose count does not grow with the grid. */
  solver(side: keyof OperatorPair): LinearSolver {
    const { core, rounding, diagonal } = this;
    const matrix = this.A[side];
    const solve = (rhs: Vector, relative: number): KrylovResult =>
      core.scope(() => {
        const preconditioner = core.diagonalMatrix(pointwise(core, "1/diagonal", { diagonal }));
        const stop = { relative, absolute: 0, maxIterations: LAST_RESORT };
        return core.gmres(matrix, preconditioner, rhs, this.scales[side], restartFor(rhs.size), stop);
      });
    return { matrix, rounding, solve };
  }

  get inverse(): Inverse {
    const solve = (side: keyof OperatorPair) => (load: Vector) => {
      const { solution, first, last } = this.solver(side).solve(load, 1e-12);
      if (last <= 1e-10 * first) return solution;
      throw new SolveError("singular", "GMRES did not solve the integral equation. It may be nearly singular.");
    };
    return { forward: solve("matrix"), backward: solve("transposed") };
  }
}
