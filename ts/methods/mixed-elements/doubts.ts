// Whether the modified system can be trusted.
import type { Stack } from "../../core/operations.js";
import type { Discrete } from "./discretise.js";

/**
 * Where it gains an order, R·w − w is almost orthogonal to the polynomials of degree k. Under a small control cost
 * that fails on coarse meshes, where the modified system amplifies what the state does not feel of the control.
 */
export function postProcessingDoubts({ sampler, cells, coefficients }: Discrete, adjoint: Stack): string[] {
  const { stacks, element } = cells;
  const { degree } = element;
  const [difference, within, size] = sampler.core.scope(() => {
    const gain = cells.mass(coefficients.G, degree + 1, sampler.model.objective!.path);
    const own = stacks.product(stacks.constant(element.embedding(degree + 1)), adjoint);
    const change = stacks.sum(stacks.product(stacks.constant(element.postProcessing()), adjoint), [-1, own]);
    const projected = stacks.product(stacks.constant(element.projection()), change);
    return [change, projected, own].map((part) => Math.sqrt(stacks.form(part, gain)));
  }) as [number, number, number];
  if (within <= 0.5 * difference || within <= 0.01 * size) return [];
  return [
    "The mesh is too coarse for post-processing at this control cost: the post-processed adjoint, which gives the control, " +
      `is ${Math.round((100 * within) / size)}% off the adjoint itself. Refine, or leave out "modified".`,
  ];
}
