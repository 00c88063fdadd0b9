// From the state without bounds to the one between them, through the levels of the obstacle problem.
import type { Core } from "../../core/core.js";
import type { PlateForm, Vector } from "../../core/operations.js";
import { pointwise } from "../../language/formula.js";
import { limitsOf, type Outcome } from "../../optimize/monitor.js";
import type { Contents } from "../../solution/solution.js";
import type { Job } from "../method.js";
import { type Bounds, earlierDensity } from "./bounds.js";
import { dual } from "./dual.js";
import type { Equation } from "./equation.js";
import { apply, vertexVolumes } from "./lattice.js";
import { type Contact, countActive, levelsOf, type Obstacle, obstacleOn, sidesOf, transfer } from "./obstacle.js";
import { primal } from "./primal.js";
import type { Settings } from "./settings.js";

/** The steps that a coarse level may take. It only gives a start. */
const COARSE_STEPS = 40;

export interface Bounded extends Outcome, Contact {
  /** On all nodes: the state, and the loads that move it there. */
  readonly y: Vector;
  readonly loads: Vector;
  /** The most by which the state would break its bounds if it were free. */
  readonly violation: number;
}

/**
 * The levels to solve on, and the guess on the first. An earlier solution enters on the level that is no finer than its
 * own mesh, since a step moves the edge of the active set by about one cell.
 */
function firstGuess(core: Core, all: Obstacle[], density?: Vector, start?: Contents): [Obstacle[], Contact] {
  if (!density) return [all, { sides: core.filled(all[0]!.lower.size, 0), forces: core.filled(all[0]!.lower.size, 0) }];
  const cells = start!.representation.meshSampler?.().grid.mesh.size ?? Infinity;
  const fits = ({ axes }: Obstacle): boolean => axes.reduce((count, axis) => count * axis.cells, 1) <= cells;
  const levels = all.slice(Math.max(0, all.findLastIndex(fits)));
  const { axes } = levels[0]!;
  const contact = core.scope(() => {
    const own = apply(core, transfer(core, all.at(-1)!.axes, axes), density);
    const least = 1e-9 * core.largest(pointwise(core, "abs(own)", { own }));
    const forces = pointwise(core, "abs(own) > least ? own*volumes : 0", {
      own,
      least,
      volumes: vertexVolumes(core, axes),
    });
    return { sides: sidesOf(core, levels[0]!, forces), forces };
  });
  return [levels, contact];
}

export async function imposeBounds(
  { core, options, monitor, start }: Job,
  settings: Settings,
  equation: Equation,
  form: PlateForm,
  bounds: Bounds,
  unbounded: Vector,
): Promise<Bounded> {
  const { lattice } = equation;
  const { tolerance, maxIterations } = limitsOf(options);
  const iteration = settings.iteration === "primal" ? primal : dual();
  const operands = { y: apply(core, lattice.toVertices, unbounded), lower: bounds.lower, upper: bounds.upper };
  const of = (formula: string): Vector => pointwise(core, formula, operands);
  const largest = (formula: string): number => core.scope(() => core.largest(of(formula)));
  const finest = core.scope(() => obstacleOn(core, lattice.axes, form, of("lower - y"), of("upper - y")));
  const violation = Math.max(0, largest("max(lower - y, y - upper)"));
  const scale = Math.max(violation, largest("abs(y)")) || 1;
  // Neither an offset of the state nor a target far beyond the bounds may loosen the tolerance.
  const detail = Math.min(violation, largest("clamp(y, lower, upper)") + largest("-clamp(y, lower, upper)"));

  const all = settings.nested === false || violation === 0 ? [finest] : levelsOf(core, finest);
  const [levels, first] = firstGuess(core, all, start && earlierDensity(equation, bounds, start), start);

  let outcome: (Outcome & Contact) | undefined;
  for (const [k, obstacle] of levels.entries()) {
    const { axes } = obstacle;
    const guess = outcome ? iteration.refine(core, levels[k - 1]!, obstacle, outcome) : first;
    if (outcome && monitor.aborted) {
      outcome = { ...outcome, ...guess, status: "aborted", iterations: 0 };
      continue;
    }
    const cells = Math.max(...axes.map((axis) => axis.cells));
    const unknowns = axes.reduce(
      (count, { cells, fixed }) => count * (2 * cells + 1 - Number(fixed[0]) - Number(fixed[1])),
      1,
    );
    const control = {
      tolerance,
      scale,
      maxIterations: obstacle === finest ? maxIterations : COARSE_STEPS,
      // The control is a second derivative, so it sees a miss magnified by the square of the cells.
      slack: Math.max((tolerance * detail) / cells ** 2, 4e-15 * scale),
      async report({ sides }: Contact, residual: number, linearIterations: number) {
        const activeShare = countActive(core, sides) / sides.size;
        await monitor.report({
          residual,
          unknowns,
          level: k + 1,
          levels: levels.length,
          linearIterations,
          activeShare,
        });
        return !monitor.aborted;
      },
    };
    outcome = await core.longScope(() => iteration.run(core, obstacle, guess, control));
  }

  const { sides, forces, nodal } = outcome!;
  return core.scope(() => {
    const loads = apply(core, nodal ? lattice.operator(form) : lattice.fromVertices, nodal ?? forces);
    const y = core.combine([
      [1, undefined, unbounded],
      nodal ? [1, undefined, nodal] : [1, lattice.inverse(form), loads],
    ]);
    if (outcome!.status !== "converged") return { ...outcome!, y, loads, violation };
    // Within the slack, the vertices are put on or inside their bounds.
    const met = pointwise(core, "sides ? (sides > 0 ? lower : upper) : clamp(y, lower, upper)", {
      ...operands,
      sides,
      y: apply(core, lattice.toVertices, y),
    });
    const [isVertex, exact] = [core.filled(sides.size, 1), met].map((x) => apply(core, lattice.fromVertices, x));
    return {
      ...outcome!,
      y: pointwise(core, "isVertex ? exact : y", { isVertex: isVertex!, exact: exact!, y }),
      loads,
      violation,
    };
  });
}
