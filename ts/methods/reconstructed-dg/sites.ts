// The cost as sums over sites: the quadrature points, or for a piecewise constant control the cells of its mesh.
import type { Indices, Operator, Vector } from "../../core/operations.js";
import { add, atZero, call, negate, ONE, select, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { collect, type Expr, Has, has, isConstant, unknownsIn } from "../../language/expr.js";
import { type Operand, pointwise } from "../../language/formula.js";
import type { Control } from "../../model/model.js";
import { pairOf } from "../../optimize/hierarchy.js";
import { type OperatorPair, UNBOUNDED } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import { assembleVector, withoutUnknowns } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { finite, requireOrderedBounds } from "../../system/control-law.js";
import { costByPart, densityFor, restricted } from "../../system/cost.js";
import { type Discretisation, ruleFor } from "./discretisation.js";
import type { IntegralTerm } from "./integral-bounds.js";

export interface Sites {
  readonly part: Part;
  /** The unknown that has a value at each site, and the first derivative of the cost's density by it. */
  readonly variable: Expr;
  readonly slope: Expr;
  /** From the values in the state's cells to what the sites see of R times them. */
  readonly reach: OperatorPair;
  /** Copies each cell's value to its sites. */
  readonly spread: OperatorPair;
  /** The integrals of an expression over the sites, for these values of the unknown. */
  integrate(e: Expr, values?: Vector, path?: string): Vector;
}

/** The equation's load is reachᵀ·(factor·u). */
export interface ControlSites extends Sites {
  readonly control: Control;
  readonly factor: Operand;
  /** The control's coefficients in the equation and in the bounded integral, and their integrals over the sites. */
  readonly b: Expr;
  readonly c: Expr;
  readonly gains: Vector;
  readonly shares: Operand;
  readonly lower: Operand;
  readonly upper: Operand;
  /** Which cells of the control's mesh they are, if they are cells. */
  readonly cells?: Indices;
}

/** On the cells of a control's mesh, where the rule errs far less than the constants do. */
export const CELL_RULE = gauss(4);

/** A derivative that holds the one unknown alone, however the cost is spelt. It is infinite where a logarithm has no value. */
export function slopeBy(density: Expr, variable: Expr): Expr {
  const slope = derivative(density, variable);
  const own = atZero(
    slope,
    unknownsIn(slope).filter((other) => other !== variable),
  );
  const isLogarithm = (e: Expr): boolean => e.kind === "call" && e.name === "log" && unknownsIn(e).includes(variable);
  // A logarithm within a choice need not count.
  const logarithms = collect([density], isLogarithm, (e) => e.kind !== "call" || e.name !== "select");
  return logarithms.reduce(
    (e, { args: [a] }) => select(call("less", ZERO, a!), e, call("log", call("max", a!, ZERO))),
    own,
  );
}

function atPoints({ sampler, space, degree, R }: Discretisation, part: Part, variable: Expr, slope: Expr): Sites {
  const { core, tables, model } = sampler;
  const rule = ruleFor(degree);
  const [[forward, backward], [copy, sum]] = [space, sampler.spaceOf(0)].map((from) =>
    core.evaluationPair(from, part.region, rule),
  ) as [[Operator, Operator], [Operator, Operator]];
  const reach = {
    matrix: core.sumOfProducts([[forward, R.matrix]]),
    transposed: core.sumOfProducts([[R.transposed, backward]]),
  };
  const integrate = (e: Expr, values?: Vector, path = model.objective!.path): Vector =>
    core.scope(() => {
      if (values) tables.set(variable, values);
      try {
        const [density, weights] = sampler.sample(part, gauss(rule), [e], path, true);
        return pointwise(core, "density*weights", { density: density!, weights: weights! });
      } finally {
        tables.delete(variable);
      }
    });
  return { part, variable, slope, reach, spread: { matrix: copy, transposed: sum }, integrate };
}

/** Where the state is given, its cost is a constant. */
export function stateSites(discretisation: Discretisation): Sites[] {
  const { sampler, weak } = discretisation;
  const { core, model } = sampler;
  const y = model.states[0]!.variables[0]!;
  return costByPart(sampler, model.objective!, new Map()).flatMap(({ part, integrand }) => {
    const given = part.kind === "facets" ? weak.dirichlet : [];
    const region = given.reduce(
      (rest, fixed) => core.combineRegions(rest, "difference", fixed.part.region),
      part.region,
    );
    const slope = slopeBy(integrand, y);
    return slope === ZERO || region.size === 0 ? [] : [atPoints(discretisation, { ...part, region }, y, slope)];
  });
}

type Geometry = Omit<ControlSites, "control" | "b" | "c" | "shares" | "lower" | "upper">;

function onCells(
  { sampler: coarse, space, degree, R }: Discretisation,
  sampler: Sampler,
  part: Part,
  control: Control,
  slope: Expr,
  b: Expr,
): Geometry {
  const { core, model, fields, cellwise, grid } = sampler;
  const [variable, constants] = [control.variables[0]!, sampler.spaceOf(0)];
  const load = (e: Expr, path: string, onto = constants): Vector =>
    assembleVector(sampler, [{ part, path, terms: [e], rule: CELL_RULE }], onto);
  const cells = core.scope(() => core.zerosOf(pointwise(core, "size == 0", { size: load(ONE, control.path) })));
  const integrate = (e: Expr, values?: Vector, path = model.objective!.path): Vector =>
    core.scope(() => {
      cellwise.add(variable);
      if (values) fields.set(variable, core.scatter(values, cells, core.filled(grid.mesh.size, 0)));
      try {
        return core.gather(load(e, path), cells);
      } finally {
        fields.delete(variable);
      }
    });
  const { path } = model.states[0]!.equations[0]!;
  return core.scope(() => {
    const fine = sampler.spaceOf(degree);
    const moments = core.select(core.cellMoments(space, fine, load(b, path, fine)), cells, undefined);
    const copy = core.select(
      core.cellMoments(coarse.spaceOf(0), constants, core.filled(grid.mesh.size, 1)),
      cells,
      undefined,
    );
    const reach = {
      matrix: core.sumOfProducts([[moments, R.matrix]]),
      transposed: core.sumOfProducts([[R.transposed, core.transpose(moments)]]),
    };
    const [spread, gains] = [pairOf(core, copy, false), integrate(b, undefined, path)];
    return { part, variable, slope, reach, spread, integrate, cells, factor: 1, gains };
  });
}

/** `own` is on the control's mesh, if it has one. */
export function controlSites(
  discretisation: Discretisation,
  own: Sampler | undefined,
  integral: readonly IntegralTerm[],
): ControlSites[] {
  const sampler = own ?? discretisation.sampler;
  const { core, model, parts } = sampler;
  const cost = costByPart(sampler, model.objective!, new Map());
  return model.controls.map((control) => {
    const [{ on, path }, u] = [control, control.variables[0]!];
    const part = parts.find(on, `${path}.on`, "cells");
    if (part.kind === "facets") {
      throw new ProblemError(
        `${path}.on`,
        `The method "reconstructed-dg" cannot treat a control on a boundary part, such as "${on}". Use "finite-elements".`,
      );
    }
    requireOrderedBounds(sampler, { control, part, lower: control.lower?.[0], upper: control.upper?.[0] });
    const slope = slopeBy(densityFor(cost, control, part, model.objective!.path), u);
    const b = negate(withoutUnknowns(derivative(discretisation.source, u)));
    const geometry = ((): Geometry => {
      if (own) return onCells(discretisation, own, part, control, slope, b);
      const points = atPoints(discretisation, part, u, slope);
      const gains = points.integrate(b, undefined, discretisation.weak.forms[0]!.path);
      return { ...points, factor: gains, gains };
    })();
    const bound = (side: "lower" | "upper", none: number): Operand => {
      const [e, where] = [finite(control[side]?.[0], none), `${path}.${side}`];
      if (isConstant(e)) return sampler.value(e, where);
      return core.scope(() =>
        pointwise(core, "total/size", {
          total: geometry.integrate(e, undefined, where),
          size: geometry.integrate(ONE),
        }),
      );
    };
    const where = model.constraints[0]?.path ?? "";
    const terms = integral.filter((term) => term.control === u);
    for (const term of terms) parts.get(term.part, where, "cells");
    const c = add(...terms.map((term) => restricted(term.weight, term.part, where)));
    const shares = c === ZERO ? 0 : geometry.integrate(c, undefined, where);
    return { ...geometry, control, b, c, shares, lower: bound("lower", -UNBOUNDED), upper: bound("upper", UNBOUNDED) };
  });
}

export const curvatureOf = ({ slope, variable }: Sites): Expr => derivative(slope, variable);

export const isQuadratic = (sites: Sites): boolean => !has(curvatureOf(sites), Has.unknown);
