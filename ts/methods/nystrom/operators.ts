// A kernel's integral as a matrix on the points of the rule.
import type { Core } from "../../core/core.js";
import type { MeshInfo, Operator } from "../../core/operations.js";
import type { Expr } from "../../language/expr.js";
import { print } from "../../language/print.js";
import type { OperatorPair } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import { convolution } from "./convolution.js";
import { isDifference, transposed } from "./kernel.js";
import { kernelTape, type Regularity, regularity } from "./kernel-tape.js";
import type { Quadrature } from "./quadrature.js";

/** A product of matrices, from left to right. */
export type Factors = readonly OperatorPair[];

export const pair = ([matrix, transposed = matrix]: readonly [Operator, Operator?]): OperatorPair => ({
  matrix,
  transposed,
});

export const flipped = ({ matrix, transposed }: OperatorPair): OperatorPair => pair([transposed, matrix]);

export const sumOfProducts = (core: Core, terms: readonly Factors[]): OperatorPair => ({
  matrix: core.sumOfProducts(terms.map((factors) => factors.map(({ matrix }) => matrix))),
  transposed: core.sumOfProducts(terms.map((factors) => factors.map(({ transposed }) => transposed).reverse())),
});

/** The share of the memory that dense matrices may take. */
const DENSE_SHARE = 0.45;

export class IntegralOperators {
  private readonly integrals = new Map<Expr, OperatorPair>();
  /** K(xᵢ, xⱼ), which serves the transposed kernel too. */
  private readonly samples = new Map<Expr, OperatorPair>();
  private readonly regularities = new Map<Expr, Regularity>();
  private denseBytes = 0;

  constructor(
    private readonly core: Core,
    private readonly info: MeshInfo,
    private readonly rule: Quadrature,
    private readonly dense: boolean,
  ) {}

  regularity(kernel: Expr): Regularity {
    if (!this.regularities.has(kernel)) this.regularities.set(kernel, regularity(this.core, kernel, this.info));
    return this.regularities.get(kernel)!;
  }

  /** Whether the kernel is integrated against the interpolant of its operand, and not sampled. */
  byProductRule(kernel: Expr, path: string): boolean {
    if (this.regularity(kernel) === "ridged") {
      throw new ProblemError(
        path,
        `The kernel ${print(kernel)} is infinite wherever its points share a coordinate. It may be so at distance 0 alone: round it off elsewhere.`,
      );
    }
    if (this.rule.nodal) return this.regularity(kernel) !== "smooth";
    if (this.regularity(kernel) !== "singular") return false;
    throw new ProblemError(
      path,
      `The kernel ${print(kernel)} is not finite at distance 0. That needs a box, and a rule other than "gauss". ` +
        "Elsewhere round the kernel off, as in 1/sqrt(distance^2 + 0.01).",
    );
  }

  private requireRoom(kernel: Expr): void {
    const { size, nodal } = this.rule;
    const room = DENSE_SHARE * this.core.build.memory;
    this.denseBytes += 8 * size ** 2;
    if (this.denseBytes <= room) return;
    const gigabytes = (bytes: number): string => `${Number((bytes / 1e9).toPrecision(2))} GB`;
    throw new ProblemError(
      "options.cells",
      `The kernel ${print(kernel)} needs a dense matrix on ${size} points. That takes ${gigabytes(this.denseBytes)}, and there is ` +
        `room for ${gigabytes(room)}. Use fewer cells or refinements${nodal && this.dense ? ', or leave out "products"' : ""}. ` +
        "On the nodes of a box, a kernel that depends on the difference of its points alone needs no matrix.",
    );
  }

  private build(kernel: Expr, path: string): OperatorPair {
    const { core, rule } = this;
    const tape = kernelTape(kernel);
    const byFft = rule.nodal && !this.dense && isDifference(kernel);
    const sampled = (make: () => OperatorPair): OperatorPair => {
      const known = this.samples.get(transposed(kernel));
      this.samples.set(kernel, known ? flipped(known) : core.keep(make()));
      return sumOfProducts(core, [[this.samples.get(kernel)!, pair([core.diagonalMatrix(rule.weights)])]]);
    };
    const dense = (make: () => readonly [Operator, Operator]): OperatorPair => {
      this.requireRoom(kernel);
      return pair(make());
    };
    const rough = this.byProductRule(kernel, path);
    if (!rough && !byFft) return sampled(() => dense(() => core.kernelPair(tape, rule.points)));

    const { lattice, spread: toPoints } = rule.nodal!;
    const spread = toPoints ? [pair([toPoints, core.transpose(toPoints)])] : [];
    const nodes = lattice.breaks.map((breaks) => breaks.at(-1)! + 1);
    if (!rough) {
      const sums = (): OperatorPair => pair(convolution(core, nodes, core.kernelConvolution(tape, lattice)));
      return sampled(() => sumOfProducts(core, [[...spread, sums(), ...spread.map(flipped)]]));
    }
    if (!byFft) return sumOfProducts(core, [[...spread, dense(() => core.productPair(tape, lattice))]]);
    const sides = core.productConvolutions(tape, lattice).map(([entries, side]) => {
      const sums = pair(convolution(core, nodes, entries));
      core.free(entries);
      return [sums, pair([side, core.transpose(side)])];
    });
    return sumOfProducts(core, [[...spread, sumOfProducts(core, sides)]]);
  }

  /** From a function's values at the points to those of nonlocal(kernel, function). */
  of(kernel: Expr, path: string): OperatorPair {
    const { core, rule, integrals } = this;
    if (!integrals.has(kernel)) {
      core.scope(() => {
        const integral = this.build(kernel, path);
        if (!Number.isFinite(core.dot(rule.weights, core.combine([[1, integral.matrix, rule.weights]])))) {
          throw new ProblemError(
            path,
            `The kernel ${print(kernel)} is NaN or infinite somewhere, or has no integral. It may grow at distance 0, but more slowly ` +
              `than 1/distance${this.info.dimension > 1 ? `^${this.info.dimension}` : ""}. If it is singular on the boundary, use the rule "gauss".`,
          );
        }
        integrals.set(kernel, core.keep(integral));
      });
    }
    return integrals.get(kernel)!;
  }
}
