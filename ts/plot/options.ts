import { checkShape } from "../problem/issues.js";
import {
  choice,
  finite,
  isNumber,
  isText,
  leaf,
  listOf,
  object,
  optional,
  rule,
  text,
  word,
} from "../problem/shapes.js";
import { PALETTES, type Palette } from "./colours.js";

export interface PictureOptions {
  readonly title?: string;
  /** In pixels. The height follows. */
  readonly width?: number;
  /** With `false`, there are no axes, title, legend or colour bar. */
  readonly axes?: boolean;
}

export interface ViewOptions extends PictureOptions {
  /** The planes through a solid, such as `{ z: 0.5 }` or `{ z: [0.25, 0.75] }`. By default one across each axis. */
  readonly slice?: Readonly<Partial<Record<"x" | "y" | "z", number | readonly number[]>>>;
}

export interface TimeOptions extends ViewOptions {
  /** The time, or several to compare. By default the end, but a function on a line is shown for all the time. */
  readonly t?: number | readonly number[];
  /** Plays all the time, in 41 frames or in this many. */
  readonly animate?: boolean | number;
  /** Draws the edges of the cells too. */
  readonly mesh?: boolean;
  /** The regions to outline. By default those of `byRegion` data. */
  readonly regions?: readonly string[];
}

export interface FieldOptions extends TimeOptions {
  /** The values that the colours or the axis span. By default all that are shown. */
  readonly range?: readonly [low: number, high: number];
  /** By default `"viridis"`, or `"diverging"` for values of both signs. */
  readonly colours?: Palette;
}

export interface StudyOptions extends PictureOptions {
  /** By default each has a row of pictures. */
  readonly quantity?: string;
  /** By default the unknowns, and beside that the seconds. */
  readonly against?: "unknowns" | "seconds" | "cpuSeconds";
}

const isBoolean = (value: unknown): boolean => typeof value === "boolean";
const between = (low: number, high: number) => (value: unknown) =>
  Number.isInteger(value) && low <= (value as number) && (value as number) <= high;

const numbers = choice(
  "a number, or a list of numbers",
  [isNumber, finite],
  [Array.isArray, listOf("1 to 12 numbers", finite, 1, 12)],
);
const flag = optional(leaf("true or false", isBoolean), "");
const planes = { x: optional(numbers, ""), y: optional(numbers, ""), z: optional(numbers, "") };

const picture = {
  title: optional(leaf("text", isText), ""),
  width: optional(leaf("a whole number of pixels from 240 to 4000", between(240, 4000)), ""),
  axes: flag,
};
const view = { ...picture, slice: optional(object("planes, such as { z: 0.5 }", planes), "") };
const time = {
  ...view,
  t: optional(numbers, ""),
  animate: optional(
    leaf("true, or a number of frames from 2 to 500", (value) => isBoolean(value) || between(2, 500)(value)),
    "",
  ),
  mesh: flag,
  regions: optional(listOf("a list of regions", text("the name of a region")), ""),
};
const rising = rule(listOf("[low, high]", finite, 2, 2), ([low, high]) =>
  low! < high! ? undefined : "The low end must lie below the high end.",
);
const field = { ...time, range: optional(rising, ""), colours: optional(word("palette", Object.keys(PALETTES)), "") };

const study = {
  ...picture,
  quantity: optional(text("the name of a quantity"), ""),
  against: optional(word("measure of work", ["unknowns", "seconds", "cpuSeconds"]), ""),
};

/** Spelt out, so that the published types do not reach the schemas, whose package is not installed with them. */
type Kind = "picture" | "view" | "time" | "field" | "study" | "report";

const KEYS = { picture, view, time, field, study, report: { title: picture.title } };

/** Throws a `ProblemError` for an option that this kind of picture does not have, or for a value that it cannot take. */
export const checkOptions = <T extends PictureOptions>(kind: Kind, options: T): T =>
  checkShape(object<T>("an object of options", KEYS[kind]), options, "options");
