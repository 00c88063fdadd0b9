/**
 * Building blocks for the schemas. They differ from zod's own in that each can say in plain words what it expects,
 * a choice is settled by a look at the value instead of by trying every branch, and undefined keys count as absent.
 */
import * as z from "zod/mini";
import { examine, mismatch, type Steps, unknownWord } from "./issues.js";

export type Shape<T = unknown> = z.ZodMiniType<T>;

/** What is wrong with a value, and where inside it. */
export type Fault = string | { readonly steps: Steps; readonly message: string };

/** What the JSON Schema says of a shape, beyond what zod can tell from its definition. */
export interface Annotation {
  readonly description?: string;
  /** The shapes among which it chooses. */
  readonly anyOf?: readonly Shape[];
  /** The shape of each value of a dictionary. */
  readonly values?: Shape;
  /** Keywords to add as they are. */
  readonly keywords?: object;
}

export const annotations = new WeakMap<object, Annotation>();

export function annotate<S extends Shape>(shape: S, annotation: Annotation): S {
  annotations.set(shape, { ...annotations.get(shape), ...annotation });
  return shape;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

export const isText = (value: unknown): value is string => typeof value === "string";

export const isNumber = (value: unknown): value is number => typeof value === "number";

/** Whether the value is an object in which `key` is given. */
export const has = (key: string) => (value: unknown) => isObject(value) && value[key] !== undefined;

const definedEntries = (value: object) => Object.entries(value).filter(([, entry]) => entry !== undefined);

function report(payload: z.core.ParsePayload, fault: Fault): never {
  const { steps, message } = isText(fault) ? { steps: [], message: fault } : fault;
  payload.issues.push({ code: "custom", input: payload.value, path: [...steps], message });
  return z.NEVER;
}

/** Adds a rule for values that have passed the shape. */
export function rule<T>(shape: Shape<T>, test: (value: T) => Fault | undefined): Shape<T> {
  const checked = z.transform((value: T, payload) => {
    const fault = test(value);
    return fault === undefined ? value : report(payload, fault);
  });
  return annotate(z.pipe(shape, checked), { anyOf: [shape] });
}

/** A value that is tested as a whole and passed on uncopied. Without `keywords` it has no form in JSON. */
export function leaf<T>(expected: string, test: (value: unknown) => boolean, keywords?: object): Shape<T> {
  const shape = z.custom<T>(test, { error: (issue) => mismatch(expected, issue.input) });
  return annotate(shape, keywords ? { keywords } : { anyOf: [] });
}

export function text(expected: string): Shape<string> {
  return leaf(expected, (value) => isText(value) && value.trim() !== "", { type: "string", minLength: 1 });
}

export function word(what: string, words: readonly string[]): Shape<string> {
  const shape = rule(text(`a ${what}`), (value) =>
    words.includes(value) ? undefined : unknownWord(what, value, words),
  );
  return annotate(shape, { keywords: { enum: words } });
}

export function wholeNumber(minimum: number): Shape<number> {
  const test = (value: unknown) => Number.isInteger(value) && (value as number) >= minimum;
  return leaf(`a whole number of at least ${minimum}`, test, { type: "integer", minimum });
}

export const finite = leaf<number>("a finite number", Number.isFinite, { type: "number" });

export const positive = leaf<number>("a positive number", (value) => Number.isFinite(value) && (value as number) > 0, {
  type: "number",
  exclusiveMinimum: 0,
});

export function listOf<T>(expected: string, item: Shape<T>, minItems = 0, maxItems = Infinity): Shape<T[]> {
  const fits = (value: unknown) => Array.isArray(value) && value.length >= minItems && value.length <= maxItems;
  const items = z.array(item);
  const keywords = { minItems, ...(maxItems < Infinity && { maxItems }) };
  return annotate(z.pipe(leaf<unknown[]>(expected, fits), items), { anyOf: [items], keywords });
}

/** The first branch whose test the value meets decides. `otherwise` is what was expected, or finds the fault. */
export function choice<T>(
  otherwise: string | ((value: unknown) => Fault),
  ...branches: (readonly [test: (value: unknown) => boolean, shape: Shape])[]
): Shape<T> {
  const chosen = z.transform((value, payload) => {
    const branch = branches.find(([test]) => test(value));
    if (!branch) return report(payload, isText(otherwise) ? mismatch(otherwise, value) : otherwise(value));
    const result = examine(branch[1], value);
    return "value" in result ? (result.value as T) : report(payload, result);
  });
  return annotate(z.pipe(z.unknown(), chosen), { anyOf: branches.map(([, shape]) => shape) });
}

/** Advice for keys that are wrong without being misspelt: synonyms, and keys that belong elsewhere. */
export type Hints = Readonly<Record<string, string>>;

/** Expands `{ "a b": advice }` to one entry for each key. */
export function hints(grouped: Hints): Hints {
  return Object.fromEntries(
    Object.entries(grouped).flatMap(([keys, advice]) => keys.split(" ").map((key) => [key, advice])),
  );
}

function unknownKey(key: string, known: readonly string[], advice: Hints): Fault {
  const message = Object.hasOwn(advice, key) ? `Unknown key "${key}". ${advice[key]}` : unknownWord("key", key, known);
  return { steps: [key], message };
}

/** An object with fixed keys. Any other key is a fault, found first since it may be why a right one is missing. */
export function object<T>(expected: string, keys: Readonly<Record<string, Shape>>, advice: Hints = {}): Shape<T> {
  const members = z.strictObject(keys);
  const known = z.transform((value, payload) => {
    if (!isObject(value)) return report(payload, mismatch(expected, value));
    const entries = definedEntries(value);
    const stray = entries.find(([key]) => !Object.hasOwn(keys, key));
    if (!stray) return Object.fromEntries(entries);
    const offered = Object.keys(keys).filter((key) => key !== "$schema");
    return report(payload, unknownKey(stray[0], offered, advice));
  });
  return annotate(z.pipe(z.pipe(z.unknown(), known), members) as Shape as Shape<T>, { anyOf: [members] });
}

/** One of several kinds of object, each told by a key of its own. */
export function kindOf(expected: string, kinds: readonly string[], advice: Hints = {}): (value: unknown) => Fault {
  return (value) => {
    const first = isObject(value) ? definedEntries(value)[0] : undefined;
    return first ? unknownKey(first[0], kinds, advice) : mismatch(expected, value);
  };
}

/** An object whose keys the user chooses. The result has no prototype, so `constructor` is a name like any other. */
export function dictionary<T>(
  expected: string,
  values: Shape<T>,
  checkKey?: (key: string) => string | undefined,
): Shape<Record<string, T>> {
  const checked = z.transform((value, payload) => {
    if (!isObject(value)) return report(payload, mismatch(expected, value));
    const entries: Record<string, T> = Object.create(null);
    for (const [key, entry] of definedEntries(value)) {
      // Copying this key into an ordinary object would replace its prototype.
      const message = key === "__proto__" ? 'The name "__proto__" is reserved. Choose another.' : checkKey?.(key);
      if (message) return report(payload, { steps: [key], message });
      const result = examine(values, entry);
      if (!("value" in result)) return report(payload, { steps: [key, ...result.steps], message: result.message });
      entries[key] = result.value;
    }
    return entries;
  });
  return annotate(z.pipe(z.unknown(), checked), { values });
}

/** A key that must be given, with the description that editors show. */
export function required(shape: Shape, description: string): Shape {
  return annotate(z.pipe(z.unknown(), shape), { anyOf: [shape], description });
}

/** A key that may be left out, with the description that editors show. */
export function optional(shape: Shape, description: string): Shape {
  return annotate(z.optional(shape), { anyOf: [shape], description });
}
