// The data of an equation in time: its initial value, sources and Dirichlet values.
import type { Indices, Vector } from "../core/operations.js";
import { ZERO } from "../language/algebra.js";
import { Has, has } from "../language/expr.js";
import { pointwise } from "../language/formula.js";
import { slotsOf } from "../model/traits.js";
import { ProblemError } from "../problem/errors.js";
import { assembleMatrix, constantParts } from "../space/forms.js";
import type { Sampler } from "../space/sampler.js";
import { type Dirichlet, fixNodes } from "../system/nodes.js";
import { slabLoads } from "./loads.js";
import type { Drive } from "./march.js";
import type { SpatialOperator } from "./slabs.js";

/** The interpolant of the initial value, with the Dirichlet values on their nodes. */
export function initialState(sampler: Sampler, dirichlet: readonly Dirichlet[]): { initial: Vector; free: Indices } {
  const { core, model, parts, timeline } = sampler;
  const { name, path, initial } = model.states[0]!;
  if (!initial) throw new ProblemError(`${path}.initial`, `${name} has a time derivative, and so needs "initial".`);
  return core.scope(() =>
    sampler.during(timeline!.start, () => {
      const { free, lift } = fixNodes(sampler, dirichlet);
      const [values] = sampler.interpolate(parts.whole, initial, `${path}.initial`);
      return { initial: core.scatter(core.gather(values!, free), free, lift), free };
    }),
  );
}

/** A source is the integral of a form over a slab, on the other side of the equation. */
export const SOURCE = [() => -1];

export function driveOf(sampler: Sampler, { forms, dirichlet }: SpatialOperator, initial: Vector): Drive {
  const { core, timeline } = sampler;
  const loads = slabLoads(sampler, constantParts(forms), SOURCE);
  const liftAt = (slab: number): Vector =>
    sampler.during(timeline!.within(slab, 1), () => fixNodes(sampler, dirichlet).lift);
  const steady = dirichlet.some(({ value }) => has(value, Has.time)) ? undefined : core.scope(() => liftAt(0));
  const lift = dirichlet.every(({ value }) => value === ZERO) ? undefined : (slab: number) => steady ?? liftAt(slab);
  return { initial, load: (slab) => loads(slab)[0]!, lift };
}

/**
 * Whether values jump: at some node they differ from the mean of their neighbours by over half as much as at a step of
 * their whole range. The scheme with θ = ½ would carry such a jump along as an oscillation.
 */
export function isRough(sampler: Sampler, values: Vector, free: Indices): boolean {
  const { core, model, parts, dimension } = sampler;
  const y = model.states[0]!.variables[0]!;
  return core.scope(() => {
    const [high, low] = [core.largest(values), -core.largest(pointwise(core, "-values", { values }))];
    if (high === low) return false;
    const laplacian = assembleMatrix(
      sampler,
      [{ part: parts.whole, path: "", terms: slotsOf(y, dimension).with(0, ZERO) }],
      y,
    );
    const excess = pointwise(core, "abs(a/d)", {
      a: core.combine([[1, laplacian, values]]),
      d: core.diagonal(laplacian),
    });
    const range = Math.max(high - low, 1e-9 * Math.abs(high));
    return core.largest(core.gather(excess, free)) > (0.3 / dimension) * range;
  });
}
