// Each control as a formula in the fields of the solution, so that it is exact wherever it is evaluated.
import type { Extremes, Vector } from "../../core/operations.js";
import {
  add,
  call,
  divide,
  multiply,
  negate,
  number,
  ONE,
  scale,
  select,
  substitute,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { type Expr, field } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { FAR, UNBOUNDED } from "../../optimize/program.js";
import { SolveError } from "../../problem/errors.js";
import { gauss, type Sampler, unlessNotFinite } from "../../space/sampler.js";
import { atNodes, type Law, projected } from "../../system/control-law.js";
import type { Optimum } from "./control-problem.js";
import { type ControlSites, curvatureOf, isQuadratic } from "./sites.js";

const MOST_STEPS = 60;

/** Gives the sampler a field with a value in each cell. */
export function storeCellwise(sampler: Sampler, name: string, values: Vector): Expr {
  const stored = field("adjoint", `(${name})`);
  sampler.fields.set(stored, values);
  sampler.cellwise.add(stored);
  return stored;
}

/** The Lagrangian's derivative by the control: j′(u) + B*p, with the multiplier of the integral. */
export const stationarity = (
  { model }: Sampler,
  { slope, b, c }: Pick<ControlSites, "slope" | "b" | "c">,
  lambda: number,
): Expr => add(slope, scale(lambda, c), negate(multiply(b, field("adjoint", model.states[0]!.name))));

function lawOf(sampler: Sampler, { control, b }: ControlSites, alpha: Expr, unprojected: Expr): Law {
  const beta = subtract(multiply(b, field("adjoint", sampler.model.states[0]!.name)), multiply(alpha, unprojected));
  const part = sampler.parts.find(control.on, control.path, "cells");
  return { control, part, alpha, beta, b, c: ZERO, lower: control.lower?.[0], upper: control.upper?.[0], unprojected };
}

/**
 * Where j′ is not linear, the formula is Newton's method for the stationary point within a bracket, written out. It starts
 * from the mean in each cell, and has as many steps as the solution needs.
 */
function pointwiseLaw(sampler: Sampler, sites: ControlSites, values: Vector, { lambda, status }: Optimum): Law {
  const { core } = sampler;
  const { variable, control, spread, integrate } = sites;
  const both = [stationarity(sampler, sites, lambda), curvatureOf(sites)];
  const linearised = (u: Expr): { law: Law; r: Expr } => {
    const [r, alpha] = both.map((e) => substitute(e, [[variable, u]])) as [Expr, Expr];
    return { law: lawOf(sampler, sites, alpha, subtract(u, divide(r, alpha))), r };
  };
  if (isQuadratic(sites)) return linearised(ZERO).law;

  const means = core.scope(() => {
    const [total, size] = [variable, ONE].map((e) => core.combine([[1, spread.transposed, integrate(e, values)]]));
    return pointwise(core, "size > 0 ? total/size : 0", { total: total!, size: size! });
  });
  const less = (a: Expr, b: Expr): Expr => call("less", a, b);
  const start = storeCellwise(sampler, `mean ${control.name}`, means);
  let u = projected(lawOf(sampler, sites, ONE, start));
  let [low, high, moved] = [number(-UNBOUNDED), number(UNBOUNDED), number(UNBOUNDED)];
  const noise = number(1e-9 * core.scope(() => core.largest(pointwise(core, "abs(values)", { values }))));
  const isSettled = ([change, size]: readonly Extremes[]): boolean => !change || change.max[0] <= 1e-7 * size!.max[0];
  for (let steps = 0, last = Infinity; steps < MOST_STEPS || last < Infinity; steps++) {
    const { law, r } = linearised(u);
    if (steps === last) return law;
    const next = projected(law);
    const sizes = [subtract(next, u), next].map((e) => call("abs", e));
    const inCells =
      last === Infinity && unlessNotFinite(() => sampler.extremes(law.part, gauss(4), sizes, control.path));
    // The vertices lie farthest from the mean. Points between those that are tried may need a few more steps.
    if (inCells && isSettled(inCells) && isSettled(atNodes(sampler, law.part, sizes)))
      last = Math.max(steps + 1, 2 * steps - 3);
    // Beyond the cost's domain, the way back is towards the start.
    const regular = less(call("abs", r), number(UNBOUNDED));
    const side = select(regular, r, subtract(u, start));
    [low, high] = [select(less(side, ZERO), u, low), select(less(ZERO, side), u, high)];
    // Bisection takes over where Newton's steps leave the bracket, or do not shrink.
    const shrinks = call("or", less(sizes[0]!, scale(0.5, moved)), less(number(FAR), subtract(high, low)));
    const inside = call("and", less(low, next), less(next, high));
    const trusted = call("or", call("and", inside, shrinks), call("lessEqual", sizes[0]!, noise));
    const taken = select(select(regular, trusted, ZERO), next, scale(0.5, add(low, high)));
    [u, moved] = [taken, call("abs", subtract(taken, u))];
  }
  if (status !== "converged") return lawOf(sampler, sites, ONE, start);
  throw new SolveError(
    "stalled",
    `The optimality condition of ${control.name} cannot be solved at every point. Check that its cost is strongly convex, or set control: "piecewise-constant".`,
  );
}

/** The same step of Newton's method from the values that were found, with the means over each cell. */
function cellwiseLaw(sampler: Sampler, sites: ControlSites, u: Vector, { x, lambda }: Optimum): Law {
  const { core, grid } = sampler;
  const { control, variable, reach, shares, cells, integrate } = sites;
  const [alpha, aim] = core.scope(() => {
    const given = {
      u,
      H: integrate(curvatureOf(sites), u),
      g: integrate(sites.slope, u),
      size: integrate(ONE),
      seen: core.combine([[1, reach.matrix, x.w]]),
      shares,
      lambda,
    };
    return ["H/size", "u - (g + lambda*shares - seen)/H"].map((formula) =>
      core.scatter(pointwise(core, formula, given), cells!, core.filled(grid.mesh.size, 0)),
    );
  });
  sampler.cellwise.add(variable);
  return lawOf(
    sampler,
    sites,
    storeCellwise(sampler, `curvature ${control.name}`, alpha!),
    storeCellwise(sampler, `aim ${control.name}`, aim!),
  );
}

/** `sampler` holds the adjoint already. */
export function lawsOf(sampler: Sampler, controls: readonly ControlSites[], optimum: Optimum): Law[] {
  return controls.map((sites, k) =>
    sites.cells
      ? cellwiseLaw(sampler, sites, optimum.values[k]!, optimum)
      : pointwiseLaw(sampler, sites, optimum.values[k]!, optimum),
  );
}
