"""Meshes the unit cube with a steel rod and a heated ball, ten times finer at their surfaces than far from them.

Usage: python graded_mesh.py SIZE STEM
SIZE is the length of the finest edges. Writes STEM.msh, and the same mesh as arrays to STEM.npz.
"""
import json
import sys

import gmsh
import numpy as np


def main(size, stem):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ, mesh = gmsh.model.occ, gmsh.model.mesh
    rod, ball = occ.addCylinder(0.7, 0.5, 0.1, 0, 0, 0.8, 0.1), occ.addSphere(0.3, 0.4, 0.5, 0.2)
    _, (whole, steel, heater) = occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, rod), (3, ball)])
    occ.synchronize()
    parts = {"foam": [part for part in whole if part not in steel + heater], "steel": steel, "heater": heater}
    for name, entities in parts.items():
        gmsh.model.addPhysicalGroup(3, [tag for _, tag in entities], name=name)

    distance = "Min(Abs(Sqrt((x-0.3)^2 + (y-0.4)^2 + (z-0.5)^2) - 0.2), Abs(Sqrt((x-0.7)^2 + (y-0.5)^2) - 0.1))"
    grading = mesh.field.add("MathEval")
    mesh.field.setString(grading, "F", f"{size}*Min(10, 1 + 30*{distance})")
    mesh.field.setAsBackgroundMesh(grading)
    for key, value in {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "Algorithm3D": 10, "Binary": 1}.items():
        gmsh.option.setNumber("Mesh." + key, value)
    mesh.generate(3)
    mesh.renumberNodes()

    tags, coordinates, _ = mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)]
    cells = {name: mesh.getElementsByType(4, entities[0][1])[1].reshape(-1, 4) - 1 for name, entities in parts.items()}
    np.savez(stem + ".npz", points=points, **cells)
    gmsh.write(stem + ".msh")
    print(json.dumps({"nodes": len(points), "cells": sum(map(len, cells.values()))}))


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2])
