// The state equation L·y = −Σ kₐ·∂ₐ²y + r·y = b·u + f and its boundary conditions, read off the weak form.
import type { Indices, PlateAxis, Vector } from "../../core/operations.js";
import { add, call, negate, subtract, ZERO } from "../../language/algebra.js";
import { along, derivative } from "../../language/derivative.js";
import { type Expr, normal } from "../../language/expr.js";
import { AXIS_NAMES } from "../../language/print.js";
import { dot, tabulate } from "../../language/tensor.js";
import { ProblemError } from "../../problem/errors.js";
import { assembleVector, type Form, gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import type { Sampler } from "../../space/sampler.js";
import { fixNodes } from "../../system/nodes.js";
import type { WeakForm } from "../../system/weak-form.js";
import { Lattice } from "./lattice.js";

export const cannotTreat = (path: string, what: string): ProblemError =>
  new ProblemError(path, `The method "interior-penalty" cannot treat ${what}. Use "finite-elements".`);

/** Vectors are in the lattice's order. */
export class Equation {
  readonly lattice: Lattice;
  /** r */
  readonly reaction: number;
  /** f */
  readonly source: Expr;
  /** The given values, and zero at the other nodes. */
  readonly lift: Vector;
  /** The number of nodes without a given value. */
  readonly unknowns: number;
  /** For each axis, the given flux k·∂ₙy through its two faces, tested with each basis function. */
  readonly inflows: readonly (Vector | undefined)[];
  /** No face has a given value. */
  readonly floating: boolean;
  private readonly numbers: Indices;

  constructor(
    readonly sampler: Sampler,
    { forms, dirichlet }: WeakForm,
    penalty: number,
  ) {
    const { core, model, dimension, grid, space } = sampler;
    const [state, [volume, ...natural]] = [model.states[0]!, forms];
    const [y, { path, terms }] = [state.variables[0]!, volume!];
    const [source, ...flux] = terms;
    this.reaction = sampler.value(withoutUnknowns(derivative(source!, y)), path);
    if (this.reaction < 0) throw cannotTreat(path, `a term in ${state.name} that feeds it, as in Helmholtz's equation`);
    const drift = flux.map(withoutUnknowns);
    this.source = subtract(add(...drift.map(along)), withoutUnknowns(source!));

    // The faces of a box are its first groups, two for each axis.
    const onFace = ({ region }: Part, face: number): Part => ({
      kind: "facets",
      region: core.combineRegions(region, "intersection", core.groupRegion(grid.mesh, face)),
    });
    const isFixed = (face: number): boolean => {
      const reaches = ({ part }: { part: Part }): boolean => onFace(part, face).region.size > 0;
      const [value, slope] = [dirichlet.some(reaches), natural.some(reaches)];
      if (!value || !slope) return value;
      const name = `${AXIS_NAMES[face >> 1]}${face % 2 ? "max" : "min"}`;
      throw cannotTreat(
        `${state.path}.boundary`,
        `a value and a flux on one face, ${name}, where ${state.name} would lack second derivatives`,
      );
    };
    const cells = tabulate(dimension, (a) =>
      core.scope(() => grid.mesh.size / core.groupRegion(grid.mesh, 2 * a).size),
    );
    const axes = cells.map(
      (count, a): PlateAxis => ({
        cells: count,
        spacing: (grid.info.high[a]! - grid.info.low[a]!) / count,
        diffusion: sampler.value(gradientCoefficients(flux[a]!, y, dimension)[a]!, path),
        fixed: core.scope(() => [isFixed(2 * a), isFixed(2 * a + 1)]),
      }),
    );
    this.lattice = new Lattice(core, axes, penalty);
    this.floating = dirichlet.length === 0;
    this.numbers = core.latticeNumbers(space, grid.info.low.slice(0, dimension), axes);
    const nodes = fixNodes(sampler, dirichlet);
    [this.lift, this.unknowns] = [this.toLattice(nodes.lift), nodes.free.size];
    core.free(nodes);

    const largest = Math.max(...axes.map(({ diffusion }) => diffusion));
    const given = natural.map(({ part, path, terms: [outflow] }) => {
      const oblique = gradientCoefficients(outflow!, y, dimension).map((e) => call("abs", e));
      if (sampler.range(part, oblique, path).some(({ max }) => max[0] > 1e-12 * largest))
        throw cannotTreat(path, "a derivative along the boundary");
      return { part, path, terms: [negate(add(withoutUnknowns(outflow!), dot(drift, tabulate(dimension, normal))))] };
    });
    this.inflows = axes.map((_, a) =>
      core.scope(() => {
        const pieces = given
          .flatMap((form) => [2 * a, 2 * a + 1].map((face) => ({ ...form, part: onFace(form.part, face) })))
          .filter(({ part, terms }) => part.region.size > 0 && terms[0] !== ZERO);
        return pieces.length > 0 ? this.load(pieces) : undefined;
      }),
    );
  }

  toLattice(values: Vector): Vector {
    return this.sampler.core.scatter(values, this.numbers, values);
  }

  /** Makes a function available to expressions. */
  store(name: Expr, values: Vector): Expr {
    const { core, fields } = this.sampler;
    fields.set(name, core.keep(core.gather(values, this.numbers)));
    return name;
  }

  load(forms: readonly Form[]): Vector {
    return this.sampler.core.scope(() => this.toLattice(assembleVector(this.sampler, forms)));
  }

  /** A source and the inflows together, tested with each basis function. */
  sources(density: Expr): Vector {
    const { core, parts, model } = this.sampler;
    return core.scope(() => {
      const inside = this.load([{ part: parts.whole, path: model.states[0]!.equations[0]!.path, terms: [density] }]);
      return core.combine([inside, ...this.inflows].flatMap((load) => (load ? [[1, undefined, load] as const] : [])));
    });
  }
}
