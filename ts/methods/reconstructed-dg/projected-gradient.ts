// The paper's iteration (2.14): u ← Pr(u − ρ·(j′(u) + B*p)), with the state and the adjoint solved in each step.
import type { Vector } from "../../core/operations.js";
import { ONE } from "../../language/algebra.js";
import { pointwise, totals } from "../../language/formula.js";
import { printNumber } from "../../language/print.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import type { Iterate } from "../../optimize/program.js";
import { SolveError } from "../../problem/errors.js";
import { unlessNotFinite } from "../../space/sampler.js";
import { adjointLoad, type ControlProblem, curvatures, type Optimum } from "./control-problem.js";
import { project } from "./multiplier.js";

interface Point {
  readonly values: readonly Vector[];
  readonly x: Iterate;
  /** Of the reduced cost, by the value at each site. */
  readonly derivatives: readonly Vector[];
  readonly linearIterations: number;
}

/** `near` has a state and adjoint, from which the solves start. */
function evaluate(
  { discretisation, system, states, controls }: ControlProblem,
  values: readonly Vector[],
  near: Iterate,
  accuracy: number,
): Point {
  const { core } = discretisation.sampler;
  let linearIterations = 0;
  const solve = (loads: Parameters<typeof core.combine>[0], from: Vector): Vector => {
    const found = system.solve(core.combine([...loads, [-1, system.matrix, from]]), accuracy);
    if (!found.converged && Number.isFinite(found.first))
      throw new SolveError("stalled", "A solve with the state's matrix did not converge.");
    linearIterations += found.iterations;
    return pointwise(core, "from + change", { from, change: found.solution });
  };
  return core.scope(() => {
    const sources = controls.map(
      ({ reach, factor }, k) => [1, reach.transposed, pointwise(core, "factor*u", { factor, u: values[k]! })] as const,
    );
    const y = solve([[1, undefined, system.f], ...sources], near.y);
    const w = solve([[1, undefined, adjointLoad(core, states, y)]], near.w);
    const derivatives = controls.map(({ reach, factor, slope, integrate }, k) =>
      pointwise(core, "own - factor*seen", {
        own: integrate(slope, values[k]),
        factor,
        seen: core.combine([[1, reach.matrix, w]]),
      }),
    );
    return { values, x: { y, w, mu: 0 }, derivatives, linearIterations };
  });
}

/**
 * Without a fixed `step`, ρ is the inverse of the curvature along the last step (Barzilai and Borwein), and is cut until
 * the cost falls.
 */
export async function projectedGradient(
  problem: ControlProblem,
  first: Pick<Optimum, "x" | "values">,
  limits: Limits,
  monitor: Monitor,
  step?: number,
): Promise<Optimum> {
  const { discretisation, system, states, controls, allowed } = problem;
  const { core } = discretisation.sampler;
  const sizes = controls.map((sites) => sites.integrate(ONE));
  const sum = (formula: string, operands: (k: number) => Record<string, Vector>): number =>
    sizes.reduce((all, size, k) => all + totals(core, [formula], { size, ...operands(k) })[0], 0);
  /** The least j″. The reduced cost curves at least as much, so it turns the length of a step into a bound on the error. */
  const leastCurvature = ({ values, x }: Point): number =>
    core.scope(() => {
      for (const sites of states) curvatures(discretisation, sites, core.combine([[1, sites.reach.matrix, x.y]]));
      const inverses = controls.map((sites, k) =>
        pointwise(core, "size/H", { size: sizes[k]!, H: curvatures(discretisation, sites, values[k]) }),
      );
      return 1 / Math.max(...inverses.map((inverse) => core.largest(inverse)));
    });

  let at = evaluate(problem, project(core, controls, allowed, first.values, sizes, 0).values, first.x, 1e-10);
  let [rho, lambda] = [step ?? 1 / leastCurvature(at), 0];
  const attempt = () => {
    const aims = at.values.map((u, k) =>
      pointwise(core, "u - rho*d/size", { u, rho, d: at.derivatives[k]!, size: sizes[k]! }),
    );
    const projected = project(core, controls, allowed, aims, sizes, rho * lambda);
    const next = evaluate(problem, projected.values, at.x, 1e-6);
    const both = (k: number) => ({
      u: at.values[k]!,
      v: next.values[k]!,
      before: at.derivatives[k]!,
      after: next.derivatives[k]!,
    });
    const [square, norm, rise] = ["size*(v - u)^2", "size*v^2", "(v - u)*(after - before)"].map((formula) =>
      sum(formula, both),
    );
    return {
      next,
      lambda: projected.lambda / rho,
      change: Math.sqrt(square! / Math.max(norm!, square!)) || 0,
      curvature: rise! / square!,
      finite: norm! + Math.abs(rise!) < 1e150,
    };
  };
  for (let [iterations, residual] = [0, 1]; ; ) {
    const end = (status: Optimum["status"], failure?: string): Optimum => ({
      ...at,
      lambda,
      status,
      iterations,
      residual,
      failure,
    });
    const tried = unlessNotFinite(() => core.scope(attempt));
    if (step && !tried?.finite)
      return end(
        "stalled",
        `The iteration diverges with the step ${printNumber(step)}. Take a shorter one, or leave "step" out.`,
      );
    if (!tried?.finite || (!step && tried.change > 1e-12 && rho * tried.curvature > 1.8)) {
      core.free(tried);
      rho = tried?.finite ? 1 / tried.curvature : rho / 4;
      if (rho > 1e-300) continue;
      return end("stalled");
    }
    core.free(at);
    [at, lambda] = [tried.next, tried.lambda];
    const least = leastCurvature(at);
    residual = Math.min(1, tried.change * Math.max(1, 1 / (rho * least)));
    iterations++;
    await monitor.report({
      residual,
      unknowns: 2 * system.f.size,
      level: 1,
      levels: 1,
      linearIterations: at.linearIterations,
      stepLength: rho,
    });
    if (monitor.aborted) return end("aborted");
    if (residual <= limits.tolerance) return end("converged");
    if (iterations >= limits.maxIterations) return end("maxIterations");
    rho = step ?? 1 / Math.max(least, tried.curvature || 0);
  }
}
