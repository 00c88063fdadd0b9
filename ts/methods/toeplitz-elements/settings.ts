// The method's own options. The defaults are the fastest; the others give the paper's algorithms.
import { checkShape } from "../../problem/issues.js";
import { object, optional, word } from "../../problem/shapes.js";

export interface Settings {
  readonly activeSets?: "safeguarded" | "plain";
  readonly solver?: "gmres" | "bicgstab";
  readonly preconditioner?: "tau" | "strang" | "multigrid";
  readonly products?: "fft" | "dense";
}

const shape = object<Settings>("the method's options", {
  activeSets: optional(
    word("active set method", ["safeguarded", "plain"]),
    "Inexact and safeguarded, or as published.",
  ),
  solver: optional(
    word("solver", ["gmres", "bicgstab"]),
    "Preconditioned GMRES, or BiCGStab without a preconditioner.",
  ),
  preconditioner: optional(
    word("preconditioner", ["tau", "strang", "multigrid"]),
    "The sine transform, the Fourier transform, or a V-cycle.",
  ),
  products: optional(word("kind of product", ["fft", "dense"]), "How the Toeplitz matrix is applied."),
});

export const checkSettings = (given: unknown): Settings => checkShape(shape, given, "options.method");
