// The nonlinear program on one mesh, and its solution as sheets.
import { atZero, divide, negate } from "../../language/algebra.js";
import { derivative, isPolynomial } from "../../language/derivative.js";
import { adjointOf, type Expr, Has, has, unknownsIn } from "../../language/expr.js";
import { inputsOf } from "../../language/tape.js";
import { type InteriorOutcome, solveNonlinearProgram } from "../../optimize/interior-point/index.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { OBJECTIVE } from "../../optimize/separable.js";
import { ProblemError, SolveError } from "../../problem/errors.js";
import type { Assembly, Instant, Sheets } from "./assembly.js";
import { Axis, marginOf, type Spot } from "./axis.js";
import { addEquations } from "./equations.js";
import type { Relation, Statement, Summand } from "./relations.js";
import { onGrid, printWhere, type Sheet } from "./sheets.js";
import { isProbe } from "./terms.js";

export interface Solved extends Pick<InteriorOutcome, "status" | "iterations" | "residual"> {
  readonly sheets: Sheets;
  /** Minimised, and by the quadrature of the program. */
  readonly objective: number;
}

/** A point at which a relation is imposed. */
interface Imposed {
  /** Its place in the sheet of the multiplier, and its share of the domain and the time. */
  readonly entry: number;
  readonly measure: number;
  /** The row, or for a bound the unknown. */
  readonly index: number;
  /** By which the row is multiplied. */
  readonly factor: number;
}

export class Transcription {
  private readonly lower: Float64Array;
  private readonly upper: Float64Array;
  private readonly weights: Float64Array;
  private readonly rows: { lower: number[]; upper: number[]; weights: number[] } = {
    lower: [],
    upper: [],
    weights: [],
  };
  private readonly nodal: readonly Spot[];
  private readonly imposed: readonly (readonly Imposed[])[];
  /** The lengths of the domain and of the time span. */
  private readonly length: number;
  private readonly duration: number;

  constructor(
    private readonly statement: Statement,
    private readonly assembly: Assembly,
  ) {
    const { x, size, width, height, instants, form } = assembly;
    const { ends, times } = form.line;
    [this.length, this.duration, this.nodal] = [ends[1] - ends[0], times[1] - times[0], x.nodal()];
    this.lower = assembly.begin(new Float64Array(size)).fill(-UNBOUNDED, width);
    this.upper = this.lower.slice().fill(UNBOUNDED, width);
    this.weights = new Float64Array(size).fill(1);
    for (const { node, weight } of instants) {
      for (let i = 0; i < width; i++) {
        const share = (weight / this.duration) * (i < x.size ? this.nodal[i]!.weight / this.length : 1);
        this.weights[node * width + i] = share;
        if (i < height) this.row("=", share);
      }
    }
    addEquations(assembly, true);
    for (const end of form.ends.keys()) this.fixEnd(end);
    for (const summand of statement.cost)
      this.addSummand(summand, form.model.objective!.path, instants, () => [OBJECTIVE, 1]);
    this.imposed = statement.relations.map((relation) => this.impose(relation));
  }

  private row(sense: Relation["sense"], weight: number): number {
    this.rows.lower.push(sense === "<=" ? -UNBOUNDED : 0);
    this.rows.upper.push(sense === ">=" ? UNBOUNDED : 0);
    return this.rows.weights.push(weight) - 1;
  }

  /**
   * A condition that gives one unknown outright fixes it, and its row is left free. As an equation, y = 0 would consist of
   * rounding alone, and never be small against its terms.
   */
  private fixEnd(end: number): void {
    const { form, sampler, x, instants, times, width } = this.assembly;
    const { condition, unknown, path } = form.ends[end]!;
    const [only, ...others] = inputsOf([condition]).filter((input) => has(input, Has.unknown));
    if (others.length > 0 || !isPolynomial(condition, [only!], 1)) return;
    const value = negate(divide(atZero(condition, [only!]), derivative(condition, only!)));
    const values = sampler.sample(value, [x.edges[0]!], times, path);
    const column = only === unknown ? this.assembly.columnOf(unknown) : end * (x.size - 1);
    for (const [m, { node, row }] of instants.entries()) {
      this.lower[node * width + column] = this.upper[node * width + column] = values[m]!;
      [this.rows.lower[row + x.size + end], this.rows.upper[row + x.size + end]] = [-UNBOUNDED, UNBOUNDED];
    }
  }

  private instantAt(time: number): Instant {
    const { t, instants } = this.assembly;
    const all = [{ ...t.spotAt(t.edges[0]!), node: 0, row: 0 }, ...instants];
    return all.reduce((best, other) => (Math.abs(other.at - time) < Math.abs(best.at - time) ? other : best));
  }

  /** A summand without a time of its own is taken at each of `instants`. `target` gives the row and its factor. */
  private addSummand(
    { density, region, time }: Summand,
    path: string,
    instants: readonly Instant[],
    target: (instant: Instant) => readonly [row: number, factor: number],
    once = true,
  ): void {
    const { assembly } = this;
    const spots = region
      ? assembly.x.gauss().flatMap((spots) => spots.filter(({ at }) => region.holds(at)))
      : assembly.nowhere;
    const own =
      time === "always"
        ? assembly.instants
        : time === undefined
          ? instants.slice(0, once ? 1 : undefined)
          : [this.instantAt(time)];
    assembly.add([density], { path, spots, instants: own }, (block, point, spot, instant) => {
      const [row, factor] = target(instant);
      block.output(0, point, row, factor * spot.weight * (time === "always" ? instant.weight : 1));
    });
  }

  /** Where the boundary condition alone fixes the state, a relation without controls leaves nothing to decide. */
  private isSettled({ difference }: Relation, node: number): boolean {
    const { form, x } = this.assembly;
    const end = form.ends[[0, x.size - 1].indexOf(node)];
    return (
      end !== undefined &&
      unknownsIn(end.condition, difference).every((v) => v === form.y) &&
      !inputsOf([difference]).some(isProbe)
    );
  }

  private impose(relation: Relation): Imposed[] {
    const { assembly, nodal } = this;
    const { difference, summands, sense, window, holds, bound, path } = relation;
    if (!has(difference, Has.unknown) || this.statement.waived.includes(relation)) return [];
    if (!has(difference, Has.time)) {
      const index = this.row(sense, 1);
      for (const summand of summands) this.addSummand(summand, path, assembly.instants, () => [index, 1]);
      return [{ entry: 0, measure: 1, index, factor: 1 }];
    }
    // The control at the window's first time is that of the interval before it.
    const from = window[0] - (has(difference, Has.control) ? 0 : 2 * marginOf(assembly.t.edges));
    const instants = assembly.instants.filter(({ at }) => from < at && at <= window[1]);
    const isField = has(difference, Has.space);
    const nodes = isField ? [...nodal.keys()].filter((i) => holds(nodal[i]!.at) && !this.isSettled(relation, i)) : [0];
    const spots = isField ? nodes.map((i) => nodal[i]!) : assembly.nowhere;
    if (instants.length * nodes.length === 0) return [];
    const values =
      bound &&
      assembly.sampler.sample(
        bound[1],
        spots.map(({ at }) => at),
        instants.map(({ at }) => at),
        path,
      );
    const points = instants.flatMap((instant, m) =>
      nodes.map((i, k): Imposed => {
        const measure = instant.weight * spots[k]!.weight;
        const entry = (instant.node - 1) * (isField ? nodal.length : 1) + i;
        const share = measure / this.duration / (isField ? this.length : 1);
        if (!bound) return { entry, measure, index: this.row(sense, share), factor: sense === "=" ? share : 1 };
        const index = instant.node * assembly.width + (isField ? i : assembly.columnOf(bound[0]));
        (sense === "<=" ? this.upper : this.lower)[index] = values![m * nodes.length + k]!;
        if (this.lower[index]! <= this.upper[index]!) return { entry, measure, index, factor: 1 };
        const where = printWhere(isField ? spots[k]!.at : undefined, instant.at);
        throw new ProblemError(path, `The lower bound lies above the upper one at ${where}. Check both.`);
      }),
    );
    if (bound) return points;
    const target = ({ index, factor }: Imposed) => [index, factor] as const;
    if (isField)
      assembly.add([difference], { path, spots, instants }, (block, point) =>
        block.output(0, point, ...target(points[point]!)),
      );
    else
      for (const summand of summands)
        this.addSummand(summand, path, instants, ({ node }) => target(points[node - instants[0]!.node]!), false);
    return points;
  }

  /** The adjoints of the equation and of the two conditions: their names, and their rows within an instant. */
  private get adjoints(): [Expr, first: number, count: number][] {
    const { form, x } = this.assembly;
    return [
      [adjointOf(form.y), 0, x.size],
      ...form.ends.map(({ unknown }, end): [Expr, number, number] => [adjointOf(unknown), x.size + end, 1]),
    ];
  }

  private multipliersFrom(sheets: Sheets): Float64Array {
    const { x, instants, times } = this.assembly;
    const all = new Float64Array(this.rows.weights.length);
    for (const [name, first, count] of this.adjoints) {
      const values = onGrid(sheets.get(name)!, x.nodes.slice(0, count), times);
      for (const [m, { row }] of instants.entries()) all.set(values.subarray(m * count, (m + 1) * count), row + first);
    }
    for (const [k, { multiplier, bound, sense }] of this.statement.relations.entries()) {
      if (bound) continue;
      const sheet = sheets.get(multiplier)!;
      const densities = onGrid(sheet, sheet.x ? x.nodes : [0], times);
      for (const { entry, measure, index, factor } of this.imposed[k]!) {
        const value = (-densities[entry]! * measure) / factor;
        all[index] = sense === "=" ? value : (sense === "<=" ? Math.max : Math.min)(value, 0);
      }
    }
    return all;
  }

  /** A relation's sheet is the sensitivity to its right side. It is linear between the nodes in space. */
  private sheetsOf(outcome: InteriorOutcome): Sheets {
    const { assembly } = this;
    const { x, instants, form } = assembly;
    const [unknowns, multipliers, lower, upper] = [
      outcome.x,
      outcome.multipliers,
      outcome.lowerMultipliers,
      outcome.upperMultipliers,
    ].map((v) => form.line.core.read(v)) as [Float64Array, Float64Array, Float64Array, Float64Array];
    const sheets: Map<Expr, Sheet> = assembly.unpack(unknowns);
    const t = new Axis(assembly.t, "collocation");
    for (const [name, first, count] of this.adjoints) {
      const values = new Float64Array(instants.length * count);
      for (const [m, { row }] of instants.entries())
        values.set(multipliers.subarray(row + first, row + first + count), m * count);
      sheets.set(name, { x: first === 0 ? x : undefined, t, values });
    }
    const hats = new Axis({ edges: x.nodes, degrees: x.nodes.slice(1).map(() => 1) }, "equidistant");
    const constant = new Axis({ edges: form.line.times, degrees: [1] }, "collocation");
    for (const [k, { multiplier, difference, bound, sense }] of this.statement.relations.entries()) {
      const axes = { x: has(difference, Has.space) ? hats : undefined, t: has(difference, Has.time) ? t : constant };
      const values = new Float64Array(axes.t.size * (axes.x?.size ?? 1));
      const force = (index: number): number =>
        !bound ? -multipliers[index]! : sense === "<=" ? -upper[index]! : lower[index]!;
      for (const { entry, measure, index, factor } of this.imposed[k]!)
        values[entry] = (force(index) * factor) / measure;
      sheets.set(multiplier, { ...axes, values });
    }
    return sheets;
  }

  /** `near` has the multipliers of a solution on another mesh. */
  solve(start: Float64Array, near: Sheets | undefined, limits: Limits, monitor: Monitor): Promise<Solved> {
    const { assembly, rows } = this;
    const { core } = assembly.form.line;
    const vector = (values: ArrayLike<number>) => core.vector(Float64Array.from(values));
    return core.longScope(async () => {
      const functions = assembly.program.functions(core, assembly.size, new Float64Array(rows.weights.length));
      const program = {
        ...functions,
        start: vector(start),
        lower: vector(this.lower),
        upper: vector(this.upper),
        constraintLower: vector(rows.lower),
        constraintUpper: vector(rows.upper),
        weights: { variables: vector(this.weights), constraints: vector(rows.weights) },
        startMultipliers: near && vector(this.multipliersFrom(near)),
      };
      const outcome = await solveNonlinearProgram(core, program, limits, monitor).catch((error) => {
        const inside = start.map((value, i) => Math.min(Math.max(value, this.lower[i]!), this.upper[i]!));
        const fault = error instanceof SolveError && error.reason === "singular" && functions.fault(vector(inside));
        throw fault ? assembly.explain(fault, inside) : error;
      });
      const { status, iterations, residual } = outcome;
      const objective = functions.values(outcome.x)?.objective ?? Number.NaN;
      return { status, iterations, residual, objective, sheets: this.sheetsOf(outcome) };
    });
  }
}
