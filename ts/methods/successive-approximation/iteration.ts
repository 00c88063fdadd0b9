// X′ₖ₊₁ + P·Xₖ₊₁ = P·Xₖ + Ψ(t, Xₖ) at the nodes. With the residual R it is computed as Xₖ₊₁ = Xₖ − A⁻¹·R(Xₖ), which is
// the same iterate, but mends the rounding errors of the solves before it.
import { pointwise } from "../../language/formula.js";
import { Anderson } from "../../optimize/anderson.js";
import { largest } from "../../space/polynomials.js";
import type { Equations } from "./equations.js";
import { Factors, factorise } from "./factors.js";
import { explainFault, type Failure } from "./faults.js";
import type { Gauge } from "./gauge.js";
import { joined, moved } from "./grid.js";

export interface Step {
  readonly X: Float64Array;
  readonly before: Float64Array;
  /** The relative size of the full step. */
  readonly change: number;
  readonly factors: Factors;
  readonly stepLength?: number;
}

export interface Context {
  readonly equations: Equations;
  readonly gauge: Gauge;
  report(step: Step): Promise<void>;
  /** Why there may be no further iteration. */
  interruption(): Failure | undefined;
}

/** The last iterate. */
export interface Ending {
  readonly X: Float64Array;
  readonly change: number;
  /** With neither, the planned iterations were too few. */
  readonly converged?: boolean;
  readonly failure?: Failure;
}

/** An iteration is given up when `iterations` have not shortened the step by the factor `gain`. */
export interface Patience {
  readonly iterations: number;
  readonly gain: number;
}

export interface Plan {
  readonly patience: Patience;
  /** Exactly so many iterations, converged or not. */
  readonly count?: number;
  readonly anderson?: boolean;
  /** λ⁰ of the initial-value form. */
  readonly costate?: readonly number[];
}

/** Tells when an iteration has converged or will not. */
class Course {
  private readonly changes: number[] = [];
  private readonly updates: number[] = [];

  constructor(
    private readonly context: Context,
    private readonly patience: Patience,
  ) {}

  get change(): number {
    return this.changes.at(-1) ?? 1;
  }

  /** Notes the full step from X, and tells whether it ends at the solution. */
  converges(X: Float64Array, step: Float64Array, residual: Float64Array, factors: Factors): boolean {
    const { changes, updates } = this;
    const { gauge } = this.context;
    const image = moved(X, 1, step);
    if (changes.length === 0) for (const early of [X, image]) gauge.remember(early);
    const last = this.change;
    updates.push(largest(step));
    // Noise is looked for when the steps stop shrinking, but not among the large values of a divergence.
    const settled = updates.at(-1)! <= 1e-6 * largest(image);
    if (settled && gauge.relative(step, image) > Math.max(last / 2, gauge.tolerance)) gauge.listen(image, factors);
    changes.push(gauge.relative(step, image));
    return this.change <= gauge.tolerance && gauge.accepts(residual, image);
  }

  grown(factor: number): boolean {
    return this.updates.at(-1)! > factor * this.updates[0]!;
  }

  get divergence(): string {
    const [first, last] = [this.updates[0]!, this.updates.at(-1)!].map((update) => update.toExponential(1));
    return `The iteration diverges: its steps grew from ${first} to ${last} in ${this.updates.length} iterations.`;
  }

  /** Why to give up, if there is cause. */
  get failure(): Failure | undefined {
    const { changes, updates, patience } = this;
    const count = changes.length;
    const best = (end: number): number => Math.min(...changes.slice(0, end));
    const stuck = count > patience.iterations && !(best(count) * patience.gain < best(count - patience.iterations));
    // A component in other units may first move in the second or the third iteration.
    const exploded = !(updates.at(-1)! <= 1e12 * Math.max(...updates.slice(0, 3))) || updates.at(-1) === Infinity;
    if (exploded || (stuck && this.grown(10))) return { status: "stalled", why: this.divergence };
    const why = `The iteration does not converge: after ${count} iterations, a step still changes the solution by ${this.change.toExponential(1)} of its size.`;
    return stuck ? { status: "stalled", why } : undefined;
  }
}

/** The reciprocal sizes of the components, node by node. */
const inUnits = ({ grid }: Equations, scales: readonly number[]): Float64Array =>
  joined(scales.map((scale) => Array<number>(grid.count).fill(scale > 0 ? 1 / scale : 0)));

/** Anderson's next point. It starts anew when the sizes of the components, which define its norm, have changed much. */
function mixer({ equations, gauge }: Context): (image: Float64Array, step: Float64Array) => Float64Array {
  const { core } = equations;
  let [scales, weights]: [number[], Float64Array] = [[], new Float64Array()];
  const anderson = new Anderson(core, 12, (x) => pointwise(core, "w^2*x", { w: core.vector(weights), x }), true);
  return (image, step) => {
    const present = gauge.scales(image);
    if (present.some((scale, i) => !(scale <= 100 * scales[i]!))) {
      [scales, weights] = [present, inUnits(equations, present)];
      anderson.forget();
    }
    const vectors = [core.vector(image), core.vector(step)] as const;
    const next = anderson.next(...vectors);
    const values = core.read(next).slice();
    core.free([...vectors, next]);
    return values;
  };
}

export async function iterate(context: Context, factors: Factors, first: Float64Array, plan: Plan): Promise<Ending> {
  const { equations } = context;
  const course = new Course(context, plan.patience);
  const mix = plan.anderson ? mixer(context) : undefined;
  let [before, X] = [first, first];
  for (let k = 1; ; k++) {
    const interruption = context.interruption();
    if (interruption) return { X, change: course.change, failure: interruption };
    const residual = equations.residual(X, plan.costate);
    if (!residual) {
      const { status, why } = explainFault(equations.nodes, X);
      return {
        X: before,
        change: course.change,
        failure: { status, why: course.grown(1e3) ? `${course.divergence} ${why}` : why },
      };
    }
    const step = factors.solve(residual.map((value) => -value));
    const converged = course.converges(X, step, residual, factors);
    const { change, failure } = course;
    if (!Number.isFinite(largest(step))) return { X, change, failure };
    [before, X] = [X, moved(X, 1, step)];
    if (mix && !converged && !failure) X = mix(X, step);
    await context.report({ X, before, change, factors });
    if (plan.count ? k === plan.count : converged) return { X, change, converged };
    if (failure && !converged) return { X, change, failure };
  }
}

/** The shortest share of Newton's step that is tried. */
export const SHORTEST = 1e-4;

/** P = −∂Ψ/∂X at each iterate. A step is halved until the next one by the same factors is shorter (Deuflhard's test). */
export async function newton(context: Context, first: Float64Array, patience: Patience): Promise<Ending> {
  const { equations, gauge } = context;
  const course = new Course(context, patience);
  let X = first;
  const advance = async (): Promise<Failure | "converged" | undefined> => {
    const residual = equations.residual(X);
    if (!residual) return explainFault(equations.nodes, X);
    const factors = factorise(equations, "first-iterate", X);
    if (!(factors instanceof Factors)) return factors;
    const step = factors.solve(residual.map((value) => -value));
    const converged = course.converges(X, step, residual, factors);
    const [near, far] = [gauge.scales(X), gauge.scales(moved(X, 1, step))];
    const weights = inUnits(
      equations,
      near.map((scale, i) => Math.max(scale, far[i]!)),
    );
    const length = (of: Float64Array): number =>
      Math.sqrt(of.reduce((sum, value, k) => sum + (value * weights[k]!) ** 2, 0));
    let stepLength = 1;
    for (; course.change > 1e-6; stepLength /= 2) {
      const trial = moved(X, stepLength, step);
      const left = equations.residual(trial);
      if (left && length(factors.solve(left)) <= (1 - stepLength / 4) * length(step)) break;
      if (stepLength > SHORTEST) continue;
      return left
        ? { status: "stalled", why: "Newton's method finds no step that comes nearer to a solution." }
        : explainFault(equations.nodes, trial);
    }
    const before = X;
    X = moved(X, stepLength, step);
    await context.report({ X, before, change: course.change, factors, stepLength });
    return converged ? "converged" : course.failure;
  };
  for (;;) {
    const verdict = context.interruption() ?? (await equations.core.longScope(advance));
    if (verdict)
      return { X, change: course.change, ...(verdict === "converged" ? { converged: true } : { failure: verdict }) };
  }
}
