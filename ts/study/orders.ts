// Observed orders of convergence. An error or a difference has a sign if the quantity is a number.

/** p from e = C·hᵖ on two levels. An error that changes its sign has not settled to that form. */
export function orderOfErrors([h0, h1]: readonly number[], [e0, e1]: readonly number[]): number | undefined {
  return h1! < h0! && e0! * e1! > 0 ? Math.log(e0! / e1!) / Math.log(h0! / h1!) : undefined;
}

/**
 * p from u = u* + C·hᵖ on three levels, whose two differences are as h₀ᵖ − h₁ᵖ to h₁ᵖ − h₂ᵖ. Errors against a finest
 * result would overstate it: by 0.58 for a first-order method next to that result.
 */
export function orderOfDifferences([h0, h1, h2]: readonly number[], [d0, d1]: readonly number[], isNumber: boolean) {
  const [a, b] = [Math.log(h0! / h1!), Math.log(h1! / h2!)];
  if (!(a > 0 && b > 0 && d0! * d1! > 0)) return undefined;
  // The error functions of two meshes are not parallel, so their differences scale alike only under equal refinements.
  if (!isNumber && Math.max(a / b, b / a) > 1.25) return undefined;
  let [low, high] = [-20, 61];
  while (high - low > 1e-9) {
    const p = (low + high) / 2;
    if (Math.expm1(p * a) / -Math.expm1(-p * b) < d0! / d1!) low = p;
    else high = p;
  }
  return low;
}

/** Richardson's estimate of the error of the finer of two levels, with an order that is not trusted to be high. */
export function remainder([h0, h1]: readonly number[], difference: number, order = 1): number {
  return h1! < h0! ? Math.abs(difference) / ((h0! / h1!) ** Math.min(Math.max(order, 0.25), 6) - 1) : Infinity;
}
