// The boundary's vertices at which the state is singular, with the exponents and the polar coordinates of each.
import { type Expr, isConstant } from "../../../language/expr.js";
import { printPoint } from "../../../language/print.js";
import { tabulate } from "../../../language/tensor.js";
import { ProblemError } from "../../../problem/errors.js";
import { gradientCoefficients } from "../../../space/forms.js";
import type { Sampler } from "../../../space/sampler.js";
import type { WeakForm } from "../../../system/weak-form.js";
import { cross, dot, type Edge, type End, lengthOf, minus, type Outline, type Point } from "./outline.js";

/** By rows. */
export type Matrix = readonly [Point, Point];

/**
 * In the coordinates `map`·(x − vertex) the diffusion at the vertex is a multiple of the Laplacian, areas are unchanged, and
 * the first axis halves the angle. There the singular functions are r^λ·sin(λθ), with θ from a Dirichlet side, or without
 * one r^λ·cos(λθ).
 */
export interface Corner {
  readonly vertex: End;
  /** From the vertex outwards: the side at θ = 0, and the other. */
  readonly sides: readonly [Side, Side];
  /** The angle runs anticlockwise from this edge. */
  readonly leaving: Edge;
  readonly angle: number;
  readonly diffusion: Matrix;
  readonly map: Matrix;
  /** The angle in the mapped coordinates. */
  readonly opening: number;
  readonly exponents: readonly number[];
  /** Within this mapped distance the domain is a sector. */
  readonly radius: number;
  /** The longer of the two edges. */
  readonly spacing: number;
}

/** A straight run of edges with one kind of condition. */
export interface Side {
  readonly edges: readonly Edge[];
  readonly ends: readonly End[];
}

/** With a larger exponent λ, the order 2λ of plain elements is as good as full. */
const REGULAR = 0.98;

/** A vertex that bends less than about 30° and has no straight sides is part of a curve. */
const CURVE = 0.85;

/** The least radius, in edges. */
const RESOLVED = 2.9;

export const refusal = (what: string, at: Point, advice: string): ProblemError =>
  new ProblemError(
    "options.method.corners",
    `The corner correction cannot treat ${what} at ${printPoint(at, 2)}. ${advice}`,
  );

export const LEAVE_OUT = 'Leave out "corners", and set "accuracy" to refine there.';

const times = ([a, b]: Matrix, x: Point): Point => [dot(a, x), dot(b, x)];
const polar = (angle: number, length = 1): Point => [length * Math.cos(angle), length * Math.sin(angle)];
const bearing = ([x, y]: Point): number => Math.atan2(y, x);

/** Anticlockwise from a to b. Coinciding directions are the faces of a slit. */
function angleBetween(a: Point, b: Point): number {
  const angle = Math.atan2(cross(a, b), dot(a, b));
  return angle > 1e-6 ? angle : angle + 2 * Math.PI;
}

/** The limit of a matrix, given by rows, at a corner. There is none if it depends on the direction. */
export function limitAt(
  sampler: Sampler,
  K: readonly Expr[],
  { from: { at }, to }: Edge,
  angle: number,
  path: string,
): Matrix | undefined {
  const first = minus(to.at, at);
  const near = (share: number, steps: number): number[] => {
    const [x, y] = polar(bearing(first) + share * angle, 1e-5 * steps * Math.hypot(...first));
    return K.map((e) => (isConstant(e) ? sampler.value(e, path) : sampler.at(e, [at[0] + x, at[1] + y], path)));
  };
  const [close, further] = [near(0.51, 1), near(0.51, 2)];
  const [a, b, c, d] = close.map((entry, k) => 2 * entry - further[k]!) as [number, number, number, number];
  const differs = (other: number[]): boolean =>
    other.some((entry, k) => Math.abs(entry - close[k]!) > 1e-4 * Math.abs(a + d));
  return tabulate(32, (k) => near((k + 0.5) / 32, 1)).some(differs)
    ? undefined
    : [
        [a, b],
        [c, d],
      ];
}

function diffusionAt(sampler: Sampler, K: readonly Expr[], leaving: Edge, angle: number): Matrix {
  const limit = limitAt(sampler, K, leaving, angle, sampler.model.states[0]!.equations[0]!.path);
  if (!limit) throw refusal("a jump of the diffusion", leaving.from.at, LEAVE_OUT);
  const [[a, b], [c, d]] = limit;
  if (Math.abs(b - c) <= 1e-10 * (a + d)) return limit;
  throw refusal("a diffusion that is not symmetric", leaving.from.at, LEAVE_OUT);
}

/** T with T·K·Tᵀ a multiple of the identity and det T = 1: Cholesky's factor, inverted and scaled. */
function isotropic([[a, b], [, d]]: Matrix): Matrix {
  const root = Math.sqrt(a * d - b * b);
  const scale = Math.sqrt(root / a);
  return [
    [scale, 0],
    [(-b / root) * scale, 1 / scale],
  ];
}

function sideOf(outline: Outline, first: Edge, far: "from" | "to"): Side {
  const [origin, next] = far === "to" ? [first.from.at, outline.leaving] : [first.to.at, outline.arriving];
  const edges = [first];
  for (;;) {
    const last = edges.at(-1)![far];
    const edge = next.get(last.node)![0]!;
    const [before, after] = [minus(last.at, origin), minus(edge[far].at, origin)];
    const isStraight =
      Math.abs(cross(before, after)) <= 1e-5 * dot(before, before) && dot(before, after) > dot(before, before);
    if (!isStraight || edge.isFixed !== first.isFixed) return { edges, ends: edges.map((edge) => edge[far]) };
    edges.push(edge);
  }
}

/** Of a segment from the origin. */
function distance(a: Point, b: Point): number {
  const along = minus(b, a);
  const t = Math.min(1, Math.max(0, -dot(a, along) / dot(along, along)));
  return Math.hypot(a[0] + t * along[0], a[1] + t * along[1]);
}

function cornerAt(
  sampler: Sampler,
  K: readonly Expr[],
  outline: Outline,
  leaving: Edge,
  arriving: Edge,
): Corner | undefined {
  const vertex = leaving.from;
  const [first, second] = [minus(leaving.to.at, vertex.at), minus(arriving.from.at, vertex.at)];
  const [angle, isMixed] = [angleBetween(first, second), leaving.isFixed !== arriving.isFixed];
  // No linear map takes an angle across π.
  if (!isMixed && angle < Math.PI + 1e-3) return undefined;
  const diffusion = diffusionAt(sampler, K, leaving, angle);
  const T = isotropic(diffusion);
  const opening = angleBetween(times(T, first), times(T, second));
  const exponents = (isMixed ? [0.5, 1.5] : [1]).map((k) => (k * Math.PI) / opening).filter((power) => power < REGULAR);
  if (exponents.length === 0) return undefined;

  const isMirrored = arriving.isFixed && !leaving.isFixed;
  const middle = bearing(times(T, first)) + opening / 2;
  const row = ([x, y]: Point): Point => [x * T[0][0] + y * T[1][0], x * T[0][1] + y * T[1][1]];
  const map: Matrix = [row(polar(middle)), row(polar(middle + Math.PI / 2, isMirrored ? -1 : 1))];
  const mapped = ({ at }: End): Point => times(map, minus(at, vertex.at));

  const [ahead, behind] = [sideOf(outline, leaving, "to"), sideOf(outline, arriving, "from")];
  const own = new Set([...ahead.edges, ...behind.edges]);
  const radius = outline.edges.reduce(
    (least, edge) => (own.has(edge) ? least : Math.min(least, distance(mapped(edge.from), mapped(edge.to)))),
    Infinity,
  );
  const reach = radius / Math.max(...[leaving.to, arriving.from].map((end) => Math.hypot(...mapped(end))));
  if (reach >= RESOLVED) {
    const [sides, spacing] = [
      isMirrored ? ([behind, ahead] as const) : ([ahead, behind] as const),
      Math.max(lengthOf(leaving), lengthOf(arriving)),
    ];
    return { vertex, sides, leaving, angle, diffusion, map, opening, exponents, radius, spacing };
  }
  if (exponents[0]! > CURVE) return undefined;
  throw refusal(
    "a corner with curved or short sides",
    vertex.at,
    "Both must be straight, and clear of the rest of the boundary, for three cells. Use a finer mesh if they are straight.",
  );
}

/** From left to right, and then upwards. */
export function findCorners(sampler: Sampler, { forms: [form] }: WeakForm, outline: Outline): Corner[] {
  const y = sampler.model.states[0]!.variables[0]!;
  const K = form!.terms.slice(1).flatMap((e) => gradientCoefficients(e, y, 2));
  const corners = [...outline.leaving].flatMap(([node, [leaving, another]]) => {
    if (another) throw refusal("a domain that touches itself", leaving!.from.at, "Separate or join the parts there.");
    return cornerAt(sampler, K, outline, leaving!, outline.arriving.get(node)![0]!) ?? [];
  });
  return corners.sort(({ vertex: a }, { vertex: b }) => a.at[0] - b.at[0] || a.at[1] - b.at[1]);
}
