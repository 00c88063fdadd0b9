// Controls. They have no space of their own: each is the projection formula of the optimality system, applied to the
// discrete adjoint (Hinze, "A variational discretization concept in control constrained optimization").
import type { Matrix, Vector } from "../../core/operations.js";
import {
  add,
  call,
  divide,
  multiply,
  negate,
  number,
  ONE,
  select,
  sqrt,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, field, Has, has } from "../../language/expr.js";
import { type Operand, pointwise } from "../../language/formula.js";
import { printNumber, printPlace } from "../../language/print.js";
import type { Control } from "../../model/model.js";
import { pairOf } from "../../optimize/hierarchy.js";
import { type Program, UNBOUNDED } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import { assembleVector, withoutUnknowns } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { type CostOnPart, densityFor } from "./cost.js";
import type { Settings } from "./settings.js";
import type { Nodes } from "./state-equation.js";
import type { WeakForm } from "./weak-form.js";

/** Where the control acts, the Lagrangian holds it as ½αu² + (β + c·y − b·w)·u, with w the weak form's multiplier. */
export interface Law {
  readonly control: Control;
  readonly part: Part;
  readonly alpha: Expr;
  readonly beta: Expr;
  readonly c: Expr;
  readonly b: Expr;
  readonly lower?: Expr;
  readonly upper?: Expr;
  /** The minimiser without the bounds, in terms of the state and of w, which is held as its adjoint field. */
  readonly unprojected: Expr;
}

export const projected = ({ unprojected, lower, upper }: Law): Expr => {
  const raised = lower ? call("max", unprojected, lower) : unprojected;
  return upper ? call("min", raised, upper) : raised;
};

/** The sensitivities of the minimised cost to the bounds, as densities. */
export function boundMultipliers({ alpha, unprojected, lower, upper }: Law): Record<string, Expr> {
  const excess = (bound: Expr): Expr => multiply(alpha, subtract(bound, unprojected));
  return {
    lower: lower ? call("max", excess(lower), ZERO) : ZERO,
    upper: upper ? call("min", excess(upper), ZERO) : ZERO,
  };
}

const finite = (bound: Expr | undefined, none: number): Expr =>
  bound ? call("min", call("max", bound, number(-UNBOUNDED)), number(UNBOUNDED)) : number(none);

function requireOrderedBounds(sampler: Sampler, { control, part, lower, upper }: Law): void {
  const [low, high] = [finite(lower, -UNBOUNDED), finite(upper, UNBOUNDED)];
  const [lows] = sampler.range(part, [low], `${control.path}.lower`);
  const [highs] = sampler.range(part, [high], `${control.path}.upper`);
  if (lows!.max[0] >= UNBOUNDED || highs!.min[0] <= -UNBOUNDED) {
    throw new ProblemError(
      control.path,
      "A bound is infinite on the wrong side, so no value is allowed. Check for a division by zero.",
    );
  }
  if (!lower || !upper) return;
  // Bounds may touch, as 0 and sin(2*pi*x)^3 do, and rounding may cross them there.
  const slack =
    1e-13 *
    Math.max(
      0,
      ...[lows!, highs!].flatMap(({ min, max }) => [min[0], max[0]].map(Math.abs)).filter((size) => size < UNBOUNDED),
    );
  const gap = subtract(high, low);
  const [narrowest, point] = [sampler.range(part, [gap], control.path)[0]!, ...atNodes(sampler, part, [gap])]
    .map(({ min }) => min)
    .reduce((a, b) => (b[0] < a[0] ? b : a));
  if (narrowest >= -slack) return;
  throw new ProblemError(
    `${control.path}.lower`,
    `The bounds cross: lower exceeds upper by ${printNumber(-narrowest)}${printPlace(point, sampler.dimension)}. Make lower ≤ upper wherever ${control.name} acts.`,
  );
}

/** The extremes over the nodes, or nothing if an expression is singular at one, as data may be on a corner or an axis. */
function atNodes(sampler: Sampler, part: Part, exprs: Expr[]): ReturnType<Sampler["range"]> {
  try {
    const varying = exprs.some((e) => has(e, Has.space));
    return varying ? sampler.extremes(part, { kind: "nodes", degree: 1 }, exprs, "") : sampler.range(part, exprs, "");
  } catch (error) {
    if (error instanceof ProblemError) return [];
    throw error;
  }
}

export function controlLaw(sampler: Sampler, control: Control, weak: WeakForm, cost: readonly CostOnPart[]): Law {
  const { model, parts, dimension } = sampler;
  const [u, state, { path, sign }] = [control.variables[0]!, model.states[0]!, model.objective!];
  const y = state.variables[0]!;
  const part = parts.find(control.on, `${control.path}.on`, "cells");
  if (part.kind === "facets") {
    throw new ProblemError(
      `${control.path}.on`,
      `A control on a boundary part, such as "${control.on}", is not built yet. Name a region.`,
    );
  }
  const slope = derivative(densityFor(cost, control, part, path), u);
  const [alpha, c, beta] = [derivative(slope, u), derivative(slope, y), slope].map(withoutUnknowns) as [
    Expr,
    Expr,
    Expr,
  ];
  const [least, point] = sampler.range(part, [alpha], path)[0]!.min;
  if (least <= 0) {
    const where = control.on === undefined ? "" : `, ${control.on}`;
    const what = least < 0 ? `has the wrong sign in ${control.name}^2` : `has no term in ${control.name}^2`;
    const advice =
      least < 0
        ? `Check whether "${sign > 0 ? "maximize" : "minimize"}" was meant.`
        : `${sign > 0 ? "Add" : "Subtract"} one, such as 1e-6*integral(${control.name}^2${where}).`;
    throw new ProblemError(
      path,
      `The cost ${what}${printPlace(point, dimension)}. The method needs a control cost wherever the control acts. ${advice}`,
    );
  }
  const b = negate(withoutUnknowns(derivative(weak.forms[0]!.terms[0]!, u)));
  const unprojected = divide(subtract(multiply(b, field("adjoint", state.name)), add(beta, multiply(c, y))), alpha);
  const law = { control, part, alpha, beta, b, c, lower: control.lower?.[0], upper: control.upper?.[0], unprojected };
  requireOrderedBounds(sampler, law);
  return law;
}

/** What the program needs at each point, for the weight 1: v = root·u, with the sign that makes the gain positive. */
function coefficients({ alpha, beta, b, c, lower, upper }: Law) {
  const flipped = call("less", b, ZERO);
  const root = multiply(select(flipped, number(-1), ONE), sqrt(alpha));
  const [low, high] = [finite(lower, -UNBOUNDED), finite(upper, UNBOUNDED)];
  const scaled = (bound: Expr): Expr => multiply(root, bound);
  return {
    gain: divide(b, root),
    cross: divide(c, root),
    centre: negate(divide(beta, root)),
    lower: scaled(select(flipped, high, low)),
    upper: scaled(select(flipped, low, high)),
  };
}

/** The points at which the formula is imposed: their weights, the matrix that evaluates there, and the coefficients. */
interface Points {
  readonly weights: Vector;
  readonly evaluation: Matrix;
  readonly values: readonly Operand[];
}

/** The nodes, with the lumped mass matrix. Second order for linear elements, and the coupling is diagonal. */
function nodalPoints(sampler: Sampler, { part, control }: Law, exprs: Expr[], { free }: Nodes): Points {
  const { core } = sampler;
  const all = core.gather(assembleVector(sampler, [{ part, path: control.path, terms: [ONE] }]), free);
  const inside = core.zerosOf(pointwise(core, "all == 0", { all }));
  const value = (e: Expr): Operand =>
    has(e, Has.space)
      ? core.gather(core.gather(sampler.interpolate(part, [e], control.path)[0]!, free), inside)
      : sampler.value(e, control.path);
  const identity = core.diagonalMatrix(core.filled(free.size, 1));
  return {
    weights: core.gather(all, inside),
    evaluation: inside.size === free.size ? identity : core.select(identity, inside, undefined),
    values: exprs.map(value),
  };
}

function quadraturePoints(sampler: Sampler, { part, control }: Law, exprs: Expr[], { free, lift }: Nodes): Points {
  const { core, space } = sampler;
  const rule = gauss(sampler.massDegree);
  const [gain, cross, centre, ...rest] = sampler.sample(part, rule, exprs, control.path, true) as [
    Vector,
    Vector,
    Vector,
    ...Vector[],
  ];
  const whole = core.evaluationMatrix(space, sampler.integrand(part, rule, [], control.path));
  const shifted = pointwise(core, "centre - cross*fixed", { centre, cross, fixed: core.combine([[1, whole, lift]]) });
  return {
    weights: rest.pop()!,
    evaluation: core.select(whole, undefined, free),
    values: [gain, cross, shifted, ...rest],
  };
}

/** Nodal values serve only linear elements, and only data that are continuous and regular at the nodes. */
function suitsNodes(sampler: Sampler, law: Law): boolean {
  const data = [law.alpha, law.beta, law.b, finite(law.lower, 0), finite(law.upper, 0)];
  if (sampler.degree > 1 || law.c !== ZERO || data.some((e) => has(e, Has.jumps))) return false;
  return (atNodes(sampler, law.part, data)[0]?.min[0] ?? 0) > 0;
}

export type ControlBlocks = Pick<Program, "B" | "C" | "centre" | "lower" | "upper" | "bounded" | "rowSums" | "nodal">;

/**
 * All controls as one vector. Lumping is the faster, but the state then answers to a slightly different control than the
 * one returned. That shows on a region a few cells wide, such as a heater, so regions take quadrature points by default.
 */
export function controlBlocks(
  sampler: Sampler,
  laws: readonly Law[],
  nodes: Nodes,
  wanted: Settings["control"],
): ControlBlocks {
  const { core } = sampler;
  const nodal = laws.map(
    (law) => (wanted ? wanted === "nodal" : law.control.on === undefined) && suitsNodes(sampler, law),
  );
  if (wanted === "nodal" && nodal.includes(false)) {
    throw new ProblemError(
      "options.method.control",
      'A nodal control needs degree 1, continuous bounds and costs, and no product of state and control. Use "variational".',
    );
  }
  const coupled = laws.some((law) => law.c !== ZERO);
  return core.scope(() => {
    const blocks = laws.map((law, k) =>
      core.scope(() => {
        const { weights, evaluation, values } = (nodal[k] ? nodalPoints : quadraturePoints)(
          sampler,
          law,
          Object.values(coefficients(law)),
          nodes,
        );
        const [gain, cross, centre, lower, upper] = values.map((value) =>
          pointwise(core, "sqrt(weights)*value", { weights, value }),
        ) as Vector[];
        return {
          B: core.scaleRows(evaluation, gain!),
          C: coupled ? core.scaleRows(evaluation, cross!) : undefined,
          rowSums: gain!,
          centre: centre!,
          lower: lower!,
          upper: upper!,
        };
      }),
    );
    const stacked = (key: "B" | "C") =>
      pairOf(
        core,
        blocks.length === 1 ? blocks[0]![key]! : core.blockMatrix(blocks.map((block) => [[1, block[key]!]])),
        false,
      );
    const joined = (key: "rowSums" | "centre" | "lower" | "upper"): Vector =>
      core.concatenate(blocks.map((block) => block[key]));
    return {
      B: stacked("B"),
      C: coupled ? stacked("C") : undefined,
      rowSums: joined("rowSums"),
      centre: joined("centre"),
      lower: joined("lower"),
      upper: joined("upper"),
      bounded: laws.some((law) => law.lower || law.upper),
      nodal: !nodal.includes(false),
    };
  });
}
