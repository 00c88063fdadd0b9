// A function of the controls within bounds, f(u) + Σ sparsity·|u| with a smooth f, and what its optimisers share.
import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { pointwise, totals } from "../language/formula.js";
import type { Progress } from "../problem/types.js";
import type { Limits, Monitor, Status } from "./monitor.js";

/** f at one point. Derivatives are computed when they are first asked for, and all handles live until `close`. */
export interface Evaluation {
  readonly u: Vector;
  /** With the absolute values. */
  readonly value: number;
  /** The derivative of f, as the two parts that balance at an optimum: by the cost itself, and through the state. */
  readonly parts: readonly [Vector, Vector];
  readonly derivative: Vector;
  /** With a relative `accuracy`, the product may be that rough. */
  hessian(direction: Vector, accuracy?: number): Vector;
  close(): void;
}

export interface Objective<E extends Evaluation = Evaluation> {
  readonly lower: Vector;
  readonly upper: Vector;
  readonly sparsity: Vector;
  /** Of each entry in an integral. */
  readonly weights: Vector;
  readonly unknowns: number;
  /** Nothing where the state cannot be found. `near` is a point close by. */
  evaluate(u: Vector, near: E): E | undefined;
  /** The inverse of the function space's inner product, on the entries where `free` is 1. It makes gradients of derivatives. */
  riesz(free: Vector): (derivative: Vector) => Vector;
  /** The largest relative change of any control. */
  change(step: Vector, u: Vector): number;
}

export interface Minimum<E extends Evaluation = Evaluation> {
  readonly at: E;
  readonly status: Status | "unbounded";
  readonly iterations: number;
  readonly residual: number;
}

/** The orthant that u lies in or is about to enter. Within its bounds the objective is smooth, with the derivative g. */
export interface Face {
  readonly g: Vector;
  readonly lower: Vector;
  readonly upper: Vector;
  /** 0 where a bound holds an entry back, and 1 elsewhere. */
  readonly free: Vector;
  /** The norm of the gradient on the free entries, by itself and relative to its parts. */
  readonly norm: number;
  readonly residual: number;
}

/** 1 unless x is on a bound that the derivative g presses it against. */
export const FREE = "!(x <= lower && g >= 0 || x >= upper && g <= 0)";

export function faceAt(core: Core, objective: Objective, { u, derivative, parts }: Evaluation): Face {
  return core.scope(() => {
    const given = { u, d: derivative, price: objective.sparsity, low: objective.lower, high: objective.upper };
    const side = pointwise(core, "u != 0 ? sign(u) : (d + price < 0) - (d - price > 0)", given);
    const at = (formula: string): Vector => pointwise(core, formula, { ...given, side });
    const g = at("side == 0 && price > 0 ? 0 : d + side*price");
    const [lower, upper] = [
      at("price > 0 && side >= 0 ? max(low, 0) : low"),
      at("price > 0 && side <= 0 ? min(high, 0) : high"),
    ];
    const free = pointwise(core, FREE, { x: u, lower, upper, g });
    const riesz = objective.riesz(free);
    const [norm, ...sizes] = [g, ...parts].map((part) => Math.sqrt(Math.max(0, core.dot(part, riesz(part))))) as [
      number,
      number,
      number,
    ];
    return { g, lower, upper, free, norm, residual: norm === 0 ? 0 : Math.min(1, norm / (sizes[0] + sizes[1])) };
  });
}

/** u + step within the face. What reaches a bound lies on it exactly. */
export const stepTo = (core: Core, { lower, upper }: Face, u: Vector, step: Vector): Vector =>
  pointwise(core, "step <= lower - u ? lower : step >= upper - u ? upper : clamp(u + step, lower, upper)", {
    u,
    step,
    lower,
    upper,
  });

/** How far the objective fell. Where values differ by little more than their errors, the trapezoid rule on the slopes tells. */
export function decrease(core: Core, from: Evaluation, face: Face, to: Evaluation): number {
  const fall = from.value - to.value;
  if (Math.abs(fall) > 1e-8 * Math.abs(from.value)) return fall;
  const given = { u: from.u, v: to.u, g: face.g, before: from.derivative, after: to.derivative };
  return -totals(core, ["(v - u)*(g + (after - before)/2)"], given)[0];
}

/** The course of an iteration: its reports, and the ends that all optimisers share. */
export class Course<E extends Evaluation> {
  iterations = 0;
  private readonly firstSize: number;

  constructor(
    private readonly core: Core,
    private readonly objective: Objective<E>,
    public at: E,
    private readonly limits: Limits,
    private readonly monitor: Monitor,
  ) {
    this.firstSize = Math.max(1, this.size);
  }

  private get size(): number {
    return this.core.scope(() => this.core.largest(pointwise(this.core, "abs(u)", { u: this.at.u })));
  }

  moveTo(next: E): void {
    this.at.close();
    this.at = next;
  }

  end(status: Minimum["status"], residual: number): Minimum<E> {
    return { at: this.at, status, iterations: this.iterations, residual };
  }

  /** The end when no step gains anything. `accuracy` is the best bound on the relative error. */
  stagnate(accuracy: number): Minimum<E> {
    if (accuracy > 1e-5) return this.end("stalled", accuracy);
    if (accuracy > 10 * this.limits.tolerance)
      this.monitor.warnings.push(
        `Rounding limits the solution to a relative accuracy of about ${accuracy.toExponential(0)}, short of the tolerance.`,
      );
    return this.end("converged", accuracy);
  }

  /** Counts an iteration, and gives the reason to stop short, if there is one. */
  async report(
    face: Face,
    step: Pick<Progress, "residual" | "linearIterations" | "stepLength">,
  ): Promise<Minimum["status"] | undefined> {
    const { weights, unknowns } = this.objective;
    const [held, all] = totals(this.core, ["weights*(1 - free)", "weights"], { weights, free: face.free });
    this.iterations++;
    await this.monitor.report({ ...step, unknowns, level: 1, levels: 1, activeShare: held / all });
    if (this.monitor.aborted) return "aborted";
    if (this.size > 1e20 * this.firstSize || this.at.value < -1e200) return "unbounded";
    return this.iterations >= this.limits.maxIterations && step.residual > this.limits.tolerance
      ? "maxIterations"
      : undefined;
  }
}
