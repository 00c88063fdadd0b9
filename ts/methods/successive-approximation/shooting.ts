// The initial-value form: the iteration runs from X = (x⁰, λ⁰), and Newton's method picks λ⁰ so that it meets the end conditions.
import { failedWith } from "../../core/core.js";
import type { Matrix } from "../../core/operations.js";
import { tabulate } from "../../language/tensor.js";
import { largest } from "../../space/polynomials.js";
import { jacobian } from "./conditions.js";
import { type Equations, sparse } from "./equations.js";
import type { Factors } from "./factors.js";
import { explainFault, type Failure } from "./faults.js";
import { moved } from "./grid.js";
import { type Context, type Ending, iterate, type Plan, SHORTEST } from "./iteration.js";

/** The tolerance of the end conditions over that of the inner iteration, whose error is part of theirs. */
export const OUTER = 100;

/** ∂X/∂λ⁰ᵢ for each i, by the same iteration on the linear equations with this matrix. */
function sensitivities(equations: Equations, factors: Factors, matrix: Matrix): Float64Array[] {
  const { core, grid, n, size } = equations;
  return tabulate(n, (i) => {
    let direction: Float64Array = new Float64Array(size);
    for (let k = 0; k < 200; k++) {
      const residual = core.scope(() => core.read(core.combine([[1, matrix, core.vector(direction)]])).slice());
      residual[equations.closingRow(n + i)]! -= 1;
      const step = factors.solve(residual);
      direction = moved(direction, -1, step);
      const sizes = grid.sizes(direction);
      if (grid.sizes(step).every((change, r) => !(change > 1e-9 * sizes[r]!))) break;
    }
    return direction;
  });
}

/** Newton's correction of λ⁰ for an iterate, and the change that it makes. */
type Corrector = (X: Float64Array) => { shift: Float64Array; step: Float64Array };

/** With the end conditions linearised about `near`. Absent if λ⁰ has no hold on one of them. */
function corrector(equations: Equations, factors: Factors, matrix: Matrix, near: Float64Array): Corrector | undefined {
  const { core, conditions, grid, n, nodes, size } = equations;
  const ends = conditions.ends.slice(n);
  const [directions, slopes] = [
    sensitivities(equations, factors, matrix),
    equations.sample(jacobian(ends, conditions.X), near),
  ];
  const response = sparse(core, n, n, (i, add) => {
    for (const { column, values } of slopes.filter(({ row }) => row === i))
      for (const [k, direction] of directions.entries())
        add(k, values.at(-1)! * direction[(column + 1) * grid.count - 1]!);
  });
  try {
    const inverse = core.lu(response);
    return (X) => {
      const miss = core.vector(Float64Array.from(nodes.sample(ends, X), (line) => line.at(-1)!));
      const shift = core.read(core.combine([[-1, inverse, miss]])).slice();
      return {
        shift,
        step: directions.reduce((sum, direction, k) => moved(sum, shift[k]!, direction), new Float64Array(size)),
      };
    };
  } catch (error) {
    if (failedWith(error, "singular")) return undefined;
    throw error;
  }
}

/** The λ⁰ with which the iterate after `first` meets the end conditions, where there is one. Otherwise that of `first`. */
function firstCostate(equations: Equations, factors: Factors, first: Float64Array): number[] {
  const own = tabulate(equations.n, (i) => first[equations.closingRow(equations.n + i)]!);
  const residual = equations.residual(first, own);
  const shift =
    residual && corrector(equations, factors, factors.matrix, first)?.(moved(first, -1, factors.solve(residual))).shift;
  return shift && Number.isFinite(largest(shift)) ? own.map((value, i) => value + shift[i]!) : own;
}

export async function shoot(context: Context, factors: Factors, first: Float64Array, plan: Plan): Promise<Ending> {
  const { equations, gauge } = context;
  let costate = plan.costate ?? firstCostate(equations, factors, first);
  let shot = await iterate(context, factors, first, { ...plan, costate });
  const failing = (failure: Failure): Ending => ({ ...shot, converged: false, failure });

  const advance = async (): Promise<Ending | undefined> => {
    const { X } = shot;
    const matrix = equations.jacobian(X);
    if (!matrix) return failing(explainFault(equations.nodes, X));
    const correct = corrector(equations, factors, matrix, X);
    if (!correct)
      return failing({ status: "singular", why: "The initial costates have no hold on one of the end conditions." });
    const { shift, step } = correct(X);
    if (!Number.isFinite(largest(step))) return failing(explainFault(equations.nodes, X));
    const reach = X.map((value, k) => Math.max(Math.abs(value), Math.abs(value + step[k]!)));
    const change = gauge.relative(step, reach);
    if (change <= OUTER * gauge.tolerance) {
      if (shot.converged) return { ...shot, change: Math.max(change, shot.change) };
      const why = `The end conditions hold, but the last of the ${plan.count} inner iterations still changed the solution by ${shot.change.toExponential(1)} of its size. Raise "innerIterations".`;
      return failing({ status: "maxIterations", why });
    }
    for (let share = 1; share > SHORTEST; share /= 2) {
      const tried = costate.map((value, k) => value + share * shift[k]!);
      const trial = await iterate(context, factors, first, { ...plan, costate: tried });
      if (trial.failure && context.interruption()) return trial;
      if (trial.failure || !(gauge.relative(correct(trial.X).step, reach) <= (1 - share / 4) * change)) continue;
      [costate, shot] = [tried, trial];
      return undefined;
    }
    const why = `No change of the initial costates brings the end conditions nearer: a relative error of ${change.toExponential(1)} remains.`;
    return failing({ status: "stalled", why });
  };

  while (!shot.failure) {
    const ending = await equations.core.longScope(advance);
    if (ending) return ending;
  }
  return shot;
}
