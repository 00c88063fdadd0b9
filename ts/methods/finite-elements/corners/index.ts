// Second order at re-entrant corners and changes of the boundary condition, on the mesh as it is. After Nkemzi and Jung, "A
// Postprocessing Finite Element Strategy for Poisson's Equation in Polygonal Domains": solve, extract the intensity
// factors, move the singular parts to the right side, and solve again with the same matrix.
import { limitsOf } from "../../../optimize/monitor.js";
import type { CornerSingularity } from "../../../problem/types.js";
import { define } from "../../../solution/element-functions.js";
import { createGrid, type Demand, type Grid } from "../../../space/grid.js";
import { Sampler } from "../../../space/sampler.js";
import { present, type Result } from "../../../system/result.js";
import { discretise, fluxesOf } from "../../../system/steady.js";
import { type WeakForm, weakForm } from "../../../system/weak-form.js";
import type { Job } from "../../method.js";
import { solveLinearProblem } from "../linear.js";
import type { Settings } from "../settings.js";
import { otherSingularities, requireClass, requirePlainCost, requirePlainEquation } from "./checks.js";
import type { Both, Factors } from "./correction.js";
import { familiesOf, refineQuadrature } from "./family.js";
import { type Corner, findCorners } from "./find.js";
import { outlineOf } from "./outline.js";
import { magnitudes, settle } from "./passes.js";

function describe(sampler: Sampler, { factor }: WeakForm, corner: Corner, { y, w }: Both<Factors>): CornerSingularity {
  const { vertex, angle, sides, exponents } = corner;
  const scale = (): number => -sampler.at(factor, vertex.at, sampler.model.states[0]!.path);
  return {
    at: vertex.at,
    angle,
    sides: sides.map(({ edges }) => (edges[0]!.isFixed ? "dirichlet" : "flux")),
    exponents,
    intensities: y.get(corner)!,
    ...(w.has(corner) && { adjointIntensities: w.get(corner)!.map((intensity) => intensity / scale()) }),
  };
}

async function solveOn(job: Job, sampler: Sampler, grid: Grid, settings: Settings): Promise<Result> {
  const { model, options, monitor, start } = job;
  const state = model.states[0]!;
  const weak = weakForm(sampler, state);
  requirePlainEquation(sampler, weak, settings);
  const outline = outlineOf(sampler, weak);
  const corners = findCorners(sampler, weak, outline);
  const warn = (size: number): unknown =>
    monitor.warnings.push(...otherSingularities(sampler, weak, outline, corners, size));
  if (corners.length === 0) {
    const result = (await solveLinearProblem(job, sampler, grid, settings))!;
    warn(magnitudes(sampler).y);
    return { ...result, corners: [] };
  }
  monitor.warnings.push(...weak.warnings);
  const families = familiesOf(sampler, corners);
  refineQuadrature(sampler, families);
  const discrete = await discretise(sampler, grid, weak, settings, { limits: limitsOf(options), monitor, start });
  requirePlainCost(sampler, discrete.cost, families);
  const { solved, correction, factors, failure } = await settle(discrete, weak, families, settings, warn);
  sampler.core.free([discrete.equation, discrete.levels]);
  const { whole } = correction;
  const fluxes = [...fluxesOf(state, weak)].map(([name, e]) => [name, define(e, whole, state.path)] as const);
  const result = present(sampler, solved, weak.factor, correction.laws(), new Map([...fluxes, ...whole]));
  return { ...result, failure, corners: corners.map((corner) => describe(sampler, weak, corner, factors)) };
}

export async function solveWithCorners(job: Job, settings: Settings, demand: Demand): Promise<Result> {
  const { core, model, options, mesh, monitor } = job;
  requireClass(job, settings);
  const grid = createGrid(core, model.problem.domain!, mesh, options, {
    ...demand,
    bytesPerNode: 2 * demand.bytesPerNode,
  });
  const sampler = new Sampler(core, model, grid, 1);
  sampler.parts.check();
  const result = await solveOn(job, sampler, grid, settings);
  monitor.warnings.push(...grid.warnings, ...sampler.parts.warnings);
  return result;
}
