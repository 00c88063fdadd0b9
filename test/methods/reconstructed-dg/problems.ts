// The examples of Li, Liu and Yin, and other problems with known solutions.
import { bump, unitBox } from "../../support.js";

/** The paper's adjoint p is the library's, for equations with their sources on the right. */
const example = (gain: number, data: object, control: object, cost = "", constraints: string[] = []) => ({
  domain: unitBox(2),
  data: { pe: bump(2), we: "2*pi^2*pe", f: `4*pi^4*pe - ${gain}*ue`, ...data },
  states: { w: { equation: `-laplace(w) = f + ${gain}*u`, boundary: "w = 0" } },
  controls: { u: control },
  constraints,
  minimize: `integral(w^2/2 + (u - ud)^2/2${cost})`,
});

export const first = example(1, { ud: "1 - sin(pi*x/2) - sin(pi*y/2)", ue: "max(ud - pe, 0)" }, { lower: 0 });

export const second = example(
  0.5,
  { ud: "3/2 - x - y", ue: "clamp(ud - (sqrt(1 + 8*pe) - 1)/8, 0, 1)" },
  { lower: 0, upper: 1 },
  " + 4/3*abs(u - ud)^3",
);

export const third = example(1, { ud: "1 - 2*x - 2*y", ue: "ud - pe + 1 + 4/pi^2" }, {}, "", ["integral(u) >= 0"]);

export const method = (settings: object = {}) => ({ name: "reconstructed-dg", ...settings }) as const;

export const cellwise = (controlRefine = 0, settings: object = {}) =>
  method({ control: "piecewise-constant", controlRefine, ...settings });
