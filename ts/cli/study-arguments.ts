/** The flags of `pontryagin study`, in which a list gives the levels or the methods. */
import { ProblemError } from "../problem/errors.js";
import { checkShape } from "../problem/issues.js";
import { LEVEL_KEYS, studySchema } from "../problem/study-schema.js";
import type { StudyPlan } from "../problem/study-types.js";
import type { Options } from "../problem/types.js";
import { numberOrText, UsageError } from "./usage.js";

export interface StudyRequest {
  readonly command: "study";
  readonly file: string;
  readonly json: boolean;
  readonly quiet: boolean;
  readonly outputs: { readonly csv?: string; readonly svg?: string };
  /** What replaces the file's plan, and its options. */
  readonly plan: StudyPlan;
  readonly overrides: Options;
}

/** The flags that elsewhere set one option. */
export const LISTING_FLAGS: readonly string[] = ["method", ...LEVEL_KEYS];

/** The error as a fault of the flag that set the part of the plan which it is about, if one did. */
export function blameStudy({ path, detail }: ProblemError, flags: StudyPlan): UsageError | undefined {
  const [, key = "", name] = /^study\.(\w+)(?:\.(.+))?/.exec(path) ?? [];
  const isGiven = key === "exact" ? name! in (flags.exact ?? {}) : key in flags;
  return isGiven ? new UsageError(`--${key === "methods" ? "method" : key}: ${detail}`) : undefined;
}

/** `NAME`, with settings as in `finite-elements:degree=2`. Those that no other method has are its own options. */
function readMethod(text: string): unknown {
  const [name, ...pairs] = text.split(":");
  const [variant, own]: Record<string, unknown>[] = [{}, {}];
  for (const pair of pairs) {
    const [key = "", value = "true"] = pair.split("=");
    if (!/^[a-z]/i.test(key))
      throw new UsageError(`--method: Write a setting as in "${name}:degree=2", not "${pair}".`);
    const isGeneral = [...LEVEL_KEYS, "cellShape", "tolerance", "maxIterations", "label"].includes(key);
    (isGeneral ? variant : own)![key] = value === "true" || (value !== "false" && numberOrText(value));
  }
  return pairs.length === 0 ? name : { method: { ...own, name }, ...variant };
}

function readExact(text: string): [string, number | string] {
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (value === undefined)
    throw new UsageError(`--exact: Write a name and its value, as in "T=sin(pi*x)", not "${text}".`);
  return [name!.trim(), numberOrText(value)];
}

export function readPlan(given: ReadonlyMap<string, string[]>): StudyPlan {
  const items = (name: string) => given.get(name)?.flatMap((text) => text.split(",").map((item) => item.trim()));
  const plan: Record<string, unknown> = {};
  for (const key of LEVEL_KEYS) {
    const levels = items(key)?.map((item) =>
      key === "cells" && /\dx/.test(item) ? item.split("x").map(numberOrText) : numberOrText(item),
    );
    if (levels) plan[key] = levels.length > 1 || Array.isArray(levels[0]) ? levels : levels[0];
  }
  if (given.has("method")) plan.methods = items("method")!.join() === "all" ? "all" : items("method")!.map(readMethod);
  if (given.has("exact")) plan.exact = Object.fromEntries(given.get("exact")!.map(readExact));
  if (given.has("measure")) plan.measure = given.get("measure");
  if (given.has("repeats")) plan.repeats = numberOrText(given.get("repeats")!.at(-1)!);
  try {
    return checkShape(studySchema, plan, "study");
  } catch (error) {
    throw (error instanceof ProblemError && blameStudy(error, plan)) || error;
  }
}
