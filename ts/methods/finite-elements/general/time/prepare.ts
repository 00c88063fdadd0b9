// The discrete problem in time, with its first controls.
import type { Vector } from "../../../../core/operations.js";
import { call, subtract, ZERO } from "../../../../language/algebra.js";
import { Has, has } from "../../../../language/expr.js";
import { pointwise } from "../../../../language/formula.js";
import { printPlace } from "../../../../language/print.js";
import { tabulate } from "../../../../language/tensor.js";
import type { Model } from "../../../../model/model.js";
import { ProblemError } from "../../../../problem/errors.js";
import type { Contents } from "../../../../solution/solution.js";
import type { Grid } from "../../../../space/grid.js";
import { Sampler } from "../../../../space/sampler.js";
import { transferred } from "../../../../system/start.js";
import type { Settings } from "../../settings.js";
import { type Block, interpolant, isField, split } from "../blocks.js";
import { clamped, type Decision, fixedBounds, guessFor, valuesOf } from "../decisions.js";
import { peclet, requireWellPosed } from "../prepare.js";
import { StateEquations } from "../state.js";
import { involves, partial } from "../terms.js";
import { isPenalised } from "./choice.js";
import type { Stepper } from "./march.js";
import { isMoving } from "./orders.js";
import { WORKING_FRAMES } from "./path.js";
import { Schedule } from "./schedule.js";
import { remembered, stageModel } from "./stage-model.js";
import { Stages } from "./stages.js";
import { StepEquations } from "./step-equations.js";

/** With the wrong sign beside the diffusion, an equation has no solution forward in time. */
function requireForward({ system, sampler, staged }: Stages): void {
  for (const { y, role, source, F, state, path } of system.components) {
    const order = staged.orders.get(y);
    if (role !== "diffusive" || !order) continue;
    const factor = partial(source, remembered(order > 1 ? "rate" : "value", y));
    // A state whose flux does not hold its own gradient, as in a wave written as two equations, has no sign to compare with.
    if (factor === ZERO || has(factor, Has.unknown) || !F.some((e) => involves(e, y))) continue;
    const { min, max } = sampler.range(sampler.parts.whole, [factor], path)[0]!;
    if (max[0] <= 0 && min[0] < 0) continue;
    throw new ProblemError(
      path,
      `A time derivative has the wrong sign or vanishes${printPlace(max[1], sampler.dimension)}, so the equation cannot be solved forward in time. ` +
        `Its signs must be those of ${order > 1 ? "dtt" : "dt"}(${state.name}) = laplace(${state.name}).`,
    );
  }
}

/** What the user asked of the start, and cannot have. `model` is the user's. */
export function startWarnings({ sampler, staged, timeline }: Stages, { states }: Model): string[] {
  return states.flatMap((state) => {
    const { name, path, variables, initial } = state;
    if (!initial) return [];
    if (variables.every((y) => staged.orders.get(y) === 0))
      return [
        `${name} has no time derivative, so its equation decides it at the start too. ${path}.initial served only as a guess.`,
      ];
    const gaps = initial.flatMap((value, k) =>
      has(value, Has.unknown) ? [] : [subtract(clamped(value, fixedBounds(state, k)), value)],
    );
    const found = sampler.during(timeline.start, () =>
      sampler.range(
        sampler.parts.whole,
        gaps.filter((e) => e !== ZERO).map((e) => call("abs", e)),
        `${path}.initial`,
      ),
    );
    return found.some(({ max }) => max[0] > 1e-12)
      ? [`${path}.initial lies outside the bounds of ${name}, which hold from the first step on.`]
      : [];
  });
}

/** From an earlier solution, or else from the guesses. */
export function firstControls(stages: Stages, schedule: Schedule, start?: Contents): Vector {
  const { sampler, system, timeline } = stages;
  const { core, model } = sampler;
  const during = ({ unknown, block, part }: Decision, n: number): Vector => {
    const instant = timeline.within(n);
    const number = start?.parameters?.[unknown.name];
    if (!has(block.variable, Has.control) && number !== undefined) return core.filled(1, number);
    const nodal =
      start && has(block.variable, Has.control)
        ? transferred(sampler, start.representation, start.fields, block.variable, instant.t)
        : undefined;
    if (nodal) return isField(block) ? interpolant(core, block, nodal) : core.slice(nodal, 0, 1);
    const guess = guessFor(model, unknown, unknown.variables.indexOf(block.variable));
    return sampler.during(instant, () => valuesOf(sampler, block, part, guess, `${unknown.path}.guess`));
  };
  return core.scope(() =>
    core.concatenate(
      system.decisions.map((decision, k) => {
        const runs = tabulate(isMoving(decision.block.variable) ? timeline.slabs : 1, (n) =>
          core.scope(() => during(decision, n)),
        );
        const { lower, upper } = schedule.decisions[k]!;
        return pointwise(core, "clamp(x, lower, upper)", { x: core.concatenate(runs), lower, upper });
      }),
    ),
  );
}

/** How many frames may exist at once, and the bytes for the steps' matrices. */
function budget({ sampler, bytesPerFrame, timeline }: Stages, settings: Settings): { frames: number; bytes: number } {
  const { storedStates = Infinity, memory } = settings;
  const bytes = memory === undefined ? Math.min(4e9, sampler.core.build.memory / 3) : 1e6 * memory;
  const frames = Math.min(storedStates, Math.floor(bytes / 2 / bytesPerFrame));
  // The states of two paths, the adjoint, and the changes of the states in a Hessian product.
  if (frames > timeline.slabs && 6 * timeline.slabs * bytesPerFrame <= bytes)
    return { frames: Infinity, bytes: (bytes - 6 * timeline.slabs * bytesPerFrame) / 2 };
  if (frames > WORKING_FRAMES) return { frames: Math.min(frames, timeline.slabs), bytes: bytes / 2 };
  throw new ProblemError(
    "options.method.memory",
    `A state takes ${(bytesPerFrame / 1e6).toPrecision(2)} MB, and the budget must hold ${2 * (WORKING_FRAMES + 1)} times that. Raise it, or use fewer cells.`,
  );
}

/** `user` has the problem as it is stated. */
export function prepareInTime(
  user: Sampler,
  grid: Grid,
  settings: Settings,
  start?: Contents,
): Stepper & { readonly u: Vector } {
  const { core, model, degree, timeline } = user;
  const staged = stageModel(model, timeline!, (e, path) => user.value(e, path), isPenalised(user, settings));
  const build = (stabilised: boolean): Stepper & { readonly u: Vector } => {
    const stages = new Stages(new Sampler(core, staged.model, grid, degree, timeline), staged, stabilised);
    const { system, memory } = stages;
    requireForward(stages);
    requireWellPosed({ ...system, equations: [...system.equations, ...memory.initial] });
    const schedule = new Schedule(stages);
    const u = firstControls(stages, schedule, start);
    const initial = stages.initial(schedule.at(u, 0));
    stages.enter(0);
    stages.load(initial, schedule.at(u, 0));
    const runs = split(core, memory.blocks, initial);
    const equations = new StateEquations(system, grid, settings, "many");
    const guess = equations.guess((block: Block) => runs[memory.kept.findIndex(({ of }) => of === block)]);
    const { frames, bytes } = budget(stages, settings);
    return { stages, schedule, u, guess, frames, equations: new StepEquations(stages, equations, guess, bytes) };
  };
  const plain = build(settings.stabilise === true);
  return settings.stabilise === undefined && peclet(plain.stages.system)[0] > 1 ? build(true) : plain;
}
