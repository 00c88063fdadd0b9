// Corners that lie far apart share their expressions and fields, so that the work does not grow with their number.
import type { Indices, Vector } from "../../../core/operations.js";
import {
  add,
  call,
  divide,
  multiply,
  number,
  ONE,
  power,
  raise,
  scale,
  select,
  sqrt,
  subtract,
  ZERO,
} from "../../../language/algebra.js";
import { coordinate, type Expr, field, variable } from "../../../language/expr.js";
import { pointwise } from "../../../language/formula.js";
import { tabulate } from "../../../language/tensor.js";
import type { Part } from "../../../space/parts.js";
import { gauss, type Sampler } from "../../../space/sampler.js";
import { GRADED, subdivide } from "../../../space/subdivision.js";
import type { Corner } from "./find.js";
import { minus } from "./outline.js";

const PATH = "options.method.corners";

/** The radius of a disc that holds all cells within a corner's own radius. The norm of the map bounds its inverse's. */
function reachOf({ map, radius }: Corner): number {
  const square = Math.hypot(...map.flat()) ** 2;
  return 1.5 * radius * Math.sqrt(square / 2 + Math.sqrt(Math.max(0, square ** 2 / 4 - 1)));
}

/** A greedy colouring, in which the discs of one colour are disjoint. */
export function familiesOf(sampler: Sampler, corners: readonly Corner[]): Family[] {
  const groups: Corner[][] = [];
  for (const corner of corners) {
    const isApart = (other: Corner): boolean =>
      Math.hypot(...minus(other.vertex.at, corner.vertex.at)) > reachOf(other) + reachOf(corner);
    const group = groups.find((group) => group.every(isApart));
    if (group) group.push(corner);
    else groups.push([corner]);
  }
  return groups.map((group, k) => new Family(sampler, group, k));
}

/** Falls from 1 at `start` to 0 at `end` with two continuous derivatives: the quintic of Nkemzi and Jung. */
export function cutOff(r: Expr, start: number, end: number): Expr {
  const t = call("min", call("max", scale(1 / (end - start), subtract(number(end), r)), ZERO), ONE);
  return multiply(raise(t, 3), add(number(10), multiply(t, add(number(-15), scale(6, t)))));
}

/** A corner that lacks the term repeats its first. */
export const exponentOf = ({ exponents }: Corner, term: number): number => exponents[term] ?? exponents[0]!;

export class Family {
  /** The singular functions of the corner that has the most. */
  readonly terms: number;
  /** The mapped distance from the corner, and its share of the radius. They mean something where `isNear` holds. */
  readonly r: Expr;
  readonly share: Expr;
  readonly isNear: Expr;
  /** The cells that reach into a corner's radius, and those at its vertex. */
  readonly patch: Part;
  readonly tips: Part;
  /** Those round each corner. */
  readonly nodes: readonly Indices[];
  private readonly discs: readonly Expr[];
  private readonly theta: Expr;
  /** Of the singular functions. */
  private readonly interpolants: readonly Expr[];

  /** Adds the family's fields to the sampler. */
  constructor(
    private readonly sampler: Sampler,
    readonly corners: readonly Corner[],
    index: number,
  ) {
    const { core, parts, grid } = sampler;
    const from = (axis: number, origin: Expr): Expr => subtract(coordinate(axis), origin);
    this.discs = corners.map((corner) => {
      const squares = corner.vertex.at.map((x, axis) => raise(from(axis, number(x)), 2));
      return corners.length === 1 ? ONE : call("less", add(...squares), number(reachOf(corner) ** 2));
    });
    const offset = tabulate(2, (axis) =>
      from(
        axis,
        this.each(({ vertex }) => vertex.at[axis]!),
      ),
    );
    const [along, across] = tabulate(2, (i) =>
      add(
        ...offset.map((x, j) =>
          multiply(
            this.each(({ map }) => map[i]![j]!),
            x,
          ),
        ),
      ),
    ) as [Expr, Expr];
    this.r = sqrt(add(raise(along, 2), raise(across, 2)));
    this.share = divide(
      this.r,
      this.each(({ radius }) => radius),
    );
    // The vertex itself is left out, with whatever rounding makes of it.
    const rounding = 64 * Number.EPSILON * Math.max(...[...grid.info.low, ...grid.info.high].map(Math.abs));
    this.isNear = call("and", add(...this.discs), call("less", number(rounding), this.r));

    const turn = call("atan2", across, along);
    const halved = this.each(({ opening }) => opening / 2);
    this.theta = add(halved, this.onOwnFace(turn, field("adjoint", `(face ${index})`)));
    this.terms = Math.max(...corners.map(({ exponents }) => exponents.length));
    this.interpolants = tabulate(this.terms, (term) =>
      this.keep(field("adjoint", `(singular ${index}.${term})`), () =>
        this.atNodes(select(this.isNear, this.singular(term), ZERO)),
      ),
    );

    const within = (condition: Expr): Part => ({
      kind: "cells",
      region: core.scope(() => {
        const marked = call("and", add(...this.discs), condition);
        const [range] = core.cellRanges(sampler.integrand(parts.whole, { kind: "nodes", degree: 1 }, [marked], PATH));
        return core.filterRegion(parts.whole.region, range![1]);
      }),
    });
    this.patch = within(call("less", this.share, ONE));
    this.tips = within(call("lessEqual", this.r, number(rounding)));
    this.nodes = core.scope(() => {
      const owner = this.atNodes(add(...this.discs.map((disc, k) => scale(k + 1, disc))));
      return corners.map((_, k) => core.scope(() => core.zerosOf(pointwise(core, "owner != k", { owner, k: k + 1 }))));
    });
  }

  /** The function that has each corner's value near it. */
  each(value: (corner: Corner, index: number) => number): Expr {
    const values = this.corners.map(value);
    if (values.every((other) => other === values[0])) return number(values[0]!);
    return add(...values.map((weight, k) => scale(weight, this.discs[k]!)));
  }

  private atNodes(e: Expr): Vector {
    return this.sampler.interpolate(this.sampler.parts.whole, [e], PATH)[0]!;
  }

  private keep(name: Expr, values: () => Vector): Expr {
    const { core, fields } = this.sampler;
    fields.set(name, core.keep(core.scope(values)));
    return name;
  }

  /** The two faces of a slit have the same coordinates. A field that is −1 on one and 1 on the other tells them apart. */
  private onOwnFace(turn: Expr, face: Expr): Expr {
    const { core } = this.sampler;
    if (this.corners.every(({ opening }) => opening < 6.2)) return turn;
    this.keep(face, () => {
      const signs = core.read(this.atNodes(call("sign", turn))).slice();
      for (const corner of this.corners) {
        signs[corner.vertex.node] = 0;
        for (const [k, { ends }] of corner.sides.entries())
          for (const { node, at } of ends)
            if (Math.hypot(...minus(at, corner.vertex.at)) < reachOf(corner)) signs[node] = 2 * k - 1;
      }
      return core.vector(signs);
    });
    return select(call("less", number(3.1), call("abs", turn)), multiply(call("sign", face), call("abs", turn)), turn);
  }

  /** r^λ·φ(θ), or for `sign` = −1 the dual function r^−λ·φ(θ). */
  singular(term: number, sign = 1): Expr {
    const exponent = this.each((corner) => exponentOf(corner, term));
    const phase = this.each(({ sides }) => (sides[0].edges[0]!.isFixed ? 0 : Math.PI / 2));
    return multiply(power(this.r, scale(sign, exponent)), call("sin", add(multiply(exponent, this.theta), phase)));
  }

  /**
   * What the elements miss of Σ γ·s: the difference from its interpolant. That is of second order away from the corner, so
   * cutting it off there costs nothing, and the angle θ need not be continued round holes.
   */
  missed(intensity: (corner: Corner, term: number) => number): Expr {
    const terms = this.interpolants.map((interpolant, term) =>
      multiply(
        this.each((corner) => intensity(corner, term)),
        subtract(this.singular(term), interpolant),
      ),
    );
    return select(this.isNear, multiply(cutOff(this.share, 0.5, 0.8), add(...terms)), ZERO);
  }
}

/** Graded rules at the vertices, and subdivided ones near them and where few cells span the cut-off. */
export function refineQuadrature(sampler: Sampler, families: readonly Family[]): void {
  const { core, parts } = sampler;
  const cells = (length: Expr, count: number): Expr =>
    call("less", length, scale(count, variable({ kind: "meshSize" })));
  const further = (before: Vector, family: Family): Vector => {
    const radius = family.each(({ radius }) => radius);
    const pieces = select(
      call("or", cells(family.r, 3), cells(radius, 12)),
      number(4),
      select(call("or", cells(family.r, 8), cells(radius, 24)), number(2), ONE),
    );
    const [own] = core.cellRanges(sampler.integrand(family.patch, gauss(0), [pieces], PATH))[0]!;
    const [tip] = core.cellRanges(sampler.integrand(family.tips, gauss(0), [ONE], PATH))[0]!;
    return pointwise(core, "tip || before == graded ? graded : max(before, own)", { before, own, tip, graded: GRADED });
  };
  subdivide(
    sampler,
    core.scope(() => families.reduce(further, core.filled(parts.whole.region.size, 1))),
  );
}
