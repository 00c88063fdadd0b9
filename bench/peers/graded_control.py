"""A heater in foam beside a steel rod, on the mesh of graded_mesh.py, in DOLFINx and PETSc.

min 1/2 |y - target|^2 + alpha/2 |u|^2,  -div(k grad y) = u in the heater and 0 elsewhere,  y = 0 on the boundary,
-20 <= u <= 20, with k = 1000 in the steel and 1 elsewhere, and the target of elliptic_control.py. P1 elements, and a
nodal control with the heater's lumped mass.

Usage: /usr/bin/python3 graded_control.py STEM ALPHA {cholesky,amg}
Prints one JSON line. The mesh is read from arrays, which spares the peer the parsing of Gmsh's file.
"""
import json
import resource
import sys
import time

import numpy as np
import scipy.sparse as sp
import ufl
from dolfinx import fem, mesh
from elliptic_control import amg, cholesky, matrix
from mpi4py import MPI
from scipy.sparse.linalg import cg


def assemble(points, foam, steel, heater):
    element = ufl.Mesh(ufl.VectorElement("Lagrange", "tetrahedron", 1))
    grid = mesh.create_mesh(MPI.COMM_SELF, np.concatenate([foam, steel, heater]).astype(np.int64), points, element)
    part = np.repeat([0, 1, 2], [len(foam), len(steel), len(heater)])[grid.topology.original_cell_index]
    k, heated = (fem.Function(fem.FunctionSpace(grid, ("DG", 0))) for _ in range(2))
    k.x.array[:], heated.x.array[:] = np.where(part == 1, 1000, 1), part == 2
    space = fem.FunctionSpace(grid, ("Lagrange", 1))
    v, w = ufl.TrialFunction(space), ufl.TestFunction(space)
    stiffness, mass = matrix(k * ufl.dot(ufl.grad(v), ufl.grad(w)) * ufl.dx), matrix(v * w * ufl.dx)
    lumped = fem.assemble_vector(fem.form(heated * w * ufl.dx)).array
    x = space.tabulate_dof_coordinates()
    inner = np.flatnonzero(((x > 1e-9) & (x < 1 - 1e-9)).all(axis=1))
    # Far from the heater the cells are too large to interpolate the target, so it is projected.
    a, b, c = (2 * np.pi * axis for axis in ufl.SpatialCoordinate(grid))
    target, dx = ufl.sin(a) * ufl.sin(b) * ufl.sin(c) * ufl.exp(a / np.pi) / 6, ufl.dx(degree=2)
    mass, load = mass[inner][:, inner], fem.assemble_vector(fem.form(target * w * dx)).array[inner]
    projected = load / mass.diagonal()
    if len(inner):
        projected, _ = cg(mass, load, M=sp.diags(1 / mass.diagonal()), atol=1e-5 * np.linalg.norm(load))
    unreachable = fem.assemble_scalar(fem.form(target**2 * dx)) - projected @ (2 * load - mass @ projected)
    return stiffness[inner][:, inner], mass, lumped[inner], projected, unreachable


def main(stem, alpha, route):
    cell = np.array([[0, 1, 2, 3]])
    assemble(np.eye(4, 3), cell, cell[:0], cell[:0])
    start = time.perf_counter()
    k, m, d, target, unreachable = assemble(**np.load(stem + ".npz"))
    y, u, steps = {"cholesky": cholesky, "amg": amg}[route](k, m, d, target, alpha, 3)
    print(json.dumps({
        "route": route, "nodes": len(d), "steps": steps, "seconds": round(time.perf_counter() - start, 3),
        "activeShare": round(float(np.mean(np.abs(u[d > 0]) > 19.999)), 4),
        "objective": ((y - target) @ (m @ (y - target)) + alpha * u @ (d * u) + unreachable) / 2,
        "peakMB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), sys.argv[3])
