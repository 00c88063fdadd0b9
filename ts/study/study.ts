// A convergence study from its plan to its table.
import { loadBuild } from "../core/backend.js";
import { openCore } from "../core/core.js";
import { explainingFailures } from "../job.js";
import { chooseMethod } from "../methods/choose.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { checkShape } from "../problem/issues.js";
import { studySchema } from "../problem/study-schema.js";
import type { Study, StudyPlan } from "../problem/study-types.js";
import type { Backend, Options, Problem, Solution } from "../problem/types.js";
import { validateOptions, validateProblem } from "../problem/validate.js";
import { contentsOf, isSolution } from "../solution/solution.js";
import { solve } from "../solve.js";
import { loadModel } from "../space/load.js";
import { compare } from "./compare.js";
import { Quantities } from "./quantities.js";
import { type Run, runLevel } from "./run.js";
import { type Series, seriesOf } from "./series.js";
import { describeLevel, toCsv, toText } from "./table.js";

/** The name for runs that name no method. If none applies, their reason says so. */
const usualMethod = (model: Model, options: Options): Promise<string> =>
  chooseMethod(model, options).then(
    ({ name }) => name,
    () => "default",
  );

async function referenceOf(model: Model, reference: NonNullable<StudyPlan["reference"]>, options: Options) {
  if (!("fields" in reference)) {
    const solution = await solve(model.problem, { ...options, ...reference }).catch((error) => {
      const isOwn = error instanceof ProblemError && error.path.startsWith("options");
      throw isOwn ? new ProblemError(error.path.replace("options", "study.reference"), error.detail) : error;
    });
    return {
      solution,
      name: `a further solve by ${[solution.method, describeLevel(reference)].filter(Boolean).join(" at ")}`,
    };
  }
  const outline = ({ dimension, states, controls, problem }: Model): string =>
    JSON.stringify([
      dimension,
      problem.time,
      [...states, ...controls].map(({ name, variables }) => [name, variables.length]).sort(),
    ]);
  if (!isSolution(reference) || outline(contentsOf(reference).model) !== outline(model))
    throw new ProblemError(
      "study.reference",
      "Expected a solution of this problem, as solve or loadSolution returns it.",
    );
  return { solution: reference as Solution, name: `the given solution by ${reference.method}` };
}

/** Levels that refine space or time alone leave the other's error in every result. */
function unrefined({ problem }: Model, { label, levels }: Series): string[] {
  const { cells, refine, steps } = levels[0]!;
  const inSpace = (cells ?? refine) !== undefined;
  if (!problem.domain || !problem.time || inSpace === (steps !== undefined)) return [];
  const [fixed, kind] = inSpace ? ['"steps"', "time"] : ['"cells" or "refine"', "space"];
  return [
    `The levels of "${label}" list no ${fixed}. The error in ${kind} bounds the errors against exact values, and is missing from the others.`,
  ];
}

export async function studyOf(input: Problem, givenPlan: StudyPlan = {}, givenOptions?: Options): Promise<Study> {
  const [problem, plan, options] = [
    validateProblem(input),
    checkShape(studySchema, givenPlan, "study"),
    validateOptions(givenOptions),
  ];
  const core = openCore(await loadBuild(options.backend as Backend | undefined), options.threads);
  try {
    const { model } = await loadModel(core, problem, options.signal);
    const quantities = new Quantities(model, plan);
    const all = seriesOf(model, plan, options, await usualMethod(model, options));
    const reference = plan.reference && (await referenceOf(model, plan.reference, options));
    const runs = new Map<Series, Run[]>();
    for (const series of all) {
      runs.set(series, []);
      for (const [k, level] of series.levels.entries()) {
        // A method's first solve loads and compiles its code.
        const run = await runLevel(problem, series, level, Math.max(plan.repeats ?? 1, k === 0 ? 2 : 1));
        runs.get(series)!.push(run);
        plan.onRun?.(run.figures);
      }
    }
    const found = compare(core, quantities, runs, reference);
    const solved = all.filter((series) => runs.get(series)!.some(({ solution }) => solution));
    const results = {
      ...found,
      warnings: [...solved.flatMap((series) => unrefined(model, series)), ...found.warnings],
    };
    return { ...results, text: toText(results), csv: toCsv(results) };
  } catch (error) {
    throw explainingFailures(error);
  } finally {
    core.close();
  }
}
