/** Checks the arrays of an inline mesh in plain loops, since they may hold millions of entries. */
import { mismatch, type Steps } from "./issues.js";
import { type Fault, isObject } from "./shapes.js";
import type { InlineMesh } from "./types.js";

export function isArray(value: unknown): value is ArrayLike<number> {
  return Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);
}

function checkIntegers(array: ArrayLike<number>, low: number, end: number, steps: Steps, expected: string) {
  for (let i = 0; i < array.length; i++) {
    const entry = array[i]!;
    if (!Number.isInteger(entry) || entry < low || entry >= end) {
      return { steps: [...steps, i], message: mismatch(expected, entry) };
    }
  }
  return undefined;
}

function checkLayout(array: ArrayLike<number>, width: number, key: string, item: string): Fault | undefined {
  if (isArray(array[0])) {
    return {
      steps: [key],
      message: `Expected one flat array with ${width} numbers for each ${item}. Use ${key}.flat().`,
    };
  }
  if (array.length > 0 && array.length % width === 0) return undefined;
  return { steps: [key], message: `Expected ${width} numbers for each ${item}, but got ${array.length} in all.` };
}

function checkCoordinates(points: ArrayLike<number>): Fault | undefined {
  for (let i = 0; i < points.length; i++) {
    if (!Number.isFinite(points[i])) return { steps: ["points", i], message: mismatch("a finite number", points[i]) };
  }
  return undefined;
}

function checkRegions(regions: InlineMesh["regions"], cellCount: number): Fault | undefined {
  if (isArray(regions)) {
    if (regions.length !== cellCount) {
      const message = `Expected one label for each of the ${cellCount} cells, but got ${regions.length}.`;
      return { steps: ["regions"], message };
    }
    return checkIntegers(regions, -(2 ** 31), 2 ** 31, ["regions"], "a whole number of 32 bits as the label");
  }
  for (const [name, cells] of isObject(regions) ? Object.entries(regions) : []) {
    const fault = checkIntegers(cells, 0, cellCount, ["regions", name], `a cell index from 0 to ${cellCount - 1}`);
    if (fault) return fault;
  }
  return undefined;
}

export function checkInlineMesh({ dimension, points, cells, regions }: InlineMesh): Fault | undefined {
  const pointCount = points.length / dimension;
  return (
    checkLayout(points, dimension, "points", "point") ??
    checkLayout(cells, dimension + 1, "cells", "simplex") ??
    checkCoordinates(points) ??
    checkIntegers(cells, 0, pointCount, ["cells"], `a point index from 0 to ${pointCount - 1}`) ??
    checkRegions(regions, cells.length / (dimension + 1))
  );
}
