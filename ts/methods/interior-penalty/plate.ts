// The equation of fourth order that minimises γ/2·‖L·y − s‖² + ½·q·‖y‖² + (l, y) without bounds.
//
// With w = L·y − s, which vanishes where y is given and has no flux elsewhere, it is γ·L·w + q·y + l = 0. The loads below are
// what integration by parts, axis by axis and cell by cell, leaves of s and the boundary data. They use no derivative of
// any datum, and hold for data that jump, or that disagree at an edge of the box.
import type { Operator, PlateForm, Vector } from "../../core/operations.js";
import type { Equation } from "./equation.js";
import { apply } from "./lattice.js";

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
function alongAxis({ lattice, lift, inflows, reaction }: Equation, sources: Vector, a: number): Term[] {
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

/** `sources` are the loads of s and the inflows, and `slope` those of l. */
export function solvePlate(equation: Equation, weights: Weights, sources: Vector, slope?: Vector): Vector {
  const { lattice, lift, reaction } = equation;
  const { core, axes } = lattice;
  const form = formOf(equation, weights);
  const load = core.scope(() =>
    core.combine([
      [weights.control * reaction, undefined, sources],
      ...axes.map(
        (_, a): Term => [weights.control, undefined, core.scope(() => core.combine(alongAxis(equation, sources, a)))],
      ),
      ...(core.dot(lift, lift) > 0 ? [[-1, lattice.operator(form), lift] as const] : []),
      ...(slope ? [[-1, undefined, slope] as const] : []),
    ]),
  );
  const y = core.scope(() =>
    core.combine([
      [1, undefined, lift],
      [1, undefined, apply(core, lattice.inverse(form), load)],
    ]),
  );
  core.free(load);
  return y;
}
