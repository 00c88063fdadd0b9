// Where and when a subject is shown: the panels of a picture, and the frames of each.
import { AXIS_NAMES } from "../language/print.js";
import { tabulate } from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";
import type { Solution } from "../problem/types.js";
import { timesOf } from "../solution/drawing.js";
import { contentsOf } from "../solution/solution.js";
import { brief, rangeOf } from "./axes.js";
import { indicatorOf, type Region } from "./indicator.js";
import type { TimeOptions } from "./options.js";
import { boundaryView, endsView, sliceView } from "./sections.js";
import type { Source, Subject } from "./subject.js";
import { surfaceViews } from "./surface.js";
import {
  atCorners,
  atOwnCorners,
  connected,
  eachPiece,
  type Mesh,
  spaceTimeView,
  swept,
  type View,
  wholeView,
} from "./views.js";

export interface Frame {
  readonly caption: string;
  /** The values at the corners of the view, and NaN where the subject does not live. */
  read(source: Source): Float64Array;
}

export interface Panel {
  readonly view: View;
  /** More than one make an animation. */
  readonly frames: readonly Frame[];
}

export function meshOf(solution: Solution): Mesh {
  const { representation, model } = contentsOf(solution);
  return connected({
    ...representation.cells(),
    dimension: Math.max(1, model.dimension),
    points: representation.points(),
  });
}

/** Where only the end was kept, it is the only one. */
export const stepEnds = (solution: Solution): number[] => [
  ...(contentsOf(solution).representation.stepEnds?.() ?? timesOf(solution)),
];

function evenTimes(solution: Solution, count: number): number[] {
  const start = contentsOf(solution).model.problem.time![0] as number;
  return tabulate(count, (k) => start + ((solution.tf! - start) * k) / (count - 1));
}

/** Each step has samples of its own, the outer ones just inside it, so that a jump shows as one. */
function timePanel(solution: Solution): Panel {
  const kept = stepEnds(solution);
  const points = kept.length > 1 ? kept : evenTimes(solution, 2);
  const pieces = Math.ceil(400 / (points.length - 1));
  const times = points.slice(1).flatMap((end, n) => {
    const start = points[n]!;
    return tabulate(pieces + 1, (k) => start + (end - start) * Math.min(Math.max(k / pieces, 1e-7), 1 - 1e-7));
  });
  [times[0], times[times.length - 1]] = [points[0]!, points.at(-1)!];
  const corners = new Uint32Array(2 * times.length - 2).map((_, k) => (k + 1) >> 1);
  const view = { axes: ["t"], points: Float64Array.from(times), corners, cells: new Uint32Array(times.length - 1) };
  const read = (source: Source): Float64Array => Float64Array.from(corners, (k) => source.at(times[k])[0]!);
  return { view, frames: [{ caption: "", read }] };
}

type Place = readonly [view: View, caption: string];

const sliceAt = (mesh: Mesh, axis: number, value: number): Place => [
  sliceView(mesh, axis, value),
  `${AXIS_NAMES[axis]} = ${brief(value)}`,
];

function reader(mesh: Mesh, view: View, region?: Region): (source: Source, t?: number) => Float64Array {
  const inside = region && atCorners(view, region.cells, true);
  return (source, t) => {
    const values =
      mesh.joined && !source.cellwise
        ? atOwnCorners(mesh, view, source.at(t))
        : atCorners(view, source.at(t), source.cellwise);
    return inside ? values.map((value, k) => (inside[k] ? value : Number.NaN)) : values;
  };
}

/**
 * Across each axis the middle plane of the region, unless another shows far more of the function, as when the middle is a
 * plane of antisymmetry.
 */
function usualSlices(mesh: Mesh, source: Source | undefined, t: number | undefined, region?: Region): Place[] {
  const inside = new Uint8Array(mesh.points.length / 3);
  eachPiece(mesh, (nodes, cell) => {
    if (!region || region.cells[cell]) for (let k = 0; k < nodes.length; k++) inside[nodes[k]!] = 1;
  });
  return [2, 1, 0].flatMap((axis) => {
    const all = mesh.points.filter((_, k) => k % 3 === axis && inside[(k - axis) / 3]).sort();
    // Planes through nodes meet even a region of scattered pieces.
    const values = [
      ...[0.5, 0.25, 0.75].map((share) => all[0]! + share * (all.at(-1)! - all[0]!)),
      ...[0.1, 0.9].map((share) => all[Math.floor(share * all.length)]!),
    ];
    const planes = values.flatMap((value) => {
      const place = sliceAt(mesh, axis, value);
      const [least, most] = rangeOf([source ? reader(mesh, place[0], region)(source, t) : place[0].cells.slice(0, 1)]);
      return least <= most ? [{ place, spread: most - least }] : [];
    });
    const widest = Math.max(...planes.map(({ spread }) => spread));
    const chosen = planes.find(({ spread }) => spread >= widest / 10);
    return chosen ? [chosen.place] : [];
  });
}

function chosenSlices(mesh: Mesh, slice: TimeOptions["slice"] = {}): Place[] {
  return Object.entries(slice).flatMap(([name, values]) =>
    [values].flat().map((value) => {
      const axis = "xyz".indexOf(name);
      const place = sliceAt(mesh, axis, value);
      if (place[0].cells.length > 0) return place;
      const [low, high] = rangeOf([mesh.points], axis, 3).map((end) => brief(end));
      throw new ProblemError(
        `options.slice.${name}`,
        `The plane ${place[1]} misses the domain, in which ${name} runs from ${low} to ${high}.`,
      );
    }),
  );
}

function refuse(options: TimeOptions, keys: readonly (keyof TimeOptions)[], why: string): void {
  const key = keys.find((key) => options[key] !== undefined && options[key] !== false);
  if (key) throw new ProblemError(`options.${key}`, `${why} Leave out "${key}".`);
}

/** A picture of space and time has at most about so many rectangles. */
const MOST_RECTANGLES = 500_000;

function spaceTimePanel(line: View, points: readonly number[], read: ReturnType<typeof reader>): Panel {
  const stride = Math.ceil(points.length / Math.max(50, MOST_RECTANGLES / line.cells.length));
  const times = points.filter((_, n) => n % stride === 0 || n === points.length - 1);
  const readAll = (source: Source): Float64Array => {
    const lines = times.map((t) => read(source, t));
    return swept(Float64Array, line, times, (corner, n) => lines[n]![corner]!);
  };
  return { view: spaceTimeView(line, times), frames: [{ caption: "", read: readAll }] };
}

/** Without components, the subject is the mesh itself. */
export function stageOf(solution: Solution, subject: Subject, options: TimeOptions): Panel[] {
  const { name, on, varies, components } = subject;
  const { t, animate } = options;
  if (varies) refuse(options, ["t", "animate"], `"${name}" varies in ${varies} alone.`);
  if (animate) refuse(options, ["t"], "An animation plays all the time.");
  if (varies === "time") refuse(options, ["slice", "mesh", "regions"], `"${name}" varies in time alone.`);
  if (varies === "time") return [timePanel(solution)];

  const mesh = meshOf(solution);
  if (mesh.dimension < 3) refuse(options, ["slice"], "Only a domain in three dimensions has slices.");
  const part = indicatorOf(solution, on, name);
  const region = part?.cells && part;
  const instants = varies ? [undefined] : [t ?? solution.tf!].flat();
  const places = ((): Place[] => {
    if (part?.nodes) {
      refuse(options, ["slice", "regions"], `"${name}" lives on the boundary.`);
      if (mesh.dimension === 3) return surfaceViews(mesh, part);
      return [[(mesh.dimension === 2 ? boundaryView : endsView)(wholeView(mesh), part), ""]];
    }
    if (mesh.dimension < 3) return [[wholeView(mesh), ""]];
    const chosen = chosenSlices(mesh, options.slice);
    const sampled = animate ? evenTimes(solution, 3)[1] : instants[0];
    return chosen.length > 0 ? chosen : usualSlices(mesh, components[0]?.value, sampled, region);
  })();

  const [line] = places[0]!;
  if (line.axes.length === 1 && !varies && t === undefined && !animate && timesOf(solution).length > 1)
    return [spaceTimePanel(line, [...timesOf(solution)], reader(mesh, line, region))];
  const runs = animate ? [evenTimes(solution, animate === true ? 41 : animate)] : instants.map((one) => [one]);
  return runs.flatMap((times) =>
    places.map(([view, plane]) => {
      const read = reader(mesh, view, region);
      const frames = times.map((time) => ({
        caption: [plane, time === undefined ? "" : `t = ${brief(time)}`].filter(Boolean).join(", "),
        read: (source: Source) => read(source, time),
      }));
      return { view, frames };
    }),
  );
}
