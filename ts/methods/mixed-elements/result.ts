// From the coefficients on each cell to a solution, in which the fluxes stand for the gradients.
import type { Stack } from "../../core/operations.js";
import { divide, negate, substitute, subtract, ZERO } from "../../language/algebra.js";
import { along } from "../../language/derivative.js";
import { type Expr, field, variable } from "../../language/expr.js";
import { entries, times } from "../../language/tensor.js";
import type { Quantities } from "../../solution/solution.js";
import type { Law } from "../../system/control-law.js";
import { restricted } from "../../system/cost.js";
import { present, type Result, type Solved } from "../../system/result.js";
import type { Discrete } from "./discretise.js";
import type { Iterate, Tracking } from "./tracking.js";

/** The sizes of the paper's Table 1. */
function countsOf({ cells: { stacks, element }, edges, settings }: Discrete): Record<string, number> {
  const { degree, sizes } = element;
  const shared = edges.restriction.size - edges.restriction.columns;
  const hybrid = settings.form === "hybrid";
  const fluxUnknowns = stacks.cells * sizes.flux - (hybrid ? 0 : shared);
  const multipliers = edges.free.size - (hybrid ? 0 : shared);
  const stateUnknowns = fluxUnknowns + stacks.cells * sizes.inner + multipliers;
  return { triangles: stacks.cells, interiorEdges: shared / (degree + 1), fluxUnknowns, stateUnknowns };
}

export function resultOf(discrete: Discrete, tracking: Tracking | undefined, found: Iterate & Solved): Result {
  const { sampler, cells, coefficients, drive } = discrete;
  const [{ core, model }, { stacks, element }, { weak, laws, resistance }] = [sampler, cells, coefficients];
  const { state, adjoint, z } = found;
  const [{ name, variables }, k] = [model.states[0]!, element.degree];
  const [u, w] = [variables[0]!, field("adjoint", name)];

  const store = (symbol: Expr, degree: number, values: Stack): Expr => {
    sampler.fields.set(symbol, stacks.entries(values));
    sampler.discontinuous.set(symbol, degree);
    return symbol;
  };
  const own = (label: string, component?: number): Expr => field("adjoint", `(${label})`, component);
  const storeFlux = (label: string, flux: Stack): Expr[] =>
    cells.components(flux).map((values, axis) => store(own(label, axis), k + 1, values));
  const storeGradient = (of: Expr, label: string, { y, flux }: Iterate["state"], shift: Stack): [Expr, Expr][] => {
    store(of, k, stacks.part(y, [0, 0], [element.sizes.inner, 1]));
    const conormal = storeFlux(label, stacks.sum(flux, [-1, shift]));
    return entries(times(resistance, conormal)).map((e, axis) => [along(of, axis), e]);
  };
  const through = (driver: Expr, law: Law): Law => ({
    ...law,
    unprojected: substitute(law.unprojected, [[w, driver]]),
  });
  const controlOf = ({ unprojected, control: { on, path } }: Law): Expr => restricted(unprojected, on, `${path}.on`);
  // The Lagrangian J + ⟨w, weak form⟩ is J + ⟨p, right − left⟩.
  const adjointOf = (multiplier: Expr): Expr => negate(divide(multiplier, weak.factor));

  const gradient = storeGradient(u, "conormal gradient", state, drive.shift);
  const definitions = new Map(gradient);
  const shifted = coefficients.g.some((e) => e !== ZERO);
  const flux = shifted ? storeFlux("flux", state.flux) : [0, 1].map((axis) => own("conormal gradient", axis));
  // Through σ itself, so that the inflows balance the sources exactly.
  const balanced = entries(
    times(
      resistance,
      flux.map((e, axis) => subtract(e, coefficients.g[axis]!)),
    ),
  );
  const inflow =
    weak.inflow &&
    substitute(
      weak.inflow,
      balanced.map((e, axis) => [along(u, axis), e]),
    );
  if (inflow) definitions.set(variable({ kind: "flux", name }), inflow);
  const recovered: Record<string, Quantities> = { flux: flux.map((expr) => ({ expr })) };

  const driver = z ? store(own("control source"), tracking!.degree, z) : w;
  const driven = laws.map((law) => through(driver, law));
  if (adjoint) {
    const slopes = storeGradient(w, "adjoint's conormal gradient", adjoint, tracking!.adjointDrive(state, true).shift);
    // A control of degree k has no gradient of that order itself.
    const borrowed = slopes.map(([, e], axis): [Expr, Expr] => [along(tracking!.degree === k ? driver : w, axis), e]);
    const meanings = [[w, adjointOf(w)], ...driven.map((law) => [law.control.variables[0]!, controlOf(law)])];
    for (const [symbol, meaning] of meanings)
      for (const axis of [0, 1])
        definitions.set(along(symbol!, axis), substitute(along(meaning!, axis), [...slopes, ...borrowed]));
    recovered.adjointFlux = storeFlux("adjoint flux", adjoint.flux).map((e) => ({ expr: adjointOf(e) }));
  }

  // For an odd degree, the conditions that define R are singular.
  if (discrete.settings.form === "hybrid" && k % 2 === 0) {
    const R = stacks.constant(element.postProcessing());
    recovered[name] = { expr: store(own("post-processed state"), k + 1, stacks.product(R, state.y)) };
    if (adjoint) {
      const better = store(own("post-processed adjoint"), k + 1, stacks.product(R, adjoint.y));
      recovered[`adjoint(${name})`] = { expr: adjointOf(better) };
      for (const law of laws)
        recovered[law.control.name] = { expr: controlOf(through(better, law)), on: law.control.on };
    }
  }
  core.trim();
  return {
    ...present(sampler, found, weak.factor, driven, definitions),
    recovered: Object.fromEntries(Object.entries(recovered).map(([key, quantities]) => [key, { quantities }])),
    numbers: countsOf(discrete),
  };
}
