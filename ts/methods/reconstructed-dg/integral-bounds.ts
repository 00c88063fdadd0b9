// The constraints, read as bounds on one integral of the controls.
import { divide, negate, number, ONE, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, Has, has, isConstant, unknownsIn } from "../../language/expr.js";
import type { Relation } from "../../language/lower.js";
import { entries } from "../../language/tensor.js";
import type { Constraint, Model } from "../../model/model.js";
import { costTerms } from "../../model/traits.js";
import type { Refusal } from "../../system/refusals.js";

/** ∫ weight·control over a part. */
export interface IntegralTerm {
  readonly part?: string;
  readonly control: Expr;
  readonly weight: Expr;
}

/** A relation whose left − right is `factor` times the integral, plus a constant. */
export interface IntegralBound {
  readonly constraint: Constraint;
  readonly sense: Relation["sense"];
  readonly difference: Expr;
  readonly factor: Expr;
}

export interface IntegralBounds {
  readonly terms: readonly IntegralTerm[];
  readonly bounds: readonly IntegralBound[];
}

function termsOf(difference: Expr, { controls }: Model, path: string): IntegralTerm[] | undefined {
  const own = controls.flatMap(({ variables }) => variables);
  const integrals = has(difference, Has.space) ? undefined : costTerms({ expr: difference, path, sign: 1 });
  const terms = integrals?.flatMap(({ part, integrand }) =>
    unknownsIn(integrand).map((control) => ({ part, control, weight: derivative(integrand, control) })),
  );
  const isLinear = ({ control, weight }: IntegralTerm): boolean =>
    own.includes(control) && weight !== ZERO && !has(weight, Has.unknown);
  return terms?.length && terms.every(isLinear) ? terms : undefined;
}

/** The constant by which one integral is a multiple of the other, if it is. */
function ratioOf(terms: readonly IntegralTerm[], base: readonly IntegralTerm[]): Expr | undefined {
  const ratios = terms.map(({ part, control, weight }) => {
    const other = base.find((term) => term.part === part && term.control === control)?.weight;
    return other && (weight === other ? ONE : weight === negate(other) ? number(-1) : divide(weight, other));
  });
  const alike = terms.length === base.length && ratios.every((ratio) => ratio === ratios[0]);
  return alike && ratios[0] && isConstant(ratios[0]) ? ratios[0] : undefined;
}

export function readIntegralBounds(model: Model): IntegralBounds | Refusal {
  const bounds: IntegralBound[] = [];
  let base: IntegralTerm[] | undefined;
  for (const constraint of model.constraints) {
    const { path, relations, on, during } = constraint;
    for (const { sense, difference: all } of relations) {
      const [difference, more] = entries(all) as [Expr, Expr?];
      const terms = more || on || during ? undefined : termsOf(difference, model, path);
      if (!terms) {
        const what =
          'a constraint that is no bound on an integral linear in the controls. Pointwise bounds go under "lower" and "upper"';
        return { path, what };
      }
      const factor = base ? ratioOf(terms, base) : ONE;
      if (!factor) return { path, what: "bounds on more than one integral" };
      base ??= terms;
      bounds.push({ constraint, sense, difference, factor });
    }
  }
  return { terms: base ?? [], bounds };
}
