// Generated from crates/core by the build. Change the operations there.
import type { Handle } from "./wire.js";

export interface Failure {
  readonly kind: "internal" | "mesh" | "samples" | "notFinite" | "singular" | "notPositiveDefinite" | "tooLarge";
  readonly message: string;
  /** For `notFinite`: the tape's output, and the coordinates of the point. */
  readonly fault?: readonly [number, readonly number[]] | undefined;
}

export type Vector = Handle<"Vector"> | Outer;

export type Outer = Handle<"Outer">;

/** A tape. Values are numbered through the inputs, the constants and the instructions' results. */
export interface Program {
  readonly inputs: number;
  readonly constants: Float64Array;
  /** An instruction's code and three values, for each instruction. */
  readonly code: Uint32Array;
  readonly outputs: Uint32Array;
}

export type Indices = Handle<"Indices">;

export type Matrix = Handle<"Matrix">;

export type Operator = Handle<"Operator"> | Matrix;

/** The connected parts of a square matrix's graph. */
export interface Components {
  readonly count: number;
  /** A row of each part on which the row sums or the column sums vanish, so that the matrix is singular. */
  readonly floating: readonly number[];
}

/** The first column and row of a Toeplitz matrix. */
export interface Bands {
  readonly column: Vector;
  readonly row: Vector;
}

/** The matrix t(i − j) on a grid. `entries` has t for the offsets −reach, …, reach along each axis, the first fastest. */
export interface Stencil {
  readonly reach: readonly number[];
  readonly entries: Vector;
}

export type Space = Handle<"Space">;

/** An axis of a uniform box. `fixed` says whether its low and its high end have a given value, and not a given slope. */
export interface PlateAxis {
  readonly cells: number;
  readonly spacing: number;
  readonly diffusion: number;
  readonly fixed: readonly [boolean, boolean];
}

/** The weights of the terms of order 4, 2 and 0 for Q2 elements, and the penalty times the spacing. */
export interface PlateForm {
  readonly bending: number;
  readonly tension: number;
  readonly mass: number;
  readonly penalty: number;
}

/** Expressions g with their derivatives. */
export interface Differentiated {
  readonly values: Program;
  readonly first: Program;
  /** Of Σ λₖ·gₖ, with λ after the inputs. */
  readonly second: Program;
  /** The output and the input of each first derivative. */
  readonly slopes: Uint32Array;
  /** The two inputs of each second derivative, for one triangle. */
  readonly curvatures: Uint32Array;
}

/** The entries of a matrix in any order. Those at one place add up. */
export interface Triplets {
  readonly rows: Uint32Array;
  readonly columns: Uint32Array;
  readonly values: Float64Array;
}

export type SeparableMap = Handle<"SeparableMap">;

/** A value of a kernel that is not finite, or with `input` a derivative. */
export interface Fault {
  readonly block: number;
  readonly point: number;
  readonly output: number;
  readonly input?: number | undefined;
}

/** A collocation method for F(y, y′) = 0. */
export interface Stepper {
  /** From the states, their slopes and the data, to the residuals and then the derivatives that `pattern` lists. */
  readonly program: Program;
  /** The residual and the input of each derivative. */
  readonly pattern: Uint32Array;
  readonly points: number;
  /** By rows, from the values at the left end and the points to the slopes at the points. */
  readonly differentiation: Float64Array;
  /** The magnitude of each state. */
  readonly sizes: Float64Array;
}

/** Between a level and the next coarser one. */
export interface Transfer {
  readonly prolongation: Matrix;
  readonly restriction: Matrix;
}

/** The system [Q Aᵀ; A −G]. */
export interface SaddleBlocks {
  readonly q: Matrix;
  readonly a: Matrix;
  /** Absent where A is symmetric. */
  readonly transposed?: Matrix | undefined;
  readonly g: Matrix;
}

/** Stop at `relative` times the first residual, or at `absolute`. */
export interface Stop {
  readonly relative: number;
  readonly absolute: number;
  readonly maxIterations: number;
}

export interface KrylovResult {
  readonly solution: Vector;
  readonly iterations: number;
  readonly converged: boolean;
  /** The residual at the start and at the end, in the method's own norm. */
  readonly first: number;
  readonly last: number;
  readonly condition?: number | undefined;
}

/** S ⊗ T, on vectors that hold the line of each node in turn: its values at all steps. */
export interface Separable {
  readonly space: Matrix;
  readonly time: Matrix;
}

/** Q, A and Aᵀ of the system [Q Aᵀ; A −G] over all steps. */
export interface LineBlocks {
  readonly cost: readonly Separable[];
  readonly matrix: readonly Separable[];
  readonly transposed: readonly Separable[];
}

export type LineLevels = Handle<"LineLevels">;

export type BatchInverse = Handle<"BatchInverse">;

export interface MatrixPair {
  readonly matrix: Matrix;
  readonly transposed: Matrix;
}

/** Time steps whose states share the cost's Hessian, C₊, the next step's C₋, and so the inverse of their block. */
export interface StateSteps {
  readonly steps: readonly number[];
  readonly cost: Matrix;
  readonly present: MatrixPair;
  readonly next?: MatrixPair | undefined;
  readonly inverse: BatchInverse;
}

/** Time steps whose controls share the inverse of W⁻¹ + G, or with bounds the matrix B. */
export type ControlSteps =
  | { readonly kind: "free"; readonly steps: readonly number[]; readonly inverse: BatchInverse }
  | { readonly kind: "bounded"; readonly steps: readonly number[]; readonly gain: MatrixPair };

export interface WeightedBounds {
  readonly lower: Vector;
  readonly upper: Vector;
  readonly weights: Vector;
}

/** Vectors hold one step after another. */
export interface SplitProblem {
  readonly states: readonly StateSteps[];
  readonly controls: readonly ControlSteps[];
  /** The penalty W of each equation. */
  readonly weights: Vector;
  /** The cost's derivative by the states at zero. */
  readonly gradient: Vector;
  /** Their weights are the penalty of the copy. */
  readonly stateBounds?: WeightedBounds | undefined;
  /** Their weights are a diagonal ≥ B·W·Bᵀ. The vector is the control of least cost. */
  readonly controlBounds?: readonly [WeightedBounds, Vector] | undefined;
  /** The share of the predictor's step that the corrector takes. */
  readonly share: number;
}

export type Mesh = Handle<"Mesh">;

export interface MeshLevels {
  readonly mesh: Mesh;
  /** Of degree 1, from the finest pair of levels to the coarsest. */
  readonly interpolations: readonly Matrix[];
  readonly warnings: readonly string[];
}

export interface GroupLabel {
  readonly name?: string | undefined;
  readonly number?: number | undefined;
  readonly dimension: number;
}

export interface MeshInfo {
  readonly dimension: number;
  readonly vertices: number;
  /** The shapes that occur, with their numbers of cells. */
  readonly shapes: readonly (readonly [string, number])[];
  readonly curved: boolean;
  /** The corners of the bounding box. */
  readonly low: readonly number[];
  readonly high: readonly number[];
  readonly groups: readonly GroupLabel[];
}

/** A mesh outside Rust. Points have `dimension` coordinates, and a facet is a cell and a local number. */
export interface MeshData {
  readonly dimension: number;
  readonly points: Float64Array;
  readonly blocks: readonly (readonly [string, Uint32Array])[];
  readonly boundary: Uint32Array;
  readonly groups: readonly (readonly [GroupLabel, Uint32Array])[];
  /** The points and, per block, the cells of second-order geometry. */
  readonly curved?: readonly [Float64Array, readonly Uint32Array[]] | undefined;
}

export type Region = Handle<"Region">;

export type Locator = Handle<"Locator">;

export type BoundList = Handle<"BoundList">;

export interface ListedBounds {
  readonly list: BoundList;
  /** E, whose rows are plus or minus a unit vector. */
  readonly matrix: Matrix;
  readonly transposed: Matrix;
  readonly offsets: Vector;
  readonly weights: Vector;
  readonly totalWeight: number;
  /** Eᵀ·weights, which is zero unless a variable has just one bound. */
  readonly sides: Vector;
}

/**
 * An iterate of the active-set method. The active bounds are those with a positive dual. Their variables lie on them,
 * but their gaps are such that the barrier's curvature is vast and finite.
 */
export interface HeldBounds {
  readonly x: Vector;
  readonly gaps: Vector;
  readonly duals: Vector;
  /** How many bounds were taken up or released. */
  readonly changes: number;
}

export interface MeritTerms {
  /** Σ penalties·|c|, without what may be rounding. */
  readonly violation: number;
  /** damping·x − Σ weights·log(gaps) */
  readonly barrier: number;
  /** Σ weights·|log(gaps)| */
  readonly magnitude: number;
}

/** The derivatives of a nonlinear program at an iterate. */
export interface Derivatives {
  readonly gradient: Vector;
  readonly jacobian: Matrix;
  readonly hessian: Matrix;
}

export type Analysis = Handle<"Analysis">;

export type Ldlt = Handle<"Ldlt">;

export interface SaddleFactors {
  readonly factors: Ldlt;
  /** The numbers of negative and of zero eigenvalues. */
  readonly negative: number;
  readonly zero: number;
  readonly nonzeros: number;
}

export type Pivots = Handle<"Pivots">;

/** What the right sides at one iterate share. */
export interface NewtonEquations {
  readonly list: BoundList;
  readonly gaps: Vector;
  readonly duals: Vector;
  readonly gradient: Vector;
  /** The gradient plus Jᵀ·multipliers. */
  readonly force: Vector;
  /** Two scales of the variables. */
  readonly size: Vector;
  readonly unit: Vector;
  /** The backward error at which refinement ends. */
  readonly accuracy: number;
}

/** A change of an iterate. */
export interface Direction {
  readonly x: Vector;
  readonly gaps: Vector;
  readonly multipliers: Vector;
  readonly duals: Vector;
  /** The longest multiples of it that keep the gaps and the duals positive. */
  readonly primalReach: number;
  readonly dualReach: number;
  /** The greatest change of a variable, relative to its `size` and to its `unit`. */
  readonly bySize: number;
  readonly byUnit: number;
  /** The derivative of the barrier problem's objective. */
  readonly slope: number;
  /** The backward error in the equilibrated system. */
  readonly error: number;
  readonly substitutions: number;
}

/**
 * Newton's step does not depend on units, so a program is never rescaled. The tests, the regularisation and the merit
 * functions use these magnitudes instead.
 */
export interface Scales {
  /** The greatest magnitude that each variable, or its field, has had. */
  readonly peak: Vector;
  /** A large change of each variable. */
  readonly size: Vector;
  /** What the error of each variable is relative to: its magnitude, unless that is nearly zero. */
  readonly unit: Vector;
  /** The change of the objective over `size`, and over `unit`. */
  readonly objectiveSize: number;
  readonly objectiveUnit: number;
  /** The magnitude of each constraint's terms over `size`, and over `unit`. */
  readonly rowSize: Vector;
  readonly rowUnit: Vector;
  /** The diagonal matrix that stands for the identity in regularisations. */
  readonly metric: Vector;
  /** Mostly the row sums of |H|. As a regularisation it damps the variables that cause negative curvature. */
  readonly curvedMetric: Vector;
}

/** The residuals are greatest ratios of like quantities, so they have no unit. */
export interface Optimality {
  /** The residuals of the constraints and of the Lagrangian's gradient, relative to their terms. */
  readonly violation: number;
  readonly stationarity: number;
  /** For each bound, its gap relative to the variable, and its dual relative to the terms of the gradient. */
  readonly gaps: Vector;
  readonly duals: Vector;
  /** The greatest of the two residuals and of the smaller of each gap and dual. */
  readonly residual: number;
  /** The objective's gradient plus Jᵀ·multipliers. */
  readonly force: Vector;
  /** Σ, the curvature of the barrier. */
  readonly curvature: Vector;
  /** The greatest magnitudes in the objective's gradient, and of a variable on a side without a bound. */
  readonly steepest: number;
  readonly farthest: number;
}

export type Slacks = Handle<"Slacks">;

export interface SlackForm {
  readonly slacks: Slacks;
  /** The variables that are not fixed. The slacks follow them. */
  readonly free: Indices;
  readonly inequalities: Indices;
  readonly lower: Vector;
  readonly upper: Vector;
  readonly weights: Vector;
  readonly rowWeights: Vector;
  /** What turns each row into an integral: 1 if it is one already, and else its weight. */
  readonly quadrature: Vector;
}

/** ∇f + Jᵀ·multipliers = lowerMultipliers − upperMultipliers */
export interface Multipliers {
  readonly multipliers: Vector;
  readonly lowerMultipliers: Vector;
  readonly upperMultipliers: Vector;
}

/** Where an integrand is evaluated in each cell or facet. */
export type Rule =
  | { readonly kind: "gauss"; readonly degree: number }
  | { readonly kind: "composite"; readonly degree: number; readonly parts: number }
  | { readonly kind: "graded"; readonly degree: number; readonly layers: number }
  | { readonly kind: "nodes"; readonly degree: number }
  | { readonly kind: "rim"; readonly degree: number }
  | { readonly kind: "at"; readonly xi: readonly number[] };

/** The nodes of a box, between which functions are the polynomials through the nearest `width` along each axis. */
export interface UniformGrid {
  readonly ranges: readonly (readonly [number, number])[];
  readonly cells: readonly number[];
  readonly width: number;
}

export type Samples = Handle<"Samples">;

/** What an input of a tape stands for. A table has a value for each point of the rule. */
export type Input =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "coordinate"; readonly axis: number }
  | { readonly kind: "normal"; readonly axis: number }
  | { readonly kind: "meshSize" }
  | { readonly kind: "indicator"; readonly region: Region }
  | { readonly kind: "field"; readonly space: Space; readonly values: Vector; readonly derivative?: number | undefined }
  | {
      readonly kind: "uniform";
      readonly grid: UniformGrid;
      readonly values: Vector;
      readonly derivative?: number | undefined;
    }
  | { readonly kind: "cellValues"; readonly values: Vector }
  | { readonly kind: "table"; readonly values: Vector }
  | { readonly kind: "samples"; readonly samples: Samples; readonly time: number };

export interface Integrand {
  readonly region: Region;
  readonly rule: Rule;
  readonly program: Program;
  readonly inputs: readonly Input[];
}

/** The least and the greatest value, each with its place. */
export interface Extremes {
  readonly min: readonly [number, readonly number[]];
  readonly max: readonly [number, readonly number[]];
}

/** A small matrix for each cell, one after another and each by rows. A single one stands for all cells. */
export interface Stack {
  readonly values: Vector;
  readonly rows: number;
  readonly columns: number;
}

/** A multiple of a rectangle of each matrix, with the row and column where it starts and those where it goes. */
export interface StackPiece {
  readonly factor: number;
  readonly of: Stack;
  readonly from: readonly [number, number];
  readonly to: readonly [number, number];
  readonly shape: readonly [number, number];
}

/** Polynomials on the edges of triangles, by their values at the Gauss points of each edge. */
export interface Skeleton {
  /** For each region, the map to the values on its facets, or on the edges of its cells, in the order of a pass. */
  readonly restrictions: readonly Matrix[];
  /** For each point of each edge of each cell, 1 if the edge's normal points out of the cell, and else −1. */
  readonly signs: Vector;
  /** From the vertices' values of a continuous, piecewise linear function. */
  readonly interpolation: Matrix;
  /** The entries of each cell's Jacobian, by rows. */
  readonly jacobian: readonly Vector[];
}

export type Reconstruction = Handle<"Reconstruction">;

/** From one value in each cell to the nodal values of a discontinuous space. */
export interface Reconstructed {
  readonly patches: Reconstruction;
  readonly matrix: Operator;
  readonly transposed: Operator;
  /** How many cells have a lower degree than the space, with the lowest degree and a cell that has it. */
  readonly shortfall?: readonly [number, number, number] | undefined;
}

/** Facets with their Dirichlet values, at the points of the Gauss rule of degree `rule`. */
export interface FacetValues {
  readonly rule: number;
  readonly parts: readonly (readonly [Region, Vector])[];
}

/** A uniform grid. A node on an inner break is one point for each side of it. */
export interface Lattice {
  readonly ranges: readonly (readonly [number, number])[];
  /** For each axis: 0, the nodes at which functions may jump, and the number of cells. */
  readonly breaks: readonly (readonly number[])[];
}

export interface LatticeRule {
  readonly weights: Vector;
  /** The place of each point among the samples of the rule `nodes` of degree 1. */
  readonly places: Indices;
  /** From the nodes to the points. */
  readonly spread: Matrix;
}

/** K(x, s). A second output, if there is one, changes its value where the kernel jumps. */
export interface Kernel {
  readonly program: Program;
  /** For each input: its axis for x, 3 more for s, and 6 more for s − x. */
  readonly slots: readonly number[];
}

export type Factors = Handle<"Factors">;

/** The marches that approximate the inverse of an interval's system, for λ = μ − feedback·y. */
export interface Marching {
  readonly mass: Matrix;
  readonly gain: Matrix;
  readonly feedback: number;
  /** τ and the factors of K + feedback·gain + 2·mass/τ. */
  readonly steps: readonly (readonly [number, Factors])[];
  /** The first condition as A·y + B·μ: the factors of A, and B. */
  readonly first: readonly [Factors, Matrix];
  /** The factors of a system in (y, μ) whose second row is the last condition. */
  readonly last: Factors;
  /** Time runs backward, and y and λ change places. */
  readonly mirrored: boolean;
}

/** mass·(zⱼ₊₁ − zⱼ) + τⱼ·Hⱼ·(zⱼ + zⱼ₊₁)/2 for z = (y, λ), between the conditions `left` and `right`. */
export interface TwoPointSystem {
  readonly mass: Matrix;
  readonly steps: readonly (readonly [number, Matrix])[];
  readonly left: Matrix;
  readonly right: Matrix;
  /** Without it, the system is factorised. */
  readonly marching?: Marching | undefined;
}

export type Interval = Handle<"Interval">;

export interface IntervalResult {
  readonly outcome: KrylovResult;
  /** The largest magnitude of each entry of z. */
  readonly peaks: Vector;
}

export type History = Handle<"History">;

export interface Operations {
  vector(values: Float64Array): Vector;
  filled(size: number, value: number): Vector;
  /** slow ⊗ fast, which takes no memory. */
  outer(slow: Vector, fast: Vector): Outer;
  /** 0, 1, 2, … */
  counting(size: number): Vector;
  /** A copy. */
  read(vector: Vector): Float64Array;
  /** Shares the vector's memory. */
  slice(vector: Vector, start: number, size: number): Vector;
  concatenate(parts: readonly Vector[]): Vector;
  dot(x: Vector, y: Vector): number;
  /** The greatest entry, or NaN if there is one. */
  largest(vector: Vector): number;
  /** The program's outputs at each entry. */
  map(program: Program, operands: readonly (number | Vector)[], size: number): readonly Vector[];
  /** The sums of the program's outputs over the entries. */
  sums(program: Program, operands: readonly (number | Vector)[], size: number): readonly number[];
  /** The indices of the entries that are zero. */
  zerosOf(vector: Vector): Indices;
  gather(vector: Vector, indices: Indices): Vector;
  /** `base` with the entries at `indices` replaced by `values`. */
  scatter(values: Vector, indices: Indices, base: Vector): Vector;
  /** From compressed rows. */
  sparseMatrix(columns: number, offsets: Uint32Array, indices: Uint32Array, values: Float64Array): Matrix;
  zeroMatrix(rows: number, columns: number): Matrix;
  diagonalMatrix(entries: Vector): Matrix;
  rowMatrix(entries: Vector): Matrix;
  diagonal(matrix: Matrix): Vector;
  nonzeros(matrix: Matrix): number;
  transpose(matrix: Matrix): Matrix;
  /** Σ cₖ·Aₖ */
  sumMatrices(terms: readonly (readonly [number, Matrix])[]): Matrix;
  scaleRows(matrix: Matrix, factors: Vector): Matrix;
  /** A·diag(weights)·B */
  product(a: Matrix, weights: Vector | undefined, b: Matrix): Matrix;
  /** R·A·P */
  galerkin(r: Matrix, a: Matrix, p: Matrix): Matrix;
  /** The given rows and columns, or all where none are given. */
  select(matrix: Matrix, rows: Indices | undefined, columns: Indices | undefined): Matrix;
  /** One matrix from blocks with factors, row by row. */
  blockMatrix(blocks: readonly (readonly (readonly [number, Matrix] | undefined)[])[]): Matrix;
  /** Σ cₖ·Aₖ·xₖ, where an absent Aₖ is the identity. */
  combine(terms: readonly (readonly [number, Operator | undefined, Vector])[]): Vector;
  /** |A|·|x|, the scale of the rounding error in A·x. */
  absoluteProduct(a: Operator, x: Vector): Vector;
  components(matrix: Matrix): Components;
  /** The matrix that applies `faster` along the first axes of an array, and `slower` along the rest. */
  kronecker(faster: Matrix, slower: Matrix): Matrix;
  /** The Kronecker product of one Toeplitz matrix for each axis. */
  separableStencil(factors: readonly Bands[]): Stencil;
  /** The stiffness matrix of the isotropic −riesz for multilinear elements, in the form that `convolutionPair` takes. */
  fractionalLaplacian(order: number, spacings: readonly number[], sizes: readonly number[]): Vector;
  /** The mean row of a matrix on a grid. */
  meanStencil(matrix: Matrix, sizes: readonly number[]): Stencil;
  /** The sum of the stencils, up to the distance `reach` along each axis. */
  stencilMatrix(stencils: readonly Stencil[], sizes: readonly number[], reach: number): Matrix;
  /** The real and imaginary part of the factor by which the sum of the stencils multiplies the wave exp(ij·angles). */
  stencilSymbol(stencils: readonly Stencil[], angles: readonly number[]): readonly [number, number];
  /** An approximate inverse of the sum of the stencils, or of its transpose. Each axis has a size and a basis. */
  gridInverse(
    axes: readonly (readonly [number, "sine" | "fourier"])[],
    stencils: readonly Stencil[],
    transposed: boolean,
  ): Operator;
  /** An approximate inverse of [Q Aᵀ; A −G], where A is the sum of the stencils. */
  gridSaddleInverse(
    axes: readonly (readonly [number, "sine" | "fourier"])[],
    q: Stencil,
    stencils: readonly Stencil[],
    g: Stencil,
  ): Operator;
  /** For a space on a uniform box, the number of each node on the lattice that starts at `low`, the first axis fastest. */
  latticeNumbers(space: Space, low: readonly number[], axes: readonly PlateAxis[]): Indices;
  /** The inverse on the lattice of nodes. It is zero at those with given values, and ignores their loads. */
  plateInverse(axes: readonly PlateAxis[], form: PlateForm): Operator;
  /** The inverse between the vertices, as a factor for each wave. The first is the longest. */
  vertexSymbol(axes: readonly PlateAxis[], form: PlateForm): Vector;
  /** The inverse between the chosen vertices, or between all. */
  vertexGreen(axes: readonly PlateAxis[], symbol: Vector, chosen: Indices | undefined): Operator;
  /** The entries of `vertexGreen`, in the form that `greenFactor` takes. */
  greenTable(axes: readonly PlateAxis[], symbol: Vector): Vector;
  /** A sparse F such that FᵀF is near the inverse of `vertexGreen` between the chosen vertices. */
  greenFactor(axes: readonly PlateAxis[], table: Vector, chosen: Indices, neighbours: number): Matrix;
  /**
   * A·x + b + W·g(G·x + d), from the kernels of g with their numbers of points, and from A, G and Wᵀ.
   * Row 0 is the objective.
   */
  separable(
    rows: number,
    variables: number,
    blocks: readonly (readonly [Differentiated, number])[],
    maps: readonly [Triplets, Triplets, Triplets],
  ): SeparableMap;
  /** The objective and the other rows, or nothing unless all are finite. `data` is d followed by b. */
  separableValues(map: SeparableMap, data: Vector, x: Vector): readonly [number, Vector] | undefined;
  /** The gradient of the objective, and the Jacobian of the other rows. */
  separableDerivatives(map: SeparableMap, data: Vector, x: Vector): readonly [Vector, Matrix];
  separableHessian(map: SeparableMap, data: Vector, x: Vector, objectiveFactor: number, multipliers: Vector): Matrix;
  separableFault(map: SeparableMap, data: Vector, x: Vector): Fault | undefined;
  /**
   * The values after solving each step from its own left end, or if `chained` from the end of the one before. A step
   * that fails is NaN. Values run by step, node and state, and data by step, input and point.
   */
  collocationSteps(stepper: Stepper, data: Float64Array, values: Float64Array, chained: boolean): Float64Array;
  cholesky(matrix: Matrix): Operator;
  lu(matrix: Matrix): Operator;
  /** The inverses of a matrix and of its transpose, from one factorisation. */
  luPair(matrix: Matrix): readonly [Operator, Operator];
  /** An operator from blocks with factors, row by row. */
  blockOperator(blocks: readonly (readonly (readonly [number, Operator] | undefined)[])[]): Operator;
  /** A sum of products, each given by its factors from left to right. */
  sumOfProducts(terms: readonly (readonly Operator[])[]): Operator;
  /** The prolongation of one step of algebraic multigrid. */
  coarsen(matrix: Matrix): Matrix;
  /** A nodal prolongation between free nodes alone, and the free coarse nodes. */
  restrictToFree(prolongation: Matrix, free: Indices): readonly [Matrix, Indices];
  /** The matrix with enough diffusion added that Gauss-Seidel converges under advection. */
  upwind(matrix: Matrix): Matrix;
  /** One V-cycle, with `sweeps` of Gauss-Seidel on each side of the coarse correction. */
  multigrid(levels: readonly (readonly [Matrix, Transfer])[], coarsest: Operator, sweeps: number): Operator;
  /** As `multigrid`, but the sweeps keep the order of the rows however many there are. */
  orderedMultigrid(levels: readonly (readonly [Matrix, Transfer])[], coarsest: Operator, sweeps: number): Operator;
  /** One V-cycle of Ruge and Stüben's method with direct interpolation, for a positive definite matrix. */
  classicalMultigrid(matrix: Matrix, threshold: number): Operator;
  /** Linear interpolation between the inner nodes of two uniform grids on one interval. */
  intervalInterpolation(fineCells: number, coarseCells: number): Matrix;
  /** `smoother`, `correction` and `smoother` again, each applied to the residual. */
  twoGrid(matrix: Operator, smoother: Operator, correction: Operator): Operator;
  /** One V-cycle for state and adjoint together. */
  coupledMultigrid(
    levels: readonly (readonly [SaddleBlocks, Transfer])[],
    coarsest: Operator,
    sweeps: number,
  ): Operator;
  /** Measures the residual r by √(rᵀMr), with M the preconditioner. */
  cg(a: Operator, preconditioner: Operator, b: Vector, stop: Stop): KrylovResult;
  /** Measures the residual r by √(rᵀMr), with M the preconditioner. */
  minres(a: Operator, preconditioner: Operator, b: Vector, stop: Stop): KrylovResult;
  /** x ← x + M·r. Measures the residual r by ‖r‖. */
  stationary(a: Operator, preconditioner: Operator, b: Vector, stop: Stop): KrylovResult;
  /** Measures the residual r by ‖r‖. */
  bicgstab(a: Operator, b: Vector, stop: Stop): KrylovResult;
  /** Measures the residual r by ‖diag(scales)·M·r‖, and returns M·b if that is small enough from the start. */
  gmres(
    a: Operator,
    preconditioner: Operator,
    b: Vector,
    scales: Vector | undefined,
    restart: number,
    stop: Stop,
  ): KrylovResult;
  /** The sum of the terms, whose matrices in time have up to three diagonals. */
  lineOperator(terms: readonly Separable[]): Operator;
  /** The square of each entry. */
  squaredEntries(matrix: Matrix): Matrix;
  /** From a vector for each step to the line of each node. */
  linesOf(frames: readonly Vector[]): Vector;
  /** The vector of each step, with the entries at `nodes` replaced by those of the lines. */
  framesOf(lines: Vector, nodes: Indices, bases: readonly Vector[]): readonly Vector[];
  /** Levels in space for state and adjoint at all steps, from the finest down. */
  lineLevels(levels: readonly LineBlocks[], prolongations: readonly Matrix[]): LineLevels;
  /** One cycle, where G is the diagonal `gain`. Each smoothing is split into so many `sweeps`, damped in proportion. */
  lineCycle(levels: LineLevels, gain: Vector, sweeps: number): Operator;
  /**
   * Repeats the undamped cycle in place, for as long as each halves the error. Measures the changes of state, adjoint and
   * control relative to `norms`.
   */
  lineIteration(
    levels: LineLevels,
    gain: Vector,
    b: Vector,
    norms: readonly [number, number, number],
    stop: Stop,
  ): KrylovResult;
  /** Positive shifts sⱼ with which Σ cⱼ/(λ + sⱼ) can match each function to a relative error, if any are found. */
  fitShifts(points: Vector, functions: readonly Vector[], tolerance: number): readonly number[] | undefined;
  /** The cⱼ in Σ cⱼ/(λ + sⱼ), and the largest relative error. */
  fitResidues(points: Vector, values: Vector, shifts: readonly number[]): readonly [readonly number[], number];
  /** The next vector of a basis that is orthonormal in the M product, unless `vector` adds nothing to it. */
  orthonormalise(mass: Operator, basis: readonly Vector[], vector: Vector): Vector | undefined;
  /** The singular values of a small matrix in ascending order, each with its right singular vector. */
  singularPairs(columns: readonly (readonly number[])[]): readonly (readonly [number, readonly number[]])[];
  /** A truncated series for the power of an operator with eigenvalues between 0 and `bound`. */
  binomialSeries(operator: Operator, bound: number, power: number, terms: number): Operator;
  /** A⁻¹ by conjugate gradients. Where they fail it gives NaN. */
  iterativeInverse(a: Operator, preconditioner: Operator, stop: Stop): Operator;
  /** Of a positive definite matrix, for many right sides at once: its Cholesky factors, or if `dense` all its entries. */
  batchInverse(matrix: Matrix, dense: boolean): BatchInverse;
  /** The unknowns after `count` iterations of the parallel splitting. `residual` is that of their equations. */
  split(problem: SplitProblem, unknowns: Vector, residual: Vector, count: number): Vector;
  boxMesh(
    ranges: readonly (readonly [number, number])[],
    cells: readonly number[],
    shape: "simplex" | "crossed" | "box",
  ): MeshLevels;
  /** As `boxMesh`, with no interpolations. */
  singleBoxMesh(
    ranges: readonly (readonly [number, number])[],
    cells: readonly number[],
    shape: "simplex" | "crossed" | "box",
  ): MeshLevels;
  polygonMesh(
    outline: readonly (readonly [number, number])[],
    holes: readonly (readonly (readonly [number, number])[])[],
    size: number,
  ): MeshLevels;
  discMesh(center: readonly [number, number], radius: number, size: number, curved: boolean): MeshLevels;
  /** `sizes` has the number of nodes of each cell, or is empty for simplices. `facets` list their vertices. */
  inlineMesh(
    dimension: number,
    points: Float64Array,
    cells: Uint32Array,
    sizes: Uint32Array,
    regions: readonly (readonly [string, Uint32Array])[],
    facets: readonly (readonly [string, Uint32Array])[],
  ): MeshLevels;
  gmshMesh(file: Uint8Array): MeshLevels;
  /** The interpolations lead back to the mesh given. */
  refineMesh(coarse: Mesh, times: number): MeshLevels;
  /** The interpolation of degree 2 to a mesh from the one that it refines uniformly, once. */
  quadraticInterpolation(coarse: Mesh, fine: Mesh): Matrix;
  /**
   * Bisects each simplex as often as the most that `generations` has at its vertices, and others for conformity.
   * `labels` are those that came with the mesh from its own bisection, or else empty.
   */
  bisectMesh(coarse: Mesh, labels: Uint32Array, generations: Vector): readonly [MeshLevels, Uint32Array];
  /** The mesh of a refined disc, with its boundary nodes moved onto the circle. */
  fitToCircle(disc: Mesh, center: readonly [number, number], radius: number): Mesh;
  /** A place where two boundary vertices coincide. */
  seam(mesh: Mesh): readonly number[] | undefined;
  meshInfo(mesh: Mesh): MeshInfo;
  exportMesh(mesh: Mesh): MeshData;
  importMesh(data: MeshData): Mesh;
  wholeRegion(mesh: Mesh): Region;
  boundaryRegion(mesh: Mesh): Region;
  /** The cells or facets of the group at this place in the mesh's list. */
  groupRegion(mesh: Mesh, index: number): Region;
  /** Facets may be cut by cells, which stand for all of their facets. */
  combineRegions(a: Region, operation: "union" | "intersection" | "difference", b: Region): Region;
  /** The members whose entry, in the order of `sample`, is not zero. */
  filterRegion(region: Region, keep: Vector): Region;
  locator(mesh: Mesh): Locator;
  /**
   * The nearest cell that touches the region, the point's reference coordinates, and how far outside the cell it lies,
   * in cell sizes.
   */
  locate(
    locator: Locator,
    region: Region,
    x: readonly number[],
  ): readonly [number, readonly number[], number] | undefined;
  /** The lower bounds come first. Those of the magnitude `far` or more are absent. `fields` may end before the variables. */
  listBounds(lower: Vector, upper: Vector, weights: Vector, fields: Vector | undefined, far: number): ListedBounds;
  /** x and the gaps after t times their changes. A gap that x can no longer resolve is carried along on its own. */
  primalStep(
    list: BoundList,
    x: readonly [Vector, Vector],
    gaps: readonly [Vector, Vector],
    t: number,
  ): readonly [Vector, Vector];
  /** Takes up the bounds on which x lies, and against which the Lagrangian's gradient `force` presses it. */
  firstActiveSet(list: BoundList, x: Vector, force: Vector, metric: Vector): HeldBounds;
  /** After a full step, releases the bounds whose duals have turned negative and takes up those that x has crossed. */
  nextActiveSet(
    list: BoundList,
    x: readonly [Vector, Vector],
    duals: readonly [Vector, Vector],
    metric: Vector,
  ): HeldBounds;
  /** `rounding` times `row_unit` of each constraint does not count as a violation. */
  meritTerms(
    list: BoundList,
    point: readonly [Vector, Vector, Vector],
    penalties: Vector,
    damping: Vector,
    rowUnit: Vector,
    rounding: number,
  ): MeritTerms;
  /** The greatest |aᵢ/bᵢ|, or NaN if there is one. */
  largestRatio(a: Vector, b: Vector): number;
  /** The symbolic factorisation of [H, Jᵀ; J, 0]. It keeps the ordering of `previous` if that serves. */
  analyseSaddle(model: Derivatives, previous: Analysis | undefined): Analysis;
  /**
   * L·D·Lᵀ of [factor·H + diag(curvature + delta·metric), Jᵀ; J, 0]. No entry of L exceeds 1/`threshold`. `shift` is
   * subtracted from the constraints' equilibrated diagonal. `typical` is a curvature for each variable that makes
   * the pivots independent of units. Undefined if the analysis is of other patterns.
   */
  factoriseSaddle(
    analysis: Analysis,
    model: Derivatives,
    factor: number,
    diagonal: readonly [Vector, number, Vector],
    typical: Vector | undefined,
    threshold: number,
    shift: number,
  ): SaddleFactors | undefined;
  /** What factorises other matrices of this pattern with the same pivots. Undefined if that would be no faster. */
  pivotsOf(factors: Ldlt): Pivots | undefined;
  /** L·D·Lᵀ of [H + diag(curvature), Jᵀ; J, 0] with given pivots. Undefined if they do not suit it. */
  refactoriseSaddle(
    analysis: Analysis,
    model: Derivatives,
    curvature: Vector,
    typical: Vector,
    pivots: Pivots,
  ): SaddleFactors | undefined;
  /**
   * The step for the barrier parameter `mu` and constraints with these values. `damping` times `mu` is added to the
   * gradient. The products gaps·duals go to `target`, or else to the central path.
   */
  newtonDirection(
    factors: Ldlt,
    equations: NewtonEquations,
    constraints: Vector,
    mu: number,
    damping: Vector | undefined,
    target: Vector | undefined,
  ): Direction;
  /** At x with the given objective and constraints. `past` is the last `peak`. */
  measureScales(
    list: BoundList,
    point: readonly [Vector, number, Vector],
    model: Derivatives,
    past: Vector | undefined,
  ): Scales;
  /**
   * `primal` is x, the gaps and the constraints, and `dual` the multipliers of the constraints and of the bounds.
   * `units` are those of the variables, the objective and the constraints.
   */
  measureOptimality(
    list: BoundList,
    primal: readonly [Vector, Vector, Vector],
    dual: readonly [Vector, Vector],
    model: Derivatives,
    units: readonly [Vector, number, Vector],
  ): Optimality;
  /** From the lower and upper bounds, and the weights of variables and constraints. Undefined if bounds cross. */
  slackForm(
    variables: readonly [Vector, Vector],
    constraints: readonly [Vector, Vector],
    weights: readonly [Vector, Vector] | undefined,
  ): SlackForm | undefined;
  /** The original variables, from a vector that begins with the free ones. */
  withoutSlacks(slacks: Slacks, x: Vector): Vector;
  /** The constraints' values less their slacks or targets. Undefined if their squares are not finite. */
  slackResiduals(slacks: Slacks, x: Vector, values: Vector): Vector | undefined;
  slackDerivatives(slacks: Slacks, gradient: Vector, jacobian: Matrix): readonly [Vector, Matrix];
  /**
   * Those of the original program, from the ones of its slack form. A fixed variable's bounds take up the whole gradient
   * of the Lagrangian, which needs the objective's factor and gradient, and the Jacobian.
   */
  originalMultipliers(
    slacks: Slacks,
    list: BoundList,
    multipliers: Vector,
    duals: Vector,
    derivatives: readonly [number, Vector, Matrix] | undefined,
  ): Multipliers;
  slackHessian(slacks: Slacks, hessian: Matrix): Matrix;
  /** A uniform grid, cut off where the program's output is not negative. Its inputs are the coordinates. */
  levelSetMesh(ranges: readonly (readonly [number, number])[], cells: readonly number[], level: Program): Mesh;
  /** A uniform grid, cut off at a polygon. The first of the contours is its outline, and the others are holes. */
  cutPolygonMesh(
    ranges: readonly (readonly [number, number])[],
    cells: readonly number[],
    contours: readonly (readonly (readonly [number, number])[])[],
  ): Mesh;
  /** −Σ diffusionₖ·∂ₖ² on a cut grid by Shortley and Weller's differences, from all vertices to the inner ones. */
  shortleyWeller(mesh: Mesh, inner: Indices, diffusion: readonly number[]): Matrix;
  /**
   * The inverse of Σ diag(symbol) ⊗ matrix, where each matrix is a banded [Q Aᵀ; A −G] in time. Vectors hold the state
   * and then the adjoint, each by the lines of its modes.
   */
  modeInverse(terms: readonly (readonly [Vector, Matrix])[]): Operator;
  /** For each vertex of a mesh of boxes, the integral of each output over the box that has it as its centre. */
  nearestIntegrals(space: Space, integrand: Integrand): readonly Vector[];
  /** As `pointMatrix`, for the interpolation on a uniform grid. */
  uniformPointMatrix(
    grid: UniformGrid,
    coordinates: readonly Vector[],
    axis: number | undefined,
    slack: number,
  ): Matrix;
  /** Continuous Lagrange elements. */
  space(mesh: Mesh, degree: number): Space;
  /** Lagrange elements whose nodes each belong to one cell, in the order of the rule `nodes`. */
  discontinuousSpace(mesh: Mesh, degree: number): Space;
  /** Frees the pattern that the space keeps for assembling matrices. It is found again if it is needed. */
  forgetPattern(space: Space): undefined;
  /** For degree 2, the embedding of the space of degree 1. */
  embedding(space: Space): Matrix | undefined;
  nodePoints(space: Space): Float64Array;
  /** For each shape, its name and the nodes of its cells in VTK's order. */
  connectivity(space: Space): readonly (readonly [string, Uint32Array])[];
  /** An interpolant of values, given with their coordinates along up to three axes. Axis 3 is the time. */
  samples(columns: readonly (readonly [number, Float64Array])[], values: Float64Array): Samples;
  /**
   * Each output multiplies a slot of the test function and one of the trial function: 0 is the value, and k the
   * derivative along axis k − 1.
   */
  assembleMatrix(
    space: Space,
    forms: readonly (readonly [Integrand, readonly (readonly [number, number])[]])[],
  ): Matrix;
  /** Each output multiplies a slot of the test function. */
  assembleVector(space: Space, forms: readonly (readonly [Integrand, readonly number[]])[]): Vector;
  /** From nodal values to values at the integrand's points. */
  evaluationMatrix(space: Space, integrand: Integrand): Matrix;
  /**
   * From nodal values to the values, or the derivatives along an axis, at points given by their coordinates along each
   * axis. A point more than `slack` cell sizes outside the mesh has an empty row.
   */
  pointMatrix(
    space: Space,
    locator: Locator,
    coordinates: readonly Vector[],
    axis: number | undefined,
    slack: number,
  ): Matrix;
  /** From the distinct nodes of a box whose given axes wrap round, to all of its nodes. */
  periodicMatrix(space: Space, axes: readonly number[]): Matrix;
  integrate(integrand: Integrand): readonly number[];
  extremes(integrand: Integrand): readonly Extremes[];
  /** The least and the greatest value of each output in each cell of the mesh. Both are zero beyond the region. */
  cellRanges(integrand: Integrand): readonly (readonly [Vector, Vector])[];
  /** Each output at all points, followed by the quadrature weights if they are asked for. */
  sample(integrand: Integrand, weights: boolean): readonly Vector[];
  /** Each output at the space's nodes, zero beyond the region; and last, a vector that is 1 on the region's nodes. */
  interpolate(space: Space, integrand: Integrand): readonly Vector[];
  /** The outputs in one cell, under a rule `at`. */
  evaluateInCell(integrand: Integrand, cell: number): readonly number[];
  /** A·B */
  stackProduct(a: Stack, b: Stack): Vector;
  /** A⁻¹·B */
  stackSolve(a: Stack, b: Stack): Vector;
  /** The sum of the pieces, each in its place. */
  stackArrange(shape: readonly [number, number], pieces: readonly StackPiece[]): Vector;
  /** With the stack's matrices along its diagonal. */
  stackMatrix(stack: Stack): Matrix;
  skeleton(mesh: Mesh, degree: number, regions: readonly Region[]): Skeleton;
  /** The points of a rule on the reference triangle, each with its weight. */
  triangleRule(rule: Rule): readonly (readonly [number, number, number])[];
  /** Patches have at least `least` cells, and cross no facet at which `materials` changes by 1 or more. */
  reconstruct(space: Space, least: number, materials: Vector | undefined): Reconstructed;
  /**
   * The symmetric interior penalty matrix for the values in the cells, and the load of the Dirichlet values. `volume`
   * has the terms within the cells. `diffusion` has its entries by rows, each one number or given on the rule `rim`.
   */
  interiorPenalty(
    patches: Reconstruction,
    volume: Matrix,
    diffusion: readonly Vector[],
    penalty: number,
    dirichlet: FacetValues,
  ): readonly [Matrix, Vector];
  /**
   * For each cell: Σ h·‖[z]‖² over its inner and over its Dirichlet facets, Σ h³·‖[flux·n]‖² over the inner ones, and its
   * diameter.
   */
  facetJumps(space: Space, z: Vector, flux: readonly Vector[], dirichlet: FacetValues): readonly Vector[];
  /** From the nodal values of a discontinuous space to the points of a Gauss rule, and the transpose. */
  evaluationPair(space: Space, region: Region, rule: number): readonly [Operator, Operator];
  /** The L² projection onto a discontinuous space, from values at the points of a Gauss rule on all cells. */
  projectCellwise(space: Space, rule: number, values: Vector): Vector;
  /** A discontinuous function on a uniform refinement of its mesh. */
  prolongCellwise(coarse: Space, fine: Space, values: Vector): Vector;
  /** From the load ∫ b·φ on a uniform refinement, the matrix of ∫ b·φ over each fine cell for the coarse basis. */
  cellMoments(coarse: Space, fine: Space, load: Vector): Matrix;
  /** At each vertex, the linear function that fits the values of the region's cells round it. */
  recoverAtVertices(region: Region, values: Vector): Vector;
  /** A lattice's breaks, between the cells that differ in one of `marks`. */
  latticeBreaks(cells: readonly number[], marks: readonly Vector[]): readonly (readonly number[])[];
  /** The composite trapezoid or Simpson rule. */
  latticeRule(lattice: Lattice, simpson: boolean): LatticeRule;
  /** Piecewise quintic interpolation of values at the points. `targets` has a vector for each axis. */
  latticeInterpolate(lattice: Lattice, values: Vector, targets: readonly Vector[]): Vector;
  /** The values, with those at the ends of each segment extrapolated from inside it. */
  latticeExtrapolate(lattice: Lattice, values: Vector): Vector;
  /** The dense matrix K(xᵢ, xⱼ), and its transpose. */
  kernelPair(kernel: Kernel, points: readonly Vector[]): readonly [Operator, Operator];
  /** Σⱼ K(x, sⱼ)·loadⱼ at each target x. */
  kernelSums(kernel: Kernel, targets: readonly Vector[], sources: readonly Vector[], load: Vector): Vector;
  /** A difference kernel as the entries of a convolution on the nodes. */
  kernelConvolution(kernel: Kernel, lattice: Lattice): Vector;
  /** Product integration as a dense matrix from the points to the nodes, and its transpose. */
  productPair(kernel: Kernel, lattice: Lattice): readonly [Operator, Operator];
  /**
   * Product integration of `values` at any targets, given the integrals `known` at the points. Beyond a budget of
   * cells to integrate over, those are interpolated.
   */
  productSums(
    kernel: Kernel,
    lattice: Lattice,
    values: Vector,
    known: Vector,
    targets: readonly Vector[],
    budget: number,
  ): Vector;
  /** Product integration of a difference kernel, as a sum of convolutions, each after a matrix from points to nodes. */
  productConvolutions(kernel: Kernel, lattice: Lattice): readonly (readonly [Vector, Matrix])[];
  /** Factorises matrices side by side. Each comes with whether it is symmetric. */
  sharedFactors(matrices: readonly (readonly [Matrix, boolean])[]): readonly Factors[];
  /** Sets up the solvers of time intervals side by side. */
  timeIntervals(systems: readonly TwoPointSystem[]): readonly Interval[];
  /** Solves intervals side by side, each with its right side. `weights` measure the error in each entry of z. */
  solveIntervals(
    tasks: readonly (readonly [Interval, Vector])[],
    weights: Vector,
    stop: Stop,
  ): readonly IntervalResult[];
  /** The matrix and its transpose, applied by FFT or, if `dense`, entry by entry. */
  toeplitzPair(bands: Bands, dense: boolean): readonly [Operator, Operator];
  /** DᵀTD on the inner nodes, for T on a row of cells and the differences D across them. */
  betweenDifferences(onCells: Operator): Operator;
  /** The diagonals up to the distance `reach`. */
  bandedMatrix(bands: Bands, reach: number): Matrix;
  /** The means of a square matrix's diagonals. */
  meanBands(matrix: Matrix): Bands;
  /** An approximate inverse of one Toeplitz matrix, or of two by two given by rows. */
  transformInverse(size: number, basis: "sine" | "fourier", blocks: readonly Bands[]): Operator;
  /** An estimate for the positive definite Toeplitz matrix with this column. */
  tauCondition(column: Vector): number;
  /** One V-cycle for the positive definite Toeplitz matrix with this column, whose levels are all Toeplitz. */
  toeplitzMultigrid(column: Vector): Operator;
  /** T in the stiffness matrix DᵀTD of −twoSided, for cells of length 1. */
  twoSidedBands(order: number, skewness: number, cells: number): Bands;
  /** T in the stiffness matrix DᵀTD of −riesz, for cells of length 1. */
  rieszBands(order: number, cells: number): Bands;
  /** I ⊗ A ⊗ I, for an array with `faster` entries in the axes before that of A and `slower` in those after it. */
  alongAxis(operator: Operator, faster: number, slower: number): Operator;
  blockDiagonal(blocks: readonly (readonly [number, Operator])[]): Operator;
  /** √(2/(n + 1))·sin(ijπ/(n + 1)), which is its own inverse. */
  sineTransform(size: number): Operator;
  /**
   * The matrix t(i − j) on a grid, and its transpose. `entries` has the offsets 1 − n, …, n − 1 along each axis, with
   * the first axis running fastest.
   */
  convolutionPair(sizes: readonly number[], entries: Vector): readonly [Operator, Operator];
  /** The Gauss rule on [0, 1], as points with their weights. */
  gaussRule(points: number): readonly (readonly [number, number])[];
  /**
   * What a sum of Caputo derivatives, by their factors and orders, integrates to over a slab where the slope is 1,
   * without any slabs before it.
   */
  slabWeights(terms: readonly (readonly [number, number])[], steps: Float64Array): Float64Array;
  /** An empty memory of those derivatives. `fft` takes the steps to be equal. */
  history(
    terms: readonly (readonly [number, number])[],
    times: Float64Array,
    size: number,
    summation: "direct" | "fft" | "exponentials",
  ): History;
  /** Adds the slope on the next slab, and gives what all slopes so far contribute to the slab after it. */
  remember(history: History, slope: Vector): Vector;
  /** Does nothing, but like every call frees the handles that are queued for it. */
  flush(): undefined;
}

export const operationNames = [
  "vector",
  "filled",
  "outer",
  "counting",
  "read",
  "slice",
  "concatenate",
  "dot",
  "largest",
  "map",
  "sums",
  "zerosOf",
  "gather",
  "scatter",
  "sparseMatrix",
  "zeroMatrix",
  "diagonalMatrix",
  "rowMatrix",
  "diagonal",
  "nonzeros",
  "transpose",
  "sumMatrices",
  "scaleRows",
  "product",
  "galerkin",
  "select",
  "blockMatrix",
  "combine",
  "absoluteProduct",
  "components",
  "kronecker",
  "separableStencil",
  "fractionalLaplacian",
  "meanStencil",
  "stencilMatrix",
  "stencilSymbol",
  "gridInverse",
  "gridSaddleInverse",
  "latticeNumbers",
  "plateInverse",
  "vertexSymbol",
  "vertexGreen",
  "greenTable",
  "greenFactor",
  "separable",
  "separableValues",
  "separableDerivatives",
  "separableHessian",
  "separableFault",
  "collocationSteps",
  "cholesky",
  "lu",
  "luPair",
  "blockOperator",
  "sumOfProducts",
  "coarsen",
  "restrictToFree",
  "upwind",
  "multigrid",
  "orderedMultigrid",
  "classicalMultigrid",
  "intervalInterpolation",
  "twoGrid",
  "coupledMultigrid",
  "cg",
  "minres",
  "stationary",
  "bicgstab",
  "gmres",
  "lineOperator",
  "squaredEntries",
  "linesOf",
  "framesOf",
  "lineLevels",
  "lineCycle",
  "lineIteration",
  "fitShifts",
  "fitResidues",
  "orthonormalise",
  "singularPairs",
  "binomialSeries",
  "iterativeInverse",
  "batchInverse",
  "split",
  "boxMesh",
  "singleBoxMesh",
  "polygonMesh",
  "discMesh",
  "inlineMesh",
  "gmshMesh",
  "refineMesh",
  "quadraticInterpolation",
  "bisectMesh",
  "fitToCircle",
  "seam",
  "meshInfo",
  "exportMesh",
  "importMesh",
  "wholeRegion",
  "boundaryRegion",
  "groupRegion",
  "combineRegions",
  "filterRegion",
  "locator",
  "locate",
  "listBounds",
  "primalStep",
  "firstActiveSet",
  "nextActiveSet",
  "meritTerms",
  "largestRatio",
  "analyseSaddle",
  "factoriseSaddle",
  "pivotsOf",
  "refactoriseSaddle",
  "newtonDirection",
  "measureScales",
  "measureOptimality",
  "slackForm",
  "withoutSlacks",
  "slackResiduals",
  "slackDerivatives",
  "originalMultipliers",
  "slackHessian",
  "levelSetMesh",
  "cutPolygonMesh",
  "shortleyWeller",
  "modeInverse",
  "nearestIntegrals",
  "uniformPointMatrix",
  "space",
  "discontinuousSpace",
  "forgetPattern",
  "embedding",
  "nodePoints",
  "connectivity",
  "samples",
  "assembleMatrix",
  "assembleVector",
  "evaluationMatrix",
  "pointMatrix",
  "periodicMatrix",
  "integrate",
  "extremes",
  "cellRanges",
  "sample",
  "interpolate",
  "evaluateInCell",
  "stackProduct",
  "stackSolve",
  "stackArrange",
  "stackMatrix",
  "skeleton",
  "triangleRule",
  "reconstruct",
  "interiorPenalty",
  "facetJumps",
  "evaluationPair",
  "projectCellwise",
  "prolongCellwise",
  "cellMoments",
  "recoverAtVertices",
  "latticeBreaks",
  "latticeRule",
  "latticeInterpolate",
  "latticeExtrapolate",
  "kernelPair",
  "kernelSums",
  "kernelConvolution",
  "productPair",
  "productSums",
  "productConvolutions",
  "sharedFactors",
  "timeIntervals",
  "solveIntervals",
  "toeplitzPair",
  "betweenDifferences",
  "bandedMatrix",
  "meanBands",
  "transformInverse",
  "tauCondition",
  "toeplitzMultigrid",
  "twoSidedBands",
  "rieszBands",
  "alongAxis",
  "blockDiagonal",
  "sineTransform",
  "convolutionPair",
  "gaussRule",
  "slabWeights",
  "history",
  "remember",
  "flush",
] as const;

/** A tape's instructions, in the order of their codes. */
export const instructions = [
  "add",
  "sub",
  "mul",
  "div",
  "sqrt",
  "abs",
  "sign",
  "min",
  "max",
  "less",
  "lessEqual",
  "equal",
  "and",
  "or",
  "select",
  "sin",
  "cos",
  "exp",
  "log",
  "pow",
  "tan",
  "asin",
  "acos",
  "atan",
  "atan2",
  "sinh",
  "cosh",
  "tanh",
  "asinh",
  "gamma",
  "polygamma",
  "erf",
] as const;
