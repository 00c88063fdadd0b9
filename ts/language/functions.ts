// The functions of plain arithmetic and linear algebra, which mean the same in every problem.
import { add, call, multiply, raise, sqrt, subtract } from "./algebra.js";
import type { Expr } from "./expr.js";
import type { Builtin } from "./lower.js";
import {
  asMatrix,
  asScalar,
  asVector,
  determinant,
  dot,
  inverse,
  Misuse,
  type Tensor,
  tabulate,
  transpose,
} from "./tensor.js";

/** A table entry for a function that takes all its arguments as values. */
export function builtin(usage: string, apply: (...args: Tensor[]) => Tensor): [string, Builtin] {
  return [
    usage.split("(")[0]!,
    { usage, apply: (args) => apply(...tabulate(args.syntax.length, (k) => args.value(k))) },
  ];
}

function scalar(usage: string, apply: (...args: Expr[]) => Expr): [string, Builtin] {
  return builtin(usage, (...args) => apply(...args.map((arg) => asScalar(arg, `Each argument of ${usage}`))));
}

function cross(a: Tensor, b: Tensor): Tensor {
  const p = asVector(a);
  const q = asVector(b, p.length);
  const minor = (i: number, j: number): Expr => subtract(multiply(p[i]!, q[j]!), multiply(p[j]!, q[i]!));
  if (p.length === 2) return minor(0, 1);
  if (p.length === 3) return [minor(1, 2), minor(2, 0), minor(0, 1)];
  throw new Misuse("cross needs vectors of length 2 or 3.");
}

const UNARY = "sin cos tan asin acos atan sinh cosh tanh asinh exp log abs sign gamma erf".split(" ") as "sin"[];

export const FUNCTIONS: ReadonlyMap<string, Builtin> = new Map([
  ...UNARY.map((name) => scalar(`${name}(a)`, (a) => call(name, a))),
  scalar("sqrt(a)", sqrt),
  scalar("atan2(y, x)", (y, x) => call("atan2", y, x)),
  scalar("min(a, b, ...)", (...args) => args.reduce((a, b) => call("min", a, b))),
  scalar("max(a, b, ...)", (...args) => args.reduce((a, b) => call("max", a, b))),
  scalar("clamp(a, lower, upper)", (a, lower, upper) => call("min", call("max", a, lower), upper)),
  scalar("hypot(a, b, ...)", (...args) => sqrt(add(...args.map((arg) => raise(arg, 2))))),
  builtin("dot(a, b)", dot),
  builtin("cross(a, b)", cross),
  builtin("transpose(A)", (a) => transpose(asMatrix(a))),
  builtin("trace(A)", (a) => add(...asMatrix(a, true).map((row, k) => row[k]!))),
  builtin("det(A)", (a) => determinant(asMatrix(a, true))),
  builtin("inverse(A)", (a) => inverse(asMatrix(a, true))),
]);
