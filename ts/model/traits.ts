// Structure that methods choose by, read off derivatives.
import { atZero, multiply } from "../language/algebra.js";
import { along, derivative, isPolynomial } from "../language/derivative.js";
import { collect, type Expr, Has, has, isFunctional, type Operator, remembered, unknownsIn } from "../language/expr.js";
import { tabulate } from "../language/tensor.js";
import type { Model, Objective } from "./model.js";
import { outermost } from "./normal-form.js";

export const isAffine = remembered((e) => isPolynomial(e, unknownsIn(e), 1));
export const isQuadratic = remembered((e) => isPolynomial(e, unknownsIn(e), 2));

/** It varies with t, and holds no other variable and no operator. */
export const isFormulaInTime = (e: Expr): boolean =>
  e.flags === Has.time &&
  collect([e], (node) => node.kind === "operator" || (node.kind === "variable" && node.variable.kind !== "time"))
    .length === 0;

/** A field and its first derivatives: all that a weak form sees of it. */
export const slotsOf = (field: Expr, dimension: number): Expr[] => [
  field,
  ...tabulate(dimension, (axis) => along(field, axis)),
];

/** The functionals through which an expression depends on the unknowns. */
export const functionalsIn = (e: Expr): Expr[] => outermost(e, (node) => isFunctional(node) && has(node, Has.unknown));

/** ∫ integrand over a part, or over the domain: through all of the time, or at its start or end. */
export interface CostTerm {
  readonly kind: "integral" | "initial" | "final";
  readonly part?: string;
  readonly integrand: Expr;
}

/** `e` as a weighted sum of its functionals, each of which `split` takes apart. */
function weighted(e: Expr, split: (operator: Operator, inner: Expr) => CostTerm[] | undefined): CostTerm[] | undefined {
  const functionals = functionalsIn(e);
  if (!isPolynomial(e, functionals, 1) || has(atZero(e, functionals), Has.unknown)) return undefined;
  const terms = functionals.map((node) =>
    (node.kind === "operator" ? split(node.operator, node.args[0]!) : undefined)?.map((term) => ({
      ...term,
      integrand: multiply(derivative(e, node), term.integrand),
    })),
  );
  return terms.every((term) => term !== undefined) ? terms.flat() : undefined;
}

const termsOf = remembered((expr) =>
  weighted(expr, (outer, integrand) => {
    if (outer.kind === "integral" || outer.kind === "initial" || outer.kind === "final")
      return [{ kind: outer.kind, part: outer.part, integrand }];
    if (outer.kind !== "overTime" && outer.kind !== "overSpace") return undefined;
    // One of these inside the other is an integral.
    return weighted(integrand, (inner, integrand) =>
      (inner.kind === "overTime" || inner.kind === "overSpace") && inner.kind !== outer.kind
        ? [{ kind: "integral", part: outer.part ?? inner.part, integrand }]
        : undefined,
    );
  }),
);

/** The objective as a sum of integrals and a constant, if it is one. */
export const costTerms = ({ expr }: Objective): CostTerm[] | undefined => termsOf(expr)?.slice();

export function periodicAxes({ problem: { domain } }: Model): number[] {
  const names: readonly string[] = (domain && "periodic" in domain && domain.periodic) || [];
  return names.map((name) => "xyz".indexOf(name));
}
