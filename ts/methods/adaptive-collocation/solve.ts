// The adaptive loop: solve, estimate, refine and coarsen, until every indicator is below its threshold.
import { Has, has } from "../../language/expr.js";
import { ProblemError, SolveError } from "../../problem/errors.js";
import type { AdaptedCells } from "../../problem/types.js";
import type { Result } from "../../system/result.js";
import type { Job } from "../method.js";
import { Adapter, worstOf } from "./adapt.js";
import type { Sheets } from "./assembly.js";
import { Axis, divided, marginOf, type Partition } from "./axis.js";
import { type Estimates, estimate } from "./estimators.js";
import { firstMesh, ofDegree } from "./first-mesh.js";
import { Form } from "./form.js";
import { type Level, solveLevel } from "./level.js";
import { Line } from "./line.js";
import { compare, referenceMesh, sharpened } from "./reference.js";
import { Statement } from "./relations.js";
import { present } from "./result.js";
import { checkSettings, type Interfaces, type Settings } from "./settings.js";
import { type Mesh, SheetSampler } from "./sheets.js";
import { meetsWaived, violationWarnings } from "./violations.js";

/** What a solve takes for each nonzero of the Jacobian, its check with one degree more included. */
const BYTES_PER_ENTRY = { linearCapacity: 700, otherwise: 2000 };

/** Relative errors from here on are gross. */
const COARSE = 1e-2;

/** By how much a waived bound may be violated, in the mean square, where the mesh is fixed or the accuracy is rougher. */
const MOST_WAIVED = 1e-3;

/** How often the adjoint may refine the mesh, and how often an infeasible problem gets a finer one. */
const [MOST_SHARPENINGS, MOST_DOUBTS] = [8, 3];

/** The adjoint may multiply the nonzeros that the state needs by this, where they count as at least `SMALL`. */
const [MOST_GROWTH, SMALL] = [8, 200_000];

const indicators = ({ space, time }: Estimates): string =>
  `the error indicators are ${worstOf(space).toExponential(1)} in space and ${worstOf(time).toExponential(1)} in time`;

/** The nonzeros of the Jacobian: each element meets each interval in a dense block. */
function entriesOf({ space, time }: Mesh): number {
  const squares = ({ degrees }: Partition): number => degrees.reduce((sum, degree) => sum + degree * (degree + 2), 0);
  return squares(space) * squares(time);
}

const isResolvable = ({ edges }: Partition): boolean =>
  edges.every((edge, k) => k === 0 || edge - edges[k - 1]! > 1e3 * marginOf(edges));

class Adaptation {
  private readonly job: Job;
  private readonly settings: Settings;
  private readonly statement: Statement;
  private readonly adapters: { readonly space: Adapter; readonly time: Adapter };
  private readonly first: Mesh;
  private readonly room: number;
  private sharpenings = 0;
  private ceiling?: number;
  /** The solution has converged, and meets the waived bounds as well as its accuracy can tell. */
  isAdmissible = false;

  /** With `waives`, the bounds that the initial state touches are left out. */
  constructor(job: Job, waives: boolean) {
    const { core, model, options } = job;
    const settings = checkSettings(job.settings, options);
    // Beyond a tenth of the threshold, the discrete problem's digits mean nothing.
    const threshold = Math.min(settings.spaceAccuracy, settings.timeAccuracy);
    const { tolerance = threshold < Infinity ? Math.min(Math.max(threshold / 10, 1e-8), 1e-6) : undefined } = options;
    this.job = { ...job, options: { ...options, tolerance } };
    const line = new Line(core, model);
    line.sampler.parts.check();
    // Functionals of data are taken once, on cells of their own.
    const sampler = new SheetSampler(line, { space: ofDegree(line.ends, 6), time: ofDegree(line.times, 6) });
    [this.settings, this.statement] = [settings, new Statement(new Form(sampler), sampler)];
    const kind = has(this.statement.form.capacity, Has.unknown) ? "otherwise" : "linearCapacity";
    this.room = Math.min(core.build.memory, 8e9) / BYTES_PER_ENTRY[kind];
    const { mesh, kept } = firstMesh(this.statement, sampler, options, settings, this.room);
    this.first = mesh;
    const inner = new Axis(mesh.space, "equidistant").nodes.slice(1, -1);
    if (waives && model.objective) this.statement.waived = this.statement.touched(inner);
    this.adapters = {
      space: new Adapter(settings, settings.spaceAccuracy, kept.space, true),
      time: new Adapter(settings, settings.timeAccuracy, kept.time, false),
    };
  }

  get waived(): string[] {
    return this.statement.waived.map(({ path }) => path);
  }

  private fits(mesh: Mesh): boolean {
    return entriesOf(mesh) <= this.room && isResolvable(mesh.space) && isResolvable(mesh.time);
  }

  private report({ mesh, residual, unknowns }: Level, number: number, cells: Estimates): Promise<void> {
    const described = (key: keyof Mesh): AdaptedCells => ({
      edges: [...mesh[key].edges],
      degrees: [...mesh[key].degrees],
      indicator: worstOf(cells[key]),
    });
    const [elements, intervals] = [described("space"), described("time")];
    return this.job.monitor.report({
      residual,
      unknowns,
      level: number,
      levels: number,
      linearIterations: 0,
      elements,
      intervals,
    });
  }

  private finish(level: Level, change: Partial<Result> = {}): Result {
    const { statement, job } = this;
    const { form } = statement;
    const { status, failure, iterations, residual, unknowns, sheets, mesh } = level;
    job.monitor.warnings.push(...form.line.sampler.parts.warnings, ...level.warnings);
    if ((change.status ?? status) === "converged") {
      const sampler = new SheetSampler(form.line, mesh, sheets);
      const threshold = Math.max(this.settings.spaceAccuracy, this.settings.timeAccuracy);
      // The objective changes with the square of a violation.
      this.isAdmissible = meetsWaived(statement, sampler, Math.min(Math.sqrt(threshold) / 10, MOST_WAIVED));
      job.monitor.warnings.push(...violationWarnings(statement, sampler));
    }
    const objective = (form.model.objective?.sign ?? 1) * level.objective + 0;
    return { status, failure, iterations, residual, unknowns, objective, ...present(statement, sheets), ...change };
  }

  /** Once the neighbours have not helped either, the elements' problems no longer take their neighbours' fluxes. */
  private get interfaces(): Interfaces {
    return this.settings.interfaces ?? (this.adapters.space.stalls >= 2 ? "value" : "flux");
  }

  private isAccurate({ space, time }: Estimates): boolean {
    return worstOf(space) <= this.settings.spaceAccuracy && worstOf(time) <= this.settings.timeAccuracy;
  }

  /** A level whose indicators pass either ends the solve, or asks for a mesh that suits its adjoint too. */
  private async verify(level: Level, number: number, cells: Estimates): Promise<Result | Mesh> {
    const { job, statement, settings, adapters } = this;
    const { warnings } = job.monitor;
    const threshold = Math.max(settings.spaceAccuracy, settings.timeAccuracy);
    if (threshold === Infinity) {
      if (Math.max(worstOf(cells.space), worstOf(cells.time)) > COARSE)
        warnings.push(`The given mesh is too coarse: ${indicators(cells)}. Set "accuracy" to have it refined.`);
      return this.finish(level);
    }
    if (!settings.verify) return this.finish(level);
    const { sheets, mesh } = level;
    const reference = await solveLevel(job, statement, referenceMesh(mesh), number, sheets);
    if (reference.status === "aborted") return this.finish(level, { status: "aborted" });
    if (reference.status !== "converged") {
      warnings.push(`The error is unknown: with one degree more, the solve ends as "${reference.status}".`);
      return this.finish(level);
    }
    const { error, changes, passes } = compare(statement, level, reference, threshold);
    if (!passes) {
      const next = sharpened(statement, mesh, reference, settings);
      adapters.space.reduces = adapters.time.reduces = false;
      this.ceiling ??= MOST_GROWTH * Math.max(entriesOf(mesh), SMALL);
      if (
        this.sharpenings++ < MOST_SHARPENINGS &&
        entriesOf(next) <= this.ceiling &&
        number <= settings.maxRefinements &&
        this.fits(next)
      )
        return next;
      warnings.push(`The indicators meet the accuracy, but one degree more changes ${changes}.`);
    }
    return this.finish(level, { errorEstimate: error });
  }

  /** The mesh on which to try again after a failure that this one may have caused. */
  private remedy({ mesh, failed }: Level): Mesh | undefined {
    if (failed === undefined || this.settings.timeAccuracy === Infinity) return undefined;
    return { ...mesh, time: divided(mesh.time, (degree, cell) => ({ degree, pieces: cell === failed ? 4 : 1 })) };
  }

  async run(): Promise<Result> {
    const { job, statement, settings, adapters } = this;
    const { monitor } = job;
    let [mesh, near]: [Mesh, Sheets?] = [this.first];
    for (let number = 1, doubts = 0; ; number++) {
      const level = await solveLevel(job, statement, mesh, number, near);
      const isLast = number > settings.maxRefinements;
      const retry = isLast || monitor.aborted ? undefined : this.remedy(level);
      if (retry && this.fits(retry)) {
        mesh = retry;
        continue;
      }
      // A slight violation may be the discretisation's alone.
      const isDoubted = level.violation !== undefined && level.violation < COARSE && doubts++ < MOST_DOUBTS;
      if (level.status !== "converged" && !isDoubted) return this.finish(level);
      const cells = estimate(statement, level.sheets, this.interfaces);
      const isAccurate = this.isAccurate(cells);
      const next = !isAccurate
        ? { space: adapters.space.next(mesh.space, cells.space), time: adapters.time.next(mesh.time, cells.time) }
        : isDoubted
          ? this.finish(level)
          : await this.verify(level, number, cells);
      await this.report(level, number, cells);
      if ("status" in next) return next;
      if (monitor.aborted) return this.finish(level, { status: "aborted", failure: undefined });
      if (isLast || !this.fits(next)) return this.finish(level, isDoubted ? {} : this.shortfall(next, number, cells));
      [mesh, near] = [next, isDoubted ? undefined : level.sheets];
    }
  }

  private shortfall(next: Mesh, number: number, cells: Estimates): Pick<Result, "status" | "failure"> {
    const reached = `After ${number - 1} refinement${number === 2 ? "" : "s"}, ${indicators(cells)}.`;
    if (entriesOf(next) > this.room)
      return { status: "memory", failure: `${reached} The next mesh does not fit in memory. Loosen the accuracy.` };
    return this.fits(next)
      ? { status: "maxIterations", failure: `${reached} Raise the method's maxRefinements, or loosen the accuracy.` }
      : {
          status: "stalled",
          failure: `${reached} The cells can be no smaller: the solution is singular, or the accuracy below rounding.`,
        };
  }
}

/**
 * Where a state rests on its bound, the polynomials overshoot that whatever the controls are. Imposed, it would be infeasible or
 * bend the controls. So it is left out first, and a solution that then meets it is optimal with it too.
 */
export async function solve(job: Job): Promise<Result> {
  const { monitor } = job;
  const relaxed = new Adaptation(job, true);
  if (relaxed.waived.length === 0) return relaxed.run();
  const known = monitor.warnings.length;
  try {
    const result = await relaxed.run();
    if (relaxed.isAdmissible || monitor.aborted) return result;
  } catch (error) {
    // A term may have no value beyond the bound.
    if (!(error instanceof ProblemError || error instanceof SolveError) || monitor.aborted) throw error;
  }
  monitor.warnings.splice(known);
  const caveat =
    `The state starts on ${relaxed.waived.join(" and ")}, which is active later. The polynomials overshoot that bound, so imposing it ` +
    'can hold the controls far from their optimum. Use the method "finite-elements".';
  const result = await new Adaptation(job, false).run();
  if (result.status === "converged") monitor.warnings.push(caveat);
  return result.failure ? { ...result, failure: `${result.failure} ${caveat}` } : result;
}
