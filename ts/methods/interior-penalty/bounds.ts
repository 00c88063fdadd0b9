// The bounds on the state at the vertices, whether they stand under the state or among the constraints.
import type { Vector } from "../../core/operations.js";
import { divide, negate, scale, subtract, ZERO } from "../../language/algebra.js";
import { derivative, expand } from "../../language/derivative.js";
import { coordinate, type Expr, field } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { printNumber, printPoint } from "../../language/print.js";
import { entries, isScalar, tabulate } from "../../language/tensor.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import type { Contents, Quantity } from "../../solution/solution.js";
import { withoutUnknowns } from "../../space/forms.js";
import type { Sampler } from "../../space/sampler.js";
import { finite } from "../../system/control-law.js";
import { cannotTreat, type Equation } from "./equation.js";
import { apply, freeMask, vertexVolumes } from "./lattice.js";

interface Stated {
  readonly path: string;
  /** 1 for a lower bound and −1 for an upper one: the sign of its multiplier. */
  readonly sign: number;
  readonly value: Expr;
  readonly on?: string;
  /** Of a constraint: its name, and the factor of the state in left − right. */
  readonly constraint?: { readonly name?: string; readonly factor: number };
}

export interface Bounds {
  readonly each: readonly (Stated & { readonly values: Vector })[];
  /** The tightest at each vertex. */
  readonly lower: Vector;
  readonly upper: Vector;
}

function stated(sampler: Sampler): Stated[] {
  const { states, controls, constraints } = sampler.model;
  const { lower, upper, path, variables } = states[0]!;
  const own = [
    ...(lower ?? []).map((value) => ({ path: `${path}.lower`, sign: 1, value })),
    ...(upper ?? []).map((value) => ({ path: `${path}.upper`, sign: -1, value })),
  ];
  const others = constraints.flatMap(({ relations, path, name, on }, index) => {
    if (
      name !== undefined &&
      [...states, ...controls, ...constraints.slice(0, index)].some((other) => other.name === name)
    )
      throw new ProblemError(
        `${path}.name`,
        `"${name}" is in use, and both would share multipliers.${name}. Rename it.`,
      );
    return relations.map(({ sense, difference }) => {
      if (!isScalar(difference)) throw cannotTreat(path, "a constraint with components");
      const e = expand(entries(difference)[0]!);
      const slope = withoutUnknowns(derivative(e, variables[0]!));
      const factor = sampler.value(slope, path);
      const sign = Math.sign(sense === ">=" ? factor : -factor);
      return { path, on, sign, value: negate(divide(withoutUnknowns(e), slope)), constraint: { name, factor } };
    });
  });
  return [...own, ...others];
}

function atVertices(equation: Equation, e: Expr, path: string, on?: string): Vector[] {
  const { sampler, lattice } = equation;
  const { core, parts } = sampler;
  return core.scope(() =>
    sampler
      .interpolate(parts.get(on, `${path}.on`), [e], path)
      .map((x) => apply(core, lattice.toVertices, equation.toLattice(x))),
  );
}

/** The vertices' coordinates along each axis. */
export const vertexPoints = (equation: Equation): Float64Array[] =>
  tabulate(equation.sampler.dimension, (a) => {
    const { core } = equation.sampler;
    return core.scope(() => core.read(atVertices(equation, coordinate(a), "domain")[0]!));
  });

/** Fails where `high` lies below `low` by more than rounding. */
function requireOrder(
  equation: Equation,
  operands: { low: Vector; high: Vector },
  path: string,
  fault: (by: string) => string,
): void {
  const { core, dimension } = equation.sampler;
  core.scope(() => {
    const sizes = pointwise(core, "max(abs(low) < far ? abs(low) : 0, abs(high) < far ? abs(high) : 0)", {
      ...operands,
      far: UNBOUNDED,
    });
    const excess = pointwise(core, "low - high", operands);
    const most = core.largest(excess);
    if (most <= 1e-13 * core.largest(sizes)) return;
    const vertex = core.read(excess).indexOf(most);
    const place = printPoint(
      vertexPoints(equation).map((x) => x[vertex]!),
      dimension,
    );
    throw new ProblemError(path, fault(`by ${printNumber(most)} at ${place}`));
  });
}

export function boundsOf(equation: Equation): Bounds {
  const { sampler, lattice, lift } = equation;
  const { core, model } = sampler;
  const { name } = model.states[0]!;
  return core.scope(() => {
    const [free, given] = [freeMask(core, lattice.axes), apply(core, lattice.toVertices, lift)];
    let [lower, upper] = [core.filled(free.size, -UNBOUNDED), core.filled(free.size, UNBOUNDED)];
    const each = stated(sampler).map((bound) => {
      const { path, sign, value, on } = bound;
      const [found, inside] = atVertices(equation, finite(value, 0), path, on);
      const none = -sign * UNBOUNDED;
      const values = pointwise(core, "inside ? found : none", { inside: inside!, found: found!, none });
      if (core.largest(pointwise(core, "sign*values", { sign, values })) >= UNBOUNDED)
        throw new ProblemError(
          path,
          "The bound is infinite on the wrong side, so no value is allowed. Check for a division by zero.",
        );
      const edge = pointwise(core, "free ? -none : given", { free, none, given });
      requireOrder(
        equation,
        sign > 0 ? { low: values, high: edge } : { low: edge, high: values },
        path,
        (by) =>
          `The problem is infeasible: the boundary value of ${name} breaks this bound ${by}. Change one of the two.`,
      );
      if (sign > 0) lower = pointwise(core, "max(lower, values)", { lower, values });
      else upper = pointwise(core, "min(upper, values)", { upper, values });
      requireOrder(
        equation,
        { low: lower, high: upper },
        path,
        (by) => `The bounds on ${name} cross ${by}. Make lower ≤ upper everywhere.`,
      );
      return { ...bound, values };
    });
    return { each, lower, upper };
  });
}

/**
 * The most by which the stored state `y` passes its bounds at the nodes that are no vertices. That is not small where the
 * control is cheap enough to bend the state within one cell.
 */
export function overshootOf(
  { sampler, lattice }: Equation,
  bounds: Bounds,
  y: Vector,
  violation: number,
): { most: number; warnings: string[] } {
  const { core, model, parts, dimension } = sampler;
  const { name, variables } = model.states[0]!;
  const passed = bounds.each.map(({ sign, value, on, path }) => {
    const excess = scale(sign, subtract(finite(value, 0), variables[0]!));
    return sampler.extremes(parts.get(on, path), { kind: "nodes", degree: 2 }, [excess], path)[0]!.max;
  });
  const [most, place] = passed.reduce((a, b) => (b[0] > a[0] ? b : a), [0, []]);
  const variation = core.scope(() => {
    const values = apply(core, lattice.toVertices, y);
    return core.largest(values) + core.largest(pointwise(core, "-values", { values }));
  });
  if (most <= 0.05 * variation + 1e-3 * violation + 1e-12 * Math.abs(core.largest(y))) return { most, warnings: [] };
  return {
    most,
    warnings: [
      `The bounds hold at the vertices of the cells, but ${name} passes one by ${most.toPrecision(2)} at ${printPoint(place, dimension)}. ` +
        'Use more cells or a larger control cost. Where a bound jumps, state it as a constraint with "on".',
    ],
  };
}

/** The forces at the vertices as multilinear densities, each under the first bound that is the tightest there. */
export function multipliersOf(
  equation: Equation,
  bounds: Bounds,
  forces: Vector,
): Pick<Contents, "multipliers" | "sensitivities"> {
  const { sampler, lattice } = equation;
  const { core, model } = sampler;
  const [sides, named] = [new Map<string, Vector>(), new Map<string, Vector>()];
  let left = pointwise(core, "forces/volumes", { forces, volumes: vertexVolumes(core, lattice.axes) });
  for (const { sign, values, constraint } of bounds.each) {
    const tightest = sign > 0 ? bounds.lower : bounds.upper;
    const own = pointwise(core, "sign*left > 0 && values == tightest ? left : 0", { sign, left, values, tightest });
    left = pointwise(core, "left - own", { left, own });
    if (!constraint) sides.set(sign > 0 ? "lower" : "upper", own);
    const { name, factor = 1 } = constraint ?? {};
    // The two sides of a chain such as 0 <= y <= 1 share a name.
    if (name !== undefined)
      named.set(name, pointwise(core, "before + own/factor", { before: named.get(name) ?? 0, own, factor }));
  }
  const fields = (densities: Map<string, Vector>, kind: string): Record<string, Quantity> =>
    Object.fromEntries(
      [...densities].map(([key, values]) => [
        key,
        { expr: core.scope(() => equation.store(field("adjoint", `(${kind} ${key})`), lattice.multilinear(values))) },
      ]),
    );
  const absent = { lower: { expr: ZERO }, upper: { expr: ZERO } };
  return {
    multipliers: sides.size > 0 ? { [model.states[0]!.name]: { ...absent, ...fields(sides, "bound") } } : {},
    sensitivities: fields(named, "constraint"),
  };
}

/** The density of the forces in an earlier solution at the vertices, if it has multipliers of these bounds. */
export function earlierDensity(equation: Equation, bounds: Bounds, start: Contents): Vector | undefined {
  const { core, model } = equation.sampler;
  const { name } = model.states[0]!;
  const found = new Map<Quantity, number>();
  for (const { sign, constraint } of bounds.each) {
    const earlier = constraint
      ? start.sensitivities?.[constraint.name ?? ""]
      : start.multipliers[name]?.[sign > 0 ? "lower" : "upper"];
    if (typeof earlier === "object" && "expr" in earlier) found.set(earlier, constraint?.factor ?? 1);
  }
  const { representation } = start;
  if (found.size === 0 || !representation.interpolate) return undefined;
  const points = vertexPoints(equation);
  return core.scope(() =>
    core.combine(
      [...found].map(([quantity, factor]) => [
        factor,
        undefined,
        core.vector(representation.interpolate!(quantity, points, "options.start")),
      ]),
    ),
  );
}
