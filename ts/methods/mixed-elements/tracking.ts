// The cost on each cell, and the two ways in which state and adjoint drive each other.
import type { Stack } from "../../core/operations.js";
import { ZERO } from "../../language/algebra.js";
import { type Matrix, times } from "../../language/tensor.js";
import type { Discrete, Drive, Response } from "./discretise.js";
import { transposed } from "./stacks.js";

/** The state, the adjoint, and the polynomial z that stands for the adjoint in the controls' laws. */
export interface Iterate {
  readonly state: Response;
  readonly adjoint?: Response;
  /** Absent where it is the adjoint's own u. */
  readonly z?: Stack;
}

export class Tracking {
  /** Of the polynomials that the cost and the controls see of a scalar y: its u, or in the modified system R·y. */
  readonly degree: number;
  readonly see: Stack;
  /** From the moments against those polynomials to a load. */
  readonly test: Stack;
  /** The mass matrices with α and with G, and the moments of a. */
  readonly weight: Stack;
  readonly gain: Stack;
  readonly slope: Stack;
  /** V = A⁻¹·W, where W is the cost's matrix in the flux. Absent if that is zero. */
  readonly fluxWeight?: Stack;
  /** Fortin's interpolant of d, which for the cost ½β·|∇u − target|² is that of −β·target. */
  readonly fluxSlope: Stack;

  constructor(
    private readonly discrete: Discrete,
    modified: boolean,
  ) {
    const { sampler, cells, coefficients, settings } = discrete;
    const [{ stacks, element }, { alpha, a, B, d, G, resistance }] = [cells, coefficients];
    const { path } = sampler.model.objective!;
    this.degree = element.degree + Number(modified);
    this.see = stacks.constant(modified ? element.postProcessing() : element.embedding(this.degree));
    this.test = stacks.constant(transposed(element.embedding(this.degree)));
    this.weight = cells.mass(alpha, this.degree, path);
    this.gain = cells.mass(G, this.degree, path);
    this.slope = cells.load(a, this.degree, settings.data === "interpolated", path);
    this.fluxSlope = cells.fortin(d, path);
    if (B.flat().every((e) => e === ZERO)) return;
    const W = times(resistance, times(B, resistance)) as Matrix;
    this.fluxWeight = sampler.core.scope(() => stacks.solve(discrete.resistance(), cells.fluxMass(W, path)));
  }

  /** The data of the state equation under the controls of z. Unless `affine`, only what grows with z. */
  stateDrive(z: Stack, affine: boolean): Drive {
    const { cells, drive } = this.discrete;
    const { stacks } = cells;
    const load = stacks.product(this.test, this.gain, z);
    if (affine) return { ...drive, load: stacks.sum(drive.load, load) };
    return { shift: stacks.zero(drive.shift.rows), load, lift: stacks.zero(load.rows) };
  }

  /** The data of the adjoint equation. Unless `affine`, only what grows with the state. */
  adjointDrive({ y, flux }: Response, affine: boolean): Drive {
    const { sampler, cells, drive } = this.discrete;
    const [{ stacks }, share] = [cells, Number(affine)];
    return sampler.core.scope(() => {
      const moments = stacks.sum([-1, stacks.product(this.weight, this.see, y)], [-share, this.slope]);
      const weighed = this.fluxWeight && stacks.product(this.fluxWeight, stacks.sum(flux, [-share, drive.shift]));
      return {
        shift: stacks.sum([share, this.fluxSlope], ...(weighed ? [weighed] : [])),
        load: stacks.product(this.test, moments),
        lift: stacks.zero(y.rows),
      };
    });
  }

  /** The blocks Q and G of the optimality system [Q S; S −G]. */
  blocks(): [Stack, Stack] {
    const { sampler, cells, divergence, gradient } = this.discrete;
    const { stacks } = cells;
    const [Q, G] = [this.weight, this.gain].map((mass) => () => stacks.product(this.test, mass, this.see));
    const { fluxWeight } = this;
    const whole = (): Stack =>
      fluxWeight ? stacks.sum(Q!(), [-1, stacks.product(divergence, fluxWeight, gradient)]) : Q!();
    return [sampler.core.scope(whole), G!()];
  }
}
