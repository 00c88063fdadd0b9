//! Sparse matrices in compressed rows.

mod algebra;
mod builder;
mod combination;
mod csr;
mod galerkin;
mod products;
mod repeats;
mod stretches;

pub use builder::{Rows, sort_row};
pub(crate) use combination::Combination;
pub use csr::Csr;
pub(crate) use products::BLOCK;
