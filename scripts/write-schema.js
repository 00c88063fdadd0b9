// Writes the JSON Schema of problem files. Run it after the TypeScript build.
import { writeFileSync } from "node:fs";
import { problemFileSchema } from "../dist/problem/json-schema.js";

const target = new URL("../dist/problem.schema.json", import.meta.url);
writeFileSync(target, `${JSON.stringify(problemFileSchema(), null, 2)}\n`);
