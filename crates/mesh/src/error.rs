//! The crate's error, and the size limit that every way of making a mesh obeys.

use std::fmt;

/// What is wrong, where, and what to do about it, in words meant for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MeshError(pub String);

pub type Result<T> = std::result::Result<T, MeshError>;

impl fmt::Display for MeshError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for MeshError {}

/// Returns a formatted [`MeshError`] from the enclosing function.
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::MeshError(format!($($message)*)))
    };
}
pub(crate) use fail;

/// The most cells in a mesh: 27 nodes for each must be countable in 32 bits, and must fit a 32-bit address space
/// where that is all there is.
pub const MAX_CELLS: usize = if usize::BITS > 32 { 1 << 27 } else { 1 << 24 };

/// Refuses a mesh before it is allocated. The count is a float, so that computing it cannot overflow.
pub(crate) fn check_cell_count(count: f64, remedy: &str) -> Result<()> {
    if count <= MAX_CELLS as f64 {
        return Ok(());
    }
    let count = if count.is_finite() { format!("about {count:.1e}") } else { "too many".into() };
    fail!("the mesh would have {count} cells, and the limit is {MAX_CELLS}; {remedy}")
}

/// An empty vector with room for `capacity` items, or an error where `Vec::with_capacity` would abort.
pub(crate) fn reserve<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    if vector.try_reserve_exact(capacity).is_err() {
        fail!("there is not enough memory for this mesh; use fewer cells");
    }
    Ok(vector)
}
