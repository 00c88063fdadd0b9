// Coefficients and data at the nodes: their values there, or their means round each node.
import type { Indices, Matrix, Vector } from "../../core/operations.js";
import { add, call, ONE, select, ZERO } from "../../language/algebra.js";
import { collect, type Expr, field, Has, has } from "../../language/expr.js";
import { pointwise } from "../../language/formula.js";
import { tabulate } from "../../language/tensor.js";
import type { Located } from "../../model/model.js";
import { ProblemError } from "../../problem/errors.js";
import { assembleVector } from "../../space/forms.js";
import type { Part } from "../../space/parts.js";
import { gauss, type Sampler } from "../../space/sampler.js";
import type { Instant } from "../../space/timeline.js";
import type { Settings } from "./settings.js";

/** The comparisons by which an expression may jump in space. */
const switchesIn = (e: Expr): Expr[] =>
  collect([e], (node) => has(node, Has.space)).flatMap((node) => {
    if (node.kind !== "call") return [];
    if (node.name === "sign") return [call("less", ZERO, node.args[0]!)];
    return node.name === "less" || node.name === "lessEqual" ? [node] : [];
  });

const isRegion = (e: Expr): boolean => e.kind === "variable" && e.variable.kind === "indicator";

/** By dimension, the parts along each edge of a cell that a jump runs through. They are even, to follow the nodes' boxes. */
const PARTS = [64, 24, 4];

const INNER = field("adjoint", "(inner nodes)");

export class NodalData {
  /** The time points, or for a steady problem one without a time. */
  readonly instants: readonly (Instant | undefined)[];
  /** 1 on the boundary, and 0 on the free nodes. */
  readonly fixed: Vector;
  private measures?: Vector;
  private centres?: Matrix;

  constructor(
    private readonly sampler: Sampler,
    private readonly settings: Settings,
    private readonly cut: boolean,
    free: Indices,
  ) {
    const { core, timeline, space } = sampler;
    this.instants = timeline
      ? [timeline.start, ...tabulate(timeline.slabs, (n) => timeline.within(n, 1))]
      : [undefined];
    this.fixed = core.scope(() => core.scatter(core.filled(free.size, 0), free, core.filled(space.size, 1)));
  }

  private points({ expr, path }: Located): Vector {
    const { sampler, settings } = this;
    const { core, parts, fields } = sampler;
    try {
      return sampler.interpolate(parts.whole, [expr], path)[0]!;
    } catch (error) {
      // Only the compact scheme reads data on the boundary. For the others they may be singular there.
      if (!(error instanceof ProblemError) || [settings.scheme, settings.adjointScheme].includes("compact"))
        throw error;
      fields.set(INNER, pointwise(core, "1 - fixed", { fixed: this.fixed }));
      return sampler.interpolate(parts.whole, [select(call("less", ONE, add(INNER, INNER)), expr, ZERO)], path)[0]!;
    } finally {
      fields.delete(INNER);
    }
  }

  /** Over the box round each node. A cut grid has no such boxes, and weighs with the hat function of the node. */
  private integrals(part: Part, { expr, path }: Located, fine: boolean): Vector {
    const { sampler } = this;
    const { core, space, dimension } = sampler;
    const degree = fine && dimension === 1 ? 31 : 2;
    const rule = { kind: "composite", degree, parts: fine ? PARTS[dimension - 1]! : this.cut ? 1 : 2 } as const;
    if (this.cut) return assembleVector(sampler, [{ part, path, terms: [expr], rule }]);
    return sampler.pass(path, () => core.nearestIntegrals(space, sampler.integrand(part, rule, [expr], path))[0]!);
  }

  private means(datum: Located): Vector {
    const { sampler } = this;
    const { core, space, parts } = sampler;
    const [{ whole }, { expr, path }] = [parts, datum];
    this.measures ??= core.keep(this.integrals(whole, { expr: ONE, path }, false));
    this.centres ??= core.keep(core.evaluationMatrix(space, sampler.integrand(whole, gauss(0), [], path)));
    // A jump runs through the cells whose vertices disagree on a comparison.
    const disputed = switchesIn(expr).reduce(
      (found, test) => {
        const share = core.combine([[1, this.centres, sampler.interpolate(whole, [test], path)[0]!]]);
        return pointwise(core, "found || abs(share - 0.5) < 0.49", { found, share });
      },
      core.filled(whole.region.size, 0),
    );
    const rough = core.filterRegion(whole.region, disputed);
    return pointwise(core, "(smooth + rough)/measures", {
      smooth: this.integrals(
        { ...whole, region: core.combineRegions(whole.region, "difference", rough) },
        datum,
        false,
      ),
      rough: this.integrals({ ...whole, region: rough }, datum, true),
      measures: this.measures,
    });
  }

  /** On all nodes. */
  at(datum: Located, instant?: Instant): Vector {
    const { sampler } = this;
    const [{ core, space }, { expr, path }] = [sampler, datum];
    const jumps = switchesIn(expr).length > 0 || collect([expr], isRegion).length > 0;
    const kind = this.settings.data ?? (jumps ? "means" : "points");
    return core.scope(() =>
      sampler.during(instant, () =>
        has(expr, Has.space) ? this[kind](datum) : core.filled(space.size, sampler.value(expr, path)),
      ),
    );
  }

  /** The line of each node in turn: its values at all time points. */
  lines(datum: Located): Vector {
    const { core } = this.sampler;
    return core.scope(() =>
      has(datum.expr, Has.time)
        ? core.linesOf(this.instants.map((instant) => this.at(datum, instant)))
        : this.lasting(this.at(datum)),
    );
  }

  /** The lines that keep these values through time. */
  lasting(values: Vector): Vector {
    const { core } = this.sampler;
    return this.instants.length === 1 ? values : core.outer(values, core.filled(this.instants.length, 1));
  }
}
