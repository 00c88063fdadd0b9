//! Meshes: generation, Gmsh files, refinement and point location.
//!
//! A [`Mesh`] is plain arrays over the reference cells of [`Shape`]. [`box_mesh`], [`polygon`] and [`disc`] generate
//! one together with the [`Hierarchy`] that multigrid needs. A [`Listing`] and [`read_gmsh`] check a given one and
//! renumber it for locality, [`refine`] adds levels to any, and [`bisect`] refines simplices locally. A [`Locator`]
//! finds the cell that holds a point, and [`Facets`] the cells on either side of a facet.
//!
//! ```
//! use pontryagin_mesh::{CellShape, Locator, box_mesh, refine};
//!
//! let square = box_mesh(&[[0.0, 1.0], [0.0, 1.0]], &[4, 4], CellShape::Simplex)?;
//! let mesh = refine(square, 1)?.mesh;
//! assert_eq!(mesh.cell_count(), 128);
//!
//! let location = Locator::new(&mesh).locate(&mesh, [0.3, 0.6, 0.0], |_| true).unwrap();
//! let (x, _jacobian) = mesh.map(location.cell, location.xi);
//! assert!((x[0] - 0.3).abs() < 1e-14);
//! # Ok::<(), pontryagin_mesh::MeshError>(())
//! ```
//!
//! The crate uses no files, clocks or threads, so it runs unchanged in WASM.

mod bisection;
mod box_mesh;
mod buckets;
pub mod cut;
mod disc;
mod error;
mod facets;
mod geometry;
mod gmsh;
mod import;
mod interpolation;
mod locate;
mod mesh;
mod polygon;
mod quadratic;
mod refine;
mod shape;

pub use bisection::{Bisected, Descendants, TaggedSimplices, bisect, greedy_colours};
pub use box_mesh::{CellShape, box_mesh, single_box_mesh};
pub use disc::{disc, fit_to_circle};
pub use error::{MAX_CELLS, MeshError, Result};
pub use facets::{Facets, Sides};
pub use geometry::{Jacobian, Point};
pub use gmsh::read_gmsh;
pub use import::{Listing, coincident_vertices, from_simplices};
pub use interpolation::{Hierarchy, Interpolation, linear_to_quadratic};
pub use locate::{Location, Locator};
pub use mesh::{Block, Facet, Group, Members, Mesh, Nodes};
pub use polygon::polygon;
pub use refine::{quadratic_interpolation, refine};
pub use shape::{MAX_NODES, Shape};

#[cfg(test)]
extern crate self as pontryagin_mesh;
#[cfg(test)]
#[path = "../tests/common/mod.rs"]
mod testing;
