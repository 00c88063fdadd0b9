//! Small dense matrices, one for each cell, and algebra on all of them at once.

use crate::error::{Result, require};
use pontryagin_linalg::parallel::{self, Disjoint};
use pontryagin_linalg::simd::vectorised;
use pontryagin_linalg::{Csr, Error};
use std::sync::atomic::{AtomicBool, Ordering};

/// Matrices in one piece of work.
const TASK: usize = 2048;

/// Matrices of one shape, one after another and each by rows. A single one stands for all cells.
#[derive(Clone, Copy)]
pub struct Stack<'a> {
    values: &'a [f64],
    rows: usize,
    columns: usize,
    count: usize,
}

/// A multiple of a rectangle of each matrix, with the row and column where it starts and those where it goes.
pub struct Piece<'a> {
    pub factor: f64,
    pub of: Stack<'a>,
    pub from: (usize, usize),
    pub to: (usize, usize),
    pub shape: (usize, usize),
}

impl<'a> Stack<'a> {
    pub fn new(values: &'a [f64], rows: usize, columns: usize) -> Result<Self> {
        let size = rows.saturating_mul(columns);
        require(size > 0 && values.len().is_multiple_of(size), "a stack must hold whole matrices")?;
        Ok(Stack { values, rows, columns, count: values.len() / size })
    }

    #[inline(always)]
    fn at(&self, cell: usize) -> &'a [f64] {
        let size = self.rows * self.columns;
        &self.values[if self.count == 1 { 0 } else { cell * size }..][..size]
    }

    /// With the matrices along its diagonal.
    pub fn to_sparse(&self) -> Result<Csr> {
        let Stack { values, rows, columns, count } = *self;
        Ok(Csr::from_rows((count * rows, count * columns), values.len(), |i, out| {
            let entries = values[i * columns..][..columns].iter().zip(i / rows * columns..);
            entries.filter(|entry| *entry.0 != 0.0).for_each(|(&value, j)| out.push(j, value));
        })?)
    }
}

/// Calls `work(cell, workspace, matrix)` for each matrix of a new stack, which has `size` zeros at first.
#[inline(always)]
fn build(given: &[Stack], size: usize, work: impl Fn(usize, &mut Vec<f64>, &mut [f64]) + Sync) -> Result<Vec<f64>> {
    let count = given.iter().map(|stack| stack.count).find(|&count| count != 1).unwrap_or(1);
    require(size > 0 && given.iter().all(|s| s.count == count || s.count == 1), "the stacks must have one height")?;
    let len = count.checked_mul(size).filter(|&len| len < isize::MAX as usize / 8).ok_or(Error::TooLarge)?;
    let mut result = vec![0.0; len];
    let pieces = Disjoint::new(&mut result);
    parallel::for_each(count.div_ceil(TASK), &|task| {
        let (first, mut workspace) = (task * TASK, Vec::new());
        // SAFETY: the tasks do not overlap.
        let matrices = unsafe { pieces.slice(first * size..count.min(first + TASK) * size) };
        vectorised(
            #[inline(always)]
            || {
                for (k, matrix) in matrices.chunks_exact_mut(size).enumerate() {
                    work(first + k, &mut workspace, matrix);
                }
            },
        );
    });
    Ok(result)
}

#[inline(always)]
fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

/// A·B
pub fn product(a: Stack, b: Stack) -> Result<Vec<f64>> {
    require(a.columns == b.rows, "the shapes of a product must agree")?;
    let (inner, width) = (b.rows, b.columns);
    build(
        &[a, b],
        a.rows * width,
        #[inline(always)]
        |cell, _, out| {
            let (a, b) = (a.at(cell), b.at(cell));
            for i in 0..a.len() / inner {
                let (row, out) = (&a[i * inner..][..inner], &mut out[i * width..][..width]);
                if width == 1 {
                    out[0] = row.iter().zip(b).map(|(a, b)| a * b).sum();
                    continue;
                }
                for (k, &factor) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                    add_scaled(out, factor, &b[k * width..][..width]);
                }
            }
        },
    )
}

/// A⁻¹·B, by Gauss and Jordan's elimination with partial pivoting.
pub fn solve(a: Stack, b: Stack) -> Result<Vec<f64>> {
    require(a.rows == a.columns && a.rows == b.rows, "the shapes of a system must agree")?;
    let (n, width, singular) = (a.rows, a.rows + b.columns, AtomicBool::new(false));
    let solutions = build(
        &[a, b],
        n * b.columns,
        #[inline(always)]
        |cell, rows, out| {
            // The rows of [A B], and after them the pivot's.
            rows.resize((n + 1) * width, 0.0);
            let (rows, pivot) = rows.split_at_mut(n * width);
            for i in 0..n {
                rows[i * width..][..n].copy_from_slice(&a.at(cell)[i * n..][..n]);
                rows[i * width + n..][..b.columns].copy_from_slice(&b.at(cell)[i * b.columns..][..b.columns]);
            }
            for k in 0..n {
                let size = |i: usize| rows[i * width + k].abs();
                let best = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
                let inverse = 1.0 / rows[best * width + k];
                if !inverse.is_finite() {
                    singular.store(true, Ordering::Relaxed);
                }
                for j in k..width {
                    pivot[j] = inverse * rows[best * width + j];
                    rows[best * width + j] = rows[k * width + j];
                    rows[k * width + j] = pivot[j];
                }
                for i in (0..n).filter(|&i| i != k) {
                    let row = &mut rows[i * width + k..][..width - k];
                    add_scaled(row, -row[0], &pivot[k..]);
                }
            }
            for i in 0..n {
                out[i * b.columns..][..b.columns].copy_from_slice(&rows[i * width + n..][..b.columns]);
            }
        },
    )?;
    if singular.into_inner() { Err(Error::Singular.into()) } else { Ok(solutions) }
}

/// The sum of the pieces, each in its place.
pub fn arrange((rows, columns): (usize, usize), pieces: &[Piece]) -> Result<Vec<f64>> {
    let fits = |&Piece { of, from, to, shape: (height, width), .. }: &Piece| {
        from.0 + height <= of.rows && from.1 + width <= of.columns && to.0 + height <= rows && to.1 + width <= columns
    };
    require(pieces.iter().all(fits), "a piece reaches beyond its matrix")?;
    build(
        &pieces.iter().map(|piece| piece.of).collect::<Vec<_>>(),
        rows * columns,
        #[inline(always)]
        |cell, _, out| {
            for &Piece { factor, of, from, to, shape: (height, width) } in pieces {
                let matrix = of.at(cell);
                for i in 0..height {
                    let row = &matrix[(from.0 + i) * of.columns + from.1..][..width];
                    add_scaled(&mut out[(to.0 + i) * columns + to.1..], factor, row);
                }
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systems_are_solved_with_pivoting_and_one_right_side_serves_all() {
        let a = Stack::new(&[0.0, 2.0, 4.0, 0.0, 1.0, 1.0, 1.0, 2.0], 2, 2).unwrap();
        let b = Stack::new(&[2.0, 8.0], 2, 1).unwrap();
        let x = solve(a, b).unwrap();
        assert_eq!(x, [2.0, 1.0, -4.0, 6.0]);
        assert_eq!(product(a, Stack::new(&x, 2, 1).unwrap()).unwrap(), [2.0, 8.0, 2.0, 8.0]);
        assert!(solve(Stack::new(&[1.0, 2.0, 2.0, 4.0], 2, 2).unwrap(), b).is_err());
    }

    #[test]
    fn pieces_add_up_in_their_places() {
        let of = Stack::new(&[1.0, 2.0, 3.0, 4.0], 2, 2).unwrap();
        let piece = |factor, from, to, shape| Piece { factor, of, from, to, shape };
        let pieces = [piece(1.0, (1, 0), (0, 1), (1, 2)), piece(-2.0, (0, 1), (0, 2), (1, 1))];
        assert_eq!(arrange((1, 3), &pieces).unwrap(), [0.0, 3.0, 0.0]);
        assert!(arrange((1, 2), &pieces).is_err());
    }
}
