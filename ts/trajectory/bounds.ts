// The bounds of a transcription's variables: those of the unknowns, their given end values, and the order of the moments.
import { numeric } from "../language/algebra.js";
import type { Expr } from "../language/expr.js";
import { print, printNumber } from "../language/print.js";
import { UNBOUNDED } from "../optimize/program.js";
import { ProblemError, SolveError } from "../problem/errors.js";
import { type Grid, type Site, timeAt } from "./grid.js";
import { Sampling, type Symbols } from "./sampling.js";
import type { Moment, Variable } from "./statement.js";

export interface Bounds {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The variables whose lower and upper bound are not the user's own `lower` and `upper`. */
  readonly foreign: readonly [Set<number>, Set<number>];
}

/** later − earlier */
function gapBetween(earlier: Moment, later: Moment): Pick<Moment, "constant" | "terms"> {
  const weights = new Map(later.terms);
  for (const [k, weight] of earlier.terms) weights.set(k, (weights.get(k) ?? 0) - weight);
  return { constant: later.constant - earlier.constant, terms: [...weights].filter(([, weight]) => weight !== 0) };
}

export const gapsOf = ({ schedule: { groups } }: Grid): Pick<Moment, "constant" | "terms">[] =>
  groups.slice(1).map(([later], k) => gapBetween(groups[k]![0]!, later!));

const magnitude = (bound: number): number => (Math.abs(bound) < UNBOUNDED ? Math.abs(bound) : 0);

export function boundsOf(symbols: Symbols, grid: Grid, x: Float64Array): Bounds {
  const { tracks, scalars } = symbols.statement;
  const [lower, upper] = [new Float64Array(x.length).fill(-UNBOUNDED), new Float64Array(x.length).fill(UNBOUNDED)];
  const foreign = [new Set<number>(), new Set<number>()] as const;
  const when = (site: Site): string => `at t = ${printNumber(timeAt(site, x.subarray(grid.size)))}`;

  function impose({ path, ...given }: Variable, sites: readonly Site[], variables: readonly number[]): void {
    if (!given.lower && !given.upper) return;
    const sampling = new Sampling(symbols, grid, sites, x);
    for (const [side, bounds, tighter] of [
      ["lower", lower, Math.max],
      ["upper", upper, Math.min],
    ] as const) {
      const values = given[side] ? sampling.value(given[side]) : [];
      for (let k = 0; k < values.length; k++) {
        if (sites[k]!.loose) continue;
        const v = variables[k]!;
        bounds[v] = tighter(bounds[v]!, values[k]!);
        if (Number.isNaN(bounds[v]))
          throw new ProblemError(`${path}.${side}`, `The bound is NaN ${when(sites[k]!)}. Check the formula.`);
        if (lower[v]! - upper[v]! > 1e-9 * (Math.abs(lower[v]!) + Math.abs(upper[v]!) + 1e-3)) {
          const range = `${printNumber(lower[v]!)} exceeds the upper ${printNumber(upper[v]!)}`;
          throw new ProblemError(path, `The lower bound ${range} ${when(sites[k]!)}. Check both.`);
        }
        if (lower[v]! > upper[v]!) lower[v] = upper[v]!;
      }
    }
  }

  function fix({ path, symbol }: Variable, end: "initial" | "final", given: Expr, site: Site, v: number): void {
    // A prepared problem chooses between a new initial value and the old one by a number, which needs no tape.
    const choice =
      given.kind === "call" && given.name === "select" ? symbols.settings.numbers.get(given.args[0]!) : undefined;
    const chosen = choice === undefined ? given : given.args[choice ? 1 : 2]!;
    const value =
      numeric(chosen) ??
      symbols.settings.numbers.get(chosen) ??
      new Sampling(symbols, grid, [{ ...site, exact: true }], x).value(chosen)[0]!;
    if (!Number.isFinite(value)) throw new ProblemError(`${path}.${end}`, `The value is ${value}. Check the formula.`);
    // A value that an earlier solve or a simulation gave may miss a bound by their error.
    const size = Math.max(magnitude(lower[v]!), magnitude(upper[v]!), 1e-3);
    if (Math.max(lower[v]! - value, value - upper[v]!) > 1e-7 * size) {
      const [side, bound] = value < lower[v]! ? ["lower", lower[v]!] : ["upper", upper[v]!];
      const fact = `the ${end} value ${printNumber(value)} of ${print(symbol)} violates ${path}.${side}, which is ${printNumber(bound)}`;
      throw new SolveError("infeasible", `The problem is infeasible: ${fact} ${when(site)}.`);
    }
    lower[v] = upper[v] = value;
    for (const set of foreign) set.add(v);
  }

  for (const [k, track] of tracks.entries()) {
    const { sites, variables } = grid.slots(k);
    impose(track, sites, variables);
    if (track.initial) fix(track, "initial", track.initial, sites[0]!, variables[0]!);
    if (track.final) fix(track, "final", track.final, sites.at(-1)!, variables.at(-1)!);
  }
  for (const [k, scalar] of scalars.entries()) impose(scalar, [grid.nodes[0]!], [grid.size + k]);
  for (const { constant, terms } of gapsOf(grid)) {
    if (terms.length !== 1) continue;
    const [[k, weight]] = terms as [[number, number]];
    const [v, limit] = [grid.size + k, -constant / weight];
    if (weight > 0 ? limit <= lower[v]! : limit >= upper[v]!) continue;
    (weight > 0 ? lower : upper)[v] = weight > 0 ? Math.min(limit, upper[v]!) : Math.max(limit, lower[v]!);
    foreign[weight > 0 ? 0 : 1].add(v);
  }
  return { lower, upper, foreign };
}
