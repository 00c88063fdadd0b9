// Convolutions by FFT. Its rounding errors are as large everywhere as the largest entry makes them, so a kernel that
// grows exponentially with the offset is applied as e^(c·i)·(t(i − j)·e^(−c·(i − j)))·e^(−c·j).
import type { Core } from "../../core/core.js";
import type { Operator, Vector } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";

/** Growth by less than this costs too few digits to matter. */
export const STEEP = 1e4;

/** The rate c for entries at the offsets −m, …, m; or zero, unless it leaves none far above the outermost. */
function rateOf(line: readonly number[]): number {
  const middle = (line.length - 1) / 2;
  const [far, half] = [middle - 1, Math.floor(middle / 2)];
  for (const side of far > half ? [1, -1] : []) {
    const logarithm = (offset: number): number => Math.log(Math.abs(line[middle + side * offset]!));
    const rate = (logarithm(far) - logarithm(half)) / (far - half);
    const isBelow = (offset: number): boolean =>
      logarithm(offset) - rate * (offset - far) < logarithm(far) + Math.log(1e3);
    if (rate * middle > Math.log(STEEP) && rate * middle < 600 && line.every((_, k) => isBelow(k - middle)))
      return side * rate;
  }
  return 0;
}

/** exp(Σ rates·index) on a grid, with the indices counted from its centre. */
function exponential(sizes: readonly number[], rates: readonly number[]): Float64Array {
  return sizes.reduce((before, size, axis) => {
    const all = new Float64Array(before.length * size);
    for (let k = 0; k < size; k++) {
      const factor = Math.exp(rates[axis]! * (k - (size - 1) / 2));
      all.set(
        before.map((value) => value * factor),
        k * before.length,
      );
    }
    return all;
  }, Float64Array.of(1));
}

/** As the operation `convolutionPair`. */
export function convolution(core: Core, nodes: readonly number[], entries: Vector): readonly [Operator, Operator] {
  const [values, sizes] = [core.read(entries), nodes.map((count) => 2 * count - 1)];
  const rates = sizes.map((size, axis) => {
    const stride = sizes.slice(0, axis).reduce((a, b) => a * b, 1);
    return rateOf(tabulate(size, (k) => values[(values.length - 1) / 2 + stride * (k - (size - 1) / 2)]!));
  });
  if (rates.every((rate) => rate === 0)) return core.convolutionPair(nodes, entries);
  const falling = rates.map((rate) => -rate);
  const level = exponential(sizes, falling).map((factor, k) => factor * values[k]!);
  const [matrix, transposed] = core.convolutionPair(nodes, core.vector(level));
  const [up, down] = [rates, falling].map((slopes) => core.diagonalMatrix(core.vector(exponential(nodes, slopes))));
  return [core.sumOfProducts([[up!, matrix, down!]]), core.sumOfProducts([[down!, transposed, up!]])];
}
