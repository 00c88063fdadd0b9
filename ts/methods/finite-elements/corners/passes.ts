// Solving and extracting in turn, until the factors that went in are those that come out.
import type { Vector } from "../../../core/operations.js";
import { pointwise } from "../../../language/formula.js";
import { Anderson } from "../../../optimize/anderson.js";
import { solveProgram } from "../../../optimize/nested-iteration.js";
import { unknownsOf } from "../../../optimize/program.js";
import { assembleVector } from "../../../space/forms.js";
import type { Sampler } from "../../../space/sampler.js";
import { controlBlocks } from "../../../system/control-blocks.js";
import { controlRule } from "../../../system/control-rule.js";
import { stateDerivative } from "../../../system/cost.js";
import type { Solved } from "../../../system/result.js";
import { type Discrete, programOf, solveState, storedFields, storeIterate } from "../../../system/steady.js";
import type { WeakForm } from "../../../system/weak-form.js";
import { strategyOf } from "../linear.js";
import type { Settings } from "../settings.js";
import { type Both, Correction, type Factors } from "./correction.js";
import type { Family } from "./family.js";
import type { Corner } from "./find.js";

const MOST_PASSES = 40;

/** Solves for the regular parts, and leaves them in the sampler. The first pass has no correction. */
type Pass = (correction?: Correction) => Promise<Solved>;

function simulations(discrete: Discrete): Pass {
  const { sampler, cost } = discrete;
  const { core } = sampler;
  return (correction) =>
    core.longScope(async () => {
      const before = storedFields(sampler);
      const { status, iterations, residual, unknowns } = await solveState(
        correction
          ? { ...discrete, equation: correction.equation(), cost: [...cost, ...correction.addedCost()] }
          : discrete,
      );
      core.keep(storedFields(sampler));
      core.free(before, storedFields(sampler));
      return { status, iterations, residual, unknowns };
    });
}

async function optimisations(discrete: Discrete, settings: Settings): Promise<Pass> {
  const { sampler, equation, levels, laws, limits, monitor } = discrete;
  const { core, model } = sampler;
  const strategy = strategyOf(discrete, settings);
  const rules = laws.map((law) => controlRule(sampler, law, settings.control));
  const plain = await programOf(discrete, rules);
  const corrected = (correction: Correction): typeof plain => {
    const { f, mean } = correction.equation();
    const forms = stateDerivative(
      sampler,
      correction.addedCost(),
      model.states[0]!.variables[0]!,
      model.objective!.path,
    );
    const q = pointwise(core, "q + added", {
      q: plain.q,
      added: core.gather(assembleVector(sampler, forms), equation.free),
    });
    // At the nodes the singular parts add nothing.
    const { centre } = plain.nodal ? plain : controlBlocks(sampler, correction.laws(), equation, rules);
    return { ...plain, f, mean, q, centre };
  };
  let { start } = discrete;
  return async (correction) => {
    const { x, ...outcome } = await core.longScope(() => {
      const program = correction ? core.scope(() => corrected(correction)) : plain;
      return solveProgram(core, program, levels, { ...strategy, start }, limits, monitor);
    });
    storeIterate(discrete, x);
    start = x;
    return { ...outcome, unknowns: unknownsOf(plain) };
  };
}

/** The largest nodal values. */
export function magnitudes(sampler: Sampler): Both<number> {
  const { core } = sampler;
  const [y, w] = storedFields(sampler).map((x) =>
    x ? core.scope(() => core.largest(pointwise(core, "abs(x)", { x }))) : 0,
  );
  return { y: y!, w: w! };
}

/** `inspect` gets the size of the state, once that is known. */
export async function settle(
  discrete: Discrete,
  weak: WeakForm,
  families: readonly Family[],
  settings: Settings,
  inspect: (size: number) => void,
): Promise<{ solved: Solved; correction: Correction; factors: Both<Factors>; failure?: string }> {
  const { sampler, laws, limits } = discrete;
  const { core, model } = sampler;
  const corners = families.flatMap(({ corners }) => corners);
  const keys = model.objective ? (["y", "w"] as const) : (["y"] as const);
  const slots = keys.flatMap((key) =>
    corners.flatMap((corner) => corner.exponents.map((exponent, term) => ({ key, corner, exponent, term }))),
  );
  const unpacked = (values: ArrayLike<number>): Both<Factors> => {
    const factors = { y: new Map<Corner, number[]>(), w: new Map<Corner, number[]>() };
    for (const [k, { key, corner }] of slots.entries())
      factors[key].set(corner, [...(factors[key].get(corner) ?? []), values[k]!]);
    return factors;
  };

  const pass = laws.length > 0 ? await optimisations(discrete, settings) : simulations(discrete);
  let [given, iterations] = [new Float64Array(slots.length), 0];
  let [weights, anderson]: [Float64Array?, Anderson?] = [];
  for (let passes = 1; ; passes++) {
    const correction = new Correction(discrete, weak, families, unpacked(given));
    const outcome = await pass(passes > 1 ? correction : undefined);
    iterations += outcome.iterations;
    const solved = { ...outcome, iterations };
    if (outcome.status !== "converged") return { solved, correction, factors: unpacked(given) };
    if (!weights) {
      const sizes = magnitudes(sampler);
      inspect(sizes.y);
      // A factor changes the solution by about its term's value one cell from the corner.
      weights = Float64Array.from(slots, ({ key, corner, exponent }) => corner.spacing ** exponent / (sizes[key] || 1));
    }
    const factors = correction.extract(passes === 1);
    const found = Float64Array.from(slots, ({ key, corner, term }) => factors[key].get(corner)![term]!);
    const step = found.map((value, k) => (value - given[k]!) * weights![k]!);
    const change = step.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    if (passes === settings.passes) return { solved, correction, factors };
    if (!settings.passes && change <= limits.tolerance)
      return { solved: { ...solved, residual: Math.max(solved.residual, change) }, correction, factors };
    if (!settings.passes && passes === MOST_PASSES) {
      const failure = `The intensity factors at the corners still change by ${change.toExponential(1)} after ${passes} passes. Use a finer mesh, or a looser tolerance.`;
      return { solved: { ...solved, status: "stalled", residual: change }, correction, factors, failure };
    }
    anderson ??= new Anderson(core, 8, (x: Vector) => x, true);
    given = settings.passes ? found : core.read(anderson.next(core.vector(found), core.vector(step))).slice();
  }
}
