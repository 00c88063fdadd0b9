// The state equation as −div(F) + s = 0 with its boundary conditions, in weak form.
import {
  add,
  atZero,
  call,
  divide,
  multiply,
  negate,
  ONE,
  raise,
  scale,
  select,
  sqrt,
  substitute,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, normal, variable } from "../../language/expr.js";
import { printNumber, printPoint } from "../../language/print.js";
import { dot, entries, type Matrix, tabulate, times } from "../../language/tensor.js";
import type { BoundaryCondition, State } from "../../model/model.js";
import { slotsOf } from "../../model/traits.js";
import { ProblemError } from "../../problem/errors.js";
import { type Form, withoutUnknowns } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import type { Sampler } from "../../space/sampler.js";
import { scaledMinors } from "./definiteness.js";

export interface Dirichlet {
  readonly part: Part;
  readonly path: string;
  readonly value: Expr;
}

export interface WeakForm {
  /** The first is over the domain. */
  readonly forms: readonly Form[];
  readonly dirichlet: readonly Dirichlet[];
  /** The user's left − right over −div(F) + s. */
  readonly factor: Expr;
  /** What `flux(T)` stands for, if anything. */
  readonly inflow?: Expr;
  /** A bound on the largest over the smallest eigenvalue of the diffusion, across the domain. */
  readonly contrast: number;
  readonly warnings: readonly string[];
}

export const at = (point: readonly number[], dimension: number): string =>
  point.length > 0 ? ` at ${printPoint(point, dimension)}` : "";

/** v·n, where a vector λ·n gives just λ: the algebra does not know that n·n = 1. */
function alongNormal(v: readonly Expr[]): Expr {
  const ratios = v.map((entry, axis) => divide(entry, normal(axis)));
  return ratios.every((ratio) => ratio === ratios[0]) && v.length > 1 ? ratios[0]! : dot(v, tabulate(v.length, normal));
}

/** The sign that makes the diffusion K positive definite, and its contrast. */
function orient(sampler: Sampler, K: Matrix, path: string): { sign: number; contrast: number } {
  const { dimension, parts } = sampler;
  const trace = add(...K.map((row, k) => row[k]!));
  const [{ min, max }] = sampler.range(parts.whole, [trace], path) as [ReturnType<Sampler["range"]>[number]];
  const sign = Math.abs(max[0]) >= Math.abs(min[0]) ? Math.sign(max[0]) : Math.sign(min[0]);
  const [least, most] = sign > 0 ? [min, max] : [max, min];
  const isotropic = K.every((row, i) => row.every((entry, j) => entry === (i === j ? K[0]![0] : ZERO)));
  const minors = isotropic
    ? []
    : sampler.range(parts.whole, scaledMinors(K.map((row) => row.map((e) => scale(sign, e)))), path);
  const fault = sign * least[0] > 0 ? minors.find((minor) => minor.min[0] <= 1e-14)?.min : least;
  if (fault) {
    const what = isotropic ? "vanishes or changes its sign" : "is not positive definite";
    throw new ProblemError(
      path,
      `The equation is not elliptic: its diffusion ${what}${at(fault[1], dimension)}. Check the coefficient under div.`,
    );
  }
  const spread = most[0] / least[0];
  if (isotropic) return { sign, contrast: spread };
  const deviation = K.flatMap((row, i) =>
    row.map((entry, j) => raise(subtract(scale(dimension, divide(entry, trace)), i === j ? ONE : ZERO), 2)),
  );
  // Each eigenvalue is within this share of their mean.
  const share = Math.sqrt(
    ((dimension - 1) / dimension) * sampler.range(parts.whole, [add(...deviation)], path)[0]!.max[0],
  );
  return { sign, contrast: share < 1 ? (spread * (1 + share)) / (1 - share) : Infinity };
}

/** Galerkin's method oscillates where advection outweighs diffusion across a cell. */
function pecletWarning(sampler: Sampler, K: Matrix, b: readonly Expr[], path: string): string[] {
  if (b.every((entry) => entry === ZERO)) return [];
  const speed = dot(b, b);
  const peclet = divide(
    multiply(variable({ kind: "meshSize" }), speed, sqrt(speed)),
    scale(2 * sampler.degree, dot(b, times(K, b))),
  );
  const [value, point] = sampler.range(sampler.parts.whole, [select(call("less", ZERO, speed), peclet, ZERO)], path)[0]!
    .max;
  if (value <= 1) return [];
  return [
    `Advection dominates: the cell Péclet number reaches ${printNumber(Number(value.toPrecision(3)))}${at(point, sampler.dimension)}, ` +
      "so the solution may oscillate near layers. Refine until it is below 1.",
  ];
}

export function weakForm(sampler: Sampler, state: State): WeakForm {
  const { dimension, parts } = sampler;
  const [equation, T] = [state.equations[0]!, state.variables[0]!];
  const gradient = slotsOf(T, dimension).slice(1);
  const byGradient = (e: Expr): Expr[] => gradient.map((slot) => withoutUnknowns(derivative(e, slot)));
  const { sign, contrast } = orient(sampler, equation.flux.map(byGradient), equation.path);
  const F = equation.flux.map((e) => scale(sign, e));
  const source = scale(-sign, equation.source);
  const K = F.map(byGradient);
  const n = tabulate(dimension, normal);
  const named = equation.namedFlux?.map((e) => scale(sign, e));
  const inflow = named && dot(named, n);
  const flux = variable({ kind: "flux", name: state.name });

  /** The value of T, or of F·n, that a condition g = 0 prescribes. */
  function solveCondition({ residuals, path }: BoundaryCondition): { value: Expr } | { normalFlux: Expr } {
    if (residuals.length !== 1)
      throw new ProblemError(
        path,
        `A scalar state takes one condition on each part, but there are ${residuals.length}.`,
      );
    const given = residuals[0]!;
    const byFlux = withoutUnknowns(derivative(given, flux));
    if (byFlux !== ZERO && !named) {
      throw new ProblemError(
        path,
        `flux(${state.name}) has no meaning, since a varying factor stands outside div. Move it inside, or use dn(${state.name}).`,
      );
    }
    if (byFlux !== ZERO && byGradient(given).every((e) => e === ZERO)) {
      return {
        normalFlux: subtract(
          dot(
            F.map((e, k) => subtract(e, named![k]!)),
            n,
          ),
          divide(atZero(given, [flux]), byFlux),
        ),
      };
    }
    const g = substitute(given, [[flux, inflow ?? ZERO]]);
    const direction = byGradient(g);
    if (direction.some((e) => e !== ZERO)) {
      // Subtracting this multiple of g from F·n cancels the normal derivative; a tangential one may remain.
      const weight = divide(alongNormal(entries(times(n, K))), alongNormal(direction));
      const rest = subtract(atZero(dot(F, n), gradient), multiply(weight, atZero(g, gradient)));
      const tangential = entries(times(n, K)).map((e, k) => subtract(e, multiply(weight, direction[k]!)));
      return { normalFlux: dimension === 1 ? rest : add(rest, dot(tangential, gradient)) };
    }
    const byValue = withoutUnknowns(derivative(g, T));
    if (byValue === ZERO)
      throw new ProblemError(
        path,
        `The condition does not involve ${state.name}. Write "${state.name} = ..." or "flux(${state.name}) = ...".`,
      );
    return { value: negate(divide(withoutUnknowns(g), byValue)) };
  }

  const forms: Form[] = [{ part: parts.whole, path: equation.path, terms: [source, ...F] }];
  const dirichlet: Dirichlet[] = [];
  const covering = parts.partition(
    state.boundary.map(({ part }) => part),
    `${state.path}.boundary`,
    "facets",
    "boundary condition",
  );
  for (const [k, condition] of state.boundary.entries()) {
    const [part, { path }, solved] = [covering[k]!, condition, solveCondition(condition)];
    if (part.region.size === 0) continue;
    if ("value" in solved) dirichlet.push({ part, path, value: solved.value });
    else if (parts.isInterior(part))
      throw new ProblemError(
        path,
        `"${condition.part}" has facets inside the domain, where only the value of ${state.name} can be given.`,
      );
    else forms.push({ part, path, terms: [negate(solved.normalFlux)] });
  }
  const velocity = byGradient(source).map((e, k) => subtract(e, withoutUnknowns(derivative(F[k]!, T))));
  const warnings = pecletWarning(sampler, K, velocity, equation.path);
  return { forms, dirichlet, factor: scale(-sign, equation.scale), inflow, contrast, warnings };
}
