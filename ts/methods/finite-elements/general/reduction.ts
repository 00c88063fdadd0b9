// The reduced cost on plain arrays, for a user's own optimiser.
import type { Operator, Vector } from "../../../core/operations.js";
import { coordinate, Has, has } from "../../../language/expr.js";
import { pointwise } from "../../../language/formula.js";
import { tabulate } from "../../../language/tensor.js";
import { factorise } from "../../../optimize/linear-solve.js";
import { finish } from "../../../optimize/nonlinear-solve.js";
import type { Evaluation, Objective } from "../../../optimize/objective.js";
import { FAR } from "../../../optimize/program.js";
import { ProblemError, SolveError } from "../../../problem/errors.js";
import { interleave } from "../../../solution/solution.js";
import { assembleMatrix } from "../../../space/forms.js";
import type { Grid } from "../../../space/grid.js";
import type { Sampler } from "../../../space/sampler.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import type { Job, Reduction } from "../../method.js";
import type { Settings } from "../settings.js";
import { isField, restrictMatrix, sizeOf } from "./blocks.js";
import { type Decision, valuesOf } from "./decisions.js";
import type { DecisionSpace } from "./metric.js";
import { prepare } from "./prepare.js";
import { EXACT, ReducedCost } from "./reduced.js";

/** `first` gives a point without help from another. */
export function reductionOf<E extends Evaluation>(
  cost: DecisionSpace & Objective<E>,
  guess: Vector,
  first: (u: Vector) => E,
): Reduction {
  const { sampler, decisions } = cost.system;
  const { core, dimension, timeline } = sampler;
  if (decisions.length === 0)
    throw new ProblemError("controls", "There is nothing to reduce to. Add a control or a parameter.");
  const read = (work: () => Vector): Float64Array => core.scope(() => core.read(work())).slice();

  let last: { readonly values: Float64Array; readonly point: E } | undefined;
  /** The last point is kept, since an optimiser asks for its value, its derivative and many products. */
  const at = (values: Float64Array): E => {
    if (last?.values.every((value, i) => value === values[i])) return last.point;
    const point = core.scope(() => {
      const u = core.vector(values);
      return (last && cost.evaluate(u, last.point)) ?? first(u);
    });
    last?.point.close();
    last = { values: values.slice(), point };
    return point;
  };

  /** The steps that a decision has a run for, or one without a time. */
  const stepsOf = ({ block }: Decision): { t?: number; length: number }[] =>
    timeline && has(block.variable, Has.time)
      ? tabulate(timeline.slabs, (n) => ({ t: timeline.within(n).t, length: timeline.step(n) }))
      : [{ length: 1 }];
  const masses = decisions.map(({ block, part }) => {
    if (!isField(block)) return core.diagonalMatrix(core.filled(1, 1));
    const whole = assembleMatrix(sampler, [{ part: part!, path: "", terms: [block.variable] }], block.variable);
    return restrictMatrix(core, block, block, whole);
  });
  const overSteps = (operators: readonly Operator[], power: number): Operator =>
    core.blockDiagonal(
      decisions.flatMap((own, k) => stepsOf(own).map(({ length }) => [length ** power, operators[k]!] as const)),
    );
  const [mass, riesz] = [
    overSteps(masses, 1),
    overSteps(
      masses.map((matrix) => factorise(core, matrix, true)),
      -1,
    ),
  ];
  const pointsOf = (decision: Decision): Float64Array => {
    const [{ block, part }, steps] = [decision, stepsOf(decision)];
    const axes = tabulate(part ? dimension : 0, (axis) =>
      read(() => valuesOf(sampler, block, part, coordinate(axis), "")),
    );
    const all = (value: (node: number, step: number) => number): Float64Array =>
      new Float64Array(steps.length * block.size).map((_, i) => value(i % block.size, Math.floor(i / block.size)));
    const columns = [
      ...axes.map((x) => all((node) => x[node]!)),
      ...(steps[0]!.t === undefined ? [] : [all((_, n) => steps[n]!.t!)]),
    ];
    return columns.length > 0 ? interleave(columns) : new Float64Array();
  };
  const bound = (x: Vector): Float64Array =>
    read(() => x).map((value) => (Math.abs(value) > FAR ? value * Infinity : value));
  const blocks = cost.decisions.map(({ block }) => block);
  return {
    layout: cost.decisions.map(({ unknown, block }, k) => ({
      name: unknown.name,
      ...(unknown.vector && { component: unknown.variables.indexOf(block.variable) }),
      start: sizeOf(blocks.slice(0, k)),
      size: block.size,
      points: pointsOf(decisions[k]!),
    })),
    guess: read(() => guess),
    lower: bound(cost.lower),
    upper: bound(cost.upper),
    value: (u) => at(u).value,
    derivative(values) {
      const { derivative, u } = at(values);
      return read(() => pointwise(core, "derivative + price*sign(u)", { derivative, price: cost.sparsity, u }));
    },
    hessian: (u, direction) => read(() => at(u).hessian(core.vector(direction))),
    mass: (x) => read(() => core.combine([[1, mass, core.vector(x)]])),
    riesz: (x) => read(() => core.combine([[1, riesz, core.vector(x)]])),
  };
}

export const constrainedReduction = (path: string): ProblemError =>
  new ProblemError(
    path,
    "reduce has bounds on controls and parameters alone. Put this into the cost as a penalty, or use solve.",
  );

export function reduceOn({ model, start }: Job, sampler: Sampler, grid: Grid, settings: Settings): Reduction {
  const { system, equations, u: guess, y: firstState } = prepare(sampler, grid, settings, () => "many", start);
  const { controls, relations, assembler } = system;
  const limited = relations[0]?.path ?? model.states.find(({ lower, upper }) => lower ?? upper)?.path;
  if (limited) throw constrainedReduction(limited);
  const cost = new ReducedCost(system, equations);
  return reductionOf(cost, guess, (u) => {
    assembler.load(controls, u);
    const { status, x } = finish(equations.solve(firstState, { tolerance: EXACT, maxIterations: 200 }));
    const point = status === "converged" ? unlessNotFinite(() => cost.point(u, x)) : undefined;
    if (point) return point;
    throw new SolveError(
      "stalled",
      "For these controls the equations have no solution that Newton's method finds, or the cost no value.",
    );
  });
}
