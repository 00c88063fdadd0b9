//! Multigrid with Galerkin coarse matrices.
//!
//! A hierarchy is a list of prolongations. They come from nested meshes (geometric multigrid) or from the matrix itself
//! ([`coarsen`], algebraic multigrid). One V-cycle serves both, for a single equation ([`Scalar`]) and for a state and
//! its adjoint together ([`Coupled`]).

mod classical;
mod coarsening;
mod cycle;
mod gauss_seidel;
mod interpolation;
mod ruge_stueben;
mod smoother;
mod two_grid;
mod upwind;

pub use classical::ClassicalMultigrid;
pub use cycle::{Level, Multigrid};
pub use interpolation::{between_intervals, coarsen, restrict_to_free};
pub use smoother::{Coupled, Equations, Scalar};
pub use two_grid::TwoGrid;
pub use upwind::upwind;

#[cfg(test)]
mod tests;
