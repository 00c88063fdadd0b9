// Usage: node bench/measure.js PROBLEM
// Times one problem on one thread, in a process of its own so that the peak memory is its own. Prints one JSON line.
import benny from "benny";
import { solve } from "../dist/index.js";
import { problems } from "./problems.js";

const name = process.argv[2];
const problem = problems[name].create();
const run = () => solve(problem, { ...problems[name].options, degree: 1, backend: "native", threads: 1 });

const first = await run();
const peakMB = process.resourceUsage().maxRSS / 1024;
const error = problems[name].error && first.evaluate(problems[name].error);
const { results } = await benny.suite(name, benny.add("solve", run, { minSamples: 5, maxTime: 1 }));
console.log(JSON.stringify({ objective: first.objective, error, peakMB, seconds: results[0].details.median }));
