// Newton's method with a trust region, for a function of the controls within bounds.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { pointwise } from "../language/formula.js";
import { type ModelStep, modelStep, steihaug } from "./model-step.js";
import type { Limits, Monitor } from "./monitor.js";
import {
  Course,
  decrease,
  type Evaluation,
  type Face,
  faceAt,
  type Minimum,
  type Objective,
  stepTo,
} from "./objective.js";

/** A faster way to the model's minimiser within the bounds, which may fail where the model is not convex. */
export type Proposer<E> = (at: E, forcing: number) => Promise<{ step: Vector; iterations: number } | undefined>;

/** Up to this many unknowns, each Newton step is solved exactly. */
const FEW = 20;

/** Hessian products spent on looking for a way down from a stationary point. */
const PROBES = 8;

/** A step along negative curvature, if a few conjugate gradient steps from an arbitrary smooth direction meet any. */
function wayDown(core: Core, objective: Objective, at: Evaluation, face: Face, radius: number): ModelStep | undefined {
  const free = pointwise(core, "free || g == 0 && lower < upper", { ...face });
  const push = pointwise(core, "weights*(1 + 2*sin(i*i))", { weights: objective.weights, i: core.counting(free.size) });
  const riesz = objective.riesz(free);
  const size = Math.sqrt(core.dot(push, riesz(push)));
  const found = steihaug(core, { hessian: (s) => at.hessian(s, 1e-4) }, riesz, push, {
    radius: 1e12 * size,
    goal: 1e-3 * size,
    most: Math.min(PROBES, free.size),
  });
  if (found.end !== "concave") return undefined;
  for (const sign of [1, -1]) {
    const step = pointwise(core, "clamp(u + t*s, lower, upper) - u", {
      ...face,
      u: at.u,
      s: found.s,
      t: (sign * radius) / found.length,
    });
    const predicted = -core.dot(step, face.g) - core.dot(step, at.hessian(step)) / 2;
    if (predicted > 1e-6 * radius ** 2)
      return { step, predicted, length: radius, full: false, iterations: found.iterations };
  }
  return undefined;
}

/** The first of the step's halvings that lowers the objective. */
function search<E extends Evaluation>(
  core: Core,
  objective: Objective<E>,
  at: E,
  face: Face,
  step: Vector,
): [E, number] | undefined {
  const whole = { ...face, lower: objective.lower, upper: objective.upper };
  for (let t = 1; t > 0.02; t /= 3) {
    const next = core.scope(() =>
      objective.evaluate(stepTo(core, whole, at.u, pointwise(core, "t*step", { t, step })), at),
    );
    if (next && decrease(core, at, face, next) > 0) return [next, t];
    next?.close();
  }
  return undefined;
}

/** Ends at a stationary point from which no way down was found, or which `isMinimum` vouches for. Takes over `start`. */
export async function newtonCg<E extends Evaluation>(
  core: Core,
  objective: Objective<E>,
  start: E,
  limits: Limits,
  monitor: Monitor,
  propose?: Proposer<E>,
  isMinimum?: (u: Vector) => boolean,
): Promise<Minimum<E>> {
  const { tolerance } = limits;
  const course = new Course(core, objective, start, limits, monitor);
  let face = faceAt(core, objective, start);
  const firstNorm = face.norm;
  let radius = 10 * firstNorm || Math.sqrt(Math.abs(start.value)) || 1;
  // The residual, or if less, the last Newton step: where nothing opposes the state's pull, only that shows the distance.
  let [accuracy, failures, idle] = [face.residual, 0, 0];
  for (;;) {
    const { at } = course;
    const stationary = accuracy <= tolerance;
    if (stationary && isMinimum?.(at.u)) return course.end("converged", accuracy);
    const forcing =
      at.u.size <= FEW
        ? 1e-10
        : Math.min(0.1, Math.max(1e-4, Math.sqrt(face.norm / firstNorm), (0.1 * tolerance) / face.residual));
    let taken: { next?: E; size: number; full: boolean; linearIterations: number; stepLength: number } | undefined;
    if (propose && !stationary && failures < 2) {
      const proposal = await propose(at, forcing);
      const [next, stepLength = 0] = (proposal && search(core, objective, at, face, proposal.step)) ?? [];
      if (next)
        taken = {
          next,
          size: objective.change(proposal!.step, next.u),
          full: true,
          linearIterations: proposal!.iterations,
          stepLength,
        };
      else failures++;
      core.free(proposal);
    }
    taken ??= core.scope(() => {
      const reach = Math.min(radius, Math.sqrt(Math.abs(at.value)) || radius);
      const model = !stationary
        ? modelStep(core, objective, at, face, radius, forcing)
        : wayDown(core, objective, at, face, reach);
      if (!model) return undefined;
      const { step, predicted, length, full, iterations } = model;
      const u = stepTo(core, face, at.u, step);
      const next = predicted > 0 ? objective.evaluate(u, at) : undefined;
      const ratio = next ? decrease(core, at, face, next) / predicted : 0;
      radius =
        ratio > 0.75
          ? Math.max(radius, 4 * length)
          : ratio > 0.25
            ? radius
            : (ratio > 0 ? 0.5 : 0.25) * Math.min(radius, length);
      if (!(ratio > 1e-4)) next?.close();
      const size = objective.change(step, u);
      return {
        next: ratio > 1e-4 ? next : undefined,
        size,
        full,
        linearIterations: iterations,
        stepLength: Number(ratio > 1e-4),
      };
    });
    if (!taken) return course.end("converged", accuracy);

    const { next, size, full, ...report } = taken;
    const before = face.norm;
    if (next) {
      course.moveTo(next);
      core.free(face);
      face = faceAt(core, objective, next);
    }
    accuracy = Math.min(next ? face.residual : accuracy, full ? size : 1);
    const interruption = await course.report(face, { ...report, residual: accuracy });
    if (interruption) return course.end(interruption, accuracy);
    idle = size < 1e-5 && face.norm > 0.7 * before ? idle + 1 : 0;
    if (idle >= (full ? 3 : 12) && accuracy > tolerance) return course.stagnate(accuracy);
    if (stationary && !next && size < 1e-5) return course.end("converged", accuracy);
  }
}
