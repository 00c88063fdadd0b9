// Newton steps by GMRES with one multigrid cycle for state and adjoint together.
import type { Core } from "../core/core.js";
import type { KrylovResult, Matrix, Operator, SaddleBlocks, Vector } from "../core/operations.js";
import { pointwise, totals } from "../language/formula.js";
import { affordable, buildLevels, galerkin, isSymmetric, type Level, type Pair, pinned } from "./hierarchy.js";
import { LAST_RESORT, patience } from "./linear-solve.js";
import { lumpedGain, type NewtonBlocks, newtonBlocks, type SparseProgram } from "./program.js";
import { SaddleGmres, saddle } from "./saddle-gmres.js";
import type { StepRequest, StepSolver } from "./step.js";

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
export function smoothingCost(core: Core, program: SparseProgram): Matrix {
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
  private gmres: SaddleGmres;

  /** `costs` has Q for the cycle on each level. With one level alone, the system is factorised. */
  constructor(
    private readonly core: Core,
    private readonly program: SparseProgram,
    private readonly levels: readonly Level[],
    private readonly costs: readonly Matrix[],
    private readonly dimension: number,
  ) {
    this.direct = levels.length === 1;
    this.gmres = new SaddleGmres(core, program);
  }

  private inverse(Q: Matrix, A: Pair, G: Matrix): Operator {
    const { core } = this;
    // Under a mean the cost need not see constants, and then only the border makes the matrix regular.
    return core.lu(core.blockMatrix(saddle(this.program.mean && !this.program.massLike ? pinned(core, Q) : Q, A, G)));
  }

  private cycle(blocks: NewtonBlocks, slope: Vector): Operator {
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
    let [g, gain] = [blocks.G, this.program.nodal ? core.diagonal(blocks.G) : lumpedGain(core, this.program, slope)];
    const smoothed = levels.slice(0, -1).map(({ stable, transfer }, k) => {
      const transposed = isSymmetric(stable) ? undefined : stable.transposed;
      const equations: SaddleBlocks = { q: costs[k]!, a: stable.matrix, transposed, g };
      gain = core.combine([[1, transfer!.restriction, gain]]);
      g = core.diagonalMatrix(pointwise(core, "max(gain, 0)", { gain }));
      return [equations, transfer!] as const;
    });
    return core.coupledMultigrid(smoothed, this.inverse(costs.at(-1)!, levels.at(-1)!.stable, g), 1);
  }

  solve(request: StepRequest): KrylovResult {
    const { core, program } = this;
    const fallback = !this.direct && affordable(core, program.Q, this.dimension);
    const result = core.scope(() => {
      const blocks = newtonBlocks(core, program, request.slope);
      const preconditioner = core.scope(() =>
        this.direct ? this.inverse(blocks.Q, blocks.A, blocks.G) : this.cycle(blocks, request.slope),
      );
      const maxIterations = fallback || this.direct ? patience(this.dimension) : LAST_RESORT;
      return this.gmres.solve(blocks, preconditioner, request, maxIterations);
    });
    if (result.converged || !fallback) return result;
    [this.direct, this.gmres] = [true, new SaddleGmres(core, program)];
    const retried = this.solve(request);
    return { ...retried, iterations: result.iterations + retried.iterations };
  }
}
