// Expressions that use a method's recovered fields and estimators, which may live on other spaces and meshes.
import { number, rewriter } from "../language/algebra.js";
import { along, expand } from "../language/derivative.js";
import { asField, type Expr, field, Has, has, underived, unknownsIn } from "../language/expr.js";
import type { Builtin } from "../language/lower.js";
import type { Syntax } from "../language/syntax.js";
import { Misuse } from "../language/tensor.js";
import type { Model } from "../model/model.js";
import { didYouMean, list } from "../problem/suggest.js";
import type { Extra, Quantities, Quantity, Representation } from "./solution.js";

export interface Holdings {
  readonly model: Model;
  readonly representation: Representation;
  /** By their names in expressions, such as `recovered(q)` and `estimator(state)`. */
  readonly extras: ReadonlyMap<string, () => Extra>;
}

/** The values at many points, given along each axis. */
export function valuesAt(
  representation: Representation,
  quantity: Quantity,
  coordinates: readonly Float64Array[],
  path: string,
  t?: number,
): Float64Array {
  const time = t === undefined ? [] : [t];
  if (coordinates.length === 0) return Float64Array.of(representation.at(quantity, time, path));
  return (
    representation.atPoints?.(quantity, coordinates, path, t) ??
    coordinates[0]!.map((_, i) => representation.at(quantity, [...coordinates.map((x) => x[i]!), ...time], path))
  );
}

/** An extra in the variables that stand for it in expressions. */
export function symbolsOf(key: string, { quantities }: Extra): Quantities {
  const symbol = (quantity: Quantity, k?: number): Quantity => ({ ...quantity, expr: field("adjoint", key, k) });
  return "expr" in quantities ? symbol(quantities) : quantities.map(symbol);
}

const written = (syntax: Syntax): string =>
  syntax.kind === "call" ? `${syntax.name}(${syntax.args.map(written)})` : "name" in syntax ? syntax.name : "";

/** `recovered(NAME)` and `estimator(NAME)`, as functions of the language. */
export function extraFunctions({ extras }: Holdings): [string, Builtin][] {
  const lookUp = (kind: string, what: string): [string, Builtin] => {
    const apply: Builtin["apply"] = ({ syntax }) => {
      const names = [...extras.keys()]
        .filter((key) => key.startsWith(kind))
        .map((key) => key.slice(kind.length + 1, -1));
      const given = written(syntax[0]!);
      const name = names.find((name) => name.normalize() === given.normalize());
      if (name === undefined) {
        const instead =
          names.length > 0 ? `It has ${list(names)}.${didYouMean(given, names)}` : "Its method gave none.";
        throw new Misuse(`The solution has no ${what} "${given}". ${instead}`);
      }
      const symbols = symbolsOf(`${kind}(${name})`, extras.get(`${kind}(${name})`)!());
      return "expr" in symbols ? symbols.expr : symbols.map(({ expr }) => expr);
    };
    return [kind, { usage: `${kind}(name)`, apply }];
  };
  return [lookUp("recovered", "recovered field"), lookUp("estimator", "estimator")];
}

/** The representation that knows an unknown or a derivative of it, and what it is there. */
function homeOf({ representation, extras }: Holdings, e: Expr): readonly [Representation, Expr] {
  const unknown = asField(e);
  const extra = unknown?.kind === "adjoint" ? extras.get(unknown.name)?.() : undefined;
  if (!unknown || !extra) return [representation, e];
  const { expr } = [extra.quantities].flat()[unknown.component ?? 0]!;
  const axes = unknown.orders.flatMap((order, axis) => Array<number>(order).fill(axis));
  return [extra.representation ?? representation, axes.reduce(along, expr)];
}

/** One with more cells resolves the others, and one whose functions jump those that do not. Among equals it is the last. */
function finest(candidates: readonly Representation[]): Representation {
  if (candidates.length === 1) return candidates[0]!;
  const sizes = candidates.map((one) => {
    const sampler = one.meshSampler?.();
    return sampler ? sampler.grid.mesh.size + Math.sign(sampler.discontinuous.size) / 2 : 0;
  });
  return candidates[sizes.lastIndexOf(Math.max(...sizes))]!;
}

/**
 * A representation that can evaluate these expressions. It has the nodes and cells of the finest of those that hold their
 * unknowns, and takes the others' values at its own points.
 */
export function representationFor(holdings: Holdings, exprs: readonly Expr[]): Representation {
  const { representation: main, extras } = holdings;
  const unknowns = unknownsIn(...exprs);
  if (!unknowns.some((e) => extras.has(asField(e)?.name ?? ""))) return main;
  const homes = new Set(unknowns.map((e) => homeOf(holdings, underived(e))[0]));
  const host = finest([...homes].sort((a, b) => Number(b === main) - Number(a === main)));

  function hosting<T>(e: Expr, path: string, work: (e: Expr) => T): T {
    const guests = new Map<Expr, readonly [Representation, Expr]>();
    const local = rewriter((node) => {
      if (node.kind !== "variable" || !has(node, Has.unknown)) return undefined;
      const [home, meaning] = homeOf(holdings, node);
      if (home === host) return meaning;
      if (!has(node, Has.space | Has.time)) return number(home.functional(meaning, path));
      const guest = field("adjoint", `(guest ${node.hash})`);
      guests.set(guest, [home, meaning]);
      return guest;
    })(expand(e));
    const sampler = guests.size > 0 ? host.meshSampler?.() : undefined;
    for (const [guest, [home, expr]] of guests)
      sampler?.guests.set(guest, (points) => valuesAt(home, { expr }, points, path, sampler.instant?.t));
    try {
      return work(local);
    } finally {
      for (const guest of guests.keys()) sampler?.guests.delete(guest);
    }
  }

  return {
    at: (quantity, point, path) => hosting(quantity.expr, path, (expr) => host.at({ ...quantity, expr }, point, path)),
    atPoints: (quantity, coordinates, path, t) =>
      hosting(quantity.expr, path, (expr) => valuesAt(host, { ...quantity, expr }, coordinates, path, t)),
    values: (quantity, path, t) => hosting(quantity.expr, path, (expr) => host.values({ ...quantity, expr }, path, t)),
    functional: (e, path) => hosting(e, path, (local) => host.functional(local, path)),
    points: (quantity) => host.points(quantity),
    cells: () => host.cells(),
    meshSampler: host.meshSampler?.bind(host),
    stepEnds: host.stepEnds?.bind(host),
  };
}
