// The paper's indicators see the state alone. The solution with one degree more in every cell shows the error of the
// objective and of the adjoint, and where the cells fall short of them.
import { adjointOf, type Expr, Has, has } from "../../language/expr.js";
import { tabulate } from "../../language/tensor.js";
import { decayRate, type Policy, refinement } from "../../optimize/hp.js";
import { largest, weighted } from "../../space/polynomials.js";
import { type Axis, divided, type Partition } from "./axis.js";
import type { Level } from "./level.js";
import type { Statement } from "./relations.js";
import { type Mesh, onGrid, type Sheet, SheetSampler } from "./sheets.js";

/** The objective may err by this many times the threshold, since the indicators bound it only up to a constant. */
const SLACK = 10;

/** Cells with this share of the largest indicator are refined, by about a digit. */
const MARKED = 0.1;

const raised = (partition: Partition): Partition => divided(partition, (degree) => ({ pieces: 1, degree: degree + 1 }));

export const referenceMesh = ({ space, time }: Mesh): Mesh => ({ space: raised(space), time: raised(time) });

/** Positive weights of the nodes, which sum to about 1. */
function sharesOf(axis?: Axis): number[] {
  if (!axis) return [1];
  const { nodes, edges } = axis;
  return nodes.map(
    (_, i) => ((nodes[i + 1] ?? edges.at(-1)!) - (nodes[i - 1] ?? edges[0]!)) / (2 * (edges.at(-1)! - edges[0]!)),
  );
}

function meanSquare({ x, t, values }: Sheet): number {
  const [across, squares] = [sharesOf(x), values.map((value) => value * value)];
  return sharesOf(t).reduce((sum, share, k) => sum + share * weighted(across, squares, k * across.length), 0);
}

function difference(of: Expr, level: Level, reference: Level): Sheet {
  const fine = reference.sheets.get(of)!;
  const coarse = onGrid(level.sheets.get(of)!, fine.x!.nodes, fine.t.nodes);
  return { ...fine, values: fine.values.map((value, i) => value - coarse[i]!) };
}

export interface Comparison {
  /** Absolute: of the objective, or in a simulation of the state in L² over space and time. */
  readonly error: number;
  readonly changes: string;
  readonly passes: boolean;
}

/** The error is taken as twice the change, since near a singularity one degree more removes only a part of it. */
export function compare(statement: Statement, level: Level, reference: Level, threshold: number): Comparison {
  const { form, cost, relations } = statement;
  const { y, line } = form;
  const { values } = level.sheets.get(y)!;
  const limit = SLACK * threshold;
  if (!form.model.objective) {
    const change = Math.sqrt(meanSquare(difference(y, level, reference)));
    const error = 2 * change * Math.sqrt((line.ends[1] - line.ends[0]) * (line.times[1] - line.times[0]));
    return {
      error,
      changes: `the state by ${change.toExponential(1)} in the mean`,
      passes: change <= limit * largest(values),
    };
  }
  const objective = Math.abs(reference.objective - level.objective);
  const w = adjointOf(y);
  const adjoint = Math.sqrt(meanSquare(difference(w, level, reference)) / meanSquare(reference.sheets.get(w)!)) || 0;

  // An optimum of zero has no relative error. It is judged by what the cost would be with the state off by the threshold.
  const range =
    values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b)) + 1e-3 * largest(values);
  const sampler = new SheetSampler(line, level.mesh, level.sheets);
  const costAt = (shift: number): number => statement.shiftedCost(sampler, shift);
  const curvature = Math.abs(costAt(1e-3 * range) + costAt(-1e-3 * range) - 2 * costAt(0)) * 1e6 || 0;
  const [size, floor] = [Math.abs(level.objective), limit ** 2 * curvature];
  // The objective's error is the product of the state's and the adjoint's. A state constraint makes the adjoint rough, and
  // a value at one place and time makes it singular.
  const isRough =
    relations.some(({ difference }) => has(difference, Has.state) && has(difference, Has.time)) ||
    [...cost, ...relations.flatMap(({ summands }) => summands)].some(
      ({ region, time }) => !region && typeof time === "number",
    );
  const isResolved = isRough || size <= floor || adjoint <= Math.sqrt(limit);
  const changes = `the objective by ${objective.toExponential(1)}, and the adjoint by ${adjoint.toExponential(1)} of its size`;
  return { error: 2 * objective, changes, passes: objective <= limit * size + floor && isResolved };
}

/** The highest Legendre mode of a sheet in each cell of one direction, relative to the sheet in L², and their decay. */
function highestModes(sheet: Sheet, inSpace: boolean): { error: number; decay: number }[] | undefined {
  const { x, t, values } = sheet;
  const [axis, shares, size] = [inSpace ? x : t, sharesOf(inSpace ? t : x), x?.size ?? 1];
  const whole = meanSquare(sheet);
  return axis?.bases.map((basis, cell) => {
    const { nodes } = basis;
    const lines = tabulate(shares.length, (k) =>
      nodes.map((_, j) => values[inSpace ? k * size + axis.firsts[cell]! + j : (axis.firsts[cell]! + j) * size + k]!),
    );
    const top = basis.toLegendre().at(-1)!;
    const squares = lines.map((line) => weighted(top, line) ** 2 / (2 * nodes.length - 1));
    const share = axis.width(cell) / (axis.edges.at(-1)! - axis.edges[0]!);
    const worst = lines[squares.indexOf(Math.max(...squares))]!;
    return {
      error: Math.sqrt((share * weighted(shares, squares)) / whole) || 0,
      decay: decayRate({ nodes, lines: [worst], scales: [Math.sqrt(whole)] }),
    };
  });
}

/** The mesh, refined where the reference's state or adjoint has most in the degree that it lacks. */
export function sharpened(statement: Statement, mesh: Mesh, reference: Level, policy: Omit<Policy, "tolerance">): Mesh {
  const [{ y, line }, { sheets }] = [statement.form, reference];
  // A state that the cost would not notice if it were a million times larger is rounding, and rough everywhere.
  const costAt = (shift: number): number =>
    statement.shiftedCost(new SheetSampler(line, reference.mesh, sheets), shift);
  const isNoise = Math.abs(costAt(1e6 * largest(sheets.get(y)!.values)) / costAt(0) - 1) < 1e-6;
  const names = isNoise ? [adjointOf(y)] : [y, adjointOf(y)];
  const [space, time] = [true, false].map((inSpace) =>
    names
      .filter((name) => sheets.has(name))
      .map((name) => highestModes(sheets.get(name)!, inSpace))
      .reduce((all, own) => all!.map((mode, cell) => (own && own[cell]!.error > mode.error ? own[cell]! : mode))),
  );
  const tolerance = MARKED * Math.max(1e-16, ...[...space!, ...time!].map(({ error }) => error));
  const refined = (partition: Partition, modes: NonNullable<typeof space>): Partition =>
    divided(partition, (degree, cell) =>
      modes[cell]!.error >= tolerance
        ? refinement({ degree, ...modes[cell]! }, { ...policy, tolerance })
        : { pieces: 1, degree },
    );
  return { space: refined(mesh.space, space!), time: refined(mesh.time, time!) };
}
