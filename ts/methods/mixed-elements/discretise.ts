// The state equation on each cell, A·σ + H·y = A·shift and −Hᵀ·σ + P·y = load, whose rows for λ are summed over the cells.
// The first gives σ = shift + T·y, so T·y stands for K·∇u, and leaves S·y = load + Hᵀ·shift with S = P − Hᵀ·T.
import type { Matrix, Stack, Vector } from "../../core/operations.js";
import { add, scale, ZERO } from "../../language/algebra.js";
import { pointwise } from "../../language/formula.js";
import { ProblemError } from "../../problem/errors.js";
import { assembleMatrix } from "../../space/forms.js";
import type { Sampler } from "../../space/sampler.js";
import { fixNodes, type Nodes } from "../../system/nodes.js";
import { isFloating } from "../../system/state-equation.js";
import { Cells, MEAN } from "./cells.js";
import { type Coefficients, refusal } from "./coefficients.js";
import { type Edges, edgesOf, skeletonOf } from "./edges.js";
import type { Settings } from "./settings.js";
import { column, placed, transposed, unit } from "./stacks.js";

/** The data of one equation. `lift` is y with the Dirichlet values alone. */
export interface Drive {
  readonly shift: Stack;
  readonly load: Stack;
  readonly lift: Stack;
}

/** Its solution. */
export interface Response {
  readonly y: Stack;
  readonly flux: Stack;
}

export class Discrete {
  readonly cells: Cells;
  readonly edges: Edges;
  readonly signs: Vector;
  /** Hᵀ */
  readonly divergence: Stack;
  /** T */
  readonly gradient: Stack;
  readonly drive: Drive;
  /** From the free vertices to the free multipliers. */
  readonly interpolation: Matrix;
  readonly vertices: Nodes;
  private readonly path: string;

  constructor(
    readonly sampler: Sampler,
    readonly coefficients: Coefficients,
    readonly settings: Settings,
    degree: number,
  ) {
    const { core } = sampler;
    const { weak, f, g } = coefficients;
    const skeleton = skeletonOf(sampler, degree, coefficients);
    this.path = weak.forms[0]!.path;
    this.signs = skeleton.signs;
    this.cells = new Cells(sampler, degree, skeleton.jacobian);
    this.edges = edgesOf(sampler, this.cells, skeleton, coefficients, settings);
    this.vertices = fixNodes(
      sampler,
      weak.dirichlet.map((condition) => ({ ...condition, value: ZERO })),
    );
    this.requireOneSolution();
    this.interpolation = core.select(skeleton.interpolation, this.edges.free, this.vertices.free);
    core.free(skeleton.interpolation);

    const { stacks, element } = this.cells;
    const { inner, scalar } = element.sizes;
    const coupling = element.coupling();
    this.divergence = stacks.constant(transposed(coupling));
    this.gradient = core.scope(() => stacks.solve(this.resistance(), stacks.sum([-1, stacks.constant(coupling)])));
    this.drive = core.scope(() => {
      const source = this.cells.load(f, degree, settings.data === "interpolated", this.path);
      const onEdges = (values: Vector) => placed(this.local(values), [inner, 0]);
      return {
        shift: this.cells.fortin(g, this.path),
        load: stacks.arrange([scalar, 1], [placed(source), onEdges(this.edges.load)]),
        lift: stacks.arrange([scalar, 1], [onEdges(this.edges.values)]),
      };
    });
  }

  private requireOneSolution(): void {
    const { sampler, vertices, coefficients } = this;
    const { core, model } = sampler;
    const state = model.states[0]!;
    if (this.edges.free.size === 0)
      throw new ProblemError("domain.mesh", 'Every edge of the mesh has a Dirichlet value. Set "refine".');
    if (coefficients.weak.dirichlet.length > 0 && !("mesh" in model.problem.domain!)) return;
    // Linear elements have the same kernel.
    const floats = (): boolean => {
      const stiffness = assembleMatrix(sampler, coefficients.weak.forms, state.variables[0]!);
      return isFloating(sampler, state, core.select(stiffness, vertices.free, vertices.free), vertices);
    };
    if (core.scope(floats))
      throw refusal(`${state.path}.boundary`, `conditions that leave ${state.name} a free constant`);
  }

  /** Each cell's share of a vector over all multipliers. */
  private local(values: Vector): Stack {
    return column(this.sampler.core.combine([[1, this.edges.restriction, values]]), this.cells.element.sizes.outer);
  }

  /** A */
  resistance(): Stack {
    return this.cells.fluxMass(this.coefficients.resistance, this.path);
  }

  /** The block of P for u: the reaction and the penalty. */
  reaction(): Stack {
    const { cells, coefficients, settings } = this;
    return cells.mass(add(coefficients.c, scale(settings.penalty, MEAN)), cells.element.degree, this.path);
  }

  /** S */
  stiffness(): Stack {
    const { core } = this.sampler;
    const { stacks, element } = this.cells;
    const { inner, outer, scalar } = element.sizes;
    return core.scope(() => {
      const pieces = [placed(stacks.product(this.divergence, this.gradient), [0, 0], -1), placed(this.reaction())];
      if (core.largest(this.edges.damping) > 0) {
        const shares = this.local(pointwise(core, "d/n", { d: this.edges.damping, n: this.edges.sharing }));
        const toDiagonal = stacks.constant(unit(outer).flatMap((row) => row.map((one) => row.map((x) => one * x))));
        pieces.push(placed({ ...stacks.product(toDiagonal, shares), rows: outer, columns: outer }, [inner, inner]));
      }
      return stacks.arrange([scalar, scalar], pieces);
    });
  }

  /** The right side for y − lift. */
  rightSide({ shift, load, lift }: Drive): Stack {
    const { stacks } = this.cells;
    return this.sampler.core.scope(() =>
      stacks.sum(load, stacks.product(this.divergence, this.respond(lift, shift).flux)),
    );
  }

  respond(y: Stack, shift: Stack): Response {
    const { stacks } = this.cells;
    return this.sampler.core.scope(() => ({ y, flux: stacks.sum(shift, stacks.product(this.gradient, y)) }));
  }
}
