// Intensity factors from Green's formula with the dual singular function, after Nkemzi and Jung.
import { add, divide, multiply, raise, select, subtract, ZERO } from "../../../language/algebra.js";
import { along } from "../../../language/derivative.js";
import { type Expr, normal } from "../../../language/expr.js";
import { totals } from "../../../language/formula.js";
import { dot, entries, tabulate, times } from "../../../language/tensor.js";
import { assembleVector, type Form } from "../../../space/forms.js";
import type { Part } from "../../../space/parts.js";
import { type Sampler, SMALL_MESH } from "../../../space/sampler.js";
import type { Dirichlet } from "../../../system/nodes.js";
import { cutOff, exponentOf, type Family } from "./family.js";
import { LEAVE_OUT, refusal } from "./find.js";

/** An equation with its solution put in: the forms vanish for every test function. The first is over the domain. */
export interface Solved {
  readonly forms: readonly Form[];
  readonly dirichlet: readonly Dirichlet[];
  readonly solution: Expr;
  readonly nodal: Float64Array;
}

export const overlap = ({ core }: Sampler, part: Part, cells: Part): Part => ({
  ...part,
  region: core.combineRegions(part.region, "intersection", cells.region),
});

export const gradientOf = (e: Expr): Expr[] => tabulate(2, (axis) => along(e, axis));

/** Removes a term in εᵖ from the values for ε, ε/4, …, and so leaves one fewer. */
const extrapolated = (values: readonly number[], p: number): number[] =>
  values.slice(1).map((value, k) => value + (value - values[k]!) / (4 ** p - 1));

/**
 * The weight that opens a hole at the vertex, for integrals that exist only as it closes. `smallest` is its radius in cells.
 *
 * Data on the sides meet r^−λ, so a hole of radius ε misses ε^(1 − λ) of their integral, and floating point keeps ε from
 * being small enough. But that error is a pure power, which a combination of three holes removes; and with it the one in
 * ε^−λ, from a Dirichlet value that differs from y₀ by its rounding.
 */
function holes(family: Family, term: number, smallest: number): Expr {
  const square = raise(family.r, 2);
  const weighted = (k: number): Expr => {
    const unit = tabulate(3, (j) => Number(j === k));
    const weight = family.each(
      (corner) => [0, 1].map((p) => p - exponentOf(corner, term)).reduce(extrapolated, unit)[0]!,
    );
    const hole = family.each(({ spacing }) => (spacing * smallest * 4 ** (2 - k)) ** 2);
    return divide(multiply(weight, square), add(square, hole));
  };
  return add(...tabulate(3, weighted));
}

/**
 * With the dual function s, the cut-off η, z = η·s, and the diffusion K and the value y₀ at the vertex, these integrals sum
 * to −γ·λ·ω·√det K:
 *
 *     the forms tested with z − ∫ K∇y·∇z + ∫ (s∇y − (y − y₀)∇s)·K∇η + ∫ over Dirichlet sides (y − y₀)·K∇z·n
 *
 * For Poisson's equation with homogeneous conditions this is the paper's ∫ (ηf − yΔη − 2∇η·∇y)·s, integrated by parts.
 */
function densities(family: Family, term: number, hole: Expr, { forms, dirichlet, solution, nodal }: Solved): Form[] {
  const K = tabulate(2, (i) => tabulate(2, (j) => family.each(({ diffusion }) => diffusion[i]![j]!)));
  const flux = (e: Expr): Expr[] => entries(times(K, gradientOf(e)));
  const [s, eta] = [family.singular(term, -1), cutOff(family.share, 1 / 3, 2 / 3)];
  const rise = (e: Expr): Expr =>
    subtract(
      e,
      family.each(({ vertex }) => nodal[vertex.node]!),
    );
  const z = multiply(eta, s, hole);
  const tested = (terms: readonly Expr[]): Expr => dot(terms, [z, ...gradientOf(z)].slice(0, terms.length));
  const across = (e: Expr): Expr => dot(gradientOf(e), flux(eta));
  const [domain, ...others] = forms as [Form, ...Form[]];
  const frozen = [ZERO, ...flux(solution)];
  const exchange = subtract(multiply(s, across(solution)), multiply(rise(solution), across(s)));
  const all = [
    { ...domain, density: add(tested(domain.terms.map((e, slot) => subtract(e, frozen[slot]!))), exchange) },
    ...others.map((form) => ({ ...form, density: tested(form.terms) })),
    ...dirichlet.map(({ part, path, value }) => ({
      part,
      path,
      density: multiply(rise(value), eta, hole, dot(flux(s), tabulate(2, normal))),
    })),
  ];
  return all.flatMap(({ part, path, density }) =>
    density === ZERO ? [] : { part, path, terms: [select(family.isNear, density, ZERO)] },
  );
}

/** The factor of one term at each of the family's corners. To `verify` is to see that larger holes give the same. */
export function intensities(sampler: Sampler, family: Family, term: number, solved: Solved, verify: boolean): number[] {
  const { core } = sampler;
  const degree = family.patch.region.size <= SMALL_MESH / 5 ? 8 : 4;
  const rules = sampler.cover(family.patch, degree).map(([, rule]) => rule);
  const layers = Math.min(...rules.map((rule) => (rule.kind === "graded" ? rule.layers : 9)), 9);
  // The basis functions sum to 1, so the loads on a corner's nodes sum to its integral.
  const integrate = (smallest: number) =>
    core.scope(() => {
      const pieces = densities(family, term, holes(family, term, smallest), solved).flatMap((form) =>
        sampler
          .cover(overlap(sampler, form.part, family.patch), degree)
          .map(([part, rule]) => ({ ...form, part, rule: rule.kind === "graded" ? { ...rule, layers } : rule })),
      );
      const loads = assembleVector(sampler, pieces);
      return family.corners.map((corner, k) => {
        const [[a, b], [c, d]] = corner.diffusion;
        const norm = exponentOf(corner, term) * corner.opening * Math.sqrt(a * d - b * c);
        const [sum, magnitude] = totals(core, ["own", "abs(own)"], { own: core.gather(loads, family.nodes[k]!) });
        return { factor: -sum / norm, magnitude: magnitude / norm };
      });
    });
  const found = integrate(4 ** (1 - layers));
  const size = verify ? solved.nodal.reduce((most, value) => Math.max(most, Math.abs(value)), 0) : 0;
  for (const [k, { factor, magnitude }] of verify ? integrate(4 ** (2 - layers)).entries() : []) {
    const corner = family.corners[k]!;
    if (
      Math.abs(factor - found[k]!.factor) >
      1e-2 * magnitude + (1e-6 * size) / corner.radius ** exponentOf(corner, term)
    )
      throw refusal("data more singular than the corner itself", corner.vertex.at, LEAVE_OUT);
  }
  return found.map(({ factor }) => factor);
}
