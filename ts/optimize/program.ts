// A discrete linear-quadratic control problem, and the pieces of its optimality system.
import type { Core } from "../core/core.js";
import type { Matrix, Operator, Transfer, Vector } from "../core/operations.js";
import { type Operand, pointwise } from "../language/formula.js";
import { galerkin, type Pair, pairOf } from "./hierarchy.js";

/** Stands for a bound that is absent, so that every vector stays finite. */
export const UNBOUNDED = 1e100;

/** Beyond this a bound is absent, however it was scaled. */
export const FAR = 1e50;

/**
 * Minimise ½yᵀQy + qᵀy + ½|v|² − centreᵀv + vᵀCy subject to Ay = f + Bᵀv and lower ≤ v ≤ upper.
 *
 * v is the control times the root of its cost and quadrature weight, so its Euclidean norm is that of the function
 * space. With the multiplier w of the equation, v is the projection of centre + Bw − Cy onto the bounds.
 */
export interface Terms {
  readonly Q: Operator;
  readonly q: Vector;
  readonly B: OperatorPair;
  readonly C?: OperatorPair;
  readonly centre: Vector;
  readonly lower: Vector;
  readonly upper: Vector;
  readonly bounded: boolean;
  /** The row sums of B before any node was fixed, all ≥ 0. They lump BᵀB. */
  readonly rowSums: Vector;
  /** Constants are in the kernel of A or of Aᵀ. */
  readonly floating?: boolean;
  /** The further constraint weightsᵀy = total, whose multiplier is `mu` in an iterate. */
  readonly mean?: { readonly weights: Vector; readonly total: number };
}

/** With products by A. */
export interface OperatorProgram extends Terms {
  readonly A: OperatorPair;
  /** What errs as much as A in a product, if A cannot tell that itself. */
  readonly rounding?: OperatorPair;
  readonly f: Vector;
}

/** With products by A, and sparse matrices for the rest. */
export interface Program<System extends OperatorPair = OperatorPair> extends OperatorProgram {
  readonly Q: Matrix;
  readonly A: System;
  /** A, or a sparse matrix that errs as much in a product. */
  readonly rounding: Pair;
  readonly B: Pair;
  readonly C?: Pair;
  /** Each row of B has one entry, so BᵀB is diagonal. */
  readonly nodal: boolean;
  /** Q has no derivatives in it, so it may be lumped too. */
  readonly massLike: boolean;
}

/** A⁻¹ and A⁻ᵀ, to ten digits or more. Each frees its temporaries, and throws if it fails. */
export interface Inverse {
  forward(load: Vector): Vector;
  backward(load: Vector): Vector;
}

/** With solves by A in place of products. */
export interface ReducedProgram extends Omit<Terms, "floating" | "mean"> {
  readonly inverse: Inverse;
  /** A⁻¹f, the state without any control. */
  readonly uncontrolled: Vector;
}

export type AnyProgram = Terms & (Program | ReducedProgram);

/** Newton's iteration itself needs no sparse matrix. */
export type NewtonProgram = Terms & (Program | OperatorProgram | ReducedProgram);

export interface OperatorPair {
  readonly matrix: Operator;
  readonly transposed: Operator;
}

export type SparseProgram = Program<Pair>;

export interface Iterate {
  readonly y: Vector;
  readonly w: Vector;
  readonly mu: number;
}

export const zeroIterate = (core: Core, { q }: Terms): Iterate => ({
  y: core.filled(q.size, 0),
  w: core.filled(q.size, 0),
  mu: 0,
});

/** The guess, unless the program has no data. No relative test would then see the iterates reach their limit of zero. */
export function firstIterate(core: Core, program: NewtonProgram, guess?: Iterate): Iterate {
  const { q, centre } = program;
  const data = (): Vector[] => [
    q,
    "inverse" in program ? program.uncontrolled : program.f,
    project(core, program, centre),
  ];
  return guess && core.scope(() => data().some((x) => core.dot(x, x) > 0)) ? guess : zeroIterate(core, program);
}

/** Of state, adjoint and control together. */
export const unknownsOf = ({ q, centre }: Terms): number => 2 * q.size + centre.size;

type Product = readonly [number, Operator | undefined, Vector];

/** Bw − Cy, or with `sign` = 1, Bw + Cy. */
export function atControls({ B, C }: Terms, { y, w }: Iterate, sign = -1): Product[] {
  return [[1, B.matrix, w], ...(C ? [[sign, C.matrix, y] as const] : [])];
}

/** The control before its projection. */
export const argument = (core: Core, program: Terms, x: Iterate): Vector =>
  core.combine([[1, undefined, program.centre], ...atControls(program, x)]);

export const project = (core: Core, { lower, upper }: Terms, z: Vector): Vector =>
  pointwise(core, "clamp(z, lower, upper)", { z, lower, upper });

/**
 * The negative gradient of the Lagrangian by y, by w and, with a mean, by μ. A reduced program has instead what y and w
 * lack of solving their equations.
 */
export function residuals(core: Core, program: NewtonProgram, { y, w, mu }: Iterate, v: Vector): Vector[] {
  const { Q, q, B, C, mean } = program;
  const adjoint: Product[] = [
    [-1, undefined, q],
    [-1, Q, y],
  ];
  if (C) adjoint.push([-1, C.transposed, v]);
  if ("inverse" in program) {
    const { inverse, uncontrolled } = program;
    const driven = inverse.forward(core.combine([[1, B.transposed, v]]));
    return [
      pointwise(core, "uncontrolled + driven - y", { uncontrolled, driven, y }),
      pointwise(core, "solved - w", { solved: inverse.backward(core.combine(adjoint)), w }),
    ];
  }
  const { A, f } = program;
  adjoint.push([-1, A.transposed, w]);
  if (mean) adjoint.push([-mu, undefined, mean.weights]);
  const both = [
    core.combine(adjoint),
    core.combine([
      [1, undefined, f],
      [1, B.transposed, v],
      [-1, A.matrix, y],
    ]),
  ];
  return mean ? [...both, core.filled(1, mean.total - core.dot(mean.weights, y))] : both;
}

/** The diagonal that stands for Bᵀ·diag(slope)·B: the same where the control is nodal, and its row sums otherwise. */
export function lumpedGain(core: Core, { B, rowSums }: Program, slope: Operand): Vector {
  return core.scope(() => core.combine([[1, B.transposed, pointwise(core, "slope*rowSums", { slope, rowSums })]]));
}

/** The blocks of the Newton matrix [Q Aᵀ; A −G]. */
export interface NewtonBlocks {
  readonly Q: Matrix;
  readonly A: Pair;
  readonly G: Matrix;
}

/** The Newton matrix when the control changes by `slope` times the change of its argument. */
export function newtonBlocks(core: Core, program: SparseProgram, slope: Vector): NewtonBlocks {
  return core.scope(() => {
    const { Q, A, B, C } = program;
    const G = program.nodal
      ? core.diagonalMatrix(lumpedGain(core, program, slope))
      : core.product(B.transposed, slope, B.matrix);
    if (!C) return { Q, A, G };
    const plus = (base: Matrix, sign: number, left: Pair): Matrix =>
      core.sumMatrices([
        [1, base],
        [sign, core.product(left.transposed, slope, C.matrix)],
      ]);
    return { Q: plus(Q, -1, C), A: pairOf(core, plus(A.matrix, 1, B), false), G };
  });
}

/**
 * The controls of a coarser level, to which `restrict` takes loads. It has one at each node, which stands for all whose
 * loads reach that node: their gains, centres and bounds are summed as loads.
 */
export function coarseControls(
  core: Core,
  program: Terms,
  restrict: (load: Vector) => Vector,
): Pick<Program, "B" | "centre" | "lower" | "upper" | "bounded" | "rowSums"> {
  return core.scope(() => {
    const load = (v: Vector): Vector => core.scope(() => restrict(core.combine([[1, program.B.transposed, v]])));
    const rowSums = pointwise(core, "sqrt(max(gain, 0))", { gain: load(program.rowSums) });
    const control = (v: Vector, none: number): Vector =>
      pointwise(core, `s == 0 ? 0 : abs(load) > ${FAR}*s ? none : load/s`, { load: load(v), s: rowSums, none });
    const lower = control(program.lower, -UNBOUNDED);
    const B = core.diagonalMatrix(rowSums);
    return {
      B: { matrix: B, transposed: B },
      centre: control(program.centre, 0),
      lower,
      upper: pointwise(core, "max(lower, upper)", { lower, upper: control(program.upper, UNBOUNDED) }),
      bounded: program.bounded,
      rowSums,
    };
  });
}

/** An approximation of the program on the next level, for nested iteration. */
export function coarsen<System extends OperatorPair>(
  core: Core,
  program: Program,
  transfer: Transfer,
  A: System,
  rounding: Pair,
  Q = galerkin(core, program.Q, transfer),
): Program<System> {
  const restrict = (x: Vector): Vector => core.combine([[1, transfer.restriction, x]]);
  return {
    ...program,
    ...coarseControls(core, program, restrict),
    Q,
    q: restrict(program.q),
    A,
    rounding,
    f: restrict(program.f),
    nodal: true,
    mean: program.mean && { ...program.mean, weights: restrict(program.mean.weights) },
  };
}
