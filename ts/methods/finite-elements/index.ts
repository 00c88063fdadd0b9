// The method "finite-elements": Lagrange elements, and semismooth Newton on the discrete optimality system.
import type { Vector } from "../../core/operations.js";
import { divide, negate } from "../../language/algebra.js";
import { type Expr, field, variable } from "../../language/expr.js";
import type { State } from "../../model/model.js";
import { buildLevels, type Level, nodalTransfers } from "../../optimize/hierarchy.js";
import { solveLinear } from "../../optimize/linear-solve.js";
import type { Limits, Monitor, Outcome } from "../../optimize/monitor.js";
import { solveProgram } from "../../optimize/nested-iteration.js";
import { ProblemError } from "../../problem/errors.js";
import { define, ElementFunctions } from "../../solution/element-functions.js";
import type { Quantity } from "../../solution/solution.js";
import { assembleVector, linearise } from "../../space/forms.js";
import { createGrid, type Grid } from "../../space/grid.js";
import { Sampler } from "../../space/sampler.js";
import type { Job, Method, Result } from "../method.js";
import { boundMultipliers, controlBlocks, controlLaw, type Law, projected } from "./controls.js";
import { type CostOnPart, costByPart, requireConvex, restricted, stateDerivative } from "./cost.js";
import { freeConstant, requireBalance, requireSolvable } from "./floating.js";
import { refusals } from "./refusals.js";
import { checkSettings, type Settings } from "./settings.js";
import { assembleAffine, type StateEquation, stateEquation } from "./state-equation.js";
import { type WeakForm, weakForm } from "./weak-form.js";

/** The peak memory of a solve with controls, by degree and dimension. A simulation takes about half. */
const BYTES_PER_NODE = [
  [600, 700, 1100],
  [700, 1400, 5000],
] as const;

/** The problem on its mesh. */
interface Discrete {
  readonly sampler: Sampler;
  readonly state: State;
  readonly equation: StateEquation;
  readonly levels: readonly Level[];
  readonly cost: readonly CostOnPart[];
  readonly limits: Limits;
  readonly monitor: Monitor;
}

type Solved = Outcome & { readonly unknowns: number };

/** Point smoothing with interpolation along the mesh is slow where the diffusion or the cells are far from uniform. */
function chooseLevels(
  sampler: Sampler,
  grid: Grid,
  { A, free }: StateEquation,
  weak: WeakForm,
  { preconditioner }: Settings,
): Level[] {
  const { core } = sampler;
  if (preconditioner === "direct") return [{ ...A, stable: A }];
  const geometric = preconditioner ? preconditioner === "geometric" : weak.contrast * grid.aspect ** 2 <= 10;
  return core.scope(() => {
    const embedding = core.embedding(sampler.space);
    const interpolations = [...(embedding ? [embedding] : []), ...(geometric ? grid.interpolations : [])];
    return buildLevels(core, A, nodalTransfers(core, interpolations, free), sampler.dimension);
  });
}

/** Makes the state, or the multiplier w of the weak form, available to expressions. */
function store(
  { sampler, state, equation: { free, lift } }: Discrete,
  kind: "state" | "adjoint",
  values: Vector,
): void {
  const { core, fields } = sampler;
  fields.set(field(kind, state.name), core.scatter(values, free, kind === "state" ? lift : core.filled(lift.size, 0)));
}

/** The state and, if there is an objective, its adjoint. */
async function simulate(discrete: Discrete): Promise<Solved> {
  const { sampler, state, equation, levels, cost, limits, monitor } = discrete;
  const { core, dimension, model } = sampler;
  const { f, mean, free } = equation;
  if (equation.floating && !mean) throw freeConstant(state);
  const forward = await solveLinear(core, { levels, dimension, transposed: false, rhs: f, mean }, limits, monitor);
  store(discrete, "state", forward.solution);
  if (mean && forward.status === "converged") {
    monitor.warnings.push(...requireBalance(core, state, equation, forward));
  }
  if (!model.objective) return { ...forward, unknowns: f.size };
  const gradient = assembleVector(sampler, stateDerivative(sampler, cost, state.variables[0]!, model.objective.path));
  const rhs = core.combine([[-1, undefined, core.gather(gradient, free)]]);
  const problem = { levels, dimension, transposed: true, rhs, mean: mean && { ...mean, total: 0 } };
  const backward =
    forward.status === "converged"
      ? await solveLinear(core, problem, limits, monitor)
      : { ...forward, solution: core.filled(f.size, 0) };
  store(discrete, "adjoint", backward.solution);
  return { ...backward, unknowns: 2 * f.size };
}

async function optimise(discrete: Discrete, laws: readonly Law[], settings: Settings): Promise<Solved> {
  const { sampler, state, equation, levels, cost, limits, monitor } = discrete;
  const { core, dimension, model } = sampler;
  const forms = stateDerivative(sampler, cost, state.variables[0]!, model.objective!.path);
  const { matrix: Q, constant: q } = assembleAffine(sampler, forms, state, equation);
  const massLike = forms
    .flatMap((form) => linearise(form, state.variables[0]!, dimension))
    .every(({ test, trial }) => test + trial === 0);
  const { A, f, floating, mean } = equation;
  const program = { Q, q, massLike, A, f, floating, mean, ...controlBlocks(sampler, laws, equation, settings.control) };
  if (floating) await requireSolvable(sampler, program, levels);
  if (settings.solver === "minres" && floating) {
    throw new ProblemError(
      "options.method.solver",
      'The block preconditioner of "minres" needs a Dirichlet or Robin condition. Use "gmres".',
    );
  }
  const strategy = { solver: settings.solver ?? "gmres", nested: settings.nested ?? true, dimension };
  const outcome = await solveProgram(core, program, levels, strategy, limits, monitor);
  store(discrete, "state", outcome.x.y);
  store(discrete, "adjoint", outcome.x.w);
  return { ...outcome, unknowns: 2 * f.size + program.centre.size };
}

/** Every node has a Dirichlet value, so there is nothing to solve for. */
function withoutFreeNodes(discrete: Discrete): Solved {
  for (const kind of ["state", "adjoint"] as const) store(discrete, kind, discrete.equation.f);
  discrete.monitor.warnings.push(
    "Every node of the mesh has a Dirichlet value, so the equation had no effect. Use a finer mesh, or degree 2.",
  );
  return { status: "converged", iterations: 0, residual: 0, unknowns: 0 };
}

/** The solution's functions, with the controls and the adjoint defined in terms of the two fields that were solved for. */
function present(
  sampler: Sampler,
  state: State,
  weak: WeakForm,
  laws: readonly Law[],
  fluxes: ReadonlyMap<Expr, Expr>,
) {
  const { objective } = sampler.model;
  const w = field("adjoint", state.name);
  const definitions = new Map(fluxes);
  // The Lagrangian J + ⟨w, −div(F) + s⟩ is J + ⟨p, right − left⟩.
  if (objective) definitions.set(w, negate(divide(w, weak.factor)));
  const fields: Record<string, Quantity> = { [state.name]: { expr: state.variables[0]! } };
  const multipliers: Record<string, Record<string, Quantity>> = {};
  for (const law of laws) {
    const { name, on, path, variables } = law.control;
    const local = (stands: Expr, meaning: Expr): Quantity => {
      definitions.set(stands, restricted(meaning, on, `${path}.on`));
      return { expr: stands, on };
    };
    fields[name] = local(variables[0]!, projected(law));
    const sides = Object.entries(boundMultipliers(law)).map(([side, e]) => [
      side,
      local(variable({ kind: "argument", name: `${name}.${side}` }), e),
    ]);
    if (law.lower || law.upper) multipliers[name] = Object.fromEntries(sides);
  }
  return { definitions, fields, multipliers, adjoints: objective ? { [state.name]: { expr: w } } : {} };
}

async function solve({ core, model, options, mesh, monitor, ...job }: Job): Promise<Result> {
  const settings = checkSettings(job.settings);
  const { objective, controls, dimension } = model;
  const state = model.states[0]!;
  const degree = options.degree ?? (mesh && core.meshInfo(mesh.mesh).curved ? 2 : 1);
  const bytesPerNode = BYTES_PER_NODE[degree - 1]![dimension - 1]! / (controls.length > 0 ? 1 : 2);
  const grid = createGrid(core, model.problem.domain!, mesh, options, { degree, bytesPerNode });
  const sampler = new Sampler(core, model, grid, degree);
  sampler.parts.check();
  const weak = weakForm(sampler, state);
  const fluxes = new Map(weak.inflow && [[variable({ kind: "flux", name: state.name }), weak.inflow]]);
  const cost = objective ? costByPart(sampler, objective, fluxes) : [];
  const laws = controls.map((control) => controlLaw(sampler, control, weak, cost));
  if (laws.length > 0) requireConvex(sampler, cost, objective!);
  monitor.warnings.push(...grid.warnings, ...weak.warnings, ...sampler.parts.warnings);
  await monitor.pause();

  const equation = stateEquation(sampler, state, weak);
  await monitor.pause();
  const levels = equation.f.size > 0 ? chooseLevels(sampler, grid, equation, weak, settings) : [];
  core.free(grid.interpolations);
  await monitor.pause();
  const limits = { tolerance: options.tolerance ?? 1e-8, maxIterations: options.maxIterations ?? 200 };
  const discrete = { sampler, state, equation, levels, cost, limits, monitor };
  const solved =
    levels.length === 0
      ? withoutFreeNodes(discrete)
      : await (laws.length > 0 ? optimise(discrete, laws, settings) : simulate(discrete));
  const { status, iterations, residual, unknowns } = solved;
  core.free([equation, levels]);

  const { definitions, ...quantities } = present(sampler, state, weak, laws, fluxes);
  const value = objective
    ? objective.sign * sampler.value(define(objective.expr, definitions, objective.path), objective.path, true)
    : 0;
  return {
    status,
    iterations,
    residual,
    unknowns,
    objective: value + 0,
    representation: new ElementFunctions(sampler, definitions),
    ...quantities,
  };
}

export const finiteElements: Method = { refusals, solve };
