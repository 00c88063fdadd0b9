// The method's own options.
import { checkShape } from "../../problem/issues.js";
import { isNumber, leaf, object, optional, word } from "../../problem/shapes.js";

export interface Settings {
  readonly iteration?: "dual" | "primal";
  readonly penalty?: number;
  readonly nested?: boolean;
}

const shape = object<Settings>("the method's options", {
  iteration: optional(word("iteration", ["dual", "primal"]), "On the multipliers, or as in the paper on the state."),
  penalty: optional(
    leaf("a number above 1, where the form is definite, and at most 1e6", (x) => isNumber(x) && x > 1 && x <= 1e6),
    "The weight of the slope's jumps on inner faces, times the spacing.",
  ),
  nested: optional(
    leaf("true or false", (value) => typeof value === "boolean"),
    "Whether coarse levels are solved first.",
  ),
});

export const checkSettings = (given: unknown): Settings => checkShape(shape, given, "options.method");
