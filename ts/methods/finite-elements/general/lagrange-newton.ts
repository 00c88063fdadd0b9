// Newton's method on the whole optimality system, for one state and controls at its nodes. No state is solved for by
// itself, so a step costs about a third of one in the controls alone. It has no safeguard, and needs a start nearby.
import type { Vector } from "../../../core/operations.js";
import { norm, pointwise, totals } from "../../../language/formula.js";
import type { Limits, Monitor } from "../../../optimize/monitor.js";
import type { Options } from "../../../problem/types.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { modelOf, solveModel } from "./quadratic-step.js";
import type { Point, ReducedCost } from "./reduced.js";
import type { Found } from "./result.js";

type Iterate = Required<Pick<Found, "y" | "u" | "w">>;

/** Each step must be at most this share of the one before. */
const CONTRACTION = 0.6;

/** Within this distance of the point where they were taken, second derivatives serve again. */
const FROZEN = 1e-2;

/** The step from x with the second derivatives of `at`, and its relative size. Nothing if the model is not convex. */
async function stepFrom(objective: ReducedCost, at: Point, x: Iterate, forcing: number, options: Options) {
  const { sampler, assembler, lagrangian, equations, states, adjoints, controls } = objective.system;
  const { core } = sampler;
  const parts = unlessNotFinite(() => {
    const { slopes, curvature, jacobian } = at;
    assembler.load(states, x.y);
    assembler.load(adjoints, x.w);
    assembler.load(controls, x.u);
    return {
      levels: jacobian?.levels,
      model: modelOf(objective, { slopes, curvature, u: x.u, derivative: assembler.gradient(lagrangian, controls) }),
      q: assembler.gradient(lagrangian, states),
      f: pointwise(core, "-r", { r: assembler.gradient(equations, adjoints) }),
    };
  });
  if (!parts?.model || !parts.levels) return undefined;
  const { levels, model, q, f } = parts;
  const found = await solveModel(objective, model, { levels, q, f, nested: false }, forcing, options);
  if (!found) return undefined;
  const sum = (a: Vector, b: Vector): Vector => pointwise(core, "a + b", { a, b });
  const { lower, upper } = objective;
  const u = pointwise(core, "du <= lower - u ? lower : du >= upper - u ? upper : u + du", {
    u: x.u,
    du: found.step,
    lower,
    upper,
  });
  const next = { y: sum(x.y, found.x.y), w: sum(x.w, found.x.w), u };
  const share = (key: "y" | "w"): number => Math.min(1, norm(core, found.x[key]) / norm(core, next[key]) || 0);
  const size = Math.max(share("y"), share("w"), objective.change(found.step, u));
  return { next, size, linearIterations: found.iterations };
}

/** A stationary point, or nothing if the steps do not contract. */
export async function lagrangeNewton(
  objective: ReducedCost,
  start: Iterate,
  { tolerance, maxIterations }: Limits,
  monitor: Monitor,
  options: Options,
): Promise<Found | undefined> {
  const { sampler, assembler, lagrangian, controls, states, adjoints } = objective.system;
  const { core } = sampler;
  const copy = (v: Vector): Vector => core.slice(v, 0, v.size);
  let [x, previous, moved] = [start, Infinity, 0];
  let at: Point | undefined;
  try {
    for (let iterations = 1; iterations <= maxIterations; iterations++) {
      if (!at || moved > FROZEN) {
        at?.close();
        [at, moved] = [unlessNotFinite(() => objective.point(copy(x.u), copy(x.y), copy(x.w))), 0];
      }
      // The error is about the square of the last step, and the last step need only show that it is small.
      const forcing = previous ** 2 <= tolerance ? 1 : 0.1;
      const step = at && (await core.longScope(() => stepFrom(objective, at!, x, forcing, options)));
      if (!step || !(step.size <= CONTRACTION * previous)) return undefined;
      const { next, size, linearIterations } = step;
      core.free(x, start);
      [x, previous, moved] = [next, size, moved + size];
      const { lower, upper, weights, unknowns } = objective;
      const [held, all] = totals(core, ["weights*(u <= lower || u >= upper)", "weights"], {
        u: x.u,
        lower,
        upper,
        weights,
      });
      const place = { level: 1, levels: 1, unknowns };
      await monitor.report({ ...place, residual: size, linearIterations, stepLength: 1, activeShare: held / all });
      if (monitor.aborted) return { ...x, status: "aborted", iterations, residual: size };
      if (size > tolerance) continue;
      assembler.load(states, x.y);
      assembler.load(adjoints, x.w);
      assembler.load(controls, x.u);
      return {
        ...x,
        derivative: assembler.gradient(lagrangian, controls),
        status: "converged",
        iterations,
        residual: size,
      };
    }
    return undefined;
  } finally {
    at?.close();
  }
}
