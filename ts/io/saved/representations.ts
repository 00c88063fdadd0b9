/** Restores each kind of snapshot. Files hold these kinds and forms by name, so none may go or change its meaning. */
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import * as trajectories from "../../evolution/trajectories.js";
import type { SheetSnapshot } from "../../methods/adaptive-collocation/representation.js";
import type { NystromSnapshot } from "../../methods/nystrom/representation.js";
import type { Model } from "../../model/model.js";
import { ElementFunctions, type ElementSnapshot } from "../../solution/element-functions.js";
import { toCurve } from "../../solution/piecewise.js";
import type { Representation, Snapshot } from "../../solution/solution.js";
import { type CurveSnapshot, TimeFunctions } from "../../solution/time-functions.js";
import { Sampler } from "../../space/sampler.js";
import { Timeline, type Trajectory, type TrajectoryForm } from "../../space/timeline.js";
import { Unknown } from "./values.js";

async function trajectory(form: TrajectoryForm, timeline: Timeline, data: Vector[]): Promise<Trajectory> {
  switch (form.kind) {
    case "points":
      return trajectories.throughPoints(timeline, data);
    case "steps":
      return trajectories.stepwise(data);
    case "rates":
      return trajectories.withRates(timeline, data.slice(0, data.length / 2), data.slice(data.length / 2));
    case "final":
      return trajectories.finalValues(data);
    case "means":
      return trajectories.withMeans(timeline, data, form.limited);
    case "middles":
      return trajectories.throughMiddles(timeline, data, form.keepsSign);
    case "stages":
      return trajectories.throughStages(form.times, data);
    case "modes":
      return { data, form, at: (await import("../../methods/matrix-transform/modal.js")).modalValues(timeline, form) };
    default:
      throw new Unknown(`trajectories of the form "${(form as TrajectoryForm).kind}"`);
  }
}

function gridOf(
  core: Core,
  saved: Pick<ElementSnapshot, "mesh" | "slack" | "singularEnds" | "uniform">,
): Sampler["grid"] {
  const mesh = core.importMesh(saved.mesh);
  return {
    mesh,
    info: core.meshInfo(mesh),
    slack: saved.slack,
    singularEnds: saved.singularEnds,
    uniform: saved.uniform,
  };
}

async function elements(core: Core, model: Model, saved: ElementSnapshot): Promise<Representation> {
  const timeline = saved.times && new Timeline(saved.times);
  const sampler = new Sampler(core, model, gridOf(core, saved), saved.degree, timeline);
  for (const [name, values] of saved.fields) sampler.fields.set(name, core.vector(values));
  for (const name of saved.cellwise) sampler.cellwise.add(name);
  for (const [name, degree] of saved.discontinuous ?? []) sampler.discontinuous.set(name, degree);
  for (const { name, form, finalOnly, frames } of saved.trajectories) {
    const data = frames.map((frame) => core.vector(frame));
    sampler.trajectories.set(name, { ...(await trajectory(form, timeline!, data)), finalOnly });
  }
  return new ElementFunctions(sampler, new Map(saved.definitions));
}

function curves(core: Core, model: Model, saved: CurveSnapshot): Representation {
  const functions = new Map(saved.curves.map((curve) => [curve.name, toCurve(curve)]));
  return new TimeFunctions(
    core,
    model,
    new Timeline(saved.times),
    saved.degree,
    functions,
    new Map(saved.definitions),
    saved.nodes,
  );
}

async function nystrom(core: Core, model: Model, saved: NystromSnapshot): Promise<Representation> {
  const { IntegralSampler } = await import("../../methods/nystrom/integral-sampler.js");
  const { NystromFunctions } = await import("../../methods/nystrom/representation.js");
  const sampler = new IntegralSampler(core, model, gridOf(core, saved), () => saved.scheme);
  for (const [name, values] of saved.known) sampler.known.set(name, core.vector(values));
  return new NystromFunctions(sampler, new Map(saved.definitions));
}

async function sheets(core: Core, model: Model, saved: SheetSnapshot): Promise<Representation> {
  const { SheetFunctions } = await import("../../methods/adaptive-collocation/representation.js");
  return SheetFunctions.restore(core.build, model, saved);
}

const KINDS = new Map(Object.entries({ elements, grid: elements, curves, nystrom, sheets }));

/** The result does not need `core` to stay open. */
export async function restore(core: Core, model: Model, snapshot: Snapshot): Promise<Representation> {
  const kind = KINDS.get(snapshot.kind);
  if (!kind) throw new Unknown(`functions of the kind "${snapshot.kind}"`);
  return kind(core, model, snapshot as never);
}
