// Structure that methods choose by, read off derivatives.
import { multiply } from "../language/algebra.js";
import { along, derivative, isPolynomial } from "../language/derivative.js";
import { type Expr, Has, has, isFunctional, unknownsIn } from "../language/expr.js";
import { tabulate } from "../language/tensor.js";
import type { Objective } from "./model.js";
import { outermost } from "./normal-form.js";

export const isAffine = (e: Expr): boolean => isPolynomial(e, unknownsIn(e), 1);
export const isQuadratic = (e: Expr): boolean => isPolynomial(e, unknownsIn(e), 2);

/** A field and its first derivatives: all that a weak form sees of it. */
export const slotsOf = (field: Expr, dimension: number): Expr[] => [
  field,
  ...tabulate(dimension, (axis) => along(field, axis)),
];

/** The functionals through which an expression depends on the unknowns. */
export const functionalsIn = (e: Expr): Expr[] => outermost(e, (node) => isFunctional(node) && has(node, Has.unknown));

/** ∫ integrand over a part, or over the domain. */
export interface CostTerm {
  readonly part?: string;
  readonly integrand: Expr;
}

/** The objective as a sum of integrals and a constant, if it is one. */
export function costTerms({ expr }: Objective): CostTerm[] | undefined {
  const functionals = functionalsIn(expr);
  if (!isPolynomial(expr, functionals, 1)) return undefined;
  const terms = functionals.map((node) =>
    node.kind === "operator" && node.operator.kind === "integral"
      ? { part: node.operator.part, integrand: multiply(derivative(expr, node), node.args[0]!) }
      : undefined,
  );
  return terms.every((term) => term !== undefined) ? terms : undefined;
}
