// The implicit residual estimators: each cell solves the equation again with one degree more, and measures the change.
import { tabulate } from "../../language/tensor.js";
import type { Cell } from "../../optimize/hp.js";
import { largest, weighted } from "../../space/polynomials.js";
import { Assembly, type Sheets } from "./assembly.js";
import { Axis, marginOf } from "./axis.js";
import { addEquations } from "./equations.js";
import type { Form } from "./form.js";
import type { Statement } from "./relations.js";
import type { Interfaces } from "./settings.js";
import { type Mesh, onGrid, SheetSampler } from "./sheets.js";
import { type Simulated, simulate } from "./simulate.js";

/** A cell with the state's polynomials on it, one for each node of the other direction. */
export interface Estimate extends Cell {
  readonly error: number;
}

export type Estimates = Readonly<Record<keyof Mesh, readonly Estimate[]>>;

/**
 * The paper's indicators take lengths, times and the state to be of order one. So where a size is more than `slack`
 * times from that, it gets the nearest unit in which it is not.
 */
const unitOf = (size: number, slack: number): number =>
  size > 0 ? Math.min(Math.max(1, size / slack), size * slack) : 1;

const lengthUnit = ({ edges }: Axis): number => unitOf(edges.at(-1)! - edges[0]!, 4);

const STATE_SLACK = 20;

/** A state that is small beside its target may be nothing but error. So its size is at least what the cost would notice. */
function stateUnit(statement: Statement, sampler: SheetSampler): number {
  let size = largest(sampler.sheets.get(statement.form.y)!.values);
  if (statement.cost.length > 0 && size > 0 && size < 1 / STATE_SLACK) {
    const cost = statement.shiftedCost(sampler, 0);
    const isUnnoticed = (shift: number): boolean => Math.abs(statement.shiftedCost(sampler, shift) / cost - 1) < 0.1;
    while (size < 1 / STATE_SLACK && isUnnoticed(10 * size)) size *= 10;
  }
  return unitOf(size, STATE_SLACK);
}

/** χ: the unit, plus the largest value or scaled slope at some points of a cell. */
function scaleOf(line: readonly number[], bases: readonly (readonly number[])[], unit: number): number {
  return unit + bases.reduce((most, weights) => Math.max(most, Math.abs(weighted(weights, line))), 0);
}

/**
 * The cells of `axis`, from the state's value at its node i and the node k of the other direction. The error is given
 * likewise on the nodes of `finer`, and `rule` has the spots that integrate its square.
 */
function measure(
  [axis, finer]: readonly [Axis, Axis],
  count: number,
  unit: number,
  value: (i: number, k: number) => number,
  error: ((i: number, k: number) => number) | undefined,
  rule: (cell: number) => readonly { readonly weight: number; readonly values: readonly number[] }[],
): Estimate[] {
  const length = lengthUnit(axis);
  return axis.bases.map(({ nodes }, cell) => {
    const [points, spots] = [finer.bases[cell]!.nodes, rule(cell)];
    const bases = axis
      .spots(cell, { points, weights: points })
      .flatMap(({ values, slopes }) => [values, slopes.map((slope) => slope * length)]);
    const lines = tabulate(count, (k) => nodes.map((_, i) => value(axis.firsts[cell]! + i, k)));
    const scales = lines.map((line) => scaleOf(line, bases, unit));
    const relative = (scale: number, k: number): number => {
      const e = points.map((_, i) => error!(finer.firsts[cell]! + i, k));
      return (
        Math.sqrt(spots.reduce((sum, { weight, values }) => sum + weight * weighted(values, e) ** 2, 0) / length) /
        scale
      );
    };
    const worst = error ? scales.reduce((most, scale, k) => Math.max(most, relative(scale, k)), 0) : Infinity;
    return { width: axis.width(cell), nodes, lines, scales, error: worst };
  });
}

/** The mean of the two one-sided fluxes between elements, as the rows of both take it. */
function interfaceTerms({ form, x, t, instants, times, rows }: Assembly, sheets: Sheets): Float64Array {
  const margin = marginOf(x.edges);
  const sides = x.edges.slice(1, -1).flatMap((edge) => [edge - margin, edge + margin]);
  const constants = new Float64Array(rows);
  if (sides.length === 0) return constants;
  const fluxes = new SheetSampler(form.line, { space: x, time: t }, sheets).sample(form.flux, sides, times, form.path);
  for (const [m, { row, weight }] of instants.entries()) {
    for (const [edge, first] of x.firsts.slice(1).entries()) {
      const term = weight * weighted([0.5, 0.5], fluxes, m * sides.length + 2 * edge);
      constants[row + first - 1] = term;
      constants[row + first] = -term;
    }
  }
  return constants;
}

function intervalProblems(form: Form, sheets: Sheets, clamped: boolean): [Assembly, Simulated] {
  const { x, t } = sheets.get(form.y)!;
  const assembly = new Assembly(form, x!, new Axis(t, "steps"));
  const [guess, sampler] = [assembly.pack(sheets), new SheetSampler(form.line, { space: x!, time: t }, sheets)];
  for (const signal of clamped ? form.signals : []) {
    const values = sampler.sample(
      form.clamped(signal.variable, signal),
      [x!.edges[0]!],
      assembly.times,
      signal.control.path,
    );
    assembly.put(guess, signal.variable, values);
  }
  addEquations(assembly, true);
  return [assembly, simulate(assembly, guess)];
}

/** The problems of all cells are independent blocks of one system, so its factorisation takes linear time. */
export function estimate(statement: Statement, sheets: Sheets, interfaces: Interfaces): Estimates {
  const { form } = statement;
  const state = sheets.get(form.y)!;
  const [x, t, { values }] = [state.x!, state.t, state];
  const unit = stateUnit(statement, new SheetSampler(form.line, { space: x, time: t }, sheets));
  const change = (assembly: Assembly, { unknowns: found, fault }: Simulated) => {
    if (fault) throw fault;
    const { x, t, width } = assembly;
    const before = onGrid(state, x.nodes, t.nodes);
    return found && ((i: number, k: number): number => found[k * width + i]! - before[k * x.size + i]!);
  };

  const elements = new Assembly(form, new Axis(x, "lobatto"), t);
  addEquations(elements, false);
  const joints =
    interfaces === "flux"
      ? { constants: interfaceTerms(elements, sheets) }
      : { held: elements.x.firsts.slice(1).flatMap((first) => [first - 1, first]) };
  const inSpace = simulate(elements, elements.begin(elements.pack(sheets)), joints);
  const gauss = elements.x.gauss();

  let [intervals, stepped] = intervalProblems(form, sheets, false);
  // A control's polynomial may overshoot a bound beyond which the equation has no meaning.
  if (stepped.fault) [intervals, stepped] = intervalProblems(form, sheets, true);
  const inTime = change(intervals, stepped);
  const radau = (cell: number) => intervals.instants.filter(({ first }) => first === intervals.t.firsts[cell]);

  const at = (i: number, k: number): number => values[k * x.size + i]!;
  return {
    space: measure([x, elements.x], t.size, unit, at, change(elements, inSpace), (cell) => gauss[cell]!),
    time: measure([t, intervals.t], x.size, unit, (k, i) => at(i, k), inTime && ((k, i) => inTime(i, k)), radau),
  };
}
