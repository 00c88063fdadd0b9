// The language beyond what a method can solve yet.
import { expect, test } from "vitest";
import { expand } from "../../ts/language/derivative.js";
import { print } from "../../ts/language/print.js";
import { buildModel } from "../../ts/model/build.js";
import { isAffine } from "../../ts/model/traits.js";

test("an equation is sorted into time, flux, source and non-local terms", () => {
  const equation = "2*dt(c) + caputo(c, 0.5) = div((1 + c^2)*grad(c)) + x*nonlocal(exp(-distance), c) - c*dx(c)";
  const model = buildModel({ domain: { box: [[0, 1]] }, time: [0, 1], states: { c: { equation, initial: 0 } } }, 1);
  const [{ time, flux, source, nonlocal }] = model.states[0].equations;
  const read = (text: string) => expand(model.parse(text, ""));
  expect(time).toEqual([{ factor: read("2"), of: read("dt(c)") }]);
  expect(flux).toEqual([read("-(1 + c^2)*dx(c)")]);
  expect(source).toBe(read("c*dx(c)"));
  expect(nonlocal.map(({ factor, of }) => `${print(factor)} ${print(of).split("(")[0]}`).sort()).toEqual([
    "-x nonlocal",
    "1 caputo",
  ]);
  expect(isAffine(source)).toBe(false);
});

test("a pressure gradient belongs to the flux, and convection does not", () => {
  const states = {
    U: {
      components: 2,
      equation: "-laplace(U) + grad(U)*U + grad(p) = 0",
      boundary: { rest: ["U[0] = 0", "flux(U)[1] = 0"] },
    },
    p: { equation: "div(U) = 0", mean: 0 },
  };
  const model = buildModel(
    {
      domain: {
        box: [
          [0, 1],
          [0, 1],
        ],
      },
      states,
    },
    2,
  );
  const read = (text: string) => expand(model.parse(text, ""));
  const second = model.states[0].equations[1];
  expect(second.namedFlux).toEqual([read("-dx(U[1])"), read("p - dy(U[1])")]);
  expect(second.source).toBe(read("U[0]*dx(U[1]) + U[1]*dy(U[1])"));
  expect(model.states[0].boundary[0].residuals.map(print)).toEqual(["U[0]", "flux(U)[1]"]);
});

test("a trajectory problem with a free end, constraints and free names x and y", () => {
  const model = buildModel(
    {
      time: [0, { guess: 4 }],
      random: { g: { normal: [1.62, 0.1] } },
      states: { x: { equation: "dt(x) = y", initial: 10 }, y: { equation: "dt(y) = thrust - g", guess: "-t/tf" } },
      controls: { thrust: { lower: 0 } },
      constraints: ["final(x^2 + y^2) = 1", { holds: "0 <= x + y <= 3", during: [0, "tf/2"] }],
      minimize: "tf + mean(integral(thrust) + at(x, 1))",
    },
    0,
  );
  expect(model.states[1].equations[0].source).toBe(model.parse("g - thrust", ""));
  expect(model.constraints.map(({ relations }) => relations.map(({ sense }) => sense))).toEqual([["="], ["<=", "<="]]);
});
