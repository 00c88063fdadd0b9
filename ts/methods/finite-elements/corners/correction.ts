// The problem for the regular parts of state and adjoint, once their intensity factors are given.
import { add, multiply, negate, subtract, ZERO } from "../../../language/algebra.js";
import { adjointOf, type Expr } from "../../../language/expr.js";
import { tabulate } from "../../../language/tensor.js";
import { slotsOf } from "../../../model/traits.js";
import { type Definitions, define } from "../../../solution/element-functions.js";
import { assembleVector, type Form, linearise } from "../../../space/forms.js";
import { controlsOf, type Law } from "../../../system/control-law.js";
import { type CostOnPart, stateDerivative } from "../../../system/cost.js";
import type { Dirichlet } from "../../../system/nodes.js";
import type { StateEquation } from "../../../system/state-equation.js";
import type { Discrete } from "../../../system/steady.js";
import type { WeakForm } from "../../../system/weak-form.js";
import { gradientOf, intensities, overlap } from "./extraction.js";
import type { Family } from "./family.js";
import type { Corner } from "./find.js";

/** The factors of each corner's terms. */
export type Factors = ReadonlyMap<Corner, readonly number[]>;

/** Of the state y, and of the weak form's multiplier w. */
export interface Both<T> {
  readonly y: T;
  readonly w: T;
}

const PATH = "options.method.corners";

export class Correction {
  /** The state and w in terms of their nodal fields. */
  readonly whole: Definitions;
  private readonly names: Both<Expr>;
  /** What the elements miss, for each family and in all. */
  private readonly parts: readonly (Both<Expr> & { readonly family: Family })[];
  private readonly missed: Both<Expr>;

  constructor(
    private readonly discrete: Discrete,
    private readonly weak: WeakForm,
    families: readonly Family[],
    factors: Both<Factors>,
  ) {
    const y = discrete.sampler.model.states[0]!.variables[0]!;
    this.names = { y, w: adjointOf(y) };
    this.parts = families.map((family) => {
      const missed = (of: Factors): Expr => family.missed((corner, term) => of.get(corner)?.[term] ?? 0);
      return { family, y: missed(factors.y), w: missed(factors.w) };
    });
    this.missed = { y: add(...this.parts.map(({ y }) => y)), w: add(...this.parts.map(({ w }) => w)) };
    this.whole = this.including(this.missed);
  }

  private including(missed: Both<Expr>): Definitions {
    return new Map((["y", "w"] as const).map((key) => [this.names[key], add(this.names[key], missed[key])]));
  }

  /** The linear part of a form at a function, or that of its transpose. */
  private applied(form: Form, e: Expr, transposed: boolean): Form {
    const [entries, slots] = [linearise(form, this.names.y, 2), [e, ...gradientOf(e)]];
    const term = (slot: number): Expr =>
      add(
        ...entries.map(({ coefficient, test, trial }) =>
          (transposed ? trial : test) === slot ? multiply(coefficient, slots[transposed ? test : trial]!) : ZERO,
        ),
      );
    return { ...form, terms: tabulate(3, term) };
  }

  /** Each of the weak forms at the singular part of y or w, on the cells where that lives. */
  private singularForms(key: "y" | "w"): Form[] {
    const { sampler } = this.discrete;
    return this.parts.flatMap(({ family, [key]: missed }) =>
      missed === ZERO
        ? []
        : this.weak.forms.map((form) =>
            this.applied({ ...form, part: overlap(sampler, form.part, family.patch) }, missed, key === "w"),
          ),
    );
  }

  /** The same matrix, with the singular part on the right side. */
  equation(): StateEquation {
    const { sampler, equation } = this.discrete;
    const { core, parts } = sampler;
    const { f, free, mean } = equation;
    const load = core.gather(assembleVector(sampler, this.singularForms("y")), free);
    const volume = (): number =>
      core.dot(
        assembleVector(sampler, [{ part: parts.whole, path: PATH, terms: [this.missed.y] }]),
        core.filled(f.size, 1),
      );
    return {
      ...equation,
      f: core.combine([
        [1, undefined, f],
        [-1, undefined, load],
      ]),
      mean: mean && { ...mean, total: mean.total - volume() },
    };
  }

  /** What the singular parts add to the Lagrangian, as far as that depends on the state's regular part. */
  addedCost(): CostOnPart[] {
    const { sampler, cost } = this.discrete;
    const slots = slotsOf(this.names.y, 2);
    const idle: Definitions = new Map(sampler.model.controls.map(({ variables }) => [variables[0]!, ZERO]));
    const shifted = cost.map(({ part, integrand }) => {
      const plain = define(integrand, idle, PATH);
      return { part, integrand: subtract(define(plain, this.whole, PATH), plain) };
    });
    const adjoint = this.singularForms("w").map(({ part, terms }) => ({
      part,
      integrand: add(...terms.map((term, slot) => multiply(term, slots[slot]!))),
    }));
    return [...shifted, ...adjoint];
  }

  laws({ y, w } = this.missed): Law[] {
    const whole = this.including({ y, w });
    return this.discrete.laws.map((law) => ({
      ...law,
      beta: add(law.beta, multiply(law.c, y), negate(multiply(law.b, w))),
      unprojected: define(law.unprojected, whole, PATH),
    }));
  }

  /**
   * The factors that the sampler's fields have, together with the present singular parts. Near one family's corners, what
   * the elements miss of the others is of second order, and is left out.
   */
  extract(verify: boolean): Both<Factors> {
    const { weak, names } = this;
    const { sampler, cost } = this.discrete;
    const { core, fields, model } = sampler;
    const factorsOf = (name: Expr, forms: readonly Form[], dirichlet: readonly Dirichlet[]): Factors => {
      const nodal = core.read(fields.get(name)!).slice();
      const ofFamily = ({ family, ...missed }: (typeof this.parts)[number]) => {
        const meanings = new Map([...this.including(missed), ...controlsOf(this.laws(missed))]);
        const defined = forms.map((form) => ({
          ...form,
          terms: form.terms.map((e) => define(e, meanings, form.path)),
        }));
        const solved = { forms: defined, dirichlet, solution: meanings.get(name)!, nodal };
        const terms = tabulate(family.terms, (term) =>
          core.scope(() => intensities(sampler, family, term, solved, verify)),
        );
        return family.corners.map(
          (corner, k) => [corner, corner.exponents.map((_, term) => terms[term]![k]!)] as const,
        );
      };
      return new Map(this.parts.flatMap(ofFamily));
    };
    const y = factorsOf(names.y, weak.forms, weak.dirichlet);
    if (!model.objective) return { y, w: new Map() };
    const adjoint = [
      ...weak.forms.map((form) => this.applied(form, names.w, true)),
      ...stateDerivative(sampler, cost, names.y, model.objective.path),
    ];
    return { y, w: factorsOf(names.w, adjoint, []) };
  }
}
