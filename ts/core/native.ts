import { createRequire } from "node:module";
import { totalmem } from "node:os";
import type { Build, Engine } from "./backend.js";

/** The endings that @napi-rs/cli gives to the addon's name. On Linux, trying both is quicker than asking for the libc. */
function platformNames(): string[] {
  const abis = { linux: ["-gnu", "-musl"], win32: ["-msvc", "-gnu"] }[process.platform as string] ?? [""];
  return abis.map((abi) => `${process.platform}-${process.arch}${abi}`);
}

export function loadNative(): Build {
  const require = createRequire(import.meta.url);
  const failures: unknown[] = [];
  for (const platform of platformNames()) {
    try {
      const addon: { Engine: new () => Engine; releaseMemory(): void } = require(
        `../../binaries/pontryagin.${platform}.node`,
      );
      const memory = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
      return { backend: "native", memory, createEngine: () => new addon.Engine(), releaseMemory: addon.releaseMemory };
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
}
