import { parseArgs } from "node:util";
import { ProblemError } from "../problem/errors.js";
import { closest, didYouMean, list } from "../problem/suggest.js";
import type { Options } from "../problem/types.js";
import { validateOptions } from "../problem/validate.js";
import { LISTING_FLAGS, readPlan, type StudyRequest } from "./study-arguments.js";
import { numberOrText, UsageError } from "./usage.js";

/** The flags that name a file to write, and the ending that each file usually has. The solution itself comes first. */
export const OUTPUTS = { save: ".solution", vtu: ".vtu", pvd: ".pvd", csv: ".csv", report: ".html" } as const;

/** What to do with a solution. */
export interface Delivery {
  readonly json: boolean;
  readonly evaluate: readonly string[];
  readonly outputs: Readonly<Partial<Record<keyof typeof OUTPUTS, string>>>;
  readonly selection: { readonly fields?: readonly string[]; readonly t?: readonly number[] };
}

export interface SolveRequest extends Delivery {
  readonly command: "solve";
  readonly file: string;
  readonly quiet: boolean;
  /** A saved solution. */
  readonly start: string | undefined;
  /** Options that replace those of the file. */
  readonly overrides: Options;
}

export interface ShowRequest extends Delivery {
  readonly command: "show";
  readonly file: string;
}

export interface ExplainRequest extends Pick<SolveRequest, "file" | "overrides"> {
  readonly command: "explain";
  readonly format: "text" | "latex" | "json";
}

const COMMANDS = ["solve", "explain", "show", "study"] as const;
type Command = (typeof COMMANDS)[number];

export type Request =
  SolveRequest | ExplainRequest | ShowRequest | StudyRequest | { readonly command: "help" | "version" };

interface Flag {
  readonly help: string;
  /** What the help calls its value, if it takes one. */
  readonly value?: string;
  readonly short?: string;
  /** The option that it overrides. */
  readonly option?: keyof Options;
  /** The commands that take it, unless all do. */
  readonly only?: readonly Command[];
}

const WITH_SOLUTION = ["solve", "show"] as const;

export const FLAGS: Readonly<Record<string, Flag>> = {
  json: { help: "Print one JSON object instead of the summary" },
  latex: { only: ["explain"], help: "Print the system as LaTeX" },
  save: { only: ["solve"], value: "FILE", help: "Save the solution, for show and --start" },
  vtu: { only: WITH_SOLUTION, value: "FILE", help: "Write the fields for ParaView" },
  pvd: { only: WITH_SOLUTION, value: "FILE", help: "Write a series in time for ParaView" },
  csv: { only: [...WITH_SOLUTION, "study"], value: "FILE", help: "Write the fields, or the errors, as a table" },
  svg: { only: ["study"], value: "FILE", help: "Draw the errors against the unknowns and the time" },
  report: {
    only: WITH_SOLUTION,
    value: "FILE",
    help: "Write a page with the problem, its optimality system and pictures",
  },
  fields: { only: WITH_SOLUTION, value: "A[,B]", help: 'The fields to write, such as "q,adjoint(T)"' },
  times: { only: WITH_SOLUTION, value: "T[,T]", help: "The times to write" },
  evaluate: { only: WITH_SOLUTION, value: "EXPR", help: 'Print a functional, such as "integral(q)"; may be repeated' },
  start: { only: ["solve"], value: "FILE", help: "Start from a saved solution" },
  exact: { only: ["study"], value: "NAME=EXPR", help: 'An exact value, such as "T=sin(pi*x)"; may be repeated' },
  measure: { only: ["study"], value: "EXPR", help: 'A quantity to compare, such as "grad(T)"; may be repeated' },
  repeats: { only: ["study"], value: "N", help: "Report the shortest time of this many solves" },
  quiet: { only: ["solve", "study"], short: "q", help: "Show no progress" },
  help: { short: "h", help: "Show this text" },
  version: { short: "v", help: "Show the version" },
  method: { option: "method", value: "NAME", help: "The method; by default the fastest that applies" },
  cells: { option: "cells", value: "N[,N,N]", help: "Cells along the longest side, or along each axis" },
  "cell-shape": { option: "cellShape", value: "SHAPE", help: "How a box is cut: simplex, crossed or box" },
  steps: { option: "steps", value: "N", help: "Equal time steps" },
  accuracy: { option: "accuracy", value: "X", help: "Refine until the objective has this relative error" },
  refine: { option: "refine", value: "N", help: "Uniform refinements of a given mesh" },
  degree: { option: "degree", value: "N", help: "Polynomial degree" },
  tolerance: { option: "tolerance", value: "X", help: "Relative residual to reach" },
  "max-iterations": { option: "maxIterations", value: "N", help: "Iterations after which to give up" },
  backend: { option: "backend", value: "NAME", help: "native or wasm" },
  threads: { option: "threads", value: "N", help: "Threads; by default all cores" },
};

const PLANNED_COMMANDS = ["sweep", "worker"];

/** The error as a fault of the flag that set the option which it is about, if one did. */
export function blame({ path, detail }: ProblemError, overrides: Options): UsageError | undefined {
  const key = /^options\.(\w+)(\[\d+])?$/.exec(path)?.[1];
  const name = Object.keys(FLAGS).find((flag) => (FLAGS[flag]!.option ?? flag) === key);
  return key !== undefined && key in overrides ? new UsageError(`--${name}: ${detail}`) : undefined;
}

function readValue(option: keyof Options, text: string): unknown {
  return option === "cells" && /\d[,x]/.test(text) ? text.split(/[,x]/).map(numberOrText) : numberOrText(text);
}

function readOverrides(given: ReadonlyMap<string, string[]>): Options {
  const overrides: Record<string, unknown> = {};
  for (const [name, values] of given) {
    const { option } = FLAGS[name]!;
    if (option) overrides[option] = readValue(option, values.at(-1)!);
  }
  try {
    return validateOptions(overrides);
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    throw blame(error, overrides) ?? error;
  }
}

function readDelivery(given: ReadonlyMap<string, string[]>): Delivery {
  const outputs = Object.fromEntries(
    Object.keys(OUTPUTS).flatMap((name) => (given.has(name) ? [[name, given.get(name)!.at(-1)!]] : [])),
  );
  const items = (name: string) => given.get(name)?.flatMap((text) => text.split(",").map((item) => item.trim()));
  const [fields, times] = [items("fields"), items("times")];
  const idle = ["fields", "times"].find((name) => given.has(name) && !(outputs.vtu ?? outputs.pvd ?? outputs.csv));
  if (idle) throw new UsageError(`--${idle} chooses what --vtu, --pvd and --csv write. Give one of them too.`);
  const stray = times?.find((text) => text === "" || !Number.isFinite(Number(text)));
  if (stray !== undefined) throw new UsageError(`--times: "${stray}" is no number. Write a list such as 0,0.5,1.`);
  if (outputs.vtu && times && times.length > 1) throw new UsageError("--vtu holds one time. Use --pvd for several.");
  if (outputs.pvd && !/\.pvd$/i.test(outputs.pvd))
    throw new UsageError(`--pvd: ParaView opens a series only by its ending. Write "${outputs.pvd}.pvd".`);
  return {
    json: given.has("json"),
    evaluate: given.get("evaluate") ?? [],
    outputs,
    selection: { fields, t: times?.map(Number) },
  };
}

function checkFlag(name: string, typed: string, value: string | undefined, isInline = false): void {
  if (!Object.hasOwn(FLAGS, name)) {
    const names = Object.keys(FLAGS);
    const match = closest(name, names) ?? names.find((flag) => name.length > 2 && flag.startsWith(name));
    throw new UsageError(`Unknown flag ${typed}. ${match ? `Did you mean --${match}?` : 'See "pontryagin --help".'}`);
  }
  const placeholder = FLAGS[name]!.value;
  if (!placeholder && value !== undefined) throw new UsageError(`${typed} takes no value.`);
  if (placeholder && (!value || (!isInline && /^(--|-[a-z]$)/.test(value)))) {
    throw new UsageError(`${typed} needs a value: ${typed} ${placeholder}.`);
  }
}

function checkCommand(command: string): asserts command is Command {
  if (COMMANDS.includes(command as Command)) return;
  const advice = /\.(json|ya?ml)$/i.test(command)
    ? ` Did you mean "pontryagin solve ${command}"?`
    : didYouMean(command, [...COMMANDS, "help", ...PLANNED_COMMANDS]) || ' Use "pontryagin solve FILE".';
  throw new UsageError(`Unknown command "${command}".${advice}`);
}

export function parseArguments(args: string[]): Request {
  const options = Object.fromEntries(
    Object.entries(FLAGS).map(([name, { value, short }]) => [
      name,
      { type: value ? ("string" as const) : ("boolean" as const), ...(short && { short }) },
    ]),
  );
  // Not strict, which would refuse an expression that starts with a minus, and suggest nothing for a misspelt flag.
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });
  const flags = tokens.filter((token) => token.kind === "option");
  const [command, file, ...surplus] = positionals;
  if (command === "help" || flags.some(({ name }) => name === "help")) return { command: "help" };
  if (command !== undefined && PLANNED_COMMANDS.includes(command)) {
    throw new UsageError(`The command "${command}" is not built yet. This version has ${list(COMMANDS)}.`);
  }

  const given = new Map<string, string[]>();
  for (const { name, rawName, value, inlineValue } of flags) {
    checkFlag(name, rawName, value, inlineValue);
    given.set(name, [...(given.get(name) ?? []), value ?? ""]);
  }
  if (given.has("version")) return { command: "version" };
  if (command === undefined) throw new UsageError('Give a command: "pontryagin solve FILE", or "pontryagin --help".');
  checkCommand(command);
  const wanted = command === "show" ? "a solution that --save wrote" : "the problem file, in JSON or YAML";
  if (!file) throw new UsageError(`Give ${wanted}: "pontryagin ${command} FILE".`);
  if (surplus.length > 0) {
    throw new UsageError(
      `${command} takes one file, but also got ${list(surplus)}. Quote a path or expression that has spaces.`,
    );
  }
  for (const name of given.keys()) {
    const { option, only = option ? ["solve", "explain", "study"] : COMMANDS } = FLAGS[name]!;
    if (!only.includes(command))
      throw new UsageError(`--${name} is a flag of ${list(only.map((own) => `pontryagin ${own}`))} alone.`);
  }
  if (command === "show") return { command, file, ...readDelivery(given) };
  if (command === "study") {
    const outputs = Object.fromEntries(
      ["csv", "svg"].flatMap((name) => (given.has(name) ? [[name, given.get(name)!.at(-1)]] : [])),
    );
    const overrides = readOverrides(new Map([...given].filter(([name]) => !LISTING_FLAGS.includes(name))));
    return {
      command,
      file,
      json: given.has("json"),
      quiet: given.has("quiet"),
      outputs,
      plan: readPlan(given),
      overrides,
    };
  }
  if (command === "explain") {
    const [format = "text", other] = (["latex", "json"] as const).filter((name) => given.has(name));
    if (other) throw new UsageError('Give --latex or --json, not both. The JSON object has the member "latex".');
    return { command, file, format, overrides: readOverrides(given) };
  }
  return {
    command,
    file,
    ...readDelivery(given),
    quiet: given.has("quiet"),
    start: given.get("start")?.at(-1),
    overrides: readOverrides(given),
  };
}

/** The file's options under the flags. Naming the file's own method again keeps the options that it has there. */
export function applyOverrides(options: Options, overrides: Options): Options {
  const keepsMethod = typeof options.method === "object" && options.method.name === overrides.method;
  return { ...options, ...overrides, ...(keepsMethod && { method: options.method }) };
}
