// The user's functions and tables as inputs of a tape.
import { type Core, failedWith } from "../core/core.js";
import type { Input, Samples } from "../core/operations.js";
import type { Variable } from "../language/expr.js";
import { AXIS_NAMES } from "../language/print.js";
import type { Model } from "../model/model.js";
import { ProblemError } from "../problem/errors.js";
import { show } from "../problem/issues.js";
import type { Table } from "../problem/table.js";
import type { DataFunction } from "../problem/types.js";

export class UserData {
  private readonly interpolants = new Map<string, Samples>();
  /** What last went wrong in each function. */
  private readonly complaints = new Map<string, string>();

  constructor(
    private readonly core: Core,
    private readonly model: Model,
  ) {}

  /** `points` gives the coordinates of the pass, one array for each axis. */
  input({ path, orders }: Variable & { kind: "sampled" }, usedAt: string, points: () => Float64Array[]): Input {
    if (orders.some(Boolean)) {
      throw new ProblemError(
        usedAt,
        `This needs a derivative of ${path}, which is known only by its values. Write it as an expression.`,
      );
    }
    const source = this.model.sampled.get(path)!;
    if (typeof source === "function")
      return { kind: "table", values: this.core.vector(this.tabulate(source, path, points())) };
    if (!this.interpolants.has(path)) this.interpolants.set(path, this.core.keep(this.interpolant(source, path)));
    return { kind: "samples", samples: this.interpolants.get(path)! };
  }

  /** Why a function of the datum at `path` gave no number, if one did not. */
  complaint(path: string): string | undefined {
    return [...this.complaints].find(([key]) => `${key}.`.startsWith(`${path}.`))?.[1];
  }

  /** A failure becomes NaN, and so an error only where the value counts: a piece of `byRegion` may fail elsewhere. */
  private tabulate(f: DataFunction, path: string, [xs, ys, zs]: Float64Array[]): Float64Array {
    const values = new Float64Array(xs!.length);
    for (let i = 0; i < values.length; i++) {
      try {
        const value = f({ x: xs![i]!, y: ys?.[i] ?? 0, z: zs?.[i] ?? 0, t: 0 });
        values[i] = typeof value === "number" ? value : Number.NaN;
        if (typeof value !== "number")
          this.complaints.set(path, `The function must return a number, but gave ${show(value)}.`);
      } catch (error) {
        values[i] = Number.NaN;
        this.complaints.set(path, `The function threw ${String(error)}.`);
      }
    }
    return values;
  }

  private interpolant({ coordinates, values }: Table, path: string): Samples {
    const columns = AXIS_NAMES.flatMap((name, axis) => (coordinates[name] ? [[axis, coordinates[name]] as const] : []));
    const stray = columns.find(([axis, column]) => axis >= this.model.dimension && column.some((x) => x !== column[0]));
    if (stray) {
      throw new ProblemError(
        `${path}.csv`,
        `The samples vary with ${AXIS_NAMES[stray[0]]}, but the problem does not. Keep the rows of one value.`,
      );
    }
    try {
      return this.core.samples(
        columns.filter(([axis]) => axis < this.model.dimension),
        values,
      );
    } catch (error) {
      throw failedWith(error, "samples") ? new ProblemError(`${path}.csv`, `In the samples, ${error.message}.`) : error;
    }
  }
}
