// What lies outside the class of one self-adjoint elliptic equation with distributed controls and a cost g(y) + j(u).
import { ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, Has, has, unknownsIn } from "../../language/expr.js";
import { print } from "../../language/print.js";
import { findJump, findKink } from "../../model/kinks.js";
import type { Model, State } from "../../model/model.js";
import { hasGradient } from "../../model/normal-form.js";
import { costTerms } from "../../model/traits.js";
import type { Options } from "../../problem/types.js";
import { gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import { ofTerms, type Refusal, steadyRefusals, when } from "../../system/refusals.js";
import { readIntegralBounds } from "./integral-bounds.js";

function ofOperator({ dimension }: Model, { name, path: own, variables, equations, boundary, mean }: State): Refusal[] {
  const [{ path, flux, source, nonlocal }, y] = [equations[0]!, variables[0]!];
  const A = flux.map((e) => gradientCoefficients(e, y, dimension));
  const advects = hasGradient(source) || flux.some((e) => derivative(e, y) !== ZERO);
  const holdsValue = (e: Expr): boolean => derivative(e, y) !== ZERO;
  if (nonlocal[0]) return [{ path, what: `the term ${print(nonlocal[0].of)}` }];
  if (A.flat().every((entry) => entry === ZERO))
    return [{ path, what: `an equation without diffusion. It needs a term such as div(k*grad(${name}))` }];
  return when(
    [advects, path, `advection: a first derivative of ${name}, or a varying factor outside div`],
    [A.some((row, i) => row.some((entry, j) => entry !== A[j]![i])), path, "a diffusion that is not symmetric"],
    [flux.some((e) => has(withoutUnknowns(e), Has.jumps)), path, "the divergence of data that may jump"],
    [mean, `${own}.mean`, "a state that is fixed by its mean"],
    [
      !mean && !holdsValue(source) && !boundary.some(({ residuals }) => residuals.some(holdsValue)),
      `${own}.boundary`,
      `conditions that fix ${name} only up to a constant`,
    ],
  );
}

function ofCost({ objective, controls }: Model): Refusal[] {
  if (!objective) return [];
  const [{ path }, terms] = [objective, costTerms(objective)];
  if (!terms) return [{ path, what: "an objective that is no weighted sum of integrals" }];
  return terms.flatMap(({ integrand }) => {
    const unfit = ofTerms([integrand], path);
    if (unfit.length > 0) return unfit;
    const unknowns = unknownsIn(integrand);
    const slope = unknowns.find((e) => hasGradient(e) || has(e, Has.boundary));
    const mixed = unknowns.flatMap((a) =>
      unknowns.filter((b) => a !== b && derivative(derivative(integrand, a), b) !== ZERO),
    );
    const rough = controls.length > 0 && (findJump(integrand) ?? findKink(integrand, Has.unknown));
    return when(
      [slope, path, `a derivative of the state in the cost: ${slope && print(slope)}`],
      [!slope && mixed[0], path, `a cost that couples ${[...new Set(mixed)].map(print).join(" and ")}`],
      [rough, path, `a cost that is not differentiable, at ${rough && print(rough)}`],
    );
  });
}

export function refusals(model: Model, options: Options): Refusal[] {
  const { degree = 1, cellShape } = options;
  const equation = { ...model, constraints: [], objective: undefined };
  const general = steadyRefusals(equation, options, (state) => ofOperator(model, state));
  if (model.problem.time || !model.problem.domain) return general;
  const bounds = readIntegralBounds(model);
  return [
    ...general,
    ...ofCost(model),
    ...("what" in bounds ? [bounds] : []),
    ...when(
      [degree < 1 || degree > 3, "options.degree", `degree ${degree}. It has the degrees 1, 2 and 3`],
      [cellShape === "box" && model.dimension > 1, "options.cellShape", "cells that are no simplices"],
    ),
  ];
}
