import { readSource } from "../problem/sources.js";
import type { Build, Engine } from "./backend.js";

/** What wasm-bindgen's glue exports, once for each instance. */
interface Bindings {
  initSync(options: { module: WebAssembly.Module }): unknown;
  Engine: new () => Engine;
}

export async function loadWasm(): Promise<Build> {
  const bytes = await readSource(new URL("../../binaries/pontryagin.wasm", import.meta.url), "");
  const module = await WebAssembly.compile(bytes as Uint8Array<ArrayBuffer>);
  const glue: { createBindings(): Bindings } = await import(new URL("../../binaries/glue.js", import.meta.url).href);
  let current: Bindings | undefined;

  function createEngine(): Engine {
    if (!current) {
      current = glue.createBindings();
      current.initSync({ module });
    }
    const bindings = current;
    const engine = new bindings.Engine();
    return {
      call(request) {
        try {
          return engine.call(request);
        } catch (error) {
          // A trap leaves whatever the call had allocated, so later engines get a new instance.
          if (current === bindings) current = undefined;
          throw error;
        }
      },
    };
  }

  return { backend: "wasm", memory: 2 ** 32, createEngine };
}
