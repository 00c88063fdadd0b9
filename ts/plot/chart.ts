// Curves over one axis.
import { nice } from "d3-array";
import {
  type Axis,
  dashes,
  drawAxes,
  drawLegend,
  drawTitle,
  type Key,
  mappings,
  opened,
  type Range,
  ROOM_BELOW,
  rangeOf,
  roomLeft,
  TITLE_HEIGHT,
  tickLabel,
} from "./axes.js";
import { markup } from "./markup.js";
import type { PictureOptions } from "./options.js";
import { FINE, onLattice, polyline } from "./paths.js";
import { inTurn, type Picture, picture, textWidth } from "./picture.js";

export interface Curve {
  /** For the legend. Curves with the same label share an entry. */
  readonly label?: string;
  readonly colour: string;
  /** A value that is not finite leaves a gap. */
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
  /** A dashed curve is a guide, which widens the axis only if it lies near the others. */
  readonly dashed?: boolean;
  /** The indices of the points that get a dot, and a hollow one. */
  readonly dots?: readonly number[];
  readonly rings?: readonly number[];
}

/** Stretches of the first axis, shaded. */
export interface Shade {
  readonly label: string;
  readonly colour: string;
  readonly spans: readonly Range[];
}

export interface Layer {
  readonly curves: readonly Curve[];
  readonly shades?: readonly Shade[];
  readonly caption?: string;
}

interface Chart extends PictureOptions {
  readonly title: string;
  readonly x: Omit<Axis, "range"> & { readonly range?: Range };
  readonly y: Chart["x"];
  /** More than one make an animation. */
  readonly frames: readonly Layer[];
  /** The height over the width of the area. */
  readonly shape?: number;
}

export function padded(range: Range): Range {
  const [low, high] = opened(range);
  return [low - (high - low) / 20, high + (high - low) / 20];
}

function valueRange(curves: readonly Curve[], scale: Axis["scale"]): Range {
  const [low, high] = rangeOf(curves.filter(({ dashed }) => !dashed).map(({ y }) => y));
  if (scale) return low <= high ? (nice(Math.floor(low - 0.05), Math.ceil(high + 0.05), 20) as Range) : [-16, 0];
  const [least, most] = opened([low, high]);
  const near = curves.flatMap(({ dashed, y }) => (dashed ? rangeOf([y]) : []));
  return padded(rangeOf([[low, high], near.filter((y) => y > 1.5 * least - most / 2 && y < 1.5 * most - least / 2)]));
}

function pathOf({ x, y }: Curve, toX: (x: number) => number, toY: (y: number) => number): string {
  let [data, xs, ys]: [string, number[], number[]] = ["", [], []];
  for (let i = 0; i <= x.length; i++) {
    if (Number.isFinite(x[i]! + y[i]!)) {
      const [px, py] = [Math.round(FINE * toX(x[i]!)), Math.round(FINE * Math.min(1e5, Math.max(-1e5, toY(y[i]!))))];
      if (px === xs.at(-1) && py === ys.at(-1)) continue;
      xs.push(px);
      ys.push(py);
    } else if (xs.length > 0) [data, xs, ys] = [data + polyline(xs, ys), [], []];
  }
  return data;
}

export function drawChart({ title, frames, width = 480, axes = true, shape = 0.6, ...given }: Chart): Picture {
  const curves = frames.flatMap((frame) => frame.curves);
  const x = { ...given.x, range: given.x.range ?? opened(rangeOf(curves.map((curve) => curve.x))) };
  const y = { ...given.y, range: given.y.range ?? valueRange(curves, given.y.scale) };
  const shows = ({ dashed, y: values }: Curve): boolean =>
    !dashed || (rangeOf([values])[0] <= y.range[1] && rangeOf([values])[1] >= y.range[0]);
  const keys: Key[] = [
    ...curves.flatMap((curve): Key[] =>
      curve.label && shows(curve)
        ? [{ label: curve.label, colour: curve.colour, shape: curve.dashed ? "dashes" : "line" }]
        : [],
    ),
    ...frames.flatMap(({ shades = [] }) =>
      shades.flatMap(({ label, colour, spans }): Key[] => (spans.length > 0 ? [{ label, colour, shape: "area" }] : [])),
    ),
  ];
  const height = Math.round(shape * (axes ? width - 80 : width));
  const left = axes ? Math.max(roomLeft(y, height), 62) : 0;
  const legend = drawLegend(
    [...new Map(keys.map((key) => [key.label, key])).values()],
    left,
    TITLE_HEIGHT + height + ROOM_BELOW,
    width - left,
  );
  const box = { left, top: axes ? TITLE_HEIGHT : 0, width: width - left - (axes ? 20 : 0), height };
  // An inner viewport cuts off what leaves the area, and needs no name, as a clipping path would.
  const [toX, toY] = mappings(x.range, y.range, { ...box, left: 0, top: 0 });
  const drawn = frames.map(({ curves, shades = [], caption }) => {
    const bands = shades.map(({ colour, spans }) => {
      const outline = spans.map(
        ([from, to]) => markup`M${toX(from)} 0h${Math.max(3, toX(to) - toX(from))}v${height}H${toX(from)}z`,
      );
      return spans.length > 0 && markup`<path class="shade" d="${outline}" fill="${colour}"/>`;
    });
    const lines = curves.filter(shows).map(
      (
        curve,
      ) => markup`<path class="${curve.dashed ? "guide" : "curve"}" d="${pathOf(curve, toX, toY)}" fill="none" stroke="${curve.colour}"
        stroke-width="${FINE * (curve.dashed ? 1.2 : 2)}"${curve.dashed && dashes(FINE)}/>`,
    );
    const dots = curves.map(({ x, y, colour, dots = [], rings = [] }) => [
      rings.map((i) => markup`<circle cx="${toX(x[i]!)}" cy="${toY(y[i]!)}" r="3" fill="#fff" stroke="${colour}"/>`),
      dots.map(
        (i) => Number.isFinite(y[i]) && markup`<circle cx="${toX(x[i]!)}" cy="${toY(y[i]!)}" r="3" fill="${colour}"/>`,
      ),
    ]);
    return [
      markup`<svg x="${box.left}" y="${box.top}" width="${box.width}" height="${height}" aria-hidden="true">${bands}${onLattice(lines)}${dots}</svg>`,
      axes && caption && tickLabel(left + box.width, 22, "end", caption),
    ];
  });
  if (!axes) return picture(title, width, height, inTurn(drawn), frames.length);
  const room = box.width - Math.max(...frames.map(({ caption = "" }) => textWidth(caption)));
  const body = [drawTitle(title, left, room), inTurn(drawn), drawAxes(x, y, box, true), legend.body];
  return picture(title, width, TITLE_HEIGHT + height + ROOM_BELOW + legend.height, body, frames.length);
}
