// The solve for one degree: the paper's iteration, and where the options leave the choice, what follows if it fails.

import { largest } from "../../space/polynomials.js";
import { continuation } from "./continuation.js";
import { concaveControl, saddle } from "./curvature.js";
import { Factors, factorise } from "./factors.js";
import type { Failure } from "./faults.js";
import { guessedIterate } from "./first-iterate.js";
import { Gauge } from "./gauge.js";
import { type Context, type Ending, iterate, newton, type Patience } from "./iteration.js";
import type { Recorder } from "./recorder.js";
import { type Resolution, resolution } from "./resolution.js";
import { type Acceleration, isPrescribed } from "./settings.js";
import { OUTER, shoot } from "./shooting.js";

const PATIENT: Patience = { iterations: 80, gain: 1 };

/** What a warning calls each kind of attempt, and how long it may make little progress unless it is the only one. */
const KINDS: Record<Acceleration | "continuation", { title: string; patience: Patience }> = {
  none: { title: "the plain iteration", patience: { iterations: 12, gain: 4 } },
  anderson: { title: "Anderson's acceleration", patience: { iterations: 30, gain: 4 } },
  newton: { title: "Newton's method", patience: PATIENT },
  continuation: { title: "Newton's method on growing spans", patience: { iterations: 6, gain: 2 } },
};

interface Attempt {
  readonly kind: keyof typeof KINDS;
  readonly first: Float64Array;
}

interface Solved extends Ending {
  readonly resolution?: Resolution;
  /** The relative error that rounding may cause. */
  readonly rounding?: number;
  /** Which attempt succeeded, if the first did not. */
  readonly rescue?: string;
}

function attemptsOf({ job, equations, settings }: Recorder, coarse?: Float64Array): Attempt[] {
  const { formulas, size } = equations;
  const { acceleration, firstIterate, costate } = settings;
  const [guess, zero] = [coarse ?? guessedIterate(equations, job.start, costate), new Float64Array(size)];
  const informed = job.start || [...job.model.states, ...job.model.controls].some((unknown) => unknown.guess);
  const isDefined = (): boolean =>
    equations.residual(zero) !== undefined &&
    equations.slopes(zero).every(({ values }) => Number.isFinite(largest(values)));
  const fromZero = !coarse && (firstIterate ? firstIterate === "zero" : !informed && isDefined());
  const first = fromZero ? zero : guess;
  if (isPrescribed(settings) || formulas.linear) return [{ kind: acceleration ?? "none", first }];
  const from = (first: Float64Array, ...kinds: Attempt["kind"][]): Attempt[] => kinds.map((kind) => ({ kind, first }));
  const second = fromZero && !firstIterate && largest(guess) > 0;
  return [
    ...from(first, "none", "anderson"),
    ...(second ? from(guess, "anderson", "newton", "continuation") : []),
    ...from(first, "newton"),
    ...(second ? [] : from(first, "continuation")),
  ];
}

/** A converged iterate must be a minimum. The curvature at a polynomial that misses the solution says nothing. */
function judged({ equations, gauge }: Context, ending: Ending, factors: Factors | Failure): Solved {
  if (!(factors instanceof Factors)) return { ...ending, failure: factors };
  const { X } = ending;
  const found = resolution(equations, gauge, factors, X);
  const failure =
    concaveControl(equations, X) ?? (found.fields < 0.1 ? saddle(equations, X, gauge.scales(X)) : undefined);
  return { ...ending, resolution: found, failure, rounding: gauge.rounding };
}

/** Why the first attempt failed and why the last did, and what may help. */
function summary({ settings, equations }: Recorder, failures: readonly Failure[]): Failure {
  const [first, last] = [failures[0]!, failures.at(-1)!];
  if (failures.length > 1) {
    const others = `Anderson's acceleration and Newton's method fail too.${last.why === first.why ? "" : ` ${last.why}`}`;
    const remedy = 'Give the states or controls a "guess", or use the method "collocation".';
    return { status: last.status, why: `${first.why} ${others} ${remedy}` };
  }
  const chosen = ["splitting", "acceleration", "form"]
    .filter((key) => key in settings && isPrescribed(settings))
    .map((key) => `"${key}"`);
  const remedies = [
    ...(equations.formulas.initialValue ? ['another "costate"'] : []),
    ...(chosen.length > 0 ? [`without ${chosen.join(" and ")}`] : []),
  ];
  return remedies.length > 0 && first.status !== "maxIterations" && first.status !== "unbounded"
    ? { ...first, why: `${first.why} Try ${remedies.join(", or ")}.` }
    : first;
}

/** `coarse` is the solution of a lower degree, on these nodes. */
export async function solveLevel(recorder: Recorder, coarse?: Float64Array): Promise<Solved> {
  const { equations, settings, tolerance } = recorder;
  const { formulas } = equations;
  const known = new Map<Float64Array, Factors | Failure>();
  const factorsAt = (X: Float64Array): Factors | Failure => {
    if (!known.has(X)) known.set(X, factorise(equations, settings.splitting ?? "first-iterate", X));
    return known.get(X)!;
  };

  async function run({ kind, first }: Attempt, patience: Patience): Promise<Solved> {
    const context: Context = {
      equations,
      gauge: new Gauge(equations, formulas.initialValue ? tolerance / OUTER : tolerance),
      report: (step) => recorder.report(step),
      interruption: () => recorder.interruption(),
    };
    if (kind === "newton" || kind === "continuation") {
      const ending = await (kind === "newton" ? newton : continuation)(context, first, patience);
      return ending.failure ? ending : judged(context, ending, factorsAt(ending.X));
    }
    const factors = factorsAt(first);
    if (!(factors instanceof Factors)) return { X: first, change: 1, failure: factors };
    const costate = coarse ? undefined : settings.costate;
    const ending = await (formulas.initialValue
      ? shoot(context, factors, first, { patience, costate, count: settings.innerIterations })
      : iterate(context, factors, first, { patience, anderson: kind === "anderson" }));
    return ending.failure ? ending : judged(context, ending, factors);
  }

  const attempts = attemptsOf(recorder, coarse);
  // A fault that no state has a part in shows on any iterate.
  concaveControl(equations, attempts[0]!.first);
  const failed: Solved[] = [];
  for (const attempt of attempts) {
    const { title, patience } = KINDS[attempt.kind];
    const solved = await run(attempt, attempts.length === 1 ? PATIENT : patience);
    const { failure } = solved;
    if (!failure && failed[0]) {
      const rescue = `The plain iteration failed, and ${title} found the solution. ${failed[0].failure!.why}`;
      return { ...solved, rescue };
    }
    if (!failure?.why) return solved;
    // The iterates of a shorter span would mislead.
    if (attempt.kind !== "continuation") failed.push(solved);
  }
  return {
    ...failed.at(-1)!,
    failure: summary(
      recorder,
      failed.map(({ failure }) => failure!),
    ),
  };
}
