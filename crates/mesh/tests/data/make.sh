#!/bin/sh
# Writes the meshes in this folder. They were made with Gmsh 4.8.4.
set -e
cd "$(dirname "$0")"
mesh() { out=$1; shift; gmsh -v 2 "$@" -o "$out.msh"; }
serendipity="Mesh.SecondOrderIncomplete = 1;"

for version in 22 40 41; do
  mesh plate-$version plate.geo -2 -format msh$version
  mesh plate-$version-parametric plate.geo -2 -format msh$version -save_parametric
done
for version in 22 41; do
  mesh plate-$version-binary plate.geo -2 -format msh$version -bin
  mesh plate-$version-binary-parametric plate.geo -2 -format msh$version -bin -save_parametric
  mesh plate-$version-partitioned plate.geo -2 -format msh$version -part 2
done
mesh plate-second-order plate.geo -2 -order 2 -format msh22
mesh plate-lines plate.geo -1
mesh rod rod.geo -1

mesh sector-quad9 sector.geo -2 -order 2
mesh sector-quad8 sector.geo -2 -order 2 -string "$serendipity"
mesh sector-tri6 sector.geo -2 -order 2 -setnumber boxes 0
mesh sector-tri10 sector.geo -2 -order 3 -setnumber boxes 0
mesh sector-hex27 sector.geo -3 -order 2 -setnumber solid 1
mesh sector-hex20 sector.geo -3 -order 2 -setnumber solid 1 -string "$serendipity"
mesh sector-tet10 sector.geo -3 -order 2 -setnumber solid 2 -setnumber boxes 0
mesh sector-prism sector.geo -3 -setnumber solid 1 -setnumber boxes 0
