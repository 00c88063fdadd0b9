// Expressions at a finite set of points: measurements, the nodes of a part, or its quadrature points.
import type { Indices, Matrix, Rule, Vector } from "../core/operations.js";
import { asField, coordinate, type Expr, Has, has, spatialOrder, TIME_AXIS, underived } from "../language/expr.js";
import { type Operand, pointwise, totals } from "../language/formula.js";
import { AXIS_NAMES, print, printPoint } from "../language/print.js";
import { compile } from "../language/tape.js";
import { tabulate } from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";
import type { Table } from "../problem/table.js";
import type { Part } from "./parts.js";
import { NotFinite, type Sampler } from "./sampler.js";

export class PointSet {
  private readonly matrices = new Map<string, Matrix>();
  private readonly data = new Map<Expr, { readonly values: Vector; readonly t?: number }>();

  /**
   * `datum` gives a variable that is no unknown at all points. `nodes` are the points' numbers, if they are nodes, and
   * `times` their own times, if they have any.
   */
  private constructor(
    private readonly sampler: Sampler,
    readonly count: number,
    private readonly datum: (leaf: Expr) => Vector,
    private readonly nodes?: Indices,
    readonly times?: Float64Array,
  ) {}

  /** Those of a part's nodes where `mask` is not zero. */
  static ofNodes(sampler: Sampler, part: Part, mask: Operand, path: string): PointSet {
    const { core } = sampler;
    const nodes = core.keep(
      core.scope(() => {
        const [inside] = sampler.interpolate(part, [], path);
        return core.zerosOf(pointwise(core, "inside*mask == 0", { inside: inside!, mask }));
      }),
    );
    return new PointSet(
      sampler,
      nodes.size,
      (leaf) => core.gather(sampler.interpolate(part, [leaf], path)[0]!, nodes),
      nodes,
    );
  }

  static ofRule(sampler: Sampler, part: Part, rule: Rule, path: string): PointSet {
    const datum = (leaf: Expr): Vector => sampler.sample(part, rule, [leaf], path)[0]!;
    return new PointSet(
      sampler,
      sampler.core.scope(() => datum(coordinate(0)).size),
      datum,
    );
  }

  /** Points given along each axis. A table with the same rows has its values there as they stand. */
  static given(sampler: Sampler, columns: readonly Float64Array[], path: string, times?: Float64Array): PointSet {
    const { core, model, timeline } = sampler;
    const equal = (a?: Float64Array, b?: Float64Array): boolean =>
      a?.length === b?.length && (a ?? []).every((value, i) => value === b![i]);
    const sameRows = ({ coordinates }: Table): boolean =>
      columns.every((x, axis) => equal(x, coordinates[AXIS_NAMES[axis]!])) &&
      (!timeline || equal(times, coordinates.t));
    const datum = (leaf: Expr): Vector => {
      const v = leaf.kind === "variable" ? leaf.variable : undefined;
      if (v?.kind === "coordinate") return core.vector(columns[v.axis]!);
      if (v?.kind === "time" && times) return core.vector(times);
      const source = v?.kind === "sampled" && !v.orders.some(Boolean) ? model.sampled.get(v.path) : undefined;
      if (typeof source === "object" && sameRows(source)) return core.vector(source.values);
      const atRow = (_: number, i: number): number =>
        sampler.during(times ? timeline!.locate(times[i]!, path) : sampler.instant, () =>
          sampler.at(
            leaf,
            columns.map((x) => x[i]!),
            path,
          ),
        );
      return core.vector(columns[0]!.map(atRow));
    };
    const set = new PointSet(sampler, columns[0]!.length, datum, undefined, times);
    const inside = core.scope(() => core.read(core.combine([[1, set.matrix(0), core.filled(sampler.space.size, 1)]])));
    if (inside.includes(0))
      throw new ProblemError(path, `The point ${set.place(inside.indexOf(0))} lies outside the domain.`);
    return set;
  }

  /** The rows of the CSV datum with this name. */
  static ofTable(sampler: Sampler, name: string, path: string): PointSet {
    const table = sampler.model.sampled.get(`data.${name}`);
    if (typeof table !== "object") throw new ProblemError(path, `sum needs CSV data, and "${name}" is none.`);
    const column = (axis: number): Float64Array => {
      const found = table.coordinates[AXIS_NAMES[axis]!];
      if (found) return found;
      throw new ProblemError(`data.${name}.csv`, `sum needs the column "${AXIS_NAMES[axis]}", to place each row.`);
    };
    return PointSet.given(sampler, tabulate(sampler.dimension, column), path, sampler.timeline && column(TIME_AXIS));
  }

  private known(leaf: Expr): Vector {
    const { core, instant } = this.sampler;
    const [last, t] = [this.data.get(leaf), has(leaf, Has.time) && !this.times ? instant?.t : undefined];
    if (last && last.t === t) return last.values;
    core.free(last);
    this.data.set(leaf, { t, values: core.keep(core.scope(() => this.datum(leaf))) });
    return this.data.get(leaf)!.values;
  }

  place(index: number): string {
    const { core, dimension } = this.sampler;
    const along = (axis: number): number => core.read(core.slice(this.known(coordinate(axis)), index, 1))[0]!;
    return printPoint(
      core.scope(() => tabulate(dimension, along)),
      dimension,
    );
  }

  /** From nodal values to a slot at the points: 0 is the value, and k the derivative along axis k − 1. `degree` is that of a discontinuous field. */
  matrix(slot: number, degree?: number): Matrix {
    const { sampler, nodes } = this;
    const { core, dimension, space } = sampler;
    const create = (): Matrix =>
      nodes && slot === 0 && degree === undefined
        ? core.select(core.diagonalMatrix(core.filled(space.size, 1)), nodes, undefined)
        : sampler.pointMatrix(
            tabulate(dimension, (axis) => this.known(coordinate(axis))),
            slot === 0 ? undefined : slot - 1,
            undefined,
            sampler.spaceOf(degree),
          );
    const key = `${slot} ${degree}`;
    if (!this.matrices.has(key)) this.matrices.set(key, core.keep(core.scope(create)));
    return this.matrices.get(key)!;
  }

  /** What `now` gives, with each point at its own time. */
  private atOwnTimes(now: () => Operand, path: string): Vector {
    const { sampler } = this;
    const { core, timeline } = sampler;
    const times = core.vector(this.times!);
    return [...new Set(this.times)].reduce(
      (before, t) => {
        const values = core.scope(() => {
          const own = sampler.during(timeline!.locate(t, path), now);
          return pointwise(core, "times == t ? own : before", { times, t, own, before });
        });
        core.free(before);
        return values;
      },
      core.filled(this.count, 0),
    );
  }

  private operand(leaf: Expr, path: string): Operand {
    const { sampler, times } = this;
    const { core, fields, cellwise, trajectories } = sampler;
    const unknown = asField(leaf);
    const now = (): Operand => {
      if (leaf.kind === "operator") return sampler.value(leaf, path);
      const value = sampler.numberFor(leaf, path);
      if (value !== undefined || !unknown) return value ?? fields.get(leaf) ?? this.known(leaf);
      const values = sampler.nodal(leaf, path);
      if (!values || cellwise.has(underived(leaf)) || spatialOrder(unknown) > 1)
        throw new ProblemError(path, `${print(leaf)} cannot be evaluated at these points.`);
      const slot = unknown.orders.slice(0, TIME_AXIS).indexOf(1) + 1;
      return core.combine([[1, this.matrix(slot, sampler.discontinuous.get(underived(leaf))), values]]);
    };
    if (!times || !has(leaf, Has.time)) return now();
    if (leaf.kind === "operator" || trajectories.has(underived(leaf))) return this.atOwnTimes(now, path);
    return unknown ? now() : this.known(leaf);
  }

  /** An expression in the sampler's fields, at each point. A variable that is no field may have a value for each point there. */
  evaluate(e: Expr, path: string): Vector {
    const { core } = this.sampler;
    return core.scope(() => {
      const { program, inputs } = compile([e]);
      const values = core.map(
        program,
        inputs.map((leaf) => this.operand(leaf, path)),
        this.count,
      )[0]!;
      if (Number.isFinite(totals(core, ["values"], { values })[0])) return values;
      const index = core.read(values).findIndex((value) => !Number.isFinite(value));
      throw new NotFinite(path, `A term is NaN or infinite at ${this.place(Math.max(0, index))}. Check the formula.`);
    });
  }

  sum(e: Expr, path: string): number {
    const { core } = this.sampler;
    return core.scope(() => totals(core, ["values"], { values: this.evaluate(e, path) })[0]);
  }
}
