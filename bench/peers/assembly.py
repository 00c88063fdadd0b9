"""A mesh of the unit square or cube, with the stiffness matrix K and the mass matrix M of linear elements.

Usage: python assembly.py {dolfinx,ngsolve} DIM CELLS {1,1+x*y}
The last argument is the diffusion coefficient. Prints one JSON line, in which `energy` is u'(K + M)u for u = sin(3x) y at
the nodes. A small run comes first, so that imports and the compilation of forms are not timed.
"""
import json
import resource
import sys
import time

import numpy as np


def in_dolfinx(dim, cells, varying):
    import ufl
    from dolfinx import fem, mesh
    from mpi4py import MPI

    box = (mesh.create_unit_square if dim == 2 else mesh.create_unit_cube)(MPI.COMM_SELF, *[cells] * dim)
    space, x = fem.FunctionSpace(box, ("Lagrange", 1)), ufl.SpatialCoordinate(box)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    forms = [(1 + x[0] * x[1] if varying else 1) * ufl.dot(ufl.grad(u), ufl.grad(v)) * ufl.dx, u * v * ufl.dx]
    matrices = [fem.petsc.assemble_matrix(fem.form(form)) for form in forms]
    for matrix in matrices:
        matrix.assemble()

    def energy(values):
        w = matrices[0].createVecRight()
        w.array[:] = values(space.tabulate_dof_coordinates())
        return sum(w.dot(matrix * w) for matrix in matrices)

    return energy


def in_ngsolve(dim, cells, varying):
    import ngsolve as ng
    from ngsolve_control import box

    space = ng.H1(box(dim, cells), order=1)
    u, v = space.TnT()
    # The added order integrates the coefficient exactly.
    diffusion = (1 + ng.x * ng.y) * ng.grad(u) * ng.grad(v) * ng.dx(bonus_intorder=2) if varying else ng.grad(u) * ng.grad(v) * ng.dx
    matrices = [ng.BilinearForm(form).Assemble().mat for form in (diffusion, u * v * ng.dx)]

    def energy(values):
        w = matrices[0].CreateRowVector()
        w.FV().NumPy()[:] = values(space.mesh.ngmesh.Coordinates())
        return sum(ng.InnerProduct(w, (matrix * w).Evaluate()) for matrix in matrices)

    return energy


def main(package, dim, cells, coefficient):
    assemble, varying = {"dolfinx": in_dolfinx, "ngsolve": in_ngsolve}[package], {"1": False, "1+x*y": True}[coefficient]
    assemble(int(dim), 2, varying)
    start = time.perf_counter()
    energy = assemble(int(dim), int(cells), varying)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(json.dumps({"route": "mesh and two matrices", "seconds": seconds, "peakMB": peak,
                      "energy": energy(lambda x: np.sin(3 * x[:, 0]) * x[:, 1])}))


if __name__ == "__main__":
    main(*sys.argv[1:])
