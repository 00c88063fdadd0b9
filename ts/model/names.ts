// What each name in a problem's expressions stands for.
import { number, select } from "../language/algebra.js";
import { calculus, kernelNames } from "../language/calculus.js";
import { coordinate, type Expr, type Extent, field, normal, UNDIFFERENTIATED, variable } from "../language/expr.js";
import { FUNCTIONS } from "../language/functions.js";
import { type Builtin, lower, type Scope } from "../language/lower.js";
import { AXIS_NAMES } from "../language/print.js";
import {
  entries,
  identity,
  isScalar,
  Misuse,
  mapEntries,
  stack,
  type Tensor,
  tabulate,
  zip,
} from "../language/tensor.js";
import { ProblemError } from "../problem/errors.js";
import { didYouMean, list } from "../problem/suggest.js";
import type { Table } from "../problem/table.js";
import type { DataByRegion, DataFunction, DataValue, Problem } from "../problem/types.js";
import type { Located } from "./model.js";
import { phasesCovered } from "./phases.js";

const SECTIONS = ["data", "states", "controls", "parameters", "random"] as const;
type Section = (typeof SECTIONS)[number];

/** Reports a `Misuse` at a place in the problem. */
export function atPath<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof Misuse ? new ProblemError(path, error.message) : error;
  }
}

const symbolsLike = (value: Tensor, name: string): Tensor =>
  isScalar(value) ? variable({ kind: "argument", name }) : value.map((item, k) => symbolsLike(item, `${name}[${k}]`));

export class Names {
  readonly data: Located[] = [];
  readonly partitions = new Map<string, string[]>();
  readonly sampled = new Map<string, DataFunction | Table>();
  readonly scope: Scope;
  /** For the text of an equation itself. */
  readonly equationScope: Scope;
  private readonly declared = new Map<string, { section: Section; key: string }>();
  private readonly builtins = new Map<string, Tensor>([["pi", number(Math.PI)]]);
  private readonly values = new Map<string, Tensor>();
  /** The data being defined, outermost first. */
  private readonly open: string[] = [];

  constructor(
    private readonly problem: Problem,
    private readonly dimension: number,
    private readonly tables: ReadonlyMap<string, Table>,
    /** The states that vary in time alone. */
    private readonly uniform: readonly string[] = [],
    private readonly changeable: readonly string[] = [],
  ) {
    const axes = AXIS_NAMES.slice(0, dimension);
    for (const section of SECTIONS) {
      for (const key of Object.keys(problem[section] ?? {})) this.declare(section, key, axes);
    }
    for (const [axis, name] of axes.entries()) this.builtins.set(name, coordinate(axis));
    if (dimension > 0) {
      this.builtins.set("normal", tabulate(dimension, normal));
      this.builtins.set("identity", identity(dimension));
      this.builtins.set("meshSize", variable({ kind: "meshSize" }));
    }
    const end = problem.time?.[1];
    if (end !== undefined) {
      this.builtins.set("t", variable({ kind: "time" }));
      this.builtins.set("tf", typeof end === "number" ? number(end) : variable({ kind: "endTime" }));
    }
    const scope = (inEquation: boolean): Scope => ({
      value: (name, extra) => this.value(name, extra),
      functions: calculus({ dimension, timed: end !== undefined, inEquation }),
    });
    [this.scope, this.equationScope] = [scope(false), scope(true)];
  }

  scopeWith(functions: Iterable<readonly [string, Builtin]> = []): Scope {
    return { ...this.scope, functions: new Map([...this.scope.functions, ...functions]) };
  }

  get timed(): boolean {
    return this.problem.time !== undefined;
  }

  private declare(section: Section, key: string, axes: readonly string[]): void {
    const [name, path] = [key.normalize(), `${section}.${key}`];
    const earlier = this.declared.get(name);
    if (earlier)
      throw new ProblemError(path, `"${key}" is declared under ${earlier.section} already. Rename one of them.`);
    const meaning = axes.includes(name)
      ? "a coordinate of the domain"
      : { t: "the time", tf: "the end time" }[name as "t"];
    if (typeof meaning === "string") throw new ProblemError(path, `"${key}" is ${meaning}. Choose another name.`);
    this.declared.set(name, { section, key });
  }

  value(name: string, extra?: ReadonlyMap<string, Tensor>): Tensor {
    const declaration = this.declared.get(name.normalize());
    if (!declaration)
      return extra?.get(name) ?? this.builtins.get(name) ?? this.lookalike(name, extra) ?? this.unknown(name);
    const { section, key } = declaration;
    if (!this.values.has(key)) this.values.set(key, this.define(section, key));
    return this.values.get(key)!;
  }

  /** The one name that differs only in its typeface, as 𝑥 from x and the sign for micro from μ. */
  private lookalike(name: string, extra?: ReadonlyMap<string, Tensor>): Tensor | undefined {
    const plain = name.normalize("NFKC");
    const [declared, rival] = [...this.declared.keys()].filter((key) => key.normalize("NFKC") === plain);
    if (declared === undefined) return extra?.get(plain) ?? this.builtins.get(plain === "π" ? "pi" : plain);
    return rival === undefined ? this.value(declared) : undefined;
  }

  private unknown(name: string): Tensor {
    const hint = (): string => {
      if (/^Δ./u.test(name) && this.declared.has(name.slice(1))) return `Write laplace(${name.slice(1)}).`;
      if (/^π./u.test(name)) return `A product needs "*", as in "π*${name.slice(1)}".`;
      if (name === "t" || name === "tf") return 'It needs the key "time", and this problem is steady.';
      if (["x", "y", "z"].includes(name))
        return "The domain has no such axis. Declare it under data, or as an unknown.";
      if (FUNCTIONS.has(name) || this.scope.functions.has(name)) return `It is a function: write ${name}(...).`;
      if (this.problem.regions?.[name]) return `It is a region: write integral(e, ${name}), or use it in byRegion.`;
      if (this.problem.phases?.[name]) return `It is a phase: write integral(e, ${name}), or use it in byRegion.`;
      const similar = didYouMean(name, [...this.declared.keys(), ...this.builtins.keys()]).trim();
      return similar || `Declare it under data, or as an unknown. Declared so far: ${list(this.declared.keys())}.`;
    };
    throw new Misuse(`Unknown name "${name}". ${hint()}`);
  }

  private define(section: Section, name: string): Tensor {
    if (section === "parameters") return variable({ kind: "parameter", name });
    if (section === "random") return variable({ kind: "random", name });
    if (section !== "data") {
      const [kind, { components }] = [
        section === "states" ? "state" : "control",
        this.problem[section]![name]!,
      ] as const;
      const stated = kind === "control" ? this.problem.controls![name]!.varies : this.uniform.includes(name) && "time";
      const varies = this.timed && this.dimension > 0 && stated ? (stated as Extent) : undefined;
      const component = (k?: number): Expr => field(kind, name, k, varies);
      return components === undefined ? component() : tabulate(components, component);
    }
    const path = `data.${name}`;
    if (this.open.includes(name)) {
      const cycle = [...this.open.slice(this.open.indexOf(name)), name].join(" → ");
      throw new ProblemError(path, `"${name}" is defined by itself: ${cycle}. Break the circle.`);
    }
    this.open.push(name);
    const given = this.read(this.problem.data![name]!, path);
    const value = this.changeable.includes(name) ? symbolsLike(given, name) : given;
    this.open.pop();
    for (const expr of entries(value)) this.data.push({ expr, path });
    return value;
  }

  /** A number, expression, array, function, table or `byRegion` as a tensor. */
  read(value: DataValue, path: string): Tensor {
    if (typeof value === "number") return number(value);
    // A datum may be the kernel of a nonlocal term.
    const builtins = this.open.length > 0 && this.dimension > 0 ? kernelNames(this.dimension) : undefined;
    if (typeof value === "string") return lower({ text: value, path }, { ...this.scope, builtins });
    if (Array.isArray(value))
      return atPath(path, () => stack(value.map((item, k) => this.read(item, `${path}[${k}]`))));
    if (typeof value !== "function" && "byRegion" in value) return this.piecewise(value, `${path}.byRegion`);
    const source = typeof value === "function" ? value : this.tables.get(path)!;
    this.sampled.set(path, source);
    const axes = typeof source === "function" || !this.timed ? ["x", "t"] : Object.keys(source.coordinates);
    const hasNumbers =
      this.uniform.length > 0 || Object.values(this.problem.controls ?? {}).some(({ varies }) => varies === "time");
    // A table of t alone is one number at each time, which matters only beside unknowns that are so too.
    const varies = axes.join() === "t" && hasNumbers && this.dimension > 0 ? "time" : undefined;
    return variable({ kind: "sampled", path, orders: UNDIFFERENTIATED, varies, t: axes.includes("t") ? undefined : 0 });
  }

  private piecewise({ byRegion }: DataByRegion, path: string): Tensor {
    const keys = Object.keys(byRegion).sort((a, b) => Number(a === "rest") - Number(b === "rest"));
    const phases = this.problem.phases && phasesCovered(this.problem, keys, path);
    if (!phases) this.partitions.set(path, keys);
    const pieces = keys.map((key) => this.read(byRegion[key]!, `${path}.${key}`));
    // Beside matrices a scalar is isotropic; beside vectors it is the same in each component.
    const like = pieces.find((piece) => !isScalar(piece));
    const spread = (piece: Tensor): Tensor => {
      if (!like || !isScalar(piece)) return piece;
      const rows = like as readonly Tensor[];
      if (isScalar(rows[0]!)) return mapEntries(like, () => piece);
      return mapEntries(identity(rows.length), (one) => select(one, piece, number(0)));
    };
    // The parts are checked to cover everything once, so the last needs no test.
    return pieces.map(spread).reduceRight((otherwise, piece, k) => {
      const inside = phases?.[k] ?? variable({ kind: "indicator", part: keys[k]!, path });
      return atPath(`${path}.${keys[k]}`, () => zip(piece, otherwise, (a, b) => select(inside, a, b)));
    });
  }
}
