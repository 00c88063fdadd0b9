// The method's own options. The defaults are the fastest; the others give the paper's algorithm.
import { ProblemError } from "../../problem/errors.js";
import { checkShape } from "../../problem/issues.js";
import { leaf, object, optional, word } from "../../problem/shapes.js";

export interface Settings {
  readonly form: "hybrid" | "mixed";
  readonly modified?: "once" | "iterated";
  readonly penalty: number;
  readonly data: "integrated" | "interpolated";
  readonly optimizer: "all-at-once" | "barzilai-borwein";
  readonly stop: "gradient" | "cost";
  readonly solver: "multigrid" | "direct" | "saddle" | "flux";
}

const size = leaf("a number that is 0 or more", (value) => typeof value === "number" && value >= 0 && value < Infinity);

const shape = object<Partial<Settings>>("the method's options", {
  form: optional(word("form", ["hybrid", "mixed"]), "Whether multipliers join the fluxes, or the space does."),
  modified: optional(word("modified system", ["once", "iterated"]), "Solve with the post-processed control and state."),
  penalty: optional(size, "The penalty on the means of the state and of its multipliers."),
  data: optional(word("kind of data", ["integrated", "interpolated"]), "How the source and the target are taken."),
  optimizer: optional(word("optimizer", ["all-at-once", "barzilai-borwein"]), "How the optimum is found."),
  stop: optional(word("stopping rule", ["gradient", "cost"]), "What ends the gradient method."),
  solver: optional(word("solver", ["multigrid", "direct", "saddle", "flux"]), "How the equations are solved."),
});

export const isCondensed = (solver: Settings["solver"]): boolean => solver === "multigrid" || solver === "direct";

export function checkSettings(options: unknown, degree: number): Settings {
  const given = checkShape(shape, options, "options.method");
  const {
    form = "hybrid",
    modified,
    penalty = 0,
    data = "integrated",
    stop = "gradient",
    solver = "multigrid",
  } = given;
  const { optimizer = isCondensed(solver) ? "all-at-once" : "barzilai-borwein" } = given;
  const faults = [
    [modified && form === "mixed", "modified", 'Post-processing needs the multipliers of the form "hybrid".'],
    [modified && degree % 2 === 1, "modified", "There is no post-processing for an odd degree. Use degree 0 or 2."],
    [solver === "flux" && penalty === 0, "solver", 'Only a "penalty" above 0 leaves a system in the flux. Set one.'],
    [
      optimizer === "all-at-once" && !isCondensed(solver),
      "solver",
      `"${solver}" solves one equation at a time. Use the optimizer "barzilai-borwein".`,
    ],
    [given.stop && optimizer === "all-at-once", "stop", 'This option is for the optimizer "barzilai-borwein".'],
  ] as const;
  const fault = faults.find(([holds]) => holds);
  if (fault) throw new ProblemError(`options.method.${fault[1]}`, fault[2]);
  return { form, modified, penalty, data, optimizer, stop, solver };
}
