/** VTK's XML format for unstructured grids, with binary arrays in base64. */

/** The VTK cell type and the number of nodes of each shape, for degree 1 and 2. */
const CELLS = {
  line: { 1: { type: 3, size: 2 }, 2: { type: 21, size: 3 } },
  triangle: { 1: { type: 5, size: 3 }, 2: { type: 22, size: 6 } },
  quadrilateral: { 1: { type: 9, size: 4 }, 2: { type: 28, size: 9 } },
  tetrahedron: { 1: { type: 10, size: 4 }, 2: { type: 24, size: 10 } },
  hexahedron: { 1: { type: 12, size: 8 }, 2: { type: 29, size: 27 } },
} as const;

export interface Grid {
  readonly dimension: number;
  readonly degree: 1 | 2;
  /** `dimension` coordinates for each node. */
  readonly points: Float64Array;
  /** Cells of one shape each, with their nodes in VTK's order. */
  readonly blocks: readonly { readonly shape: keyof typeof CELLS; readonly nodes: Uint32Array }[];
  readonly pointData: Readonly<Record<string, Float64Array>>;
  readonly cellData: Readonly<Record<string, Float64Array>>;
}

/** A multiple of 3, so that the pieces join into one base64 stream without padding. */
const PIECE_BYTES = 3 << 20;

const HEADER_BYTES = 8;

function escapeAttribute(text: string): string {
  // XML has no way to write most control characters.
  return text.replace(/\p{Cc}/gu, " ").replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function* dataArray(name: string, array: Float64Array | Uint32Array | Uint8Array, components = 1): Generator<string> {
  const type = array instanceof Float64Array ? "Float64" : `UInt${8 * array.BYTES_PER_ELEMENT}`;
  const width = components > 1 ? ` NumberOfComponents="${components}"` : "";
  yield `<DataArray type="${type}" Name="${escapeAttribute(name)}"${width} format="binary">`;
  const bytes = Buffer.from(array.buffer, array.byteOffset, array.byteLength);
  // The length and the data share a stream: one byte of data brings the header to a multiple of 3.
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeBigUInt64LE(BigInt(bytes.length));
  yield Buffer.concat([header, bytes.subarray(0, 1)]).toString("base64");
  for (let start = 1; start < bytes.length; start += PIECE_BYTES)
    yield bytes.toString("base64", start, start + PIECE_BYTES);
  yield "</DataArray>\n";
}

function* dataSection(tag: string, arrays: Grid["pointData"], count: number): Generator<string> {
  // A viewer colours by the active scalars when it opens the file.
  const active = Object.keys(arrays).find((name) => arrays[name]!.length === count);
  yield active === undefined ? `<${tag}>\n` : `<${tag} Scalars="${escapeAttribute(active)}">\n`;
  for (const [name, array] of Object.entries(arrays)) yield* dataArray(name, array, array.length / count);
  yield `</${tag}>\n`;
}

function pointsInSpace({ points, dimension }: Grid): Float64Array {
  if (dimension === 3) return points;
  const count = points.length / dimension;
  const padded = new Float64Array(3 * count);
  for (let node = 0; node < count; node++) {
    for (let axis = 0; axis < dimension; axis++) padded[3 * node + axis] = points[dimension * node + axis]!;
  }
  return padded;
}

function cellArrays({ blocks, degree }: Grid) {
  const count = blocks.reduce((sum, { shape, nodes }) => sum + nodes.length / CELLS[shape][degree].size, 0);
  const connectivity = new Uint32Array(blocks.reduce((sum, { nodes }) => sum + nodes.length, 0));
  const offsets = new Uint32Array(count);
  const types = new Uint8Array(count);
  let [cell, end] = [0, 0];
  for (const { shape, nodes } of blocks) {
    const { type, size } = CELLS[shape][degree];
    connectivity.set(nodes, end);
    for (const last = end + nodes.length; end < last; cell++) {
      end += size;
      offsets[cell] = end;
      types[cell] = type;
    }
  }
  return { connectivity, offsets, types };
}

/** The text of the file in pieces, since that of a large grid is longer than a string can be. */
export function* encodeVtu(grid: Grid): Generator<string> {
  const cells = cellArrays(grid);
  const [pointCount, cellCount] = [grid.points.length / grid.dimension, cells.types.length];
  yield '<?xml version="1.0" encoding="UTF-8"?>\n';
  yield '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n';
  yield `<UnstructuredGrid>\n<Piece NumberOfPoints="${pointCount}" NumberOfCells="${cellCount}">\n`;
  yield* dataSection("PointData", grid.pointData, pointCount);
  yield* dataSection("CellData", grid.cellData, cellCount);
  yield "<Points>\n";
  yield* dataArray("Points", pointsInSpace(grid), 3);
  yield "</Points>\n<Cells>\n";
  for (const [name, array] of Object.entries(cells)) yield* dataArray(name, array);
  yield "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}
