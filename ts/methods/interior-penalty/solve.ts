import { add, divide, multiply, scale, substitute, subtract } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, field, variable } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { constantParts, withoutUnknowns } from "../../space/forms.js";
import { createGrid } from "../../space/grid.js";
import { Sampler } from "../../space/sampler.js";
import { controlLaw } from "../../system/control-law.js";
import { type CostOnPart, costByPart, requireConvex, stateDerivative } from "../../system/cost.js";
import { present, type Result } from "../../system/result.js";
import { type WeakForm, weakForm } from "../../system/weak-form.js";
import type { Job } from "../method.js";
import { boundsOf, multipliersOf, overshootOf } from "./bounds.js";
import { cannotTreat, Equation } from "./equation.js";
import { imposeBounds } from "./nested.js";
import { countActive } from "./obstacle.js";
import { formOf, solvePlate } from "./plate.js";
import { byPoisson, byProjection, cellwise } from "./recovery.js";
import { checkSettings, type Settings } from "./settings.js";

const DEMAND = { degree: 2, bytesPerNode: 500, usualCells: [0, 240, 48], singleLevel: true } as const;

interface Discrete {
  readonly equation: Equation;
  readonly weak: WeakForm;
  readonly cost: readonly CostOnPart[];
  /** What `flux(T)` stands for. */
  readonly fluxes: ReadonlyMap<Expr, Expr>;
}

/** Without a control, the state minimises ‖L·y − f‖. */
async function simulate({ core, model, monitor }: Job, { equation, weak, cost, fluxes }: Discrete): Promise<Result> {
  const { sampler, lattice, reaction, unknowns } = equation;
  const { name, path, variables } = model.states[0]!;
  if (equation.floating && reaction === 0)
    throw cannotTreat(`${path}.boundary`, `fluxes alone without a control, which leave the level of ${name} open`);
  equation.store(
    variables[0]!,
    solvePlate(equation, monitor.warnings, { control: 1, state: 0 }, equation.sources(equation.source)),
  );
  if (model.objective) {
    const slope = equation.load(stateDerivative(sampler, cost, variables[0]!, model.objective.path));
    equation.store(
      field("adjoint", name),
      core.combine([[-1, lattice.inverse({ tension: 1, mass: reaction }), slope]]),
    );
  }
  await monitor.report({ residual: 0, unknowns, level: 1, levels: 1, linearIterations: 0 });
  return present(sampler, { status: "converged", iterations: 1, residual: 0, unknowns }, weak.factor, [], fluxes);
}

async function optimise(job: Job, settings: Settings, { equation, weak, cost, fluxes }: Discrete): Promise<Result> {
  const { core, model, monitor } = job;
  const { sampler, lattice, reaction, unknowns } = equation;
  const [state, control, objective] = [model.states[0]!, model.controls[0]!, model.objective!];
  const [y, w, { path }] = [state.variables[0]!, field("adjoint", state.name), objective];
  const law = controlLaw(sampler, control, weak.forms[0]!.terms[0]!, cost);
  requireConvex(sampler, cost, objective);
  const gain = sampler.value(law.b, control.path);
  if (gain === 0) throw cannotTreat(control.path, `a control that is not in the equation of ${state.name}`);
  const gamma = sampler.value(law.alpha, path) / gain ** 2;
  const curvatures = cost.map(({ integrand }) => withoutUnknowns(derivative(derivative(integrand, y), y)));
  const weights = { control: gamma, state: sampler.value(add(...curvatures), path) };
  if (equation.floating && reaction === 0 && weights.state === 0)
    throw cannotTreat(path, `fluxes alone with a cost that has no term in ${state.name}^2`);

  // The source at the control that costs least.
  const s = subtract(equation.source, divide(multiply(law.b, law.beta), law.alpha));
  const sources = equation.sources(s);
  const slope = equation.load(constantParts(stateDerivative(sampler, cost, y, path)));
  const bounds = boundsOf(equation);
  const unbounded = solvePlate(equation, monitor.warnings, weights, sources, slope);
  await monitor.pause();
  const found = await core.longScope(() =>
    imposeBounds(job, settings, equation, formOf(equation, weights), bounds, unbounded),
  );
  core.free(unbounded);

  equation.store(y, found.y);
  const overshoot = overshootOf(equation, bounds, found.y, found.violation);
  monitor.warnings.push(...overshoot.warnings);
  const withMultiplier = (e: Expr) => ({ quantities: { expr: substitute(law.unprojected, [[w, e]]) } });
  const extras = core.scope(() => {
    const loads = core.combine([
      [1, undefined, found.loads],
      [-weights.state, lattice.term({}), found.y],
      [-1, undefined, slope],
    ]);
    equation.store(w, byPoisson(equation, gamma, found.y, sources, loads));
    const projection = equation.store(
      field("adjoint", "(projection)"),
      byProjection(equation, gamma, found.y, sources),
    );
    const active = lattice.multilinear(pointwise(core, "abs(sides)", { sides: found.sides }));
    return {
      ...multipliersOf(equation, bounds, found.forces),
      recovered: {
        [`${control.name}Cellwise`]: withMultiplier(scale(gamma, subtract(cellwise(equation, found.y), s))),
        [`${control.name}Projection`]: withMultiplier(projection),
        [`${control.name}Poisson`]: { quantities: { expr: control.variables[0]! } },
        contact: { quantities: { expr: equation.store(field("adjoint", "(contact)"), active) } },
      },
      numbers: { activeVertices: countActive(core, found.sides), overshoot: overshoot.most },
    };
  });
  core.free([found, bounds, sources, slope]);
  return { ...present(sampler, { ...found, unknowns }, weak.factor, [law], fluxes), ...extras };
}

export async function solve(job: Job): Promise<Result> {
  const { core, model, options, monitor } = job;
  const settings = checkSettings(job.settings);
  const grid = createGrid(core, model.problem.domain!, undefined, { ...options, cellShape: "box" }, DEMAND);
  const sampler = new Sampler(core, model, grid, 2);
  sampler.parts.check();
  const state = model.states[0]!;
  const weak = weakForm(sampler, state);
  const fluxes = new Map(weak.inflow && [[variable({ kind: "flux", name: state.name }), weak.inflow]]);
  const cost = model.objective ? costByPart(sampler, model.objective, fluxes) : [];
  const discrete = { equation: new Equation(sampler, weak, settings.penalty ?? 6), weak, cost, fluxes };
  const result = await (model.controls[0] ? optimise(job, settings, discrete) : simulate(job, discrete));
  monitor.warnings.push(...sampler.parts.warnings);
  return result;
}
