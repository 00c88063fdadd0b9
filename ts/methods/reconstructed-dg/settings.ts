// The method's own options.
import { ProblemError } from "../../problem/errors.js";
import { checkShape } from "../../problem/issues.js";
import { object, optional, positive, wholeNumber, word } from "../../problem/shapes.js";

export interface Settings {
  readonly control?: "variational" | "piecewise-constant";
  readonly controlRefine?: number;
  readonly optimizer?: "newton" | "projected-gradient";
  readonly step?: number;
  readonly penalty?: number;
  readonly patch?: number;
}

const shape = object<Settings>("the method's options", {
  control: optional(word("kind of control", ["variational", "piecewise-constant"]), "Whether it has a mesh."),
  controlRefine: optional(wholeNumber(0), "Uniform refinements from the state's mesh to the control's."),
  optimizer: optional(word("optimizer", ["newton", "projected-gradient"]), "The way to the discrete solution."),
  step: optional(positive, "A fixed step ρ of the projected gradient method, in place of its line search."),
  penalty: optional(positive, "The penalty μ of jumps, for a diffusion of 1."),
  patch: optional(wholeNumber(2), "The least number of cells in a patch."),
});

export function checkSettings(given: unknown): Settings {
  const settings = checkShape(shape, given, "options.method");
  if (settings.controlRefine !== undefined && settings.control !== "piecewise-constant")
    throw new ProblemError("options.method.controlRefine", 'Only control: "piecewise-constant" has a mesh to refine.');
  if (settings.step !== undefined && settings.optimizer !== "projected-gradient")
    throw new ProblemError("options.method.step", 'Only optimizer: "projected-gradient" takes a step.');
  return settings;
}
