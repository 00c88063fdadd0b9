// A solution's numbers, for a reader.
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import { type Markup, markup } from "./markup.js";

type Row = readonly [label: string, text: string];

function digits(value: number, count: number): string {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(count));
  return (size > 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded))
    .replace(/^-/, "−")
    .replace("e+", "e");
}

function results(solution: Solution): Row[] {
  const { objective, errorEstimate, parameters, tf } = solution;
  const { model, sensitivities = {} } = contentsOf(solution);
  const error = errorEstimate === undefined ? "" : ` ± ${digits(errorEstimate, 2)}`;
  return [
    ...(model.objective ? [["Objective", digits(objective, 7) + error] as const] : []),
    ...(typeof model.problem.time?.[1] === "object" ? [["End time", digits(tf!, 7)] as const] : []),
    ...[...Object.entries(parameters), ...Object.entries(solution.numbers)].map(
      ([name, value]): Row => [name, digits(value, 6)],
    ),
    ...Object.entries(solution.estimators).map(([name, { total }]): Row => [`Estimator ${name}`, digits(total, 3)]),
    ...Object.entries(sensitivities).flatMap(([name, value]): Row[] =>
      typeof value === "number" ? [[`Multiplier of ${name}`, digits(value, 4)]] : [],
    ),
  ];
}

/** What was found and what it took, followed by any warnings. */
export function figuresOf(solution: Solution): Markup {
  const { method, backend, unknowns, iterations, residual, seconds, warnings, betweenNodes } = solution;
  const work: Row[] = [
    ["Method", method],
    ["Unknowns", unknowns.toLocaleString("en")],
    ["Iterations", String(iterations)],
    ["Residual", digits(residual, 2)],
    ...(betweenNodes ? [["Error between nodes", digits(betweenNodes.error, 2)] as const] : []),
    [`Time (${backend === "wasm" ? "WASM" : backend})`, `${digits(seconds, 2)} s`],
  ];
  const entries = (rows: readonly Row[], kind: string): Markup[] =>
    rows.map(([label, text]) => markup`<div class="${kind}"><dt>${label}</dt><dd>${text}</dd></div>`);
  return markup`<dl class="figures">${entries(results(solution), "result")}${entries(work, "work")}</dl>${warnings.map(
    (warning) => markup`<p class="warning"><strong>Warning.</strong> ${warning}</p>`,
  )}`;
}
