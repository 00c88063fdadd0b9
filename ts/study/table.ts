// A study's results as text and as CSV.
import { LEVEL_KEYS } from "../problem/study-schema.js";
import type { Level, Study, StudyRun } from "../problem/study-types.js";
import { resolutionOf } from "./series.js";

type Results = Omit<Study, "text" | "csv">;

function levelText(level: Level, key: keyof Level): string {
  const value = level[key] ?? "";
  return typeof value !== "object"
    ? String(value)
    : key === "cells"
      ? value.join("x")
      : String(resolutionOf(level, key));
}

const keysOf = (levels: readonly Level[]) => LEVEL_KEYS.filter((key) => levels.some((level) => key in level));

/** Such as `cells 32, steps 16`. */
export const describeLevel = (level: Level): string =>
  keysOf([level])
    .map((key) => `${key} ${levelText(level, key)}`)
    .join(", ");

/** The runs of each method, by its label. */
export function byLabel(runs: readonly StudyRun[]): Map<string, StudyRun[]> {
  const groups = new Map<string, StudyRun[]>();
  for (const run of runs) groups.set(run.label, [...(groups.get(run.label) ?? []), run]);
  return groups;
}

function block(label: string, runs: readonly StudyRun[], { quantities, reference }: Results): string[] {
  const outcome = ({ status, reason }: StudyRun): string => `${status}: ${reason}`;
  if (runs.every((run) => run.reason !== undefined && run.reason === runs[0]!.reason))
    return [label, `  ${outcome(runs[0]!)}`];
  const keys = keysOf(runs.map(({ level }) => level));
  const shown = quantities.filter((name) => runs.some(({ errors }) => name in errors));
  const cellsOf = (run: StudyRun): string[] => {
    const level = keys.map((key) => levelText(run.level, key));
    if (run.reason !== undefined) return level;
    const isReference = reference?.name === [label, describeLevel(run.level)].filter(Boolean).join(" at ");
    const measured = shown.flatMap((name) => {
      const { error, order, doubtful } = run.errors[name] ?? {};
      const size =
        error === undefined ? (isReference ? "reference" : "") : `${doubtful ? "~" : ""}${error.toExponential(2)}`;
      return [size, order?.toFixed(2) ?? ""];
    });
    return [...level, String(run.unknowns), run.seconds!.toFixed(3), ...measured];
  };
  const rows = [[...keys, "unknowns", "seconds", ...shown.flatMap((name) => [name, "order"])], ...runs.map(cellsOf)];
  const widths = rows[0]!.map((_, k) => Math.max(...rows.map((row) => row[k]?.length ?? 0)));
  const lines = rows.map((row, k) => {
    const run = runs[k - 1];
    const cells = [
      ...row.map((cell, j) => cell.padStart(widths[j]!)),
      ...(run?.reason === undefined ? [] : [outcome(run)]),
    ];
    return `  ${cells.join("  ")}`.trimEnd();
  });
  // Of warnings that differ in their numbers alone, that of the finest level says most.
  const warnings = new Map<string, string>();
  for (const { level, warnings: own } of runs)
    for (const warning of own)
      warnings.set(
        warning.replace(/\d[\d.e+-]*/g, ""),
        `  warning${keys.length > 0 ? ` at ${describeLevel(level)}` : ""}: ${warning}`,
      );
  return [label, ...lines, ...warnings.values()];
}

export function toText(results: Results): string {
  const { runs, reference, warnings } = results;
  const measurements = runs.flatMap(({ errors }) => Object.values(errors));
  const notes = [
    measurements.length > 0 && "Errors are absolute, and those of functions in the L² norm.",
    reference &&
      `The reference for ${reference.quantities.join(", ")} is ${reference.name}. Orders there come from the differences between three levels.`,
    measurements.some(({ doubtful }) => doubtful) &&
      `~ marks an error near that of ${reference ? "the reference, of " : ""}the solver or of rounding.`,
    ...warnings.map((warning) => `warning: ${warning}`),
  ].filter(Boolean);
  const blocks = [...byLabel(runs)].map(([label, own]) => block(label, own, results));
  return `${[...blocks, notes].flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`;
}

/** Text that a spreadsheet would take for a formula gets an apostrophe. */
function quoted(cell: string | number | boolean = ""): string {
  if (typeof cell !== "string") return String(cell);
  const text = cell.replace(/^[=+\-@]/, "'$&");
  return /[",;\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function toCsv({ runs, quantities }: Results): string {
  const keys = keysOf(runs.map(({ level }) => level));
  const figures = ["status", "unknowns", "iterations", "seconds", "cpuSeconds", "objective"] as const;
  const parts = ["error", "order", "doubtful"] as const;
  const rows = [
    ["method", ...keys, ...figures, ...quantities.flatMap((name) => parts.map((part) => `${part}(${name})`)), "reason"],
    ...runs.map((run) => [
      run.label,
      ...keys.map((key) => levelText(run.level, key)),
      ...figures.map((key) => run[key]),
      ...quantities.flatMap((name) => parts.map((part) => run.errors[name]?.[part])),
      run.reason,
    ]),
  ];
  return rows.map((row) => `${row.map((cell) => quoted(cell)).join()}\n`).join("");
}
