import { checkInlineMesh, isArray } from "./inline-mesh.js";
import { isBytes } from "./named-files.js";
import { checkReservedRegion } from "./names.js";
import {
  choice,
  dictionary,
  finite,
  has,
  hints,
  isNumber,
  isObject,
  isText,
  kindOf,
  leaf,
  listOf,
  object,
  optional,
  positive,
  required,
  rule,
  text,
  wholeNumber,
  word,
} from "./shapes.js";
import { list } from "./suggest.js";
import type { BoxDomain, Domain, InlineMesh } from "./types.js";

const AXES = ["x", "y", "z"];

export const interval = rule(listOf("a range [low, high]", finite, 2, 2), ([low, high]) => {
  if (low! < high!) return undefined;
  if (low === high) return `The range [${low}, ${high}] is empty. Make its second number larger than its first.`;
  return `The range [${low}, ${high}] is reversed. Write [${high}, ${low}].`;
});

const isUrl = (value: unknown) => value instanceof URL;

/** The branches of a `choice` for the ways to give a file. */
export const fileForms = (what: string) =>
  [
    [isText, text(`the path or URL of ${what}`)],
    [isUrl, leaf("a URL", isUrl)],
    [isBytes, leaf("bytes", isBytes)],
  ] as const;

const vertex = listOf("a point [x, y]", finite, 2, 2);

const polygon = listOf("a polygon of at least 3 corners, [[x, y], ...]", vertex, 3);

const ranges = listOf("one range for each of 1 to 3 axes, such as [[0, 1], [0, 2]]", interval, 1, 3);

const box = choice(
  (value) =>
    Array.isArray(value)
      ? "A box is a list of ranges, one for each axis. Write [[0, 1]] for an interval, or [[0, 1], [0, 2]] for a rectangle."
      : "Give one range for each of 1 to 3 axes, such as [[0, 1], [0, 2]].",
  [(value) => Array.isArray(value) && typeof value[0] !== "number", ranges],
);

const misplaced = hints({
  "cells cellShape refine degree": 'It is an option of the solve: move it to "options".',
  regions: 'Move it up, beside "domain".',
  holes: 'Only a "polygon" has holes.',
  periodic: 'Only a plain "box" can be periodic.',
  "center radius": "Write { disc: { center: [x, y], radius } }.",
  "circle disk": 'Did you mean "disc"?',
  "interval rectangle square cube": 'Use "box", with one range for each axis.',
  "file path msh gmsh vtu": 'Did you mean "mesh"?',
});

const boxDomain = rule(
  object<BoxDomain>(
    "a box",
    {
      box: required(box, "One range [low, high] for each of 1 to 3 axes. The faces are xmin, xmax, ymin and so on."),
      periodic: optional(
        listOf('a list of axes, such as ["x"]', word("coordinate", AXES)),
        "Axes whose faces are identified.",
      ),
    },
    misplaced,
  ),
  ({ box, periodic = [] }) => {
    const axes = AXES.slice(0, box.length);
    const index = periodic.findIndex((axis) => !axes.includes(axis));
    if (index < 0) return undefined;
    return { steps: ["periodic", index], message: `The box has no axis "${periodic[index]}", only ${list(axes)}.` };
  },
);

const array = (expected: string, type: string) => leaf(expected, isArray, { type: "array", items: { type } });

const inlineRegions = choice(
  "{ name: [cell indices] }, or one integer label for each cell",
  [isArray, array("labels", "integer")],
  [isObject, dictionary("regions", array("an array of cell indices", "integer"), checkReservedRegion)],
);

const inlineMesh = rule(
  object<InlineMesh>(
    "a mesh",
    {
      dimension: required(
        leaf("1, 2 or 3", (value) => value === 1 || value === 2 || value === 3, { enum: [1, 2, 3] }),
        "The dimension of the points and cells.",
      ),
      points: required(array("a flat array of coordinates", "number"), "The coordinates, point after point."),
      cells: required(
        array("a flat array of point indices", "integer"),
        "The nodes of each cell, counted from 0, in VTK's order.",
      ),
      nodesPerCell: optional(
        choice(
          "a number of nodes, or one for each cell",
          [isNumber, wholeNumber(2)],
          [isArray, array("counts", "integer")],
        ),
        "For all cells or for each. By default the cells are straight simplices.",
      ),
      regions: optional(inlineRegions, "The cell indices of each named region, or one integer label for each cell."),
      facets: optional(
        dictionary("boundary parts", array("a flat array of point indices", "integer"), checkReservedRegion),
        "For each named part of the boundary, the vertices of its facets.",
      ),
      warnings: optional(listOf("a list of warnings", text("a warning")), "What readMesh doubted about the file."),
    },
    hints({
      "nodes vertices coordinates": 'Did you mean "points"?',
      "elements triangles tetrahedra": 'Did you mean "cells"?',
      dim: 'Did you mean "dimension"?',
    }),
  ),
  checkInlineMesh,
);

const mesh = choice("a mesh file's path, URL or bytes, or { dimension, points, cells }", ...fileForms("a mesh file"), [
  isObject,
  inlineMesh,
]);

const disc = object(
  "{ center: [x, y], radius }",
  { center: required(vertex, "The centre [x, y]."), radius: required(positive, "The radius.") },
  hints({ origin: 'Did you mean "center"?', "r diameter": 'Give "radius".' }),
);

const wedge = object("{ origin, radii, angles }", {
  origin: required(vertex, "The centre of the arcs."),
  radii: required(
    rule(interval, ([inner]) => (inner! < 0 ? "A radius cannot be negative. Start from 0 or more." : undefined)),
    "The inner and the outer radius.",
  ),
  angles: required(
    rule(listOf("two angles in radians", finite, 2, 2), ([from, to]) => {
      const span = Math.abs(to! - from!);
      if (span === 0) return "The two angles are equal, so the wedge is empty. Make them differ.";
      return span > 2 * Math.PI + 1e-9 ? "The angles span more than a full turn. Give them in radians." : undefined;
    }),
    "The two angles, in radians.",
  ),
});

const corners = listOf("four corners [[x, y], ...]", vertex, 4, 4);

const patch = choice(
  kindOf("{ quadrilateral } or { wedge }", ["quadrilateral", "wedge"]),
  [
    has("quadrilateral"),
    object("a patch", { quadrilateral: required(corners, "Four corners, going round either way.") }),
  ],
  [has("wedge"), object("a patch", { wedge: required(wedge, "A sector of an annulus.") })],
);

// A level set comes first, since it has a box too.
const kinds = {
  levelSet: object(
    "a level set",
    {
      levelSet: required(text("an expression"), "The domain is where this expression is negative."),
      box: required(box, "A box that holds the domain."),
    },
    misplaced,
  ),
  box: boxDomain,
  polygon: object(
    "a polygon",
    {
      polygon: required(polygon, "The corners [x, y], going round either way."),
      holes: optional(listOf("a list of polygons, [[[x, y], ...], ...]", polygon), "Polygons to cut out."),
    },
    misplaced,
  ),
  disc: object("a disc", { disc: required(disc, "A disc in the plane.") }, misplaced),
  mesh: object("a mesh", { mesh: required(mesh, "The path or URL of a Gmsh or VTU file, or flat arrays.") }, misplaced),
  patches: object(
    "patches",
    { patches: required(listOf("a list of patches", patch, 1), "Quadrilaterals and wedges that tile the domain.") },
    misplaced,
  ),
};

function kindsIn(value: unknown): string[] {
  const given = Object.keys(kinds).filter((kind) => has(kind)(value));
  return given.includes("levelSet") ? given.filter((kind) => kind !== "box") : given;
}

export const domain = choice<Domain>(
  (value) => {
    const given = kindsIn(value);
    if (given.length > 1) return `A domain has one shape, but this one has ${list(given)}. Keep one of them.`;
    const expected = 'an object such as { box: [[0, 1], [0, 1]] } or { mesh: "part.msh" }';
    return kindOf(expected, Object.keys(kinds), misplaced)(value);
  },
  ...Object.entries(kinds).map(([kind, shape]) => [(value: unknown) => kindsIn(value).join() === kind, shape] as const),
);
