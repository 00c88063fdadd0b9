// From a plan to the solves that it asks for.
import { METHODS } from "../methods/choose.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { isObject } from "../problem/shapes.js";
import { LEVEL_KEYS } from "../problem/study-schema.js";
import type { Level, Levels, StudyPlan, Variant } from "../problem/study-types.js";
import type { Options } from "../problem/types.js";

/** One method from coarse to fine. */
export interface Series {
  readonly label: string;
  readonly options: Options;
  readonly levels: readonly Level[];
}

function usualLevels({ dimension, problem: { domain, time } }: Model): Levels {
  if (!domain) return { steps: [4, 8, 16, 32] };
  const cells = [[16, 32, 64, 128], time ? [4, 8, 16, 32] : [8, 16, 32, 64], [4, 8, 16]][dimension - 1]!;
  if ("mesh" in domain) return { refine: [0, 1, 2], ...(time && { steps: [8, 16, 32] }) };
  return { cells, ...(time && { steps: cells }) };
}

/** How many intervals an option asks for along its finest axis. Nothing for a degree or an accuracy. */
export function resolutionOf(level: Level, key: keyof Level): number | undefined {
  const { cells = 1, refine = 0, steps = 1 } = level;
  if (key === "steps") return typeof steps === "number" ? steps : steps.length - 1;
  return key === "cells" || key === "refine" ? Math.max(...[cells].flat()) * 2 ** refine : undefined;
}

function zipped(lists: Levels, pathOf: (key: string) => string): Level[] {
  const entries = Object.entries(lists) as [keyof Level, readonly number[]][];
  const [firstKey, first] = entries[0]!;
  const uneven = entries.find(([, values]) => values.length !== first.length);
  if (uneven) {
    const counts = `It lists ${uneven[1].length} levels, but "${firstKey}" lists ${first.length}.`;
    throw new ProblemError(pathOf(uneven[0]), `${counts} Give as many, or one number for all.`);
  }
  const levels = first.map((_, k): Level => Object.fromEntries(entries.map(([key, values]) => [key, values[k]])));
  const fineness = (level: Level, key: keyof Level): number =>
    resolutionOf(level, key) ?? (key === "degree" ? level.degree! : -level.accuracy!);
  for (let k = 1; k < levels.length; k++) {
    const gains = entries.map(([key]) => fineness(levels[k]!, key) - fineness(levels[k - 1]!, key));
    if (gains.some((gain) => gain > 0) && gains.every((gain) => gain >= 0)) continue;
    const [key] =
      entries[
        Math.max(
          0,
          gains.findIndex((gain) => gain < 0),
        )
      ]!;
    throw new ProblemError(
      `${pathOf(key)}[${k}]`,
      "Each level must be finer than the one before. List them from coarse to fine.",
    );
  }
  return levels;
}

function labelOf({ method, ...others }: Variant, usual: string): string {
  const { name = usual, ...own } = typeof method === "object" ? method : { name: method };
  const settings = Object.entries<unknown>({ ...own, ...others }).flatMap(([key, value]) => {
    if (key in others && Array.isArray(value)) return [];
    return value === true ? key : `${key} ${typeof value === "object" ? JSON.stringify(value) : value}`;
  });
  return [name, ...settings].join(", ");
}

/** `usual` names the method that `solve` takes. */
export function seriesOf(model: Model, plan: StudyPlan, options: Options, usual: string): Series[] {
  const entries = plan.methods === "all" ? [...METHODS.keys()] : (plan.methods ?? [{}]);
  const labels = new Map<string, number>();
  return entries.map((entry, k) => {
    const variant = (isObject(entry) && !("name" in entry) ? entry : { method: entry }) as Variant;
    const { label = labelOf({ method: options.method, ...variant }, usual), ...own } = variant;
    const given = {
      ...Object.fromEntries(LEVEL_KEYS.flatMap((key) => (key in plan ? [[key, plan[key]]] : []))),
      ...own,
    };
    const those = (areLists: boolean) =>
      Object.fromEntries(Object.entries(given).filter(([, value]) => Array.isArray(value) === areLists));
    const [lists, fixed] = [those(true), those(false)];
    if (Object.keys(lists).length === 0)
      for (const [key, values] of Object.entries(usualLevels(model))) if (!(key in fixed)) lists[key] = values;
    const count = (labels.get(label) ?? 0) + 1;
    labels.set(label, count);
    const pathOf = (key: string): string => (key in own ? `study.methods[${k}].${key}` : `study.${key}`);
    return {
      label: count > 1 ? `${label} (${count})` : label,
      options: { ...options, ...fixed },
      levels: Object.keys(lists).length > 0 ? zipped(lists, pathOf) : [{}],
    };
  });
}
