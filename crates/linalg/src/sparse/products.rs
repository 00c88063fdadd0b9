//! Products with vectors. Every route adds a row's terms in the order of its columns, so all give the same bits.

use super::Csr;
use super::csr::View;
use crate::simd::prefetch;
use crate::{Operator, parallel};
use std::ops::Range;

/// Rows whose products are formed in one go, on the stack.
pub(crate) const BLOCK: usize = 128;

/// How many entries ahead a pass over the rows asks for. The processor does not look that far by itself.
const AHEAD: isize = 256;

/// From place 4 − n on, n masks that keep a number and then masks that clear it.
static MASKS: [u64; 8] = [!0, !0, !0, !0, 0, 0, 0, 0];

impl View<'_> {
    /// Row `i` times N interleaved vectors, in a pass that goes `forward` through the rows or back.
    ///
    /// # Safety
    /// `x` must point to an entry for each column, and no other thread may be writing those in this row.
    #[inline(always)]
    pub(crate) unsafe fn product<const N: usize>(self, i: usize, x: *const [f64; N], forward: bool) -> [f64; N] {
        // SAFETY: passed on to the caller.
        unsafe { self.product_by::<N, 4>(i, x, forward) }
    }

    /// As `product`, W entries at a time. The last one to W take the same instructions, with masks. On an unstructured mesh, a
    /// loop that ends with the row is mispredicted so often that it takes twice as long.
    #[inline(always)]
    unsafe fn product_by<const N: usize, const W: usize>(
        self,
        i: usize,
        x: *const [f64; N],
        forward: bool,
    ) -> [f64; N] {
        let (first, indices, values) = self.row(i);
        let ahead = if forward { AHEAD } else { -AHEAD };
        prefetch(indices.as_ptr().wrapping_offset(ahead));
        prefetch(values.as_ptr().wrapping_offset(ahead));
        let (mut sum, mut k) = ([0.0; N], 0);
        let Some(last) = indices.len().checked_sub(1) else { return sum };
        let mut add = |k: usize, mask: u64| {
            // SAFETY: k is at most `last`, and the columns lie in the matrix.
            let (a, x) = unsafe { (*values.get_unchecked(k), *x.add(first + *indices.get_unchecked(k) as usize)) };
            for c in 0..N {
                sum[c] += f64::from_bits((a * x[c]).to_bits() & mask);
            }
        };
        while k + W <= last {
            for l in 0..W {
                add(k + l, !0);
            }
            k += W;
        }
        let masks = &MASKS[3 - last % W..][..W];
        add(k, !0);
        for l in 1..W {
            add(last.min(k + l), masks[l]);
        }
        sum
    }

    /// The products of rows from `start` on, of a matrix that is not compact. The masked terms are simply those that follow the
    /// row, which takes a third fewer instructions than `product`.
    ///
    /// # Safety
    /// `x` must point to an entry for each column, and no other thread may be writing any of them.
    #[inline(always)]
    unsafe fn plain_products<const N: usize>(self, start: usize, x: *const [f64; N], out: &mut [[f64; N]]) {
        let (indices, values, mut k) = (self.indices.as_ptr(), self.values.as_ptr(), self.offsets[start] as usize);
        let ends = &self.offsets[start + 1..][..out.len()];
        let inner = ends.len() - ends.iter().rev().take_while(|&&end| end as usize + 4 > self.indices.len()).count();
        // SAFETY: four entries follow each of the inner rows, and all columns lie in the matrix.
        unsafe {
            for (&end, out) in ends[..inner].iter().zip(&mut *out) {
                prefetch(indices.wrapping_add(k).wrapping_offset(AHEAD));
                prefetch(values.wrapping_add(k).wrapping_offset(AHEAD));
                let (end, mut sum) = (end as usize, [0.0; N]);
                let mut add_four = |k: usize, masks: *const u64| {
                    for l in 0..4 {
                        let (a, x) = (*values.add(k + l), *x.add(*indices.add(k + l) as usize));
                        for c in 0..N {
                            sum[c] += f64::from_bits((a * x[c]).to_bits() & *masks.add(l));
                        }
                    }
                };
                while k + 4 < end {
                    add_four(k, [!0; 4].as_ptr());
                    k += 4;
                }
                add_four(k, MASKS.as_ptr().add(4 - (end - k)));
                (*out, k) = (sum, end);
            }
            for (i, out) in (start..).zip(out).skip(inner) {
                *out = self.product(i, x, true);
            }
        }
    }
}

impl Csr {
    /// The rows from `start` on, as many as `out` has entries, times N interleaved vectors.
    ///
    /// # Safety
    /// `x` must point to `columns()` entries apart from `out`. Other threads may be writing some only if the matrix is compact,
    /// and none of those in these rows.
    #[inline(never)]
    pub(crate) unsafe fn products<const N: usize>(&self, start: usize, x: *const [f64; N], out: &mut [[f64; N]]) {
        let (view, end, mut at) = (self.view(), start + out.len(), start);
        let stretches = if N == 1 || self.is_compact() { self.stretches() } else { &[] };
        let mut ahead = stretches[stretches.partition_point(|stretch| stretch.rows.end <= at)..].iter();
        while at < end {
            let stretch = ahead.next().filter(|stretch| stretch.rows.start < end);
            let next = stretch.map_or(end, |stretch| stretch.rows.start.max(at));
            let rows = (at..next).zip(&mut out[at - start..]);
            // SAFETY: passed on to the caller.
            unsafe {
                // Such are the rows of linear interpolation.
                if self.nonzeros() <= 2 * self.rows() {
                    for (i, out) in rows {
                        *out = view.product_by::<N, 2>(i, x, true);
                    }
                } else if !self.is_compact() {
                    view.plain_products(at, x, &mut out[at - start..next - start]);
                } else {
                    for (i, out) in rows {
                        *out = view.product(i, x, true);
                    }
                }
            }
            let Some(stretch) = stretch else { break };
            at = stretch.rows.end.min(end);
            // SAFETY: passed on to the caller.
            unsafe { stretch.multiply(view, next, x.cast(), N, out[next - start..at - start].as_flattened_mut()) };
        }
    }

    /// y ← A·x, on N interleaved vectors.
    pub(crate) fn multiply<const N: usize>(&self, x: &[[f64; N]], y: &mut [[f64; N]]) {
        assert!(x.len() == self.columns() && y.len() == self.rows());
        // SAFETY: x has the right length and is borrowed.
        parallel::fill(y, |rows, y| unsafe { self.products(rows.start, x.as_ptr(), y) });
    }

    /// y ← y + factor·A·x, on N interleaved vectors.
    pub(crate) fn multiply_add<const N: usize>(&self, factor: f64, x: &[[f64; N]], y: &mut [[f64; N]]) {
        assert!(x.len() == self.columns() && y.len() == self.rows());
        parallel::fill(y, |rows, y| {
            let mut sums = [[0.0; N]; BLOCK];
            for (start, y) in rows.step_by(BLOCK).zip(y.chunks_mut(BLOCK)) {
                // SAFETY: x has the right length and is borrowed.
                unsafe { self.products(start, x.as_ptr(), &mut sums[..y.len()]) };
                y.as_flattened_mut().iter_mut().zip(sums.as_flattened()).for_each(|(y, sum)| *y += factor * sum);
            }
        });
    }

    /// The runs of rows that each equal the one before, moved by a column. Only a compact matrix knows them.
    pub(crate) fn runs_of_equal_rows(&self) -> Vec<Range<usize>> {
        if self.is_compact() { self.stretches().iter().map(|stretch| stretch.rows.clone()).collect() } else { vec![] }
    }
}

impl Operator for Csr {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply::<1>(x.as_chunks().0, y.as_chunks_mut().0);
    }

    fn add_to(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        if self.nonzeros() > 0 {
            self.multiply_add::<1>(factor, x.as_chunks().0, y.as_chunks_mut().0);
        }
    }

    fn apply_absolute(&self, x: &[f64], y: &mut [f64]) {
        parallel::fill(y, |rows, y| {
            rows.zip(y).for_each(|(i, sum)| *sum = self.entries(i).map(|(j, a)| (a * x[j]).abs()).sum());
        });
    }

    fn apply_interleaved(&self, width: usize, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for (i, y) in y.chunks_exact_mut(width).enumerate() {
            self.entries(i).for_each(|(j, a)| crate::vector::axpy(a, &x[j * width..][..width], y));
        }
    }
}
