// The pictures that tell most about a solution.
import { ProblemError } from "../problem/errors.js";
import type { Solution } from "../problem/types.js";
import { timesOf } from "../solution/drawing.js";
import { contentsOf } from "../solution/solution.js";
import { drawTitle, tickLabel } from "./axes.js";
import { plotConvergence } from "./convergence.js";
import { plotActiveSet, plotField } from "./field.js";
import { indicatorOf } from "./indicator.js";
import { plotMesh, plotSteps } from "./mesh.js";
import { type Picture, picture } from "./picture.js";
import { isBounded, isPointwise, subjectOf } from "./subject.js";

/** A function that has no value at some node costs its own picture, and not the whole report. */
const excusing = (draw: () => Picture) => (): Picture => {
  try {
    return draw();
  } catch (error) {
    if (!(error instanceof ProblemError)) throw error;
    const lines = error.message.match(/\S.{0,50}(?=\s|$)|\S{51}/g)!;
    const text = lines.map((line, k) => tickLabel(40, 46 + 19 * k, "start", line));
    return picture(`Not drawn: ${error.message}`, 480, 46 + 19 * lines.length, [drawTitle("Not drawn", 40, 440), text]);
  }
};

/** Each is drawn when it is called. */
export function overviewOf(solution: Solution): (() => Picture)[] {
  const { model, adjoints, extras } = contentsOf(solution);
  const { dimension, problem } = model;
  const isAdapted = solution.errorEstimate !== undefined;
  const hasSteps = timesOf(solution).length > 1;

  const describe = (name: string) => {
    const subject = subjectOf(solution, name);
    const { varies, on, components } = subject;
    const own =
      varies === "time"
        ? 0
        : dimension - Number(dimension === 2 && indicatorOf(solution, on, name)?.nodes !== undefined);
    const isCurve = own === 0 || (own === 1 && (varies === "space" || !hasSteps));
    // The size of a vector means little unless it is one in space.
    const parts =
      isCurve || (own > 1 && components.length === dimension) ? [name] : components.map(({ label }) => label);
    return { name, parts, isCurve, bounded: isBounded(subject), options: { animate: own > 1 && !varies && hasSteps } };
  };
  const fieldsOf = (all: readonly ReturnType<typeof describe>[]) =>
    all.flatMap(({ parts, options }) => parts.map((part) => () => plotField(solution, part, options)));
  const unknowns = [...model.states, ...model.controls].map(({ name }) => describe(name));
  const constraints = model.constraints
    .filter((one) => isPointwise(one) && one.relations.some(({ sense }) => sense !== "="))
    .map(({ name, path }) => describe(name ?? path));
  // A curve shows its own active set.
  const active = [...unknowns.filter(({ bounded, isCurve }) => bounded && !isCurve), ...constraints];

  return [
    ...fieldsOf(unknowns),
    ...active.map(
      ({ name, options }) =>
        () =>
          plotActiveSet(solution, name, options),
    ),
    ...fieldsOf(Object.keys(adjoints).map((name) => describe(`adjoint(${name})`))),
    ...fieldsOf([...extras.keys()].map(describe)),
    // The even mesh of a box tells nothing.
    problem.domain !== undefined && (isAdapted || !("box" in problem.domain)) && (() => plotMesh(solution)),
    hasSteps && (dimension === 0 || isAdapted) && (() => plotSteps(solution)),
    solution.history.length > 0 && (() => plotConvergence(solution)),
  ]
    .filter((draw) => draw !== false)
    .map(excusing);
}

/** The pictures of the report: each state, control, active set, adjoint, recovered field and estimator, the mesh, and the convergence. */
export const plotAll = (solution: Solution): Picture[] => overviewOf(solution).map((draw) => draw());
