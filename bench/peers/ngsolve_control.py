"""The problem of elliptic_control.py in NGSolve.

Usage: python ngsolve_control.py DIM CELLS ALPHA {cholesky,multigrid}
  cholesky   one mesh, active sets, CG on the reduced Hessian with one sparse Cholesky factorisation
  multigrid  refined meshes, each solved from the one before: active sets, and GMRES with geometric multigrid
Prints one JSON line. The import is not timed; meshes and assembly are.
"""
import itertools
import json
import resource
import sys
import time

import netgen.meshing
import ngsolve as ng
import numpy as np
from active_sets import BOUND, coupled_newton, reduced_newton


def box(dim, n):
    """Kuhn's triangulation, handed over as arrays."""
    strides = (n + 1) ** np.arange(dim)[::-1]
    grid = np.indices([n + 1] * dim).reshape(dim, -1).T

    def simplices(corners, axes):
        paths = [np.cumsum([0, *strides[list(order)]]) for order in itertools.permutations(axes)]
        return (corners[:, None, None] + np.array(paths)).reshape(-1, len(axes) + 1).astype(np.int32)

    mesh = netgen.meshing.Mesh(dim=dim)
    mesh.AddPoints(np.pad(grid / n, [(0, 0), (0, 3 - dim)]))
    inside, wall = mesh.AddRegion("inside", dim=dim), mesh.AddRegion("wall", dim=dim - 1)
    mesh.AddElements(dim=dim, index=inside, data=simplices(np.flatnonzero((grid < n).all(axis=1)), range(dim)), base=0)
    for axis, side in itertools.product(range(dim), (0, n)):
        others = [k for k in range(dim) if k != axis]
        corners = np.flatnonzero((grid[:, axis] == side) & (grid[:, others] < n).all(axis=1))
        mesh.AddElements(dim=dim - 1, index=wall, data=simplices(corners, others), base=0)
    return ng.Mesh(mesh)


class Action:
    """An NGSolve operator on NumPy arrays, with the fixed nodes masked."""

    def __init__(self, operator, free):
        self.operator, self.free = operator, free
        self.x, self.y = ng.BaseVector(operator.width), ng.BaseVector(len(free))

    def __matmul__(self, x):
        self.x.FV().NumPy()[:] = x
        self.operator.Mult(self.x, self.y)
        return self.y.FV().NumPy() * self.free


def assemble(space):
    u, v = space.TnT()
    stiffness = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx).Assemble().mat
    mass = ng.BilinearForm(u * v * ng.dx).Assemble().mat
    x = space.mesh.ngmesh.Coordinates()
    free = ((x > 1e-9) & (x < 1 - 1e-9)).all(axis=1).astype(float)
    target = np.sin(2 * np.pi * x).prod(axis=1) * np.exp(2 * x[:, 0]) / 6 * free
    lumped = Action(mass, np.ones(len(x))) @ np.ones(len(x))
    return stiffness.DeleteZeroElements(1e-12), Action(mass, free), lumped, target, free


def cholesky(dim, n, alpha):
    space = ng.H1(box(dim, n), order=1, dirichlet="wall")
    k, m, d, target, free = assemble(space)
    inverse = Action(k.Inverse(space.FreeDofs(), inverse="sparsecholesky"), free)
    return *reduced_newton(inverse.__matmul__, m, d, target, alpha), m, d, target


class Level:
    """A V-cycle for the stiffness matrix plus a diagonal. Coarser levels keep the diagonal of their own last step."""

    def __init__(self, k, space, free, coarser):
        self.matrix, self.dofs, self.free, self.coarser = k.CreateMatrix(), ng.BitArray(space.FreeDofs()), free, coarser
        self.matrix.AsVector().data, self.width = k.AsVector(), k.width
        values, columns, starts = map(np.asarray, k.CSR())
        self.places = np.flatnonzero(columns == np.repeat(np.arange(k.height), np.diff(starts).astype(int)))
        self.diagonal = values[self.places]
        if coarser:
            self.prolongation = space.Prolongation().CreateMatrix(space.mesh.levels - 1)
            self.restriction = self.prolongation.CreateTranspose()
            self.r, self.below = k.CreateColVector(), [self.restriction.CreateColVector() for _ in range(2)]

    def shifted(self, shift):
        self.matrix.AsVector().FV().NumPy()[self.places] = self.diagonal + shift
        self.smoother = self.matrix.CreateSmoother(self.dofs) if self.coarser else self.matrix.Inverse(self.dofs)
        return Action(self, self.free).__matmul__

    def Mult(self, b, x):
        if not self.coarser:
            return self.smoother.Mult(b, x)
        x[:] = 0
        self.smoother.Smooth(x, b)
        self.r.data = b - self.matrix * x
        self.restriction.Mult(self.r, self.below[0])
        self.coarser.Mult(*self.below)
        x.data += self.prolongation * self.below[1]
        self.smoother.SmoothBack(x, b)


def multigrid(dim, n, alpha):
    refinements = 0
    while n % 2 == 0 and n > 8:
        n, refinements = n // 2, refinements + 1
    mesh, level, z = box(dim, n), None, None
    space = ng.H1(mesh, order=1, dirichlet="wall")
    for depth in range(refinements + 1):
        if depth:
            mesh.Refine()
            space.Update()
        k, m, d, target, free = assemble(space)
        level = Level(k, space, free, level)
        z = np.concatenate([Action(level.prolongation, free) @ half for half in np.split(z, 2)]) if depth else None
        tolerance = 1e-7 if depth == refinements else 1e-3
        z, u, steps = coupled_newton(Action(k, free), m, d * free, target, alpha, level.shifted, z, tolerance)
    return z[: len(d)], u, steps, m, d, target


def main(dim, n, alpha, route):
    ng.SetNumThreads(1)
    start = time.perf_counter()
    y, u, steps, m, d, target = {"cholesky": cholesky, "multigrid": multigrid}[route](dim, n, alpha)
    print(json.dumps({
        "route": route, "nodes": len(d), "steps": steps, "seconds": round(time.perf_counter() - start, 3),
        "activeShare": round(float(np.mean(np.abs(u) > BOUND - 1e-6)), 4),
        "objective": ((y - target) @ (m @ (y - target)) + alpha * u @ (d * u)) / 2,
        "peakMB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
