// Multigrid levels for a matrix on the free nodes.
import type { Indices, Matrix, Transfer } from "../core/operations.js";
import {
  buildLevels,
  downToOneNode,
  type Level,
  nodalTransfers,
  type Pair,
  pairOf,
  symmetricPart,
} from "../optimize/hierarchy.js";
import { assembleEntries, linearise } from "../space/forms.js";
import type { Grid } from "../space/grid.js";
import type { Sampler } from "../space/sampler.js";
import type { WeakForm } from "./weak-form.js";

/** Without a choice, the kind of multigrid that suits the diffusion and the mesh. */
export interface LevelSettings {
  readonly preconditioner?: "geometric" | "algebraic" | "direct" | "standard";
}

/** Point smoothing with interpolation along the mesh is slow where the diffusion or the cells are far from uniform. */
function interpolationsOf(
  { core, space }: Sampler,
  grid: Grid,
  weak: WeakForm,
  { preconditioner }: LevelSettings,
): Matrix[] {
  const geometric = preconditioner ? preconditioner === "geometric" : weak.contrast * grid.aspect ** 2 <= 10;
  const embedding = core.embedding(space);
  return [...(embedding ? [embedding] : []), ...(geometric ? grid.interpolations : [])];
}

export function chooseLevels(
  sampler: Sampler,
  grid: Grid,
  { A, free }: { readonly A: Pair; readonly free: Indices },
  weak: WeakForm,
  settings: LevelSettings,
): Level[] {
  const { core } = sampler;
  if (settings.preconditioner === "direct") return [{ ...A, stable: A }];
  return core.scope(() => {
    const given = nodalTransfers(core, interpolationsOf(sampler, grid, weak, settings), free);
    return buildLevels(core, A, given, sampler.dimension);
  });
}

/** The symmetric part of the diffusion alone, in the middle of the time span. */
function diffusionOf(sampler: Sampler, { forms: [form] }: WeakForm, free: Indices): Matrix {
  const { core, model, dimension, timeline } = sampler;
  const entries = linearise(form!, model.states[0]!.variables[0]!, dimension).filter((e) => e.test > 0 && e.trial > 0);
  const whole = sampler.during(timeline!.within(timeline!.slabs >> 1), () =>
    assembleEntries(sampler, [{ ...form!, entries }]),
  );
  return symmetricPart(core, pairOf(core, core.select(whole, free, free), false));
}

/** Transfers down to a single node, for a cycle over all time steps, which can factorise nothing larger. */
export function transfersToOneNode(
  sampler: Sampler,
  grid: Grid,
  free: Indices,
  weak: WeakForm,
  settings: LevelSettings,
): Transfer[] {
  const { core } = sampler;
  return core.scope(() => {
    const transfers = nodalTransfers(core, interpolationsOf(sampler, grid, weak, settings), free, 1);
    return downToOneNode(core, transfers, () => diffusionOf(sampler, weak, free));
  });
}
