// The mesh that a solve ended on, in space and in time.
import { variable } from "../language/expr.js";
import { ProblemError } from "../problem/errors.js";
import type { Solution } from "../problem/types.js";

import { contentsOf } from "../solution/solution.js";
import { type Range, rangeOf } from "./axes.js";
import { drawChart } from "./chart.js";
import { bandsOf, distinct } from "./colours.js";
import { linesOver } from "./field.js";
import { drawBands, drawMap, fill, stroke } from "./map.js";
import { checkOptions, type PictureOptions, type ViewOptions } from "./options.js";
import { INK, type Picture } from "./picture.js";
import { type Frame, meshOf, stageOf, stepEnds } from "./stage.js";
import type { Subject } from "./subject.js";
import type { Triangles } from "./triangles.js";
import { wholeView } from "./views.js";

/** With more triangles in a panel, the edges would be a grey blur, and the file large. */
const MOST_EDGED = 60_000;

const MESH: Omit<Subject, "solution"> = { name: "mesh", title: "Mesh", components: [], varies: "space", tolerance: 0 };

const counted = (count: number, what: string): string =>
  `${count.toLocaleString("en")} ${what}${count === 1 ? "" : "s"}`;

/** The length of each interval of a line, over its place. */
function drawIntervals(intervals: readonly Range[], axis: string, what: string, options: PictureOptions): Picture {
  const x = intervals.flat();
  const y = intervals.flatMap(([from, to]) => [Math.log10(to - from), Math.log10(to - from)]);
  const dots = intervals.length <= 200 ? [...x.keys()] : [];
  return drawChart({
    title: `Mesh of ${counted(intervals.length, what)}`,
    ...options,
    x: { label: axis },
    y: { label: `length of the ${what}`, scale: "logarithmic" },
    frames: [{ curves: [{ colour: distinct(0), x, y, dots }] }],
  });
}

/** Draws the lengths of the time steps. */
export function plotSteps(solution: Solution, options: PictureOptions = {}): Picture {
  const times = stepEnds(solution);
  if (times.length < 2) throw new ProblemError("plot", "This solution holds no time steps.");
  const steps = times.slice(1).map((end, n): Range => [times[n]!, end]);
  return drawIntervals(steps, "t", "step", checkOptions("picture", options));
}

function cellsOfLine(solution: Solution): Range[] {
  const { points, corners, cells } = wholeView(meshOf(solution));
  const ends: Range[] = [];
  for (const [k, cell] of cells.entries())
    ends[cell] = rangeOf([ends[cell] ?? [], [points[corners[2 * k]!]!, points[corners[2 * k + 1]!]!]]);
  return ends.sort((a, b) => a[0] - b[0]);
}

/**
 * Draws the cells, and where their sizes differ much, as after adaptive refinement, colours them by size. On a line it
 * draws their lengths, and without a domain those of the time steps.
 *
 * @example
 * plotMesh(await solve(problem, { accuracy: 1e-5 }));
 */
export function plotMesh(solution: Solution, options: ViewOptions = {}): Picture {
  const { model, representation } = contentsOf(solution);
  if (model.dimension === 0) return plotSteps(solution, options);
  if (model.dimension === 1) return drawIntervals(cellsOfLine(solution), "x", "cell", checkOptions("picture", options));
  const checked = checkOptions("view", options);
  const sizes = representation.values({ expr: variable({ kind: "meshSize" }), cellwise: true }, "plot", solution.tf);
  const exponents = sizes.map(Math.log10);
  const [low, high] = rangeOf([exponents]);
  const panels = stageOf(solution, { ...MESH, solution }, checked);
  const isDense = panels.some(({ view }) => view.cells.length > MOST_EDGED * meshOf(solution).degree ** 2);
  const bands =
    isDense || high - low > 0.7
      ? bandsOf([Math.floor(low), Math.ceil(high + 1e-9)], "blues", "logarithmic")
      : undefined;
  const paint = (triangles: Triangles) => (frame: Frame) => [
    bands
      ? drawBands(triangles, frame.read({ cellwise: true, at: () => exponents }), bands)
      : fill(triangles.boundary(), "#f3f8fc"),
    !isDense && stroke(triangles.edges(), bands ? INK : distinct(0), sizes.length > 4000 ? 0.25 : 0.5),
  ];
  const title = `Mesh of ${counted(sizes.length, "cell")}${bands ? ", coloured by size" : ""}`;
  return drawMap({
    title,
    ...checked,
    panels,
    bands,
    paint,
    overlay: linesOver(solution, { ...MESH, solution }, {}, INK),
  });
}
