// The discrete control problem, and what both optimisers need of it.
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import { ONE, ZERO } from "../../language/algebra.js";
import { coordinate, type Expr } from "../../language/expr.js";
import { pointwise, totals } from "../../language/formula.js";
import { print, printPlace } from "../../language/print.js";
import { tabulate } from "../../language/tensor.js";
import type { Unknown } from "../../model/model.js";
import type { Outcome } from "../../optimize/monitor.js";
import { FAR, type Iterate } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import type { Contents } from "../../solution/solution.js";
import { gauss, unlessNotFinite } from "../../space/sampler.js";
import { transferred } from "../../system/start.js";
import { centresOf, type Discretisation } from "./discretisation.js";
import type { Interval } from "./multiplier.js";
import { type ControlSites, curvatureOf, isQuadratic, type Sites } from "./sites.js";
import type { StateSystem } from "./state-system.js";

/** Minimise Σ g(reach·y) + Σ j(u) subject to A·y = f + Σ reachᵀ·(factor·u), the bounds on u, and I within `allowed`. */
export interface ControlProblem {
  readonly discretisation: Discretisation;
  readonly system: StateSystem;
  readonly states: readonly Sites[];
  readonly controls: readonly ControlSites[];
  readonly allowed: Interval;
}

/** The state and the multiplier w of its equation in the cells, the controls at their sites, and the multiplier of I. */
export interface Optimum extends Outcome {
  readonly x: Iterate;
  readonly values: readonly Vector[];
  readonly lambda: number;
  readonly failure?: string;
}

/** The cost's second derivative, integrated over each site. It must be positive for a control, and not negative for the state. */
export function curvatures({ sampler }: Discretisation, sites: Sites | ControlSites, values?: Vector): Vector {
  const { core, model, dimension } = sampler;
  const [H, strict] = [sites.integrate(curvatureOf(sites), values), "control" in sites];
  const [faults, negative] = totals(core, ["strict ? H <= 0 : H < -1e-12*most", "H < 0"], {
    H,
    strict: Number(strict),
    most: core.largest(H),
  });
  if (faults === 0) return H;
  const worst = core.read(H).findIndex((entry) => (negative > 0 ? entry < 0 : entry <= 0));
  const at = (e: Expr): number => core.read(sites.integrate(e))[worst]!;
  const place = printPlace(
    tabulate(dimension, (axis) => at(coordinate(axis)) / at(ONE)),
    dimension,
  );
  const [{ path, sign }, name] = [model.objective!, print(sites.variable)];
  const shape = sign > 0 ? "convex" : "concave";
  throw new ProblemError(
    path,
    negative > 0
      ? `The cost is not ${shape} in ${name}${place}, so it may have no optimum, or several. Check its signs, and whether "${sign > 0 ? "maximize" : "minimize"}" was meant.`
      : `The cost has no curvature in ${name}${place}. The method needs one that is strongly ${shape} wherever the control acts. ${sign > 0 ? "Add" : "Subtract"} a term such as 1e-6*integral(${name}^2).`,
  );
}

/** An earlier solution at the barycentres, or else the guesses, or else zero. */
export function firstGuess(
  { discretisation, controls }: ControlProblem,
  start?: Contents,
): Pick<Optimum, "x" | "values"> {
  const { sampler, weak, grid } = discretisation;
  const { core, model, parts } = sampler;
  const centres = start && centresOf(sampler);
  const inCells = (e: Expr, path: string): Vector => sampler.sample(parts.whole, gauss(0), [e], path)[0]!;
  const earlier = (kind: "fields" | "adjoints", { variables }: Unknown): Vector | undefined =>
    start && transferred(sampler, start.representation, start[kind], variables[0]!, undefined, centres);
  const guessed = (unknown: Unknown): Vector =>
    earlier("fields", unknown) ?? inCells(unknown.guess?.[0] ?? ZERO, `${unknown.path}.guess`);
  return core.scope(() => {
    const [state] = model.states;
    const p = earlier("adjoints", state!);
    const w = p
      ? pointwise(core, "-factor*p", { p, factor: inCells(weak.factor, "options.start") })
      : core.filled(grid.mesh.size, 0);
    const values = controls.map((sites) => {
      const { control, spread, lower, upper } = sites;
      const u = pointwise(core, "clamp(u, lower, upper)", {
        u: core.combine([[1, spread.matrix, guessed(control)]]),
        lower,
        upper,
      });
      const isRegular = (): boolean => {
        sites.integrate(sites.slope, u);
        return totals(core, ["H <= 0"], { H: sites.integrate(curvatureOf(sites), u) })[0] === 0;
      };
      if (isQuadratic(sites) || unlessNotFinite(() => core.scope(isRegular))) return u;
      // A cost such as u·log(u) is singular on the bound.
      const inside = `lower > -${FAR} ? min(lower + 1, (lower + upper)/2) : min(u + 1, upper - 1)`;
      return pointwise(core, inside, { u, lower, upper });
    });
    return { x: { y: guessed(state!), w, mu: 0 }, values };
  });
}

/** The right side of the equation for w: minus the cost's derivative by the state. */
export function adjointLoad(core: Core, states: readonly Sites[], y: Vector): Vector {
  return core.scope(() => {
    const pulls = states.map(
      ({ reach, slope, integrate }) =>
        [-1, reach.transposed, integrate(slope, core.combine([[1, reach.matrix, y]]))] as const,
    );
    return core.combine([[0, undefined, y], ...pulls]);
  });
}
