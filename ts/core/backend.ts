import { ProblemError } from "../problem/errors.js";
import type { Backend } from "../problem/types.js";

/** The bindings' one class: a store of objects, and the entry to all operations. */
export interface Engine {
  call(request: Uint8Array): Uint8Array;
}

/** A loaded build of the kernels. */
export interface Build {
  readonly backend: Backend;
  /** The bytes that a solve can hope to get. */
  readonly memory: number;
  createEngine(): Engine;
  /** Hands freed memory back to the system, where that is possible. */
  releaseMemory?(): void;
}

const inNode = typeof process === "object" && typeof process.versions?.node === "string";

const loaders: Record<Backend, () => Promise<Build>> = {
  native: async () => {
    if (!inNode) throw new Error("it runs only in Node");
    return (await import("./native.js")).loadNative();
  },
  wasm: async () => (await import("./wasm.js")).loadWasm(),
};

const loaded: Partial<Record<Backend, Promise<Build>>> = {};

/** The build that is asked for; by default the addon where it loads, and else WASM. */
export async function loadBuild(wanted?: Backend): Promise<Build> {
  const reasons: string[] = [];
  for (const backend of wanted ? [wanted] : (["native", "wasm"] as const)) {
    try {
      loaded[backend] ??= loaders[backend]();
      return await loaded[backend];
    } catch (error) {
      reasons.push(`The ${backend} build did not load: ${String((error as Error).message).split("\n")[0]}.`);
    }
  }
  const advice = `${wanted ? "Leave out this option, or in" : "In"} a checkout run "npm run build".`;
  throw new ProblemError(wanted ? "options.backend" : "", `${reasons.join(" ")} ${advice}`);
}
