/** A number to so many significant digits, without trailing zeros, and with an exponent only where that is shorter. */
export function formatNumber(value: number, digits: number): string {
  const size = Math.abs(value);
  if (size === 0 || !Number.isFinite(size)) return String(value);
  if (size >= 1e-3 && size < 10 ** digits) return String(Number(value.toPrecision(digits)));
  return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
}

/** By hand, because the first use of `Intl` takes longer than a small solve. */
export const formatCount = (count: number) => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

export const formatResidual = (residual: number) => residual.toExponential(1);

export const formatSeconds = (seconds: number) => `${seconds.toFixed(seconds < 10 ? 2 : 1)} s`;

/** Where text goes: a terminal, a file or a pipe. */
export interface Output {
  write(text: string): unknown;
  readonly isTTY?: boolean;
  readonly columns?: number;
  hasColors?(): boolean;
}

const STYLES = { bold: 1, dim: 2, red: 31, yellow: 33 };

/** Styles text for a terminal that shows colours, and leaves it plain for anything else. */
export function paint(output: Output, style: keyof typeof STYLES, text: string): string {
  return output.isTTY && output.hasColors?.() ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}
