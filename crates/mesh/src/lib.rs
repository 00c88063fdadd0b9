//! Meshes: generation, Gmsh files, refinement and point location.
