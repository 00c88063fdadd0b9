// Compiled, not run, by types.test.ts.
import type { Options, Problem, Solution } from "../../ts/problem/types.js";

declare function solve<const P extends Problem>(problem: P, options?: Options): Promise<Solution<P>>;

type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

declare function same<A, B>(proof: Equal<A, B>): void;

const flow = await solve({
  domain: { box: [[0, 1]] },
  data: { f: ({ x, t }) => x + t },
  states: { U: { equation: "", components: 2 }, p: { equation: "" } },
  controls: { q: { lower: 0 }, free: {} },
  parameters: { a: { guess: 1 } },
});
same<keyof typeof flow.fields, "U" | "p" | "q" | "free">(true);
same<keyof typeof flow.adjoints, "U" | "p">(true);
same<keyof typeof flow.parameters, "a">(true);
same<ReturnType<typeof flow.fields.U.at>, number[]>(true);
same<ReturnType<typeof flow.fields.p.at>, number>(true);
same<ReturnType<typeof flow.fields.free.at>, number>(true);
same<ReturnType<typeof flow.adjoints.U.at>, number[]>(true);

const widened = {
  domain: { box: [[0, 1]], periodic: ["x"] },
  time: [0, { guess: 1 }],
  states: { T: { equation: "" } },
  controls: { q: { varies: "time" } },
};
const warm = await solve(widened, { start: flow });
same<keyof typeof warm.fields, "T" | "q">(true);

const frozen = {
  domain: {
    polygon: [
      [0, 0],
      [1, 0],
      [0, 1],
    ],
  },
  states: { T: { equation: "" } },
} as const;
const simulation = await solve(frozen, { start: warm });
same<keyof typeof simulation.fields, "T">(true);
same<keyof typeof simulation.parameters, never>(true);

declare const read: Problem;
const unknown = await solve(read, { start: simulation });
unknown.fields.anything?.at({ x: 0 }) satisfies number | number[] | undefined;

// @ts-expect-error: a control has no adjoint.
flow.adjoints.q;
// @ts-expect-error: a state needs an equation.
await solve({ states: { T: {} } });
// @ts-expect-error: an option is misspelt.
await solve(frozen, { cels: 3 });
