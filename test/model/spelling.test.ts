// Equal mathematics gets the same answer, however it is spelt. Only the adjoint follows the spelling.
import { test } from "vitest";
import { solve } from "../../ts/index.js";
import { expectClose, square } from "../support.js";

const base = square(1e-4, { lower: -5, upper: 8 });
const options = { cells: 20 };
const point = { x: 0.7, y: 0.3 };
const reference = await solve(base, options);

async function expectSame(problem, { objective = 1, adjoint = 1, control = 1 } = {}) {
  const solution = await solve(problem, options);
  expectClose(solution.objective, objective * reference.objective, 1e-8);
  expectClose(solution.fields.w.at(point), reference.fields.w.at(point), 1e-7);
  expectClose(solution.adjoints.w.at(point), adjoint * reference.adjoints.w.at(point), 1e-7);
  expectClose(solution.evaluate("integral(u)"), control * reference.evaluate("integral(u)"), 1e-7);
}

test.each([
  ["-div(grad(w)) = u", 1],
  ["u = -laplace(w)", -1],
  ["laplace(w) + u = 0", -1],
  ["0 = u + dx(dx(w)) + dy(dy(w))", 1],
  ["-4*laplace(w) = 4*u", 1 / 4],
  ["-div(identity*grad(w)*4)/2 = u + u", 1 / 2],
  ["-trace(grad(grad(w))) = u", 1],
  ["−laplace(w + x) + (w + 1)**2 = u + w*(w + 2) + 1", 1],
])("the equation %s", (equation, adjoint) =>
  expectSame({ ...base, states: { w: { equation, boundary: "0 = 3*w" } } }, { adjoint }),
);

test.each([
  "integral(w^2 - 2*w*target + target^2)/2 + cost/2*integral(u*u)",
  "0.5*integral(abs(target - w)^2) + integral((sqrt(cost/2)*u)^2)/integral(1)",
  "integral(hypot(w - target, u/100)^2/2)",
  "sqrt(integral((w - target)^2/2))^2 + integral(penalty)",
])("the cost %s", (minimize) => expectSame({ ...base, data: { ...base.data, penalty: "cost*u^2/2" }, minimize }));

test("maximising the negative", () =>
  expectSame({ ...base, minimize: undefined, maximize: `-(${base.minimize})` }, { objective: -1 }));

test("a control of the opposite sign", () =>
  expectSame(
    {
      ...base,
      states: { w: { equation: "-laplace(w) = -u", boundary: "w = 0" } },
      controls: { u: { lower: -8, upper: 5 } },
    },
    { control: -1 },
  ));

test("a target as a function", () =>
  expectSame({
    ...base,
    data: {
      cost: 1e-4,
      target: ({ x, y }) => (Math.sin(2 * Math.PI * x) * Math.sin(2 * Math.PI * y) * Math.exp(2 * x)) / 6,
    },
  }));

test("declared names hide built-in ones, but not functions", () =>
  expectSame({
    ...base,
    data: { ...base.data, gamma: 1e-4, sin: 2, normal: 1, z: 0, cost: "gamma*normal*gamma(sin) + z" },
  }));

test("a factor that jumps divides the adjoint", async () => {
  const variational = { ...options, method: { name: "finite-elements", control: "variational" } };
  const states = { w: { equation: "-k*laplace(w) = k*u", boundary: "w = 0" } };
  const scaled = await solve({ ...base, data: { ...base.data, k: "x < 0.5 ? 1 : 5" }, states }, variational);
  expectClose(5 * scaled.adjoints.w.at(point), (await solve(base, variational)).adjoints.w.at(point), 1e-7);
});
