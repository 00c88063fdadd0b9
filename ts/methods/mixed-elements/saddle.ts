// The equation without condensation, as the paper states it: [A H; Hᵀ −P]·(σ, y) = (A·shift − H·lift, −load).
import { type Core, failedWith } from "../../core/core.js";
import type { Indices, Matrix, Operator, Vector } from "../../core/operations.js";
import { pointwise, totals } from "../../language/formula.js";
import { refine } from "../../optimize/refinement.js";
import { saddle } from "../../optimize/saddle-gmres.js";
import { ProblemError } from "../../problem/errors.js";
import type { Discrete } from "./discretise.js";
import type { Equation } from "./equation.js";
import { column, transposed, unit } from "./stacks.js";

const PATH = "options.method.solver";

const beside = (core: Core, ...parts: Matrix[]): Matrix => core.blockMatrix([parts.map((part) => [1, part])]);

const diagonal = (core: Core, a: Matrix, b: Matrix): Matrix =>
  core.blockMatrix([
    [[1, a], undefined],
    [undefined, [1, b]],
  ]);

/** Places `count` numbers of each cell among its `size`, from `first` on. */
const inclusion = ({ cells: { stacks } }: Discrete, size: number, first: number, count: number): Matrix =>
  stacks.sparse(stacks.constant(transposed(unit(count, size, first))));

/** From the unknowns of σ to its coefficients in each cell. In the mixed form, two cells share those of an edge. */
function fluxBasis(discrete: Discrete): Matrix {
  const { sampler, cells, edges, signs, settings } = discrete;
  const [{ core }, { flux, outer }] = [sampler, cells.element.sizes];
  if (settings.form === "hybrid") return inclusion(discrete, flux, 0, flux);
  const shared = core.product(inclusion(discrete, flux, 0, outer), signs, edges.restriction);
  return flux === outer ? shared : beside(core, shared, inclusion(discrete, flux, outer, flux - outer));
}

/** The mixed form needs multipliers only for conditions on the flux. */
function multipliersOf({ sampler, edges, settings, coefficients }: Discrete): Indices {
  const { core, parts } = sampler;
  const { free, sharing } = edges;
  if (settings.form === "hybrid") return free;
  if (coefficients.weak.dirichlet.some(({ part }) => parts.isInterior(part)))
    throw new ProblemError(PATH, 'A value inside the domain makes the flux jump. Use the form "hybrid".');
  const isFree = core.scatter(core.filled(free.size, 1), free, core.filled(sharing.size, 0));
  return core.zerosOf(pointwise(core, "!(isFree && sharing == 1)", { isFree, sharing }));
}

/** The inverse through F = A + H·P⁻¹·Hᵀ, which is positive definite: σ = F⁻¹·(r + H·P⁻¹·s), and y = P⁻¹·(Hᵀ·σ − s). */
function throughFlux(discrete: Discrete, A: Matrix, H: Matrix, damping: Vector): (rhs: Vector) => Vector {
  const { core } = discrete.sampler;
  const { stacks } = discrete.cells;
  if (totals(core, ["damping <= 0"], { damping })[0] > 0)
    throw new ProblemError(PATH, 'The multipliers of a Neumann condition have no penalty to divide by. Use "saddle".');
  const edges = core.diagonalMatrix(pointwise(core, "1/damping", { damping }));
  const [P, Ht] = [diagonal(core, stacks.sparse(stacks.solve(discrete.reaction())), edges), core.transpose(H)];
  const HP = core.product(H, undefined, P);
  let F: Operator;
  try {
    F = core.cholesky(core.sumMatrices([A, core.product(HP, undefined, Ht)].map((term) => [1, term])));
  } catch (error) {
    if (!failedWith(error, "notPositiveDefinite")) throw error;
    throw new ProblemError("options.method.penalty", "Rounding swamps the system in the flux. Raise the penalty.");
  }
  const plus = (x: Vector, factor: number, a: Operator, y: Vector): Vector =>
    core.combine([
      [factor, undefined, x],
      [1, a, y],
    ]);
  return (rhs) => {
    const [r, s] = [core.slice(rhs, 0, H.size), core.slice(rhs, H.size, H.columns)];
    const flux = core.combine([[1, F, plus(r, 1, HP, s)]]);
    return core.concatenate([flux, core.combine([[1, P, plus(s, -1, Ht, flux)]])]);
  };
}

export function saddleEquation(discrete: Discrete): Equation {
  const { sampler, cells, edges, settings } = discrete;
  const [{ core }, { stacks }, { flux, inner, outer, scalar }] = [sampler, cells, cells.element.sizes];
  const kept = multipliersOf(discrete);
  const traces = core.select(edges.restriction, undefined, kept);
  const fluxes = fluxBasis(discrete);
  const scalars = beside(
    core,
    inclusion(discrete, scalar, 0, inner),
    core.product(inclusion(discrete, scalar, inner, outer), undefined, traces),
  );
  const [toFluxes, toScalars] = [core.transpose(fluxes), core.transpose(scalars)];
  const [resistance, coupling] = [discrete.resistance(), stacks.constant(cells.element.coupling())];
  const A = core.galerkin(toFluxes, stacks.sparse(resistance), fluxes);
  const H = core.product(toFluxes, undefined, core.product(stacks.sparse(coupling), undefined, scalars));
  const damping = core.gather(edges.damping, kept);
  const P = diagonal(core, stacks.sparse(discrete.reaction()), core.diagonalMatrix(damping));
  const matrix = core.blockMatrix(saddle(A, { matrix: core.transpose(H), transposed: H }, P));

  const factors = settings.solver === "saddle" && core.lu(matrix);
  const invert = factors ? (rhs: Vector) => core.combine([[1, factors, rhs]]) : throughFlux(discrete, A, H, damping);
  // Refinement wins back the digits that the division by the penalty loses.
  const solve = (rhs: Vector) => ({ solution: invert(rhs), iterations: 1, converged: true, first: 1, last: 0 });
  return {
    unknowns: factors ? matrix.size : A.size,
    solve: ({ shift, load, lift }, limits, monitor) =>
      core.longScope(async () => {
        const pushed = stacks.sum(stacks.product(resistance, shift), [-1, stacks.product(coupling, lift)]);
        const rhs = core.concatenate([
          core.combine([[1, toFluxes, stacks.entries(pushed)]]),
          core.combine([[-1, toScalars, stacks.entries(load)]]),
        ]);
        const solver = { matrix, rounding: matrix, solve };
        const { solution, status, iterations, residual } = await refine(core, solver, { rhs }, limits, monitor);
        const local = (basis: Matrix, first: number, rows: number) =>
          column(core.combine([[1, basis, core.slice(solution, first, basis.columns)]]), rows);
        const y = stacks.sum(local(scalars, A.size, scalar), lift);
        return { y, flux: local(fluxes, 0, flux), status, iterations, residual };
      }),
  };
}
