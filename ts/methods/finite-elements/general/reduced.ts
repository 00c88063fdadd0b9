// The cost as a function of the controls alone, with the states solved for.
import type { Matrix, Vector } from "../../../core/operations.js";
import { norm, pointwise, totals } from "../../../language/formula.js";
import { type Pair, pairOf } from "../../../optimize/hierarchy.js";
import { finish, newton } from "../../../optimize/nonlinear-solve.js";
import type { Evaluation, Objective } from "../../../optimize/objective.js";
import { SolveError } from "../../../problem/errors.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { sizeOf } from "./blocks.js";
import type { Jacobian } from "./jacobian.js";
import { DecisionSpace } from "./metric.js";
import type { StateEquations } from "./state.js";
import type { System } from "./system.js";

/** States and adjoints are solved to this accuracy, and the linearised equations of a Hessian product to the second. */
export const [EXACT, TANGENT] = [1e-11, 1e-8];

/** The Lagrangian's second derivatives: by the states, by the controls and the states, and by the controls. */
interface Curvature {
  readonly yy: Matrix;
  readonly uy: Pair;
  readonly uu: Matrix;
}

/** Controls with the states that they lead to. */
export class Point implements Evaluation {
  readonly value: number;
  private readonly owned: unknown[];
  /** The Jacobian, once this point has needed it. */
  known?: Jacobian;
  private first?: {
    readonly w: Vector;
    readonly byControls: Pair;
    readonly parts: readonly [Vector, Vector];
    readonly derivative: Vector;
  };
  private second?: Curvature;

  /** Takes over u, y and w, which stands in for the adjoint if it is given. */
  constructor(
    private readonly system: System,
    private readonly equations: StateEquations,
    readonly u: Vector,
    readonly y: Vector,
    sparsity?: Vector,
    private readonly w?: Vector,
  ) {
    const { core } = system.sampler;
    this.load();
    this.value =
      system.assembler.value(system.cost) + (sparsity ? totals(core, ["sparsity*abs(u)"], { sparsity, u })[0] : 0);
    this.owned = core.keep([u, y, w]);
  }

  private own<T>(work: () => T): T {
    const { core } = this.system.sampler;
    const result = core.keep(core.scope(work));
    this.owned.push(result);
    return result;
  }

  load(): void {
    const { assembler, controls, states, adjoints } = this.system;
    if (controls.length > 0) assembler.load(controls, this.u);
    assembler.load(states, this.y);
    if (this.first) assembler.load(adjoints, this.first.w);
  }

  get jacobian(): Jacobian | undefined {
    this.load();
    this.known ??= this.equations.linearise(this.y);
    return this.known;
  }

  /** With the Jacobian or its transpose. */
  solve(rhs: Vector, relative: number, transposed: boolean): Vector {
    const { core } = this.system.sampler;
    const solution =
      norm(core, rhs) === 0
        ? core.slice(rhs, 0, rhs.size)
        : (this.known ?? this.jacobian)?.solve(rhs, relative, transposed);
    if (solution) return solution;
    throw new SolveError(
      "singular",
      "The linearised equations are singular at the present state, so the cost has no derivative there. Give a guess or bounds that keep away from it.",
    );
  }

  /** The adjoint, and the derivatives by the controls that follow from it. */
  get slopes(): NonNullable<Point["first"]> {
    const { sampler, assembler, cost, equations, states, adjoints, controls } = this.system;
    const { core } = sampler;
    this.first ??= this.own(() => {
      this.load();
      const w = this.w ?? this.solve(pointwise(core, "-g", { g: assembler.gradient(cost, states) }), EXACT, true);
      const some = controls.length > 0;
      const byControls = pairOf(
        core,
        some ? assembler.hessian(equations, adjoints, controls) : core.zeroMatrix(w.size, 0),
        false,
      );
      const parts = [
        some ? assembler.gradient(cost, controls) : core.filled(0, 0),
        core.combine([[1, byControls.transposed, w]]),
      ] as const;
      return { w, byControls, parts, derivative: core.combine(parts.map((part) => [1, undefined, part])) };
    });
    return this.first;
  }

  get parts(): readonly [Vector, Vector] {
    return this.slopes.parts;
  }

  get derivative(): Vector {
    return this.slopes.derivative;
  }

  get curvature(): Curvature {
    const { sampler, assembler, lagrangian, states, adjoints, controls } = this.system;
    this.second ??= this.own(() => {
      assembler.load(adjoints, this.slopes.w);
      this.load();
      return {
        yy: assembler.hessian(lagrangian, states, states),
        uy: pairOf(sampler.core, assembler.hessian(lagrangian, controls, states), false),
        uu: assembler.hessian(lagrangian, controls, controls),
      };
    });
    return this.second;
  }

  ownCurvature(k: number): Matrix {
    const { assembler, cost, controls } = this.system;
    this.load();
    return assembler.hessian(cost, [controls[k]!], [controls[k]!]);
  }

  hessian(du: Vector, accuracy = TANGENT): Vector {
    const { core } = this.system.sampler;
    const [{ byControls }, { yy, uy, uu }] = [this.slopes, this.curvature];
    return core.scope(() => {
      const dy = this.solve(core.combine([[-1, byControls.matrix, du]]), accuracy, false);
      const dw = this.solve(
        core.combine([
          [-1, yy, dy],
          [-1, uy.transposed, du],
        ]),
        accuracy,
        true,
      );
      return core.combine([
        [1, uu, du],
        [1, uy.matrix, dy],
        [1, byControls.transposed, dw],
      ]);
    });
  }

  close(): void {
    this.known?.close();
    this.system.sampler.core.free(this.owned);
  }
}

export class ReducedCost extends DecisionSpace implements Objective<Point> {
  readonly unknowns: number;

  constructor(
    system: System,
    private readonly equations: StateEquations,
  ) {
    super(system, system.decisions);
    this.unknowns = 2 * sizeOf(system.states) + sizeOf(system.controls);
  }

  /** Takes over the vectors. */
  point(u: Vector, y: Vector, w?: Vector): Point {
    return new Point(this.system, this.equations, u, y, this.sparsity, w);
  }

  evaluate(u: Vector, near: Point): Point | undefined {
    const { sampler, assembler, controls } = this.system;
    const { core } = sampler;
    return core.scope(() => {
      assembler.load(controls, u);
      const steps = newton(core, this.equations, near.y, { tolerance: EXACT, maxIterations: 30 }, near.known);
      const { x, status } = finish(steps);
      return status === "converged" ? unlessNotFinite(() => this.point(core.slice(u, 0, u.size), x)) : undefined;
    });
  }
}
