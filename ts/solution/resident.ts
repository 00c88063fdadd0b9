// A solution keeps its data in JavaScript and needs no closing, yet Rust evaluates it. So the few solutions used last have
// a copy in Rust, which goes when others displace it or nothing has been evaluated for a while.
import type { Core } from "../core/core.js";

const MOST = 4;
const IDLE_MILLISECONDS = 2000;

/** In the order of their last use. */
const residents = new Map<object, { readonly core: Core }>();
let timer: ReturnType<typeof setTimeout> | undefined;
let lastUse = 0;

function evict(keep: number): void {
  for (const [owner, { core }] of residents) {
    if (residents.size <= keep) return;
    residents.delete(owner);
    core.close();
  }
}

function watch(): void {
  timer = setTimeout(() => {
    timer = undefined;
    if (performance.now() - lastUse < IDLE_MILLISECONDS) watch();
    else evict(0);
  }, IDLE_MILLISECONDS);
  timer.unref?.();
}

/** The owner's copy, made by `load` if there is none. Use it at once, and do not keep it. */
export function resident<T extends { readonly core: Core }>(owner: object, load: () => T): T {
  const copy = (residents.get(owner) as T | undefined) ?? load();
  residents.delete(owner);
  residents.set(owner, copy);
  evict(MOST);
  lastUse = performance.now();
  if (timer === undefined) watch();
  return copy;
}
