// What lies outside the class m·dt(y) − Σ kᵢ·∂ᵢ²y + c·y = f + b·u with Dirichlet values and a quadratic cost.
import { evolutionRefusals, ratesOf, withoutRates } from "../../evolution/refusals.js";
import { add, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { collect, type Expr, Has, has, isConstant, unknownsIn } from "../../language/expr.js";
import { print } from "../../language/print.js";
import type { Model, State } from "../../model/model.js";
import { hasGradient } from "../../model/normal-form.js";
import { costTerms, isQuadratic } from "../../model/traits.js";
import type { Options } from "../../problem/types.js";
import { gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import { type Refusal, when } from "../../system/refusals.js";

/** It holds the state's gradient or flux. */
const isSloped = (e: Expr): boolean => hasGradient(e) || unknownsIn(e).some((unknown) => has(unknown, Has.boundary));

function ofOperator(state: State, dimension: number): Refusal[] {
  const { name, variables, equations, boundary, mean } = state;
  const [{ path, flux, source, nonlocal }, y] = [equations[0]!, variables[0]!];
  if (nonlocal[0]) return [{ path, what: `the term ${print(nonlocal[0].of)}` }];
  const K = flux.map((e) => gradientCoefficients(e, y, dimension));
  const varying = K.flat().find((k) => !isConstant(k));
  const advective = hasGradient(source) || flux.some((e) => derivative(e, y) !== ZERO);
  const rough = flux.map(withoutUnknowns).find((e) => has(e, Has.jumps));
  return [
    ...when(
      [!flux.some(hasGradient), path, `an equation without diffusion. It needs a term such as laplace(${name})`],
      [varying, path, `a diffusion that varies: ${varying && print(varying)}`],
      [K.some((row, i) => row.some((k, j) => j > i && add(k, K[j]![i]!) !== ZERO)), path, "mixed second derivatives"],
      [!varying && advective, path, `advection, or any first derivative of ${name} in space`],
      [rough, path, `the derivative of ${rough && print(rough)}, which may jump`],
      [mean, `${state.path}.mean`, "a required mean"],
    ),
    ...boundary.flatMap(({ residuals, path }) =>
      when([residuals.some(isSloped), path, `a condition on the flux or a derivative. It needs "${name} = ..."`]),
    ),
  ];
}

function ofRates(state: State): Refusal[] {
  const [rates, { path }] = [ratesOf(state), state.equations[0]!];
  const varying = rates.find(({ factor }) => !isConstant(factor))?.factor;
  return when(
    [rates.some(({ order }) => order !== 1), path, "caputo"],
    [varying, path, `a factor of dt(${state.name}) that varies: ${varying && print(varying)}`],
  );
}

function ofCost({ objective, states, controls }: Model): Refusal[] {
  if (!objective) return [];
  const [{ path }, y] = [objective, states[0]!.variables[0]!];
  return costTerms(objective)!.flatMap(({ integrand }) => {
    const coupled = controls.find(({ variables }) => derivative(derivative(integrand, y), variables[0]!) !== ZERO);
    return when(
      [!isQuadratic(integrand), path, `a cost that is not quadratic: ${print(integrand)}`],
      [isSloped(integrand), path, `a derivative of the state in the cost: ${print(integrand)}`],
      [coupled, path, `the product of ${print(y)} and ${coupled?.name} in the cost`],
    );
  });
}

function ofLevelSet({ parse }: Model, text: string): Refusal[] {
  const path = "domain.levelSet";
  const isForeign = (e: Expr): boolean =>
    e.kind === "operator" || (e.kind === "variable" && e.variable.kind !== "coordinate");
  const [foreign] = collect([parse(text, path)], isForeign);
  return when([foreign, path, `a level set with ${foreign && print(foreign)}. Give a formula in the coordinates`]);
}

export function refusals(model: Model, options: Options): Refusal[] {
  const { problem, dimension } = model;
  const [{ domain }, { degree = 1, cellShape = "box" }] = [problem, options];
  const levelSet = domain && "levelSet" in domain ? domain : undefined;
  // The element methods' checks all hold, but for that of a level set.
  const boxed = levelSet ? { ...model, problem: { ...problem, domain: { box: levelSet.box } } } : model;
  const shared = evolutionRefusals(boxed, options, () => []);
  return [
    ...(shared.length > 0
      ? shared
      : [...ofOperator(withoutRates(model.states[0]!), dimension), ...ofRates(model.states[0]!)]),
    ...(shared.length > 0 ? [] : ofCost(model)),
    ...(levelSet ? ofLevelSet(model, levelSet.levelSet) : []),
    ...when(
      [domain && "mesh" in domain, "domain.mesh", "a given mesh. Give a box, polygon, disc or levelSet"],
      [degree !== 1, "options.degree", `degree ${degree}. For order 4, set the method's option "scheme"`],
      [cellShape !== "box", "options.cellShape", `cells of the shape "${cellShape}". Leave the option out`],
    ),
  ];
}
