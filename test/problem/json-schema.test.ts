import { expect, test } from "vitest";
import { fromJSONSchema } from "zod";
import { problemFileSchema } from "../../ts/problem/json-schema.js";

// zod's reader has no `not`, which only keeps the two objectives apart.
const { not, ...schema } = problemFileSchema();
const states = { T: { equation: "-laplace(T) = q", boundary: { rest: ["T = 0"] } } };

test.each<[boolean, object]>([
  [true, { $schema: "s.json", domain: { box: [[0, 1]] }, options: { cells: [4], method: { name: "nystrom", a: 1 } } }],
  [true, { data: { k: { byRegion: { a: [[1, "x"]] } }, f: { csv: "f.csv" } }, time: [0, { guess: 1 }] }],
  [true, { domain: { mesh: { dimension: 1, points: [0, 1], cells: [0, 1] } }, controls: { q: { on: 3 } } }],
  [false, { minimise: "1" }],
  [false, { states: { T: {} } }],
  [false, { domain: { box: [[0, 1, 2]] } }],
  [false, { data: { k: true } }],
  [false, { options: { method: "fem" } }],
  [false, { options: { signal: {} } }],
])("the JSON Schema answers %s for %j", (valid, change) => {
  expect(fromJSONSchema(schema).safeParse({ states, ...change }).success).toBe(valid);
});

test("every key has a description for editors", () => {
  const keys: [string, { description?: string }][] = [];
  JSON.stringify(schema, (key, value) => {
    if (key === "properties") keys.push(...Object.entries<object>(value));
    return value;
  });
  expect(keys.length).toBeGreaterThan(50);
  expect(keys.filter(([, { description }]) => !description)).toEqual([]);
});
