// The problem on one mesh: its first guess, its solve, and what went wrong if that fails.
import { multiply } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { Has, has } from "../../language/expr.js";
import { printNumber } from "../../language/print.js";
import { limitsOf } from "../../optimize/monitor.js";
import { ProblemError } from "../../problem/errors.js";
import { componentsOf } from "../../solution/solution.js";
import { largest } from "../../space/polynomials.js";
import type { Result } from "../../system/result.js";
import type { Job } from "../method.js";
import { Assembly, type Sheets } from "./assembly.js";
import { Axis } from "./axis.js";
import type { Statement } from "./relations.js";
import { type Mesh, printWhere, SheetSampler } from "./sheets.js";
import { march } from "./simulate.js";
import { type Solved, Transcription } from "./transcription.js";
import { NOTICEABLE, printViolation, worstViolation } from "./violations.js";

export interface Level extends Omit<Solved, "status">, Pick<Result, "status" | "failure" | "unknowns"> {
  readonly mesh: Mesh;
  readonly warnings: readonly string[];
  /** The interval in which a simulation failed. */
  readonly failed?: number;
  /** Of an infeasible problem, relative. Its sheets then solve the equation, for the controls that came nearest. */
  readonly violation?: number;
}

/** A warm start that needs more iterations is caught near its bounds, and a cold one does better. */
const MOST_WARM = 60;

/** The given guesses or an earlier solution. Returns whether they include the state. */
function firstGuess({ start }: Job, assembly: Assembly, unknowns: Float64Array): boolean {
  const { form, sampler, times, x } = assembly;
  const { state, y, line } = form;
  const earlier = (name: string, component: number, xs: readonly number[]): Float64Array | undefined => {
    const quantity = start?.fields[name] && componentsOf(start.fields[name])[component];
    if (!quantity || !start.representation.interpolate) return undefined;
    const coordinates = [Float64Array.from(xs)];
    return Float64Array.from(
      times.flatMap((t) => [...start.representation.interpolate!(quantity, coordinates, "options.start", t)]),
    );
  };
  for (const signal of form.signals) {
    const { control, component, variable, end } = signal;
    const place = [line.ends[end ?? 0]!];
    const values =
      earlier(control.name, component, place) ??
      sampler.sample(form.guess(signal), place, times, `${control.path}.guess`);
    assembly.put(unknowns, variable, values);
  }
  const path = `${state.path}.guess`;
  if (state.guess && has(state.guess[0]!, Has.unknown)) throw new ProblemError(path, "A guess must not hold unknowns.");
  const values =
    earlier(state.name, 0, x.nodes) ?? (state.guess && sampler.sample(state.guess[0]!, x.nodes, times, path));
  if (values) assembly.put(unknowns, y, values);
  return values !== undefined;
}

/** The polynomials can meet the discrete equations where the equation itself has no solution. */
function backwardDiffusion({ form, x, times }: Assembly, sampler: SheetSampler): string | undefined {
  const product = multiply(form.capacity, derivative(form.flux, form.slope));
  if (!has(product, Has.unknown)) return undefined;
  const xs = x.nodes.slice(1).map((at, i) => (at + x.nodes[i]!) / 2);
  const values = sampler.unchecked(product, xs, times, form.path);
  const limit = 1e-2 * largest(values);
  const wrong = values.findIndex((value) => value > limit);
  if (wrong < 0) return undefined;
  const where = printWhere(xs[wrong % xs.length], times[Math.floor(wrong / xs.length)]!);
  return `${form.path} is no longer parabolic at ${where}: its diffusion or capacity has changed sign. Bound ${form.state.name}, or check them.`;
}

/** `near` is the solution on another mesh. */
export async function solveLevel(
  job: Job,
  statement: Statement,
  mesh: Mesh,
  number: number,
  near?: Sheets,
): Promise<Level> {
  const { form, waived } = statement;
  const relations = statement.relations.filter((relation) => !waived.includes(relation));
  const assembly = new Assembly(form, new Axis(mesh.space, "equidistant"), new Axis(mesh.time, "radau"), true);
  const { x, t, times } = assembly;
  const monitor = job.monitor.forLevel(number, number);
  const common = { mesh, unknowns: assembly.size - assembly.width + assembly.rows, warnings: monitor.warnings };
  const samplerOf = (sheets: Sheets): SheetSampler => new SheetSampler(form.line, mesh, sheets);
  const start = assembly.begin(near ? assembly.pack(near) : new Float64Array(assembly.size));
  const isGuessed = near !== undefined || firstGuess(job, assembly, start);

  if (!form.model.objective) {
    const { failed, fault, residual } = march(assembly, start);
    if (fault) throw fault;
    const sheets = assembly.unpack(start);
    const level = { ...common, unknowns: assembly.rows, sheets, residual, objective: 0, iterations: t.degrees.length };
    const failure =
      failed === undefined
        ? backwardDiffusion(assembly, samplerOf(sheets))
        : `Newton's method finds no solution of ${form.path} after t = ${printNumber(t.edges[failed]!)}. ${form.state.name} may blow up there, or leave the range of a term.`;
    return { ...level, failed, failure, status: failure ? "stalled" : "converged" };
  }

  if (!isGuessed) march(assembly, start);
  // The optimiser takes a guess for the unit of its variable, which rounding must not pass for.
  const noise = 1e-10 * largest(start);
  for (const [name, { values }] of assembly.unpack(start))
    if (name !== form.y && largest(values) < noise) assembly.put(start, name, values.fill(0));
  const limits = limitsOf(job.options);
  const maxIterations = near ? Math.min(limits.maxIterations, MOST_WARM) : limits.maxIterations;
  const solved = await new Transcription(statement, assembly).solve(start, near, { ...limits, maxIterations }, monitor);
  if (near && (solved.status === "stalled" || solved.status === "maxIterations"))
    return solveLevel(job, statement, mesh, number);
  if (solved.status === "converged") {
    // The program leaves out the points at which nothing can be decided.
    const settled = relations.filter(({ difference }) => has(difference, Has.space) || !has(difference, Has.unknown));
    const worst = worstViolation(samplerOf(solved.sheets), settled, form.line.ends, times);
    if (worst && worst.relative > Math.max(NOTICEABLE, 100 * limits.tolerance)) {
      const failure = `The problem is infeasible: ${printViolation(worst)}, where no control can change it.`;
      return { ...common, ...solved, status: "infeasible", failure };
    }
    const failure = backwardDiffusion(assembly, samplerOf(solved.sheets));
    return { ...common, ...solved, ...(failure && { failure, status: "singular" }) };
  }
  if (solved.status !== "infeasible") return { ...common, ...solved };

  // The optimiser keeps the bounds and breaks the equation instead, so the true state shows which of them is to blame.
  const unknowns = assembly.pack(solved.sheets);
  const { failed } = march(assembly, unknowns);
  const sheets = new Map([...solved.sheets, ...assembly.unpack(unknowns)]);
  const worst = failed === undefined ? worstViolation(samplerOf(sheets), relations, x.nodes, times) : undefined;
  const failure = worst?.amount
    ? `The problem seems infeasible. For the controls that come nearest, ${printViolation(worst)}, and no other constraint by more. Loosen it, or the bounds of the controls.`
    : `The problem seems infeasible: ${form.path} has no solution for the controls that were tried. Give a "guess" for them.`;
  return { ...common, ...solved, sheets, failure, violation: worst?.relative };
}
