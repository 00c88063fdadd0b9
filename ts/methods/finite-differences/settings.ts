// The method's own options.
import { requireSteady } from "../../evolution/settings.js";
import type { Model } from "../../model/model.js";
import { ProblemError } from "../../problem/errors.js";
import { checkShape } from "../../problem/issues.js";
import { object, optional, word } from "../../problem/shapes.js";

const SCHEMES = ["five-point", "extended", "compact"] as const;
export type Scheme = (typeof SCHEMES)[number];

export interface Settings {
  readonly scheme: Scheme;
  readonly adjointScheme: Scheme;
  readonly closure: "one-sided" | "three-point";
  readonly stepping: "bdf2" | "euler";
  readonly data?: "points" | "means";
  readonly solver?: "sine" | "multigrid";
}

const shape = object<Partial<Settings>>("the method's options", {
  scheme: optional(word("scheme", SCHEMES), "The differences in space."),
  adjointScheme: optional(word("scheme", SCHEMES), "Those of the adjoint, if they are to differ."),
  closure: optional(word("closure", ["one-sided", "three-point"]), "The extended scheme next to the boundary."),
  stepping: optional(word("stepping", ["bdf2", "euler"]), "The differences in time."),
  data: optional(word("kind of data", ["points", "means"]), "By default means for what jumps, and else points."),
  solver: optional(word("solver", ["sine", "multigrid"]), "By default sine transforms wherever they apply."),
});

export function checkSettings(raw: unknown, { problem }: Model): Settings {
  const given: Partial<Settings> = checkShape(shape, raw, "options.method");
  if (!problem.time) requireSteady(given, ["stepping"]);
  const { scheme = "five-point", adjointScheme = scheme, closure = "one-sided", stepping = "bdf2" } = given;
  if (given.closure && scheme !== "extended" && adjointScheme !== "extended")
    throw new ProblemError("options.method.closure", 'This option is for the scheme "extended". Leave it out.');
  const wide = (["scheme", "adjointScheme"] as const).find((key) => (given[key] ?? "five-point") !== "five-point");
  if (wide && (!("box" in problem.domain!) || "levelSet" in problem.domain)) {
    throw new ProblemError(
      `options.method.${wide}`,
      `The scheme "${given[wide]}" needs a box. Use "five-point", which has Shortley and Weller's arms on other domains.`,
    );
  }
  return { ...given, scheme, adjointScheme, closure, stepping };
}
