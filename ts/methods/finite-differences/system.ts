// The discrete optimality system [Q Aᵀ; A −G], on the lines of the free nodes. "Aᵀ" is the adjoint's own scheme.
import type { Core } from "../../core/core.js";
import type { Indices, Matrix, Vector } from "../../core/operations.js";
import { type Operand, pointwise } from "../../language/formula.js";
import type { Pair } from "../../optimize/hierarchy.js";
import { type SparseProgram, UNBOUNDED } from "../../optimize/program.js";
import { identity, isZero, onLines, scaleColumns, sumOf } from "./matrices.js";
import type { NodalData } from "./nodal-data.js";
import type { Stencils } from "./stencils.js";
import { allRows, type Rows, type Stepping } from "./stepping.js";
import type { Load, Terms } from "./terms.js";

export type Schemes<T = Matrix> = Readonly<Record<"state" | "adjoint", Stencils<T>>>;

/** The lines of the coefficients that multiply unknowns. `gain` is that of all controls together. */
export interface Coefficients extends Readonly<Record<"c" | "q" | "finalQ" | "gain", Vector>> {
  readonly m: number;
}

/** m·rate ⊗ M + weights ⊗ (L + M·c) */
function evolution(core: Core, { L, M }: Stencils, { rate, weights }: Rows, m: number, c: Vector): Matrix {
  return core.scope(() =>
    sumOf(core, [
      [m, onLines(core, rate, M)],
      [1, onLines(core, weights, L)],
      ...(isZero(core, c) ? [] : [[1, scaleColumns(core, onLines(core, weights, M), c)] as const]),
    ]),
  );
}

/** `drive` takes a source to the state's equations. All blocks are linear in the stencils. */
export function blocksOf(
  core: Core,
  { state, adjoint }: Schemes,
  time: Stepping,
  { m, c, q, finalQ }: Coefficients,
): { A: Pair; Q: Matrix; drive: Matrix } {
  return core.scope(() => {
    const matrix = evolution(core, state, allRows(core, time.state), m, c);
    const alike = state === adjoint && time.state === time.adjoint;
    const transposed = alike ? matrix : evolution(core, adjoint, allRows(core, time.adjoint), m, c);
    const Q = sumOf(core, [
      [1, scaleColumns(core, onLines(core, time.adjoint.steps.weights, adjoint.M), q)],
      [1 / (m || 1), scaleColumns(core, evolution(core, adjoint, time.adjoint.opening, m, c), finalQ)],
    ]);
    return { A: { matrix, transposed }, Q, drive: onLines(core, time.state.steps.weights, state.M) };
  });
}

export interface Discretisation {
  readonly core: Core;
  readonly terms: Terms;
  readonly data: NodalData;
  readonly time: Stepping;
  /** From all nodes to the free ones. */
  readonly schemes: Schemes;
  readonly free: Indices;
  /** The lines of the Dirichlet values, with the initial value at the first time point, and else zero. */
  readonly lift: Vector;
}

export interface System {
  readonly program: SparseProgram;
  readonly coefficients: Coefficients;
  /** Sums the values of all controls at each node and time. */
  readonly gathering: Matrix;
}

type LoadLines = Readonly<Record<"gain" | "centre", Vector> & Record<"lower" | "upper", Operand>>;

function loadLines(data: NodalData, { gain, centre, bounds }: Load): LoadLines {
  const [lower = -Infinity, upper = Infinity] = bounds?.map((bound) => data.lines(bound)) ?? [];
  return { gain: data.lines(gain), centre: data.lines(centre), lower, upper };
}

/** A control is its load times √(τ/gain), wherever the gain is not zero. `loads` are on the free nodes. */
function controlsOf(core: Core, loads: readonly LoadLines[], drive: Matrix, tau: Vector) {
  const acting = loads.map(({ gain }) => core.zerosOf(pointwise(core, "gain == 0", { gain })));
  const everywhere = acting.length === 1 && acting[0]!.size === tau.size;
  const own = (x: Vector, k: number): Vector => (everywhere ? x : core.gather(x, acting[k]!));
  const joined = (formula: string): Vector =>
    core.scope(() => core.concatenate(loads.map((load, k) => own(pointwise(core, formula, { ...load, tau }), k))));
  const scaled = (load: string): Vector => joined(`clamp(${load}*sqrt(tau/gain), -${UNBOUNDED}, ${UNBOUNDED})`);
  const all = identity(core, tau.size);
  const selections = (): Matrix => core.blockMatrix(acting.map((rows) => [[1, core.select(all, rows, undefined)]]));
  const E = everywhere ? all : loads.length > 0 ? selections() : core.zeroMatrix(0, tau.size);
  const [gathering, rowSums] = [everywhere ? all : core.transpose(E), joined("sqrt(gain*tau)")];
  const spread = core.scaleRows(E, joined("sqrt(gain/tau)"));
  const transposed = core.product(drive, undefined, everywhere ? spread : core.transpose(spread));
  return {
    gathering,
    rowSums,
    B: { matrix: core.scaleRows(E, rowSums), transposed },
    centre: scaled("centre"),
    lower: scaled("lower"),
    upper: scaled("max(lower, upper)"),
  };
}

/** The unknown state is what differs from the lift. `compact` says that the state's M is no identity. */
export function systemOf(discrete: Discretisation, compact: boolean): System {
  const { core, terms, data, time, schemes, free, lift } = discrete;
  const { m, running, final } = terms;
  return core.scope(() => {
    const fixed = data.lasting(data.fixed);
    const freeLines = core.zerosOf(fixed);
    const inner = (x: Vector): Vector => core.gather(x, freeLines);
    const atEnd = (key: "q" | "g"): Vector =>
      data.lasting(core.gather(data.at(final[key], data.instants.at(-1)), free));
    const [c, q] = [data.lines(terms.c), data.lines(running.q)];
    const loads = terms.loads.map((load) => loadLines(data, load));
    const innerLoads = loads.map(({ gain, centre, lower, upper }) => ({
      gain: inner(gain),
      centre: inner(centre),
      lower: typeof lower === "number" ? lower : inner(lower),
      upper: typeof upper === "number" ? upper : inner(upper),
    }));
    const gains = innerLoads.map(({ gain }) => [1, undefined, gain] as const);
    const gain = gains.length > 0 ? core.combine(gains) : core.filled(freeLines.size, 0);
    const coefficients = { m, c: inner(c), q: inner(q), finalQ: atEnd("q"), gain };

    const square = ({ L, M }: Stencils): Stencils => ({
      L: core.select(L, undefined, free),
      M: core.select(M, undefined, free),
    });
    const state = square(schemes.state);
    const adjoint = schemes.adjoint === schemes.state ? state : square(schemes.adjoint);
    const f = core.scope(() => {
      // On the boundary the adjoint vanishes, so the controls are known there.
      const source = loads.reduce(
        (sum, load) => pointwise(core, "sum + (fixed ? clamp(centre, lower, upper) : 0)", { ...load, sum, fixed }),
        data.lines(terms.f),
      );
      const lifted = isZero(core, lift) ? [] : [evolution(core, schemes.state, time.state.steps, m, c)];
      return core.combine([
        [1, onLines(core, time.state.steps.weights, schemes.state.M), source],
        ...lifted.map((a) => [-1, a, lift] as const),
      ]);
    });
    const gradient = core.scope(() =>
      core.combine([
        [
          1,
          onLines(core, time.adjoint.steps.weights, schemes.adjoint.M),
          pointwise(core, "q*lift + g", { q, lift, g: data.lines(running.g) }),
        ],
        [1 / (m || 1), evolution(core, adjoint, time.adjoint.opening, m, coefficients.c), atEnd("g")],
      ]),
    );

    const { A, Q, drive } = blocksOf(core, { state, adjoint }, time, coefficients);
    const { gathering, ...controls } = controlsOf(
      core,
      innerLoads,
      drive,
      core.outer(core.filled(free.size, 1), core.vector(time.lengths)),
    );
    const bounded = controls.centre.size > 0 && terms.loads.some(({ bounds }) => bounds);
    const program = { ...controls, A, rounding: A, Q, q: gradient, f, bounded, nodal: !compact, massLike: true };
    return { program, coefficients, gathering };
  });
}
