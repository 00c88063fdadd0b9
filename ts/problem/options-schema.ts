import * as z from "zod/mini";
import { methodNames } from "./method-names.js";
import {
  choice,
  finite,
  has,
  hints,
  isNumber,
  isObject,
  isText,
  leaf,
  listOf,
  object,
  optional,
  required,
  rule,
  wholeNumber,
  word,
} from "./shapes.js";
import type { Options } from "./types.js";

const count = wholeNumber(1);

const fraction = leaf("a number between 0 and 1, such as 1e-6", (value) => isNumber(value) && value > 0 && value < 1, {
  type: "number",
  exclusiveMinimum: 0,
  exclusiveMaximum: 1,
});

const methodName = word("method", methodNames);

const method = choice(
  "a method's name, or { name, ...its options }",
  [isText, methodName],
  [isObject, z.looseObject({ name: required(methodName, "The method's name.") })],
);

const cells = choice(
  "a whole number of cells, or a list with one for each axis",
  [isNumber, count],
  [Array.isArray, listOf("one count for each of 1 to 3 axes", count, 1, 3)],
);

const timePoints = rule(listOf("at least 2 time points, both ends included", finite, 2), (points) => {
  const index = points.findIndex((point, i) => i > 0 && point <= points[i - 1]!);
  if (index < 0) return undefined;
  return { steps: [index], message: `Time points must increase, but ${points[index]} follows ${points[index - 1]}.` };
});

const steps = choice(
  "a whole number of steps, or a list of time points",
  [isNumber, count],
  [Array.isArray, timePoints],
);

const isSignal = (value: unknown) => typeof (value as AbortSignal | null)?.aborted === "boolean";

export const optionKeys = {
  method: optional(method, "The method. By default the fastest that applies."),
  cells: optional(cells, "Cells along the longest side of the bounding box, or along each axis. Not for a given mesh."),
  cellShape: optional(word("cell shape", ["simplex", "crossed", "box"]), "How a box is cut into cells."),
  refine: optional(wholeNumber(0), "Uniform refinements of a given mesh."),
  degree: optional(wholeNumber(0), "Polynomial degree in space, or for an ordinary differential equation in time."),
  steps: optional(steps, "Time intervals: a count, or the points with both ends, as fractions where the end is free."),
  accuracy: optional(fraction, "Refine until the estimated relative error of the objective is below this."),
  tolerance: optional(fraction, "Relative residual at which the discrete problem counts as solved."),
  maxIterations: optional(count, "The iterations after which the solve gives up."),
  start: optional(leaf("the solution of an earlier solve", has("fields")), "The first guess."),
  backend: optional(word("backend", ["native", "wasm"]), "By default the native addon where it loads."),
  threads: optional(count, "By default all cores."),
  signal: optional(leaf("an AbortSignal, such as controller.signal", isSignal), "Aborts the solve."),
  onProgress: optional(
    leaf("a function", (value) => typeof value === "function"),
    "Called after each iteration.",
  ),
  executor: optional(leaf("an executor", isObject), "Where independent pieces run."),
};

export const optionsSchema = object<Options>(
  "an object of options",
  optionKeys,
  hints({
    "domain time data regions states controls parameters random constraints minimize maximize":
      "It belongs to the problem, not to the options.",
    "tol rtol": 'Did you mean "tolerance"?',
    "maxIter maxiter max_iter maxit iterations": 'Did you mean "maxIterations"?',
    "n resolution elements": 'Did you mean "cells"?',
    order: 'Did you mean "degree"?',
    "refinement refinements": 'Did you mean "refine"?',
    solver: 'Did you mean "method"?',
    mesh: 'Give a mesh file in the problem, as "domain.mesh", or the size of a generated mesh as "cells".',
  }),
);
