// Whether the equation has one solution, and whether the rule sees its kernels.
import type { Vector } from "../../core/operations.js";
import { call, number, operate } from "../../language/algebra.js";
import { coordinate, Has, has } from "../../language/expr.js";
import { norm, pointwise } from "../../language/formula.js";
import { print, printNumber } from "../../language/print.js";
import { Monitor } from "../../optimize/monitor.js";
import { ProblemError, SolveError } from "../../problem/errors.js";
import type { Job } from "../method.js";
import { discretise } from "./discretise.js";
import type { IntegralSampler } from "./integral-sampler.js";
import { kernelsIn, locally, transposed } from "./kernel.js";
import type { Settings } from "./settings.js";
import { StateEquation } from "./state-equation.js";

/** Amplifications that call for a second opinion, and that leave no digits. */
const [SUSPECT, HOPELESS] = [30, 1e11];

/** About the spectral radius of (I − K)⁻¹, by two steps of inverse iteration from a function with no symmetry. */
function amplification({ core, rule }: IntegralSampler, equation: StateEquation): number {
  return core.scope(() => {
    const [x, y = 0, z = 0] = rule.points;
    const phase = pointwise(core, "x + 1.37*y + 1.93*z", { x: x!, y, z });
    const [high, low] = [core.largest(phase), -core.largest(pointwise(core, "-phase", { phase }))];
    const scales = equation.scales.matrix ?? 1;
    const sizeOf = (v: Vector): number => norm(core, pointwise(core, "scales*v", { scales, v }));
    let iterate = pointwise(core, "(exp(s) + sin(1e4*s^2))/scales", {
      scales,
      s: pointwise(core, "(phase - low)/(high - low)", { phase, low, high }),
    });
    for (let step = 0; step < 2; step++) {
      const rhs = pointwise(core, "d*iterate/size", { d: equation.diagonal, iterate, size: sizeOf(iterate) });
      const { solution, converged } = equation.solver("matrix").solve(rhs, 1e-6);
      if (!converged) return Infinity;
      iterate = solution;
    }
    return sizeOf(iterate);
  });
}

/** On a grid with half the cells, or where the mesh cannot be relied on to coarsen, under a finer rule. */
function secondOpinion(
  job: Job,
  settings: Settings,
  { core, grid, rule, dimension }: IntegralSampler,
): number | undefined {
  const domain = job.model.problem.domain!;
  const counts = rule.nodal?.lattice.breaks.map((breaks) => breaks.at(-1)!);
  const other = (cells: number): number => (cells < 8 ? 2 * cells : 2 * Math.round(cells / 4));
  const cells = counts?.map(other) ?? other(Math.round(grid.mesh.size ** (1 / dimension)));
  const coarsens = rule.nodal || "disc" in domain;
  const options = coarsens ? { ...job.options, cells, refine: 0 } : job.options;
  try {
    return core.scope(() => {
      const sampler = discretise({ ...job, options, monitor: new Monitor({}) }, settings, coarsens ? 2 : 4);
      return amplification(sampler, new StateEquation(sampler));
    });
  } catch (error) {
    // A region may vanish from the other grid, or its matrix not fit.
    if (error instanceof ProblemError) return undefined;
    throw error;
  }
}

/**
 * The rule moves an eigenvalue 1 of the kernel a little, so a singular equation has a regular matrix and a huge solution.
 * It shows in an inverse that changes with the grid.
 */
export function requireRegular(job: Job, settings: Settings, sampler: IntegralSampler, equation: StateEquation): void {
  const own = amplification(sampler, equation);
  if (own < SUSPECT) return;
  const other = own < HOPELESS ? secondOpinion(job, settings, sampler) : Number.NaN;
  if (other === undefined) {
    job.monitor.warnings.push(
      `The equation amplifies its sources ${printNumber(own)} times, and may be singular. Compare with another grid.`,
    );
    return;
  }
  if (Math.abs(Math.log(own / other)) < Math.log(1.6)) return;
  const evidence =
    own < HOPELESS
      ? `it amplifies its sources ${printNumber(own)} times on this grid, and ${printNumber(other)} times on another`
      : "some sources have no solution that GMRES can find";
  throw new SolveError(
    "singular",
    `The integral equation is singular, or too nearly so for this grid: ${evidence}. ` +
      "Check whether it has a solution other than zero without its sources. If it has none, use more cells.",
  );
}

/** Warnings for the kernels whose integral over the sources the rule misses, as seen from one of its points. */
export function unresolvedKernels(sampler: IntegralSampler, { residual, path }: StateEquation): string[] {
  const { core, rule } = sampler;
  const middle = core.scope(() => rule.points.map((x) => core.read(core.slice(x, Math.floor(0.43 * x.size), 1))[0]!));
  const place = middle.map((x, axis) => [coordinate(axis), number(x)] as const);
  return kernelsIn([residual]).flatMap((kernel) => {
    if (sampler.operators.byProductRule(kernel, path)) return [];
    if (has(kernel, Has.jumps))
      return [
        `The kernel ${print(kernel)} jumps, so the rule "gauss" is only of first order. The nodes of a box give second order.`,
      ];
    const profile = transposed(locally(kernel, place));
    const [exact, size] = [profile, call("abs", profile)].map((e) =>
      sampler.value(operate({ kind: "integral" }, e), path),
    );
    const error = Math.abs(core.scope(() => core.dot(rule.weights, sampler.tabulate(profile, path))) - exact!);
    return error > 0.02 * size!
      ? [
          `The grid does not resolve the kernel ${print(kernel)}: its integral is off by ${Math.round((100 * error) / size!)}%. Use more cells.`,
        ]
      : [];
  });
}
