// The method's own options.
import { ProblemError } from "../../problem/errors.js";
import { checkShape } from "../../problem/issues.js";
import { isNumber, leaf, object, optional, word } from "../../problem/shapes.js";

export interface Settings {
  readonly iteration?: "newton" | "short-step";
  readonly mu?: number | "natural";
  readonly firstMu?: number;
  readonly sigma?: number;
  readonly delta?: number;
  readonly integration?: "adaptive" | "uniform";
  readonly subdivisions?: number;
  readonly preconditioner?: "geometric" | "algebraic" | "direct";
}

const isPositive = (value: unknown): value is number => isNumber(value) && value > 0 && value < Infinity;
const share = leaf("a number between 0 and 1", (value) => isPositive(value) && value < 1);

const shape = object<Settings>("the method's options", {
  iteration: optional(
    word("iteration", ["newton", "short-step"]),
    "Newton's method from coarse levels, or the central path.",
  ),
  mu: optional(
    leaf('a number from 0 up, or "natural"', (value) => value === 0 || value === "natural" || isPositive(value)),
    "The barrier parameter of the result. By default 0.",
  ),
  firstMu: optional(leaf("a positive number", isPositive), "Where the path starts."),
  sigma: optional(share, "The factor of the barrier parameter in each step of the path."),
  delta: optional(share, "The relative accuracy of the linear solves on the path."),
  integration: optional(
    word("integration", ["adaptive", "uniform"]),
    "Which cells are subdivided to integrate the control.",
  ),
  subdivisions: optional(
    leaf("a whole number from 1 to 64", (value) => isPositive(value) && Number.isInteger(value) && value <= 64),
    "The pieces along an edge of a subdivided cell.",
  ),
  preconditioner: optional(
    word("preconditioner", ["geometric", "algebraic", "direct"]),
    "Multigrid, or a factorisation.",
  ),
});

export function checkSettings(given: unknown): Settings {
  const settings: Settings = checkShape(shape, given, "options.method");
  const { mu, firstMu } = settings;
  const ofPath = mu === "natural" ? "mu" : (["firstMu", "sigma", "delta"] as const).find((key) => settings[key]);
  if (ofPath && settings.iteration !== "short-step")
    throw new ProblemError(`options.method.${ofPath}`, 'This is for the central path. Add iteration: "short-step".');
  if (isNumber(mu) && firstMu !== undefined && firstMu < mu)
    throw new ProblemError("options.method.firstMu", `The path runs down to mu = ${mu}. Start it there or above.`);
  return settings;
}
