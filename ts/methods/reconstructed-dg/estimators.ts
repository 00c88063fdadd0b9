// The paper's residual estimators (2.10), (§4) and the recovered control (§3.2). Each is computed when it is first read.
import type { Vector } from "../../core/operations.js";
import {
  add,
  call,
  multiply,
  negate,
  ONE,
  raise,
  scale,
  select,
  substitute,
  subtract,
  ZERO,
} from "../../language/algebra.js";
import { along, derivative } from "../../language/derivative.js";
import { type Expr, field, normal } from "../../language/expr.js";
import { pointwise, totals } from "../../language/formula.js";
import { dot, entries, tabulate, times } from "../../language/tensor.js";
import { once } from "../../problem/once.js";
import { ElementFunctions } from "../../solution/element-functions.js";
import type { Contents, Extra, Representation } from "../../solution/solution.js";
import { assembleVector, type Form } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import { gauss, Sampler } from "../../space/sampler.js";
import { costByPart, restricted } from "../../system/cost.js";
import { dirichletValues, type Equation, equationOn, ruleFor } from "./discretisation.js";
import { storeCellwise } from "./laws.js";
import { CELL_RULE, slopeBy } from "./sites.js";

export interface ControlResidual {
  readonly name: string;
  readonly on?: string;
  /** What the control's variable stands for. */
  readonly variable: Expr;
  readonly value: Expr;
  /** j′(u) + B*p, in terms of the variable. */
  readonly stationarity: Expr;
  readonly lower?: Expr;
  readonly upper?: Expr;
}

/** All that is needed once the solve has ended. It holds nothing of the solve's core. */
export interface Solved {
  /** Both hold the state and the multiplier w: on the state's mesh, and on the control's. */
  readonly coarse: Representation;
  readonly fine: Representation;
  readonly degree: number;
  readonly penalty: number;
  readonly controls: readonly ControlResidual[];
}

type Estimator = Extra & { readonly total: number };

/** Runs work on a sampler of its own with the same fields, which it may add to. */
function withCopy<T>(representation: Representation, work: (sampler: Sampler) => T): T {
  const { core, model, grid, fields, cellwise, discontinuous } = representation.meshSampler!();
  return core.scope(() => {
    const sampler = new Sampler(core, model, grid, 1);
    for (const [name, values] of fields) sampler.fields.set(name, values);
    for (const name of cellwise) sampler.cellwise.add(name);
    for (const [name, degree] of discontinuous) sampler.discontinuous.set(name, degree);
    return work(sampler);
  });
}

/** Functions with a value in each cell, from their squares and the squares of their totals. */
function estimatorsOn(
  { core, model, grid }: Sampler,
  squares: Record<string, readonly [Vector, number?]>,
): Record<string, Estimator> {
  const sampler = new Sampler(core, model, grid, 1);
  const stored = Object.entries(squares).map(([name, [square, total]]) => ({
    name,
    quantities: { expr: storeCellwise(sampler, name, pointwise(core, "sqrt(square)", { square })), cellwise: true },
    total: Math.sqrt(total ?? sumOf(sampler, square)),
  }));
  const representation = new ElementFunctions(sampler, new Map());
  return Object.fromEntries(stored.map(({ name, ...rest }) => [name, { ...rest, representation }]));
}

const sumOf = ({ core }: Sampler, x: Vector): number => totals(core, ["x"], { x })[0];

const inCells = (sampler: Sampler, forms: readonly Form[]): Vector =>
  assembleVector(sampler, forms, sampler.spaceOf(0));

/** One of the two equations: −div(A∇z) + source = 0, and A∇z·n + terms[0] = 0 on the natural parts of the boundary. */
interface Balance extends Pick<Equation, "source" | "natural"> {
  readonly z: Expr;
  /** z over the field whose error is meant. */
  readonly unit: Expr;
}

function balanceOf(
  sampler: Sampler,
  equation: Equation,
  kind: "state" | "adjoint",
  controls: readonly ControlResidual[],
): Balance {
  const { states, objective } = sampler.model;
  const [y, z] = [states[0]!.variables[0]!, field(kind, states[0]!.name)];
  if (kind === "state") {
    const source = substitute(
      equation.source,
      controls.map(({ variable, value, on }) => [variable, restricted(value, on, "")]),
    );
    return { z, unit: ONE, source, natural: equation.natural };
  }
  const cost = costByPart(sampler, objective!, new Map());
  const adjoint = (e: Expr, where: Part["kind"]): Expr => {
    const terms = cost.filter(({ part }) => part.kind === where);
    return add(
      multiply(derivative(e, y), z),
      ...terms.map(({ key, integrand }) => restricted(slopeBy(integrand, y), key, objective!.path)),
    );
  };
  const natural = equation.natural.map((form) => ({ ...form, terms: [adjoint(form.terms[0]!, "facets")] }));
  return { z, unit: equation.weak.factor, source: adjoint(equation.source, "cells"), natural };
}

/** The L² projection of A∇z, which is that flux itself where A is constant. Its derivatives need none of A. */
function fluxOf(sampler: Sampler, { diffusion }: Equation, z: Expr, degree: number): Vector[] {
  const { core, parts, dimension } = sampler;
  const flux = entries(
    times(
      diffusion,
      tabulate(dimension, (axis) => along(z, axis)),
    ),
  );
  const project = (e: Expr): Vector =>
    core.projectCellwise(
      sampler.spaceOf(degree),
      ruleFor(degree),
      sampler.sample(parts.whole, gauss(ruleFor(degree)), [e], "estimators")[0]!,
    );
  return flux.map((e) => core.scope(() => project(e)));
}

/** ‖source − div(A∇z)‖² in each cell of the control's mesh. */
function residuals({ fine, degree, controls }: Solved, kind: "state" | "adjoint"): Float64Array {
  return withCopy(fine, (sampler) => {
    const equation = equationOn(sampler);
    const { z, source } = balanceOf(sampler, equation, kind, controls);
    const divergence = fluxOf(sampler, equation, z, degree).map((values, axis) => {
      const component = field("adjoint", "(flux)", axis);
      sampler.fields.set(component, values);
      sampler.discontinuous.set(component, degree);
      return along(component, axis);
    });
    const terms = [raise(subtract(source, add(...divergence)), 2)];
    return sampler.core.read(
      inCells(sampler, [{ part: sampler.parts.whole, path: "estimators", terms, rule: gauss(ruleFor(degree)) }]),
    );
  });
}

/** η₁, η₂, η₃ and their sum η_K. Residuals and fluxes are divided by the diffusion, so that all have the unit of the field. */
function ofEquation(solved: Solved, kind: "state" | "adjoint"): Record<string, Estimator> {
  const { coarse, degree, penalty: mu, controls } = solved;
  const inChildren = residuals(solved, kind);
  return withCopy(coarse, (sampler) => {
    const { core, parts, grid, dimension } = sampler;
    const equation = equationOn(sampler);
    const { z, unit, natural } = balanceOf(sampler, equation, kind, controls);
    const inParents = new Float64Array(grid.mesh.size);
    for (let k = 0; k < inChildren.length; k++)
      inParents[Math.floor((k * inParents.length) / inChildren.length)]! += inChildren[k]!;
    const [inner, outer, fluxes, h] = core.facetJumps(
      sampler.spaceOf(degree),
      sampler.fields.get(z)!,
      fluxOf(sampler, equation, z, degree),
      dirichletValues(sampler, equation, degree, kind === "adjoint"),
    );
    const inflow = dot(
      times(
        equation.diffusion,
        tabulate(dimension, (axis) => along(z, axis)),
      ),
      tabulate(dimension, normal),
    );
    const unmet = inCells(
      sampler,
      natural.map((form) => ({ ...form, terms: [raise(add(inflow, form.terms[0]!), 2)] })),
    );
    const mean = scale(1 / dimension, add(...equation.diffusion.map((row, k) => row[k]!)));
    const [k, u] = sampler.sample(parts.whole, gauss(0), [mean, unit], "estimators");
    const given = {
      inner: inner!,
      outer: outer!,
      fluxes: fluxes!,
      h: h!,
      unmet,
      k: k!,
      u: u!,
      mu,
      volume: core.vector(inParents),
    };
    // A cell counts its inner facets in full, and a total counts each facet once.
    const squares = (share: number): Vector[] => {
      const parts = ["(h/mu)^4*volume/k^2", "(share*inner + outer)/mu", "(share*fluxes + h^3*unmet)/(mu^3*k^2)"];
      return [parts.join(" + "), ...parts].map((formula) => pointwise(core, `(${formula})/u^2`, { ...given, share }));
    };
    const [local, halved] = [squares(1), squares(0.5)];
    return estimatorsOn(
      sampler,
      Object.fromEntries(PARTS.map((part, n) => [kind + part, [local[n]!, sumOf(sampler, halved[n]!)]])),
    );
  });
}

const PARTS = ["", "Residual", "Jump", "FluxJump"];

/** η₀ and η̃₀. */
function ofControls({ fine, controls }: Solved): Record<string, Estimator> {
  return withCopy(fine, (sampler) => {
    const { core, parts } = sampler;
    const forms = controls.map(({ name, on, variable, value, stationarity, lower, upper }) => {
      const form = (e: Expr): Form => ({
        part: parts.find(on, name, "cells"),
        path: "estimators",
        terms: [e],
        rule: CELL_RULE,
      });
      const r = substitute(stationarity, [[variable, value]]);
      const given = { total: inCells(sampler, [form(r)]), size: inCells(sampler, [form(ONE)]) };
      const mean = storeCellwise(sampler, `residual ${name}`, pointwise(core, "size > 0 ? total/size : 0", given));
      const held = (bound: Expr | undefined, push: Expr): Expr =>
        bound ? call("and", call("equal", value, bound), call("lessEqual", ZERO, push)) : ZERO;
      const free = select(add(held(lower, r), held(upper, negate(r))), ZERO, r);
      return [subtract(r, mean), free].map((e) => form(raise(e, 2)));
    });
    const [control, controlSharp] = [0, 1].map(
      (k) =>
        [
          inCells(
            sampler,
            forms.map((both) => both[k]!),
          ),
        ] as const,
    );
    return estimatorsOn(sampler, { control: control!, controlSharp: controlSharp! });
  });
}

function recovered({ fine }: Solved, { name, on, value }: ControlResidual): Extra {
  return withCopy(fine, (sampler) => {
    const { core, model, grid, parts } = sampler;
    const [own, nodal] = [new Sampler(core, model, grid, 1), field("adjoint", `(recovered ${name})`)];
    const [values] = sampler.sample(parts.whole, gauss(0), [restricted(value, on, name)], name);
    own.fields.set(nodal, core.recoverAtVertices(parts.find(on, name, "cells").region, values!));
    return {
      quantities: { expr: restricted(nodal, on, name), on },
      representation: new ElementFunctions(own, new Map()),
    };
  });
}

export function extrasOf(
  solved: Solved,
  hasAdjoint: boolean,
  cellwise: boolean,
): Pick<Contents, "recovered" | "estimators"> {
  const lazily = (names: readonly string[], compute: () => Record<string, Estimator>) => {
    const all = once(compute);
    return names.map((name) => [name, () => all()[name]!] as const);
  };
  const kinds = hasAdjoint ? (["state", "adjoint"] as const) : (["state"] as const);
  const estimators = [
    ...kinds.flatMap((kind) =>
      lazily(
        PARTS.map((part) => kind + part),
        () => ofEquation(solved, kind),
      ),
    ),
    ...lazily(cellwise ? ["control", "controlSharp"] : [], () => ofControls(solved)),
  ];
  const controls = (cellwise ? solved.controls : []).map((control) => [control.name, () => recovered(solved, control)]);
  return { estimators: Object.fromEntries(estimators), recovered: Object.fromEntries(controls) };
}
