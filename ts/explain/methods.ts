import { chooseMethod, METHODS, refusalsOf } from "../methods/choose.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { type MethodName, methodNames } from "../problem/method-names.js";
import type { Options } from "../problem/types.js";
import type { MethodVerdict } from "./types.js";

async function verdictOn(name: MethodName, model: Model, options: Options): Promise<MethodVerdict> {
  const method = await METHODS.get(name)?.();
  const reasons = method
    ? refusalsOf(name, method, model, options).map(({ path, what }) => ({ path, message: `It cannot treat ${what}.` }))
    : [{ path: "options.method", message: "It is not built yet." }];
  return { name, built: method !== undefined, applies: reasons.length === 0, reasons };
}

export const verdicts = (model: Model, options: Options): Promise<MethodVerdict[]> =>
  Promise.all(methodNames.map((name) => verdictOn(name, model, options)));

export async function chosenMethod(model: Model, options: Options): Promise<MethodName | undefined> {
  try {
    return (await chooseMethod(model, options)).name as MethodName;
  } catch (error) {
    if (error instanceof ProblemError) return undefined;
    throw error;
  }
}
