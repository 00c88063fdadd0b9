import { collect } from "../language/expr.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import type { MethodName } from "../problem/method-names.js";
import { list } from "../problem/suggest.js";
import type { Options } from "../problem/types.js";
import type { Refusal } from "../system/refusals.js";
import type { Method } from "./method.js";

/** The methods that are built, fastest first. Each is loaded when it is first considered. */
export const METHODS = new Map<string, () => Promise<Method>>([
  ["finite-elements", async () => (await import("./finite-elements/index.js")).finiteElements],
  ["toeplitz-elements", async () => (await import("./toeplitz-elements/index.js")).toeplitzElements],
  ["matrix-transform", async () => (await import("./matrix-transform/index.js")).matrixTransform],
  ["nystrom", async () => (await import("./nystrom/index.js")).nystrom],
  ["collocation", async () => (await import("./collocation/index.js")).collocation],
  ["multiresolution", async () => (await import("./multiresolution/index.js")).multiresolution],
  ["parallel-splitting", async () => (await import("./parallel-splitting/index.js")).parallelSplitting],
  ["time-decomposition", async () => (await import("./time-decomposition/index.js")).timeDecomposition],
  [
    "successive-approximation",
    async () => (await import("./successive-approximation/index.js")).successiveApproximation,
  ],
  ["adaptive-collocation", async () => (await import("./adaptive-collocation/index.js")).adaptiveCollocation],
  ["finite-differences", async () => (await import("./finite-differences/index.js")).finiteDifferences],
  ["reconstructed-dg", async () => (await import("./reconstructed-dg/index.js")).reconstructedDg],
  ["control-reduced", async () => (await import("./control-reduced/index.js")).controlReduced],
  ["interior-penalty", async () => (await import("./interior-penalty/index.js")).interiorPenalty],
  ["mixed-elements", async () => (await import("./mixed-elements/index.js")).mixedElements],
] satisfies [MethodName, unknown][]);

/** An import takes a tenth of a millisecond, even of a module that is loaded. */
const loaded = new Map<string, Method>();

/** These are never the default. */
const ONLY_BY_NAME: ReadonlySet<string> = new Set<MethodName>([
  "reconstructed-dg",
  "control-reduced",
  "interior-penalty",
  "mixed-elements",
  "multiresolution",
  "adaptive-collocation",
  "parallel-splitting",
  "successive-approximation",
  "finite-differences",
]);

/** The methods that are made for an operator. */
const SPECIALISTS: Readonly<Record<string, MethodName>> = {
  riesz: "toeplitz-elements",
  twoSided: "toeplitz-elements",
  spectralLaplace: "matrix-transform",
  nonlocal: "nystrom",
};

/** The method for this kind of problem. It is asked first, so that no other loads, and it explains why none applies. */
function specialistFor({ states, problem }: Model): MethodName {
  if (!problem.domain && problem.time) return "collocation";
  const terms = states.flatMap(({ equations }) =>
    equations.flatMap((e) => [...e.nonlocal.map(({ of }) => of), ...e.flux, e.source]),
  );
  const names = collect(terms, (e) => e.kind === "operator").map(
    (e) => e.kind === "operator" && SPECIALISTS[e.operator.kind],
  );
  return names.find(Boolean) || "finite-elements";
}

/** All that stands in a method's way. Only mixed elements count their degree from 0. */
export const refusalsOf = (name: string, method: Method, model: Model, options: Options): Refusal[] => [
  ...method.refusals(model, options),
  ...(options.degree === 0 && name !== "mixed-elements"
    ? [{ path: "options.degree", what: "degree 0. Use 1 or more" }]
    : []),
];

/** The method that the options name, or else the fastest that applies. */
export async function chooseMethod(model: Model, options: Options): Promise<{ name: string; method: Method }> {
  const wanted = typeof options.method === "object" ? options.method.name : options.method;
  if (wanted !== undefined && !METHODS.has(wanted)) {
    throw new ProblemError(
      "options.method",
      `The method "${wanted}" is not built yet. There are ${list(METHODS.keys())}.`,
    );
  }
  const refused = new Map<string, Refusal[]>();
  const able: string[] = [];
  const likeliest = wanted ?? specialistFor(model);
  for (const name of new Set([likeliest, ...METHODS.keys()])) {
    const method = loaded.get(name) ?? (await METHODS.get(name)!());
    loaded.set(name, method);
    const refusals = refusalsOf(name, method, model, options);
    if (refusals.length > 0) refused.set(name, refusals);
    else if (wanted === undefined ? !ONLY_BY_NAME.has(name) : wanted === name) return { name, method };
    else able.push(name);
  }
  const [first, ...others] = refused.get(likeliest)!;
  const more =
    others.length > 0
      ? ` Nor can it treat ${others.map(({ path, what }) => `${what.split(". ")[0]} (${path})`).join(", or ")}.`
      : "";
  const instead = able.length > 0 ? `These methods can: ${list(able)}.` : "No other method that is built yet can.";
  throw new ProblemError(first!.path, `The method "${likeliest}" cannot treat ${first!.what}.${more} ${instead}`);
}
