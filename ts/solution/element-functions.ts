// Finite-element functions on a mesh, as a solution holds them.
import type { Build } from "../core/backend.js";
import { openCore } from "../core/core.js";
import type { MeshData } from "../core/operations.js";
import { rewriter } from "../language/algebra.js";
import { along } from "../language/derivative.js";
import { asField, coordinate, type Expr, field } from "../language/expr.js";
import { print } from "../language/print.js";
import { tabulate } from "../language/tensor.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { gauss, Sampler } from "../space/sampler.js";
import { resident } from "./resident.js";
import type { Cells, Quantity, Representation } from "./solution.js";

/** What each control, adjoint and flux is in terms of the fields that have nodal values. */
export type Definitions = ReadonlyMap<Expr, Expr>;

/** Puts the definitions in, also under derivatives. */
export function define(e: Expr, definitions: Definitions, path: string): Expr {
  return rewriter((node) => {
    const unknown = asField(node);
    const meaning = definitions.get(unknown ? field(unknown.kind, unknown.name, unknown.component) : node);
    if (!meaning && node.kind === "variable" && node.variable.kind === "flux") {
      throw new ProblemError(
        path,
        `${print(node)} has no meaning for a fractional equation, or with a varying factor outside div. Use dn.`,
      );
    }
    const axes = unknown?.orders.flatMap((order, axis) => Array<number>(order).fill(axis)) ?? [];
    return meaning && axes.reduce(along, meaning);
  })(e);
}

export class ElementFunctions implements Representation {
  private readonly build: Build;
  private readonly threads: number;
  private readonly model: Model;
  private readonly degree: number;
  private readonly grid: Omit<Sampler["grid"], "mesh"> & { readonly data: MeshData };
  private readonly nodal: readonly (readonly [Expr, Float64Array])[];
  private readonly defined = new Map<Expr, Expr>();

  /** Copies the sampler's mesh and fields. */
  constructor(
    { core, model, degree, grid, fields }: Sampler,
    private readonly definitions: Definitions,
  ) {
    [this.build, this.threads, this.model, this.degree] = [core.build, core.threads, model, degree];
    this.grid = {
      data: core.exportMesh(grid.mesh),
      info: grid.info,
      slack: grid.slack,
      singularEnds: grid.singularEnds,
    };
    this.nodal = [...fields].map(([name, values]) => [name, core.read(values)]);
  }

  private get sampler(): Sampler {
    return resident(this, () => {
      const core = openCore(this.build, this.threads);
      const sampler = new Sampler(
        core,
        this.model,
        { ...this.grid, mesh: core.importMesh(this.grid.data) },
        this.degree,
      );
      for (const [name, values] of this.nodal) sampler.fields.set(name, core.vector(values));
      return sampler;
    });
  }

  private meaning({ expr }: Quantity, path: string): Expr {
    if (!this.defined.has(expr)) this.defined.set(expr, define(expr, this.definitions, path));
    return this.defined.get(expr)!;
  }

  at(quantity: Quantity, point: readonly number[], path: string): number {
    const { sampler } = this;
    return sampler.at(
      this.meaning(quantity, path),
      point,
      path,
      quantity.on === undefined ? undefined : sampler.parts.get(quantity.on, path, "cells"),
    );
  }

  values(quantity: Quantity, path: string): Float64Array {
    const e = this.meaning(quantity, path);
    const stored = this.nodal.find(([name]) => name === e);
    if (stored) return stored[1].slice();
    const { sampler } = this;
    const { core, parts } = sampler;
    if (quantity.cellwise)
      return core.scope(() => core.read(sampler.sample(parts.whole, gauss(0), [e], path)[0]!)).slice();
    return core
      .scope(() => core.read(sampler.interpolate(parts.get(quantity.on, path, "cells"), [e], path)[0]!))
      .slice();
  }

  points({ cellwise }: Partial<Quantity> = {}): Float64Array {
    if (cellwise) {
      const { dimension } = this.model;
      const axes = tabulate(dimension, (axis) => this.values({ expr: coordinate(axis), cellwise }, ""));
      return new Float64Array(dimension * axes[0]!.length).map(
        (_, k) => axes[k % dimension]![Math.floor(k / dimension)]!,
      );
    }
    if (this.degree === 1) return this.grid.data.points.slice();
    const { core, space } = this.sampler;
    return core.nodePoints(space).slice();
  }

  cells(): Cells {
    const { core, space } = this.sampler;
    return {
      degree: this.degree,
      blocks: core.connectivity(space).map(([shape, nodes]) => ({ shape, nodes })),
    } as Cells;
  }

  functional(e: Expr, path: string): number {
    return this.sampler.value(define(e, this.definitions, path), path);
  }
}
