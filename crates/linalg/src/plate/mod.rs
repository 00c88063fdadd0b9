//! Fourth-order operators for continuous Q2 elements on a uniform box, in the C⁰ interior penalty form of Brenner, Oh,
//! Pollock, Porwal, Schedensack and Sharma. Arrays have the first axis running fastest.
//!
//! A face with a given value mirrors a function oddly. One with a given slope mirrors it evenly, if its penalty is twice
//! that of the inner faces. So along each axis a sine or cosine wave of hats couples only with the same wave of bubbles,
//! and the matrix falls into one block of order 2ᵈ for each frequency.

mod green;
mod inverse;
mod maximin;
mod screening;
mod symbol;
mod waves;

pub use green::{VertexGreen, green_table, vertex_symbol};
pub use inverse::PlateInverse;
pub use screening::inverse_factor;

use crate::{Error, Result};
use std::f64::consts::PI;

#[derive(Clone, Copy)]
pub struct Axis {
    pub cells: usize,
    pub spacing: f64,
    /// The factor of the second derivative along this axis.
    pub diffusion: f64,
    /// Whether the low and the high end have a given value, and not a given slope.
    pub fixed: [bool; 2],
}

/// bending·(ΣₐBₐ + Σ_{a≠b} KₐK_b) + tension·ΣₐKₐ + mass, with the mass matrix along each axis that a term leaves out.
/// K is the stiffness matrix, and B the form of the fourth derivative with the jumps weighted by penalty/spacing.
#[derive(Clone, Copy)]
pub struct Form {
    pub bending: f64,
    pub tension: f64,
    pub mass: f64,
    pub penalty: f64,
}

impl Axis {
    fn vertices(self) -> usize {
        self.cells + 1
    }

    /// With unlike ends, the waves have an odd number of quarter periods.
    fn is_mixed(self) -> bool {
        self.fixed[0] != self.fixed[1]
    }

    /// The angle for each cell of wave k.
    fn angle(self, k: usize) -> f64 {
        PI * (k as f64 + if self.is_mixed() { 0.5 } else { 0.0 }) / self.cells as f64
    }

    /// One over the squared norm of wave k. The last of a mixed axis repeats the one before, and so has no weight.
    fn weight(self, k: usize) -> f64 {
        let share = match self.is_mixed() {
            true if k == self.cells => 0.0,
            false if k == 0 || k == self.cells => 1.0,
            _ => 2.0,
        };
        share / self.cells as f64
    }
}

fn vertex_count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.vertices()).product()
}

fn require_box(axes: &[Axis]) -> Result<()> {
    let valid = |axis: &Axis| axis.cells > 0 && axis.spacing > 0.0 && axis.diffusion > 0.0;
    Error::require((2..=3).contains(&axes.len()) && axes.iter().all(valid), "a box needs 2 or 3 axes with cells")?;
    let nodes: f64 = axes.iter().map(|axis| 2.0 * axis.cells as f64 + 2.0).product();
    if nodes < f64::from(i32::MAX) { Ok(()) } else { Err(Error::TooLarge) }
}

fn require_vertices(axes: &[Axis], values: &[f64], chosen: &[u32]) -> Result<()> {
    require_box(axes)?;
    let fits = values.len() == vertex_count(axes) && chosen.iter().all(|&i| (i as usize) < values.len());
    Error::require(fits, "the arrays must fit the vertices of the box")
}

/// The position along each axis of a vertex, or of a frequency.
fn position(axes: &[Axis], mut index: usize) -> [usize; 3] {
    let mut position = [0; 3];
    for (along, axis) in position.iter_mut().zip(axes) {
        (*along, index) = (index % axis.vertices(), index / axis.vertices());
    }
    position
}

#[cfg(test)]
mod tests;
