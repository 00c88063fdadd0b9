//! Rows that repeat one pattern along a diagonal. Their product needs no indices and vectorises. In a compact matrix these are
//! equal rows, as along a line of a box. In another they are short rows of adjacent columns, as on an interval.

use super::Csr;
use super::csr::View;
use crate::simd::{vectorised, widely_vectorised};
use std::ops::Range;

/// The most adjacent columns in a row of a stretch.
const WIDEST: usize = 3;

/// Fewer rows are not worth a loop of their own.
const SHORTEST: usize = 32;

/// The same for equal rows, and how many numbers their loop takes at once.
const BATCH: usize = 16;

/// The columns of each row begin one further than in the row before.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    pub rows: Range<usize>,
    /// The number of adjacent columns, or `None` if the rows are equal.
    width: Option<usize>,
}

fn equal_rows(repeats: &[[u32; 2]]) -> Vec<Stretch> {
    let mut end = 0;
    let runs = repeats.chunk_by(|a, b| a[0] == b[0] && a[1] + 1 == b[1]).map(|run| {
        end += run.len();
        Stretch { rows: end - run.len()..end, width: None }
    });
    runs.filter(|run| run.rows.len() >= BATCH).collect()
}

/// The stretches of a matrix, in order. One whose rows are long on average is not searched.
pub(super) fn find(a: &Csr) -> Vec<Stretch> {
    if a.is_compact() {
        return equal_rows(a.repeats());
    }
    let ((offsets, indices, _), rows) = (a.parts(), a.rows());
    let (mut found, mut start) = (Vec::new(), if a.nonzeros() <= WIDEST * rows { 0 } else { rows });
    while start + SHORTEST <= rows {
        let (first, width) = (offsets[start] as usize, a.row(start).0.len());
        let adjacent = width <= WIDEST && a.row(start).0.windows(2).all(|pair| pair[0] + 1 == pair[1]);
        // Whether the `count` rows after row i each repeat the one before. No early exit, so that it vectorises.
        let repeated = |i: usize, count: usize| {
            let Some(ends) = offsets.get(i + 1..i + count + 2) else { return false };
            let at = first + (i - start) * width;
            ends.iter().zip(&ends[1..]).fold(true, |all, (a, b)| all & (b - a == width as u32))
                && (indices[at..].iter().zip(&indices[at + width..][..count * width]))
                    .fold(true, |all, (a, b)| all & (a + 1 == *b))
        };
        if !(adjacent && repeated(start, SHORTEST - 1)) {
            start += SHORTEST / 4;
            continue;
        }
        let mut last = start + SHORTEST - 1;
        for count in [256, 16, 1] {
            while repeated(last, count) {
                last += count;
            }
        }
        found.push(Stretch { rows: start..last + 1, width: Some(width) });
        start = last + 1;
    }
    found
}

impl Stretch {
    /// The products of the stretch's rows from `start` on, with `count` interleaved vectors. Rows that are not equal take one.
    ///
    /// # Safety
    /// As for `Csr::products`.
    pub unsafe fn multiply(&self, a: View, start: usize, x: *const f64, count: usize, y: &mut [f64]) {
        let (first, span) = a.span(start);
        let (indices, values) = (&a.indices[span.clone()], &a.values[span.start..]);
        // SAFETY: these are the entries that the rows read.
        let read = |j: u32, from: usize, len: usize| unsafe {
            std::slice::from_raw_parts(x.add((first + j as usize) * count + from), len)
        };
        match self.width {
            Some(0) => y.fill(0.0),
            Some(width) => {
                let x = read(indices[0], 0, y.len() + width - 1);
                vectorised(
                    #[inline(always)]
                    || match width {
                        1 => slide::<1>(values, x, y),
                        2 => slide::<2>(values, x, y),
                        _ => slide::<WIDEST>(values, x, y),
                    },
                )
            }
            None if y.len() < BATCH => {
                for (at, y) in y.iter_mut().enumerate() {
                    *y = indices.iter().zip(values).fold(0.0, |sum, (&j, a)| sum + a * read(j, at, 1)[0]);
                }
            }
            None => widely_vectorised(
                #[inline(always)]
                || {
                    // The last batch overlaps the one before.
                    let last = y.len() - BATCH;
                    for at in (0..y.len()).step_by(BATCH).map(|at| at.min(last)) {
                        let mut sums = [0.0; BATCH];
                        for (&j, a) in indices.iter().zip(values) {
                            let x = read(j, at, BATCH);
                            for l in 0..BATCH {
                                sums[l] += a * x[l];
                            }
                        }
                        y[at..at + BATCH].copy_from_slice(&sums);
                    }
                },
            ),
        }
    }
}

#[inline(always)]
fn slide<const W: usize>(values: &[f64], x: &[f64], y: &mut [f64]) {
    let n = y.len();
    let (rows, shifted): (_, [&[f64]; W]) = (&values.as_chunks::<W>().0[..n], std::array::from_fn(|k| &x[k..][..n]));
    for i in 0..n {
        let mut sum = 0.0;
        for k in 0..W {
            sum += rows[i][k] * shifted[k][i];
        }
        y[i] = sum;
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::wavy;
    use crate::{Csr, Operator};

    #[test]
    fn products_equal_those_row_by_row() {
        // Widths 0 to 3 in turn, broken by jumps and gaps, and long enough to be cut among threads.
        let n = 40_000;
        let a = Csr::from_rows((n, n + 20), 3 * n, |i, out| {
            let (jump, gap) = (i / 777 % 2, usize::from(i % 1501 == 0));
            (0..i / 1000 % 4).for_each(|k| out.push(i + 5 * jump + k * (1 + gap), ((3 * i + k) as f64).sin()));
        })
        .unwrap();
        assert!(super::find(&a).iter().map(|stretch| stretch.rows.len()).sum::<usize>() > 9 * n / 10);
        let (x, mut y) = (wavy(n + 20), vec![7.0; n]);
        a.apply(&x, &mut y);
        a.add_to(2.0, &x, &mut y);
        let row = |i: usize| a.entries(i).fold(0.0, |sum, (j, a)| sum + a * x[j]);
        assert!((0..n).all(|i| y[i] == row(i) + 2.0 * row(i)));
    }
}
