// Writes ts/core/operations.ts from the declarations in the addon that was just built.
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { output, root } from "./shell.js";

const folder = join(root, "binaries");
const addons = readdirSync(folder).flatMap((name) => (name.endsWith(".node") ? [join(folder, name)] : []));
const newest = addons.sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs)[0];
const source = createRequire(import.meta.url)(newest).declarations();

const path = "ts/core/operations.ts";
const header = `// Generated from crates/core by the build. Change the operations there.\nimport type { Handle } from "./wire.js";\n\n`;
writeFileSync(join(root, path), header + source);
if (output("biome", ["format", "--write", path]) === undefined) throw new Error(`Biome could not format ${path}`);
