// The equation of fourth order that minimises γ/2·‖L·y − s‖² + ½·q·‖y‖² + (l, y) without bounds.
//
// With w = L·y − s, which vanishes where y is given and has no flux elsewhere, it is γ·L·w + q·y + l = 0. The loads below are
// what integration by parts, axis by axis and cell by cell, leaves of s and the boundary data. They use no derivative of
// any datum, and hold for data that jump, or that disagree at an edge of the box.
import type { Operator, PlateForm, Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { ProblemError } from "../../problem/errors.js";
import type { Equation } from "./equation.js";
import { apply, freeMask } from "./lattice.js";

export interface Weights {
  /** γ */
  readonly control: number;
  /** q */
  readonly state: number;
}

export const formOf = ({ reaction: r, lattice }: Equation, { control, state }: Weights): PlateForm => ({
  bending: control,
  tension: 2 * r * control,
  mass: r * r * control + state,
  penalty: lattice.penalty,
});

type Term = readonly [number, Operator | undefined, Vector];

/** The terms that belong to one axis, for γ = 1. */
function alongAxis({ lattice, inflows, reaction }: Equation, lift: Vector, sources: Vector, a: number): Term[] {
  const { core, lines } = lattice;
  const [{ mass, stiffness, moment, nitsche }, inflow] = [lines[a]!, inflows[a]];
  // −(s, ∂²v) and the jumps of ∂v, for the continuous s that has the same loads.
  const weakCurvature = core.sumOfProducts([
    [
      core.sumMatrices([
        [1, stiffness],
        [-1, moment],
      ]),
      core.cholesky(mass),
    ],
  ]);
  const others = inflow
    ? core.combine([
        [1, undefined, sources],
        [-1, undefined, inflow],
      ])
    : sources;
  // On a face with the value g, w = 0 gives k·∂ₙ²y + s = r·g − Σ k·∂²g along the face.
  const moments = lines.map(
    (line, b): Term =>
      b === a
        ? [reaction, lattice.term({ [a]: moment }), lift]
        : [1, lattice.term({ [a]: moment, [b]: line.stiffness }), lift],
  );
  return [
    [1, lattice.along(a, weakCurvature), others],
    ...(inflow ? [[1, lattice.along(a, nitsche), inflow] as const] : []),
    ...(core.dot(lift, lift) > 0 ? moments : []),
  ];
}

/** Constants are carried over exactly, so the mean boundary value is kept out of the rounding. */
function solveOnce(equation: Equation, weights: Weights, given: Vector, slope?: Vector): Vector {
  const { lattice, reaction, unknowns } = equation;
  const { core, axes, size } = lattice;
  const form = formOf(equation, weights);
  return core.scope(() => {
    const operands = { lift: equation.lift, free: freeMask(core, axes, 2) };
    const level = totals(core, ["lift"], operands)[0] / Math.max(1, size - unknowns);
    const lift = pointwise(core, "free ? 0 : lift - level", { ...operands, level });
    const constant = apply(core, lattice.term({}), core.filled(size, level));
    const sources = pointwise(core, "given - reaction*constant", { given, reaction, constant });
    const ofAxis = (a: number): Vector => core.scope(() => core.combine(alongAxis(equation, lift, sources, a)));
    const load = core.scope(() =>
      core.combine([
        [weights.control * reaction, undefined, sources],
        [-weights.state, undefined, constant],
        ...axes.map((_, a): Term => [weights.control, undefined, ofAxis(a)]),
        ...(core.dot(lift, lift) > 0 ? [[-1, lattice.operator(form), lift] as const] : []),
        ...(slope ? [[-1, undefined, slope] as const] : []),
      ]),
    );
    return pointwise(core, "free ? level + y : lift", {
      ...operands,
      level,
      y: apply(core, lattice.inverse(form), load),
    });
  });
}

/** Shares of the state's variation at which rounding is worth a warning, and at which it spoils the result. */
const [NOTICEABLE, RUINOUS] = [1e-6, 1e-3];

/**
 * `sources` are the loads of s and the inflows, and `slope` those of l. Loads of boundary data nearly cancel, the more so in
 * flat cells. A multiple of the cost has the same minimiser and other roundings, and so shows what they amount to.
 */
export function solvePlate(
  equation: Equation,
  warnings: string[],
  weights: Weights,
  sources: Vector,
  slope?: Vector,
): Vector {
  const { lattice, lift, inflows } = equation;
  const { core } = lattice;
  const y = solveOnce(equation, weights, sources, slope);
  if (core.dot(lift, lift) === 0 && !inflows.some(Boolean)) return y;
  const share = core.scope(() => {
    const multiple = { control: Math.E * weights.control, state: Math.E * weights.state };
    const again = solveOnce(equation, multiple, sources, slope && core.combine([[Math.E, undefined, slope]]));
    const largest = (formula: string): number => core.largest(pointwise(core, formula, { y, again }));
    return largest("abs(y - again)") / (largest("y") + largest("-y") + 1e-6 * largest("abs(y)"));
  });
  const message =
    `Rounding changes the state by about ${share.toExponential(0)} of its variation, since the cells are so flat or so many. ` +
    "Use fewer cells along the axis where they are shortest.";
  if (share > RUINOUS) throw new ProblemError("options.cells", message);
  if (share > NOTICEABLE) warnings.push(message);
  return y;
}
