// Expressions to the straight-line programs that Rust runs.
import { instructions, type Program } from "../core/operations.js";
import { collect, type Expr, remembered } from "./expr.js";

export interface Tape {
  readonly program: Program;
  /** The variables to supply, in order. */
  readonly inputs: readonly Expr[];
}

type Instruction = (typeof instructions)[number];

/** A value before numbering: inputs come first, then constants, then results. */
type Slot = { readonly group: 0 | 1 | 2; readonly index: number };

class Emitter {
  readonly constants: number[] = [];
  readonly steps: [Instruction, Slot[]][] = [];

  constant(value: number): Slot {
    const index = this.constants.indexOf(value);
    return { group: 1, index: index < 0 ? this.constants.push(value) - 1 : index };
  }

  emit(instruction: Instruction, ...args: Slot[]): Slot {
    return { group: 2, index: this.steps.push([instruction, args]) - 1 };
  }

  sum(constant: number, weights: readonly number[], terms: Slot[]): Slot {
    const times = (weight: number, term: Slot): Slot =>
      weight === 1 ? term : this.emit("mul", this.constant(weight), term);
    // Starting from something positive saves a negation.
    const first = constant === 0 ? Math.max(0, weights.indexOf(1)) : -1;
    let total = first < 0 ? this.constant(constant) : times(weights[first]!, terms[first]!);
    for (const [k, weight] of weights.entries()) {
      if (k !== first) total = this.emit(weight < 0 ? "sub" : "add", total, times(Math.abs(weight), terms[k]!));
    }
    return total;
  }

  /** base^p for p > 0. Unless p is large, it is made of instructions that vectorise. */
  power(base: Slot, p: number): Slot {
    if (p === 1) return base;
    if (p > 64) return this.emit("pow", base, this.constant(p));
    if (!Number.isInteger(2 * p)) return this.emit("exp", this.emit("mul", this.constant(p), this.emit("log", base)));
    if (!Number.isInteger(p)) return this.power(this.emit("sqrt", base), 2 * p);
    if (p % 2 === 1) return this.emit("mul", this.power(base, p - 1), base);
    const root = this.power(base, p / 2);
    return this.emit("mul", root, root);
  }

  product(exponents: readonly number[], bases: Slot[]): Slot {
    const side = (sign: number): Slot | undefined =>
      bases
        .flatMap((base, k) => (sign * exponents[k]! > 0 ? [this.power(base, sign * exponents[k]!)] : []))
        .reduce<Slot | undefined>((total, factor) => (total ? this.emit("mul", total, factor) : factor), undefined);
    const [top, bottom] = [side(1) ?? this.constant(1), side(-1)];
    return bottom ? this.emit("div", top, bottom) : top;
  }
}

/** The variables and operators that a tape of these expressions needs. */
export const inputsOf = (outputs: readonly Expr[]): Expr[] =>
  collect(
    outputs,
    (e) => e.kind === "variable" || e.kind === "operator",
    (e) => e.kind !== "operator",
  );

/**
 * One program for all outputs, in which each shared part is computed once. Operators count as inputs. Those in `leading`
 * come first, whether they are used or not.
 */
export function compile(outputs: readonly Expr[], leading: readonly Expr[] = []): Tape {
  const emitter = new Emitter();
  const inputs = [...leading];
  const slots = new Map<Expr, Slot>(leading.map((e, index) => [e, { group: 0, index }]));
  const nodes = collect(
    outputs,
    () => true,
    (e) => e.kind !== "operator",
  );
  for (const e of nodes) {
    const args = e.args.map((arg) => slots.get(arg)!);
    if (e.kind === "number") slots.set(e, emitter.constant(e.value));
    else if (e.kind === "sum") slots.set(e, emitter.sum(e.constant, e.weights, args));
    else if (e.kind === "product") slots.set(e, emitter.product(e.exponents, args));
    else if (e.kind === "call") slots.set(e, emitter.emit(e.name, ...args));
    else if (!slots.has(e)) slots.set(e, { group: 0, index: inputs.push(e) - 1 });
  }
  const starts = [0, inputs.length, inputs.length + emitter.constants.length] as const;
  const numbered = (slot?: Slot): number => (slot ? starts[slot.group] + slot.index : 0);
  const code = new Uint32Array(4 * emitter.steps.length);
  emitter.steps.forEach((step, k) => {
    code[4 * k] = instructions.indexOf(step[0]);
    for (let place = 0; place < 3; place++) code[4 * k + 1 + place] = numbered(step[1][place]);
  });
  const program = {
    inputs: inputs.length,
    constants: new Float64Array(emitter.constants),
    code,
    outputs: new Uint32Array(outputs.map((output) => numbered(slots.get(output)))),
  };
  return { program, inputs };
}

/** The tape of some expressions, once it is made, and those of longer lists that begin with them. */
interface Branch {
  tape?: Tape;
  readonly after: (next: Expr) => Branch;
}

const branch = (): Branch => ({ after: remembered(branch) });
const tapes = branch();

/** As `compile`, but only once for as long as the expressions live. */
export function tapeOf(outputs: readonly Expr[]): Tape {
  const known = outputs.reduce((path, e) => path.after(e), tapes);
  known.tape ??= compile(outputs);
  return known.tape;
}
