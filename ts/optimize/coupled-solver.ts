// Newton steps by GMRES with one multigrid cycle for state and adjoint together.
import type { Core } from "../core/core.js";
import type { KrylovResult, Matrix, Operator, SaddleBlocks, Vector } from "../core/operations.js";
import { norm, pointwise, totals } from "../language/formula.js";
import { bordered } from "./bordered.js";
import { affordable, buildLevels, galerkin, isSymmetric, type Level, type Pair, pinned } from "./hierarchy.js";
import { LAST_RESORT, patience, RESTART } from "./linear-solve.js";
import { lumpedGain, type NewtonBlocks, newtonBlocks, type Program } from "./program.js";
import type { StepRequest, StepSolver } from "./step.js";

/** [Q Aᵀ; A −G], in the form that `blockMatrix` and `blockOperator` take. */
export const saddle = (Q: Matrix, A: Pair, G: Matrix) =>
  [
    [
      [1, Q],
      [1, A.transposed],
    ],
    [
      [1, A.matrix],
      [-1, G],
    ],
  ] as const;

/** Q on each level. */
export function galerkinChain(core: Core, Q: Matrix, levels: readonly Level[]): Matrix[] {
  const chain = [Q];
  for (const { transfer } of levels.slice(0, -1)) chain.push(galerkin(core, chain.at(-1)!, transfer!));
  return chain;
}

/**
 * Q for the cycle. On a level where Q·G is small beside A², only its action on smooth vectors matters, and the cheaper
 * lumped matrix does as well.
 */
export function smoothingCost(core: Core, program: Program): Matrix {
  const { Q, A, massLike, C } = program;
  if (!massLike || C) return Q;
  return core.scope(() => {
    const q = core.combine([[1, Q, core.filled(Q.size, 1)]]);
    const [strong] = totals(core, ["abs(q*g) > 0.01*a^2"], {
      q,
      g: lumpedGain(core, program, 1),
      a: core.diagonal(A.matrix),
    });
    return strong > 0 ? Q : core.diagonalMatrix(q);
  });
}

export class CoupledSolver implements StepSolver {
  private direct: boolean;
  /** By how much the preconditioned residual understated the last step. */
  private optimism = Infinity;

  /** `costs` has Q for the cycle on each level. With one level alone, the system is factorised. */
  constructor(
    private readonly core: Core,
    private readonly program: Program,
    private readonly levels: readonly Level[],
    private readonly costs: readonly Matrix[],
    private readonly dimension: number,
  ) {
    this.direct = levels.length === 1;
  }

  private inverse(Q: Matrix, A: Pair, G: Matrix): Operator {
    const { core } = this;
    // Under a mean the cost need not see constants, and then only the border makes the matrix regular.
    return core.lu(core.blockMatrix(saddle(this.program.mean && !this.program.massLike ? pinned(core, Q) : Q, A, G)));
  }

  private cycle(blocks: NewtonBlocks): Operator {
    const { core } = this;
    let { levels, costs } = this;
    if (this.program.C) {
      levels = buildLevels(
        core,
        blocks.A,
        levels.flatMap((level) => level.transfer ?? []),
        this.dimension,
      );
      costs = galerkinChain(core, blocks.Q, levels);
    }
    let [g, gain] = [blocks.G, blocks.lumpedG];
    const smoothed = levels.slice(0, -1).map(({ stable, transfer }, k) => {
      const transposed = isSymmetric(stable) ? undefined : stable.transposed;
      const equations: SaddleBlocks = { q: costs[k]!, a: stable.matrix, transposed, g };
      gain = core.combine([[1, transfer!.restriction, gain]]);
      g = core.diagonalMatrix(pointwise(core, "max(gain, 0)", { gain }));
      return [equations, transfer!] as const;
    });
    return core.coupledMultigrid(smoothed, this.inverse(costs.at(-1)!, levels.at(-1)!.stable, g), 1);
  }

  /** Weights under which the norm of a step is the relative change of state, adjoint and control. */
  private scales({ G }: NewtonBlocks, preconditioner: Operator, { norms, rhs }: StepRequest): Vector {
    const { core } = this;
    const n = G.size;
    return core.scope(() => {
      let { y, w } = norms;
      if (y === 0 || w === 0) {
        const guess = core.combine([[1, preconditioner, core.slice(rhs, 0, 2 * n)]]);
        [y, w] = [y || norm(core, core.slice(guess, 0, n)) || 1, w || norm(core, core.slice(guess, n, n)) || 1];
      }
      const adjoint = pointwise(core, "hypot(1/w, sqrt(g)/v)", { w, g: core.diagonal(G), v: norms.v || Infinity });
      return core.concatenate([core.filled(n, 1 / y), adjoint]);
    });
  }

  solve(request: StepRequest): KrylovResult {
    const { core, program } = this;
    const fallback = !this.direct && affordable(core, program.Q, this.dimension);
    const result = core.scope(() => {
      const blocks = newtonBlocks(core, program, request.slope);
      const preconditioner = core.scope(() =>
        this.direct ? this.inverse(blocks.Q, blocks.A, blocks.G) : this.cycle(blocks),
      );
      const operator = core.blockOperator(saddle(blocks.Q, blocks.A, blocks.G));
      const plain = { operator, preconditioner, scales: this.scales(blocks, preconditioner, request) };
      const system = program.mean
        ? bordered(core, plain, core.concatenate([program.mean.weights, core.filled(program.Q.size, 0)]))
        : plain;
      const stop = {
        relative: request.forcing,
        absolute: request.tolerance / this.optimism,
        maxIterations: fallback || this.direct ? patience(this.dimension) : LAST_RESORT,
      };
      const found = core.gmres(system.operator, system.preconditioner, request.rhs, system.scales, RESTART, stop);
      if (found.iterations > 0 && found.converged) {
        const [square] = totals(core, ["(s*x)^2"], { s: system.scales!, x: found.solution });
        this.optimism = Math.max(1, Math.sqrt(square) / found.first);
      }
      return found;
    });
    if (result.converged || !fallback) return result;
    [this.direct, this.optimism] = [true, Infinity];
    const retried = this.solve(request);
    return { ...retried, iterations: result.iterations + retried.iterations };
  }
}
