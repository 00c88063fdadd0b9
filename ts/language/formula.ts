// Entry-wise formulas over vectors in Rust, written in the language itself: one fused pass, and no new kernel.
import type { Core } from "../core/core.js";
import type { Program, Vector } from "../core/operations.js";
import { variable } from "./expr.js";
import { lowerScalar, type Scope } from "./lower.js";
import { print } from "./print.js";
import { compile } from "./tape.js";

/** A vector, or one number for all entries. */
export type Operand = Vector | number;
type Operands = Readonly<Record<string, Operand>>;

const scope: Scope = { value: (name) => variable({ kind: "argument", name }), functions: new Map() };
const compiled = new Map<string, { program: Program; names: string[] }>();

function prepare(formulas: readonly string[], operands: Operands): [Program, Operand[], number] {
  // A text that is joined anew would be hashed anew.
  const key = formulas.length === 1 ? formulas[0]! : formulas.join(";");
  let known = compiled.get(key);
  if (!known) {
    const { program, inputs } = compile(formulas.map((text) => lowerScalar({ text, path: "" }, scope)));
    known = { program, names: inputs.map(print) };
    compiled.set(key, known);
  }
  return [known.program, known.names.map((name) => operands[name]!), sizeOf(operands)];
}

function sizeOf(operands: Operands): number {
  for (const name in operands) {
    const operand = operands[name];
    if (typeof operand !== "number") return operand?.size ?? 1;
  }
  return 1;
}

/**
 * The formula at each entry.
 *
 * @example
 * const projected = pointwise(core, "clamp(z, lower, upper)", { z, lower: 0, upper });
 */
export function pointwise(core: Core, formula: string, operands: Operands): Vector {
  return core.map(...prepare([formula], operands))[0]!;
}

/** The sum of each formula over the entries. */
export function totals<const F extends readonly string[]>(
  core: Core,
  formulas: F,
  operands: Operands,
): { [K in keyof F]: number } {
  return core.sums(...prepare(formulas, operands)) as { [K in keyof F]: number };
}

export const norm = (core: Core, x: Vector): number => Math.sqrt(core.dot(x, x));

export const firstUnitVector = (core: Core, size: number): Vector =>
  core.concatenate([core.filled(1, 1), core.filled(size - 1, 0)]);
