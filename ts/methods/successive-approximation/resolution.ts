// The error of the polynomials, from what the equations leave over between the nodes.
import { tabulate } from "../../language/tensor.js";
import { gaussRule, largest, weighted } from "../../space/polynomials.js";
import type { Equations } from "./equations.js";
import type { Factors } from "./factors.js";
import { explainFault, type Failure } from "./faults.js";
import type { Gauge } from "./gauge.js";
import { joined, moved, Points } from "./grid.js";

export interface Resolution {
  /** The largest relative error of a state or costate, and the absolute error of the objective. */
  readonly fields: number;
  readonly objective: number;
  /** A term is not finite between the nodes. */
  readonly fault?: Failure;
}

/** The span is cut into at least so many pieces, so that a short pulse in the data is seen. */
const PIECES = 128;

export function resolution(equations: Equations, gauge: Gauge, factors: Factors, X: Float64Array): Resolution {
  const { core, conditions, grid, n } = equations;
  const { timeline } = grid;
  const rule = gaussRule(4);
  const samples = tabulate(timeline.slabs, (slab) => {
    const pieces = Math.ceil((PIECES * timeline.step(slab)) / grid.length);
    return tabulate(4 * pieces, (k) => ({
      ...timeline.within(slab, ((k >> 2) + rule.points[k & 3]!) / pieces),
      weight: (rule.weights[k & 3]! * timeline.step(slab)) / pieces,
    }));
  }).flat();
  // The ends are there for the end costs alone.
  const instants = [timeline.start, ...samples, timeline.end];
  const points = new Points(core, conditions, timeline, instants);
  const both = grid.interpolate(
    joined([X, grid.differentiate(X)]),
    instants.map(({ t }) => t),
  );
  const [between, rates] = [both.subarray(0, both.length / 2), both.subarray(both.length / 2)];
  const [density, ...psi] = points
    .sample([conditions.costs[0]!, ...conditions.psi], between)
    .map((line) => line.subarray(1, -1));
  if (![density!, ...psi].every((line) => Number.isFinite(largest(line))))
    return { fields: Infinity, objective: Infinity, fault: explainFault(points, between) };

  // X − ∫Ψ dt is constant for the true solution. A⁻¹ turns its drift into an error, which stiff equations damp.
  const drift = grid.lines(X).map((line, r) => {
    const integrals = new Float64Array(grid.count);
    for (const [k, { slab, weight }] of samples.entries()) integrals[slab + 1]! += weight * psi[r]![k]!;
    for (let j = 1; j < grid.count; j++) integrals[j]! += integrals[j - 1]!;
    return moved(line, -1, integrals);
  });
  const residual = grid.differentiate(joined(drift));
  for (const r of conditions.X.keys()) residual[equations.closingRow(r)] = 0;
  const error = factors.solve(residual);
  if (gauge.relative(error, X) > 100 * gauge.tolerance) gauge.listen(X, factors);

  // The optimum is the Lagrangian ∫ L + λ·(F − x′) dt, but for the products of each defect and its partner's error.
  const weights = samples.map(({ weight }) => weight);
  const inner = (all: Float64Array): Float64Array[] =>
    conditions.X.map((_, r) => all.subarray(r * instants.length + 1, (r + 1) * instants.length - 1));
  const defects = inner(rates).map((line, r) => moved(psi[r]!, -1, line));
  const costates = inner(between).slice(n);
  const lagrangian = costates.reduce(
    (sum, line, i) =>
      sum +
      weighted(
        weights,
        line.map((value, k) => value * defects[i]![k]!),
      ),
    weighted(weights, density!),
  );
  const remainder = grid
    .sizes(error)
    .reduce((sum, size, r) => sum + size * weighted(weights, defects[(r + n) % (2 * n)]!.map(Math.abs)), 0);
  return {
    fields: gauge.relative(error, X),
    objective: 2 * Math.abs(lagrangian - equations.cost(X).running) + remainder,
  };
}
