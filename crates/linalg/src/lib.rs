//! Sparse and Toeplitz matrices, Krylov methods, multigrid and expression tapes.
//!
//! Everything that can be applied to a vector is an [`Operator`]: a matrix, a factorisation, a multigrid cycle, or a
//! block matrix of those. The Krylov methods know nothing else. Results never depend on the number of threads.

pub mod boxes;
pub mod collocation;
pub mod direct;
mod error;
pub mod history;
pub mod indefinite;
pub mod integral;
pub mod interval;
pub mod krylov;
pub mod modes;
pub mod multigrid;
pub mod operator;
pub mod parallel;
pub mod plate;
pub mod separable;
mod shared;
pub mod simd;
pub mod space_time;
pub mod sparse;
pub mod spectral;
pub mod splitting;
pub mod tape;
pub mod tensor;
pub mod toeplitz;
pub mod vector;

#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use operator::Operator;
pub use shared::Shared;
pub use sparse::Csr;
