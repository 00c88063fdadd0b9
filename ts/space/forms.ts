// Weak forms, and the matrix and vector of one that is affine in a field.
import type { Matrix, Rule, Vector } from "../core/operations.js";
import { atZero, ZERO } from "../language/algebra.js";
import { derivative } from "../language/derivative.js";
import { collect, type Expr, remembered, unknownsIn } from "../language/expr.js";
import { slotsOf } from "../model/traits.js";
import type { Part } from "./parts.js";
import { gauss, type Sampler } from "./sampler.js";

/** ∫ terms[0]·v + Σₖ terms[k]·∂ₖv over a part, for a test function v. */
export interface Form {
  readonly part: Part;
  readonly path: string;
  readonly terms: readonly Expr[];
  /** In place of the Gauss rule that the elements call for. */
  readonly rule?: Rule;
}

/** A coefficient between a slot of the test function and one of the trial function. */
export interface Entry {
  readonly coefficient: Expr;
  readonly test: number;
  readonly trial: number;
}

/** The form's derivative by the slots of a field. Its coefficients hold no unknown, so that those at zero are the same. */
export function linearise({ terms }: Form, field: Expr, dimension: number): Entry[] {
  const entries = terms.flatMap((term, test) =>
    slotsOf(field, dimension).map((slot, trial) => ({
      coefficient: withoutUnknowns(derivative(term, slot)),
      test,
      trial,
    })),
  );
  return entries.filter(({ coefficient }) => coefficient !== ZERO);
}

export const withoutUnknowns = remembered((e) => atZero(e, unknownsIn(e)));

/** The coefficients of a field's gradient in an expression that is affine in it. */
export const gradientCoefficients = (e: Expr, field: Expr, dimension: number): Expr[] =>
  slotsOf(field, dimension)
    .slice(1)
    .map((slot) => withoutUnknowns(derivative(e, slot)));

export function isSymmetric(forms: readonly Form[], field: Expr, dimension: number): boolean {
  return forms.every((form) => {
    const entries = linearise(form, field, dimension);
    return entries.every((a) =>
      entries.some((b) => a.test === b.trial && a.trial === b.test && a.coefficient === b.coefficient),
    );
  });
}

/** On straight simplices with coefficients constant in each cell, every derivative saves a degree. */
function degreeFor(sampler: Sampler, entries: readonly Entry[]): number {
  const varying = collect(
    entries.map((entry) => entry.coefficient),
    (e) => e.kind === "variable" && e.variable.kind !== "indicator",
  );
  if (varying.length > 0 || sampler.massDegree > 2 * sampler.degree) return sampler.massDegree;
  return sampler.massDegree - Math.min(...entries.map(({ test, trial }) => Math.sign(test) + Math.sign(trial)));
}

/** Runs an assembly of all forms at once. If that meets a bad value, each form is tried alone, to name the right one. */
function assemble<F extends Pick<Form, "path">, T>(
  sampler: Sampler,
  forms: readonly F[],
  run: (forms: readonly F[]) => T,
): T {
  try {
    return sampler.pass(forms[0]?.path ?? "", () => run(forms));
  } catch (error) {
    if (forms.length > 1) for (const form of forms) sampler.pass(form.path, () => void run([form]));
    throw error;
  }
}

type Bilinear = Omit<Form, "terms"> & { readonly entries: readonly Entry[] };

export function assembleEntries(sampler: Sampler, forms: readonly Bilinear[], space = sampler.space): Matrix {
  const describe = ({ part, path, rule, entries }: Bilinear) => {
    if (entries.length === 0) return [];
    const coefficients = entries.map((entry) => entry.coefficient);
    const integrand = sampler.integrand(part, rule ?? gauss(degreeFor(sampler, entries)), coefficients, path);
    return [[integrand, entries.map(({ test, trial }) => [test, trial] as const)] as const];
  };
  return assemble(sampler, forms, (forms) => sampler.core.assembleMatrix(space, forms.flatMap(describe)));
}

/** The matrix of the forms' derivative by a field. */
export const assembleMatrix = (sampler: Sampler, forms: readonly Form[], field: Expr): Matrix =>
  assembleEntries(
    sampler,
    forms.map((form) => ({ ...form, entries: linearise(form, field, sampler.dimension) })),
  );

/** The forms tested with each basis function. */
export function assembleVector(sampler: Sampler, forms: readonly Form[], space = sampler.space): Vector {
  const describe = ({ part, path, terms, rule }: Form) => {
    const slots = terms.flatMap((term, slot) => (term === ZERO ? [] : [slot]));
    if (slots.length === 0) return [];
    const outputs = slots.map((slot) => terms[slot]!);
    const pieces = rule ? [[part, rule] as const] : sampler.cover(part, sampler.massDegree);
    return pieces.map(([piece, rule]) => [sampler.integrand(piece, rule, outputs, path), slots] as const);
  };
  return assemble(sampler, forms, (forms) => sampler.core.assembleVector(space, forms.flatMap(describe)));
}

/** The forms with all unknowns at zero. */
export const constantParts = (forms: readonly Form[]): Form[] =>
  forms.map((form) => ({ ...form, terms: form.terms.map(withoutUnknowns) }));
