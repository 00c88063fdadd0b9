//! Small least-squares fits.

use super::{add_scaled, dot};

/// The pseudo-inverse of a tall matrix, by Gram-Schmidt with a second pass. Its memory serves many matrices in turn.
#[derive(Default)]
pub(super) struct Fit {
    /// The matrix by columns. `invert` leaves the rows of the pseudo-inverse in their place.
    pub entries: Vec<f64>,
    triangle: Vec<f64>,
}

impl Fit {
    /// False if the columns, of this length, are dependent or nearly so.
    pub fn invert(&mut self, rows: usize) -> bool {
        if rows == 0 {
            return false;
        }
        let n = self.entries.len() / rows;
        self.triangle.clear();
        self.triangle.resize(n * n, 0.0);
        for j in 0..n {
            let (done, rest) = self.entries.split_at_mut(j * rows);
            let column = &mut rest[..rows];
            let before = dot(column, column).sqrt();
            for (i, q) in (0..2).flat_map(|_| done.chunks_exact(rows).enumerate()) {
                let share = dot(q, column);
                add_scaled(-share, q, column);
                self.triangle[i * n + j] += share;
            }
            let length = dot(column, column).sqrt();
            if length.is_nan() || length <= 1e-7 * before {
                return false;
            }
            column.iter_mut().for_each(|entry| *entry /= length);
            self.triangle[j * n + j] = length;
        }
        for i in (0..n).rev() {
            let (row, later) = self.entries[i * rows..].split_at_mut(rows);
            for (solved, &share) in later.chunks_exact(rows).zip(&self.triangle[i * n + i + 1..]) {
                add_scaled(-share, solved, row);
            }
            row.iter_mut().for_each(|entry| *entry /= self.triangle[i * n + i]);
        }
        true
    }
}
