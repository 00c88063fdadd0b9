// Colour scales, in which equal steps of the value look equally large, and their bar.
import { range as count, tickStep } from "d3-array";
import { interpolateLab, piecewise } from "d3-interpolate";
import { interpolateCividis, interpolateInferno, interpolateViridis } from "d3-scale-chromatic";
import { type Axis, type Box, LINE, mapping, opened, type Range, tickLabel, ticksAlong, ticksUp } from "./axes.js";
import { type Markup, markup } from "./markup.js";

export type Palette = "viridis" | "inferno" | "cividis" | "blues" | "diverging";

export const PALETTES: Readonly<Record<Palette, (share: number) => string>> = {
  viridis: interpolateViridis,
  inferno: interpolateInferno,
  cividis: interpolateCividis,
  // These two are straight in CIELAB, and the second has both ends equally dark.
  blues: interpolateLab("#2f7fc1", "#f7fbff"),
  diverging: piecewise(interpolateLab, ["#1d5199", "#fbfbfb", "#a01a2b"]),
};

/** Okabe and Ito's colours, which stay apart under the usual kinds of colour blindness, and three of Tol's. */
const DISTINCT = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#000000",
  "#882255",
  "#999933",
  "#332288",
];
export const distinct = (k: number): string => DISTINCT[k % DISTINCT.length]!;

export const AT_BOUND = { lower: "#56b4e9", upper: "#e69f00" };
/** Where a function does not live. */
export const OUTSIDE = "#dddbd7";

/** `colours[k]` shows the values from `levels[k]` up to the next level. The first level is −∞. */
export interface Bands extends Pick<Axis, "range" | "scale"> {
  readonly levels: readonly number[];
  readonly colours: readonly string[];
}

const BANDS = 30;

/** Bands are centred on round values, so that a plateau at one, such as zero, does not flicker between two. */
export function bandsOf(values: Range, chosen?: Palette, scale?: Axis["scale"]): Bands {
  const [low, high] = opened(values);
  const signed = !scale && Math.min(-low, high) > Math.max(-low, high) / 10;
  const palette = chosen ?? (signed ? "diverging" : "viridis");
  const reach = Math.max(-low, high);
  const share = mapping(palette === "diverging" && low < 0 && high > 0 ? [-reach, reach] : [low, high], 0, 1);
  const step = tickStep(low, high, BANDS);
  const centres = count(Math.floor(low / step + 0.5), Math.ceil(high / step - 0.5) + 1).map((k) => k * step);
  return {
    range: [low, high],
    scale,
    levels: centres.map((centre, k) => (k === 0 ? -Infinity : centre - step / 2)),
    colours: centres.map((centre) => PALETTES[palette](Math.min(1, Math.max(0, share(centre))))),
  };
}

/** The bar fills the box, along its longer side. The labels stand to the right, or below. */
export function drawColourBar(bands: Bands, { left, top, width, height }: Box): Markup {
  const { range, levels, colours } = bands;
  const upright = height > width;
  const place = upright ? mapping(range, top + height, -height) : mapping(range, left, width);
  // Each band reaches to the end, under the next, so no seam shows between them.
  const fills = levels.map((level, k) => {
    const from = place(Math.max(level, range[0]));
    const outline = upright
      ? markup`M${left} ${from}V${top}h${width}V${from}z`
      : markup`M${from} ${top}H${left + width}v${height}H${from}z`;
    return markup`<path d="${outline}" fill="${colours[k]}"/>`;
  });
  const ticks = upright ? ticksUp(bands, 1.2 * height) : ticksAlong(bands, width);
  const marks = ticks.map(({ value }) =>
    upright ? markup`M${left + width} ${place(value)}h4` : markup`M${place(value)} ${top + height}v4`,
  );
  const labels = ticks.map(({ value, label }) =>
    upright
      ? tickLabel(left + width + 7, place(value) + 4.5, "start", label)
      : tickLabel(place(value), top + height + 18, "middle", label),
  );
  return markup`<g class="colour-bar">${fills}<path d="M${left} ${top}h${width}v${height}h${-width}z${marks}"
    stroke="${LINE}" stroke-width="0.7" fill="none"/>${labels}</g>`;
}
