// From the cells of a mesh to segments or triangles that can be drawn.
import { AXIS_NAMES } from "../language/print.js";
import type { Cells } from "../solution/solution.js";

export interface Mesh extends Cells {
  readonly dimension: number;
  readonly points: Float64Array;
}

/** Segments along one axis, from left to right; or triangles in a plane, counterclockwise. */
export interface View {
  readonly axes: readonly string[];
  /** One coordinate for each axis and vertex. */
  readonly points: Float64Array;
  /** The vertices of each segment or triangle. */
  readonly corners: Uint32Array;
  /** The mesh's cell that each lies in. */
  readonly cells: Uint32Array;
  /** The value at a vertex, from those at the mesh's nodes. By default the vertices are the nodes. */
  readonly atVertex?: (values: Float64Array, vertex: number) => number;
}

type Shape = Cells["blocks"][number]["shape"];

export const table = (text: string): number[][] => text.split(", ").map((row) => row.split(" ").map(Number));

/** The nodes of a quadratic hexahedron, with x running fastest. */
const LATTICE = [0, 8, 1, 11, 24, 9, 3, 10, 2, 16, 22, 17, 20, 26, 21, 19, 23, 18, 4, 12, 5, 15, 25, 13, 7, 14, 6];

/** For degree 1 and 2, the straight pieces of a cell, by its nodes in VTK's order. */
const PIECES: Record<Shape, readonly [number[][], number[][]]> = {
  line: [table("0 1"), table("0 2, 2 1")],
  triangle: [table("0 1 2"), table("0 3 5, 3 1 4, 5 4 2, 3 4 5")],
  quadrilateral: [table("0 1 2, 0 2 3"), table("0 4 8, 0 8 7, 4 1 8, 1 5 8, 5 2 8, 2 6 8, 6 3 8, 3 7 8")],
  tetrahedron: [table("0 1 2 3"), table("0 4 6 7, 4 1 5 8, 6 5 2 9, 7 8 9 3, 4 6 7 8, 4 5 6 8, 6 7 8 9, 5 6 8 9")],
  hexahedron: [
    table("0 1 2 3 4 5 6 7"),
    [0, 1, 3, 4, 9, 10, 12, 13].map((origin) => [0, 1, 4, 3, 9, 10, 13, 12].map((step) => LATTICE[origin + step]!)),
  ],
};

/** `nodes` is used again for the next piece. Gives the number of cells. */
export function eachPiece({ blocks, degree }: Cells, visit: (nodes: Uint32Array, cell: number) => void): number {
  let cell = 0;
  for (const { shape, nodes } of blocks) {
    const pieces = PIECES[shape][degree - 1]!;
    const [size, own] = [Math.max(...pieces.flat()) + 1, new Uint32Array(pieces[0]!.length)];
    for (let first = 0; first < nodes.length; first += size, cell++) {
      for (const piece of pieces) {
        for (let k = 0; k < own.length; k++) own[k] = nodes[first + piece[k]!]!;
        visit(own, cell);
      }
    }
  }
  return cell;
}

/** The signed length of a segment, or twice the signed area of a triangle. */
export function signedSize(points: ArrayLike<number>, corners: ArrayLike<number>): number {
  const [a, b] = [corners[0]!, corners[1]!];
  if (corners.length === 2) return points[b]! - points[a]!;
  const [c, x, y] = [corners[2]!, points[2 * a]!, points[2 * a + 1]!];
  return (points[2 * b]! - x) * (points[2 * c + 1]! - y) - (points[2 * b + 1]! - y) * (points[2 * c]! - x);
}

/** A mesh in one or two dimensions. */
export function wholeView(mesh: Mesh): View {
  const [corners, cells]: [number[], number[]] = [[], []];
  eachPiece(mesh, (nodes, cell) => {
    if (signedSize(mesh.points, nodes) < 0) nodes.reverse();
    for (let k = 0; k < nodes.length; k++) corners.push(nodes[k]!);
    cells.push(cell);
  });
  const axes = AXIS_NAMES.slice(0, mesh.dimension);
  return { axes, points: mesh.points, corners: Uint32Array.from(corners), cells: Uint32Array.from(cells) };
}

/** The values at the corners of a view, from those at the mesh's nodes or in its cells. */
export function atCorners(
  { axes, corners, cells, atVertex }: View,
  values: Float64Array,
  cellwise = false,
): Float64Array {
  const found = new Float64Array(corners.length);
  for (let k = 0; k < found.length; k++) {
    if (cellwise) found[k] = values[cells[Math.floor(k / (axes.length + 1))]!]!;
    else found[k] = atVertex ? atVertex(values, corners[k]!) : values[corners[k]!]!;
  }
  return found;
}

/** A mesh whose cells have nodes of their own, with these joined. Its values are still given cell by cell. */
export function connected(mesh: Mesh): Mesh {
  const { joined, dimension, blocks } = mesh;
  if (!joined) return mesh;
  const points = new Float64Array(dimension * (1 + joined.reduce((a, b) => Math.max(a, b))));
  for (let k = 0; k < mesh.points.length; k++)
    points[dimension * joined[Math.floor(k / dimension)]! + (k % dimension)] = mesh.points[k]!;
  return {
    ...mesh,
    points,
    blocks: blocks.map(({ shape, nodes }) => ({ shape, nodes: nodes.map((k) => joined[k]!) })),
  };
}

/** As `atCorners`, for values that may jump: each corner has that of its own cell. */
export function atOwnCorners(mesh: Mesh, { axes, corners, cells, atVertex }: View, values: Float64Array): Float64Array {
  const [joined, starts] = [mesh.joined!, [0]];
  for (const { shape, nodes } of mesh.blocks) {
    const size = Math.max(...PIECES[shape][mesh.degree - 1]!.flat()) + 1;
    for (let first = 0; first < nodes.length; first += size) starts.push(starts.at(-1)! + size);
  }
  const atNodes = new Float64Array(mesh.points.length / mesh.dimension);
  const put = (from: number, to: number): void => {
    for (let k = from; k < to; k++) atNodes[joined[k]!] = values[k]!;
  };
  put(0, values.length);
  return Float64Array.from(corners, (vertex, k) => {
    const cell = cells[Math.floor(k / (axes.length + 1))]!;
    put(starts[cell]!, starts[cell + 1]!);
    return atVertex ? atVertex(atNodes, vertex) : atNodes[vertex]!;
  });
}

/** The corners of the two triangles of a segment in a step: the end of the segment, and that of the step. */
const STRIP = table("0 0, 1 0, 1 1, 0 0, 1 1, 0 1") as [number, number][];

/** Something of each corner of the triangles that segments sweep over the times. */
export function swept<T extends Float64Array | Uint32Array>(
  Type: new (length: number) => T,
  { corners }: View,
  times: readonly number[],
  entry: (corner: number, time: number) => number,
): T {
  const all = new Type(3 * corners.length * (times.length - 1));
  for (let n = 0, k = 0; n < times.length - 1; n++)
    for (let first = 0; first < corners.length; first += 2)
      for (const ends of STRIP) all[k++] = entry(first + ends[0], n + ends[1]);
  return all;
}

export function spaceTimeView(line: View, times: readonly number[]): View {
  const count = line.points.length;
  const corners = swept(Uint32Array, line, times, (corner, n) => n * count + line.corners[corner]!);
  return {
    axes: [line.axes[0]!, "t"],
    points: new Float64Array(2 * count * times.length).map((_, k) =>
      k % 2 === 0 ? line.points[(k / 2) % count]! : times[Math.floor(k / 2 / count)]!,
    ),
    corners,
    cells: new Uint32Array(corners.length / 3).map((_, k) => line.cells[(k >> 1) % line.cells.length]!),
  };
}
