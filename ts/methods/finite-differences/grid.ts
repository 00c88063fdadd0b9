// The uniform grid, as a mesh whose inner vertices are its nodes.
import type { Mesh } from "../../core/operations.js";
import { coordinate } from "../../language/expr.js";
import { compile } from "../../language/tape.js";
import { tabulate } from "../../language/tensor.js";
import { ProblemError } from "../../problem/errors.js";
import type { BoxDomain, DiscDomain, LevelSetDomain, PolygonDomain } from "../../problem/types.js";
import { boxCells, type Demand, reported } from "../../space/grid.js";
import type { Sampler } from "../../space/sampler.js";
import type { Timeline } from "../../space/timeline.js";
import type { Job } from "../method.js";
import type { Settings } from "./settings.js";

type Pair = readonly [number, number];
type Domain = BoxDomain | DiscDomain | LevelSetDomain | PolygonDomain;

/** The grid of the domain's bounding box. */
export interface Axes {
  readonly cells: readonly number[];
  readonly spacings: readonly number[];
  /** The domain is not the whole box. */
  readonly cut: boolean;
}

function boundingBox(domain: Domain): readonly Pair[] {
  if ("box" in domain) return domain.box as readonly Pair[];
  if ("disc" in domain) return domain.disc.center.map((x) => [x - domain.disc.radius, x + domain.disc.radius]);
  const extreme = (axis: number, pick: (a: number, b: number) => number): number =>
    domain.polygon.map((corner) => corner[axis]!).reduce((a, b) => pick(a, b));
  return tabulate(2, (axis) => [extreme(axis, Math.min), extreme(axis, Math.max)]);
}

function meshOf({ core, model }: Job, domain: Domain, ranges: readonly Pair[], cells: readonly number[]): Mesh {
  const cut = (text: string, path: string): Mesh => {
    const { program } = compile([model.parse(text, path)], tabulate(model.dimension, coordinate));
    return reported(path, () => core.levelSetMesh(ranges, cells, program));
  };
  if ("levelSet" in domain) return cut(domain.levelSet, "domain.levelSet");
  if ("box" in domain) return reported("options.cells", () => core.singleBoxMesh(ranges, cells, "box").mesh);
  if ("polygon" in domain) {
    const contours = [domain.polygon, ...(domain.holes ?? [])] as (readonly Pair[])[];
    return reported("domain.polygon", () => core.cutPolygonMesh(ranges, cells, contours));
  }
  const { center, radius } = domain.disc;
  return cut(`((x - (${center[0]}))/${radius})^2 + ((y - (${center[1]}))/${radius})^2 - 1`, "domain.disc");
}

function demandOf({ scheme, adjointScheme }: Settings, timeline?: Timeline): Demand {
  const compact = scheme === "compact" || adjointScheme === "compact";
  const bytes = compact ? 1800 : 1100;
  return {
    degree: 1,
    bytesPerNode: bytes * (timeline?.points.length ?? 1),
    usualCells: timeline ? [200, 40, 16] : undefined,
  };
}

export function createUniformGrid(job: Job, settings: Settings, timeline?: Timeline): [Sampler["grid"], Axes] {
  const { core, model, options } = job;
  const domain = model.problem.domain as Domain;
  const ranges = boundingBox(domain);
  if (ranges.some(([low, high]) => low === high))
    throw new ProblemError("domain", "The domain has no area. Check its coordinates.");
  const cells = boxCells(core, ranges, options, demandOf(settings, timeline), "box");
  const schemes = [settings.scheme, settings.adjointScheme];
  const fewest = schemes.includes("extended") && settings.closure === "one-sided" ? 5 : 2;
  if (Math.min(...cells) < fewest) {
    throw new ProblemError(
      "options.cells",
      `The scheme needs ${fewest} cells along each axis, but the grid has ${cells.join(" × ")}. Ask for more, or give a count for each axis.`,
    );
  }
  const mesh = meshOf(job, domain, ranges, cells);
  const curved = "disc" in domain || "levelSet" in domain;
  // Cubics would keep the order too, but err ten times as much as the nodes. In three dimensions quintics cost too much.
  const width = model.dimension === 3 ? 4 : 6;
  const grid = {
    mesh,
    info: core.meshInfo(mesh),
    slack: curved ? 0.25 : "polygon" in domain ? 1e-4 : 1e-6,
    uniform: schemes.some((scheme) => scheme !== "five-point") ? { ranges, cells, width } : undefined,
  };
  const spacings = ranges.map(([low, high], axis) => (high - low) / cells[axis]!);
  return [grid, { cells, spacings, cut: curved || "polygon" in domain }];
}
