//! The partial factorisation of a dense front, with pivots of order 1 and 2 that pass a threshold test (Duff and Reid,
//! "The multifrontal solution of indefinite sparse symmetric linear equations").

use super::Inertia;
use super::panel::{Columns, Dense};
use crate::simd::vectorised;
use crate::{Error, Result, parallel};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// Pivots between two updates of the rest of the front.
const BLOCK: usize = 48;
/// Columns in one piece of an update.
const STRIP: usize = 96;
/// A column of the equilibrated matrix that has cancelled to this size counts as zero.
pub const NEGLIGIBLE: f64 = 1e-15;
/// A pivot whose multipliers stay below this is taken without a look at others.
const HARMLESS: f64 = 10.0;

/// Columns are padded to whole runs of this many entries, so that their loops need no remainder.
const RUN: usize = 8;
/// Fronts up to this order, as those of a trajectory, are updated column by column and stored without their zeros.
pub const NARROW: usize = 48;

pub fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    values.try_reserve(more).map_err(|_| Error::TooLarge)
}

/// The workspace of one front after another.
#[derive(Default)]
pub struct Front {
    pub rows: Vec<u32>,
    /// The distance between columns.
    stride: usize,
    /// A square by columns, of which the lower triangle counts. Its first `done` columns hold L.
    values: Vec<f64>,
    /// The first rows are fully summed, and may be pivots.
    summed: usize,
    done: usize,
    /// The last `width` columns of L·D, which have not been subtracted from the rest yet.
    pending: Vec<f64>,
    width: usize,
    /// Where each column of L that `subtract_pending` needs begins, and its factor.
    terms: Vec<(usize, f64)>,
    inverse: Vec<[f64; 2]>,
    /// Of all fronts so far.
    pub inertia: Inertia,
}

/// The columns of the candidates for a pivot.
pub type Candidates = [Vec<f64>; 2];

/// The largest entry from `start` on, leaving out two.
#[inline(always)]
fn largest_except(column: &[f64], start: usize, i: usize, j: usize) -> f64 {
    let largest = |part: &[f64]| part.iter().fold(0.0, |most: f64, x| if x.abs() > most { x.abs() } else { most });
    let (low, high) = (i.min(j), i.max(j));
    let between = if low < high { largest(&column[low + 1..high]) } else { 0.0 };
    largest(&column[start..low]).max(between).max(largest(&column[high + 1..]))
}

impl Front {
    /// Starts from zero on the present `rows`.
    pub fn open(&mut self, summed: usize, columns: &mut Candidates) -> Result<()> {
        let n = self.rows.len();
        (self.stride, self.summed, self.done, self.width) = (n.next_multiple_of(RUN), summed, 0, 0);
        let len = n.checked_mul(self.stride).ok_or(Error::TooLarge)?;
        self.values.clear();
        if len > self.values.capacity() {
            self.values = Vec::new();
            reserve(&mut self.values, len)?;
        }
        self.values.resize(len, 0.0);
        self.pending.clear();
        self.inverse.clear();
        self.terms.resize(BLOCK + 2, (0, 0.0));
        columns.iter_mut().for_each(|column| column.resize(self.stride, 0.0));
        Ok(())
    }

    /// For i ≥ j.
    #[inline(always)]
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.values[j * self.stride + i] += value;
    }

    /// Adds a lower triangle that is packed by columns, whose rows have these ascending positions.
    pub fn absorb(&mut self, positions: &[u32], mut packed: &[f64]) {
        for (k, &j) in positions.iter().enumerate() {
            let column = &mut self.values[j as usize * self.stride..][..self.stride];
            positions[k..].iter().zip(packed).for_each(|(&i, value)| column[i as usize] += value);
            packed = &packed[positions.len() - k..];
        }
    }

    /// Column `j` less the pending L·D·Lᵀ, from row `start` on. Rows above that become meaningless.
    #[inline(always)]
    fn subtract_pending(&mut self, j: usize, start: usize, out: &mut [f64]) {
        let (stride, first) = (self.stride, self.done - self.width);
        let mut count = 0;
        for k in 0..self.width {
            let factor = self.pending[k * stride + j];
            self.terms[count] = ((first + k) * stride / RUN, factor);
            count += usize::from(factor != 0.0);
        }
        let (runs, terms) = (self.values.as_chunks::<RUN>().0, &self.terms[..count]);
        for (r, out) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate().skip(start / RUN) {
            let mut sum = runs[j * stride / RUN + r];
            for &(column, factor) in terms {
                let l = &runs[column + r];
                for lane in 0..RUN {
                    sum[lane] -= factor * l[lane];
                }
            }
            *out = sum;
        }
    }

    /// Column `j` of the Schur complement, from row `done` on.
    #[inline(always)]
    fn column(&mut self, j: usize, out: &mut [f64]) {
        let stride = self.stride;
        for i in self.done..j {
            self.values[j * stride + i] = self.values[i * stride + j];
        }
        self.subtract_pending(j, self.done, out);
    }

    /// Exchanges rows and columns i ≤ j, in the front and in the candidates' columns.
    #[inline(always)]
    fn exchange(&mut self, i: usize, j: usize, columns: &mut Candidates) {
        if i == j {
            return;
        }
        let (n, stride) = (self.rows.len(), self.stride);
        let values = &mut self.values[..];
        self.rows.swap(i, j);
        (0..i).for_each(|k| values.swap(k * stride + i, k * stride + j));
        values.swap(i * stride + i, j * stride + j);
        (i + 1..j).for_each(|k| values.swap(i * stride + k, k * stride + j));
        (j + 1..n).for_each(|k| values.swap(i * stride + k, j * stride + k));
        (0..self.width).for_each(|k| self.pending.swap(k * stride + i, k * stride + j));
        columns.iter_mut().for_each(|column| column.swap(i, j));
    }

    /// Sets column `k` of L to a·first + b·second, and keeps `own` as that of L·D.
    #[inline(always)]
    fn store(&mut self, k: usize, (a, first): (f64, &[f64]), (b, second): (f64, &[f64]), own: &[f64]) {
        let start = self.done / RUN * RUN;
        let l = self.values[k * self.stride..][start..self.stride].as_chunks_mut::<RUN>().0;
        let (first, second) = (first[start..].as_chunks::<RUN>().0, second[start..].as_chunks::<RUN>().0);
        for (r, l) in l.iter_mut().enumerate() {
            let (p, q) = (first[r], second[r]);
            *l = std::array::from_fn(|lane| a * p[lane] + b * q[lane]);
        }
        self.pending.extend_from_slice(own);
        self.width += 1;
    }

    #[inline(always)]
    fn take_single(&mut self, column: &[f64], is_zero: bool) {
        let inverse = if is_zero { 0.0 } else { 1.0 / column[self.done] };
        self.store(self.done, (inverse, column), (0.0, column), column);
        self.inertia.zero += usize::from(is_zero);
        self.inertia.negative += usize::from(inverse < 0.0);
        self.inverse.push([inverse, 0.0]);
        self.done += 1;
    }

    #[inline(always)]
    fn take_double(&mut self, [first, second]: &Candidates) {
        let k = self.done;
        let determinant = first[k] * second[k + 1] - first[k + 1] * first[k + 1];
        let (a, b, c) = (second[k + 1] / determinant, -first[k + 1] / determinant, first[k] / determinant);
        self.store(k, (a, first), (b, second), first);
        self.store(k + 1, (b, first), (c, second), second);
        self.values[k * self.stride + k + 1] = 0.0;
        self.inertia.negative += if determinant < 0.0 { 1 } else { 2 * usize::from(first[k] < 0.0) };
        self.inverse.extend([[a, b], [c, 0.0]]);
        self.done += 2;
    }

    /// The other fully summed row with the largest entry in column `j`.
    #[inline(always)]
    fn partner(&self, j: usize, column: &[f64]) -> Option<usize> {
        let (mut best, mut size) = (j, -1.0);
        for i in self.done..self.summed {
            if i != j && column[i].abs() > size {
                (best, size) = (i, column[i].abs());
            }
        }
        (best != j).then_some(best)
    }

    /// Eliminates row `j`, alone or with its largest fully summed neighbour, if no multiplier exceeds `limit`.
    #[inline(always)]
    fn try_pivot(&mut self, j: usize, limit: f64, columns: &mut Candidates) -> bool {
        let (k, n) = (self.done, self.rows.len());
        self.column(j, &mut columns[0]);
        let (diagonal, largest) = (columns[0][j], largest_except(&columns[0][..n], k, j, j));
        let is_zero = diagonal.abs().max(largest) <= NEGLIGIBLE;
        let growth = if is_zero { 0.0 } else { largest / diagonal.abs() };
        if growth > HARMLESS
            && let Some(r) = self.partner(j, &columns[0])
        {
            self.column(r, &mut columns[1]);
            let (a, b, c) = (diagonal, columns[0][r], columns[1][r]);
            let (p, q) = (largest_except(&columns[0][..n], k, j, r), largest_except(&columns[1][..n], k, j, r));
            let determinant = (a * c - b * b).abs();
            let paired = (c.abs() * p + b.abs() * q).max(b.abs() * p + a.abs() * q) / determinant;
            // A block whose determinant cancels hides a small pivot. Its other diagonal entry is then a good one.
            if determinant > 0.5 * b * b && paired < growth && paired <= limit {
                self.exchange(k, j, columns);
                self.exchange(k + 1, if r == k { j } else { r }, columns);
                self.take_double(columns);
                return true;
            }
            if q.max(b.abs()) <= HARMLESS * c.abs() && c.abs() > NEGLIGIBLE {
                self.exchange(k, r, columns);
                self.take_single(&columns[1], false);
                return true;
            }
        }
        if growth <= limit {
            self.exchange(k, j, columns);
            self.take_single(&columns[0], is_zero);
        }
        growth <= limit
    }

    /// Subtracts the pending L·D·Lᵀ from the rest of a wide front.
    fn update(&mut self) {
        let (n, stride, done, width) = (self.rows.len(), self.stride, self.done, self.width);
        let (factored, rest) = self.values.split_at_mut(done * stride);
        let l = MatRef::from_column_major_slice(&factored[(done - width) * stride..], stride, width);
        let scaled = MatRef::from_column_major_slice(&self.pending, stride, width);
        let strips = parallel::Disjoint::new(rest);
        parallel::for_each((n - done).div_ceil(STRIP), &|strip| {
            let (offset, start) = (strip * STRIP, done + strip * STRIP);
            let count = STRIP.min(n - start);
            // SAFETY: the strips do not overlap.
            let columns = unsafe { strips.slice(offset * stride..(offset + count) * stride) };
            let target = MatMut::from_column_major_slice_mut(columns, stride, count).subrows_mut(start, n - start);
            let (left, right) = (l.subrows(start, n - start), scaled.subrows(start, count).transpose());
            matmul(target, Accum::Add, left, right, -1.0, Par::Seq);
        });
        self.pending.clear();
        self.width = 0;
    }

    pub fn is_narrow(&self) -> bool {
        self.rows.len() <= NARROW
    }

    /// Eliminates the fully summed rows that pass the threshold, and returns those that it delays to the parent. The Schur
    /// complement's lower triangle goes to the end of `stack`, packed by columns.
    pub fn factorise(&mut self, threshold: f64, columns: &mut Candidates, stack: &mut Vec<f64>) -> Result<&[u32]> {
        let n = self.rows.len();
        vectorised(
            #[inline(always)]
            || {
                let (mut candidate, mut failures) = (0, 0);
                while failures < self.summed - self.done {
                    failures = if self.try_pivot(candidate, 1.0 / threshold, columns) { 0 } else { failures + 1 };
                    candidate = if candidate + 1 < self.summed { self.done.max(candidate + 1) } else { self.done };
                    if !self.is_narrow() && (self.width >= BLOCK || failures >= self.summed - self.done) {
                        self.update();
                    }
                }
                // With all rows to choose from, only an overflow leaves no pivot.
                if self.summed == n && self.done < n {
                    return Err(Error::Singular);
                }
                reserve(stack, (n - self.done) * (n - self.done + 1) / 2)?;
                for j in self.done..n {
                    self.subtract_pending(j, j, &mut columns[0]);
                    stack.extend_from_slice(&columns[0][j..n]);
                }
                Ok(())
            },
        )?;
        Ok(&self.rows[self.done..self.summed])
    }

    /// Column `k` of L below the diagonal.
    fn lower(&self, k: usize) -> &[f64] {
        &self.values[k * self.stride..][k + 1..self.rows.len()]
    }

    pub fn dense_panel(&self) -> Result<Dense> {
        let mut lower = Vec::new();
        reserve(&mut lower, (0..self.done).map(|k| self.lower(k).len()).sum())?;
        (0..self.done).for_each(|k| lower.extend_from_slice(self.lower(k)));
        Ok(Dense { rows: self.rows.clone(), lower, inverse: self.inverse.clone() })
    }

    pub fn append_to(&self, columns: &mut Columns) -> Result<()> {
        (0..self.done).try_for_each(|k| columns.push(self.rows[k], self.inverse[k], &self.rows[k + 1..], self.lower(k)))
    }
}
