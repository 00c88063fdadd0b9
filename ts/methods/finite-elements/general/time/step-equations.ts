// Solving the equations of a step, and their linearisation. A Jacobian is inverted as seldom as possible: once for all steps
// that share it, or else whenever the last inverse no longer serves.
import type { Matrix, Vector } from "../../../../core/operations.js";
import { collect, type Expr, Has, has } from "../../../../language/expr.js";
import { norm, pointwise } from "../../../../language/formula.js";
import { pairOf } from "../../../../optimize/hierarchy.js";
import { fillOf } from "../../../../optimize/linear-solve.js";
import { type Equations, finish, type Linearised, newton, type Root } from "../../../../optimize/nonlinear-solve.js";
import type { Entry } from "../../../../space/forms.js";
import { unlessNotFinite } from "../../../../space/sampler.js";
import type { Jacobian } from "../jacobian.js";
import { EXACT } from "../reduced.js";
import type { StateEquations } from "../state.js";
import type { Stages } from "./stages.js";

/** What is made once for each setting of the dials, if its coefficients hold neither unknowns nor the time. */
export class Shared<T> {
  private readonly dials?: readonly Expr[];
  private readonly known = new Map<string, T>();

  constructor(
    private readonly stages: Stages,
    entries: readonly Entry[],
    private readonly most: number,
  ) {
    const coefficients = entries.map(({ coefficient }) => coefficient);
    if (!coefficients.some((e) => has(e, Has.unknown | Has.time)))
      this.dials = collect(coefficients, (e) => e.kind === "variable" && has(e, Has.argument));
  }

  get possible(): boolean {
    return this.dials !== undefined;
  }

  /** For the step that was entered. Nothing if it cannot be shared, or there is no room. */
  get(create: () => T): T | undefined {
    const { core, numbers } = this.stages.sampler;
    const values = this.dials?.map((dial) => numbers.get(dial));
    if (!values || values.includes(undefined)) return undefined;
    const key = values.join();
    if (!this.known.has(key) && this.known.size < this.most) this.known.set(key, core.keep(core.scope(create)));
    return this.known.get(key);
  }
}

function rootOf(steps: Generator<unknown, Root>): Vector | undefined {
  const { status, x } = finish(steps);
  return status === "converged" ? x : undefined;
}

const lent = (jacobian: Jacobian): Linearised => ({ ...jacobian, close: () => {} });

/** A nearby inverse is given up if a round of corrections gains less than this factor. */
const LEAST_GAIN = 0.25;

export class StepEquations {
  /** How many inverses fit into the memory that is set aside for them. */
  readonly room: number;
  /** The same for a step's derivatives without an inverse. */
  private readonly matrixRoom: number;
  private readonly shared: Shared<Jacobian | undefined>;
  private latest?: Jacobian;
  /** Of Newton's method in the last step. */
  iterations = 0;

  /** The first step must be entered, with its memory and controls. */
  constructor(
    private readonly stages: Stages,
    readonly equations: StateEquations,
    z: Vector,
    bytes: number,
  ) {
    const { sampler, assembler, adjoints, states } = stages.system;
    const { core, dimension } = sampler;
    const entries = core.scope(() => core.nonzeros(equations.matrix(z)));
    const fill = 6 * fillOf(entries, z.size, dimension);
    // The Jacobian and the coupling have their transposes, and the Hessian has several blocks of their size.
    const matrices = 7 * (12 * entries + 500);
    this.matrixRoom = Math.floor(bytes / matrices);
    this.room = Math.floor(bytes / (matrices + (fill < 3e7 ? 8 * fill : matrices)));
    this.shared = new Shared(
      stages,
      assembler.entries(stages.system.equations, adjoints, states),
      Math.max(2, this.room),
    );
  }

  /** What can be kept of each of so many steps. */
  lasting(steps: number): "inverses" | "matrices" | "nothing" {
    return steps <= this.room ? "inverses" : steps <= this.matrixRoom || this.shared.possible ? "matrices" : "nothing";
  }

  private refresh(z: Vector): Jacobian | undefined {
    this.latest?.close();
    this.latest = this.equations.linearise(z);
    return this.latest;
  }

  /** The stage of the step that is entered and loaded. `near` is the inverse at the guess, if that is known. */
  solve(guess: Vector, near?: Linearised): Vector | undefined {
    const { equations } = this;
    const { core } = this.stages.sampler;
    const exact = this.shared.get(() => equations.linearise(guess));
    this.iterations = 1;
    if (exact) {
      const r = equations.residual(guess);
      const step = r && (norm(core, r) === 0 ? r : exact.solve(r, 1e-12));
      return step && pointwise(core, "guess - step", { guess, step });
    }
    const keeping: Equations = {
      residual: (z) => equations.residual(z),
      gauge: (z, step) => {
        this.iterations++;
        return equations.gauge(z, step);
      },
      linearise: (z) => this.refresh(z) && lent(this.latest!),
    };
    return rootOf(newton(core, keeping, guess, { tolerance: EXACT, maxIterations: 40 }, near ?? this.latest));
  }

  /** As `solve`, by continuation from equations with more diffusion. */
  solveFromAfar(guess: Vector): Vector | undefined {
    return rootOf(this.equations.solve(guess, { tolerance: EXACT, maxIterations: 200 }));
  }

  /** Corrections by the latest inverse, which is renewed from `matrix` if they converge slowly. */
  private corrected(matrix: Matrix, renew: () => Jacobian | undefined): Linearised {
    const { core } = this.stages.sampler;
    const pair = core.keep(pairOf(core, matrix, false));
    const solve = (rhs: Vector, relative: number, transposed = false): Vector | undefined => {
      let [x, r, last] = [core.filled(rhs.size, 0), rhs, Infinity];
      for (let dx = this.latest?.solve(r, 1e-3, transposed); dx; dx = this.latest!.solve(r, 1e-3, transposed)) {
        const size = norm(core, dx);
        if (size > LEAST_GAIN * last) break;
        [x, last] = [pointwise(core, "x + dx", { x, dx }), size];
        r = core.combine([
          [1, undefined, rhs],
          [-1, transposed ? pair.transposed : matrix, x],
        ]);
        if (size <= relative * norm(core, x) || norm(core, r) === 0) return x;
      }
      return renew()?.solve(rhs, relative, transposed);
    };
    return { iterations: 0, solve: (...given) => core.scope(() => solve(...given)), close: () => core.free(pair) };
  }

  /** The inverse Jacobian at the stage that `load` loads. With `own`, it may have a factorisation to itself. */
  inverse(z: Vector, load: () => void, own: boolean): Linearised | undefined {
    const { equations } = this;
    load();
    const exact = this.shared.get(() => equations.linearise(z));
    if (exact) return lent(exact);
    if (own) return equations.linearise(z);
    const matrix = unlessNotFinite(() => equations.matrix(z));
    const renew = (): Jacobian | undefined => {
      load();
      return this.refresh(z);
    };
    return matrix && this.corrected(matrix, renew);
  }
}
