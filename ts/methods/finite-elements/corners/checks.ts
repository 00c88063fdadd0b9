// What the correction cannot treat: above all, singularities of other kinds than those of the frozen diffusion under Dirichlet and flux conditions.
import { add, call, divide, ZERO } from "../../../language/algebra.js";
import { derivative } from "../../../language/derivative.js";
import { collect, type Expr, Has, has } from "../../../language/expr.js";
import { printPoint } from "../../../language/print.js";
import { isQuadratic, slotsOf } from "../../../model/traits.js";
import { ProblemError } from "../../../problem/errors.js";
import { gradientCoefficients, withoutUnknowns } from "../../../space/forms.js";
import type { Part } from "../../../space/parts.js";
import { gauss, type Sampler } from "../../../space/sampler.js";
import { type CostOnPart, restricted } from "../../../system/cost.js";
import { hasControlCosts, ofDiffusion, type Refusal, steadyRefusals, when } from "../../../system/refusals.js";
import type { WeakForm } from "../../../system/weak-form.js";
import type { Job } from "../../method.js";
import type { Settings } from "../settings.js";
import { overlap } from "./extraction.js";
import type { Family } from "./family.js";
import { type Corner, LEAVE_OUT, limitAt, refusal } from "./find.js";
import type { Outline, Point } from "./outline.js";

export function requireClass({ core, model, options, mesh }: Job, { optimizer = "semismooth-newton" }: Settings): void {
  const { dimension, objective } = model;
  const path = "options.method.corners";
  const [first] = [
    ...when(
      [dimension !== 2, path, `a domain in ${dimension === 1 ? "one dimension" : "three dimensions"}`],
      [mesh && core.meshInfo(mesh.mesh).curved, path, "a mesh with curved cells"],
      [(options.degree ?? 1) !== 1, "options.degree", `degree ${options.degree}`],
      [optimizer !== "semismooth-newton", "options.method.optimizer", `the optimizer "${optimizer}"`],
    ),
    ...steadyRefusals(model, options, ofDiffusion),
  ];
  const costless = (): Refusal[] =>
    when([!hasControlCosts(model), objective?.path ?? "", "a cost without the square of each control"]);
  const fault = first ?? costless()[0];
  if (fault)
    throw new ProblemError(
      fault.path,
      `The corner correction cannot treat ${fault.what}. Without "corners" the method can.`,
    );
}

/** The place where an expression is largest in magnitude, if it exceeds `least` there. */
function placeAbove(sampler: Sampler, part: Part, e: Expr, least: number, path: string): Point | undefined {
  if (part.region.size === 0) return undefined;
  const [most, [x, y]] = sampler.extremes(part, gauss(0), [call("abs", e)], path)[0]!.max;
  return most > least ? [x!, y!] : undefined;
}

/** An oblique condition changes the exponents, and makes a corner of any vertex. */
export function requirePlainEquation(
  sampler: Sampler,
  { forms: [domain, ...natural], dirichlet, warnings }: WeakForm,
  { stabilise = warnings.length > 0 }: Settings,
): void {
  const { core, parts, model } = sampler;
  if (stabilise) {
    throw new ProblemError(
      "options.method.corners",
      `The corner correction cannot treat stabilised advection. ${warnings[0] ?? 'Leave out "stabilise".'}`,
    );
  }
  const y = model.states[0]!.variables[0]!;
  const inner = dirichlet.find(({ part }) => parts.isInterior(part));
  if (inner) {
    const inside = {
      ...inner.part,
      region: core.combineRegions(inner.part.region, "difference", parts.boundary.region),
    };
    throw refusal("a condition inside the domain", placeAbove(sampler, inside, ZERO, -1, inner.path)!, LEAVE_OUT);
  }
  const diffusion = gradientCoefficients(domain!.terms[1]!, y, 2)[0]!;
  for (const { part, path, terms } of natural) {
    for (const coefficient of gradientCoefficients(terms[0]!, y, 2).filter((e) => e !== ZERO)) {
      const at = placeAbove(sampler, part, divide(coefficient, diffusion), 1e-9, path);
      if (at)
        throw refusal("a condition on an oblique derivative", at, 'Give the flux instead, or leave out "corners".');
    }
  }
}

/** The state's gradient in the cost is a singular source. It leaves the adjoint's form alone only if it is the energy's. */
export function requirePlainCost(sampler: Sampler, cost: readonly CostOnPart[], families: readonly Family[]): void {
  const { states, objective } = sampler.model;
  const gradient = slotsOf(states[0]!.variables[0]!, 2).slice(1);
  const terms = cost.filter(({ integrand }) => gradient.some((slot) => derivative(integrand, slot) !== ZERO));
  if (terms.length === 0) return;
  const { path } = objective!;
  const refuse = (at: Point): never => {
    throw refusal(
      "this cost of the state's gradient",
      at,
      "Use the equation's own energy, or a part away from the corner.",
    );
  };
  const isEnergy = ({ part, integrand }: CostOnPart): boolean => part.kind === "cells" && isQuadratic(integrand);
  for (const { part } of terms.filter((term) => !isEnergy(term))) {
    const [at] = families
      .flatMap(({ tips }) => [placeAbove(sampler, overlap(sampler, part, tips), ZERO, -1, path)])
      .filter(Boolean);
    if (at) refuse(at);
  }
  const density = add(...terms.filter(isEnergy).map(({ integrand, key }) => restricted(integrand, key, path)));
  const hessian = gradient.flatMap((a) => gradient.map((b) => withoutUnknowns(derivative(derivative(density, a), b))));
  for (const { leaving, angle, diffusion } of families.flatMap(({ corners }) => corners)) {
    const [H, K] = [
      (limitAt(sampler, hessian, leaving, angle, path) ?? refuse(leaving.from.at)).flat(),
      diffusion.flat(),
    ];
    const ratio = (H[0]! + H[3]!) / (K[0]! + K[3]!);
    if (H.some((entry, k) => Math.abs(entry - ratio * K[k]!) > 1e-6 * Math.abs(H[0]! + H[3]!))) refuse(leaving.from.at);
  }
}

/** Refuses Dirichlet values that jump at a corner, and tells what else lowers the order. `size` is that of the state. */
export function otherSingularities(
  sampler: Sampler,
  { forms: [domain] }: WeakForm,
  { leaving, arriving }: Outline,
  corners: readonly Corner[],
  size: number,
): string[] {
  const jumps = [...leaving].flatMap(([node, [after]]) => {
    const before = arriving.get(node)![0]!;
    return before.isFixed && after!.isFixed && Math.abs(before.to.value - after!.from.value) > 1e-6 * size
      ? [before.to]
      : [];
  });
  const fatal = jumps.find(({ node }) => corners.some(({ vertex }) => vertex.node === node));
  if (fatal) throw refusal("a jump of the Dirichlet values", fatal.at, 'Make them continuous, or leave out "corners".');
  const K = domain!.terms.slice(1).flatMap((e) => gradientCoefficients(e, sampler.model.states[0]!.variables[0]!, 2));
  const isPiecewise = collect(K, (e) => has(e, Has.jumps) && e.kind === "call").length > 0;
  const rest = "is not corrected, so the order may stay below 2.";
  return [
    ...jumps.slice(0, 1).map(({ at }) => `The Dirichlet values jump at ${printPoint(at, 2)}. That singularity ${rest}`),
    ...(isPiecewise
      ? [`The diffusion is given in pieces. A singularity where they bend or meet the boundary ${rest}`]
      : []),
  ];
}
