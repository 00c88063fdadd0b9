// The obstacle problem: to minimise ½·zᵀAz between bounds at the vertices, where z is what the bounds change in the state.
// It has no load, so a coarser level needs nothing but every other vertex's bounds.
import type { Core } from "../../core/core.js";
import type { Matrix, Operator, PlateAxis, PlateForm, Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import type { Outcome, Status } from "../../optimize/monitor.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { apply, freeMask, kronecker } from "./lattice.js";
import { interpolation } from "./line.js";

export interface Obstacle {
  readonly axes: readonly PlateAxis[];
  readonly form: PlateForm;
  readonly lower: Vector;
  readonly upper: Vector;
}

/** At the vertices. */
export interface Contact {
  /** 1 where the lower bound is active, −1 where the upper one is, and else 0. */
  readonly sides: Vector;
  /** A·z, which at the solution has the sign of `sides`. */
  readonly forces: Vector;
  /** z on all nodes, if the iteration keeps it. */
  readonly nodal?: Vector;
}

/** What an iteration needs on one level. */
export interface Control {
  readonly maxIterations: number;
  readonly tolerance: number;
  /** A bound may be missed by this much. */
  readonly slack: number;
  /** Residuals are shares of this. */
  readonly scale: number;
  /** Records a step, and says whether to go on. */
  report(contact: Contact, residual: number, linearIterations: number): Promise<boolean>;
}

export interface Iteration {
  /** A first guess from the solution on a coarser level. */
  refine(core: Core, coarse: Obstacle, fine: Obstacle, contact: Contact): Contact;
  run(core: Core, obstacle: Obstacle, start: Contact, control: Control): Promise<Outcome & Contact>;
}

/** Without bounds at the vertices whose values are given. */
export function obstacleOn(
  core: Core,
  axes: readonly PlateAxis[],
  form: PlateForm,
  lower: Vector,
  upper: Vector,
): Obstacle {
  return core.scope(() => {
    const operands = { free: freeMask(core, axes), lower, upper, far: UNBOUNDED };
    return {
      axes,
      form,
      lower: pointwise(core, "free ? lower : -far", operands),
      upper: pointwise(core, "free ? max(lower, upper) : far", operands),
    };
  });
}

/** From the vertices of one level, or with degree 2 from its nodes, to those of another. */
export function transfer(
  core: Core,
  from: readonly PlateAxis[],
  to: readonly PlateAxis[],
  degree: 1 | 2 = 1,
): Operator {
  const line = ({ cells, spacing }: PlateAxis, a: number): Matrix =>
    interpolation(core, degree * cells + 1, degree * to[a]!.cells + 1, to[a]!.spacing / spacing, degree);
  return core.scope(() => kronecker(core, from.map(line)));
}

/**
 * The levels, coarsest first. Each doubles the shortest spacings of the next. An odd count is rounded, which moves a face
 * a little but keeps the vertices: interpolated bounds would be rough on the scale that decides the active set.
 */
export function levelsOf(core: Core, finest: Obstacle): Obstacle[] {
  const levels = [finest];
  const length = ({ cells, spacing, diffusion }: PlateAxis): number =>
    cells < 4 ? Infinity : spacing / Math.sqrt(diffusion);
  for (;;) {
    const { axes, form, lower, upper } = levels[0]!;
    const shortest = Math.min(...axes.map(length));
    if (shortest === Infinity) return levels;
    const coarse = axes.map((axis, a) => {
      const [{ cells, spacing }, doubled] = [finest.axes[a]!, 2 * axis.spacing];
      return length(axis) > 1.5 * shortest
        ? axis
        : { ...axis, spacing: doubled, cells: Math.round(cells * (spacing / doubled)) };
    });
    levels.unshift(
      core.scope(() => {
        const pick = transfer(core, axes, coarse);
        return obstacleOn(core, coarse, form, apply(core, pick, lower), apply(core, pick, upper));
      }),
    );
  }
}

/** The signs of `leaning`, where there is a bound on that side. */
export const sidesOf = (core: Core, { lower, upper }: Obstacle, leaning: Vector): Vector =>
  pointwise(core, "(leaning > 0 && lower > -far) - (leaning < 0 && upper < far)", {
    leaning,
    lower,
    upper,
    far: UNBOUNDED / 10,
  });

export const countActive = (core: Core, sides: Vector): number => totals(core, ["abs(sides)"], { sides })[0];

/** The most by which z breaks a bound, or by which the forces of the wrong sign move it under the Green's function G. */
export const defectOf = (
  core: Core,
  { lower, upper }: Obstacle,
  { sides, forces }: Contact,
  z: Vector,
  G: Operator,
): number =>
  core.scope(() => {
    const moved = apply(core, G, pointwise(core, "sides*forces < 0 ? forces : 0", { sides, forces }));
    return core.largest(pointwise(core, "max(max(lower - z, z - upper), abs(moved))", { z, lower, upper, moved }));
  });

/** How a step ends the iteration, if it does. */
export function verdict(
  control: Control,
  iterations: number,
  residual: number,
  repeats: boolean,
  goOn: boolean,
): Status | undefined {
  if (!Number.isFinite(residual)) return "stalled";
  if (repeats) return residual <= control.tolerance ? "converged" : "stalled";
  if (!goOn) return "aborted";
  return iterations >= control.maxIterations ? "maxIterations" : undefined;
}
