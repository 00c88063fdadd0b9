// The primal-dual active set method on the forces alone: z = G·forces, with the Green's function G between the vertices.
// A step solves with G on the active set, by conjugate gradients and a sparse factor of its inverse there.
import type { Core } from "../../core/core.js";
import type { Operator, Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { apply } from "./lattice.js";
import { type Contact, defectOf, type Iteration, type Obstacle, sidesOf, transfer, verdict } from "./obstacle.js";

/** In each row of the factor, for each axis. More would cost more to set up than they save in iterations. */
const NEIGHBOURS = 8;

interface Step extends Contact {
  readonly z: Vector;
  /** How far z misses the active bounds. */
  readonly miss: number;
  readonly linearIterations: number;
}

class Green {
  readonly operator: Operator;
  private readonly symbol: Vector;
  private readonly table: Vector;

  constructor(
    readonly core: Core,
    readonly obstacle: Obstacle,
  ) {
    const { axes, form } = obstacle;
    this.symbol = core.vertexSymbol(axes, form);
    this.operator = core.vertexGreen(axes, this.symbol, undefined);
    // A constant that costs next to nothing would drown the digits of all else in the factor.
    this.table = core.scope(() => {
      const cap = 100 * core.largest(core.slice(this.symbol, 1, this.symbol.size - 1));
      return core.greenTable(axes, pointwise(core, "min(symbol, cap)", { symbol: this.symbol, cap }));
    });
  }

  /** The forces that hold z at the bounds of `sides`, within `slack` if rounding allows. */
  hold({ sides, forces: guess }: Contact, slack: number): Step {
    const { core, operator, obstacle } = this;
    const { axes, lower, upper } = obstacle;
    const measure = (forces: Vector) => {
      const z = apply(core, operator, forces);
      const gaps = pointwise(core, "sides ? (sides > 0 ? lower : upper) - z : 0", { sides, lower, upper, z });
      return { forces, z, gaps, miss: core.largest(pointwise(core, "abs(gaps)", { gaps })) };
    };
    let [best, linearIterations] = [measure(pointwise(core, "sides ? guess : 0", { sides, guess })), 0];
    if (best.miss <= slack) return { ...best, sides, linearIterations };
    const active = core.zerosOf(pointwise(core, "sides == 0", { sides }));
    const G = core.vertexGreen(axes, this.symbol, active);
    const factor = core.greenFactor(axes, this.table, active, NEIGHBOURS * axes.length);
    const inverse = core.sumOfProducts([[core.transpose(factor), factor]]);
    for (let before = Infinity; best.miss > slack && best.miss < before / 2; ) {
      const stop = { relative: Math.max(1e-13, (0.1 * slack) / best.miss), absolute: 0, maxIterations: 1000 };
      const { solution, iterations } = core.cg(G, inverse, core.gather(best.gaps, active), stop);
      const moved = pointwise(core, "forces + solution", { forces: core.gather(best.forces, active), solution });
      [before, best] = [best.miss, measure(core.scatter(moved, active, best.forces))];
      linearIterations += iterations;
    }
    return { ...best, sides, linearIterations };
  }

  /**
   * From forces of the right signs towards those of a step, as far as the dual energy falls when wrong signs are cut off,
   * and at least until the first force vanishes. Those that do leave the set.
   */
  descend(from: Vector, { sides, forces: to }: Step): Contact {
    const { core, operator, obstacle } = this;
    const { lower, upper } = obstacle;
    const reach = pointwise(core, "sides*to < 0 ? from/(from - to) : 2", { sides, from, to });
    const first = -core.largest(pointwise(core, "-reach", { reach }));
    const slope = pointwise(core, "sides ? z - (sides > 0 ? lower : upper) : 0", {
      sides,
      lower,
      upper,
      z: apply(core, operator, from),
    });
    const at = (t: number): Vector => pointwise(core, "reach > t ? from + t*(to - from) : 0", { reach, t, from, to });
    const falls = (t: number): boolean =>
      core.scope(() => {
        const d = pointwise(core, "moved - from", { moved: at(t), from });
        return core.dot(d, slope) + core.dot(d, apply(core, operator, d)) / 2 < 0;
      });
    const t = [1, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 256].find((t) => t > first && falls(t)) ?? first;
    return { sides: pointwise(core, "reach > t ? sides : 0", { reach, t, sides }), forces: at(t) };
  }
}

/** After `patience` steps without a new least number of changes, the iteration is taken to cycle. */
export const dual = (patience = 12): Iteration => ({
  refine: (core, coarse, fine, { sides, forces }) =>
    core.scope(() => {
      const up = transfer(core, coarse.axes, fine.axes);
      const share = fine.axes.reduce((product, { spacing }, a) => (product * spacing) / coarse.axes[a]!.spacing, 1);
      // Active between active vertices alone: a step adds any number of layers, but releases only one.
      const leaning = pointwise(core, "abs(near) == 1 ? near : 0", { near: apply(core, up, sides) });
      return { sides: sidesOf(core, fine, leaning), forces: core.combine([[share, up, forces]]) };
    }),

  async run(core, obstacle, start, control) {
    const { lower, upper } = obstacle;
    const green = new Green(core, obstacle);
    let [contact, fewest, idle] = [start, Infinity, 0];
    for (let iterations = 1; ; iterations++) {
      const step = core.scope(() => green.hold(contact, control.slack / 2));
      const { sides, forces, z, miss } = step;
      const operands = { sides, forces, z, lower, upper, slack: Math.max(control.slack, 2 * miss) };
      const next = pointwise(
        core,
        "sides ? (sides*forces < 0 ? 0 : sides) : (z < lower - slack) - (z > upper + slack)",
        operands,
      );
      const [changes, wrong] = totals(core, ["next != sides", "sides*forces < 0"], { ...operands, next });
      const defect = defectOf(core, obstacle, step, z, green.operator);
      const residual = Math.max(defect, miss) / control.scale;
      const goOn = await control.report(step, residual, step.linearIterations);
      const status = verdict(control, iterations, residual, changes === 0, goOn);
      if (status) return { sides, forces, status, iterations, residual };
      const before = contact;
      // The matrix is no M-matrix, so the plain steps may cycle. Those that lower the dual energy cannot.
      if (idle >= patience && wrong > 0) contact = core.scope(() => green.descend(before.forces, step));
      else {
        if (idle < patience) [fewest, idle] = changes < fewest ? [changes, 0] : [fewest, idle + 1];
        contact = { sides: next, forces: pointwise(core, "next ? forces : 0", { next, forces }) };
      }
      core.free([before, step, next], contact);
    }
  },
});
