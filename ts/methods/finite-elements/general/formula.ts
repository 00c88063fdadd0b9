// A control between its nodes. Where the optimality condition can be solved for it point by point, that formula is more
// accurate than the nodal function: its kinks may lie inside the cells.
import { add, call, divide, negate, raise, substitute, subtract, ZERO } from "../../../language/algebra.js";
import { isPolynomial } from "../../../language/derivative.js";
import { asField, type Expr, Has, has, spatialOrder, unknownsIn } from "../../../language/expr.js";
import { unlessNotFinite } from "../../../space/sampler.js";
import { clamped, type Decision } from "./decisions.js";
import type { System } from "./system.js";
import { involves, partial } from "./terms.js";

/** The nodal function stands if the formula is further from it than this, relatively, as under a tiny control cost. */
const TRUSTED = 0.1;

/** clamp(shrink(−β/α)), where the Lagrangian holds the control as α·u²/2 + β·u + price·|u|. */
export function projectionFormula(
  { sampler, assembler, lagrangian }: System,
  { block, part, bounds, price }: Decision,
): Expr | undefined {
  const u = block.variable;
  const terms = lagrangian.filter(({ density }) => involves(density, u));
  const { parts } = sampler;
  if (part?.kind !== "cells" || terms.some((term) => term.part !== part && term.part !== parts.whole)) return undefined;
  const density = add(...terms.map((term) => term.density));
  const slope = partial(density, u);
  const sloped = (e: Expr): boolean => asField(e) !== undefined && spatialOrder(asField(e)!) > 0;
  if (
    unknownsIn(slope).some(sloped) ||
    unknownsIn(density).some((e) => involves(e, u) && e !== u) ||
    !isPolynomial(slope, [u], 1)
  )
    return undefined;
  const [alpha, pull] = [partial(slope, u), negate(substitute(slope, [[u, ZERO]]))];
  if (alpha === ZERO || has(alpha, Has.unknown) || sampler.range(part, [alpha], "")[0]!.min[0] <= 0) return undefined;
  const shrunk =
    price === ZERO ? pull : add(call("max", subtract(pull, price), ZERO), call("min", add(pull, price), ZERO));
  const formula = clamped(divide(shrunk, alpha), bounds);
  const square = (e: Expr): number => assembler.value([{ density: raise(e, 2), part, path: "" }]);
  return unlessNotFinite(() => square(subtract(formula, u)) <= TRUSTED ** 2 * square(u)) ? formula : undefined;
}
