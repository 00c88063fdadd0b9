import { optionKeys } from "./options-schema.js";
import {
  choice,
  dictionary,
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
  type Shape,
  text,
  wholeNumber,
  word,
} from "./shapes.js";
import type { StudyPlan } from "./study-types.js";

/** The options whose values may change from level to level. */
export const LEVEL_KEYS = ["cells", "refine", "steps", "degree", "accuracy"] as const;

const isAnything = (): boolean => true;
const given = (shape: Shape): Shape => choice("a value", [(value) => value !== undefined && value !== null, shape]);

const levelKeys = Object.fromEntries(
  LEVEL_KEYS.map((key) => {
    const levels = listOf("a list with a value for each level", given(optionKeys[key]), 1);
    const shape = choice("", [Array.isArray, levels], [isAnything, optionKeys[key]]);
    return [key, optional(shape, `The option "${key}" for each level, or one value for all.`)];
  }),
);

const { method, cellShape, tolerance, maxIterations, cells, refine, steps, degree, accuracy } = optionKeys;
const solveKeys = { method, cellShape, tolerance, maxIterations };

const variant = object(
  "a method's name, or { method, degree, ... }",
  { label: optional(text("text"), "Its name in tables and pictures."), ...solveKeys, ...levelKeys },
  hints({ "backend threads signal onProgress start": "It holds for the whole study: move it to the options." }),
);

const entry = choice(
  "a method's name, or { method, degree, ... }",
  [isText, method],
  [has("name"), method],
  [isObject, variant],
);

const scalar = choice("a number or an expression", [isNumber, finite], [isText, text("an expression")]);

const reference = choice(
  "a solution, or the options of one more solve",
  [has("fields"), leaf("a solution", isObject)],
  [isObject, object("options", { ...solveKeys, cells, refine, steps, degree, accuracy })],
);

export const studySchema = object<StudyPlan>(
  "an object such as { methods, cells, exact }",
  {
    methods: optional(
      choice(
        'a list of methods, or "all"',
        [Array.isArray, listOf("at least one method", entry, 1)],
        [(value) => value === "all", word("word", ["all"])],
      ),
      'The methods to compare, or "all". By default the one that solve takes.',
    ),
    ...levelKeys,
    exact: optional(
      dictionary(
        'exact values by name, such as { T: "sin(pi*x)", objective: 0.25 }',
        choice(
          "a number, an expression or a list",
          [Array.isArray, listOf("components", scalar, 1)],
          [isAnything, scalar],
        ),
      ),
      "The exact objective, fields, adjoints or other quantities.",
    ),
    measure: optional(
      listOf('a list such as ["objective", "T", "grad(T)"]', text("a name or an expression"), 1),
      "The quantities whose errors are reported.",
    ),
    reference: optional(reference, "What stands for the exact solution. By default the most accurate result."),
    repeats: optional(wholeNumber(1), "Solves each level this often, and reports the shortest time."),
    onRun: optional(
      leaf("a function", (value) => typeof value === "function"),
      "Called after each level of each method.",
    ),
  },
  hints({
    method: 'Give a list, as "methods".',
    "meshes levels": 'List the "cells", "refine" or "steps" of each level.',
    "cellShape tolerance maxIterations": 'Move it to the options, or into an entry of "methods".',
    "backend threads signal onProgress start": "Move it to the options.",
  }),
);
