// Nyström interpolants, as a solution holds them.
import type { Build } from "../../core/backend.js";
import { openCore } from "../../core/core.js";
import type { MeshData } from "../../core/operations.js";
import { expand } from "../../language/derivative.js";
import { asField, collect, type Expr, spatialOrder } from "../../language/expr.js";
import { print } from "../../language/print.js";
import type { Model } from "../../model/model.js";
import { ProblemError } from "../../problem/errors.js";
import { type Definitions, define } from "../../solution/element-functions.js";
import { resident } from "../../solution/resident.js";
import type { Cells, Quantity, Representation } from "../../solution/solution.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { IntegralSampler, type Scheme } from "./integral-sampler.js";

export interface NystromSnapshot {
  readonly kind: "nystrom";
  readonly mesh: MeshData;
  readonly slack: number;
  readonly scheme: Scheme;
  readonly known: readonly (readonly [Expr, Float64Array])[];
  readonly definitions: readonly (readonly [Expr, Expr])[];
}

export class NystromFunctions implements Representation {
  private readonly build: Build;
  private readonly threads: number;
  private readonly model: Model;
  private readonly scheme: Scheme;
  private readonly grid: Omit<Sampler["grid"], "mesh"> & { readonly data: MeshData };
  private readonly known: readonly (readonly [Expr, Float64Array])[];

  /** Copies the sampler's mesh and values. */
  constructor(
    { core, model, grid, scheme, known }: IntegralSampler,
    private readonly definitions: Definitions,
  ) {
    [this.build, this.threads, this.model, this.scheme] = [core.build, core.threads, model, scheme];
    this.grid = { data: core.exportMesh(grid.mesh), info: grid.info, slack: grid.slack };
    this.known = [...known].map(([name, values]) => [name, core.read(values)]);
  }

  private get sampler(): IntegralSampler {
    return resident(this, () => {
      const core = openCore(this.build, this.threads);
      const grid = { ...this.grid, mesh: core.importMesh(this.grid.data) };
      const sampler = new IntegralSampler(core, this.model, grid, () => this.scheme);
      for (const [name, values] of this.known) sampler.known.set(name, core.vector(values));
      return sampler;
    });
  }

  at({ expr, on }: Quantity, point: readonly number[], path: string): number {
    const { sampler } = this;
    const preferred = on === undefined ? undefined : sampler.parts.get(on, path, "cells");
    return sampler.at(define(expand(expr), this.definitions, path), point, path, preferred);
  }

  values({ expr, on, cellwise }: Quantity, path: string): Float64Array {
    const { sampler } = this;
    const { core, parts } = sampler;
    const meaning = define(expr, this.definitions, path);
    const sample = () =>
      cellwise
        ? sampler.sample(parts.whole, gauss(0), [meaning], path)
        : sampler.interpolate(parts.get(on, path, "cells"), [meaning], path);
    return core.scope(() => core.read(sample()[0]!)).slice();
  }

  points(): Float64Array {
    return this.grid.data.points.slice();
  }

  meshSampler(): Sampler {
    return this.sampler;
  }

  interpolate(quantity: Quantity, coordinates: readonly Float64Array[], path: string): Float64Array {
    const nodal = this.values(quantity, path);
    const { sampler } = this;
    const { core } = sampler;
    return core.scope(() => {
      const matrix = sampler.pointMatrix(
        coordinates.map((x) => core.vector(x)),
        undefined,
        Infinity,
      );
      return core.read(core.combine([[1, matrix, core.vector(nodal)]])).slice();
    });
  }

  cells(): Cells {
    return {
      degree: 1,
      blocks: this.grid.data.blocks.map(([shape, nodes]) => ({ shape, nodes: nodes.slice() })),
    } as Cells;
  }

  functional(e: Expr, path: string): number {
    const expanded = expand(e);
    const [second] = collect([expanded], (node) => spatialOrder(asField(node) ?? { orders: [0, 0, 0, 0] }) > 1);
    if (second)
      throw new ProblemError(path, `${print(second)} cannot be evaluated. The method gives first derivatives alone.`);
    return this.sampler.value(define(expanded, this.definitions, path), path);
  }

  snapshot(): NystromSnapshot {
    const { grid, scheme, known, definitions } = this;
    return { kind: "nystrom", mesh: grid.data, slack: grid.slack, scheme, known, definitions: [...definitions] };
  }
}
