import { expect, test } from "vitest";
import { encodeVtu, type Grid } from "../../ts/io/vtu.js";

const TYPES = { Float64: Float64Array, UInt32: Uint32Array, UInt8: Uint8Array };

function decode(grid: Grid) {
  const text = [...encodeVtu(grid)].join("");
  const arrays = [...text.matchAll(/<DataArray type="(\w+)" Name="([^"]*)"[^>]*>([^<]*)</g)].map(
    ([, type, name, base64]) => {
      const bytes = Buffer.from(base64!, "base64");
      expect(Number(bytes.readBigUInt64LE())).toBe(bytes.length - 8);
      return [name, [...new TYPES[type as keyof typeof TYPES](new Uint8Array(bytes.subarray(8)).buffer)]];
    },
  );
  return { text, arrays: Object.fromEntries(arrays) };
}

const mixed: Grid = {
  dimension: 2,
  degree: 1,
  points: Float64Array.of(0, 0, 1, 0, 1, 1, 0, 1, 2, 0),
  blocks: [
    { shape: "triangle", nodes: Uint32Array.of(1, 4, 2) },
    { shape: "quadrilateral", nodes: Uint32Array.of(0, 1, 2, 3) },
  ],
  pointData: { T: Float64Array.of(9, 1, 2, 3, 4, 5).subarray(1) },
  cellData: { 'a<"&': Float64Array.of(0.1, 0.2) },
};

test("mixed cells in the plane are written exactly, under escaped names", () => {
  const { text, arrays } = decode(mixed);
  expect(text).toContain('NumberOfPoints="5" NumberOfCells="2"');
  expect(arrays).toEqual({
    T: [1, 2, 3, 4, 5],
    "a&#60;&#34;&#38;": [0.1, 0.2],
    Points: [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 2, 0, 0],
    connectivity: [1, 4, 2, 0, 1, 2, 3],
    offsets: [3, 7],
    types: [5, 9],
  });
});

test("an array written in several pieces is one stream", () => {
  const points = Float64Array.from({ length: 150_000 }, (_, i) => i);
  const blocks = [{ shape: "line" as const, nodes: Uint32Array.of(0, 2, 1) }];
  const { arrays } = decode({ dimension: 1, degree: 2, points, blocks, pointData: {}, cellData: {} });
  expect([arrays.Points.at(-3), arrays.types]).toEqual([149_999, [21]]);
});
