// Static condensation: what lives inside the cells is eliminated, and a system in the multipliers remains.
import type { Matrix, Stack, Vector } from "../../core/operations.js";
import type { Discrete } from "./discretise.js";
import { column, placed } from "./stacks.js";

/** A system in one or two scalars y, by its blocks on each cell with their factors. */
type Blocks = readonly (readonly (readonly [number, Stack])[])[];

export interface Condensed {
  /** The Schur complement on the free multipliers, in blocks that have the same factors. */
  readonly matrices: readonly (readonly Matrix[])[];
  /** With i for inner and o for outer: Kᵢᵢ⁻¹, Kᵢᵢ⁻¹·Kᵢₒ and Kₒᵢ. */
  readonly inverse: Stack;
  readonly extension: Stack;
  readonly traces: Stack;
}

export function condense({ sampler: { core }, cells, edges }: Discrete, blocks: Blocks): Condensed {
  const { stacks, element } = cells;
  const { inner, outer } = element.sizes;
  const start = (size: "inner" | "outer"): number => (size === "inner" ? 0 : inner);
  const corner = (rows: "inner" | "outer", columns: "inner" | "outer"): Stack => {
    const shape = [element.sizes[rows], element.sizes[columns]] as const;
    const from = [start(rows), start(columns)] as const;
    return stacks.arrange(
      [blocks.length * shape[0], blocks.length * shape[1]],
      blocks.flatMap((row, i) =>
        row.map(([factor, of], j) => ({ factor, of, from, to: [i * shape[0], j * shape[1]] as const, shape })),
      ),
    );
  };
  const inverse = core.scope(() => stacks.solve(corner("inner", "inner")));
  const extension = core.scope(() => stacks.product(inverse, corner("inner", "outer")));
  const traces = corner("outer", "inner");
  const complement = ([factor, block]: readonly [number, Stack], i: number, j: number): Stack => {
    const through = stacks.product(
      stacks.part(traces, [i * outer, 0], [outer, traces.columns]),
      stacks.part(extension, [0, j * outer], [extension.rows, outer]),
    );
    const direct = { ...placed(block), from: [inner, inner], shape: [outer, outer] } as const;
    return stacks.arrange([outer, outer], [direct, placed(through, [0, 0], -1 / factor)]);
  };
  const assemble = (local: () => Stack): Matrix =>
    core.scope(() => core.galerkin(edges.scatter, stacks.sparse(core.scope(local)), edges.gather));
  const matrices = blocks.map((row, i) => row.map((block, j) => assemble(() => complement(block, i, j))));
  return { matrices, inverse, extension, traces };
}

/** The columns' rows from `first` on, one below another. */
function stacked({ cells: { stacks } }: Discrete, columns: readonly Stack[], first: number, size: number): Stack {
  return stacks.arrange(
    [columns.length * size, 1],
    columns.map((of, k) => ({ factor: 1, of, from: [first, 0], to: [k * size, 0], shape: [size, 1] })),
  );
}

/** The right side of the condensed system. */
export function reduce(discrete: Discrete, { inverse, traces }: Condensed, loads: readonly Stack[]): Vector {
  const { sampler, cells, edges } = discrete;
  const [{ core }, { stacks }, { inner, outer }] = [sampler, cells, cells.element.sizes];
  return core.scope(() => {
    const passed = stacks.product(traces, inverse, stacked(discrete, loads, 0, inner));
    const all = stacks.sum(stacked(discrete, loads, inner, outer), [-1, passed]);
    const own = (k: number): Vector => stacks.entries(stacks.part(all, [k * outer, 0], [outer, 1]));
    return core.concatenate(loads.map((_, k) => core.combine([[1, edges.scatter, own(k)]])));
  });
}

/** Each y from the free multipliers, under these loads or none. */
export function extend(discrete: Discrete, system: Condensed, multipliers: Vector, loads?: readonly Stack[]): Stack[] {
  const { sampler, cells, edges } = discrete;
  const [{ core }, { stacks }, { inner, outer, scalar }] = [sampler, cells, cells.element.sizes];
  const { size } = edges.free;
  return core.scope(() => {
    const local = system.matrices.map((_, k) =>
      column(core.combine([[1, edges.gather, core.slice(multipliers, k * size, size)]]), outer),
    );
    const inside = stacks.sum(
      [-1, stacks.product(system.extension, stacked(discrete, local, 0, outer))],
      ...(loads ? [stacks.product(system.inverse, stacked(discrete, loads, 0, inner))] : []),
    );
    return local.map((own, k) =>
      stacks.arrange(
        [scalar, 1],
        [{ ...placed(inside), from: [k * inner, 0], shape: [inner, 1] }, placed(own, [inner, 0])],
      ),
    );
  });
}
