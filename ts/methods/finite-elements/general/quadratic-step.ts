// Newton steps for controls that enter at the nodes alone. Their model is a linear-quadratic control problem in the changes
// of state and control, which the semismooth Newton method solves, active set included.
import type { Matrix, Vector } from "../../../core/operations.js";
import { pointwise, totals } from "../../../language/formula.js";
import { type Level, pairOf } from "../../../optimize/hierarchy.js";
import { Monitor } from "../../../optimize/monitor.js";
import { solveProgram } from "../../../optimize/nested-iteration.js";
import type { Proposer } from "../../../optimize/newton-cg.js";
import { argument, FAR, type Inverse, type Terms } from "../../../optimize/program.js";
import { solveReduced } from "../../../optimize/reduced-newton.js";
import type { Options } from "../../../problem/types.js";
import { type Point, type ReducedCost, TANGENT } from "./reduced.js";
import type { System } from "./system.js";

/** The controls' second derivatives form a diagonal matrix, to which the cost adds something. */
export function isPointwise({ assembler, decisions, lumped, lagrangian, cost }: System): boolean {
  return decisions.every(
    ({ block }) =>
      lumped.has(block.variable) &&
      assembler.entries(cost, [block], [block]).length > 0 &&
      decisions.every(
        (other) => other.block === block || assembler.entries(lagrangian, [block], [other.block]).length === 0,
      ),
  );
}

/** One state, on which each control value acts at its own node, so that multigrid can relax state and adjoint together. */
export const isScalar = ({ assembler, states, adjoints, controls, equations }: System): boolean =>
  states.length === 1 && assembler.entries(equations, adjoints, controls).every(({ test }) => test === 0);

/**
 * The model in v = root·δu, where root² is the second derivative h. Under an L¹ cost, u = u⁺ + u⁻ with one sign each: the
 * cost h·(u⁺² + u⁻²)/2 equals h·u²/2 where one of them is zero, as it is at the optimum, and keeps the matrix diagonal.
 */
export function modelOf(objective: ReducedCost, at: Pick<Point, "u" | "derivative" | "slopes" | "curvature">) {
  const { core } = objective.system.sampler;
  const [{ byControls }, { yy, uy, uu }] = [at.slopes, at.curvature];
  const h = core.diagonal(uu);
  const [doubtful, price] = totals(core, ["h <= 0", "price"], { h, price: objective.sparsity });
  if (doubtful > 0) return undefined;
  const gain = core.combine([[-1, byControls.transposed, core.filled(yy.size, 1)]]);
  const root = pointwise(core, "(gain < 0 ? -1 : 1)*sqrt(h)", { gain, h });
  const sides = price > 0 ? ["max", "min"] : [""];
  const given = {
    u: at.u,
    g: at.derivative,
    h,
    root,
    gain,
    price: objective.sparsity,
    low: objective.lower,
    high: objective.upper,
  };
  const stacked = (formula: (share: (name: string) => string, sign: number) => string): Vector =>
    core.concatenate(
      sides.map((side) =>
        pointwise(
          core,
          formula((name) => (side ? `${side}(${name}, 0)` : name), side === "min" ? -1 : 1),
          given,
        ),
      ),
    );
  const bound = (first: string, second: string): Vector =>
    stacked((share) => `root*((root > 0 ? ${share(first)} : ${share(second)}) - ${share("u")})`);
  const rows = (a: Matrix, factor: number) => {
    const scaled = core.scaleRows(a, pointwise(core, "factor/root", { factor, root }));
    return pairOf(core, core.blockMatrix(sides.map(() => [[1, scaled]])), false);
  };
  const [lower, upper] = [bound("low", "high"), bound("high", "low")];
  const terms = {
    Q: yy,
    q: core.filled(yy.size, 0),
    B: rows(byControls.transposed, -1),
    C: core.nonzeros(uy.matrix) > 0 ? rows(uy.matrix, 1) : undefined,
    centre: stacked((share, sign) => `-(g + h*(${share("u")} - u) + ${sign}*price)/root`),
    lower,
    upper,
    bounded: totals(core, [`lower > -${FAR} || upper < ${FAR}`], { lower, upper })[0] > 0,
    rowSums: stacked(() => "gain/root"),
  };
  /** The change of the controls for the argument z. A value on a bound lies there exactly. */
  const stepFor = (z: Vector): Vector => {
    const n = root.size;
    const reached = sides.map((side, k) => {
      const share = (name: string): string => (side ? `${side}(${name}, 0)` : name);
      const formula = `clamp(${share("u")} + z/root, ${share("low")}, ${share("high")})`;
      return [1, undefined, pointwise(core, formula, { ...given, z: core.slice(z, k * n, n) })] as const;
    });
    return pointwise(core, "next - u", { next: core.combine(reached), u: at.u });
  };
  return { terms: terms satisfies Terms, stepFor };
}

/** The linearised equation: by its multigrid levels, with the residuals q and f of adjoint and state, or by its inverse. */
type Linearised =
  | { readonly levels: readonly Level[]; readonly nested: boolean; readonly q?: Vector; readonly f?: Vector }
  | { readonly inverse: Inverse };

/** The changes of the controls, and x of state and adjoint. Nothing if the iteration fails. */
export async function solveModel(
  { system: { sampler, assembler, lagrangian, states } }: ReducedCost,
  { terms, stepFor }: NonNullable<ReturnType<typeof modelOf>>,
  equation: Linearised,
  tolerance: number,
  { signal }: Options,
) {
  const { core, dimension } = sampler;
  const [monitor, limits] = [new Monitor({ signal }), { tolerance, maxIterations: 60 }];
  const byMultigrid = ({ levels, nested, q = terms.q, f = terms.q }: Exclude<Linearised, { inverse: Inverse }>) => {
    const massLike = assembler.entries(lagrangian, states, states).every(({ test, trial }) => test + trial === 0);
    const program = { ...terms, A: levels[0]!, rounding: levels[0]!, q, f, nodal: true, massLike };
    return solveProgram(core, program, levels, { solver: "gmres", nested, dimension }, limits, monitor);
  };
  const { status, x } = await ("inverse" in equation
    ? solveReduced(core, { ...terms, ...equation, uncontrolled: terms.q }, limits, monitor)
    : byMultigrid(equation));
  if (status !== "converged") return undefined;
  const finest = monitor.history.filter(({ level, levels }) => level === levels);
  return {
    x,
    step: stepFor(argument(core, terms, x)),
    iterations: finest.reduce((sum, step) => sum + step.linearIterations, 0),
  };
}

export function quadraticSteps(objective: ReducedCost, options: Options): Proposer<Point> {
  const { system } = objective;
  return (at, forcing) =>
    system.sampler.core.longScope(async () => {
      const model = modelOf(objective, at);
      if (!model || !at.jacobian) return undefined;
      const levels = isScalar(system) ? at.jacobian.levels : undefined;
      const inverse = {
        forward: (load: Vector) => at.solve(load, TANGENT, false),
        backward: (load: Vector) => at.solve(load, TANGENT, true),
      };
      const equation = levels ? { levels, nested: forcing >= 0.1 } : { inverse };
      return solveModel(objective, model, equation, Math.min(1e-2, forcing), options);
    });
}
