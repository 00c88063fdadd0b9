// The schemes in time, as matrices over all time points. A steady problem has one point, and no rate.
import type { Core } from "../../core/core.js";
import type { Matrix } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";
import { banded, type Run } from "../../optimize/time-matrices.js";
import type { Timeline } from "../../space/timeline.js";
import type { Settings } from "./settings.js";

/** The equations m·y′ + r = 0 as m·rate·y + weights·r = 0, each times the length of its step. */
export interface Rows {
  readonly rate: Matrix;
  readonly weights: Matrix;
}

/** The state marches forward from its initial value, and the adjoint backward from its final one. */
export interface March {
  /** Empty in the row of the point that it starts from. */
  readonly steps: Rows;
  /**
   * Empty but for that row. There the given value is imposed through the matrix of a backward Euler step, so that all
   * rows are alike to a smoother.
   */
  readonly opening: Rows;
}

export interface Stepping {
  readonly state: March;
  readonly adjoint: March;
  /** For each time point, the step that leads to it, and for the first the one after it. */
  readonly lengths: Float64Array;
}

/** Each row ends on the diagonal. */
type Row = { readonly [K in keyof Rows]: readonly number[] };

/** BDF2 has its coefficients for unequal steps, and starts with a step of Crank and Nicolson's unless it is `damped`. */
function stepRow(stepping: Settings["stepping"], damped: boolean, tau: number, before?: number): Row {
  if (stepping === "euler" || (damped && before === undefined)) return { rate: [-1, 1], weights: [tau] };
  if (before === undefined) return { rate: [-1, 1], weights: [tau / 2, tau / 2] };
  const r = tau / before;
  return { rate: [(r * r) / (1 + r), -(1 + r), (1 + 2 * r) / (1 + r)], weights: [tau] };
}

const EMPTY: Row = { rate: [], weights: [] };

function matricesOf(core: Core, rows: readonly Row[], backward: boolean): Rows {
  const runs = (key: keyof Rows): Run[] =>
    backward
      ? rows.toReversed().map((row, n) => [n, row[key].toReversed()])
      : rows.map((row, n) => [n + 1 - row[key].length, row[key]]);
  return { rate: banded(core, rows.length, runs("rate")), weights: banded(core, rows.length, runs("weights")) };
}

/**
 * Under a `finalCost` the adjoint starts with a backward Euler step, which keeps the order. Crank and Nicolson's would turn
 * the sign of its stiff modes, and a bounded control would then have no unique optimum.
 */
export function steppingOf(
  core: Core,
  stepping: Settings["stepping"],
  timeline?: Timeline,
  finalCost = false,
): Stepping {
  if (!timeline) {
    const [steps, opening] = [{ rate: [], weights: [1] }, EMPTY].map((row) => matricesOf(core, [row], false));
    const march = { steps: steps!, opening: opening! };
    return { state: march, adjoint: march, lengths: Float64Array.of(1) };
  }
  const forward = tabulate(timeline.slabs, (n) => timeline.step(n));
  const march = (backward: boolean): March => {
    const taus = backward ? forward.toReversed() : forward;
    return {
      steps: matricesOf(
        core,
        [EMPTY, ...taus.map((tau, n) => stepRow(stepping, backward && finalCost, tau, taus[n - 1]))],
        backward,
      ),
      opening: matricesOf(core, [{ rate: [1], weights: [taus[0]!] }, ...taus.map(() => EMPTY)], backward),
    };
  };
  return { state: march(false), adjoint: march(true), lengths: Float64Array.from([forward[0]!, ...forward]) };
}

/** All rows of a march. */
export function allRows(core: Core, { steps, opening }: March): Rows {
  const sum = (key: keyof Rows): Matrix => core.sumMatrices([steps, opening].map((rows) => [1, rows[key]]));
  return { rate: sum("rate"), weights: sum("weights") };
}
