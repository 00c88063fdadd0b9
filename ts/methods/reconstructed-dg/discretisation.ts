// The mesh, the reconstruction R from one value in each cell, and the parts of the equation.
import type { FacetValues, Reconstructed, Space, Vector } from "../../core/operations.js";
import { add, atZero, call, scale, subtract, ZERO } from "../../language/algebra.js";
import { along } from "../../language/derivative.js";
import { collect, coordinate, type Expr, field, normal, STEPS } from "../../language/expr.js";
import { printPlace, printPoint } from "../../language/print.js";
import { dot, type Matrix, tabulate } from "../../language/tensor.js";
import { ProblemError } from "../../problem/errors.js";
import { type Form, gradientCoefficients, withoutUnknowns } from "../../space/forms.js";
import { createGrid, type Grid } from "../../space/grid.js";
import { gauss, Sampler } from "../../space/sampler.js";
import { type WeakForm, weakForm } from "../../system/weak-form.js";
import type { Job } from "../method.js";
import type { Settings } from "./settings.js";

/** −div(A∇y) + source = 0, and on each natural part of the boundary A∇y·n + terms[0] = 0. */
export interface Equation {
  readonly diffusion: Matrix;
  readonly source: Expr;
  readonly natural: readonly Form[];
  readonly weak: WeakForm;
}

export interface Discretisation extends Equation {
  /** Its continuous space has degree 1. */
  readonly sampler: Sampler;
  readonly grid: Grid;
  readonly degree: number;
  readonly space: Space;
  readonly R: Reconstructed;
}

/** The degree of the Gauss rules. */
export const ruleFor = (degree: number): number => 2 * degree + 2;

/** By dimension and degree: the default cells along a side, and the memory for each vertex. */
const USUAL_CELLS = [
  [2000, 120, 16],
  [1000, 80, 12],
  [400, 60, 8],
] as const;
const BYTES = [
  [1500, 1500, 2000],
  [4500, 8000, 11_000],
  [25_000, 100_000, 220_000],
] as const;

/** A sampler on which state and adjoint are discontinuous, of this degree. */
export function samplerOn(
  { core, model }: Pick<Job, "core" | "model">,
  grid: Sampler["grid"],
  degree: number,
  shown = 1,
): Sampler {
  const sampler = new Sampler(core, model, grid, shown);
  for (const kind of ["state", "adjoint"] as const)
    sampler.discontinuous.set(field(kind, model.states[0]!.name), degree);
  return sampler;
}

/** The barycentres, along each axis. */
export function centresOf(sampler: Sampler): Float64Array[] {
  const { core, parts, dimension } = sampler;
  return core.scope(() =>
    sampler.sample(parts.whole, gauss(0), tabulate(dimension, coordinate), "").map((x) => core.read(x)),
  );
}

/** A natural condition without its tangential derivatives, which must vanish. */
function conormal(
  sampler: Sampler,
  { part, path, terms: [term] }: Form,
  diffusion: Matrix,
  offset: readonly Expr[],
): Form {
  const { model, dimension } = sampler;
  const [{ name }, y] = [model.states[0]!, model.states[0]!.variables[0]!];
  const slopes = gradientCoefficients(term!, y, dimension);
  const excess = subtract(dot(slopes, slopes), scale(1e-20, dot(diffusion.flat(), diffusion.flat())));
  const [most, point] = sampler.range(part, [excess], path)[0]!.max;
  if (most > 0) {
    throw new ProblemError(
      path,
      `The method "reconstructed-dg" cannot treat an oblique derivative, as the condition has${printPlace(point, dimension)}. State it by flux(${name}), or use "finite-elements".`,
    );
  }
  const gradient = tabulate(dimension, (axis) => along(y, axis));
  return { part, path, terms: [add(atZero(term!, gradient), dot(offset, tabulate(dimension, normal)))] };
}

export function equationOn(sampler: Sampler): Equation {
  const { model, dimension, parts } = sampler;
  const weak = weakForm(sampler, model.states[0]!);
  const [volume, ...boundary] = weak.forms;
  const [source, ...flux] = volume!.terms;
  const diffusion = flux.map((e) => gradientCoefficients(e, model.states[0]!.variables[0]!, dimension));
  const inner = weak.dirichlet.find(({ part }) => parts.isInterior(part));
  if (inner) {
    throw new ProblemError(
      inner.path,
      'The method "reconstructed-dg" cannot treat a value that is given inside the domain. Use "finite-elements".',
    );
  }
  // The divergence of data is a source like any other.
  const offset = flux.map(withoutUnknowns);
  const natural = boundary.map((form) => conormal(sampler, form, diffusion, offset));
  return { diffusion, source: subtract(source!, add(...offset.map(along))), natural, weak };
}

/** The Dirichlet values of the state, or the zeros of the adjoint. */
export function dirichletValues(sampler: Sampler, { weak }: Equation, degree: number, zero = false): FacetValues {
  const rule = ruleFor(degree);
  const parts = weak.dirichlet.map(
    ({ part, path, value }) =>
      [part.region, sampler.sample(part, gauss(rule), [zero ? ZERO : value], path)[0]!] as const,
  );
  return { rule, parts };
}

/**
 * A number for each cell that changes by 1 or more where the diffusion jumps. The state has a kink there, which no
 * polynomial fits. Of a function or table, only the values can tell: a factor 1.5 between neighbours counts as a jump.
 */
function materialsOf(sampler: Sampler, diffusion: Matrix, path: string): Vector | undefined {
  const isKind = (kind: string) => (e: Expr) => e.kind === "variable" && e.variable.kind === kind;
  const isStep = (e: Expr): boolean => e.kind === "call" && STEPS.has(e.name) && e.name !== "select";
  const switches = collect(diffusion.flat(), (e) => isStep(e) || isKind("indicator")(e));
  const labels = switches.map((e, k) => scale(1e3 * (k + 2) ** 2.5, e));
  if (collect(diffusion.flat(), isKind("sampled")).length > 0)
    labels.push(scale(1 / Math.log(1.5), call("log", add(...diffusion.map((row, k) => row[k]!)))));
  return labels.length > 0 ? sampler.sample(sampler.parts.whole, gauss(0), [add(...labels)], path)[0] : undefined;
}

function gridFor({ core, model, mesh, options }: Job, degree: number): Grid {
  const demand = {
    degree: 1,
    usualCells: USUAL_CELLS[degree - 1],
    bytesPerNode: BYTES[model.dimension - 1]![degree - 1]!,
  };
  const grid = createGrid(core, model.problem.domain!, mesh, options, demand);
  const other = grid.info.shapes.find(([shape]) => shape === "quadrilateral" || shape === "hexahedron")?.[0];
  if (!other && !grid.info.curved) return grid;
  throw new ProblemError(
    "domain.mesh",
    `The method "reconstructed-dg" cannot treat ${other ? `a ${other}` : "curved cells"}. Give a mesh of straight simplices, or use "finite-elements".`,
  );
}

/** Wherever a patch falls short of the degree, the user hears of it. */
function reconstruct(
  job: Job,
  sampler: Sampler,
  { diffusion, weak }: Equation,
  degree: number,
  patch?: number,
): Reconstructed {
  const { core, dimension, grid } = sampler;
  const space = sampler.spaceOf(degree);
  const terms = space.size / grid.mesh.size;
  if (patch !== undefined && (patch < terms || patch > 10 * terms))
    throw new ProblemError(
      "options.method.patch",
      `For degree ${degree}, a patch needs from ${terms} to ${10 * terms} cells.`,
    );
  const least = patch ?? Math.ceil(((dimension + 1) / 2) * terms);
  const R = core.scope(() => core.reconstruct(space, least, materialsOf(sampler, diffusion, weak.forms[0]!.path)));
  if (R.shortfall) {
    const [count, lowest, cell] = R.shortfall;
    const place = printPoint(
      centresOf(sampler).map((x) => x[cell]!),
      dimension,
    );
    const message = `The domain or a material is too few cells thick for patches of degree ${degree}, in ${count} of ${grid.mesh.size} cells such as that at ${place}.`;
    if (lowest === 0)
      throw new ProblemError(job.mesh ? "options.refine" : "options.cells", `${message} Use a finer mesh.`);
    job.monitor.warnings.push(`${message} They have a lower degree. A finer mesh restores it.`);
  }
  return R;
}

export function discretise(job: Job, { patch }: Settings): Discretisation {
  const { model, options, monitor } = job;
  const { degree = 1 } = options;
  const grid = gridFor(job, degree);
  const sampler = samplerOn(job, grid, degree);
  sampler.parts.check();
  const equation = equationOn(sampler);
  monitor.warnings.push(...grid.warnings);
  if (degree > 1 && "disc" in model.problem.domain!)
    monitor.warnings.push("The cells are straight, so on a disc the order is 2 whatever the degree.");
  const R = reconstruct(job, sampler, equation, degree, patch);
  return { ...equation, sampler, grid, degree, space: sampler.spaceOf(degree), R };
}
