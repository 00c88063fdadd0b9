// The difference between two solutions, on any meshes and by any methods.

import type { Core } from "../core/core.js";
import { number } from "../language/algebra.js";
import { coordinate } from "../language/expr.js";
import { pointwise } from "../language/formula.js";
import { tabulate } from "../language/tensor.js";
import { timesOf } from "../solution/drawing.js";
import { valuesAt } from "../solution/extras.js";
import { contentsOf } from "../solution/solution.js";
import { gauss } from "../space/sampler.js";
import { errorOf, type Observed, PATH } from "./quantities.js";

interface Points {
  readonly coordinates: readonly Float64Array[];
  readonly weights: Float64Array;
}

/** So many points are located at a time. */
const BATCH = 250_000;

/** The Gauss points of the finer mesh, of a degree that holds the square of either solution's error. */
function pointsInSpace(pair: readonly Observed[]): Points[] {
  const { inSpace, part, solution } = pair[0]!;
  if (contentsOf(solution).model.dimension === 0 || pair[0]!.pointwise[0]!.varies === "time")
    return [{ coordinates: [], weights: Float64Array.of(1) }];
  const meshes = pair.map(({ representation, solution }) => {
    const { grid, massDegree } = representation.meshSampler!();
    return { representation, cells: grid.mesh.size, massDegree, isAdapted: solution.errorEstimate !== undefined };
  });
  const [coarse, fine] = meshes.sort((a, b) => a.cells - b.cells) as [(typeof meshes)[0], (typeof meshes)[0]];
  const sampler = fine.representation.meshSampler!();
  const { core, dimension, parts } = sampler;
  const full = Math.max(coarse.massDegree, fine.massDegree) + (dimension === 1 ? 7 : 2);
  // Where the cells of one mesh are far smaller, the other's error varies little over them.
  const isFar = dimension > 1 && !fine.isAdapted && fine.cells >= 6 ** dimension * coarse.cells;
  const rule = gauss(isFar && coarse.massDegree <= Math.max(fine.massDegree, 4) ? 2 : full);
  const sample = () => sampler.sample(parts.get(part, PATH), rule, tabulate(dimension, coordinate), PATH, true);
  const columns = core.scope(() => sample().map((column) => core.read(column)));
  const weights = columns.pop()!;
  if (!inSpace) return [{ coordinates: columns.map((x) => x.subarray(0, 1)), weights: Float64Array.of(1) }];
  return tabulate(Math.ceil(weights.length / BATCH), (k) => {
    const piece = (column: Float64Array): Float64Array => column.subarray(k * BATCH, (k + 1) * BATCH);
    return { coordinates: columns.map(piece), weights: piece(weights) };
  });
}

/**
 * Each mesh of a disc has its own boundary, off which a control there is zero. A point near it is moved onto it, to the
 * mean of the boundary's nodes under their basis functions. On a curved edge that takes a few rounds.
 */
function onOwnBoundary({ representation, solution, part }: Observed, points: readonly Float64Array[]) {
  const { domain } = contentsOf(solution).model.problem;
  if (part === undefined || !domain || !("disc" in domain) || points.length === 0) return points;
  const sampler = representation.meshSampler!();
  const { core, parts } = sampler;
  if (parts.get(part, PATH).kind === "cells") return points;
  const project = () => {
    const nodal = sampler.interpolate(parts.get("boundary", PATH), tabulate(2, coordinate), PATH);
    let moved = points.map((x) => core.vector(x));
    for (let round = 0; round < 4; round++) {
      const matrix = sampler.pointMatrix(moved, undefined, Infinity);
      const [x, y, weight] = nodal.map((values) => core.combine([[1, matrix, values]]));
      moved = [x!, y!].map((sum, axis) =>
        pointwise(core, "weight > 0 ? sum/weight : before", { sum, weight: weight!, before: moved[axis]! }),
      );
    }
    return moved.map((x) => core.read(x));
  };
  return core.scope(project);
}

function timeAt({ solution }: Observed, share: number): number | undefined {
  const start = contentsOf(solution).model.problem.time?.[0] as number | undefined;
  return start === undefined ? undefined : start + share * (solution.tf! - start);
}

/** Gauss points between the time points of both, as shares of the span, since a free end differs between them. */
function pointsInTime(core: Core, pair: readonly Observed[]): (readonly [share: number, weight: number])[] {
  const [first] = pair as [Observed];
  if (!first.inTime) return [[1, 1]];
  const shares = pair.flatMap((one) => {
    const [start, end] = [timeAt(one, 0)!, timeAt(one, 1)!];
    return Array.from(timesOf(one.solution), (t) => (t - start) / (end - start));
  });
  const ends = [0, 1, ...shares]
    .sort((a, b) => a - b)
    .filter((share, k, all) => k === 0 || share - all[k - 1]! > 1e-10);
  const [rule, span] = [core.gaussRule(first.inSpace ? 3 : 5), timeAt(first, 1)! - timeAt(first, 0)!];
  return ends.slice(1).flatMap((end, k) => {
    const length = end - ends[k]!;
    return rule.map(([x, weight]) => [ends[k]! + x * length, weight * length * span] as const);
  });
}

/** ‖a − b‖ in L², or a − b for numbers. */
export function distance(core: Core, a: Observed, b: Observed): number {
  if (!a.inSpace && !a.inTime)
    return errorOf(
      a,
      b.components.map((expr) => number(b.representation.functional(expr, PATH))),
    );
  const instants = pointsInTime(core, [a, b]);
  let sum = 0;
  for (const { coordinates, weights } of pointsInSpace([a, b])) {
    const sides = [a, b].map((one) => ({ one, places: onOwnBoundary(one, coordinates) }));
    for (const [share, weight] of instants) {
      for (const k of a.components.keys()) {
        const [u, v] = sides.map(({ one, places }) =>
          valuesAt(one.representation, one.pointwise[k]!, places, PATH, timeAt(one, share)),
        );
        for (let i = 0; i < weights.length; i++) sum += weight * weights[i]! * (u![i]! - v![i]!) ** 2;
      }
    }
  }
  return Math.sqrt(sum);
}
