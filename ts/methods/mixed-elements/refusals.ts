// What lies outside symmetric diffusion on triangles with a quadratic cost and no bounds.
import { subtract, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, Has, has, isConstant } from "../../language/expr.js";
import { print } from "../../language/print.js";
import type { Model, State } from "../../model/model.js";
import { costTerms, isQuadratic, slotsOf } from "../../model/traits.js";
import type { Options } from "../../problem/types.js";
import { gradientCoefficients } from "../../space/forms.js";
import { ofBounds } from "../../system/ordinary.js";
import { type Refusal, steadyRefusals, when } from "../../system/refusals.js";

export const BOUNDARY_COST = "a cost on the boundary";

function ofOperator({ equations: [equation], variables: [u], name, mean, path: statePath }: State): Refusal[] {
  const { path, flux, source, nonlocal } = equation!;
  if (nonlocal[0]) return [{ path, what: `the term ${print(nonlocal[0].of)}` }];
  if (flux.length !== 2) return [];
  const K = flux.map((e) => gradientCoefficients(e, u!, 2));
  const velocity = [...gradientCoefficients(source, u!, 2), ...flux.map((e) => derivative(e, u!))];
  return when(
    [K.flat().every((e) => e === ZERO), path, "an equation without diffusion"],
    [velocity.some((e) => e !== ZERO), path, `first derivatives of ${name}, as from advection or a factor outside div`],
    [
      !isConstant(subtract(K[0]![1]!, K[1]![0]!)),
      path,
      `a diffusion that is not symmetric. Write div(K*grad(${name})) with a symmetric K`,
    ],
    [mean, `${statePath}.mean`, "a mean"],
  );
}

function ofCost({ objective, states: [state], controls, regions }: Model): Refusal[] {
  if (!objective || !state) return [];
  const { path } = objective;
  const [u, ...gradient] = slotsOf(state.variables[0]!, 2) as [Expr, ...Expr[]];
  return (costTerms(objective) ?? []).flatMap(({ part = "", integrand }) => {
    const meets = (other: Expr): boolean => derivative(derivative(integrand, u), other) !== ZERO;
    if (!isQuadratic(integrand))
      return when([controls.length === 0, path, `a cost that is not quadratic: ${print(integrand)}`]);
    return when(
      [part === "boundary" || regions.get(part)?.onBoundary || has(integrand, Has.boundary), path, BOUNDARY_COST],
      [gradient.some(meets), path, `the product of ${state.name} with its gradient`],
      [controls.some(({ variables }) => variables.some(meets)), path, `the product of ${state.name} with a control`],
    );
  });
}

export function refusals(model: Model, options: Options): Refusal[] {
  const { dimension, controls, problem } = model;
  const { degree = 0, cellShape } = options;
  const shared = steadyRefusals(model, options, ofOperator);
  if (!problem.domain) return shared;
  return [
    ...shared,
    ...ofBounds(controls, "bounds on a control"),
    ...(shared.length === 0 ? ofCost(model) : []),
    ...when(
      [dimension !== 2, "domain", `a domain in ${dimension} dimension${dimension > 1 ? "s" : ""}. It needs two`],
      [degree > 2, "options.degree", `degree ${degree}. Use 0, 1 or 2`],
      [cellShape === "box", "options.cellShape", 'quadrilaterals. Use "simplex" or "crossed"'],
    ),
  ];
}
