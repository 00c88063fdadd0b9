// The states for given controls: their first guess, and Newton's method on their equations.
import type { Matrix, Transfer, Vector } from "../../../core/operations.js";
import { add, multiply, scale } from "../../../language/algebra.js";
import { Has, has } from "../../../language/expr.js";
import { norm, pointwise, totals } from "../../../language/formula.js";
import { dot } from "../../../language/tensor.js";
import { slotsOf } from "../../../model/traits.js";
import { nodalTransfers } from "../../../optimize/hierarchy.js";
import type { Limits } from "../../../optimize/monitor.js";
import {
  type Change,
  continuation,
  type Equations,
  type NewtonReport,
  type Root,
} from "../../../optimize/nonlinear-solve.js";
import { ProblemError } from "../../../problem/errors.js";
import type { Grid } from "../../../space/grid.js";
import { NotFinite, unlessNotFinite } from "../../../space/sampler.js";
import { freeConstant } from "../../../system/floating.js";
import type { Settings } from "../settings.js";
import { type Block, isField, sizeOf, split } from "./blocks.js";
import { valuesOf } from "./decisions.js";
import { diffusionOf } from "./equations.js";
import { innerSolver, type Plan } from "./field-solver.js";
import { floatingBlocks, invert, type Jacobian } from "./jacobian.js";
import type { Inner, System } from "./system.js";
import { involves, type Term } from "./terms.js";

export class StateEquations implements Equations {
  /** In the states. */
  readonly linear: boolean;
  /** The Jacobian holds no unknown at all, and so is inverted once. */
  private readonly constant: boolean;
  private shared?: Jacobian;
  private readonly plan: Plan;

  constructor(
    private readonly system: System,
    grid: Grid,
    { preconditioner }: Settings,
    use: Plan["use"],
  ) {
    const { sampler, assembler, equations, adjoints, states } = system;
    const { core, dimension, space } = sampler;
    const entries = assembler.entries(equations, adjoints, states);
    this.constant = assembler.isConstant(equations, adjoints, states);
    this.linear = !entries.some(({ coefficient }) => states.some(({ variable }) => involves(coefficient, variable)));
    const transfers = new Map<Inner, readonly Transfer[]>();
    const transfersOf = ({ state, component: { F, y } }: Inner): Transfer[] => {
      if (state.basis.embedding) return [];
      const K = diffusionOf(F, y);
      const even = K.flat().every((e) => !has(e, Has.jumps | Has.control)) && grid.aspect ** 2 <= 10;
      const geometric = preconditioner ? preconditioner === "geometric" : even;
      const embedding = core.embedding(space);
      return nodalTransfers(
        core,
        [...(embedding ? [embedding] : []), ...(geometric ? grid.interpolations : [])],
        state.free,
      );
    };
    const given = (block: Inner): readonly Transfer[] =>
      transfers.get(block) ?? transfers.set(block, core.keep(core.scope(() => transfersOf(block)))).get(block)!;
    this.plan = { dimension, given, use: preconditioner === "direct" ? "direct" : preconditioner ? "multigrid" : use };
  }

  private rawResidual(x: Vector): Vector {
    const { assembler, equations, adjoints, states } = this.system;
    assembler.load(states, x);
    return assembler.gradient(equations, adjoints);
  }

  matrix(x: Vector): Matrix {
    const { assembler, equations, adjoints, states } = this.system;
    assembler.load(states, x);
    return assembler.hessian(equations, adjoints, states);
  }

  residual(x: Vector): Vector | undefined {
    return unlessNotFinite(() => this.rawResidual(x));
  }

  linearise(x: Vector): Jacobian | undefined {
    const create = (): Jacobian | undefined =>
      unlessNotFinite(() => invert(this.system, () => this.matrix(x), this.plan));
    if (!this.constant) return create();
    this.shared ??= create();
    const { shared } = this;
    const before = shared?.iterations ?? 0;
    return (
      shared && {
        ...shared,
        get iterations() {
          return shared.iterations - before;
        },
        close: () => {},
      }
    );
  }

  /** The components of a vector share a scale. What only takes up an imbalance is left out: it is all rounding. */
  gauge(x: Vector, step: Vector): (change: Vector) => Change {
    const { sampler, states, inner, excesses } = this.system;
    const { core } = sampler;
    const owners = states.map(
      (block) => inner.find(({ component }) => component.y === block.variable)?.component.state ?? block,
    );
    const groups = [...new Set(owners)].filter((owner) => !excesses.some(({ state }) => state === owner));
    const sizes = (v: Vector): number[] =>
      core.scope(() => {
        const norms = split(core, states, v).map((run) => norm(core, run));
        const count = (group: unknown): number => sizeOf(states.filter((_, k) => owners[k] === group)) || 1;
        return groups.map(
          (group) => Math.hypot(...norms.filter((_, k) => owners[k] === group)) / Math.sqrt(count(group)),
        );
      });
    const after = core.scope(() => sizes(pointwise(core, "x + step", { x, step })));
    const scales = sizes(x).map((size, k) => Math.max(size, after[k]!));
    const floor = 1e-6 * Math.max(...scales);
    return (change) => {
      const found = sizes(change);
      return {
        largest: Math.max(...found.map((size, k) => size && size / scales[k]!)),
        merit: Math.hypot(...found.map((size, k) => size && size / Math.max(scales[k]!, floor))),
      };
    };
  }

  /** ∫ ∇y·∇w + y·w/L² for a diffusive component, with the domain's extent L; or without `mass`, the first term. */
  private smoothing({ component: { y, w, path } }: Inner, mass: boolean): Term {
    const { dimension, parts, grid } = this.system.sampler;
    const [trial, test] = [y, w].map((e) => slotsOf(e, dimension).slice(1));
    const extent = Math.max(...grid.info.high.map((high, axis) => high - grid.info.low[axis]!));
    return {
      density: add(dot(trial!, test!), scale(mass ? extent ** -2 : 0, multiply(y, w))),
      part: parts.whole,
      path,
    };
  }

  /** The harmonic function with the Dirichlet values, which keeps a nonlinear term within their range. */
  private harmonic(block: Inner): Vector {
    const { sampler, assembler } = this.system;
    const { core } = sampler;
    const zero = core.filled(block.state.size, 0);
    if (this.linear || block.component.role !== "diffusive" || zero.size === 0 || norm(core, block.state.lift!) === 0)
      return zero;
    const terms = [this.smoothing(block, false)];
    const load = pointwise(core, "-r", { r: assembler.gradient(terms, [block.adjoint]) });
    const laplacian = assembler.hessian(terms, [block.adjoint], [block.state]);
    return innerSolver(core, laplacian, [block], { ...this.plan, use: "few" }, (work) => work()).solve(
      load,
      1e-6,
      false,
    ).solution;
  }

  /** From `earlier`, the states' guesses or the boundary values. The controls must be loaded. */
  guess(earlier: (block: Block) => Vector | undefined): Vector {
    const { sampler, assembler, states, inner, auxiliaries } = this.system;
    const { core, parts } = sampler;
    const compose = (offset: number): Vector => {
      assembler.load(states, core.filled(sizeOf(states), 0));
      const runs = states.map((block) => {
        if (!isField(block)) return earlier(block) ?? core.filled(1, 0);
        const own = inner.find(({ component }) => component.y === block.variable)!;
        const { guess, variables, path } = own.component.state;
        const given =
          earlier(block) ??
          (guess && valuesOf(sampler, block, parts.whole, guess[variables.indexOf(block.variable)]!, `${path}.guess`));
        return (
          given ??
          pointwise(core, "x + offset", {
            x: block === own.state ? this.harmonic(own) : core.filled(block.size, 0),
            offset,
          })
        );
      });
      for (const { variable, definition } of auxiliaries) {
        assembler.load(states, core.concatenate(runs));
        runs[states.findIndex((block) => block.variable === variable)] = core.filled(1, assembler.value([definition]));
      }
      const x = core.concatenate(runs);
      this.rawResidual(x);
      this.requireAnchored(this.matrix(x));
      return x;
    };
    // A logarithm or a root may have no value or no slope at zero.
    return core.scope(() => {
      try {
        return unlessNotFinite(() => compose(0)) ?? compose(1);
      } catch (error) {
        if (!(error instanceof NotFinite) || this.constant) throw error;
        throw new ProblemError(
          error.path,
          `${error.detail} If the first guess is the cause, give the unknowns a "guess".`,
        );
      }
    });
  }

  /** A constant that no equation sees can be fixed only by a mean. */
  private requireAnchored(jacobian: Matrix): void {
    const { sampler, assembler, equations, adjoints, inner, tied } = this.system;
    for (const { component, state } of floatingBlocks(sampler.core, jacobian, { inner, tied })) {
      const onValue = assembler.entries(equations, adjoints, [state]).filter(({ trial }) => trial === 0);
      if (onValue.every(({ coefficient }) => !has(coefficient, Has.state) || component.role === "pressure"))
        throw freeConstant(component.state);
    }
  }

  /** The equations with more diffusion: weight·(smoothing of x − start), in the scale of each component's own. */
  private eased(start: Vector): (weight: number) => Equations {
    const { sampler, assembler, adjoints, states, inner } = this.system;
    const { core } = sampler;
    const diffusive = inner.filter(({ component }) => component.role === "diffusive");
    let added: Matrix | undefined;
    const create = (): Matrix => {
      const plain = assembler.hessian(
        diffusive.map((block) => this.smoothing(block, true)),
        adjoints,
        states,
      );
      const [own, unit] = [this.matrix(start), plain].map((a) => split(core, states, core.diagonal(a)));
      const factors = states.map(({ size }, k) => {
        const [a, b] = totals(core, ["abs(a)", "b"], { a: own![k]!, b: unit![k]! });
        return core.filled(size, (b && a / b) || 1);
      });
      return core.scaleRows(plain, core.concatenate(factors));
    };
    return (weight) => {
      added ??= core.keep(core.scope(create));
      const matrix = (x: Vector): Matrix =>
        core.sumMatrices([
          [1, this.matrix(x)],
          [weight, added!],
        ]);
      return {
        residual: (x) =>
          unlessNotFinite(() =>
            core.combine([
              [1, undefined, this.rawResidual(x)],
              [weight, added, pointwise(core, "x - start", { x, start })],
            ]),
          ),
        linearise: (x) => unlessNotFinite(() => invert(this.system, () => matrix(x), this.plan)),
        gauge: (x, step) => this.gauge(x, step),
      };
    };
  }

  /** From afar, with continuation where Newton's method fails. */
  solve(start: Vector, limits: Limits): Generator<NewtonReport, Root> {
    const bounded = this.linear ? { ...limits, maxIterations: Math.min(limits.maxIterations, 20) } : limits;
    return continuation(this.system.sampler.core, this, this.eased(start), start, bounded);
  }
}
