// The mesh of a problem's domain.
import { type Core, failedWith } from "../core/core.js";
import type { Matrix, Mesh, MeshInfo, MeshLevels, UniformGrid } from "../core/operations.js";
import { printPoint } from "../language/print.js";
import { ProblemError } from "../problem/errors.js";
import { isArray } from "../problem/inline-mesh.js";
import { firstText, nameOf, readSource } from "../problem/sources.js";
import type {
  BoxDomain,
  CellShape,
  DiscDomain,
  Domain,
  InlineMesh,
  MeshDomain,
  Options,
  PolygonDomain,
} from "../problem/types.js";

export interface Grid {
  readonly mesh: Mesh;
  readonly info: MeshInfo;
  /** Of degree 1, from the finest pair of levels to the coarsest. */
  readonly interpolations: readonly Matrix[];
  readonly warnings: readonly string[];
  /** How far outside a cell, in cell sizes, a point of the true domain may lie. */
  readonly slack: number;
  /** The mesh is a row of cells, and functions on it may be singular at its two ends. */
  readonly singularEnds?: boolean;
  /** The mesh is this grid, and fields are its interpolants in place of the elements'. */
  readonly uniform?: UniformGrid;
  /** For a box, the ratio of a cell's longest side to its shortest. */
  readonly aspect: number;
}

/** What a method needs of its mesh. */
export interface Demand {
  readonly degree: number;
  /** The memory that the solve takes for each node. */
  readonly bytesPerNode: number;
  /** The default number of cells on an interval, a square and a cube, for degree 1. */
  readonly usualCells?: readonly [number, number, number];
  /** The method needs no coarser levels of a box. */
  readonly singleLevel?: boolean;
}

type Pair = readonly [number, number];

/** Runs a generator of meshes, whose complaints are about this place in the problem. */
export function reported<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw failedWith(error, "mesh")
      ? new ProblemError(path, error.message.replace(/^\p{Ll}/u, (c) => c.toUpperCase()).replace(/[^.]$/, "$&."))
      : error;
  }
}

const indicesOf = (parts: Readonly<Record<string, ArrayLike<number>>> = {}): [string, Uint32Array][] =>
  Object.entries(parts).map(([name, members]) => [name, Uint32Array.from(members)]);

function inlineRegions({ regions }: InlineMesh): [string, Uint32Array][] {
  if (!isArray(regions)) return indicesOf(regions);
  const labels = regions;
  const cells = new Map<number, number[]>();
  for (let cell = 0; cell < labels.length; cell++) {
    const label = labels[cell]!;
    if (!cells.has(label)) cells.set(label, []);
    cells.get(label)!.push(cell);
  }
  return [...cells].map(([label, members]) => [String(label), new Uint32Array(members)]);
}

function inlineMesh(core: Core, mesh: InlineMesh, path: string): MeshLevels {
  const { dimension, nodesPerCell = [], warnings = [] } = mesh;
  const points = mesh.points instanceof Float64Array ? mesh.points : new Float64Array(mesh.points);
  const cells = mesh.cells instanceof Uint32Array ? mesh.cells : new Uint32Array(mesh.cells);
  const sizes = isArray(nodesPerCell)
    ? new Uint32Array(nodesPerCell)
    : new Uint32Array(cells.length / nodesPerCell).fill(nodesPerCell);
  const parts = [inlineRegions(mesh), indicesOf(mesh.facets)] as const;
  return { ...reported(path, () => core.inlineMesh(dimension, points, cells, sizes, ...parts)), warnings };
}

/** The mesh that a problem brings along, before any refinement. A file's format shows in its first bytes. */
export async function readGivenMesh(
  core: Core,
  { mesh }: MeshDomain,
  signal?: AbortSignal,
  path = "domain.mesh",
): Promise<MeshLevels> {
  if (typeof mesh === "object" && mesh !== null && "cells" in mesh) return inlineMesh(core, mesh, path);
  const bytes = await readSource(mesh, path, signal);
  const start = firstText(bytes);
  if (bytes.length === 0) throw new ProblemError(path, `${nameOf(mesh)} is empty. Save the mesh again.`);
  if (start.startsWith("# vtk"))
    throw new ProblemError(
      path,
      `${nameOf(mesh)} has VTK's legacy format. Save it as .vtu, as with ParaView or meshio.`,
    );
  if (!start.startsWith("<")) return reported(path, () => core.gmshMesh(bytes));
  const { readVtu } = await import("../problem/vtu/index.js");
  return inlineMesh(core, await readVtu(bytes, nameOf(mesh), path), path);
}

/** The dimension of a domain that is not given by a mesh. */
export const dimensionOf = (domain: Domain | undefined): number =>
  !domain ? 0 : "box" in domain ? domain.box.length : 2;

function requireRoom(core: Core, nodes: number, { bytesPerNode }: Demand, path: string): void {
  const { memory, backend } = core.build;
  if (nodes * bytesPerNode <= memory) return;
  const gigabytes = (bytes: number): string => `${Number((bytes / 1e9).toPrecision(2))} GB`;
  const count = (n: number): string => n.toPrecision(2).replace("e+", "e");
  throw new ProblemError(
    path,
    `The mesh would have about ${count(nodes)} nodes and the solve need ${gigabytes(nodes * bytesPerNode)}, but ` +
      `${backend === "wasm" ? "WASM can address" : "this machine has"} ${gigabytes(memory)}. ` +
      `Use fewer cells or refinements, or a lower degree: about ${count(memory / bytesPerNode)} nodes fit.`,
  );
}

/** Cells along the longest side: a multiple of 20, so that round regions fit the cells, or if they are few, of 4. */
function defaultCells(sides: readonly number[], { degree, usualCells = [2000, 160, 40] }: Demand): number {
  const longest = Math.max(...sides);
  const volume = sides.reduce((product, side) => (product * side) / longest, 1);
  const cells = usualCells[sides.length - 1]! / degree / volume ** (1 / sides.length);
  const unit = cells < 18 ? 4 : 20;
  return Math.min(2000, unit * Math.round(cells / unit));
}

/** Vertices for each cell of the grid. */
const vertexShare = (shape: CellShape, dimension: number): number =>
  shape === "crossed" ? [2, 2, 5][dimension - 1]! : 1;

const sidesOf = (box: BoxDomain["box"]): number[] => box.map(([low, high]) => high! - low!);

const sizeOption = ({ cells, refine }: Options): string =>
  cells === undefined && refine ? "options.refine" : "options.cells";

/** The cells along each axis of a box, after checking that the solve fits in memory. */
export function boxCells(
  core: Core,
  box: BoxDomain["box"],
  options: Options,
  demand: Demand,
  shape: CellShape,
): number[] {
  const sides = sidesOf(box);
  const { cells = defaultCells(sides, demand), refine = 0 } = options;
  if (typeof cells !== "number" && cells.length !== box.length) {
    throw new ProblemError("options.cells", `The box has ${box.length} axes. Give one count, or one for each axis.`);
  }
  const along = (side: number, axis: number): number =>
    typeof cells === "number" ? Math.max(1, Math.round((cells * side) / Math.max(...sides))) : cells[axis]!;
  const counts = sides.map((side, axis) => along(side, axis) * 2 ** refine);
  const nodes = counts.reduce(
    (product, count) => product * (demand.degree * count + 1),
    vertexShare(shape, box.length),
  );
  requireRoom(core, nodes, demand, sizeOption(options));
  return counts;
}

function boxGrid(core: Core, { box }: BoxDomain, options: Options, demand: Demand): Grid {
  const shape = (options.cellShape ?? "simplex") as CellShape;
  const counts = boxCells(core, box, options, demand, shape);
  const spacings = sidesOf(box).map((side, axis) => side / counts[axis]!);
  const generator = demand.singleLevel ? "singleBoxMesh" : "boxMesh";
  const levels = reported(sizeOption(options), () => core[generator](box as readonly Pair[], counts, shape));
  return {
    ...levels,
    info: core.meshInfo(levels.mesh),
    slack: 1e-6,
    aspect: Math.max(...spacings) / Math.min(...spacings),
  };
}

function planeGrid(core: Core, domain: PolygonDomain | DiscDomain, options: Options, demand: Demand): Grid {
  const extent = (values: number[]): number =>
    values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
  const sides = [0, 1].map((axis) =>
    "polygon" in domain ? extent(domain.polygon.map((corner) => corner[axis]!)) : 2 * domain.disc.radius,
  );
  const { cells = defaultCells(sides, demand) || 20, refine = 0 } = options;
  if (typeof cells !== "number")
    throw new ProblemError("options.cells", "Only a box takes a count for each axis. Give one number.");
  const size = Math.max(...sides) / cells / 2 ** refine;
  requireRoom(core, (sides[0]! * sides[1]! * demand.degree ** 2) / size ** 2 || 0, demand, "options.cells");
  const levels =
    "polygon" in domain
      ? reported("domain.polygon", () =>
          core.polygonMesh(domain.polygon as readonly Pair[], (domain.holes ?? []) as readonly Pair[][], size),
        )
      : reported("domain.disc", () =>
          core.discMesh(domain.disc.center as Pair, domain.disc.radius, size, demand.degree > 1),
        );
  return { ...levels, info: core.meshInfo(levels.mesh), slack: "disc" in domain ? 0.15 : 1e-6, aspect: 1 };
}

function givenGrid(core: Core, given: MeshLevels, { cells, refine = 0 }: Options, demand: Demand): Grid {
  if (cells !== undefined)
    throw new ProblemError("options.cells", 'The mesh is given, and its cells with it. Use "refine" to make it finer.');
  const { dimension, shapes } = core.meshInfo(given.mesh);
  // On a fine mesh there is a vertex for every d! simplices, or for every box.
  const vertices = shapes.reduce(
    (sum, [shape, count]) => sum + count / (shape === "tetrahedron" ? 6 : shape === "triangle" ? 2 : 1),
    0,
  );
  requireRoom(
    core,
    vertices * (demand.degree * 2 ** refine) ** dimension,
    demand,
    refine > 0 ? "options.refine" : "domain.mesh",
  );
  const seam = core.seam(given.mesh);
  const warnings = [...given.warnings];
  if (seam) {
    warnings.push(
      `The mesh has separate nodes at one place, near ${printPoint(seam, dimension)}, ` +
        "so nothing flows across there. If its parts should be joined, use BooleanFragments or Coherence in Gmsh.",
    );
  }
  const levels = refine > 0 ? reported("options.refine", () => core.refineMesh(given.mesh, refine)) : given;
  // The slack takes in a round boundary with 14 or more edges.
  return { ...levels, warnings, info: core.meshInfo(levels.mesh), slack: 0.06, aspect: 1 };
}

/** Meshes a box, polygon or disc, or refines the given mesh. */
export function createGrid(
  core: Core,
  domain: Domain,
  given: MeshLevels | undefined,
  options: Options,
  demand: Demand,
): Grid {
  if ("box" in domain) return boxGrid(core, domain, options, demand);
  if (options.cellShape !== undefined && (given || options.cellShape !== "simplex")) {
    throw new ProblemError("options.cellShape", "Only a box can be cut into other shapes. Leave this option out.");
  }
  return given
    ? givenGrid(core, given, options, demand)
    : planeGrid(core, domain as PolygonDomain | DiscDomain, options, demand);
}
