// Haase and Pester, "A Brief History of the Parallel Dawn in Karl-Marx-Stadt/Chemnitz", Table 2: with two Gauss-Seidel sweeps
// on each side, four V-cycles reduce the residual of −Δu = 1 on the unit square by 1e-4, on any grid.
import { describe, expect, test } from "vitest";
import { loadBuild } from "../../ts/core/backend.js";
import { type Core, openCore } from "../../ts/core/core.js";
import type { Matrix, Transfer } from "../../ts/core/operations.js";
import { galerkin, transferOf } from "../../ts/optimize/hierarchy.js";
import { banded } from "../../ts/optimize/time-matrices.js";
import { backends, expectClose } from "../support.js";

function fivePoint(core: Core, cells: number): Matrix {
  const rows = Array.from({ length: cells - 1 }, (_, i) => [i - 1, [-1, 2, -1]] as const);
  const [second, same] = [banded(core, cells - 1, rows), core.diagonalMatrix(core.filled(cells - 1, cells ** 2))];
  return core.sumMatrices([
    [1, core.kronecker(second, same)],
    [1, core.kronecker(same, second)],
  ]);
}

describe.each(backends)("%s", (backend) => {
  test.each([32, 128, 512])("four cycles suffice on %d² cells", async (cells) => {
    const core = openCore(await loadBuild(backend));
    try {
      const finest = fivePoint(core, cells);
      const levels: [Matrix, Transfer][] = [];
      let matrix = finest;
      for (let n = cells; n > 2; n /= 2) {
        const line = core.intervalInterpolation(n, n / 2);
        const transfer = transferOf(core, core.kronecker(line, line));
        levels.push([matrix, transfer]);
        matrix = galerkin(core, matrix, transfer);
      }
      const cycle = core.multigrid(levels, core.cholesky(matrix), 2);
      const stop = { relative: 1e-4, absolute: 0, maxIterations: 10 };
      const { iterations, converged, solution } = core.stationary(finest, cycle, core.filled(finest.size, 1), stop);
      expect(converged).toBe(true);
      expect(iterations).toBeLessThanOrEqual(4);
      // The value at the centre, by the double sine series.
      expectClose(core.largest(solution), 0.0736713533, 1e-3);
    } finally {
      core.close();
    }
  });
});
