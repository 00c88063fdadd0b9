// The errors of a convergence study against the work that they took.
import { ProblemError } from "../problem/errors.js";
import type { Study, StudyRun } from "../problem/study-types.js";
import { didYouMean, list } from "../problem/suggest.js";
import { byLabel } from "../study/table.js";
import { type Range, rangeOf } from "./axes.js";
import { type Curve, drawChart } from "./chart.js";
import { distinct } from "./colours.js";
import { checkOptions, type StudyOptions } from "./options.js";
import { arrange, type Picture, textWidth } from "./picture.js";

const WORK = { unknowns: "unknowns", seconds: "seconds", cpuSeconds: "processor seconds" };

/** Whole powers of ten round the exponents. */
function decades(exponents: readonly ArrayLike<number>[]): Range {
  const [low, high] = rangeOf(exponents);
  return low <= high ? [Math.floor(low - 0.02), Math.ceil(high + 0.02)] : [0, 1];
}

function curveOf(label: string, runs: readonly StudyRun[], name: string, against: keyof typeof WORK) {
  const measured = runs.filter(({ errors }) => errors[name]?.error);
  const order = runs.flatMap(({ errors }) => errors[name]?.order ?? []).at(-1);
  const unsolved = runs.filter(({ status }) => status !== "solved");
  const notes = [
    unsolved.length < runs.length && !runs.some(({ errors }) => name in errors) && "not measured",
    order !== undefined && `order ${order.toFixed(1)}`,
    unsolved.length > 0 &&
      unsolved[0]!.status + (unsolved.length < runs.length ? ` on ${unsolved.length} of ${runs.length} levels` : ""),
  ].filter(Boolean);
  const those = (doubtful: boolean): number[] =>
    [...measured.keys()].filter((k) => Boolean(measured[k]!.errors[name]!.doubtful) === doubtful);
  return {
    label: notes.length > 0 ? `${label}: ${notes.join(", ")}` : label,
    x: measured.map((run) => Math.log10(run[against]!)),
    y: measured.map(({ errors }) => Math.log10(errors[name]!.error!)),
    dots: those(false),
    rings: those(true),
  };
}

function chartOf({ runs }: Study, name: string, against: keyof typeof WORK, options: StudyOptions): Picture {
  const recovered = `recovered(${name})`;
  const curves = [...byLabel(runs)].flatMap(([label, own], k): Curve[] => [
    { ...curveOf(label, own, name, against), colour: distinct(k) },
    ...(own.some(({ errors }) => recovered in errors)
      ? [{ ...curveOf(`${label}, recovered`, own, recovered, against), colour: distinct(k), dashed: true }]
      : []),
  ]);
  return drawChart({
    title: `Error of ${name}`,
    // The legend must not cut off the orders.
    width: Math.max(480, ...curves.map(({ label }) => Math.ceil(textWidth(label!)) + 105)),
    ...options,
    shape: 0.75,
    x: { label: WORK[against], scale: "logarithmic", range: decades(curves.map(({ x }) => x)) },
    y: { label: "error", scale: "logarithmic", range: decades(curves.map(({ y }) => y)) },
    frames: [{ curves }],
  });
}

/**
 * Draws each quantity's error against the unknowns and against the time, with the last observed orders in the legend. A
 * recovered field is dashed, and a doubtful error has a hollow dot.
 *
 * @example
 * plotStudy(await study(problem, { cells: [8, 16, 32, 64] }), { quantity: "q", against: "seconds" });
 */
export function plotStudy(study: Study, options: StudyOptions = {}): Picture {
  if (!Array.isArray(study?.runs) || !Array.isArray(study.quantities))
    throw new ProblemError("plot", "Expected the result of a study.");
  const { quantity, against, ...rest } = checkOptions("study", options);
  const { quantities } = study;
  if (quantity !== undefined && !quantities.includes(quantity))
    throw new ProblemError(
      "options.quantity",
      `The study measured ${list(quantities)}.${didYouMean(quantity, quantities)}`,
    );
  const own = quantities.filter((name) => !quantities.some((other) => name === `recovered(${other})`));
  const rows = (quantity === undefined ? own : [quantity]).map((name) =>
    (against ? [against] : (["unknowns", "seconds"] as const)).map((work) => chartOf(study, name, work, rest)),
  );
  return rows.flat().length === 1 ? rows[0]![0]! : arrange(rows);
}
