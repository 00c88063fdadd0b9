// Sorting the terms of an equation by their derivatives, whichever way it is spelt.
import { add, atZero, divide, multiply, ONE, substitute, subtract, ZERO } from "../language/algebra.js";
import { along, derivative, expand, isPartial, isPolynomial } from "../language/derivative.js";
import {
  asField,
  collect,
  type Expr,
  Has,
  has,
  isFunctional,
  spatialOrder,
  TIME_AXIS,
  unknownsIn,
} from "../language/expr.js";
import { print } from "../language/print.js";
import { tabulate } from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";
import type { Equation, Term } from "./model.js";

/** The nodes that pass `test` and are not inside an operator. */
export const outermost = (e: Expr, test: (e: Expr) => boolean): Expr[] =>
  collect([e], test, (node) => node.kind !== "operator");

export const hasGradient = (e: Expr): boolean =>
  unknownsIn(e).some((unknown) => asField(unknown) && spatialOrder(asField(unknown)!) > 0);

/** The terms of an equation that has no flux, added up again. Times its `scale`, that is left − right. */
export const sumOfTerms = ({ time, source, nonlocal }: Equation): Expr =>
  add(source, ...[...time, ...nonlocal].map(({ factor, of }) => multiply(factor, of)));

/** Splits off those of the nodes in which `e` is linear. */
function separate(e: Expr, nodes: Expr[]): [terms: Term[], rest: Expr] {
  const linear = nodes.filter((node) => isPolynomial(e, [node], 1) && isPolynomial(derivative(e, node), nodes, 0));
  return [linear.map((of) => ({ factor: derivative(e, of), of })), atZero(e, linear)];
}

/** A derivative that stands in the equation. */
interface Partial {
  readonly node: Expr;
  readonly axis: number;
  readonly operand: Expr;
  /** It comes from `div` or `laplace`, spells out a second derivative, or is the gradient of a pressure. */
  readonly named: boolean;
  /** Its operand holds a gradient of the unknowns or jumps, so it cannot be carried out. */
  readonly rough: boolean;
}

function findPartials(residual: Expr, component: number | undefined): Partial[] {
  return outermost(residual, isPartial).flatMap((node) => {
    if (node.kind !== "operator" || node.operator.kind !== "partial") return [];
    const { axis, origin } = node.operator;
    const operand = expand(node.args[0]!);
    const named = origin === "div" || hasGradient(operand) || (origin === "grad" && axis === component);
    return [{ node, axis, operand, named, rough: hasGradient(operand) || has(operand, Has.jumps) }];
  });
}

export function normalForm(residual: Expr, dimension: number, path: string, component?: number): Equation {
  const partials = findPartials(residual, component);
  const factorOf = ({ node }: Partial): Expr => expand(derivative(residual, node));
  const candidates = partials.filter((p) => p.rough || (p.named && !has(factorOf(p), Has.space)));
  const standing = substitute(
    residual,
    partials.map((p) => [p.node, candidates.includes(p) ? p.node : expand(p.node)]),
  );
  const [terms, remainder] = separate(
    standing,
    candidates.map((p) => p.node),
  );

  const weak = terms.map(({ factor, of }) => ({ ...candidates.find((p) => p.node === of)!, factor }));
  const scale = weak.find((p) => hasGradient(p.operand) && has(p.factor, Has.jumps))?.factor ?? ONE;
  const flux = tabulate(dimension, () => ZERO);
  const namedFlux = [...flux];
  let source = divide(expand(remainder), scale);
  for (const { node, axis, operand, named, factor: unscaled } of weak) {
    const factor = divide(unscaled, scale);
    if (!has(factor, Has.jumps)) {
      // c·∂e = ∂(c·e) − ∂c·e
      flux[axis] = add(flux[axis]!, multiply(factor, operand));
      source = subtract(source, multiply(along(factor, axis), operand));
      if (named) namedFlux[axis] = add(namedFlux[axis]!, multiply(factor, operand));
    } else if (has(operand, Has.unknown)) {
      const advice = "Move it inside, as in div(k*grad(T)), or give all second derivatives the same factor.";
      throw new ProblemError(path, `A factor that may jump stands outside ${print(expand(node))}. ${advice}`);
    } else source = add(source, multiply(factor, expand(node)));
  }
  const outside = (p: Partial): boolean =>
    p.named && has(p.operand, Has.unknown) && (component === undefined || p.rough) && has(factorOf(p), Has.space);

  const isRate = (e: Expr): boolean => asField(e)?.kind === "state" && asField(e)!.orders[TIME_AXIS] > 0;
  const [time, timeless] = separate(source, outermost(source, isRate));
  const [nonlocal, local] = separate(
    timeless,
    outermost(timeless, (e) => e.kind === "operator" && !isFunctional(e)),
  );
  return {
    path,
    scale,
    time,
    flux,
    namedFlux: partials.some(outside) ? undefined : namedFlux,
    source: local,
    nonlocal,
  };
}
