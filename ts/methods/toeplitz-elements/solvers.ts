// The linear solvers: GMRES under a transform or multigrid, and the paper's BiCGStab without one.
import type { Core } from "../../core/core.js";
import type { KrylovResult, Operator, Stop, Vector } from "../../core/operations.js";
import { norm, totals } from "../../language/formula.js";
import { LAST_RESORT, RESTART } from "../../optimize/linear-solve.js";
import { type Iterate, lumpedGain, type NewtonBlocks, newtonBlocks, type Program } from "../../optimize/program.js";
import type { LinearSolver } from "../../optimize/refinement.js";
import { SaddleGmres, saddle } from "../../optimize/saddle-gmres.js";
import { type StepRequest, type StepSolver, splitStep } from "../../optimize/step.js";
import { cycle, fractionalLevels, type Stage, saddleCycle, stagesOf, stateCycle } from "./multigrid.js";
import type { Settings } from "./settings.js";
import { type Basis, type GridEquation, type GridOperator, wholeOperator } from "./state-equation.js";

/** The tau matrix is the better for a symmetric operator, but it cannot see a skew part. */
function basisFor({ symmetric }: GridEquation, { preconditioner }: Settings): Basis | undefined {
  if (preconditioner === "strang") return "fourier";
  return preconditioner === "tau" || symmetric ? "sine" : undefined;
}

/** Without a preconditioner, the count grows nearly like the size. */
const unpreconditioned = (relative: number, size: number): Stop => ({
  relative,
  absolute: 0,
  maxIterations: LAST_RESORT + 10 * size,
});

type Kind = "transform" | "multigrid";

/** The iterations first allowed to each kind of preconditioner. */
const PATIENCE = {
  interval: { state: { transform: LAST_RESORT }, step: { transform: 40, multigrid: LAST_RESORT } },
  box: { state: { transform: 40, multigrid: 20 }, step: { transform: 12, multigrid: 8 } },
};

/**
 * Finds the preconditioner that suits a problem. The transform is the cheaper, multigrid copes with active sets and with
 * coefficients that vary widely, and neither is always the faster. So they take turns, with growing patience.
 */
export class Turns {
  private readonly patience: Partial<Record<Kind, number>>;
  /** The last to succeed comes first. */
  private order: Kind[];

  constructor({ cells }: GridEquation, { preconditioner }: Settings, purpose: "state" | "step") {
    this.patience = preconditioner
      ? { [preconditioner === "multigrid" ? "multigrid" : "transform"]: LAST_RESORT }
      : { ...PATIENCE[cells.length > 1 ? "box" : "interval"][purpose] };
    this.order = Object.keys(this.patience) as Kind[];
  }

  /** The first attempt that converges, or else the one that came nearest. */
  take(attempt: (kind: Kind, maxIterations: number) => KrylovResult): KrylovResult {
    const queue = [...this.order];
    let best: KrylovResult | undefined;
    let iterations = 0;
    for (const kind of queue) {
      const patience = this.patience[kind]!;
      const result = attempt(kind, patience);
      iterations += result.iterations;
      if (result.converged) {
        this.order = [kind, ...this.order.filter((other) => other !== kind)];
        return { ...result, iterations };
      }
      if (!best || result.last / result.first < best.last / best.first) best = result;
      if (result.iterations < patience || patience === LAST_RESORT) continue;
      this.patience[kind] = Math.min(4 * patience, LAST_RESORT);
      queue.push(kind);
    }
    return { ...best!, iterations };
  }
}

/**
 * Gauss-Seidel diverges on an indefinite matrix. The cycle then magnifies a few vectors so much that GMRES sees nothing
 * else, and claims to converge. It shows in a first guess that is far larger than the solution.
 */
const distrusted = (result: KrylovResult, overshoot: number): KrylovResult =>
  overshoot > 10 ? { ...result, converged: false, last: result.first } : result;

export function stateSolver(core: Core, equation: GridEquation, settings: Settings, transposed: boolean): LinearSolver {
  const side = transposed ? "transposed" : "matrix";
  const matrix = wholeOperator(core, equation, equation.local)[side];
  const rounding = equation.rounding.matrix;
  if (settings.solver === "bicgstab") {
    return {
      matrix,
      rounding,
      solve: (rhs, relative) => core.bicgstab(matrix, rhs, unpreconditioned(relative, rhs.size)),
    };
  }
  const [system, turns] = [{ A: equation.local, transposed }, new Turns(equation, settings, "state")];
  const transform =
    settings.preconditioner === "multigrid" ? undefined : equation.transform(system, basisFor(equation, settings));
  let multigrid: Operator | undefined;
  const solve = (rhs: Vector, relative: number): KrylovResult =>
    turns.take((kind, maxIterations) => {
      const stop = { relative, absolute: 0, maxIterations };
      if (kind === "transform") return core.gmres(matrix, transform!, rhs, undefined, RESTART, stop);
      multigrid ??= core.keep(
        core.scope(() => stateCycle(core, stagesOf(core, fractionalLevels(equation), equation.local), side)),
      );
      const result = core.gmres(matrix, multigrid, rhs, undefined, RESTART, stop);
      return distrusted(result, result.first / norm(core, result.solution));
    });
  return { matrix, rounding, solve };
}

export class ToeplitzSteps implements StepSolver {
  private readonly gmres: Record<Kind, SaddleGmres>;
  /** Present once multigrid has had a turn. */
  private levels?: GridOperator[];
  private stages?: Stage[];
  /** The last transform, with the trace of the G that it was made for. */
  private recent?: { readonly inverse: Operator; readonly trace: number };

  /** The grids of a nested iteration share their `turns`. */
  constructor(
    private readonly core: Core,
    private readonly program: Program,
    private readonly equation: GridEquation,
    private readonly settings: Settings,
    private readonly turns = new Turns(equation, settings, "step"),
  ) {
    this.gmres = { transform: new SaddleGmres(core, program), multigrid: new SaddleGmres(core, program) };
  }

  /** Q and A change from step to step only under a cost that couples state and control. */
  private cycle({ Q, A, G }: NewtonBlocks): Operator {
    const { core } = this;
    this.levels ??= core.keep(fractionalLevels(this.equation));
    if (this.program.C) return cycle(core, this.levels, Q, A, G);
    this.stages ??= core.keep(stagesOf(core, this.levels, A, Q));
    return saddleCycle(core, this.stages, G);
  }

  /** It sees only the means of G's diagonals, so it serves until the free share of the controls changes. */
  private transform(gain: Vector, blocks: () => NewtonBlocks): Operator {
    const { core, equation, recent } = this;
    const [trace] = totals(core, ["gain"], { gain });
    if (recent && !this.program.C && Math.abs(trace - recent.trace) <= 0.01 * trace) return recent.inverse;
    core.free(recent);
    this.recent = core.keep({ inverse: equation.transform(blocks(), basisFor(equation, this.settings)), trace });
    return this.recent.inverse;
  }

  /** Frees what the preconditioners have kept. */
  close(): void {
    this.core.free([this.levels, this.stages, this.recent], [this.equation, this.program]);
  }

  /** By how much the preconditioner's guess exceeds the step, with state and adjoint each in its own scale. */
  private overshoot(preconditioner: Operator, { rhs, norms }: StepRequest, step: Vector): number {
    const { core, program } = this;
    const [guess, found] = [core.combine([[1, preconditioner, rhs]]), step].map((x) => splitStep(core, program, x));
    const size = (x: Iterate): number =>
      Math.hypot(
        ...(["y", "w"] as const).map((key) => norm(core, x[key]) / (norms[key] + norm(core, found![key])) || 0),
      );
    return size(guess!) / size(found!);
  }

  private attempt(request: StepRequest, kind: Kind | "bicgstab", maxIterations: number): KrylovResult {
    const { core, program, equation } = this;
    const assemble = (): NewtonBlocks => newtonBlocks(core, { ...program, A: equation.local }, request.slope);
    if (kind === "transform" && equation.cells.length === 1 && !program.C && !program.nodal) {
      // On an interval, forming G costs more than the few products with its factors.
      const { Q, A, B } = program;
      const G = core.sumOfProducts([[B.transposed, core.diagonalMatrix(request.slope), B.matrix]]);
      const gain = lumpedGain(core, program, request.slope);
      return this.gmres.transform.solve({ Q, A, G, gain }, this.transform(gain, assemble), request, maxIterations);
    }
    const blocks = assemble();
    const { Q, G } = blocks;
    const [A, n] = [program.C ? wholeOperator(core, equation, blocks.A) : program.A, Q.size];
    if (kind === "bicgstab") {
      // The state equation comes first, which puts A and Aᵀ on the diagonal.
      const rhs = core.concatenate([core.slice(request.rhs, n, n), core.slice(request.rhs, 0, n)]);
      return core.bicgstab(core.blockOperator(saddle(Q, A, G).toReversed()), rhs, unpreconditioned(request.forcing, n));
    }
    const preconditioner = kind === "multigrid" ? this.cycle(blocks) : this.transform(core.diagonal(G), () => blocks);
    const result = this.gmres[kind].solve({ Q, A, G }, preconditioner, request, maxIterations);
    const gaussSeidel = kind === "multigrid" && equation.cells.length > 1;
    return gaussSeidel ? distrusted(result, this.overshoot(preconditioner, request, result.solution)) : result;
  }

  solve(request: StepRequest): KrylovResult {
    const { core } = this;
    if (this.settings.solver === "bicgstab") return core.scope(() => this.attempt(request, "bicgstab", Infinity));
    return core.scope(() => this.turns.take((kind, most) => core.scope(() => this.attempt(request, kind, most))));
  }
}
