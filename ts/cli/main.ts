#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { parseArguments } from "./arguments.js";
import { exitCode, formatFailure, formatFailureJson } from "./failure.js";
import { HELP } from "./help.js";

function version(): string {
  return JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version;
}

// A reader that has seen enough, such as `head`, is no reason to fail.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

const args = process.argv.slice(2);
try {
  const request = parseArguments(args);
  if (request.command === "solve") {
    // On demand, so that help and usage errors do not wait for the solver to load.
    const { runSolve } = await import("./solve-command.js");
    await runSolve(request);
  } else if (request.command === "show") {
    const { runShow } = await import("./show-command.js");
    await runShow(request);
  } else if (request.command === "explain") {
    const { runExplain } = await import("./explain-command.js");
    await runExplain(request);
  } else if (request.command === "study") {
    const { runStudy } = await import("./study-command.js");
    await runStudy(request);
  } else {
    process.stdout.write(request.command === "help" ? HELP : `${version()}\n`);
  }
} catch (thrown) {
  const error = thrown instanceof Error ? thrown : new Error(String(thrown));
  process.stderr.write(formatFailure(error, process.stderr));
  if (args.includes("--json")) process.stdout.write(formatFailureJson(error));
  process.exitCode = exitCode(error);
}
