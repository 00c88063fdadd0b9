import * as z from "zod/mini";
import { optionsSchema } from "./options-schema.js";
import { problemKeys } from "./schema.js";
import { annotations, optional, type Shape } from "./shapes.js";
import { studySchema } from "./study-schema.js";

type JsonSchema = Record<string, unknown>;

function convertKeys(keys: Readonly<Record<string, Shape>>, isOpen: boolean): JsonSchema {
  const entries = Object.entries(keys);
  const required = entries.filter(([, shape]) => !(shape instanceof z.ZodMiniOptional)).map(([key]) => key);
  return {
    type: "object",
    properties: Object.fromEntries(entries.map(([key, shape]) => [key, convert(shape)]).filter(([, json]) => json)),
    ...(required.length > 0 && { required }),
    additionalProperties: isOpen,
  };
}

/** Nothing for what JSON cannot hold, such as a function. zod's own converter cannot see into the transforms. */
function convert(shape: Shape): JsonSchema | undefined {
  if (shape instanceof z.ZodMiniObject) {
    return convertKeys(shape.shape as Record<string, Shape>, shape.def.catchall instanceof z.ZodMiniUnknown);
  }
  if (shape instanceof z.ZodMiniArray) return { type: "array", items: convert(shape.def.element as Shape) };
  const { description, anyOf, values, keywords } = annotations.get(shape) ?? {};
  const branches = anyOf?.map(convert).filter((branch) => branch !== undefined);
  if (branches?.length === 0) return undefined;
  return {
    ...(branches && (branches.length === 1 ? branches[0] : { anyOf: branches })),
    ...(values && { type: "object", additionalProperties: convert(values) }),
    ...keywords,
    ...(description && { description }),
  };
}

/** The JSON Schema of a problem file, for editors. It is derived from the shapes that validation uses. */
export function problemFileSchema(): JsonSchema {
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Pontryagin problem",
    description: "An optimal control problem or a simulation, with the options for solving it.",
    ...convertKeys(
      {
        ...problemKeys,
        options: optional(optionsSchema, "How to solve the problem."),
        study: optional(studySchema, "What the command study compares."),
      },
      false,
    ),
    not: { required: ["minimize", "maximize"] },
  };
}
