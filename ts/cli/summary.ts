import type { Problem, Solution } from "../problem/types.js";
import { formatCount, formatNumber, formatResidual, formatSeconds, type Output, paint } from "./format.js";

export interface Outcome {
  readonly problem: Problem;
  readonly solution: Solution;
  /** The value of each functional that was asked for. */
  readonly evaluations: Readonly<Record<string, number>>;
  readonly written?: readonly string[];
}

type Row = readonly [label: string, text: string];

function formatRange(values: Float64Array): string {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    low = Math.min(low, values[i]!);
    high = Math.max(high, values[i]!);
  }
  return values.length === 0 ? "no values" : `${formatNumber(low, 5)} to ${formatNumber(high, 5)}`;
}

function resultRows({ problem, solution }: Outcome, output: Output): Row[] {
  const { objective, errorEstimate, fields, parameters, tf } = solution;
  const rows: Row[] = [];
  if (problem.minimize !== undefined || problem.maximize !== undefined) {
    const error = errorEstimate === undefined ? "" : ` ± ${formatNumber(errorEstimate, 2)}`;
    rows.push(["objective", paint(output, "bold", formatNumber(objective, 8)) + error]);
  }
  for (const [name, { values }] of Object.entries(fields)) {
    rows.push([`${Object.hasOwn(problem.states, name) ? "state" : "control"} ${name}`, formatRange(values)]);
  }
  for (const [name, value] of Object.entries(parameters)) rows.push([`parameter ${name}`, formatNumber(value, 8)]);
  if (tf !== undefined && typeof problem.time?.[1] === "object") rows.push(["end time", formatNumber(tf, 8)]);
  for (const [name, { total }] of Object.entries(solution.estimators))
    rows.push([`estimator ${name}`, formatNumber(total, 3)]);
  for (const [name, value] of Object.entries(solution.numbers)) rows.push([name, formatNumber(value, 8)]);
  return rows;
}

function workRows({ solution, written = [] }: Outcome): Row[] {
  const { method, backend, unknowns, iterations, history, residual, seconds } = solution;
  const levels = history.at(-1)?.levels ?? 1;
  return [
    ["method", method],
    ["backend", backend],
    ["unknowns", formatCount(unknowns)],
    ["iterations", levels > 1 ? `${iterations} on the finest of ${levels} levels` : String(iterations)],
    ["residual", formatResidual(residual)],
    ["time", formatSeconds(seconds)],
    ...written.map((file) => ["wrote", file] as const),
  ];
}

/** The result for a person: what was found, what was asked for, what it took, and any warnings. */
export function formatSummary(outcome: Outcome, output: Output): string {
  const [results, work] = [resultRows(outcome, output), workRows(outcome)];
  const width = Math.max(...[...results, ...work].map(([label]) => label.length));
  const table = (rows: Row[]) => rows.map(([label, text]) => `${paint(output, "dim", label.padEnd(width))}  ${text}`);
  const sections = [
    table(results),
    Object.entries(outcome.evaluations).map(([functional, value]) => `${functional} = ${formatNumber(value, 8)}`),
    table(work),
    outcome.solution.warnings.map((warning) => `${paint(output, "yellow", "warning:")} ${warning}`),
  ];
  return `${sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n")}\n`;
}

/** The result for a program: the members of the solution that fit on a line. */
export function formatJson({ solution, evaluations }: Outcome): string {
  const { objective, errorEstimate, tf, parameters, numbers } = solution;
  const totals = Object.entries(solution.estimators).map(([name, { total }]) => [name, total]);
  const { method, backend, unknowns, iterations, residual, seconds, warnings } = solution;
  const found = {
    objective,
    errorEstimate,
    tf,
    parameters,
    ...(totals.length > 0 && { estimators: Object.fromEntries(totals) }),
    ...(Object.keys(numbers).length > 0 && { numbers }),
    ...(Object.keys(evaluations).length > 0 && { evaluations }),
  };
  return `${JSON.stringify({ ...found, method, backend, unknowns, iterations, residual, seconds, warnings })}\n`;
}
