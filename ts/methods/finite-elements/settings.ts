// The method's own options. Each has a default that suits the problem; they are for comparisons and for teaching.

import { requireSteady, type TimeSettings, timeSettings } from "../../evolution/settings.js";
import type { Model } from "../../model/model.js";
import { ProblemError } from "../../problem/errors.js";
import { checkShape } from "../../problem/issues.js";
import { isNumber, leaf, object, optional, wholeNumber, word } from "../../problem/shapes.js";
import { hasPressure } from "./general/roles.js";

const OPTIMIZERS = ["semismooth-newton", "newton-cg", "lbfgs", "projected-gradient", "interior-point"] as const;
export type Optimizer = (typeof OPTIMIZERS)[number];

export interface Settings extends TimeSettings {
  readonly optimizer?: Optimizer;
  readonly stabilise?: boolean;
  readonly control?: "nodal" | "variational";
  readonly solver?: "gmres" | "minres";
  readonly preconditioner?: "geometric" | "algebraic" | "direct" | "standard";
  readonly nested?: boolean;
  readonly corners?: boolean;
  readonly passes?: number;
  readonly storedStates?: number;
  readonly memory?: number;
}

const truth = leaf("true or false", (value) => typeof value === "boolean");

const shape = object<Settings>("the method's options", {
  ...timeSettings,
  optimizer: optional(word("optimizer", OPTIMIZERS), "By default the fastest that applies."),
  stabilise: optional(truth, "Whether advection is stabilised. By default where it dominates."),
  control: optional(word("control", ["nodal", "variational"]), "Where the projection formula is imposed."),
  solver: optional(word("solver", ["gmres", "minres"]), "The Krylov method for the optimality system."),
  preconditioner: optional(
    word("preconditioner", ["geometric", "algebraic", "direct", "standard"]),
    "Multigrid, or a factorisation. For Stokes velocity tracking, also the standard blocks that ignore the control's cost.",
  ),
  nested: optional(truth, "Whether coarse levels are solved first."),
  corners: optional(truth, "Whether singularities at corners and at changes of the boundary condition are corrected."),
  passes: optional(
    wholeNumber(1),
    "With corners: the number of solves. By default until the intensity factors settle.",
  ),
  storedStates: optional(wholeNumber(4), "In time: the most states that a gradient holds at once."),
  memory: optional(
    leaf("a positive number of megabytes", (value) => isNumber(value) && value > 0),
    "In time: the budget for the states and matrices of the steps.",
  ),
});

export function checkSettings(given: unknown, model: Model): Settings {
  const settings: Settings = checkShape(shape, given, "options.method");
  if (!model.problem.time) requireSteady(settings, [...Object.keys(timeSettings), "storedStates", "memory"]);
  else if (settings.solver)
    throw new ProblemError("options.method.solver", "This option is for steady problems. Leave it out.");
  if (settings.preconditioner === "standard" && !hasPressure(model))
    throw new ProblemError(
      "options.method.preconditioner",
      `"standard" is for velocity tracking under Stokes' equations. Leave the option out.`,
    );
  if (settings.passes && !settings.corners)
    throw new ProblemError("options.method.passes", "This option is for the corner correction. Add corners: true.");
  return settings;
}
