import type { Build, Engine } from "./backend.js";
import { type Failure, type Operations, operationNames } from "./operations.js";
import { decode, encode, Handle } from "./wire.js";

/** A failure in Rust. Callers turn the kinds that they expect into errors for the user. */
export class CoreError extends Error {
  override readonly name = "CoreError";

  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export function failedWith(error: unknown, ...kinds: Failure["kind"][]): error is CoreError {
  return error instanceof CoreError && kinds.includes(error.failure.kind);
}

/** Adds the handles in nested arrays and plain objects to `found`, as often as they occur. */
function handlesIn(value: unknown, found: Handle[] = []): Handle[] {
  if (typeof value !== "object" || value === null) return found;
  if (value instanceof Handle) found.push(value);
  else if (Array.isArray(value)) for (let k = 0; k < value.length; k++) handlesIn(value[k], found);
  else if (Object.getPrototypeOf(value) === Object.prototype)
    for (const key in value) handlesIn(value[key as keyof object], found);
  return found;
}

/** A solve would spend a tenth of its time getting back the memory of the last, so that is returned only once none follows. */
const release: { due: boolean; timer?: ReturnType<typeof setTimeout> } = { due: false };

/** An engine with the lifetimes of its handles. Every handle is freed by `close`, and most earlier by a `scope`. */
class Session {
  private readonly engine: Engine;
  /** The live handles, by the scope that owns them, outermost first. */
  private readonly scopes: Handle[][] = [[]];
  private freed: number[] = [];
  private trapped = false;
  private peak = 0;

  constructor(
    readonly build: Build,
    readonly threads: number,
  ) {
    this.engine = build.createEngine();
    if (build.releaseMemory) clearTimeout(release.timer);
  }

  private readonly adopt = (handle: Handle): void => {
    this.place(handle, this.scopes.length - 1);
    if (handle.size > this.peak) this.peak = handle.size;
  };

  private place(handle: Handle, depth: number): void {
    handle.depth = depth;
    handle.place = this.scopes[depth]!.push(handle) - 1;
  }

  /** Takes a handle out of its scope. False if it has been freed, or is another core's. */
  private withdraw(handle: Handle): boolean {
    const scope = this.scopes[handle.depth];
    if (scope?.[handle.place] !== handle) return false;
    const last = scope.pop()!;
    if (last !== handle) {
      scope[handle.place] = last;
      last.place = handle.place;
    }
    return true;
  }

  call(operation: keyof Operations, args: unknown[]): unknown {
    const request = encode([this.threads, this.freed, operation, args]);
    if (this.freed.length > 0) this.freed = [];
    let reply: Uint8Array;
    try {
      reply = this.engine.call(request);
    } catch (error) {
      // WASM cannot unwind: it traps when its memory cannot grow.
      this.trapped = true;
      throw new CoreError({
        kind: "tooLarge",
        message: `${operation} ran out of memory (${(error as Error).message})`,
      });
    }
    const outcome = decode(reply, this.adopt) as [failure?: Failure, result?: unknown];
    if (outcome[0]) throw new CoreError(outcome[0]);
    return outcome[1];
  }

  /** Ends the innermost scope, and hands the result's handles to the one round it. */
  private leave(result: unknown): void {
    const depth = this.scopes.length - 1;
    if (this.scopes[depth]!.length > 0)
      for (const handle of handlesIn(result))
        if (handle.depth === depth && this.withdraw(handle)) this.place(handle, depth - 1);
    for (const handle of this.scopes.pop()!) this.freed.push(handle.id);
  }

  /** Runs synchronous work, and frees the handles that it made, except those in its result. */
  scope<T>(work: () => T): T {
    this.scopes.push([]);
    let result: T | undefined;
    try {
      result = work();
      return result;
    } finally {
      this.leave(result);
    }
  }

  /** As `scope`, for work that waits. Nothing else may use this core meanwhile. */
  async longScope<T>(work: () => Promise<T>): Promise<T> {
    this.scopes.push([]);
    let result: T | undefined;
    try {
      result = await work();
      return result;
    } finally {
      this.leave(result);
    }
  }

  /** Runs work whose result hides its handles, as a closure does. They all live until `handles` is freed. */
  capture<T>(work: () => T): { readonly value: T; readonly handles: readonly Handle[] } {
    return this.keep(this.scope(() => ({ value: work(), handles: [...this.scopes.at(-1)!] })));
  }

  /** Lets the handles in a value outlive all scopes, for caches. */
  keep<T>(value: T): T {
    for (const handle of handlesIn(value)) if (this.withdraw(handle)) this.place(handle, 0);
    return value;
  }

  /** Frees the handles in `value`, except those that are in `spared` too. What Rust built from them stays valid. */
  free(value: unknown, spared?: unknown): void {
    const kept = spared === undefined ? undefined : new Set(handlesIn(spared));
    for (const handle of handlesIn(value)) if (!kept?.has(handle) && this.withdraw(handle)) this.freed.push(handle.id);
  }

  /** Between the phases of a large solve, returns freed memory to the system: the next phase's arrays seldom fit its gaps. */
  trim(): void {
    if (this.peak < 1_000_000) return;
    this.call("flush", []);
    this.build.releaseMemory?.();
  }

  close(): void {
    this.free(this.scopes);
    if (!this.trapped) this.call("flush", []);
    release.due ||= this.peak > 50_000;
    if (!release.due || !this.build.releaseMemory) return;
    clearTimeout(release.timer);
    release.timer = setTimeout(() => {
      release.due = false;
      this.build.releaseMemory!();
    }, 500).unref();
  }
}

for (const name of operationNames) {
  Object.defineProperty(Session.prototype, name, {
    value(this: Session, ...args: unknown[]) {
      return this.call(name, args);
    },
  });
}

/** The one interface to Rust. */
export type Core = Session & Operations;

/** `threads` of 0 stands for all cores. The caller must `close` it. */
export function openCore(build: Build, threads = 0): Core {
  return new Session(build, threads) as Core;
}
