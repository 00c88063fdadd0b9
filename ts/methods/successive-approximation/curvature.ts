// The maximum principle holds at saddles too. A minimum has no direction along which the second variation is negative.

import { derivative } from "../../language/derivative.js";
import { type Expr, Has, has } from "../../language/expr.js";
import { print, printNumber } from "../../language/print.js";
import { tabulate } from "../../language/tensor.js";
import { ProblemError } from "../../problem/errors.js";
import { largest } from "../../space/polynomials.js";
import { jacobian } from "./conditions.js";
import { type Equations, type Slope, sparse } from "./equations.js";
import type { Failure } from "./faults.js";

/** Legendre's condition R > 0. If no state has a part in its failure, the fault is the problem's and is thrown. */
export function concaveControl({ conditions, nodes }: Equations, X: Float64Array): Failure | undefined {
  const { u, pivots, model, hamiltonian, optimal } = conditions;
  const { path, sign } = model.objective!;
  const diagonal = nodes.sample(
    u.map((by) => optimal(derivative(derivative(hamiltonian, by), by))),
    X,
  );
  for (const [k, line] of nodes.sample(pivots, X).entries()) {
    const j = line.findIndex((pivot, j) => pivot <= 1e-13 * Math.abs(diagonal[k]![j]!));
    if (j < 0) continue;
    const why = `The cost is not strictly ${sign > 0 ? "convex" : "concave"} in ${print(u[k]!)} at t = ${printNumber(nodes.instants[j]!.t)}.`;
    if (has(pivots[k]!, Has.unknown)) return { status: "unbounded", why: `${path}: ${why}` };
    throw new ProblemError(
      path,
      `${why} Check its signs, and whether "${sign > 0 ? "maximize" : "minimize"}" was meant.`,
    );
  }
  return undefined;
}

/** Whether the Lagrangian's Hessian in the nodal values of x and u curves downwards along the linearised equations. */
function curvesDown(equations: Equations, X: Float64Array, scales: readonly number[]): boolean {
  const { core, conditions, grid, nodes } = equations;
  const { form, u, totals, hamiltonian, costs, optimal } = conditions;
  const { count, degree, D, weights } = grid;
  const kept = form.x.flatMap((_, i) => (totals.has(i) ? [] : i));
  const variables = [...kept.map((i) => form.x[i]!), ...u];
  const size = variables.length * count;
  // Each variable in units of its own size, so that the pivots do not depend on the user's.
  const units = [...kept.map((i) => scales[i]!), ...nodes.sample(u.map(optimal), X).map(largest)].map(
    (unit) => unit || 1,
  );
  const slopesOf = (rows: readonly Expr[]): Slope[] => {
    const { places, exprs } = jacobian(rows, variables);
    return equations.sample({ places, exprs: exprs.map(optimal) }, X);
  };
  const [running, initial, final] = [hamiltonian, costs[1]!, costs[2]!].map((e) =>
    slopesOf(variables.map((by) => derivative(e, by))).filter(({ row, column }) => row <= column),
  );
  const upper = (slopes: readonly Slope[], j: number, weight: number) =>
    slopes.map(
      ({ row, column, values }) =>
        [row * count + j, column * count + j, weight * values[j]! * units[row]! * units[column]!] as const,
    );
  const terms = [
    ...weights.flatMap((weight, j) => upper(running!, j, weight)),
    ...upper(initial!, 0, 1),
    ...upper(final!, degree, 1),
  ];
  const most = largest(terms.map(([, , value]) => value));
  if (!(most > 0 && most < Infinity) || kept.length === 0) return false;
  const rows = tabulate(size, (): [column: number, value: number][] => []);
  for (const [row, column, value] of terms) {
    rows[row]!.push([column, value / most]);
    if (row !== column) rows[column]!.push([row, value / most]);
  }

  const dynamics = slopesOf(kept.map((i) => form.slopes[i]!));
  const pinned = kept.flatMap((i, r) => [
    ...(conditions.pin("initial", i) ? [r * count] : []),
    ...(conditions.pin("final", i) ? [r * count + degree] : []),
  ]);
  const constraints = pinned.length + kept.length * count;
  return core.scope(() => {
    const model = {
      gradient: core.filled(size, 0),
      hessian: sparse(core, size, size, (row, add) => {
        for (const entry of rows[row]!) add(...entry);
      }),
      jacobian: sparse(core, constraints, size, (index, add) => {
        const [r, j] = [Math.floor(index / count), index % count];
        if (r >= kept.length) return add(pinned[index - kept.length * count]!, 1);
        for (let k = 0; k < count; k++) add(r * count + k, weights[j]! * D[j]![k]!);
        for (const { row, column, values } of dynamics)
          if (row === r) add(column * count + j, (-weights[j]! * values[j]! * units[column]!) / units[r]!);
      }),
    };
    const none = [model.gradient, 0, model.gradient] as const;
    // At a minimum, the only negative eigenvalues are one for each constraint.
    return (
      core.factoriseSaddle(core.analyseSaddle(model, undefined), model, 1, none, undefined, 0.01, 1e-13)!.negative >
      constraints
    );
  });
}

/** Jacobi's condition. */
export function saddle(equations: Equations, X: Float64Array, scales: readonly number[]): Failure | undefined {
  if (!curvesDown(equations, X, scales)) return undefined;
  const sense = equations.conditions.model.objective!.sign > 0 ? "minimum" : "maximum";
  const why = `The iteration ends at a saddle: the maximum principle holds, but it is no ${sense}.`;
  return equations.formulas.linear
    ? { status: "unbounded", why: `${why} The objective is unbounded.` }
    : { status: "stalled", why };
}
