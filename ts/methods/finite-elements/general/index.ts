// Any steady problem in divergence form: the choice of the optimiser, and the course of the solve.
import type { Vector } from "../../../core/operations.js";
import { Has, has } from "../../../language/expr.js";
import { pointwise, totals } from "../../../language/formula.js";
import { descend, lbfgs, projectedGradient } from "../../../optimize/gradient-methods.js";
import { type Limits, limitsOf, type Monitor } from "../../../optimize/monitor.js";
import { newtonCg } from "../../../optimize/newton-cg.js";
import { faceAt, type Minimum } from "../../../optimize/objective.js";
import { ProblemError } from "../../../problem/errors.js";
import type { Grid } from "../../../space/grid.js";
import type { Sampler } from "../../../space/sampler.js";
import { judgeBalance, NOTICEABLE } from "../../../system/floating.js";
import type { Result } from "../../../system/result.js";
import { earlierIterate } from "../../../system/start.js";
import type { Job } from "../../method.js";
import type { Optimizer, Settings } from "../settings.js";
import { balanceOf, imbalances } from "./balance.js";
import { interpolant, sizeOf } from "./blocks.js";
import type { Relation } from "./constraints.js";
import type { Plan } from "./field-solver.js";
import type { Jacobian } from "./jacobian.js";
import { lagrangeNewton } from "./lagrange-newton.js";
import { type Prepared, pecletWarnings, prepare } from "./prepare.js";
import { isPointwise, isScalar, quadraticSteps } from "./quadratic-step.js";
import { EXACT, Point, ReducedCost } from "./reduced.js";
import { type Found, resultOf } from "./result.js";
import type { System } from "./system.js";

/** The states up to which a factorisation in each iteration is quick, by dimension. */
const FACTORISABLE = [Infinity, 3e5, 2e4];

const isFactorisable = ({ states, sampler }: System): boolean => sizeOf(states) <= FACTORISABLE[sampler.dimension - 1]!;

function chooseOptimizer(system: System, { optimizer }: Settings): Optimizer {
  const { sampler, assembler, decisions, relations, cost } = system;
  const bounded = sampler.model.states.find(({ lower, upper }) => lower ?? upper);
  const constraint = relations[0]?.path ?? (bounded && `the bounds of ${bounded.path}`);
  const refuse = (why: string): never => {
    throw new ProblemError("options.method.optimizer", `"${optimizer}" ${why}`);
  };
  if (optimizer && decisions.length === 0) refuse("has nothing to choose in a simulation. Leave the option out.");
  if (constraint)
    return (optimizer ?? "interior-point") === "interior-point"
      ? "interior-point"
      : refuse(`cannot treat ${constraint}. Use "interior-point".`);
  if (optimizer === "semismooth-newton" && !isPointwise(system))
    refuse(
      'needs elements of degree 1, and controls with a cost that enter point by point, with continuous data. Use "newton-cg".',
    );
  // Without a cost the reduced Hessian is compact, and conjugate gradients are slow on it.
  const costless = decisions.some(({ part, block }) => part && assembler.entries(cost, [block], [block]).length === 0);
  if (!optimizer && costless && isFactorisable(system)) return "interior-point";
  return optimizer ?? (isPointwise(system) ? "semismooth-newton" : "newton-cg");
}

/** The states for the first controls. With `reported`, Newton's steps are the solve's iterations. */
async function solveStates(
  { system, equations, u, y }: Prepared,
  limits: Limits,
  monitor: Monitor,
  reported: boolean,
): Promise<Found> {
  const steps = equations.solve(y, limits);
  for (let iterations = 0; ; iterations++) {
    const step = steps.next();
    if (step.done) {
      const { x, status, residual } = step.value;
      const paths = system.sampler.model.states.map(({ path }) => `${path}.equation`).join(" and ");
      const cause = `Newton's method found no solution of ${paths}${reported ? "" : " for the first controls"}. There may be none, or a "guess" nearer to it may help.`;
      return { y: x, u, status, iterations, residual, cause: status === "stalled" ? cause : undefined };
    }
    const { x, ...report } = step.value;
    if (reported) await monitor.report({ ...report, unknowns: y.size, level: 1, levels: 1 });
    else await monitor.pause();
    const status = monitor.aborted
      ? "aborted"
      : reported && iterations >= limits.maxIterations
        ? "maxIterations"
        : undefined;
    if (status) return { y: x, u, status, iterations, residual: report.residual };
  }
}

/** Where it is best to do nothing, the gradient is only the state's rounding, and must be measured against the state. */
function endInNoise(objective: ReducedCost, at: Point): Pick<Found, "status" | "residual"> | undefined {
  const { core } = objective.system.sampler;
  const [terms] = totals(core, ["abs(y)*Qy"], { y: at.y, Qy: core.absoluteProduct(at.curvature.yy, at.y) });
  const residual = faceAt(core, objective, at).norm / Math.sqrt(terms);
  return residual <= 1e-11 ? { status: "converged", residual } : undefined;
}

/** A stationary point close to a minimum of the coarser mesh is that minimum. */
function nearCoarseMinimum({ refines }: Job, objective: ReducedCost, first: Vector): (u: Vector) => boolean {
  const { core } = objective.system.sampler;
  return (u) => !!refines && core.scope(() => objective.change(pointwise(core, "u - first", { u, first }), u)) < 0.1;
}

/** From the state, adjoint and controls of the coarser mesh. Nothing unless that leads to a minimum quickly. */
async function refine(job: Job, { system, equations, u, y }: Prepared): Promise<Found | undefined> {
  const { core, options, monitor, start } = job;
  const [inner] = system.inner;
  if (!inner || has(inner.component.factor, Has.unknown)) return undefined;
  const objective = new ReducedCost(system, equations);
  const w = core.scope(() =>
    interpolant(core, inner.adjoint, earlierIterate(system.sampler, inner.component.factor, start!)!().w),
  );
  const found = await lagrangeNewton(objective, { u, y, w }, limitsOf(options), monitor, options);
  if (found && (found.status === "aborted" || nearCoarseMinimum(job, objective, u)(found.u))) return found;
  system.assembler.load(system.controls, u);
  return undefined;
}

async function minimise(
  job: Job,
  prepared: Prepared,
  y: Vector,
  jacobian: Jacobian | undefined,
  optimizer: Exclude<Optimizer, "interior-point">,
): Promise<Found> {
  const [{ core, options, monitor }, { system, equations, u }] = [job, prepared];
  const objective = new ReducedCost(system, equations);
  const start = objective.point(core.slice(u, 0, u.size), y);
  start.known = jacobian;
  objective.calibrate(start);
  const directions = { lbfgs, "projected-gradient": projectedGradient }[optimizer as "lbfgs"];
  const propose = optimizer === "semismooth-newton" ? quadraticSteps(objective, options) : undefined;
  const { at, ...outcome }: Minimum<Point> = await (directions
    ? descend(core, objective, start, limitsOf({ maxIterations: 5000, ...options }), monitor, directions)
    : newtonCg(core, objective, start, limitsOf(options), monitor, propose, nearCoarseMinimum(job, objective, u)));
  const ending = ["stalled", "maxIterations"].includes(outcome.status) ? endInNoise(objective, at) : undefined;
  return { ...outcome, ...ending, y: at.y, u: at.u, w: at.slopes.w, derivative: at.derivative };
}

export async function solveGeneral(job: Job, sampler: Sampler, grid: Grid, settings: Settings): Promise<Result> {
  const { model, options, monitor } = job;
  const use = (system: System): Plan["use"] => {
    const optimizer = system.decisions.length > 0 && chooseOptimizer(system, settings);
    return !optimizer || optimizer === "interior-point"
      ? "few"
      : optimizer === "semismooth-newton" && isScalar(system)
        ? "multigrid"
        : "many";
  };
  const prepared = prepare(sampler, grid, settings, use, job.start);
  const { system, equations, u } = prepared;
  const [optimizer, limits] = [chooseOptimizer(system, settings), limitsOf(options)];
  const simulation = system.decisions.length === 0;
  const tracked = await (await import("./stokes/index.js")).solveTracking(job, prepared, grid, settings);
  if (tracked) return resultOf(system, tracked);
  await monitor.pause();
  const constrained = async (relations: readonly Relation[], start: Pick<Found, "y" | "u">): Promise<Found> =>
    (await import("./full-space.js")).solveInFullSpace(system, relations, start, limits, monitor);
  const measure = ({ y, u }: Found) => {
    system.assembler.load(system.states, y);
    if (!simulation) system.assembler.load(system.controls, u);
    return imbalances(system);
  };

  const exact = { tolerance: EXACT, maxIterations: 200 };
  const refined = job.refines && use(system) === "multigrid" ? await refine(job, prepared) : undefined;
  let found = refined ?? (await solveStates(prepared, simulation ? limits : exact, monitor, simulation));
  const solved = found.status === "converged";
  if (simulation) {
    if (solved && model.objective) found = { ...found, w: new Point(system, equations, u, found.y).slopes.w };
  } else if (!refined) {
    // A method in the controls alone needs a state to start from, at which the equations are regular.
    const jacobian = solved && optimizer !== "interior-point" ? equations.linearise(found.y) : undefined;
    const mayChange = !settings.optimizer && isFactorisable(system);
    if (optimizer === "interior-point" || (!jacobian && mayChange))
      found = await constrained(system.relations, solved ? found : prepared);
    else if (solved) {
      found = await minimise(job, prepared, found.y, jacobian, optimizer);
      // It also stalls at a fold, where the state ceases to be a function of the controls.
      if (found.status === "stalled" && mayChange) {
        const rest = await constrained(system.relations, found);
        found = { ...rest, iterations: found.iterations + rest.iterations };
      }
    }
  }

  // The optimiser may have used the source that stands for an imbalance, so the balance must be a constraint.
  const used =
    found.status === "converged" && !simulation ? measure(found).filter(({ share }) => share > NOTICEABLE) : [];
  if (used.length > 0) {
    const balanced = await constrained([...system.relations, ...used.map(balanceOf)], found);
    // What no control can mend lies in the data, and is judged as in a simulation.
    if (balanced.status !== "infeasible") found = balanced;
  }
  if (found.status === "converged") {
    for (const { excess, total, share } of measure(found))
      monitor.warnings.push(...judgeBalance(excess.component.state, total, share));
    monitor.warnings.push(...pecletWarnings(system));
  }
  return resultOf(system, found);
}
