// The optimality system in state and adjoint alone, with a quadrature that follows the controls' bends.
import type { Matrix, Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { CoupledSolver, galerkinChain, smoothingCost } from "../../optimize/coupled-solver.js";
import type { Iterate, SparseProgram } from "../../optimize/program.js";
import { ProblemError } from "../../problem/errors.js";
import type { Progress } from "../../problem/types.js";
import { type Definitions, define } from "../../solution/element-functions.js";
import { SMALL_MESH } from "../../space/sampler.js";
import { SUBDIVISION, subdivide } from "../../space/subdivision.js";
import { controlBlocks } from "../../system/control-blocks.js";
import { controlsOf } from "../../system/control-law.js";
import { type Discrete, storeIterate } from "../../system/steady.js";
import { underBarrier } from "./barrier.js";
import { affordableLimit, bends, countsFor, uniformLimit } from "./bends.js";
import type { Settings } from "./settings.js";

/** The controls' rows of the program, their work vectors and a transposed copy, for each point and basis function. */
const BYTES_PER_ENTRY = 80;

/** Load and Newton matrix use the same points, so the one is the exact derivative of the other. */
export class ReducedSystem {
  solver!: CoupledSolver;
  /** Of the points, where there is a barrier. */
  weights?: Vector;
  private limit = 1;
  private readonly costs: readonly Matrix[];

  /** The controls of `program` give way to those of the first quadrature. */
  constructor(
    readonly discrete: Discrete,
    public program: SparseProgram,
    private readonly settings: Settings,
    private readonly fluxes: Definitions,
  ) {
    const { core } = discrete.sampler;
    this.costs = galerkinChain(core, smoothingCost(core, program), discrete.levels);
  }

  /** A coarse mesh can afford more than the exact rule for a mass matrix, and a barrier's control is no polynomial. */
  private get degree(): number {
    const { massDegree, grid } = this.discrete.sampler;
    return grid.mesh.size * 5 <= SMALL_MESH ? Math.max(4, massDegree) : massDegree;
  }

  /** In the user's sense, and without the barrier's terms. */
  objective(x: Iterate, mu: number): number {
    const { sampler, laws } = this.discrete;
    const { expr, sign, path } = sampler.model.objective!;
    const controls = controlsOf(laws.map((law) => underBarrier(law, mu)));
    storeIterate(this.discrete, x);
    return sign * sampler.value(define(expr, new Map([...this.fluxes, ...controls]), path), path, true);
  }

  /**
   * Fits the quadrature to the controls of an iterate, and tells whether that changed it. One that only `grows` cannot
   * cycle.
   */
  adapt(x: Iterate, mu: number, grows = false): boolean {
    const { sampler, laws } = this.discrete;
    const { core, fields, grid } = sampler;
    const { integration } = this.settings;
    const before = fields.get(SUBDIVISION);
    const counts = core.scope(() => {
      if (integration === "uniform") return before ? undefined : this.afford(core.filled(grid.mesh.size, 64));
      storeIterate(this.discrete, x);
      const lacking = (before: Vector): boolean => {
        const needed = countsFor(sampler, bends(sampler, laws, mu, 0), this.limit);
        return totals(core, ["needed > before"], { needed, before })[0] > 0;
      };
      if (before && !lacking(before)) return undefined;
      const fitted = this.afford(bends(sampler, laws, mu, 0.3));
      return before && grows ? pointwise(core, "max(before, fitted)", { before, fitted }) : fitted;
    });
    if (counts) this.integrate(counts);
    return counts !== undefined;
  }

  private afford(wanted: Vector): Vector {
    const { sampler } = this.discrete;
    const { core, dimension, degree, grid } = sampler;
    const { integration, subdivisions } = this.settings;
    const points = (Math.floor(this.degree / 2) + 1) ** dimension;
    const usual = (): number =>
      integration === "uniform" ? uniformLimit(sampler) : affordableLimit(sampler, wanted, points);
    this.limit = subdivisions ?? usual();
    const counts = countsFor(sampler, wanted, this.limit);
    const [pieces] = totals(core, [`counts^${dimension}`], { counts });
    const bytes = pieces * points * (degree + 1) * dimension * BYTES_PER_ENTRY;
    if (bytes <= core.build.memory) return counts;
    throw new ProblemError(
      "options.method.subdivisions",
      `With ${this.limit} subdivisions on ${grid.mesh.size} cells, the quadrature would need ${(bytes / 1e9).toPrecision(2)} GB. ` +
        "Use fewer of either, or adaptive integration.",
    );
  }

  private integrate(counts: Vector): void {
    const { sampler, laws, equation, levels } = this.discrete;
    const { core, dimension } = sampler;
    const { B, C, centre, lower, upper, rowSums } = this.program;
    core.free([B, C, centre, lower, upper, rowSums, this.weights]);
    core.trim();
    subdivide(sampler, counts);
    const { weights, ...blocks } = core.scope(() => {
      const pieces = laws.flatMap((law) =>
        sampler.cover(law.part, this.degree).map(([part, rule]) => ({ law: { ...law, part }, rule })),
      );
      const weightsOf = ({ law, rule }: (typeof pieces)[number]): Vector =>
        sampler.sample(law.part, rule, [], law.control.path, true)[0]!;
      return {
        ...controlBlocks(
          sampler,
          pieces.map(({ law }) => law),
          equation,
          pieces.map(({ rule }) => rule),
        ),
        weights:
          this.settings.mu || this.settings.iteration === "short-step"
            ? core.concatenate(pieces.map(weightsOf))
            : undefined,
      };
    });
    [this.program, this.weights] = [{ ...this.program, ...blocks }, weights];
    this.solver = new CoupledSolver(core, this.program, levels, this.costs, dimension);
  }

  /** What each entry of the history says of the system. */
  figures(mu: number): Pick<Progress, "mu" | "evaluations" | "unknowns"> {
    return { mu, evaluations: this.program.centre.size, unknowns: 2 * this.program.q.size };
  }
}
