// The discrete problem with its first iterate.
import type { Vector } from "../../../core/operations.js";
import { ZERO } from "../../../language/algebra.js";
import { pointwise } from "../../../language/formula.js";
import { printNumber, printPlace } from "../../../language/print.js";
import { ProblemError } from "../../../problem/errors.js";
import type { Contents } from "../../../solution/solution.js";
import type { Grid } from "../../../space/grid.js";
import type { Sampler } from "../../../space/sampler.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { transferred } from "../../../system/start.js";
import type { Settings } from "../settings.js";
import { type Block, interpolant, isField } from "./blocks.js";
import { guessFor, valuesOf } from "./decisions.js";
import type { Plan } from "./field-solver.js";
import { pecletNumber } from "./stabilisation.js";
import { StateEquations } from "./state.js";
import { buildSystem, type System } from "./system.js";
import { involves, type Term } from "./terms.js";

export interface Prepared {
  readonly system: System;
  readonly equations: StateEquations;
  readonly u: Vector;
  /** A guess, not yet a solution. */
  readonly y: Vector;
}

/** The greatest cell Péclet number at the loaded values, with its place. */
export function peclet({ sampler, inner }: System): readonly [number, readonly number[]] {
  const numbers = inner.map(({ component }) => pecletNumber(sampler, component)).filter((e) => e !== ZERO);
  const found = numbers.length > 0 ? unlessNotFinite(() => sampler.range(sampler.parts.whole, numbers, "")) : [];
  return (found ?? []).map(({ max }) => max).reduce((a, b) => (b[0] > a[0] ? b : a), [0, []]);
}

/** For a solution that is not stabilised. */
export function pecletWarnings(system: System): string[] {
  const [value, point] = system.stabilised ? [0, []] : peclet(system);
  if (value <= 2) return [];
  return [
    `Advection dominates: the cell Péclet number reaches ${printNumber(Number(value.toPrecision(3)))}${printPlace(point, system.sampler.dimension)}, ` +
      'so the solution may oscillate near layers. Refine, or set the method\'s option "stabilise".',
  ];
}

/** Without a cost, a bound or a constraint, a source follows the target ever more wildly as the mesh is refined. */
export function requireWellPosed({
  sampler: { model },
  assembler,
  decisions,
  cost,
  equations,
  states,
  relations,
  auxiliaries,
}: System): void {
  if (relations.length > 0 || model.states.some(({ lower, upper }) => lower ?? upper)) return;
  for (const { unknown, block, part, price } of decisions) {
    const has = ({ density }: Term): boolean => involves(density, block.variable);
    const costs = [...cost, ...auxiliaries.map(({ definition }) => definition)].some(has);
    if (!costs && !equations.some(has) && price === ZERO)
      throw new ProblemError(
        unknown.path,
        `${unknown.name} stands in neither an equation nor the cost. Use it, or remove it.`,
      );
    const free = part && !unknown.lower && !unknown.upper && price === ZERO;
    if (!free || costs || assembler.entries(equations, [block], states).length > 0) continue;
    const { path, sign } = model.objective!;
    const where = "on" in unknown && unknown.on !== undefined ? `, ${unknown.on}` : "";
    throw new ProblemError(
      path,
      `The cost has no term in ${unknown.name}^2, and nothing else limits ${unknown.name}. Give it bounds, or ${sign > 0 ? "add" : "subtract"} a term such as 1e-6*integral(${unknown.name}^2${where}).`,
    );
  }
}

export function prepare(
  sampler: Sampler,
  grid: Grid,
  settings: Settings,
  use: (system: System) => Plan["use"],
  start?: Contents,
): Prepared {
  const { core, model } = sampler;
  const earlier = (block: Block): Vector | undefined => {
    if (!isField(block)) return undefined;
    const nodal = start && transferred(sampler, start.representation, start.fields, block.variable);
    return nodal && interpolant(core, block, nodal);
  };
  const build = (stabilised: boolean): Prepared => {
    const system = buildSystem(sampler, stabilised);
    requireWellPosed(system);
    const runs = system.decisions.map(({ unknown, block, part, lower, upper }) => {
      const number = isField(block) ? undefined : start?.parameters?.[unknown.name];
      const guess = guessFor(model, unknown, unknown.variables.indexOf(block.variable));
      const given = isField(block) ? earlier(block) : number === undefined ? undefined : core.filled(1, number);
      return pointwise(core, "clamp(x, lower, upper)", {
        x: given ?? valuesOf(sampler, block, part, guess, `${unknown.path}.guess`),
        lower,
        upper,
      });
    });
    const u = core.concatenate(runs);
    if (runs.length > 0) system.assembler.load(system.controls, u);
    const equations = new StateEquations(system, grid, settings, use(system));
    return { system, equations, u, y: equations.guess(earlier) };
  };
  const plain = build(settings.stabilise === true);
  return settings.stabilise === undefined && peclet(plain.system)[0] > 1 ? build(true) : plain;
}
