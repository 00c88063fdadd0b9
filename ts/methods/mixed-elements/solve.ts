import type { Stack } from "../../core/operations.js";
import { substitute } from "../../language/algebra.js";
import { field } from "../../language/expr.js";
import { limitsOf } from "../../optimize/monitor.js";
import { withoutUnknowns } from "../../space/forms.js";
import { createGrid, type Grid } from "../../space/grid.js";
import { Sampler } from "../../space/sampler.js";
import { restricted } from "../../system/cost.js";
import type { Result, Solved } from "../../system/result.js";
import { earlierIterate, freeIterate } from "../../system/start.js";
import type { Job } from "../method.js";
import { allAtOnce } from "./all-at-once.js";
import { barzilaiBorwein, respond } from "./barzilai-borwein.js";
import { coefficientsOf, refusal } from "./coefficients.js";
import { Discrete } from "./discretise.js";
import { postProcessingDoubts } from "./doubts.js";
import { condensedEquation, type Equation } from "./equation.js";
import { resultOf } from "./result.js";
import { saddleEquation } from "./saddle.js";
import { checkSettings, isCondensed } from "./settings.js";
import { type Iterate, Tracking } from "./tracking.js";

/** By degree: the memory for each vertex, and the default number of cells along a square. */
const BYTES = [6500, 21_000, 47_000];
const USUAL_CELLS = [160, 80, 40];

function gridOf({ core, model, mesh, options }: Job, degree: number): Grid {
  const cells = USUAL_CELLS[degree]!;
  const demand = {
    degree: 1,
    bytesPerNode: BYTES[degree]!,
    usualCells: [cells, cells, cells],
    singleLevel: true,
  } as const;
  const grid = createGrid(core, model.problem.domain!, mesh, options, demand);
  if (grid.info.curved) throw refusal("domain.mesh", "curved cells");
  if (grid.info.shapes.some(([shape]) => shape !== "triangle")) throw refusal("domain.mesh", "quadrilaterals");
  core.free(grid.interpolations);
  return grid;
}

const equationOf = (discrete: Discrete): Equation =>
  isCondensed(discrete.settings.solver) ? condensedEquation(discrete) : saddleEquation(discrete);

/** The state and, if there is an objective, its adjoint. */
async function simulate({ options, monitor }: Job, discrete: Discrete, tracking?: Tracking): Promise<Iterate & Solved> {
  const [equation, limits] = [equationOf(discrete), limitsOf(options)];
  const state = await equation.solve(discrete.drive, limits, monitor);
  if (!tracking) return { ...state, state, unknowns: equation.unknowns };
  const adjoint = await equation.solve(tracking.adjointDrive(state, true), limits, monitor);
  return { ...(state.status === "converged" ? adjoint : state), state, adjoint, unknowns: 2 * equation.unknowns };
}

/** The earlier solution's adjoint at the nodes of z, or zero. */
function firstControl({ start }: Job, { sampler, cells, coefficients }: Discrete, { degree, see }: Tracking): Stack {
  const earlier = start && earlierIterate(sampler, coefficients.weak.factor, start)?.();
  if (!earlier) return cells.stacks.zero(see.rows);
  const w = field("adjoint", "(start)");
  sampler.fields.set(w, earlier.w);
  const [values] = sampler.sample(sampler.parts.whole, { kind: "nodes", degree }, [w], "options.start");
  sampler.fields.delete(w);
  return { values: values!, rows: see.rows, columns: 1 };
}

/** The cost for a zero state and a zero adjoint. */
function restingCost({ sampler, coefficients: { laws } }: Discrete): number {
  const { expr, path } = sampler.model.objective!;
  const controls = laws.map(({ control: { variables, on, path }, unprojected }) => {
    return [variables[0]!, restricted(withoutUnknowns(unprojected), on, `${path}.on`)] as const;
  });
  return sampler.value(withoutUnknowns(substitute(expr, controls)), path, true);
}

async function optimise(job: Job, discrete: Discrete, tracking: Tracking): Promise<Iterate & Solved> {
  const { sampler, settings, vertices, coefficients } = discrete;
  const limits = limitsOf(job.options);
  if (settings.optimizer === "all-at-once") {
    const start = freeIterate(sampler, vertices.free, coefficients.weak.factor, job.start);
    return allAtOnce(discrete, tracking, start, limits, job.monitor);
  }
  const equation = equationOf(discrete);
  const start = { z: firstControl(job, discrete, tracking), constant: restingCost(discrete) };
  const found = await barzilaiBorwein(discrete, tracking, equation, start, limits, job.monitor);
  return { ...found, unknowns: 2 * equation.unknowns };
}

/** State and adjoint once more, under the post-processed control. */
async function modify(discrete: Discrete, tracking: Tracking, found: Iterate & Solved): Promise<Iterate & Solved> {
  const z = discrete.cells.stacks.product(tracking.see, found.adjoint!.y);
  const { solved, ...iterate } = await respond(discrete, tracking, equationOf(discrete), z, true);
  return { ...found, ...iterate, status: solved ? found.status : "stalled" };
}

export async function solve(job: Job): Promise<Result> {
  const { core, model, options, monitor } = job;
  const { degree = 0 } = options;
  const settings = checkSettings(job.settings, degree);
  const grid = gridOf(job, degree);
  const sampler = new Sampler(core, model, grid, 1);
  sampler.parts.check();
  const discrete = new Discrete(sampler, coefficientsOf(sampler), settings, degree);
  await monitor.pause();

  const controlled = model.controls.length > 0;
  let tracking =
    model.objective &&
    new Tracking(discrete, settings.modified === "iterated" || Boolean(settings.modified && !controlled));
  let found = await core.longScope(() =>
    controlled ? optimise(job, discrete, tracking!) : simulate(job, discrete, tracking),
  );
  if (controlled && settings.modified === "once" && found.status === "converged") {
    tracking = new Tracking(discrete, true);
    found = await core.longScope(() => modify(discrete, tracking!, found));
  }
  if (controlled && settings.modified) monitor.warnings.push(...postProcessingDoubts(discrete, found.adjoint!.y));
  const result = resultOf(discrete, tracking, found);
  monitor.warnings.push(...grid.warnings, ...sampler.parts.warnings);
  return result;
}
