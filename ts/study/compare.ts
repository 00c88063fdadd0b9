// The errors of all runs: against exact values, or against the result that is estimated to be the most accurate.
import type { Core } from "../core/core.js";
import { ProblemError } from "../problem/errors.js";
import type { Measurement, Study } from "../problem/study-types.js";
import type { Solution } from "../problem/types.js";
import { contentsOf } from "../solution/solution.js";
import { Course } from "./course.js";
import { observe, type Quantities, targetOf } from "./quantities.js";
import { type Run, spacingOf } from "./run.js";
import type { Series } from "./series.js";
import { describeLevel } from "./table.js";

/** Two results are taken to have different limits if they differ by this many times their estimated errors. */
const APART = 10;

interface Trial {
  readonly series: Series;
  readonly solved: readonly Required<Run>[];
  readonly courses: ReadonlyMap<string, Course>;
}

/** Each recovered field follows the one that it improves. */
function withRecovered(names: readonly string[], solutions: readonly Solution[]): string[] {
  const has = (key: string): boolean => solutions.some((solution) => contentsOf(solution).extras.has(key));
  return [...new Set(names.flatMap((name) => [name, ...[`recovered(${name})`].filter(has)]))];
}

/** The least relative error in the geometric mean over the functions, if there are any; and then the most unknowns. */
function mostAccurate(trials: readonly Trial[], names: readonly string[]): Trial {
  const scoreOf = ({ courses }: Trial): number => {
    const all = names.map((name) => courses.get(name));
    const functions = all.filter((course) => !course || course.finest.inSpace || course.finest.inTime);
    const logs = (functions.length > 0 ? functions : all).map((course) =>
      Math.log((course?.uncertainty ?? Infinity) + 1e-300),
    );
    return logs.reduce((sum, log) => sum + log, 0);
  };
  const unknownsOf = ({ solved }: Trial): number => solved.at(-1)!.solution.unknowns;
  return trials.toSorted((a, b) => scoreOf(a) - scoreOf(b) || unknownsOf(b) - unknownsOf(a))[0]!;
}

export function compare(
  core: Core,
  quantities: Quantities,
  all: ReadonlyMap<Series, readonly Run[]>,
  given?: { readonly solution: Solution; readonly name: string },
): Pick<Study, "quantities" | "runs" | "reference" | "warnings"> {
  const runs = [...all.values()].flat();
  const names = withRecovered(
    quantities.asked,
    runs.flatMap(({ solution }) => solution ?? []),
  );
  const warnings: string[] = [];
  /** What one method cannot evaluate costs that entry, and not the study. */
  function excusing(what: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
      warnings.push(`${what} could not be measured. ${error.path === "study" ? error.detail : error.message}`);
    }
  }

  const trials = [...all].flatMap(([series, own]): Trial[] => {
    const solved = own.filter((run): run is Required<Run> => run.solution !== undefined);
    if (solved.length === 0) return [];
    const spacings = solved.map(({ figures, solution }) => spacingOf(series, figures.level, solution));
    const courses = new Map<string, Course>();
    for (const name of names) {
      excusing(`${name} of "${series.label}"`, () => {
        const observed = solved.map(({ solution }) => observe(solution, name));
        if (observed.includes(undefined)) return;
        const points = observed.map((one, k) => ({ observed: one!, spacing: spacings[k]! }));
        courses.set(name, new Course(core, points, quantities.exactOf(name)));
      });
    }
    return [{ series, solved, courses }];
  });
  const isMissing = (name: string): boolean => runs.every(({ solution }) => !solution || !observe(solution, name));
  if (trials.length > 0) warnings.push(...names.filter(isMissing).map((name) => `No method gives ${name}.`));

  const inexact = names.filter((name) => !quantities.exactOf(name));
  const common = inexact.filter((name) => targetOf(name) === name);
  const best = given || inexact.length === 0 || trials.length === 0 ? undefined : mostAccurate(trials, common);
  const finest = best?.solved.at(-1);
  const chosen =
    given ??
    (finest && {
      ...finest,
      name: [best!.series.label, describeLevel(finest.figures.level)].filter(Boolean).join(" at "),
    });

  const errors = new Map(runs.map((run) => [run, {} as Record<string, Measurement>]));
  for (const name of names) {
    // Where a recovered field is named after no other, only one of its kind can stand for it.
    const key = [targetOf(name), name].find((one) => names.includes(one))!;
    const own = best?.courses.get(key);
    for (const { series, solved, courses } of trials) {
      const course = courses.get(name);
      if (!course) continue;
      excusing(`${name} of "${series.label}"`, () => {
        const reference = course.exact ? undefined : (own?.finest ?? (chosen && observe(chosen.solution, key)));
        const uncertainty = course.exact || !own ? 0 : own.uncertainty;
        const found = solved.map((_, k) => course.measurement(k, reference, uncertainty));
        for (const [k, run] of solved.entries()) errors.get(run)![name] = found[k]!;
        const { error = 0, order } = found.at(-1)!;
        if (own && order !== undefined && error > APART * (course.uncertainty + uncertainty))
          warnings.push(
            `${name} of "${series.label}" settles ${error.toExponential(1)} away from the reference. One of the two has an error that these levels do not reduce.`,
          );
      });
    }
  }
  return {
    quantities: names,
    runs: runs.map((run) => ({ ...run.figures, errors: errors.get(run)! })),
    ...(chosen && inexact.length > 0 && { reference: { name: chosen.name, quantities: inexact } }),
    warnings,
  };
}
