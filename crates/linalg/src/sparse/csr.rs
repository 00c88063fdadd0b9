//! Storage.

use super::repeats::{self, FEWEST_ROWS};
use super::stretches::{self, Stretch};
use crate::parallel::{self, CHUNK};
use crate::{Error, Result, Shared};
use std::ops::Range;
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
        repeats::find(&self).unwrap_or(self)
    }

    /// The matrix whose row i is row `repeats[i][0]` of `distinct`, moved `repeats[i][1]` columns to the right. It is
    /// compact if that pays.
    pub fn from_repeats(distinct: Csr, repeats: Vec<[u32; 2]>) -> Result<Csr> {
        let (offsets, indices, _) = distinct.parts();
        let mut nonzeros = 0u64;
        for &[k, shift] in &repeats {
            let Some(&[start, end]) = offsets.get(k as usize..).and_then(<[u32]>::first_chunk) else {
                return Err(Error::Invalid("a repeated row does not exist".into()));
            };
            let fits =
                start == end || u64::from(indices[end as usize - 1]) + u64::from(shift) < distinct.columns as u64;
            if !fits {
                return Err(Error::Invalid("a repeated row leaves the matrix".into()));
            }
            nonzeros += u64::from(end - start);
        }
        let nonzeros = u32::try_from(nonzeros).map_err(|_| Error::TooLarge)? as usize;
        if repeats.is_empty() {
            return Ok(Csr::trusted(distinct.columns, vec![0], Vec::new(), Vec::new()));
        }
        let Csr { offsets, indices, values, .. } = distinct.written_out().clone();
        let compact = Csr { nonzeros, repeats, ..Csr::plain(distinct.columns, offsets, indices, values) };
        let pays = compact.rows() >= FEWEST_ROWS && compact.values.len() <= nonzeros / 4;
        Ok(if pays { compact } else { compact.expand() })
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
    pub(crate) fn compact_like(self, source: &Csr) -> Csr {
        if source.is_compact() { self.compacted() } else { self }
    }

    pub(super) fn repeats(&self) -> &[[u32; 2]] {
        &self.repeats
    }

    pub(super) fn stretches(&self) -> &[Stretch] {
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

    /// The arrays as they are stored, in a form that loops can keep in registers.
    #[inline(always)]
    pub(crate) fn view(&self) -> View<'_> {
        View { offsets: &self.offsets, indices: &self.indices, values: &self.values, repeats: &self.repeats }
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let (_, indices, values) = self.written_out().view().row(i);
        (indices, values)
    }

    #[inline(always)]
    pub fn entries(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let (first, indices, values) = self.view().row(i);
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

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(super) offsets: &'a [u32],
    pub(super) indices: &'a [u32],
    pub(super) values: &'a [f64],
    repeats: &'a [[u32; 2]],
}

impl<'a> View<'a> {
    /// The column from which those of row `i` are counted, and where its entries are.
    #[inline(always)]
    pub(super) fn span(self, i: usize) -> (usize, Range<usize>) {
        let [k, first] = if self.repeats.is_empty() { [i, 0] } else { self.repeats[i].map(|n| n as usize) };
        let ends = &self.offsets[k..k + 2];
        (first, ends[0] as usize..ends[1] as usize)
    }

    #[inline(always)]
    pub(super) fn row(self, i: usize) -> (usize, &'a [u32], &'a [f64]) {
        let (first, span) = self.span(i);
        // SAFETY: the offsets ascend and end at the length of both arrays.
        unsafe { (first, self.indices.get_unchecked(span.clone()), self.values.get_unchecked(span)) }
    }
}
