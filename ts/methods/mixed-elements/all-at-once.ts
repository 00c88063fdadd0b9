// The whole optimality system, condensed to the multipliers of state and adjoint, by GMRES with one cycle for both.
import type { Core } from "../../core/core.js";
import type { KrylovResult, Matrix, Operator, Stack, Vector } from "../../core/operations.js";
import { norm } from "../../language/formula.js";
import { galerkinChain } from "../../optimize/coupled-solver.js";
import { affordable, buildLevels, pairOf } from "../../optimize/hierarchy.js";
import { LAST_RESORT, patience, RESTART } from "../../optimize/linear-solve.js";
import type { Limits, Monitor } from "../../optimize/monitor.js";
import type { Iterate as Nodal } from "../../optimize/program.js";
import { type LinearSolver, refine } from "../../optimize/refinement.js";
import { saddle } from "../../optimize/saddle-gmres.js";
import type { Solved } from "../../system/result.js";
import { type Condensed, condense, extend, reduce } from "./condense.js";
import type { Discrete } from "./discretise.js";
import type { Iterate, Tracking } from "./tracking.js";

/** Q, Aᵀ, A and G. In the modified system the second is not quite the transpose of the third. */
type Blocks = readonly [Matrix, Matrix, Matrix, Matrix];

const arranged = ([Q, transposed, matrix, G]: Blocks) => saddle(Q, { matrix, transposed }, G);

/** Algebraic: coarsening to linear elements is no faster, and fails on stretched cells and under anisotropy. */
function cycle(core: Core, blocks: Blocks): Operator {
  const levels = buildLevels(core, pairOf(core, blocks[2], true), [], 2);
  const chains = blocks.map((block, k) => (k === 2 ? levels.map((l) => l.matrix) : galerkinChain(core, block, levels)));
  const at = (level: number) => chains.map((chain) => chain.at(level)!) as unknown as Blocks;
  const smoothed = levels.slice(0, -1).map(({ transfer }, level) => {
    const [q, transposed, a, g] = at(level);
    return [{ q, a, transposed, g }, transfer!] as const;
  });
  return core.coupledMultigrid(smoothed, core.lu(core.blockMatrix(arranged(at(-1)))), 1);
}

/** A field that is this small beside what the other could make of it counts as zero, and has no digits to get right. */
const NEGLIGIBLE = 1e-6;

class Coupled implements LinearSolver {
  readonly matrix: Operator;
  readonly rounding: Operator;
  private readonly core: Core;
  private readonly blocks: Blocks;
  private preconditioner: Operator;
  private direct: boolean;
  /** Of the two halves of the iterate. */
  private norms?: number[];
  private solves = 0;

  constructor(
    private readonly discrete: Discrete,
    private readonly tracking: Tracking,
    private readonly system: Condensed,
    private readonly loads: readonly Stack[],
    private readonly tolerance: number,
  ) {
    const { core } = discrete.sampler;
    [this.core, this.blocks] = [core, system.matrices.flat() as unknown as Blocks];
    this.matrix = core.blockOperator(arranged(this.blocks));
    this.rounding = this.matrix;
    this.direct = discrete.settings.solver === "direct";
    this.preconditioner = core.scope(() => (this.direct ? this.factors() : cycle(core, this.blocks)));
  }

  private factors(): Operator {
    return this.core.lu(this.core.blockMatrix(arranged(this.blocks)));
  }

  private halves(x: Vector): Vector[] {
    return [0, 1].map((k) => this.core.slice(x, (k * x.size) / 2, x.size / 2));
  }

  /** For state and adjoint, the share of its present size below which it is negligible, or 1. */
  private floors(x: Vector): number[] {
    const { core } = this;
    const halves = this.halves(x);
    const [fromState, fromAdjoint] = halves.map((half, k) => {
      const [q, , a, g] = this.blocks.map((block) => Math.abs(core.dot(half, core.combine([[1, block, half]]))));
      const [own, other] = k === 0 ? [q!, g!] : [g!, q!];
      return NEGLIGIBLE * norm(core, half) * Math.min(own / a!, Math.sqrt(own / other)) || 0;
    });
    return [fromAdjoint!, fromState!];
  }

  setScale(x: Vector): void {
    const floors = this.floors(x);
    this.norms = this.halves(x).map((half, k) => Math.max(norm(this.core, half), floors[k]!));
  }

  /** The largest relative change of the state, the adjoint and the control, inside the cells too. */
  measure(change: Vector, x: Vector): number {
    const { core, discrete, system, tracking } = this;
    const { stacks } = discrete.cells;
    this.setScale(x);
    const sizes = ([y, w]: Stack[]): number[] => {
      const z = stacks.product(tracking.see, w!);
      return [stacks.dot(y!, y!), stacks.dot(w!, w!), stacks.form(z, tracking.gain)].map(Math.sqrt);
    };
    const [y, w] = extend(discrete, system, x, this.loads);
    const [steps, fields] = [sizes(extend(discrete, system, change)), sizes([stacks.sum(y!, discrete.drive.lift), w!])];
    const raised = this.halves(x).map((half, k) => this.norms![k]! / norm(core, half) || 1);
    return Math.max(...steps.map((step, k) => (step === 0 ? 0 : step / (fields[k]! * raised[Math.min(k, 1)]!))));
  }

  solve(rhs: Vector, relative: number): KrylovResult {
    const { core } = this;
    if (!this.norms) this.setScale(core.combine([[1, this.preconditioner, rhs]]));
    const scales = core.concatenate(this.norms!.map((size) => core.filled(rhs.size / 2, 1 / (size || 1))));
    const fallback = !this.direct && affordable(core, this.blocks[2], 2);
    const stop = {
      relative,
      // From a good start, the first solve has less to gain.
      absolute: this.solves++ === 0 ? 0.1 * this.tolerance : 0,
      maxIterations: fallback || this.direct ? patience(2) : LAST_RESORT,
    };
    const result = core.gmres(this.matrix, this.preconditioner, rhs, scales, RESTART, stop);
    if (result.converged || !fallback) return result;
    [this.direct, this.preconditioner] = [true, core.keep(core.scope(() => this.factors()))];
    const retried = this.solve(rhs, relative);
    return { ...retried, iterations: result.iterations + retried.iterations };
  }
}

/** `start` has the state and the adjoint on the free vertices. */
export async function allAtOnce(
  discrete: Discrete,
  tracking: Tracking,
  start: Nodal | undefined,
  limits: Limits,
  monitor: Monitor,
): Promise<Iterate & Solved> {
  const { sampler, cells, drive } = discrete;
  const [{ core }, { stacks }] = [sampler, cells];
  const system = core.scope(() => {
    const [S, [Q, G]] = [discrete.stiffness(), tracking.blocks()];
    const block = (factor: number, of: Stack) => [factor, of] as const;
    return condense(discrete, [
      [block(1, Q), block(1, S)],
      [block(1, S), block(-1, G)],
    ]);
  });
  core.trim();
  const loads = core.scope(() =>
    [tracking.adjointDrive(discrete.respond(drive.lift, drive.shift), true), drive].map((d) => discrete.rightSide(d)),
  );
  const solver = new Coupled(discrete, tracking, system, loads, limits.tolerance);
  const guess =
    start && core.concatenate([start.y, start.w].map((x) => core.combine([[1, discrete.interpolation, x]])));
  if (guess) solver.setScale(guess);
  await monitor.pause();

  const rhs = reduce(discrete, system, loads);
  const { solution, status, iterations, residual } = await refine(core, solver, { rhs, guess }, limits, monitor);
  const [y, w] = extend(discrete, system, solution, loads) as [Stack, Stack];
  const state = discrete.respond(stacks.sum(y, drive.lift), drive.shift);
  const adjoint = discrete.respond(w, tracking.adjointDrive(state, true).shift);
  const z = tracking.degree > cells.element.degree ? stacks.product(tracking.see, w) : undefined;
  return { state, adjoint, z, status, iterations, residual, unknowns: rhs.size };
}
