// The kernels of the benchmark, each with its peers. The rows have the form of those in problems.js.
import { variable } from "../dist/language/expr.js";
import { norm, pointwise } from "../dist/language/formula.js";
import { lowerScalar } from "../dist/language/lower.js";
import { print } from "../dist/language/print.js";
import { compile } from "../dist/language/tape.js";
import { buildLevels, pairOf, scalarCycle } from "../dist/optimize/hierarchy.js";

/** The pattern of the difference Laplacian on side^dimension unknowns, in general storage, with the given entries. */
function stencil(core, dimension, side, entry) {
  const size = side ** dimension;
  const strides = Array.from({ length: dimension }, (_, axis) => side ** axis);
  const steps = [...strides.toReversed().map((stride) => -stride), 0, ...strides];
  const [offsets, indices] = [new Uint32Array(size + 1), new Uint32Array(steps.length * size)];
  const values = new Float64Array(indices.length);
  let count = 0;
  for (let i = 0; i < size; offsets[++i] = count) {
    for (const step of steps) {
      if (step !== 0 && Math.floor(i / Math.abs(step)) % side === (step < 0 ? 0 : side - 1)) continue;
      indices[count] = i + step;
      values[count++] = entry(i, i + step);
    }
  }
  return core.sparseMatrix(size, offsets, indices.subarray(0, count), values.subarray(0, count));
}

/** Seven points, with values that vary, so that no two rows could be stored as one. */
export const varyingStencil = (core, side) => stencil(core, 3, side, (i, j) => (i === j ? 12 : -1 - Math.sin(i + j)));

const sparseProduct = (side) => ({
  kernel(core) {
    const [a, x] = [varyingStencil(core, side), core.vector(new Float64Array(side ** 3).map((_, i) => Math.cos(i)))];
    const product = () => core.combine([[1, a, x]]);
    return { run: () => core.scope(() => void product()), figures: () => ({ norm: norm(core, product()) }) };
  },
  check: ["norm", undefined, 1e-12],
  peers: [["dolfinx", "sparse_kernels.py", "petsc", 3, side]],
  required: { faster: 1.1 },
});

/** Set-up and conjugate gradients, for a right side of ones, down to a relative residual of 1e-8. */
const multigrid = (dimension, side) => ({
  kernel(core) {
    const a = stencil(core, dimension, side, (i, j) => (i === j ? 2 * dimension : -1));
    const b = core.filled(a.size, 1);
    const solve = () => {
      const levels = buildLevels(core, pairOf(core, a, true), [], dimension);
      const matrices = levels.map(({ matrix }) => matrix);
      const cycle = scalarCycle(core, levels, matrices, core.cholesky(matrices.at(-1)), 1);
      // The peers measure the Euclidean norm, and `cg` the preconditioner's, which falls sooner.
      return core.cg(a, cycle, b, { relative: 3e-8 / side, absolute: 0, maxIterations: 100 }).solution;
    };
    const figures = () => {
      const solution = core.scope(solve);
      const residual = core.combine([
        [1, a, solution],
        [-1, undefined, b],
      ]);
      if (!(norm(core, residual) <= 1e-8 * norm(core, b))) throw new Error("The residual is too large.");
      return { sum: core.dot(b, solution) };
    };
    return { run: () => core.scope(() => void solve()), figures };
  },
  check: ["sum", undefined, 1e-8],
  peers: [
    ["dolfinx", "sparse_kernels.py", "hypre", dimension, side],
    ["dolfinx", "sparse_kernels.py", "hypre-aggressive", dimension, side],
    ["pyamg", "sparse_kernels.py", "classical", dimension, side],
    ["pyamg", "sparse_kernels.py", "aggregation", dimension, side],
  ],
  required: { faster: 1.5 },
});

/** A mesh of the unit box, its stiffness matrix K for a diffusion coefficient and its mass matrix M. */
const assembly = (dimension, cells, coefficient, required) => ({
  kernel(core) {
    const axes = ["x", "y", "z"].slice(0, dimension);
    const scope = { value: (name) => variable({ kind: "argument", name }), functions: new Map() };
    const assemble = (space, region, degree, text, slots) => {
      const { program, inputs } = compile(slots.map(() => lowerScalar({ text, path: "" }, scope)));
      const coordinates = inputs.map((input) => ({ kind: "coordinate", axis: axes.indexOf(print(input)) }));
      const integrand = { region, rule: { kind: "gauss", degree }, program, inputs: coordinates };
      return core.assembleMatrix(space, [[integrand, slots]]);
    };
    const matrices = () => {
      const { mesh } = core.singleBoxMesh(Array(dimension).fill([0, 1]), Array(dimension).fill(cells), "simplex");
      const [space, whole] = [core.space(mesh, 1), core.wholeRegion(mesh)];
      const diffusion = axes.map((_, axis) => [axis + 1, axis + 1]);
      const stiffness = assemble(space, whole, coefficient === "1" ? 0 : 2, coefficient, diffusion);
      return [space, stiffness, assemble(space, whole, 2, "1", [[0, 0]])];
    };
    // uᵀ(K + M)u for u = sin(3x)·y at the nodes.
    const figures = () => {
      const [space, ...both] = matrices();
      const points = core.nodePoints(space);
      const [x, y] = [0, 1].map((axis) => core.vector(points.filter((_, k) => k % dimension === axis)));
      const u = pointwise(core, "sin(3*x)*y", { x, y });
      return { energy: core.dot(u, core.combine(both.map((matrix) => [1, matrix, u]))) };
    };
    return { run: () => core.scope(() => void matrices()), figures };
  },
  check: ["energy", undefined, 1e-9],
  peers: ["dolfinx", "ngsolve"].map((name) => [name, "assembly.py", name, dimension, cells, coefficient]),
  required,
});

/** The entries 1/(1 + |i − j|)² times ones. The first row sums to π²/6, less its tail. */
const toeplitzProduct = (size) => ({
  kernel(core) {
    const column = core.vector(new Float64Array(size).map((_, k) => (1 + k) ** -2));
    const [[matrix], x] = [core.toeplitzPair({ column, row: column }, false), core.filled(size, 1)];
    const run = () => core.scope(() => core.read(core.slice(core.combine([[1, matrix, x]]), 0, 1))[0]);
    return { run, figures: (first) => ({ first }) };
  },
  check: ["first", Math.PI ** 2 / 6 - 1 / (size + 0.5), 1e-12],
  peers: [["scipy", "toeplitz_product.py", size]],
  required: { faster: 1.5 },
});
export const kernels = (quick) => ({
  "sparse-product": sparseProduct(quick ? 64 : 128),
  "multigrid-square": multigrid(2, quick ? 320 : 1024),
  "multigrid-cube": multigrid(3, quick ? 46 : 100),
  "toeplitz-small": toeplitzProduct(2 ** 16),
  toeplitz: toeplitzProduct(quick ? 2 ** 18 : 2 ** 20),
  // With constant coefficients, one box gives all rows. The other two go through every cell.
  assembly: assembly(2, quick ? 320 : 1024, "1", { faster: 10 }),
  "assembly-varying": assembly(2, quick ? 320 : 1024, "1+x*y"),
  "assembly-cube": assembly(3, quick ? 30 : 64, "1+x*y"),
});
