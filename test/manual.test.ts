// Every fenced block of the README and the manual runs as it is printed. docs/architecture.md gives the rules.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { solve } from "../ts/index.js";
import { readProblem } from "../ts/io/index.js";
import { serveFolder, useChromium, withoutChromium } from "./browser/support.js";
import { builtCopy, manifest, root, run } from "./package/support.js";
import { scratchFolder } from "./problem/support.js";

interface Block {
  language: string;
  /** From `title="name"` after the language: the block is that file. */
  title?: string;
  code: string;
}

function blocksOf(page: string): Block[] {
  const fences = readFileSync(join(root, page), "utf8").matchAll(/^( *)```(\w*)(.*)\n([\s\S]*?)^\1```$/gm);
  return [...fences].map(([, indent, language, info, code]) => ({
    language,
    title: /title="(.+?)"/.exec(info)?.[1],
    code: code.replaceAll(new RegExp(`^${indent}`, "gm"), ""),
  }));
}

const { folder } = scratchFolder();
const clone = join(folder, "pontryagin");
const open = useChromium();

beforeAll(async () => {
  await builtCopy(clone);
  mkdirSync(join(folder, "bin"));
  symlinkSync(join(clone, manifest.bin.pontryagin), join(folder, "bin/pontryagin"));
});

/** Commands that a test cannot run. Of these it checks only that what they name exists. */
const NOT_RUN = [
  /^npm test\b/, // It is what runs this file.
  /^apt-get install python3-dolfinx/, // A gigabyte of peers for the benchmarks,
  /^python3 -m venv bench\//,
  /^npm run bench\b/, // which take minutes.
  /^npm run playground\b/, // A server, which has tests of its own.
];

async function expectNamesExist(command: string) {
  const [, script, names = ""] = /^npm (?:run )?(\S+)(?: -- ([^#]*))?/.exec(command) ?? [];
  if (script) expect(manifest.scripts).toHaveProperty([script]);
  if (script !== "bench") return;
  const { rowsAt } = await import("../bench/rows.js");
  expect(["--quick", ...rowsAt(1).keys()]).toEqual(expect.arrayContaining(names.match(/\S+/g) ?? []));
}

/** Imports as expressions, so that a later block may repeat them in a scope of its own. */
const inScope = (code: string) =>
  `{\n${code.replace(/^import (\{[^}]*\}) from (".*");/gm, (_, names, from) => `const ${names.replaceAll(" as ", ": ")} = await import(${from});`)}`;

const MARK = "--- the last block ---";

/** Someone who follows one page from its top, starting in a clone. Each step gives what it prints. */
class Reader {
  private folder = clone;
  private programs: string[] = [];

  save(name: string, code: string): string {
    writeFileSync(join(this.folder, name), code);
    return join(this.folder, name);
  }

  async solveFile(language: string, code: string): Promise<string> {
    const { problem, options } = await readProblem(this.save(`problem.${language}`, code));
    const solution = await solve(problem, options);
    expect(solution.warnings).toEqual([]);
    return String(solution.objective);
  }

  async runProgram(code: string): Promise<string> {
    const scopes = [...this.programs, `console.log("${MARK}");\n${code}`].map(inScope);
    const file = this.save("program.mjs", scopes.join("\n") + "}".repeat(scopes.length));
    this.programs.push(code);
    return (await run(this.folder, process.execPath, [file])).split(`${MARK}\n`)[1];
  }

  async runCommands(code: string): Promise<string> {
    const lines = code.split("\n");
    const omitted = lines.filter((line) => NOT_RUN.some((pattern) => pattern.test(line)));
    for (const line of omitted) await expectNamesExist(line);
    const script = [...lines.filter((line) => !omitted.includes(line)), `echo "${MARK}$PWD"`].join("\n");
    const PATH = join(folder, "bin") + delimiter + process.env.PATH;
    const variables = { PATH, npm_config_prefer_offline: "true", npm_config_audit: "false" };
    const [printed, last] = (await run(this.folder, "bash", ["-eo", "pipefail", "-c", script], variables)).split(MARK);
    this.folder = last.trim();
    return printed;
  }

  /** The page must log a line when it is done. */
  async openPage(code: string): Promise<string> {
    this.save("page.html", code);
    const origin = await serveFolder(this.folder);
    const { page, errors } = await open("about:blank");
    const [message] = await Promise.all([page.waitForEvent("console"), page.goto(`${origin}/page.html`)]);
    expect(errors).toEqual([]);
    return message.text();
  }

  follow({ language, code }: Block): Promise<string> {
    if (language === "yaml" || language === "json") return this.solveFile(language, code);
    if (language === "js") return this.runProgram(code);
    if (language === "sh") return this.runCommands(code);
    if (language === "html") return this.openPage(code);
    throw new Error(`Nothing runs a block of the language "${language}". Indent what is not code:\n${code}`);
  }
}

/** Lines without their spacing and their times. */
const linesOf = (text: string) =>
  text
    .replace(/[\d.]+ m?s\b/g, "a time")
    .split("\n")
    .map((line) => line.trim().replace(/\s+/g, " "))
    .filter((line) => line !== "" && line !== "...");

/** More than running without an error, on what the first block of each language prints. */
const CHECKS: Record<string, (printed: Record<string, string>) => void> = {
  "README.md": ({ js }) => expect(Math.abs(Number(js.split(" ")[1]) - 37)).toBeLessThan(1.5),
  // A quarter of the cost of doing nothing.
  "docs/problems.md": ({ yaml }) => expect(Number(yaml)).toBeLessThan(2 / 4),
  "docs/time.md": ({ yaml }) => expect(Number(yaml)).toBeLessThan(1 / 6 / 4),
};

const manual = readdirSync(join(root, "docs"), { recursive: true, encoding: "utf8" }).map((name) => `docs/${name}`);

for (const page of ["README.md", ...manual.filter((name) => name.endsWith(".md"))]) {
  const blocks = blocksOf(page);
  if (blocks.length === 0) continue;
  const skip = withoutChromium && blocks.some(({ language }) => language === "html");

  test(`the blocks of ${page} run`, { skip, timeout: 600_000 }, async () => {
    const reader = new Reader();
    const first: Record<string, string> = {};
    let printed = "";
    for (const [k, block] of blocks.entries()) {
      const { language, title, code } = block;
      if (title) {
        const used = blocks.slice(k + 1).some((later) => later.code.includes(title));
        expect(used, `a later block uses ${title}`).toBe(true);
        reader.save(title, code);
      } else if (language === "text") {
        expect(linesOf(printed)).toEqual(expect.arrayContaining(linesOf(code)));
      } else {
        printed = await reader.follow(block);
        first[language] ??= printed;
      }
    }
    CHECKS[page]?.(first);
  });
}
