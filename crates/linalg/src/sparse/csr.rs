//! Storage and products with vectors.

use super::repeats;
use super::stretches::{self, Stretch};
use crate::parallel::{self, CHUNK};
use crate::{Error, Operator, Result, Shared};
use std::sync::OnceLock;

/// Compressed sparse rows, with the columns of each row ascending. The fields are private because products read
/// without bounds checks.
///
/// A compact matrix stores each distinct row once, with its columns counted from the first.
#[derive(Debug, Clone)]
pub struct Csr {
    columns: usize,
    nonzeros: usize,
    /// Of the rows that are stored.
    offsets: Shared<u32>,
    indices: Shared<u32>,
    values: Shared<f64>,
    /// For each row of a compact matrix, the stored row and its first column. Otherwise empty.
    repeats: Vec<[u32; 2]>,
    /// A compact matrix written out, once its arrays are asked for.
    expanded: OnceLock<Box<Csr>>,
    diagonal: OnceLock<Shared<f64>>,
    couplings: OnceLock<Vec<Vec<u32>>>,
    stretches: OnceLock<Vec<Stretch>>,
}

impl Csr {
    pub fn new(columns: usize, offsets: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Result<Csr> {
        let framed = offsets.first() == Some(&0) && offsets.last().map(|&n| n as usize) == Some(indices.len());
        Error::require(framed && offsets.is_sorted(), "row offsets must rise from 0 to the number of entries")?;
        Error::require(values.len() == indices.len(), "each entry needs one column and one value")?;
        let valid = offsets.windows(2).all(|ends| {
            let row = &indices[ends[0] as usize..ends[1] as usize];
            row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&j| (j as usize) < columns)
        });
        Error::require(valid, "the columns of each row must ascend and lie in the matrix")?;
        Ok(Csr::trusted(columns, offsets, indices, values))
    }

    /// For arrays that are valid by construction.
    pub(super) fn trusted(columns: usize, offsets: Vec<u32>, indices: Vec<u32>, values: Vec<f64>) -> Csr {
        Csr::plain(columns, offsets.into(), indices.into(), values.into())
    }

    fn plain(columns: usize, offsets: Shared<u32>, indices: Shared<u32>, values: Shared<f64>) -> Csr {
        let (expanded, diagonal, couplings, stretches) = Default::default();
        let (nonzeros, repeats) = (indices.len(), Vec::new());
        Csr { columns, nonzeros, offsets, indices, values, repeats, expanded, diagonal, couplings, stretches }
    }

    /// The same pattern, with another value for each entry.
    pub fn with_values(&self, values: Vec<f64>) -> Csr {
        assert_eq!(values.len(), self.nonzeros());
        let Csr { offsets, indices, .. } = self.written_out();
        Csr::plain(self.columns, offsets.clone(), indices.clone(), values.into())
    }

    pub fn from_diagonal(entries: &[f64]) -> Csr {
        Csr::sharing_diagonal(entries.to_vec().into())
    }

    /// A diagonal matrix that takes no memory of its own.
    pub fn sharing_diagonal(entries: Shared<f64>) -> Csr {
        let n = entries.len();
        let offsets = Shared::counting(n + 1);
        let indices = offsets.part(0..n).expect("there is an offset for each row");
        Csr::plain(n, offsets, indices, entries)
    }

    /// Whether the matrix has the pattern that `sharing_diagonal` gives.
    pub(super) fn is_made_diagonal(&self) -> bool {
        self.offsets.as_ptr() == self.indices.as_ptr()
    }

    /// Stores equal rows once, if that pays. Products by stretches are faster still, so those stay.
    pub fn compacted(self) -> Csr {
        if self.is_compact() || 2 * self.stretches().iter().map(|s| s.rows.len()).sum::<usize>() > self.rows() {
            return self;
        }
        let Some((distinct, repeats)) = repeats::find(&self) else { return self };
        Csr { nonzeros: self.nonzeros, repeats, stretches: Vec::new().into(), ..distinct }
    }

    #[inline(always)]
    pub(super) fn is_compact(&self) -> bool {
        !self.repeats.is_empty()
    }

    #[inline(always)]
    fn written_out(&self) -> &Csr {
        if self.is_compact() { self.expanded.get_or_init(|| self.expand().into()) } else { self }
    }

    #[cold]
    fn expand(&self) -> Csr {
        let (mut indices, mut values) = (Vec::with_capacity(self.nonzeros), Vec::with_capacity(self.nonzeros));
        let mut offsets = Vec::with_capacity(self.rows() + 1);
        offsets.push(0);
        for i in 0..self.rows() {
            indices.extend(self.entries(i).map(|entry| entry.0 as u32));
            values.extend(self.entries(i).map(|entry| entry.1));
            offsets.push(indices.len() as u32);
        }
        Csr::trusted(self.columns, offsets, indices, values)
    }

    /// What is made from a compact matrix is likely to have equal rows too.
    pub(super) fn compact_like(self, source: &Csr) -> Csr {
        if source.is_compact() { self.compacted() } else { self }
    }

    fn stretches(&self) -> &[Stretch] {
        self.stretches.get_or_init(|| stretches::find(self))
    }

    pub fn rows(&self) -> usize {
        if self.is_compact() { self.repeats.len() } else { self.offsets.len() - 1 }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    /// Offsets, column indices and values. This and `row` write a compact matrix out, which `entries` does not.
    pub fn parts(&self) -> (&[u32], &[u32], &[f64]) {
        let Csr { offsets, indices, values, .. } = self.written_out();
        (offsets, indices, values)
    }

    #[inline(always)]
    fn stored(&self, k: usize) -> (&[u32], &[f64]) {
        let span = self.offsets[k] as usize..self.offsets[k + 1] as usize;
        // SAFETY: the offsets ascend and end at the length of both arrays.
        unsafe { (self.indices.get_unchecked(span.clone()), self.values.get_unchecked(span)) }
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        self.written_out().stored(i)
    }

    #[inline(always)]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let [k, first] = if self.is_compact() { self.repeats[i].map(|n| n as usize) } else { [i, 0] };
        let (indices, values) = self.stored(k);
        indices.iter().zip(values).map(move |(&j, &a)| (first + j as usize, a))
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        self.entries(i).find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1)
    }

    pub fn diagonal(&self) -> &Shared<f64> {
        self.diagonal.get_or_init(|| self.find_diagonal())
    }

    /// As `diagonal`, but the matrix does not keep it.
    pub fn find_diagonal(&self) -> Shared<f64> {
        let known = if self.is_made_diagonal() { Some(&self.values) } else { self.diagonal.get() };
        known.cloned().unwrap_or_else(|| {
            let mut diagonal = vec![0.0; self.rows()];
            parallel::fill(&mut diagonal, |rows, out| rows.zip(out).for_each(|(i, d)| *d = self.get(i, i)));
            diagonal.into()
        })
    }

    pub fn is_diagonal(&self) -> bool {
        self.is_made_diagonal() || (0..self.rows()).all(|i| self.entries(i).all(|entry| entry.0 == i))
    }

    /// Row `i` times N interleaved vectors.
    ///
    /// # Safety
    /// `x` must point to `columns()` entries, and no other thread may be writing those in this row.
    #[inline(always)]
    pub(crate) unsafe fn row_product<const N: usize>(&self, i: usize, x: *const [f64; N]) -> [f64; N] {
        let mut sum = [0.0; N];
        for (j, a) in self.entries(i) {
            // SAFETY: j < columns.
            let x = unsafe { *x.add(j) };
            (0..N).for_each(|k| sum[k] += a * x[k]);
        }
        sum
    }

    /// Calls `store(&mut y[i], (A·x)[i])` for each row, on N interleaved vectors.
    #[inline(always)]
    pub fn multiply_with<const N: usize>(
        &self,
        x: &[[f64; N]],
        y: &mut [[f64; N]],
        store: impl Fn(&mut f64, f64) + Sync,
    ) {
        assert!(x.len() == self.columns && y.len() == self.rows());
        parallel::fill(y, |rows, y| {
            for (i, y) in rows.zip(y) {
                // SAFETY: x has the right length and is borrowed.
                let sum = unsafe { self.row_product(i, x.as_ptr()) };
                (0..N).for_each(|k| store(&mut y[k], sum[k]));
            }
        });
    }

    /// As `multiply_with` on one vector, with a faster loop for each stretch.
    #[inline(always)]
    fn multiply(&self, x: &[f64], y: &mut [f64], store: impl Fn(&mut f64, f64) + Sync) {
        assert!(x.len() == self.columns && y.len() == self.rows());
        let stretches = self.stretches();
        parallel::fill(y, |rows, y| {
            let mut at = rows.start;
            let mut ahead = stretches[stretches.partition_point(|stretch| stretch.rows.end <= at)..].iter();
            while at < rows.end {
                let stretch = ahead.next().filter(|stretch| stretch.rows.start < rows.end);
                let start = stretch.map_or(rows.end, |stretch| stretch.rows.start.max(at));
                for (i, y) in (at..start).zip(&mut y[at - rows.start..]) {
                    // SAFETY: x has the right length and is borrowed.
                    store(y, unsafe { self.row_product::<1>(i, x.as_ptr().cast()) }[0]);
                }
                let Some(stretch) = stretch else { break };
                at = stretch.rows.end.min(rows.end);
                stretch.multiply(self, start, x, &mut y[start - rows.start..at - rows.start], &store);
            }
        });
    }

    /// For each chunk of rows, the chunks that its columns lie in.
    pub(crate) fn couplings(&self) -> &[Vec<u32>] {
        self.couplings.get_or_init(|| {
            parallel::map(self.rows().div_ceil(CHUNK), |k| {
                let mut touched = vec![false; self.columns.div_ceil(CHUNK)];
                for i in parallel::chunk(k, self.rows()) {
                    self.entries(i).for_each(|(j, _)| touched[j / CHUNK] = true);
                }
                (0..touched.len() as u32).filter(|&other| touched[other as usize]).collect()
            })
        })
    }
}

impl Operator for Csr {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.columns)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.multiply(x, y, |y, sum| *y = sum);
    }

    fn add_to(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        if self.nonzeros() > 0 {
            self.multiply(x, y, |y, sum| *y += factor * sum);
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
