/** Every name that the option `method` accepts. */
export const methodNames = [
  "finite-elements",
  "finite-differences",
  "nystrom",
  "control-reduced",
  "reconstructed-dg",
  "mixed-elements",
  "interior-penalty",
  "cut-elements",
  "spectral-elements",
  "parallel-splitting",
  "time-decomposition",
  "space-time-least-squares",
  "space-time-elements",
  "adaptive-collocation",
  "collocation",
  "multiresolution",
  "successive-approximation",
  "toeplitz-elements",
  "matrix-transform",
] as const;

export type MethodName = (typeof methodNames)[number];
