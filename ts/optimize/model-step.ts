// The step of a trust-region method: about the minimiser of the quadratic model within the bounds and the region.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { pointwise, totals } from "../language/formula.js";
import { type Evaluation, type Face, FREE, type Objective } from "./objective.js";

const [MOST_PRODUCTS, MOST_FACES] = [400, 12];

interface Truncated {
  readonly s: Vector;
  /** The Hessian times s. */
  readonly product: Vector;
  readonly length: number;
  readonly iterations: number;
  /** Why it ended: it met its goal, the region's edge, a direction of negative curvature, or its limit. */
  readonly end: "goal" | "edge" | "concave" | "limit";
}

/** Steihaug's conjugate gradients for H·s = −g on the free entries, until the residual's norm is below `goal`. */
export function steihaug(
  core: Core,
  at: Pick<Evaluation, "hessian">,
  riesz: (derivative: Vector) => Vector,
  g: Vector,
  { radius, goal, most = MOST_PRODUCTS }: { readonly radius: number; readonly goal: number; readonly most?: number },
): Truncated {
  return core.scope(() => {
    const zero = core.filled(g.size, 0);
    const first = riesz(pointwise(core, "-g", { g }));
    let state = { s: zero, product: zero, direction: first };
    // The inner products of s and the direction follow from recurrences.
    let rz = -core.dot(g, first);
    let [ss, sd, dd] = [0, 0, rz];
    for (let iterations = 0; ; iterations++) {
      if (!(rz > goal ** 2) || iterations === most)
        return { ...state, length: Math.sqrt(ss), iterations, end: iterations === most ? "limit" : "goal" };
      const { next, edge, curvature } = core.scope(() => {
        const { s, product, direction } = state;
        const turned = at.hessian(direction);
        const curvature = core.dot(direction, turned);
        const reach = (Math.sqrt(sd * sd + dd * (radius ** 2 - ss)) - sd) / dd;
        const edge = !(curvature > 0) || rz / curvature >= reach;
        const t = edge ? reach : rz / curvature;
        const moved = {
          s: pointwise(core, "s + t*direction", { s, t, direction }),
          product: pointwise(core, "product + t*turned", { product, t, turned }),
        };
        if (edge) return { next: { ...moved, direction: zero }, edge, curvature };
        const r = pointwise(core, "-g - product", { g, product: moved.product });
        const z = riesz(r);
        const beta = core.dot(r, z) / rz;
        rz *= beta;
        [ss, sd, dd] = [ss + 2 * t * sd + t * t * dd, beta * (sd + t * dd), rz + beta * beta * dd];
        return {
          next: { ...moved, direction: pointwise(core, "z + beta*direction", { z, beta, direction }) },
          edge,
          curvature,
        };
      });
      core.free(state, zero);
      state = next;
      if (edge)
        return { ...state, length: radius, iterations: iterations + 1, end: curvature > 0 ? "edge" : "concave" };
    }
  });
}

export interface ModelStep {
  readonly step: Vector;
  /** The decrease that the model predicts. */
  readonly predicted: number;
  /** In the region's norm, about. */
  readonly length: number;
  /** It solves the model as well as was asked, so it is about the distance to the optimum. */
  readonly full: boolean;
  readonly iterations: number;
}

/**
 * Primal-dual active sets on the model, with conjugate gradients on each face. They settle in a few rounds on any mesh, but
 * need not descend; so the best point counts, and a projected search along the first direction stands behind it.
 */
export function modelStep(
  core: Core,
  objective: Objective,
  at: Evaluation,
  face: Face,
  radius: number,
  forcing: number,
): ModelStep {
  const { g } = face;
  const [lower, upper] = [face.lower, face.upper].map((bound) => pointwise(core, "bound - u", { bound, u: at.u })) as [
    Vector,
    Vector,
  ];
  let iterations = 0;
  /** The point x projected, with the model's derivative r there. `slope` is that at x. */
  const project = (x: Vector, slope: Vector) => {
    const step = pointwise(core, "clamp(x, lower, upper)", { x, lower, upper });
    const cut = pointwise(core, "step - x", { step, x });
    const clipped = core.dot(cut, cut) > 0;
    iterations += Number(clipped);
    const r = clipped ? pointwise(core, "slope + turned", { slope, turned: at.hessian(cut) }) : slope;
    return { step, r, clipped, predicted: -totals(core, ["(g + r)*step/2"], { g, r, step })[0] };
  };

  const goal = forcing * face.norm;
  let point = { step: core.filled(g.size, 0), r: g, free: face.free };
  let [first, best]: [Truncated?, Omit<ModelStep, "iterations">?] = [];
  for (let round = 0; round < MOST_FACES; round++) {
    const { found, reached, free, settled } = core.scope(() => {
      const found = steihaug(core, at, objective.riesz(point.free), point.r, { radius, goal });
      const x = pointwise(core, "step + s", { step: point.step, s: found.s });
      const slope = pointwise(core, "r + product", { r: point.r, product: found.product });
      const reached = project(x, slope);
      const free = pointwise(core, `was ? lower <= x && x <= upper : ${FREE}`, {
        was: point.free,
        x,
        lower,
        upper,
        g: slope,
      });
      const open = pointwise(core, FREE, { x: reached.step, lower, upper, g: reached.r });
      return {
        found,
        reached,
        free,
        settled: core.dot(reached.r, objective.riesz(open)(reached.r)) <= (1.01 * goal) ** 2,
      };
    });
    iterations += found.iterations;
    first ??= found;
    const length = Math.max(first.length, found.length);
    if (!best || reached.predicted > best.predicted)
      best = { step: reached.step, predicted: reached.predicted, length, full: settled };
    core.free([point, found], [face, best, first]);
    point = { ...reached, free };
    if (settled || (found.end !== "goal" && (reached.predicted > 0 || !reached.clipped))) break;
  }
  for (let t = 0.4; !(best!.predicted > 0) && t > 1e-12; t *= 0.4) {
    const { s, product, length } = first!;
    const { step, predicted } = core.scope(() =>
      project(pointwise(core, "t*s", { t, s }), pointwise(core, "g + t*product", { g, t, product })),
    );
    best = { step, predicted, length: t * length, full: false };
  }
  return { ...best!, iterations };
}
