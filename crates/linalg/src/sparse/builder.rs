//! Building a matrix row by row, on all threads.

use super::Csr;
use super::repeats::{Distinct, FEWEST_ROWS};
use crate::parallel::{self, CHUNK};
use crate::{Error, Result};

type Writer<'a> = &'a mut dyn FnMut(usize, &mut Rows);

/// Is called on each thread, and passes on the function that writes a row there.
type WithWriter<'a> = &'a (dyn Fn(&mut dyn FnMut(Writer)) + Sync);

/// The rows written so far; entries go to the last.
pub struct Rows {
    columns: usize,
    offsets: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// Where `add` last stored each column. A slot of an earlier row is recognised by lying before the row's start.
    slots: Vec<u32>,
    start: usize,
}

impl Rows {
    /// Appends an entry whose column the row does not hold yet.
    #[inline(always)]
    pub fn push(&mut self, column: usize, value: f64) {
        assert!(column < self.columns);
        self.indices.push(column as u32);
        self.values.push(value);
    }

    /// Appends those of the entries that are marked. It does not branch on the marks, which are hard to predict.
    #[inline(always)]
    pub fn push_marked(&mut self, entries: impl ExactSizeIterator<Item = (usize, f64, bool)>) {
        let (count, mut len, mut valid) = (entries.len(), self.indices.len(), true);
        self.indices.reserve(count);
        self.values.reserve(count);
        let (indices, values) = (self.indices.as_mut_ptr(), self.values.as_mut_ptr());
        for (column, value, marked) in entries.take(count) {
            // SAFETY: there is room for all entries.
            unsafe { (*indices.add(len), *values.add(len)) = (column as u32, value) };
            len += usize::from(marked);
            valid &= !marked | (column < self.columns);
        }
        assert!(valid);
        // SAFETY: the entries up to `len` are written.
        unsafe {
            self.indices.set_len(len);
            self.values.set_len(len);
        }
    }

    /// Adds to an entry, which is created if need be. A row is written with `add` or with `push`, not both.
    #[inline(always)]
    pub fn add(&mut self, column: usize, value: f64) {
        if self.slots.is_empty() {
            self.slots = vec![0; self.columns];
        }
        let slot = self.slots[column] as usize;
        if slot > self.start {
            self.values[slot - 1] += value;
        } else {
            self.push(column, value);
            self.slots[column] = self.values.len() as u32;
        }
    }

    fn end_row(&mut self, distinct: &mut Option<Distinct>) {
        let (indices, values) = (&mut self.indices[self.start..], &mut self.values[self.start..]);
        if !indices.is_sorted() {
            sort_row(indices, values);
        }
        let Some(distinct) = distinct else {
            self.start = self.indices.len();
            return self.offsets.push(self.start as u32);
        };
        distinct.push(indices, values);
        if !self.slots.is_empty() {
            indices.iter().for_each(|&j| self.slots[j as usize] = 0);
        }
        self.indices.clear();
        self.values.clear();
    }

    fn reserve(&mut self, entries: usize) -> Result<()> {
        let fits = self.indices.len() + entries < u32::MAX as usize
            && self.indices.try_reserve(entries).is_ok()
            && self.values.try_reserve(entries).is_ok();
        if fits { Ok(()) } else { Err(Error::TooLarge) }
    }
}

/// Sorts distinct columns, and a value for each with them.
pub fn sort_row<T: Copy>(indices: &mut [u32], values: &mut [T]) {
    match indices.len() {
        0 => {}
        1..=4 => sort_by_rank::<4, T>(indices, values),
        5..=8 => sort_by_rank::<8, T>(indices, values),
        9..=16 => sort_by_rank::<16, T>(indices, values),
        17..=32 => sort_by_rank::<32, T>(indices, values),
        33..=64 => sort_by_rank::<64, T>(indices, values),
        _ => {
            let mut entries: Vec<_> = indices.iter().copied().zip(values.iter().copied()).collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            entries.into_iter().enumerate().for_each(|(k, entry)| (indices[k], values[k]) = entry);
        }
    }
}

/// Sorts up to W entries by counting the smaller ones, which vectorises and has no branch to mispredict.
#[inline(always)]
fn sort_by_rank<const W: usize, T: Copy>(indices: &mut [u32], values: &mut [T]) {
    let (mut columns, mut entries, mut ranks) = ([0; W], [values[0]; W], [0u32; W]);
    for k in 0..W {
        (columns[k], entries[k]) = (indices[k.min(indices.len() - 1)], values[k.min(indices.len() - 1)]);
    }
    for &column in &*indices {
        for k in 0..W {
            ranks[k] += u32::from(column < columns[k]);
        }
    }
    for k in 0..W {
        (indices[ranks[k] as usize], values[ranks[k] as usize]) = (columns[k], entries[k]);
    }
}

/// Rows that are likely to repeat are compared within this many parts of the matrix, whatever the number of threads.
const PARTS: usize = 16;

impl Csr {
    /// The matrix whose row `i` is written by `row(i, ..)`, in any order of columns. `expected` estimates the entries.
    pub fn from_rows(
        (rows, columns): (usize, usize),
        expected: usize,
        row: impl Fn(usize, &mut Rows) + Sync,
    ) -> Result<Csr> {
        Csr::from_rows_with((rows, columns), expected, || (), |i, (), out| row(i, out))
    }

    /// As `from_rows`, with a workspace for each thread.
    pub fn from_rows_with<W>(
        (rows, columns): (usize, usize),
        expected: usize,
        workspace: impl Fn() -> W + Sync,
        row: impl Fn(usize, &mut W, &mut Rows) + Sync,
    ) -> Result<Csr> {
        Csr::build((rows, columns), expected, false, workspace, row)
    }

    /// As `from_rows_with`. If `repeating`, each row is compared with the earlier ones at once, so that a compact matrix is
    /// never written out.
    pub(super) fn build<W>(
        (rows, columns): (usize, usize),
        expected: usize,
        repeating: bool,
        workspace: impl Fn() -> W + Sync,
        row: impl Fn(usize, &mut W, &mut Rows) + Sync,
    ) -> Result<Csr> {
        Csr::build_shares((rows, columns), expected, repeating && rows >= FEWEST_ROWS, &|write| {
            let mut workspace = workspace();
            write(&mut |i, out| row(i, &mut workspace, out));
        })
    }

    fn build_shares(
        (rows, columns): (usize, usize),
        expected: usize,
        repeating: bool,
        with_writer: WithWriter,
    ) -> Result<Csr> {
        let part = if repeating { rows.div_ceil(PARTS).max(CHUNK) } else { 1 };
        let count = parallel::threads().min(rows.div_ceil(part.max(CHUNK / 4))).max(1);
        let share = rows.div_ceil(count).next_multiple_of(part);
        let mut pieces = parallel::map(count, |k| {
            let mut out = Rows { columns, offsets: vec![0], indices: vec![], values: vec![], slots: vec![], start: 0 };
            // The first piece later takes in the others.
            let (own_rows, entries) = if k == 0 { (rows, expected) } else { (share, expected / count) };
            let mut distinct = repeating.then(|| Distinct::new(own_rows));
            if !repeating {
                out.offsets.reserve_exact(own_rows);
                out.reserve(entries)?;
            }
            with_writer(&mut |write| {
                for i in k * share..rows.min((k + 1) * share) {
                    if let Some(distinct) = distinct.as_mut().filter(|_| i % part == 0) {
                        distinct.forget();
                    }
                    write(i, &mut out);
                    out.end_row(&mut distinct);
                }
            });
            out.reserve(0).map(|()| (out, distinct))
        })
        .into_iter();
        let (mut all, mut distinct) = pieces.next().unwrap_or(Err(Error::TooLarge))?;
        for piece in pieces {
            let ((piece, more), shift) = (piece?, all.indices.len() as u32);
            distinct.iter_mut().zip(more).for_each(|(distinct, more)| distinct.append(more));
            all.reserve(piece.indices.len())?;
            all.offsets.extend(piece.offsets[1..].iter().map(|offset| offset + shift));
            all.indices.extend_from_slice(&piece.indices);
            all.values.extend_from_slice(&piece.values);
        }
        if let Some(distinct) = distinct {
            return distinct.into_matrix(columns);
        }
        all.indices.shrink_to_fit();
        all.values.shrink_to_fit();
        Ok(Csr::trusted(columns, all.offsets, all.indices, all.values))
    }
}
