// The class: −Σ kₐ·∂ₐ²y + r·y = b·u + f on a box, with constant k, r and b, and constant weights of y² and u² in the cost.
import { ZERO } from "../../language/algebra.js";
import { derivative, expand } from "../../language/derivative.js";
import { type Expr, Has, has, isConstant, unknownsIn } from "../../language/expr.js";
import { print } from "../../language/print.js";
import { entries } from "../../language/tensor.js";
import type { Constraint, Model, State } from "../../model/model.js";
import { hasGradient } from "../../model/normal-form.js";
import { costTerms, isAffine } from "../../model/traits.js";
import type { Options } from "../../problem/types.js";
import { gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import { ofBounds } from "../../system/ordinary.js";
import { ofTerms, type Refusal, steadyRefusals, when } from "../../system/refusals.js";

const slope = (e: Expr, by: Expr): Expr => withoutUnknowns(derivative(e, by));

function ofOperator({ controls, dimension }: Model, { name, variables, equations, boundary }: State): Refusal[] {
  const [y, { path, flux, source, nonlocal }] = [variables[0]!, equations[0]!];
  if (nonlocal[0]) return [{ path, what: `the term ${print(nonlocal[0].of)}` }];
  if (!flux.some(hasGradient)) return [{ path, what: `an equation without diffusion, such as laplace(${name})` }];
  const K = flux.map((e) => gradientCoefficients(e, y, dimension));
  const varying = K.flat().find((e) => !isConstant(e));
  if (varying) return [{ path, what: `a diffusion that varies, ${print(varying)}` }];
  const factor = [y, ...controls.flatMap((u) => u.variables)].find((v) => !isConstant(slope(source, v)));
  const isRobin = (e: Expr): boolean => slope(e, y) !== ZERO && unknownsIn(e).length > 1;
  return when(
    [K.some((row, i) => row.some((e, j) => i !== j && e !== ZERO)), path, "mixed second derivatives"],
    [hasGradient(source) || flux.some((e) => slope(e, y) !== ZERO), path, "advection"],
    [factor, path, `a factor of ${factor && print(factor)} that varies`],
    [flux.some((e) => has(withoutUnknowns(e), Has.jumps)), path, "the divergence of data that may jump"],
    ...boundary.map(({ residuals, path }) => [residuals.some(isRobin), path, "a Robin condition"] as const),
  );
}

function ofCost({ objective, states, controls }: Model): Refusal[] {
  const [y, u] = [states[0]!.variables[0]!, controls[0]?.variables[0]];
  if (!objective || !u) return [];
  const { path } = objective;
  return (costTerms(objective) ?? []).flatMap(({ part, integrand }) => {
    const weight = (v: Expr): Expr => slope(derivative(integrand, v), v);
    const uneven = [y, u].find((v) => weight(v) !== ZERO && (part !== undefined || !isConstant(weight(v))));
    return when(
      [unknownsIn(integrand).some((v) => v !== y && !has(v, Has.control)), path, "a derivative in the cost"],
      [slope(derivative(integrand, u), y) !== ZERO, path, `the product of ${print(u)} and ${print(y)}`],
      [uneven, path, `a weight of ${uneven && print(uneven)}^2 that varies, or counts on a part alone`],
    );
  });
}

function ofConstraint(y: Expr, { relations, path, during }: Constraint): Refusal[] {
  const isBound = (e: Expr): boolean =>
    ofTerms([e], path).length === 0 &&
    isAffine(e) &&
    unknownsIn(e).length === 1 &&
    unknownsIn(e)[0] === y &&
    isConstant(slope(e, y));
  const fits = relations.every(
    ({ sense, difference }) => sense !== "=" && entries(difference).map(expand).every(isBound),
  );
  return when([!fits || during, path, `a constraint other than a bound on ${print(y)}`]);
}

export function refusals(model: Model, options: Options): Refusal[] {
  const { problem, dimension, states, controls, constraints } = model;
  const { degree = 2, cellShape = "box" } = options;
  const [state, control] = [states[0]!, controls[0]];
  const withoutBounds = states.map((each) => ({ ...each, lower: undefined, upper: undefined }));
  const linear = steadyRefusals(
    control ? { ...model, states: withoutBounds, constraints: [] } : model,
    options,
    (state) => ofOperator(model, state),
  );
  if (!problem.domain || problem.time) return linear;
  return [
    ...linear,
    ...when(
      [!("box" in problem.domain), "domain", "a domain that is not a box"],
      [dimension === 1, "domain", "an interval. It needs two or three dimensions"],
      [state.mean, `${state.path}.mean`, "a given mean"],
      [controls[1], controls[1]?.path ?? "", "more than one control"],
      [control?.on !== undefined, `${control?.path}.on`, "a control on a part of the domain"],
      ...(["lower", "upper"] as const).map(
        (side) =>
          [
            state[side]?.some((e) => has(e, Has.unknown)),
            `${state.path}.${side}`,
            "a bound that depends on an unknown",
          ] as const,
      ),
      [degree !== 2, "options.degree", `degree ${degree}. Its elements have degree 2`],
      [cellShape !== "box", "options.cellShape", `cells of the shape "${cellShape}". Its cells are boxes`],
    ),
    ...ofBounds(controls, "bounds on a control"),
    ...(linear.length > 0
      ? []
      : [...ofCost(model), ...constraints.flatMap((c) => ofConstraint(state.variables[0]!, c))]),
  ];
}
