//! Meshes: generation, Gmsh files, refinement and point location.

mod box_mesh;
mod buckets;
mod error;
mod geometry;
mod interpolation;
mod mesh;
mod pending;
mod quadratic;
mod shape;

pub use box_mesh::{CellShape, box_mesh};
pub use error::{MAX_CELLS, MeshError, Result};
pub use geometry::{Jacobian, Point};
pub use interpolation::{Hierarchy, Interpolation, linear_to_quadratic};
pub use mesh::{Block, Facet, Group, Members, Mesh, Nodes};
pub use pending::*;
pub use shape::{MAX_NODES, Shape};
