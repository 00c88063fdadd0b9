// The method "control-reduced", after Weiser, Gänzler and Schiela, "A Control Reduced Primal Interior Point Method for PDE
// Constrained Optimization". State and adjoint are Lagrange elements. The control is a pointwise function of the adjoint.
import type { Model } from "../../model/model.js";
import type { Options } from "../../problem/types.js";
import { hasControlCosts, ofDiffusion, type Refusal, steadyRefusals, when } from "../../system/refusals.js";
import type { Method } from "../method.js";

function refusals(model: Model, options: Options): Refusal[] {
  const { degree = 1 } = options;
  const linear = steadyRefusals(model, options, ofDiffusion);
  return [
    ...linear,
    ...when(
      [
        linear.length === 0 && !hasControlCosts(model),
        model.objective?.path ?? "",
        "a cost without the square of each control. Add one, such as 1e-6*integral(u^2)",
      ],
      [degree !== 1 && degree !== 2, "options.degree", `degree ${degree}. Use 1 or 2`],
    ),
  ];
}

export const controlReduced: Method = {
  refusals,
  solve: async (job) => (await import("./solve.js")).solve(job),
};
