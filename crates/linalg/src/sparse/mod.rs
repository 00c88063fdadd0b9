//! Sparse matrices in compressed rows.

mod algebra;
mod builder;
mod csr;

pub use builder::Rows;
pub use csr::Csr;
