// Stokes velocity tracking by MINRES, in a number of iterations that depends on neither the mesh nor the control's cost.
import { limitsOf } from "../../../../optimize/monitor.js";
import { ProblemError } from "../../../../problem/errors.js";
import type { Grid } from "../../../../space/grid.js";
import { NOTICEABLE } from "../../../../system/floating.js";
import type { Job } from "../../../method.js";
import type { Settings } from "../../settings.js";
import { imbalances } from "../balance.js";
import type { Prepared } from "../prepare.js";
import type { Found } from "../result.js";
import type { System } from "../system.js";
import { solveByCorrections } from "./corrections.js";
import { matricesOf, OptimalitySystem } from "./optimality.js";
import { blockPreconditioner } from "./preconditioner.js";
import { Mismatch, recognise } from "./structure.js";

async function track(job: Job, { system }: Prepared, grid: Grid, settings: Settings): Promise<Found> {
  const { core, options, monitor } = job;
  if (settings.optimizer) throw new Mismatch('the option "optimizer" asks for another solver');
  if (settings.solver === "gmres") throw new Mismatch('the option "solver" asks for GMRES');
  const tracking = recognise(system);
  const matrices = matricesOf(system, tracking);
  if (core.components(matrices.Mp).count > 1) throw new Mismatch("the mesh has separate parts");
  await monitor.pause();
  const optimality = new OptimalitySystem(system, tracking, matrices);
  const preconditioner = blockPreconditioner(job, system, grid, tracking, matrices, settings.preconditioner);
  await monitor.pause();
  const { x, ...outcome } = await solveByCorrections(core, optimality, preconditioner, limitsOf(options), monitor);
  return { ...outcome, ...optimality.expand(x) };
}

function isBalanced(system: System, { y, u }: Found): boolean {
  system.assembler.load(system.states, y);
  system.assembler.load(system.controls, u);
  return imbalances(system).every(({ share }) => share <= NOTICEABLE);
}

/** Gives nothing for a problem that is left to the general optimisers. */
export async function solveTracking(
  job: Job,
  prepared: Prepared,
  grid: Grid,
  settings: Settings,
): Promise<Found | undefined> {
  const { system } = prepared;
  const asked =
    settings.solver === "minres" ? "solver" : settings.preconditioner === "standard" ? "preconditioner" : undefined;
  try {
    const found = await job.core.longScope(() => track(job, prepared, grid, settings));
    // MINRES can stall where the pressure is barely determined, as in a very thin domain.
    if (found.status === "converged" ? isBalanced(system, found) : found.status !== "stalled" || asked) return found;
    // The general route starts from the loaded controls.
    system.assembler.load(system.controls, prepared.u);
    return undefined;
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    if (!asked) return undefined;
    throw new ProblemError(
      `options.method.${asked}`,
      `"${settings[asked]}" is for velocity tracking under Stokes' equations${asked === "solver" ? ", or for one linear scalar equation" : ""}, but ${error.message}. Leave the option out.`,
    );
  }
}
