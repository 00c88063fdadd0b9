//! Quadrature, Lagrange spaces and assembly.
//!
//! An [`Integrand`] is a tape, the quantities that feed it, a [`Region`] and a [`Rule`]. Everything here is a pass over
//! one: [`assemble`] turns its outputs into matrices and load vectors, and [`evaluate`] into numbers and samples. A pass
//! takes cells in batches, one in each vector lane, so geometry, tape and element matrices are all vector loops.

pub mod assemble;
mod element;
mod error;
pub mod evaluate;
mod geometry;
mod integrand;
pub mod lagrange;
mod lattice;
mod nodal;
mod pattern;
pub mod points;
pub mod quadrature;
pub mod reconstruction;
mod region;
mod samples;
mod skeleton;
mod space;
pub mod stack;
mod subdivision;
pub mod uniform;

#[cfg(test)]
mod tests;

pub use error::{Error, Result};
pub use integrand::{Input, Integrand};
pub use quadrature::Rule;
pub use region::Region;
pub use samples::Samples;
pub use skeleton::Skeleton;
pub use space::Space;
