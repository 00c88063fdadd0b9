import { expect, test } from "vitest";
import { loadBuild } from "../../../ts/core/backend.js";
import { openCore } from "../../../ts/core/core.js";
import { dual } from "../../../ts/methods/interior-penalty/dual.js";
import type { Contact } from "../../../ts/methods/interior-penalty/obstacle.js";
import { backends } from "../../support.js";

// Active sets cycle too seldom for a problem to reach this remedy, so it is put to use from the first step.
test.each(backends)("the steps that lower the dual energy end at the solution (%s)", async (backend) => {
  const core = openCore(await loadBuild(backend), 1);
  const axes = Array(2).fill({ cells: 9, spacing: 1 / 9, diffusion: 1, fixed: [false, false] });
  const form = { bending: 0.01, tension: 0, mass: 1, penalty: 6 };
  const low = Float64Array.from({ length: 100 }, (_, i) => Math.sin((i % 10) / 2) * Math.cos(i / 30) - 0.1);
  const obstacle = { axes, form, lower: core.vector(low), upper: core.vector(low.map((x) => x + 0.2)) };
  const G = core.vertexGreen(axes, core.vertexSymbol(axes, form), undefined);

  /** The energies of the steps whose forces have the right signs, and the last step. */
  async function run(patience: number) {
    const steps: { energy: number; z: Float64Array; sides: Float64Array; isFeasible: boolean }[] = [];
    async function report(contact: Contact) {
      const [sides, forces, z] = [contact.sides, contact.forces, core.combine([[1, G, contact.forces]])].map((x) =>
        core.read(x).slice(),
      );
      const energy = -forces.reduce((sum, force, i) => sum + force * z[i], 0) / 2;
      return steps.push({ energy, z, sides, isFeasible: forces.every((force, i) => force * sides[i] >= 0) }) > 0;
    }
    const start = { sides: core.filled(100, 0), forces: core.filled(100, 0) };
    await dual(patience).run(core, obstacle, start, {
      maxIterations: 200,
      tolerance: 1e-10,
      slack: 1e-12,
      scale: 1,
      report,
    });
    return steps;
  }

  try {
    const [plain, descending] = [await run(Infinity), await run(0)];
    const energies = descending.filter(({ isFeasible }) => isFeasible).map(({ energy }) => energy);
    expect(energies.length).toBeGreaterThan(2);
    expect(energies).toEqual([...energies].sort((a, b) => b - a));
    expect(descending.length).not.toBe(plain.length);
    const { z, sides, isFeasible } = descending.at(-1)!;
    expect(isFeasible && z.every((value, i) => Math.abs(value - low[i] - 0.1) < 0.1 + 1e-11)).toBe(true);
    expect(sides).toEqual(plain.at(-1)!.sides);
  } finally {
    core.close();
  }
});
