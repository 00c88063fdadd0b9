import type { Options } from "../../../ts/index.js";

export const corrected = (options: Options = {}, settings: object = {}): Options => ({
  ...options,
  method: { name: "finite-elements", corners: true, ...settings },
});

/** Polar coordinates about the origin, with the branch cut opposite the middle of the angle from 0 to `angle`. */
export function polar(angle: number) {
  const [c, s] = [Math.cos(angle / 2), Math.sin(angle / 2)];
  return { r: "hypot(x, y)", theta: `atan2(${c}*y - ${s}*x, ${c}*x + ${s}*y) + ${angle / 2}` };
}

/** Six wedges of the unit disc in rings. For the angle 2π they leave a slit. */
export function sector(rings: number, angle: number) {
  const [points, cells]: number[][] = [[0, 0], []];
  for (let k = 1; k <= rings; k++)
    for (let j = 0; j <= 6 * k; j++) {
      const turn = ((angle * j) / (6 * k)) % (2 * Math.PI);
      points.push((k / rings) * Math.cos(turn), (k / rings) * Math.sin(turn));
    }
  const node = (k: number, wedge: number, j: number) => 3 * k * (k - 1) + k + wedge * k + j;
  for (let k = 0; k < rings; k++)
    for (let wedge = 0; wedge < 6; wedge++)
      for (let j = 0; j <= k; j++) {
        cells.push(node(k, wedge, j), node(k + 1, wedge, j), node(k + 1, wedge, j + 1));
        if (j < k) cells.push(node(k, wedge, j), node(k + 1, wedge, j + 1), node(k, wedge, j + 1));
      }
  return { dimension: 2, points, cells };
}
