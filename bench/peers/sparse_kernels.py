"""The sparse product in PETSc, and algebraic multigrid in hypre and PyAMG, on SIDE^DIM unknowns.

Usage: python sparse_kernels.py ROUTE DIM SIDE
  petsc             one product with the Laplacian's pattern and varying values; the best of 20 runs
  hypre             BoomerAMG with HMIS coarsening, extended+i interpolation and Gauss-Seidel, in PETSc's CG
  hypre-aggressive  the same, with aggressive coarsening on the first level
  classical         PyAMG's Ruge-Stuben solver, with its CG
  aggregation       PyAMG's smoothed aggregation, with its CG
Multigrid solves the difference Laplacian for a right side of ones to a relative residual of 1e-8, set-up included; the better
of two runs counts. Prints one JSON line.
"""
import functools
import json
import resource
import sys
import timeit

import numpy as np
import scipy.sparse as sp

TOLERANCE = 1e-8


def laplacian(dim, side):
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    matrix = functools.reduce(sp.kronsum, [line] * dim).tocsr()
    matrix.sort_indices()
    return matrix


def to_petsc(a):
    from petsc4py import PETSc

    return PETSc.Mat().createAIJ(a.shape, csr=(a.indptr, a.indices, a.data), comm=PETSc.COMM_SELF)


def product(a):
    rows = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    a.data = np.where(rows == a.indices, 12, -1 - np.sin(rows + a.indices))
    matrix = to_petsc(a)
    x, y = matrix.createVecs()
    x.array[:] = np.cos(np.arange(a.shape[0]))
    return {"seconds": min(timeit.repeat(lambda: matrix.mult(x, y), number=1, repeat=20)), "norm": y.norm()}


def hypre(a, aggressive):
    from petsc4py import PETSc

    tuned = {"coarsen_type": "HMIS", "interp_type": "ext+i", "P_max": 4, "no_CF": True, "strong_threshold": 0.25,
             "relax_type_down": "SOR/Jacobi", "relax_type_up": "backward-SOR/Jacobi",
             "agg_nl": int(aggressive), "agg_num_paths": 2}
    for key, value in tuned.items():
        PETSc.Options()["pc_hypre_boomeramg_" + key] = value
    matrix = to_petsc(a)
    x, b = matrix.createVecs()
    b.set(1)

    def solve():
        solver = PETSc.KSP().create(PETSc.COMM_SELF)
        solver.setOperators(matrix)
        solver.setType("cg")
        solver.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
        solver.setTolerances(rtol=TOLERANCE)
        solver.getPC().setType("hypre")
        solver.setFromOptions()
        solver.solve(b, x)
        return x.array

    return solve


def pyamg_solver(a, classical):
    import pyamg

    # One sweep forward and one back is symmetric, at half the cost of the default.
    smoothers = {"presmoother": ("gauss_seidel", {"sweep": "forward"}), "postsmoother": ("gauss_seidel", {"sweep": "backward"})}
    set_up = pyamg.ruge_stuben_solver if classical else functools.partial(
        pyamg.smoothed_aggregation_solver, smooth=("jacobi", {"omega": 4 / 3, "weighting": "local"}), improve_candidates=None)
    return lambda: set_up(a, max_coarse=200, **smoothers).solve(np.ones(a.shape[0]), tol=TOLERANCE, accel="cg")


def multigrid(a, route):
    solve = hypre(a, route != "hypre") if route.startswith("hypre") else pyamg_solver(a, route == "classical")
    solutions = []
    seconds = min(timeit.repeat(lambda: solutions.append(solve()), number=1, repeat=2))
    if not np.linalg.norm(a @ solutions[-1] - 1) <= 1.01 * TOLERANCE * a.shape[0] ** 0.5:
        raise RuntimeError("the residual is too large")
    return {"seconds": seconds, "sum": solutions[-1].sum()}


if __name__ == "__main__":
    route, matrix = sys.argv[1], laplacian(*map(int, sys.argv[2:]))
    result = product(matrix) if route == "petsc" else multigrid(matrix, route)
    print(json.dumps({"route": route, **result, "peakMB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024}))
