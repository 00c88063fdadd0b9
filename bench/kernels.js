// The kernels of the benchmark, each with its peers. The rows have the form of those in problems.js.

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
  "toeplitz-small": toeplitzProduct(2 ** 16),
  toeplitz: toeplitzProduct(quick ? 2 ** 18 : 2 ** 20),
});
