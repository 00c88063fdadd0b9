// Fields and their active sets.
import { ProblemError } from "../problem/errors.js";
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import { AT_SIDE, activityOf } from "./activity.js";
import { type Box, type Key, rangeOf } from "./axes.js";
import { AT_BOUND, bandsOf, OUTSIDE } from "./colours.js";
import { indicatorOf } from "./indicator.js";
import { drawLines } from "./lines.js";
import { drawBands, drawMap, fill, stroke } from "./map.js";
import type { Content } from "./markup.js";
import { checkOptions, type FieldOptions, type TimeOptions } from "./options.js";
import { FINE, polyline } from "./paths.js";
import { INK, type Picture } from "./picture.js";
import { type Frame, type Panel, stageOf } from "./stage.js";
import { isBounded, SIDES, type Subject, subjectOf } from "./subject.js";
import type { Arrow, Triangles } from "./triangles.js";

/** The lines between regions, and on request those between all cells. */
export function linesOver(solution: Solution, { on, name }: Subject, { mesh, regions }: TimeOptions, colour: string) {
  const { partitions } = contentsOf(solution).model;
  const onBoundary = indicatorOf(solution, on, name)?.nodes !== undefined;
  const names = regions ?? (onBoundary ? [] : [...partitions.values()].flat().filter((key) => key !== "rest"));
  const marks = names.flatMap((name) => {
    const part = indicatorOf(solution, name, "options.regions");
    if (regions && part?.nodes)
      throw new ProblemError("options.regions", `"${name}" is a part of the boundary. Only regions have outlines.`);
    return part?.cells ? [part.cells] : [];
  });
  return (triangles: Triangles): Content => [
    mesh && stroke(triangles.edges(), colour, 0.4, 0.6),
    marks.length > 0 &&
      stroke(
        triangles.edges((a, b) => marks.some((mark) => mark[a] !== mark[b])),
        colour,
        0.9,
        0.7,
      ),
  ];
}

const outsideKey = ({ on }: Subject): Key[] =>
  on === undefined ? [] : [{ label: `outside ${on}`, colour: OUTSIDE, shape: "area" }];

/** Whether the picture shows a part of the domain on which the subject does not live. */
const leavesOut = ({ components }: Subject, panels: readonly Panel[]): boolean =>
  panels.some(({ frames }) => frames[0]!.read(components[0]!.value).some(Number.isNaN));

function arrowsOf(points: readonly Arrow[], u: Float64Array, v: Float64Array, scale: number): string {
  const arrows = points.map(({ x, y, of }) => {
    // The root keeps slow flow visible beside fast.
    const size = Math.hypot(of(u), of(v));
    const length = Math.sqrt(size * scale);
    if (!(length > 1)) return "";
    const [dx, dy] = [(of(u) / size) * length, (-of(v) / size) * length];
    const line = (...offsets: (readonly [number, number])[]): string =>
      polyline(
        offsets.map(([along, aside]) => Math.round(FINE * (x + along * dx - aside * dy))),
        offsets.map(([along, aside]) => Math.round(FINE * (y + along * dy + aside * dx))),
      );
    return line([-0.5, 0], [0.5, 0]) + line([0.2, 0.17], [0.5, 0], [0.2, -0.17]);
  });
  return arrows.join("");
}

function fieldMap(solution: Solution, subject: Subject, panels: readonly Panel[], options: FieldOptions): Picture {
  const { components, name } = subject;
  const isVector = components.length > 1;
  const valuesOf = (frame: Frame): Float64Array => {
    const parts = components.map(({ value }) => frame.read(value));
    return isVector ? parts[0]!.map((_, i) => Math.hypot(...parts.map((part) => part[i]!))) : parts[0]!;
  };
  const range = rangeOf(panels.flatMap(({ frames }) => frames.map((frame) => rangeOf([valuesOf(frame)]))));
  const bands = bandsOf(options.range ?? range, options.colours);
  const hasArrows =
    isVector && components.length === contentsOf(solution).model.dimension && panels[0]!.view.axes[1] !== "t";
  const paint = (triangles: Triangles, box: Box) => {
    const spacing = Math.max(12, Math.sqrt(box.width * box.height) / 15);
    const points = hasArrows ? triangles.grid(box, spacing) : [];
    return (frame: Frame): Content => {
      const { view } = panels.find(({ frames }) => frames.includes(frame))!;
      const [u, v] = hasArrows ? view.axes.map((axis) => frame.read(components["xyz".indexOf(axis)]!.value)) : [];
      const arrows = u && arrowsOf(points, u, v!, (0.9 * spacing) ** 2 / range[1]);
      return [drawBands(triangles, valuesOf(frame), bands), stroke(arrows, INK, 2, 0.3), stroke(arrows, "#fff", 0.9)];
    };
  };
  return drawMap({
    title: isVector ? `${subject.title}, coloured by |${name}|` : subject.title,
    ...options,
    panels,
    bands,
    keys: leavesOut(subject, panels) ? outsideKey(subject) : [],
    paint,
    overlay: linesOver(solution, subject, options, bands.range[0] < 0 && bands.range[1] > 0 ? INK : "#fff"),
  });
}

/**
 * Draws a state, a control, `adjoint(T)`, a component `U[0]`, a multiplier such as `multiplier(q.upper)`,
 * `recovered(q)`, `estimator(state)`, or any scalar expression: as a curve on a line, as colours on a plane, and as slices through a solid.
 *
 * @example
 * await writeFile("error.svg", plotField(solution, "T - target").svg);
 * document.body.append(plotField(solution, "T", { animate: true }).element());
 */
export function plotField(solution: Solution, name: string, options: FieldOptions = {}): Picture {
  const [subject, checked] = [subjectOf(solution, name), checkOptions("field", options)];
  const panels = stageOf(subject.solution, subject, checked);
  if (panels[0]!.view.axes.length === 2) return fieldMap(subject.solution, subject, panels, checked);
  return drawLines(subject, panels, activityOf(subject, panels), checked);
}

const FREE = "#fdfdfd";

/**
 * Shows where a state or control lies on its bounds, or where a pointwise constraint holds with equality. A constraint
 * goes by its name, or as `constraints[0]`.
 *
 * @example
 * plotActiveSet(solution, "q");
 */
export function plotActiveSet(solution: Solution, name: string, options: TimeOptions = {}): Picture {
  const [subject, checked] = [subjectOf(solution, name), checkOptions("time", options)];
  if (!isBounded(subject))
    throw new ProblemError(
      "plot",
      `"${name}" has no bounds. Name a state or control that has, or a pointwise constraint.`,
    );
  const panels = stageOf(solution, subject, checked);
  const [activity, title] = [activityOf(subject, panels), `Active set of ${name}`];
  if (panels[0]!.view.axes.length === 1) return drawLines({ ...subject, title }, panels, activity, checked);
  const sides = SIDES.filter((side) => subject.components.some((component) => component[side]));
  const keys = [
    ...sides.map((side): Key => {
      const occurs = panels.some(({ frames }) => frames.some((frame) => activity(frame, side)!.includes(1)));
      return { label: `${occurs ? "" : "nowhere "}${AT_SIDE[side]}`, colour: AT_BOUND[side], shape: "area" };
    }),
    ...(leavesOut(subject, panels) ? outsideKey(subject) : []),
  ];
  const paint = (triangles: Triangles) => (frame: Frame) => {
    const outlines = sides.map((side) => triangles.above(activity(frame, side)!, [-Infinity, 0.5]));
    // The stroke keeps a set of a single node visible on a fine mesh.
    const sets = sides.map((side, k) => [
      fill(outlines[k]![1], AT_BOUND[side]),
      stroke(outlines[k]![1], AT_BOUND[side], 1.5),
    ]);
    return [fill(outlines[0]![0], FREE), sets];
  };
  return drawMap({ title, ...checked, panels, keys, paint, overlay: linesOver(solution, subject, checked, INK) });
}
