// The control under a logarithmic barrier: the root in (lower, upper) of u − z − m/(u − lower) + m/(upper − u).
import type { Core } from "../../core/core.js";
import type { Vector } from "../../core/operations.js";
import {
  add,
  call,
  divide,
  multiply,
  number,
  ONE,
  raise,
  scale,
  select,
  sqrt,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { type Expr, variable } from "../../language/expr.js";
import type { Operand } from "../../language/formula.js";
import { compile } from "../../language/tape.js";
import { UNBOUNDED } from "../../optimize/program.js";
import { once } from "../../problem/once.js";
import { boundMultipliers, finite, type Law } from "../../system/control-law.js";

/** The first guess errs by a sixth at most, and from below, where Newton's method is monotone. */
const NEWTON_STEPS = 5;

/**
 * The unknown is the distance d to the nearer bound, which keeps its digits where u itself rounds to that bound. With the
 * width W and the excess r of z over the bound, m/d − m/(W − d) − d = r. Putting W/2 for W − d gives the first guess.
 */
function barrierRoot(z: Expr, lower: Expr, upper: Expr, m: Expr) {
  const [width, under, over] = [subtract(upper, lower), subtract(lower, z), subtract(z, upper)];
  const [r, isHigh, isOpen] = [call("max", under, over), call("less", under, over), call("less", lower, upper)];
  const push = (d: Expr): Expr => subtract(divide(m, d), divide(m, subtract(width, d)));
  const stiffness = (d: Expr): Expr => add(ONE, multiply(m, add(raise(d, -2), raise(subtract(width, d), -2))));
  const s = add(r, divide(scale(2, m), width));
  const larger = scale(0.5, add(call("abs", s), sqrt(add(raise(s, 2), scale(4, m)))));
  let d = select(call("less", ZERO, s), divide(m, larger), larger);
  for (let k = 0; k < NEWTON_STEPS; k++) d = add(d, divide(subtract(push(d), add(d, r)), stiffness(d)));

  // Far from a bound, and that may be a huge one, the equation itself gives u without cancellation.
  const isNear = call("less", raise(d, 2), m);
  const from = (bound: Expr, inward: number): Expr =>
    select(isNear, add(bound, scale(inward, d)), add(z, scale(inward, push(d))));
  const inside = call("min", call("max", select(isHigh, from(upper, -1), from(lower, 1)), lower), upper);
  return {
    isOpen,
    value: select(isOpen, inside, upper),
    slope: select(isOpen, divide(ONE, stiffness(d)), ZERO),
    lower: select(isHigh, subtract(width, d), d),
    upper: select(isHigh, d, subtract(width, d)),
  };
}

const rootProgram = once(() => {
  const inputs = ["z", "lower", "upper", "m"].map((name) => variable({ kind: "argument", name }));
  const { value, slope } = barrierRoot(...(inputs as Parameters<typeof barrierRoot>));
  return compile([value, slope], inputs).program;
});

/** The root at each entry of z, and its derivative by z. */
export const roots = (core: Core, z: Vector, lower: Operand, upper: Operand, m: Operand) =>
  core.map(rootProgram(), [z, lower, upper, m], z.size) as [value: Vector, slope: Vector];

/** The law of the cost with −μ·log(u − lower) − μ·log(upper − u) added. */
export function underBarrier(law: Law, mu: number): Law {
  if (mu === 0 || !(law.lower || law.upper)) return law;
  const [lower, upper] = [finite(law.lower, -UNBOUNDED), finite(law.upper, UNBOUNDED)];
  const root = barrierRoot(law.unprojected, lower, upper, divide(number(mu), law.alpha));
  const closed = boundMultipliers(law);
  const force = (side: "lower" | "upper", weight: number): Expr =>
    law[side] ? select(root.isOpen, divide(number(weight), root[side]), closed[side]!) : ZERO;
  return {
    ...law,
    interior: { value: root.value, multipliers: { lower: force("lower", mu), upper: force("upper", -mu) } },
  };
}
