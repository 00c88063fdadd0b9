// What lies outside the class of one linear scalar equation with distributed controls, bounds and a quadratic cost.
import { ZERO } from "../language/algebra.js";
import { derivative } from "../language/derivative.js";
import {
  asField,
  collect,
  type Expr,
  Has,
  has,
  isFunctional,
  spatialOrder,
  TIME_AXIS,
  unknownsIn,
} from "../language/expr.js";
import { print } from "../language/print.js";
import type { Model, State } from "../model/model.js";
import { hasGradient } from "../model/normal-form.js";
import { costTerms, functionalsIn, isAffine, isQuadratic } from "../model/traits.js";
import type { Options } from "../problem/types.js";

/** A part of the problem or the options that a method cannot treat. */
export interface Refusal {
  readonly path: string;
  /** Completes "The method cannot treat …", and may go on with advice. */
  readonly what: string;
}

/** Collects the reasons whose conditions hold. */
export const when = (...cases: (readonly [holds: unknown, path: string, what: string])[]): Refusal[] =>
  cases.flatMap(([holds, path, what]) => (holds ? [{ path, what }] : []));

/** What no element method treats. */
export function ofDomain({ problem: { domain, random } }: Model): Refusal[] {
  return when(
    [!domain, "domain", "a problem without a domain, such as an ordinary differential equation"],
    [domain && "levelSet" in domain, "domain.levelSet", "a levelSet domain. Give a mesh, polygon or disc"],
    [domain && "patches" in domain, "domain.patches", "a domain of patches. Give a mesh or polygon"],
    [Object.keys(random ?? {})[0], "random", "random data"],
  );
}

function ofKeys({ problem: { domain }, states, controls, parameters, constraints }: Model): Refusal[] {
  return when(
    [domain && "periodic" in domain && domain.periodic?.length, "domain.periodic", "a periodic box"],
    [states[1], states[1]?.path ?? "", "more than one state"],
    [parameters[0], parameters[0]?.path ?? "", "unknown parameters"],
    [constraints[0], "constraints[0]", 'constraints. Bounds on a control go under its "lower" and "upper"'],
    ...[...states, ...controls].map(
      ({ vector, path }) => [vector, `${path}.components`, "an unknown with components"] as const,
    ),
    ...states.flatMap((state) =>
      (["lower", "upper"] as const).map((side) => [state[side], `${state.path}.${side}`, "bounds on a state"] as const),
    ),
    ...controls.flatMap((control) => [
      [control.varies === "time", `${control.path}.varies`, "a control that varies in time alone"] as const,
      ...(["lower", "upper"] as const).map(
        (side) =>
          [
            control[side]?.some((e) => has(e, Has.unknown)),
            `${control.path}.${side}`,
            "a bound that depends on an unknown",
          ] as const,
      ),
    ]),
  );
}

function ofOptions({ problem }: Model, { accuracy, steps, executor }: Options): Refusal[] {
  return when(
    [accuracy, "options.accuracy", 'adaptive refinement to an accuracy. Set "cells" or "refine"'],
    [steps && !problem.time, "options.steps", "time steps in a steady problem"],
    [executor, "options.executor", "an executor"],
  );
}

/** Operators and derivatives that the elements cannot represent. Functionals of data alone are just numbers. */
export function ofTerms(exprs: readonly Expr[], path: string): Refusal[] {
  const odd = (e: Expr): boolean =>
    e.kind === "operator"
      ? !isFunctional(e) || has(e, Has.unknown)
      : asField(e) !== undefined &&
        (spatialOrder(asField(e)!) > Number(has(e, Has.state)) || asField(e)!.orders[TIME_AXIS] > 0);
  const term = collect(exprs, odd)[0];
  return when([term, path, `the term ${term && print(term)}`]);
}

function ofState({ equations: [equation], boundary }: State): Refusal[] {
  const { path, flux, source, scale } = equation!;
  const terms = [...flux, source, scale];
  const unfit = ofTerms(terms, path);
  if (unfit.length > 0) return unfit;
  const nonlinear = has(scale, Has.unknown) ? scale : terms.find((term) => !isAffine(term));
  return [
    ...when(
      [nonlinear, path, `a nonlinear equation: ${nonlinear && print(nonlinear)} is not linear in the unknowns`],
      [flux.some((e) => has(e, Has.control)), path, "a control under a derivative"],
    ),
    ...boundary.flatMap(({ residuals, path }) => [
      ...ofTerms(residuals, path),
      ...when(
        [residuals.some((e) => has(e, Has.control)), path, "a control in a boundary condition"],
        [!residuals.every(isAffine), path, "a nonlinear boundary condition"],
      ),
    ]),
  ];
}

function ofObjective({ objective, controls }: Model): Refusal[] {
  if (!objective) return [];
  const { path, expr } = objective;
  const terms = costTerms(objective);
  if (!terms)
    return [
      {
        path,
        what: `an objective that is no weighted sum of integrals, in ${functionalsIn(expr).map(print).join(" and ")}`,
      },
    ];
  const variables = controls.flatMap((control) => control.variables);
  return terms.flatMap(({ kind, integrand }) => {
    if (kind !== "integral" && has(integrand, Has.control)) return [{ path, what: `a control inside ${kind}(...)` }];
    const unfit = ofTerms([integrand], path);
    if (unfit.length > 0 || controls.length === 0) return unfit;
    if (!isQuadratic(integrand)) return [{ path, what: `a cost that is not quadratic: ${print(integrand)}` }];
    const foreign = (u: Expr, other: Expr): boolean =>
      other !== u &&
      (has(other, Has.control | Has.boundary) || hasGradient(other)) &&
      derivative(derivative(integrand, u), other) !== ZERO;
    return when([
      variables.some((u) => unknownsIn(integrand).some((other) => foreign(u, other))),
      path,
      "the product of a control with another control or a gradient",
    ]);
  });
}

/** `ofOperator` adds what a method demands of the equation's operator. It is asked once the problem has the right keys. */
export function linearRefusals(model: Model, options: Options, ofOperator: (state: State) => Refusal[]): Refusal[] {
  const structural = [...ofDomain(model), ...ofKeys(model)];
  if (structural.length > 0) return [...structural, ...ofOptions(model, options)];
  const state = model.states[0]!;
  return [...ofState(state), ...ofOperator(state), ...ofObjective(model), ...ofOptions(model, options)];
}

/** As `linearRefusals`, for a method without time. */
export function steadyRefusals(model: Model, options: Options, ofOperator: (state: State) => Refusal[]): Refusal[] {
  const timed = when([model.problem.time, "time", "dependence on time"]);
  return [...linearRefusals(model, options, timed[0] ? () => [] : ofOperator), ...timed];
}

/** What a method for local equations of second order demands of the operator. */
export function ofDiffusion({ name, equations }: State): Refusal[] {
  const { path, flux, nonlocal } = equations[0]!;
  if (nonlocal[0]) return [{ path, what: `the term ${print(nonlocal[0].of)}` }];
  return when([
    !flux.some(hasGradient),
    path,
    `an equation without diffusion. It needs a term such as div(k*grad(${name}))`,
  ]);
}

/** Whether the cost has the square of each control. */
export function hasControlCosts({ objective, controls }: Model): boolean {
  const squared = (u: Expr): boolean =>
    costTerms(objective!)!.some(({ integrand }) => derivative(derivative(integrand, u), u) !== ZERO);
  return controls.every(({ variables }) => squared(variables[0]!));
}
