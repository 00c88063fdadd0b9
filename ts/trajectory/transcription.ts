// A statement on a grid as a nonlinear program. The scheme adds the equations, and all else is the same for every scheme.

import type { Core } from "../core/core.js";
import type { Vector } from "../core/operations.js";
import { multiply } from "../language/algebra.js";
import { printNumber } from "../language/print.js";
import { inputsOf } from "../language/tape.js";
import { tabulate } from "../language/tensor.js";
import {
  type InteriorOutcome,
  type NonlinearProgram,
  SymbolicAnalysis,
  solveNonlinearProgram,
} from "../optimize/interior-point/index.js";
import type { Limits, Monitor } from "../optimize/monitor.js";
import { UNBOUNDED } from "../optimize/program.js";
import { OBJECTIVE, type SeparableFunctions } from "../optimize/separable.js";
import { SolveError } from "../problem/errors.js";
import { confined, unwrap } from "./angles.js";
import { Blocks } from "./blocks.js";
import { type Bounds, boundsOf, gapsOf } from "./bounds.js";
import { type Explained, explainFault } from "./faults.js";
import { type Grid, type Site, stepAt } from "./grid.js";
import { magnitudeOf, Sampling, type Symbols, sitesOf } from "./sampling.js";
import { type PathConstraint, type Requirement, STEP, type Sum, timeOf } from "./statement.js";

/** The unknowns, and if they are near a solution the multipliers of the rows. */
export interface Start {
  readonly x: Float64Array;
  readonly multipliers?: Float64Array;
}

/** The end of a solve, converged or not. */
export interface Attempt extends Required<Start>, Pick<InteriorOutcome, "iterations" | "residual"> {
  /** "singular" if it could not start. */
  readonly status: InteriorOutcome["status"] | "singular";
  readonly objective: number;
  /** The duality gap: what the barrier has added to the objective. */
  readonly gap: number;
  /** The multipliers of the user's lower and upper bounds. */
  readonly duals: readonly [Float64Array, Float64Array];
  /** Where a function was last not finite, in words. */
  readonly fault?: Explained;
  readonly warnings: readonly string[];
}

/** The rows of a requirement. A pointwise one has a row for each site, with the factor that it is multiplied by. */
export interface Rows {
  readonly first: number;
  readonly sites: readonly Site[];
  readonly factors: readonly number[];
}

type Constants = Pick<NonlinearProgram, "constraintLower" | "constraintUpper" | "weights" | "fields">;

export class Transcription {
  readonly blocks: Blocks;
  readonly rows = new Map<Requirement, Rows>();
  readonly analysis = new SymbolicAnalysis();
  private readonly core: Core;
  private readonly ranges = { lower: [] as number[], upper: [] as number[], weights: [] as number[] };
  /** The constraints that hold at the start through the given initial values, or not at all. */
  private readonly decided: PathConstraint[] = [];
  private readonly span: number;
  private handles?: unknown;
  private constants?: Constants;

  /** `origin` has the first values of the unknowns. */
  constructor(
    readonly symbols: Symbols,
    readonly grid: Grid,
    private readonly origin: Float64Array,
  ) {
    const { objective, conditions, constraints, start, end } = symbols.statement;
    this.core = symbols.core;
    this.blocks = new Blocks(symbols, grid, origin);
    this.span = timeOf(end, origin.subarray(grid.size)) - start.constant;
    this.addSum(objective, OBJECTIVE);
    for (const condition of conditions) {
      const first = this.addRow(condition.equality ? 0 : -UNBOUNDED, 0, 1);
      this.rows.set(condition, { first, sites: [], factors: [] });
      this.addSum(condition, first);
    }
    for (const constraint of constraints) this.addConstraint(constraint);
    for (const { constant, terms } of gapsOf(grid).filter(({ terms }) => terms.length > 1)) {
      const row = this.addRow(-constant, UNBOUNDED, 1);
      for (const [k, weight] of terms) this.blocks.program.linear(row, grid.size + k, weight);
    }
  }

  get rowCount(): number {
    return this.ranges.lower.length;
  }

  /** The share of the whole time that a site stands for. */
  shareOf(site: Site): number {
    const step = Math.max(stepAt(site, this.origin.subarray(this.grid.size)) / this.span, 1e-3 * site.width);
    return (site.weight || 0.1) * step;
  }

  /** `weight` is the share of the time for a row that holds at a site, and else 1. */
  addRow(lower: number, upper: number, weight: number): number {
    this.ranges.upper.push(upper);
    this.ranges.weights.push(weight);
    return this.ranges.lower.push(lower) - 1;
  }

  private addSum({ terms, path }: Sum, row: number): void {
    for (const term of terms) {
      const sites = sitesOf(this.grid, term);
      const block = this.blocks.place([term.at ? term.integrand : multiply(STEP, term.integrand)], [path], sites);
      for (let k = 0; k < sites.length; k++) block.output(0, k, row, term.at ? 1 : sites[k]!.weight);
    }
  }

  /** The nodes in its window, but none that repeats another. What holds of continuous tracks alone holds at all ends too. */
  private sitesFor(constraint: PathConstraint): Site[] {
    const { grid } = this;
    const { statement, sources } = this.symbols;
    const { expr, window } = constraint;
    const inputs = inputsOf([expr]);
    const used = inputs.flatMap((symbol) => sources.get(symbol) ?? []);
    const tracks = used.flatMap((source) => ("track" in source ? source.track : []));
    const inside = (site: Site): boolean => site.segment.holds(window);
    const nodes = grid.nodes.filter(inside);
    const switches = inputs.filter((symbol) => statement.switches.has(symbol));
    const opens = (site: Site): boolean => {
      if (site.interval === 0) return true;
      const before = grid.ends(site.interval - 1)[1];
      return (
        tracks.some((k) => grid.variables(k, site.interval)[0] !== grid.variables(k, before.interval).at(-1)) ||
        (site.segment !== before.segment &&
          (!inside(before) || switches.some((symbol) => site.segment.isOn(symbol) !== before.segment.isOn(symbol))))
      );
    };
    if (used.some((source) => "track" in source && source.rise)) return nodes;
    const distinct = nodes.filter((site, k) =>
      site.share === 0 ? opens(site) : site.share !== nodes[k - 1]?.share || site.interval !== nodes[k - 1]!.interval,
    );
    if (tracks.some((k) => !statement.tracks[k]!.rise)) return distinct;
    const ends = (side: 0 | 1): Site[] => tabulate(grid.intervals, (k) => grid.ends(k)[side]).filter(inside);
    const sites = [
      ...(grid.nodes[0]!.share > 0 ? ends(0).filter(opens) : []),
      ...distinct,
      ...(grid.nodes.at(-1)!.share < 1 ? ends(1) : []),
    ];
    const isDecided = tracks.length === used.length && tracks.every((k) => statement.tracks[k]!.initial);
    const isFirst = (site: Site): boolean => isDecided && site.interval === 0 && site.share === 0;
    if (sites.some(isFirst)) this.decided.push(constraint);
    return sites.filter((site) => !isFirst(site));
  }

  private addConstraint(constraint: PathConstraint): void {
    const { expr, path, equality } = constraint;
    const sites = this.sitesFor(constraint);
    const factors = sites.map((site) => (equality ? this.shareOf(site) : 1));
    this.rows.set(constraint, { first: this.rowCount, sites, factors });
    if (sites.length === 0) return;
    const block = this.blocks.place([expr], [path], sites);
    for (const [k, site] of sites.entries())
      block.output(0, k, this.addRow(equality ? 0 : -UNBOUNDED, 0, this.shareOf(site)), factors[k]!);
  }

  private checkDecided(x: Float64Array): void {
    if (this.decided.length === 0) return;
    const sampling = new Sampling(this.symbols, this.grid, [this.grid.ends(0)[0]], x);
    for (const { expr, path, equality } of this.decided) {
      const [[value], [size]] = sampling.values([expr, magnitudeOf(expr)]) as unknown as [[number], [number]];
      if ((equality ? Math.abs(value) : value) > 1e-7 * (size + 1e-3))
        throw new SolveError(
          "infeasible",
          `The problem is infeasible: the initial values violate ${path} by ${printNumber(Math.abs(value))}.`,
        );
    }
  }

  /** A number for each track, and one for each further variable. */
  private variableFields(): Float64Array {
    const { tracks } = this.symbols.statement;
    const fields = Float64Array.from(this.origin, (_, k) => tracks.length + Math.max(k - this.grid.size, 0));
    for (const track of tracks.keys())
      for (const variable of this.grid.slots(track).variables) fields[variable] = track;
    return fields;
  }

  private variableWeights(): Float64Array {
    const weights = new Float64Array(this.origin.length).fill(1, this.grid.size);
    for (const track of this.symbols.statement.tracks.keys()) {
      const { sites, variables } = this.grid.slots(track);
      for (const [k, site] of sites.entries())
        if (site.weight || !weights[variables[k]!]) weights[variables[k]!]! += this.shareOf(site);
    }
    return weights;
  }

  /** The vectors that all solves share. */
  private resident(): Constants {
    const { core, ranges } = this;
    const vector = (values: ArrayLike<number>): Vector => core.vector(Float64Array.from(values));
    this.constants ??= core.keep({
      constraintLower: vector(ranges.lower),
      constraintUpper: vector(ranges.upper),
      weights: { variables: vector(this.variableWeights()), constraints: vector(ranges.weights) },
      fields: vector(this.variableFields()),
    });
    return this.constants;
  }

  private functions(): SeparableFunctions {
    if (this.handles) return this.blocks.functions(this.rowCount);
    const { value, handles } = this.core.capture(() => this.blocks.functions(this.rowCount));
    this.handles = handles;
    return value;
  }

  /** With the present settings. The scheme's rows must have been added. */
  async solve(start: Start, limits: Limits, monitor: Monitor): Promise<Attempt> {
    const bounds = boundsOf(this.symbols, this.grid, start.x);
    const narrow = !start.multipliers && confined(this.symbols.statement, this.grid, start.x, bounds);
    if (!narrow) return this.within(bounds, bounds, start, limits, monitor);
    const first = await this.within(
      narrow,
      bounds,
      start,
      { ...limits, tolerance: Math.max(limits.tolerance, 1e-4) },
      monitor,
    );
    const maxIterations = limits.maxIterations - first.iterations;
    if (first.status === "aborted" || first.status === "maxIterations") return first;
    const second = await this.within(
      bounds,
      bounds,
      first.status === "converged" ? first : start,
      { ...limits, maxIterations },
      monitor,
    );
    return { ...second, iterations: first.iterations + second.iterations };
  }

  /** `own` are the problem's bounds, within which angles are unwrapped. */
  private within(bounds: Bounds, own: Bounds, start: Start, limits: Limits, monitor: Monitor): Promise<Attempt> {
    const { core, ranges } = this;
    const x = start.x.slice();
    for (let k = 0; k < x.length; k++) x[k] = Math.min(Math.max(x[k]!, bounds.lower[k]!), bounds.upper[k]!);
    this.checkDecided(x);
    const vector = (values: Float64Array): Vector => core.vector(values);
    return core.longScope(async () => {
      const functions = this.functions();
      let faulty: Float64Array | undefined;
      const fault = (at?: Float64Array): Explained | undefined =>
        at && explainFault(this, functions.fault(vector(at)), at);
      const program = {
        ...functions,
        values: (at: Vector) => {
          const found = functions.values(at);
          if (!found) faulty = core.read(at);
          return found;
        },
        start: vector(x),
        lower: vector(bounds.lower),
        upper: vector(bounds.upper),
        ...this.resident(),
        startMultipliers: start.multipliers && vector(start.multipliers),
        analysis: this.analysis,
      };
      const known = monitor.warnings.length;
      try {
        const outcome = await solveNonlinearProgram(core, program, limits, monitor);
        const { status, iterations, residual } = outcome;
        const end = core.read(outcome.x);
        const multipliers = core.read(outcome.multipliers);
        const duals: [Float64Array, Float64Array] = [
          core.read(outcome.lowerMultipliers),
          core.read(outcome.upperMultipliers),
        ];
        const values = functions.values(outcome.x);
        const rows = values ? core.read(values.constraints) : [];
        let gap = 0;
        for (let k = 0; k < rows.length; k++)
          gap += Math.abs(multipliers[k]! * (rows[k]! - (ranges.upper[k] === 0 ? 0 : ranges.lower[k]!)));
        for (let v = 0; v < end.length; v++) {
          if (bounds.lower[v]! > -UNBOUNDED) gap += duals[0][v]! * (end[v]! - bounds.lower[v]!);
          if (bounds.upper[v]! < UNBOUNDED) gap += duals[1][v]! * (bounds.upper[v]! - end[v]!);
        }
        unwrap(this.symbols.statement, this.grid, end, x, own);
        return {
          status,
          iterations,
          residual,
          x: end,
          multipliers,
          duals: ownDuals(duals, bounds),
          objective: values?.objective ?? Number.NaN,
          gap,
          fault: status === "converged" ? undefined : (fault(end) ?? fault(faulty)),
          warnings: monitor.warnings.splice(known),
        };
      } catch (error) {
        const cause = error instanceof SolveError && error.reason === "singular" && (fault(faulty) ?? fault(x));
        if (!cause) throw error;
        const none = { multipliers: new Float64Array(this.rowCount), duals: [x.map(() => 0), x.map(() => 0)] as const };
        return {
          ...none,
          status: "singular",
          iterations: 0,
          residual: Infinity,
          x,
          objective: Number.NaN,
          gap: 0,
          fault: cause,
          warnings: [],
        };
      }
    });
  }

  close(): void {
    this.core.free([this.handles, this.constants]);
    this.analysis.release(this.core);
  }
}

function ownDuals(duals: [Float64Array, Float64Array], { foreign }: Bounds): [Float64Array, Float64Array] {
  for (const [side, variables] of foreign.entries()) for (const v of variables) duals[side]![v] = 0;
  return duals;
}
