// Symbolic differentiation, and the structure that derivatives reveal.
import {
  add,
  call,
  combination,
  divide,
  monomial,
  multiply,
  negate,
  number,
  ONE,
  operate,
  raise,
  rewriter,
  scale,
  select,
  subtract,
  ZERO,
} from "./algebra.js";
import {
  collect,
  type Expr,
  type FunctionName,
  Has,
  type Orders,
  remembered,
  STEPS,
  TIME_AXIS,
  variable,
} from "./expr.js";

const square = (e: Expr): Expr => raise(e, 2);

/** The derivatives of the smooth functions by each argument, from the value f and the arguments. */
const SLOPES: Partial<Record<FunctionName, (f: Expr, a: Expr, b: Expr) => Expr[]>> = {
  abs: (_, a) => [call("sign", a)],
  sin: (_, a) => [call("cos", a)],
  cos: (_, a) => [negate(call("sin", a))],
  tan: (f) => [add(ONE, square(f))],
  asin: (_, a) => [raise(subtract(ONE, square(a)), -0.5)],
  acos: (_, a) => [negate(raise(subtract(ONE, square(a)), -0.5))],
  atan: (_, a) => [raise(add(ONE, square(a)), -1)],
  atan2: (_, a, b) => [b, negate(a)].map((top) => divide(top, add(square(a), square(b)))),
  sinh: (_, a) => [call("cosh", a)],
  cosh: (_, a) => [call("sinh", a)],
  tanh: (f) => [subtract(ONE, square(f))],
  asinh: (_, a) => [raise(add(ONE, square(a)), -0.5)],
  exp: (f) => [f],
  log: (_, a) => [raise(a, -1)],
  pow: (f, a, b) => [multiply(b, call("pow", a, subtract(b, ONE))), multiply(f, call("log", a))],
  gamma: (f, a) => [multiply(f, call("polygamma", ZERO, a))],
  polygamma: (_, order, a) => [ZERO, call("polygamma", add(order, ONE), a)],
  erf: (_, a) => [scale(2 / Math.sqrt(Math.PI), call("exp", negate(square(a))))],
};

/**
 * The chain rule, down to the variables and operators, whose derivatives `leaf` gives. Steps count as flat, and so does
 * whatever lacks one of the `needed` flags.
 */
function differentiator(needed: number, leaf: (e: Expr, d: (e: Expr) => Expr) => Expr): (e: Expr) => Expr {
  return rewriter((e, d) => {
    if ((e.flags & needed) !== needed) return ZERO;
    switch (e.kind) {
      case "number":
        return ZERO;
      case "sum":
        return combination(e.args.map((arg, k) => [e.weights[k]!, d(arg)]));
      case "product": {
        const lowered = (k: number): Expr => monomial(e.args.map((arg, j) => [arg, e.exponents[j]! - Number(j === k)]));
        return combination(
          e.args.map((arg, k) => [e.exponents[k]!, d(arg) === ZERO ? ZERO : multiply(lowered(k), d(arg))]),
        );
      }
      case "call": {
        const [a, b, c] = e.args as [Expr, Expr, Expr];
        if (e.name === "select") return select(a, d(b), d(c));
        if (e.name === "min") return select(call("less", a, b), d(a), d(b));
        if (e.name === "max") return select(call("less", b, a), d(a), d(b));
        const slopes = SLOPES[e.name]?.(e, a, b) ?? [];
        return add(...slopes.map((slope, k) => (d(e.args[k]!) === ZERO ? ZERO : multiply(slope, d(e.args[k]!)))));
      }
      default:
        return leaf(e, d);
    }
  });
}

/** ∂/∂by for many expressions, whose shared parts are differentiated once. */
export const derivativeBy = (by: Expr): ((e: Expr) => Expr) =>
  differentiator(by.flags, (leaf) => (leaf === by ? ONE : ZERO));

const derivatives = remembered((by) => remembered((e) => derivativeBy(by)(e)));

/** ∂e/∂by, where `by` is a variable or an operator's result, and all others are independent of it. */
export const derivative = (e: Expr, by: Expr): Expr => derivatives(by)(e);

const alongAxes = [0, 1, 2, TIME_AXIS].map((axis) => remembered((e) => total(e, axis)));

/** The total derivative along a space axis or `TIME_AXIS`, piece by piece where the expression jumps. */
export const along = (e: Expr, axis: number): Expr => alongAxes[axis]!(e);

function total(e: Expr, axis: number): Expr {
  const varies = axis === TIME_AXIS ? Has.time : Has.space;
  return differentiator(varies, (leaf, d) => {
    if (leaf.kind === "operator") {
      const { operator, args } = leaf;
      const inner = operator.kind === "partial" ? along(args[0]!, operator.axis) : leaf;
      if (inner !== leaf) return d(inner);
      return operate({ kind: "partial", axis, origin: "other" }, leaf);
    }
    if (leaf.kind !== "variable") return ZERO;
    const of = leaf.variable;
    if (of.kind === "flux") return operate({ kind: "partial", axis, origin: "other" }, leaf);
    if ("orders" in of)
      return variable({ ...of, orders: of.orders.map((n, k) => n + Number(k === axis)) as unknown as Orders });
    return number(Number(of.kind === "time" || (of.kind === "coordinate" && of.axis === axis)));
  })(e);
}

export const isPartial = (e: Expr): e is Expr & { kind: "operator"; operator: { kind: "partial"; axis: number } } =>
  e.kind === "operator" && e.operator.kind === "partial";

/** Carries out all derivatives that were left standing. */
export const expand = remembered((e) =>
  rewriter((node, below) => (isPartial(node) ? along(below(node.args[0]!), node.operator.axis) : undefined))(e),
);

/**
 * Whether e is a polynomial of at most this degree in the given variables or operators: its derivatives of the next
 * order vanish, and none of the variables decides a kink or hides in another operator.
 */
export function isPolynomial(e: Expr, variables: readonly Expr[], degree: number): boolean {
  const holds = (root: Expr): boolean => collect([root], (node) => variables.includes(node)).length > 0;
  const hidden = (node: Expr): boolean => {
    if (node.kind === "operator") return !variables.includes(node) && node.args.some(holds);
    if (node.kind !== "call") return false;
    if (node.name === "select") return holds(node.args[0]!);
    return (STEPS.has(node.name) || ["abs", "min", "max"].includes(node.name)) && node.args.some(holds);
  };
  if (collect([e], hidden, (node) => !variables.includes(node)).length > 0) return false;
  const vanishes = (f: Expr, order: number): boolean =>
    order === 0 || f === ZERO ? f === ZERO : variables.every((by) => vanishes(derivative(f, by), order - 1));
  return vanishes(e, degree + 1);
}
