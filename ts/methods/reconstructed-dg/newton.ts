// The default optimiser. Semismooth Newton steps solve a quadratic model of the cost, which is renewed until it is true.
import type { Core } from "../../core/core.js";
import type { Operator, Vector } from "../../core/operations.js";
import { type Operand, pointwise, totals } from "../../language/formula.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import { firstIterate, type Iterate, type OperatorProgram } from "../../optimize/program.js";
import { SemismoothNewton } from "../../optimize/semismooth-newton.js";
import { unlessNotFinite } from "../../space/sampler.js";
import { type ControlProblem, curvatures, type Optimum } from "./control-problem.js";
import { fullRate, isConstrained, MultiplierSearch, measure, project } from "./multiplier.js";
import { curvatureOf, isQuadratic, type Sites } from "./sites.js";
import { type Lumping, Steps } from "./steps.js";

/** A term of the cost near some values z₀, at each site: its derivative is about H·z − pull. */
interface Model {
  readonly H: Vector;
  readonly pull: Vector;
}

const joined = (core: Core, parts: readonly Vector[]): Vector =>
  parts.length === 1 ? parts[0]! : core.concatenate(parts);

const sumOf = (core: Core, size: number, terms: readonly (readonly [number, Operator, Vector])[]): Vector =>
  terms.length > 0 ? core.combine(terms) : core.filled(size, 0);

class Newton {
  private readonly core: Core;
  /** Those of the state come first. */
  private readonly terms: readonly Sites[];
  private iterations = 0;
  private lambda = 0;
  /** −dI/dλ, as last seen. */
  private rate?: number;

  constructor(
    private readonly problem: ControlProblem,
    private readonly limits: Limits,
    private readonly monitor: Monitor,
  ) {
    this.core = problem.discretisation.sampler.core;
    this.terms = [...problem.states, ...problem.controls];
  }

  private modelOf(sites: Sites, z: Vector): Model {
    const { core } = this;
    return core.scope(() => {
      const H = curvatures(this.problem.discretisation, sites, z);
      return { H, pull: pointwise(core, "H*z - g", { H, z, g: sites.integrate(sites.slope, z) }) };
    });
  }

  /** In terms of v = √H·u, without the centre. */
  private programOf(models: readonly Model[]): Omit<OperatorProgram, "centre"> & { readonly lumping: Lumping } {
    const { core } = this;
    const { states, controls, system } = this.problem;
    const { matrix: A, f } = system;
    const own = models.slice(states.length);
    const scaled = (formula: string, key: "factor" | "gains" | "lower" | "upper"): Vector[] =>
      controls.map((sites, k) => pointwise(core, formula, { x: sites[key], H: own[k]!.H }));
    const factors = scaled("x/sqrt(H)", "factor");
    const stacked = (key: "matrix" | "transposed"): Operator[] =>
      controls.map(({ reach }, k) => {
        const both = [core.diagonalMatrix(factors[k]!), reach[key]];
        return core.sumOfProducts([key === "matrix" ? both : both.reverse()]);
      });
    const row = (blocks: readonly Operator[]): Operator => core.blockOperator([blocks.map((block) => [1, block])]);
    const hessians = states.map(({ reach }, k) => [reach.transposed, core.diagonalMatrix(models[k]!.H), reach.matrix]);
    return {
      A: { matrix: A, transposed: A },
      f,
      Q: states.length > 0 ? core.sumOfProducts(hessians) : core.zeroMatrix(f.size, f.size),
      q: sumOf(
        core,
        f.size,
        states.map(({ reach }, k) => [-1, reach.transposed, models[k]!.pull]),
      ),
      B: {
        matrix: core.blockOperator(stacked("matrix").map((block) => [[1, block]])),
        transposed: row(stacked("transposed")),
      },
      rowSums: joined(core, controls[0]!.cells ? scaled("x/sqrt(H)", "gains") : factors),
      lower: joined(core, scaled("x*sqrt(H)", "lower")),
      upper: joined(core, scaled("x*sqrt(H)", "upper")),
      bounded: controls.some(({ control }) => control.lower || control.upper),
      lumping: {
        cost: sumOf(
          core,
          f.size,
          states.map(({ spread }, k) => [1, spread.transposed, models[k]!.H]),
        ),
        sum: row(controls.map(({ spread }) => spread.transposed)),
      },
    };
  }

  /** For each control, the minimiser of its model for this w and λ, within the bounds or not. */
  private answers(own: readonly Model[], w: Vector, lambda: number, clamped: boolean): Vector[] {
    const { core } = this;
    const free = "(pull + factor*seen - lambda*shares)/H";
    return core.scope(() =>
      this.problem.controls.map(({ reach, factor, shares, lower, upper }, k) => {
        const given: Record<string, Operand> = {
          ...own[k]!,
          seen: core.combine([[1, reach.matrix, w]]),
          factor,
          shares,
          lambda,
          lower,
          upper,
        };
        return pointwise(core, clamped ? `clamp(${free}, lower, upper)` : free, given);
      }),
    );
  }

  /** The minimiser of the models, from a first guess that it frees. */
  private async minimise(models: readonly Model[], start: Iterate, tolerance: number): Promise<Optimum> {
    const { core, limits, monitor } = this;
    const { states, controls, system, allowed } = this.problem;
    const own = models.slice(states.length);
    const metric = own.map(({ H }) => H);
    const { lumping, ...fixed } = core.scope(() => this.programOf(models));
    if (this.terms.every(isQuadratic)) core.free(models.slice(0, states.length).map(({ pull }) => pull));
    const search = new MultiplierSearch(allowed, this.lambda, this.rate ?? fullRate(core, controls, metric));
    let [x, before]: [Iterate, { x: Iterate; lambda: number }?] = [start];
    for (;;) {
      const { lambda } = search;
      const centres = (): Vector[] =>
        controls.map(({ shares }, k) =>
          pointwise(core, "(pull - lambda*shares)/sqrt(H)", { ...own[k]!, lambda, shares }),
        );
      const program = { ...fixed, centre: core.scope(() => joined(core, centres())) };
      const remaining = { tolerance, maxIterations: limits.maxIterations - this.iterations };
      const newton = new SemismoothNewton(
        core,
        program,
        new Steps(core, system, program, lumping),
        remaining,
        monitor,
        { level: 1, levels: 1 },
      );
      const found = await newton.run({ x: firstIterate(core, program, x) });
      core.free(program.centre);
      this.iterations += found.iterations;
      const misses = (): boolean =>
        search.improve(measure(core, controls, this.answers(own, found.x.w, lambda, true)), tolerance);
      const again = found.status === "converged" && isConstrained(allowed) && core.scope(misses);
      if (!again || this.iterations >= limits.maxIterations) {
        // The last digits of the integral come from a projection.
        const projected = core.scope(() =>
          project(core, controls, allowed, this.answers(own, found.x.w, 0, false), metric, lambda),
        );
        [this.lambda, this.rate] = [projected.lambda, before ? search.rate || undefined : this.rate];
        return { ...found, ...projected, status: again ? "maxIterations" : found.status };
      }
      // Between changes of the active set, the solution is linear in λ.
      const [last, t] = before ? [before.x, (search.lambda - lambda) / (lambda - before.lambda)] : [found.x, 0];
      const next = (key: "y" | "w"): Vector =>
        pointwise(core, "x + t*(x - last)", { x: found.x[key], last: last[key], t });
      x = { y: next("y"), w: next("w"), mu: 0 };
      core.free(before);
      before = { x: found.x, lambda };
    }
  }

  /**
   * Moves the values of the terms towards those that the models chose. A step is halved until the
   * cost falls. `error` is by how much their derivatives missed, relatively.
   */
  private advance(
    models: readonly Model[],
    from: readonly Vector[],
    to: readonly Vector[],
  ): { z: Vector[]; error: number } | undefined {
    const { core, terms } = this;
    const trial = (t: number) => {
      let [expected, actual, error] = [0, 0, 0];
      const z = terms.map((sites, k) => {
        const given = {
          ...models[k]!,
          from: from[k]!,
          z: t === 1 ? to[k]! : pointwise(core, "from + t*(to - from)", { from: from[k]!, to: to[k]!, t }),
        };
        const g = isQuadratic(sites) ? undefined : sites.integrate(sites.slope, given.z);
        if (g) sites.integrate(curvatureOf(sites), given.z);
        const miss = g ? "(g - H*z + pull)" : "0";
        const sizes =
          k < this.problem.states.length ? [`${miss}^2`, "g^2 + 1e-12*pull^2"] : [`${miss}^2/H`, "H*z^2 + 1e-12*g^2/H"];
        const [square, extra, missed, size] = totals(core, ["H*(z - from)^2", `${miss}*(z - from)`, ...sizes], {
          ...given,
          g: g ?? 0,
        });
        [expected, actual] = [expected + square, actual + square + extra];
        if (missed! > 0) error = Math.max(error, Math.sqrt(missed! / size!));
        return given.z;
      });
      return { z, error: t === 1 ? Math.min(error, 1) : 1, rise: error < 1e-3 ? 0 : (t * actual) / expected };
    };
    for (let t = 1; t > 1e-12; t /= 2) {
      const taken = unlessNotFinite(() => core.scope(() => trial(t)));
      const halfway = (): number => core.scope(() => trial(t / 2).rise);
      // The slope is rise − 1 in its first unit, and grows. So these upper sums of it show that the cost has fallen.
      if (taken && (taken.rise < 0.95 || (taken.rise < 1.9 && taken.rise + halfway() < 1.9))) return taken;
      core.free(taken, to);
    }
    return undefined;
  }

  async run(first: Pick<Optimum, "x" | "values">): Promise<Optimum> {
    const { core, terms, limits, problem } = this;
    const seen = (y: Vector): Vector[] => problem.states.map(({ reach }) => core.combine([[1, reach.matrix, y]]));
    const quadratic = terms.every(isQuadratic);
    let [x, z, error] = [first.x, [...seen(first.x.y), ...first.values], quadratic ? 0 : 1];
    for (;;) {
      const tolerance = Math.max(limits.tolerance, Math.min(1e-2, 0.1 * error ** 2));
      const { found, moved } = await core.longScope(async () => {
        const models = terms.map((sites, k) => this.modelOf(sites, z[k]!));
        if (quadratic) core.free(z);
        const found = await this.minimise(models, x, tolerance);
        const goesOn = !quadratic && found.status === "converged";
        return { found, moved: goesOn ? this.advance(models, z, [...seen(found.x.y), ...found.values]) : undefined };
      });
      const { iterations } = this;
      if (quadratic || found.status !== "converged") return { ...found, iterations };
      const residual = Math.max(found.residual, moved?.error ?? 1);
      const status =
        (moved?.error ?? 1) <= limits.tolerance && Math.min(tolerance, found.residual) <= limits.tolerance
          ? "converged"
          : !moved
            ? "stalled"
            : iterations >= limits.maxIterations && "maxIterations";
      if (status) return { ...found, iterations, residual, status };
      core.free([z, found.values], moved);
      [x, z, error] = [found.x, moved!.z, moved!.error];
    }
  }
}

/** Frees the first guess. */
export const newton = (
  problem: ControlProblem,
  first: Pick<Optimum, "x" | "values">,
  limits: Limits,
  monitor: Monitor,
): Promise<Optimum> => new Newton(problem, limits, monitor).run(first);
