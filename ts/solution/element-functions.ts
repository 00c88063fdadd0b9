// Finite-element functions on a mesh, as a solution holds them.
import type { Build } from "../core/backend.js";
import { openCore } from "../core/core.js";
import type { Matrix, MeshData, Space, UniformGrid, Vector } from "../core/operations.js";
import { rewriter, select, substitute, ZERO } from "../language/algebra.js";
import { along, expand } from "../language/derivative.js";
import { asField, coordinate, type Expr, Has, has, isFunctional, underived, variable } from "../language/expr.js";
import { print } from "../language/print.js";
import { tabulate } from "../language/tensor.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { gauss, Sampler } from "../space/sampler.js";
import type { Timeline, Trajectory, TrajectoryForm } from "../space/timeline.js";
import { resident } from "./resident.js";
import type { Cells, Quantity, Representation } from "./solution.js";

/** What each control, adjoint and flux is in terms of the fields that have nodal values. */
export type Definitions = ReadonlyMap<Expr, Expr>;

/** Puts the definitions in, also under derivatives. */
export function define(e: Expr, definitions: Definitions, path: string): Expr {
  // A method's own flux may stand for a gradient, which must then be written out to be found.
  const hasSlopes = [...definitions.keys()].some((key) => key !== underived(key));
  return rewriter((node) => {
    const unknown = asField(node);
    const meaning = definitions.get(underived(node));
    if (!meaning && node.kind === "variable" && node.variable.kind === "flux") {
      throw new ProblemError(
        path,
        `${print(node)} has no meaning for a fractional equation, or with a varying factor outside div. Use dn.`,
      );
    }
    const axes = unknown?.orders.flatMap((order, axis) => Array<number>(order).fill(axis)) ?? [];
    const slope = axes.length > 0 ? definitions.get(along(underived(node), axes[0]!)) : undefined;
    return slope ? axes.slice(1).reduce(along, slope) : meaning && axes.reduce(along, meaning);
  })(hasSlopes ? expand(e) : e);
}

/** A control that varies in time alone is one number, but in an integral over space it is zero beyond its region. */
export function withinRegions({ controls }: Model, e: Expr): Expr {
  const confined = controls.flatMap(({ variables, on, path }) =>
    variables.flatMap((u) => {
      if (on === undefined || has(u, Has.space)) return [];
      return [[u, select(variable({ kind: "indicator", part: on, path: `${path}.on` }), u, ZERO)] as const];
    }),
  );
  return rewriter((node) =>
    isFunctional(node) && ["integral", "overSpace"].includes(node.operator.kind)
      ? substitute(node, confined)
      : undefined,
  )(e);
}

/** What varies in time alone has the same value on all nodes. */
const onNodes = ({ varies: _, ...quantity }: Quantity): Quantity => quantity;

export interface ElementSnapshot {
  /** A reader that knows only elements must not take the values on a `uniform` grid for theirs. */
  readonly kind: "elements" | "grid";
  readonly mesh: MeshData;
  readonly slack: number;
  readonly singularEnds?: boolean;
  readonly uniform?: UniformGrid;
  readonly degree: number;
  readonly times?: Float64Array;
  readonly fields: readonly (readonly [Expr, Float64Array])[];
  readonly cellwise: readonly Expr[];
  readonly discontinuous?: readonly (readonly [Expr, number])[];
  readonly trajectories: readonly {
    readonly name: Expr;
    readonly form: TrajectoryForm;
    readonly finalOnly?: boolean;
    readonly frames: readonly Float64Array[];
  }[];
  readonly definitions: readonly (readonly [Expr, Expr])[];
}

export class ElementFunctions implements Representation {
  private readonly build: Build;
  private readonly threads: number;
  private readonly model: Model;
  private readonly degree: number;
  private readonly grid: Omit<Sampler["grid"], "mesh"> & { readonly data: MeshData };
  private readonly nodal: readonly (readonly [Expr, Float64Array])[];
  private readonly cellwise: readonly Expr[];
  /** If there are any, all `values` are given cell by cell. */
  private readonly discontinuous?: readonly (readonly [Expr, number])[];
  private readonly timeline?: Timeline;
  private readonly moving: readonly (readonly [Expr, Omit<Trajectory, "data">, readonly Float64Array[]])[];
  /** The last points that were located, which a start or a study in time asks for at every step. */
  private located?: {
    readonly coordinates: object;
    readonly sampler: Sampler;
    readonly matrices: Map<Space, Matrix[]>;
  };
  private readonly defined = new Map<Expr, Expr>();

  /** Copies the sampler's mesh and fields. */
  constructor(
    { core, model, degree, grid, fields, cellwise, discontinuous, timeline, trajectories }: Sampler,
    private readonly definitions: Definitions,
  ) {
    [this.build, this.threads, this.model, this.degree] = [core.build, core.threads, model, degree];
    this.grid = {
      data: core.exportMesh(grid.mesh),
      info: grid.info,
      slack: grid.slack,
      singularEnds: grid.singularEnds,
      uniform: grid.uniform,
    };
    this.nodal = [...fields].map(([name, values]) => [name, core.read(values)]);
    [this.timeline, this.cellwise] = [timeline, [...cellwise]];
    this.discontinuous = discontinuous.size > 0 ? [...discontinuous] : undefined;
    this.moving = [...trajectories].map(([name, { data, ...rest }]) => [name, rest, data.map((x) => core.read(x))]);
  }

  private get sampler(): Sampler {
    return resident(this, () => {
      const core = openCore(this.build, this.threads);
      const sampler = new Sampler(
        core,
        this.model,
        { ...this.grid, mesh: core.importMesh(this.grid.data) },
        this.degree,
        this.timeline,
      );
      for (const [name, values] of this.nodal) sampler.fields.set(name, core.vector(values));
      for (const name of this.cellwise) sampler.cellwise.add(name);
      for (const [name, degree] of this.discontinuous ?? []) sampler.discontinuous.set(name, degree);
      for (const [name, rest, data] of this.moving)
        sampler.trajectories.set(name, { ...rest, data: data.map((x) => core.vector(x)) });
      return sampler;
    });
  }

  private meaning({ expr }: Quantity, path: string): Expr {
    if (!this.defined.has(expr)) this.defined.set(expr, define(expr, this.definitions, path));
    return this.defined.get(expr)!;
  }

  /** The time points at which `values` are given. */
  private get times(): number[] {
    const { points, end } = this.timeline!;
    return this.moving.some(([, { finalOnly }]) => finalOnly) ? [end.t] : [...points];
  }

  private atTime<T>(t: number | undefined, path: string, work: (sampler: Sampler) => T): T {
    const { sampler, timeline } = this;
    return timeline && t !== undefined ? sampler.during(timeline.locate(t, path), () => work(sampler)) : work(sampler);
  }

  at(quantity: Quantity, point: readonly number[], path: string): number {
    const { dimension } = this.model;
    if (quantity.varies === "time") return this.frame(quantity, path, point[0])[0]!;
    return this.atTime(point[dimension], path, (sampler) => {
      const within = quantity.on === undefined ? undefined : sampler.parts.get(quantity.on, path, "cells");
      return sampler.at(this.meaning(quantity, path), point.slice(0, dimension), path, within);
    });
  }

  /** The space at whose nodes `values` are given. */
  private shown(sampler: Sampler): Space {
    return sampler.spaceOf(this.discontinuous && this.degree);
  }

  /** At one time, if there is any. With `joined`, on the nodes of the continuous space. */
  private frame(quantity: Quantity, path: string, t?: number, joined = false): Float64Array {
    const e = this.meaning(quantity, path);
    const stored = this.nodal.find(([name]) => name === e);
    if (stored && !this.discontinuous) return stored[1].slice();
    return this.atTime(t, path, (sampler) => {
      const { core, parts } = sampler;
      if (quantity.varies === "time") return Float64Array.of(sampler.value(e, path));
      const values = (): Vector | undefined =>
        quantity.cellwise
          ? sampler.sample(parts.whole, gauss(0), [e], path)[0]
          : sampler.interpolate(
              parts.find(quantity.on, path, "cells"),
              [e],
              path,
              joined ? undefined : this.shown(sampler),
            )[0];
      return core.scope(() => core.read(values()!)).slice();
    });
  }

  values(quantity: Quantity, path: string, t?: number): Float64Array {
    if (t !== undefined) return this.frame(onNodes(quantity), path, t);
    if (!this.timeline || quantity.varies === "space") return this.frame(quantity, path);
    const { times } = this;
    let all: Float64Array | undefined;
    for (const [n, time] of times.entries()) {
      const frame = this.frame(quantity, path, time);
      all ??= new Float64Array(times.length * frame.length);
      all.set(frame, n * frame.length);
    }
    return all!;
  }

  private places(cellwise = false): Float64Array {
    if (cellwise) {
      const { dimension } = this.model;
      const axes = tabulate(dimension, (axis) => this.frame({ expr: coordinate(axis), cellwise }, ""));
      return new Float64Array(dimension * axes[0]!.length).map(
        (_, k) => axes[k % dimension]![Math.floor(k / dimension)]!,
      );
    }
    if (this.degree === 1 && !this.discontinuous) return this.grid.data.points.slice();
    const { sampler } = this;
    return sampler.core.nodePoints(this.shown(sampler)).slice();
  }

  points(quantity?: Quantity): Float64Array {
    const places = this.places(quantity?.cellwise);
    if (!this.timeline || !quantity || quantity.varies === "space") return places;
    if (quantity.varies === "time") return Float64Array.from(this.times);
    const [{ dimension }, { times }] = [this.model, this];
    const count = places.length / dimension;
    return new Float64Array((dimension + 1) * count * times.length).map((_, k) => {
      const [point, axis] = [Math.floor(k / (dimension + 1)), k % (dimension + 1)];
      return axis < dimension ? places[(point % count) * dimension + axis]! : times[Math.floor(point / count)]!;
    });
  }

  private matrixAt(sampler: Sampler, coordinates: readonly Float64Array[], space: Space, axis?: number): Matrix {
    const { core } = sampler;
    if (this.located?.coordinates !== coordinates || this.located.sampler !== sampler) {
      if (this.located?.sampler === sampler) core.free([...this.located.matrices.values()].flat());
      this.located = { coordinates, sampler, matrices: new Map() };
    }
    const known = this.located.matrices.get(space) ?? [];
    this.located.matrices.set(space, known);
    const points = (): Vector[] => coordinates.map((x) => core.vector(x));
    const slot = (axis ?? -1) + 1;
    known[slot] ??= core.keep(core.scope(() => sampler.pointMatrix(points(), axis, Infinity, space)));
    return known[slot];
  }

  atPoints(quantity: Quantity, coordinates: readonly Float64Array[], path: string, t?: number): Float64Array {
    const e = this.meaning(quantity, path);
    return this.atTime(t, path, (sampler) => {
      const values = () =>
        sampler.atPoints(e, coordinates, path, (...of) => this.matrixAt(sampler, coordinates, ...of));
      return sampler.core.scope(() => sampler.core.read(values())).slice();
    });
  }

  interpolate(quantity: Quantity, coordinates: readonly Float64Array[], path: string, t?: number): Float64Array {
    const { timeline } = this;
    const time = timeline && Math.min(Math.max(t ?? Infinity, this.times[0]!), timeline.end.t);
    const nodal = this.frame({ ...onNodes(quantity), cellwise: false }, path, time, true);
    const { sampler } = this;
    const { core } = sampler;
    const matrix = this.matrixAt(sampler, coordinates, sampler.space);
    return core.scope(() => core.read(core.combine([[1, matrix, core.vector(nodal)]])).slice());
  }

  meshSampler(): Sampler {
    return this.sampler;
  }

  cells(): Cells {
    const { sampler, degree } = this;
    const blocksOf = (space: Space) => sampler.core.connectivity(space).map(([shape, nodes]) => ({ shape, nodes }));
    const blocks = blocksOf(this.shown(sampler));
    if (!this.discontinuous) return { degree, blocks } as Cells;
    const joined = new Uint32Array(this.shown(sampler).size);
    for (const [k, { nodes }] of blocksOf(sampler.space).entries()) joined.set(nodes, blocks[k]!.nodes[0]);
    return { degree, blocks, joined } as Cells;
  }

  functional(e: Expr, path: string): number {
    return this.sampler.value(define(withinRegions(this.model, e), this.definitions, path), path);
  }

  snapshot(): ElementSnapshot {
    const { data, slack, singularEnds, uniform } = this.grid;
    return {
      kind: uniform ? "grid" : "elements",
      mesh: data,
      slack,
      singularEnds,
      uniform,
      degree: this.degree,
      times: this.timeline?.points,
      fields: this.nodal,
      cellwise: this.cellwise,
      discontinuous: this.discontinuous,
      trajectories: this.moving.map(([name, { form, finalOnly }, frames]) => ({ name, form, finalOnly, frames })),
      definitions: [...this.definitions],
    };
  }
}
