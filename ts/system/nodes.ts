// The nodes that Dirichlet conditions leave free, and forms and fields on them.
import type { Indices, Matrix, Vector } from "../core/operations.js";
import { type Expr, field } from "../language/expr.js";
import { pointwise } from "../language/formula.js";
import type { State } from "../model/model.js";
import { assembleMatrix, assembleVector, constantParts, type Form } from "../space/forms.js";
import type { Part } from "../space/parts.js";
import type { Sampler } from "../space/sampler.js";

export interface Dirichlet {
  readonly part: Part;
  readonly path: string;
  readonly value: Expr;
}

export interface Nodes {
  readonly free: Indices;
  /** The Dirichlet values on all nodes, zero on the free ones. */
  readonly lift: Vector;
}

/** A node shared by several Dirichlet parts takes the mean of their values, whatever their order. */
export function fixNodes(sampler: Sampler, dirichlet: readonly Dirichlet[]): Nodes {
  const { core, space } = sampler;
  return core.scope(() => {
    let sums = [core.filled(space.size, 0), core.filled(space.size, 0)];
    for (const { part, path, value } of dirichlet) {
      const next = core.scope(() =>
        sampler
          .interpolate(part, [value], path)
          .map((term, k) => pointwise(core, "sum + term", { sum: sums[k]!, term })),
      );
      core.free(sums);
      sums = next;
    }
    const [sum, count] = sums as [Vector, Vector];
    return { free: core.zerosOf(count), lift: pointwise(core, "sum/max(count, 1)", { sum, count }) };
  });
}

/** Forms that are affine in the state, as matrix·y + constant on the free nodes. */
export function assembleAffine(
  sampler: Sampler,
  forms: readonly Form[],
  state: State,
  { free, lift }: Nodes,
): { matrix: Matrix; constant: Vector } {
  const { core } = sampler;
  return core.scope(() => {
    const whole = assembleMatrix(sampler, forms, state.variables[0]!);
    const constant = core.combine([
      [1, undefined, assembleVector(sampler, constantParts(forms))],
      [1, whole, lift],
    ]);
    return free.size === lift.size
      ? { matrix: whole, constant }
      : { matrix: core.select(whole, free, free), constant: core.gather(constant, free) };
  });
}

/** Makes the state, or the multiplier w of the weak form, available to expressions. */
export function store(
  { core, fields, model }: Sampler,
  { free, lift }: Nodes,
  kind: "state" | "adjoint",
  values: Vector,
): void {
  fields.set(
    field(kind, model.states[0]!.name),
    core.scatter(values, free, kind === "state" ? lift : core.filled(lift.size, 0)),
  );
}

/** The part of each of a state's conditions, after checking that they cover the boundary exactly once. */
export function conditionParts({ parts }: Sampler, { boundary, path }: State): Part[] {
  const keys = boundary.map(({ part }) => part);
  return parts.partition(keys, `${path}.boundary`, "facets", "boundary condition");
}
