// The state equation A·y = f for the values in the cells, with its multigrid levels.
import { failedWith } from "../../core/core.js";
import type { Matrix, Operator, Vector } from "../../core/operations.js";
import { negate, ZERO } from "../../language/algebra.js";
import { derivative } from "../../language/derivative.js";
import { type Expr, isConstant } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { printNumber } from "../../language/print.js";
import { affordable, type Level, pairOf, scalarCycle, transferOf } from "../../optimize/hierarchy.js";
import { factorise, LAST_RESORT, patience } from "../../optimize/linear-solve.js";
import type { LinearSolver } from "../../optimize/refinement.js";
import { ProblemError, SolveError } from "../../problem/errors.js";
import { assembleEntries, assembleVector, type Entry, withoutUnknowns } from "../../space/forms.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import { chooseLevels } from "../../system/levels.js";
import { stateEquation } from "../../system/state-equation.js";
import { type Discretisation, dirichletValues, ruleFor } from "./discretisation.js";

export interface StateSystem extends LinearSolver {
  readonly matrix: Matrix;
  readonly f: Vector;
  readonly penalty: number;
  /** The first has the matrix A. With that one alone, A is factorised. */
  readonly levels: readonly Level[];
}

/** Up to so many cells, by dimension, a factorisation is quicker than multigrid. */
const DIRECT = [Infinity, 300, 400];

/** How often the default penalty is doubled before the matrix counts as indefinite. */
const DOUBLINGS = 3;

/** Of Gauss-Seidel, on each side of the coarse correction. */
export const SWEEPS = 1;

function volumeMatrix({ sampler, space, degree, diffusion, source, natural, weak }: Discretisation): Matrix {
  const y = sampler.model.states[0]!.variables[0]!;
  const reaction = (e: Expr): Entry => ({ coefficient: withoutUnknowns(derivative(e, y)), test: 0, trial: 0 });
  const spreading = diffusion.flatMap((row, i) =>
    row.map((coefficient, j) => ({ coefficient, test: i + 1, trial: j + 1 })),
  );
  const forms = [
    { ...weak.forms[0]!, entries: [reaction(source), ...spreading] },
    ...natural.map((form) => ({ ...form, entries: [reaction(form.terms[0]!)] })),
  ].map((form) => {
    const entries = form.entries.filter(({ coefficient }) => coefficient !== ZERO);
    const constant = entries.every(({ coefficient }) => isConstant(coefficient));
    const exact = 2 * degree - (entries.every(({ test }) => test > 0) ? 2 : 0);
    return { ...form, entries, rule: gauss(constant ? exact : ruleFor(degree)) };
  });
  const matrix = assembleEntries(sampler, forms, space);
  sampler.core.forgetPattern(space);
  return matrix;
}

function assemble(discretisation: Discretisation, penalty: number): { matrix: Matrix; f: Vector } {
  const { sampler, space, degree, R, diffusion, source, natural, weak } = discretisation;
  const { core, parts } = sampler;
  const [{ path }, rule] = [weak.forms[0]!, ruleFor(degree)];
  return core.scope(() => {
    const onRim = (e: Expr): Vector =>
      isConstant(e)
        ? core.filled(1, sampler.value(e, path))
        : sampler.sample(parts.whole, { kind: "rim", degree: rule }, [e], path)[0]!;
    const sampled = new Map([...new Set(diffusion.flat())].map((e) => [e, onRim(e)]));
    const [matrix, lift] = core.interiorPenalty(
      R.patches,
      volumeMatrix(discretisation),
      diffusion.flat().map((e) => sampled.get(e)!),
      penalty,
      dirichletValues(sampler, discretisation, degree),
    );
    const loads = [{ part: parts.whole, path, terms: [source] }, ...natural].map((form) => ({
      ...form,
      terms: [negate(withoutUnknowns(form.terms[0]!))],
      rule: gauss(rule),
    }));
    const f = core.combine([
      [1, undefined, lift],
      [1, R.transposed, assembleVector(sampler, loads, space)],
    ]);
    return { matrix, f };
  });
}

/**
 * The levels below that of the cells are those of continuous linear elements, whose values at the barycentres R takes
 * back to nearly the same function.
 */
function coarseLevels({ sampler, grid, weak }: Discretisation): { transfer?: Level["transfer"]; below: Level[] } {
  const { core, model, parts, dimension } = sampler;
  const state = model.states[0]!;
  // The values do not matter here, and may be singular at a vertex.
  const forms = { ...weak, dirichlet: weak.dirichlet.map((condition) => ({ ...condition, value: ZERO })) };
  return core.scope(() => {
    const linear = stateEquation(sampler, state, forms);
    if (linear.floating) {
      throw new ProblemError(
        `${state.path}.boundary`,
        `The method "reconstructed-dg" cannot treat conditions that fix ${state.name} only up to a constant. Use "finite-elements".`,
      );
    }
    if (grid.mesh.size <= DIRECT[dimension - 1]! || linear.free.size === 0) return { below: [] };
    const atCentres = core.evaluationMatrix(sampler.space, sampler.integrand(parts.whole, gauss(0), [], state.path));
    const transfer = transferOf(core, core.select(atCentres, undefined, linear.free));
    return { transfer, below: chooseLevels(sampler, grid, linear, weak, {}) };
  });
}

/**
 * The levels that serve and an approximate inverse, unless the matrix is not positive definite. Conjugate gradients find
 * that out on a rough load. Where they are slow, as on flat cells, a factorisation takes over.
 */
function inverseOf(
  { core, dimension }: Sampler,
  levels: readonly Level[],
): { levels: readonly Level[]; inverse: Operator } | undefined {
  const matrices = levels.map((level) => level.matrix);
  const A = matrices[0]!;
  if (levels.length > 1) {
    const inverse = scalarCycle(core, levels, matrices, factorise(core, matrices.at(-1)!, true), SWEEPS);
    const rough = pointwise(core, "sqrt(d)*sin(i*i)", { d: core.diagonal(A), i: core.counting(A.size) });
    const fallback = affordable(core, A, dimension);
    const maxIterations = fallback ? patience(dimension) : LAST_RESORT;
    const { converged, iterations } = core.cg(A, inverse, rough, {
      relative: 0.03 / Math.sqrt(A.size),
      absolute: 0,
      maxIterations,
    });
    if (converged || iterations < maxIterations) return converged ? { levels, inverse } : undefined;
    if (!fallback)
      throw new SolveError(
        "stalled",
        'Multigrid does not converge: the cells or the diffusion are too anisotropic. Use "finite-elements".',
      );
  }
  try {
    return { levels: [{ ...levels[0]!, transfer: undefined }], inverse: core.cholesky(A) };
  } catch (error) {
    if (failedWith(error, "notPositiveDefinite")) return undefined;
    throw error;
  }
}

export function stateSystem(discretisation: Discretisation, given?: number): StateSystem {
  const { sampler, degree, weak } = discretisation;
  const { core } = sampler;
  const { transfer, below } = coarseLevels(discretisation);
  const first = given ?? 3 * degree ** 2;
  for (let penalty = first; penalty <= first * (given ? 1 : 2 ** DOUBLINGS); penalty *= 2) {
    const found = core.scope(() => {
      const { matrix, f } = assemble(discretisation, penalty);
      core.trim();
      const pair = pairOf(core, matrix, true);
      const levels = [{ ...pair, stable: pair, transfer }, ...below];
      const solver = inverseOf(sampler, levels);
      return solver && { matrix, f, ...solver };
    });
    if (!found) continue;
    const { matrix, inverse } = found;
    const solve = (rhs: Vector, relative: number) =>
      core.cg(matrix, inverse, rhs, { relative, absolute: 0, maxIterations: LAST_RESORT });
    return { ...found, rounding: matrix, penalty, solve };
  }
  const other =
    'If a reaction or Robin term is negative, the equation itself may be indefinite: use "finite-elements".';
  throw given
    ? new ProblemError(
        "options.method.penalty",
        `With the penalty ${printNumber(given)} the matrix is not positive definite. Raise it, or leave it out. ${other}`,
      )
    : new ProblemError(
        weak.forms[0]!.path,
        `The method "reconstructed-dg" needs a positive definite matrix, and no penalty up to ${first * 2 ** DOUBLINGS} gives one. ${other}`,
      );
}
