//! Lists of entries, sorted into rows.

use crate::{Csr, Error, Result};
use std::ops::Range;

/// The rows, columns and values of a matrix's entries, in any order.
pub struct Entries<'a>(pub &'a [u32], pub &'a [u32], pub &'a [f64]);

/// A counting sort: the offsets of the rows, and the items in their order.
fn by_rows<T: Copy + Default>(rows: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> (Vec<usize>, Vec<T>) {
    let mut offsets = vec![0; rows + 1];
    items.clone().for_each(|(i, _)| offsets[i as usize + 1] += 1);
    (0..rows).for_each(|i| offsets[i + 1] += offsets[i]);
    let (mut next, mut sorted) = (offsets.clone(), vec![T::default(); offsets[rows]]);
    for (i, item) in items {
        sorted[next[i as usize]] = item;
        next[i as usize] += 1;
    }
    (offsets, sorted)
}

/// Rows whose columns may repeat, in any order.
pub(super) struct Grouped {
    offsets: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Grouped {
    pub fn new(Entries(i, j, a): Entries, rows: usize, columns: usize) -> Result<Grouped> {
        let within = |indices: &[u32], size| indices.len() == a.len() && indices.iter().all(|&k| (k as usize) < size);
        Error::require(within(i, rows) && within(j, columns), "an entry lies outside its matrix")?;
        let (offsets, entries) = by_rows(rows, (0..a.len()).map(|k| (i[k], (j[k], a[k]))));
        Ok(Grouped { offsets, entries })
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (u32, f64)> + '_ {
        self.entries[self.offsets[i]..self.offsets[i + 1]].iter().copied()
    }

    #[inline(always)]
    pub fn dot(&self, i: usize, x: &[f64]) -> f64 {
        self.row(i).map(|(j, a)| a * x[j as usize]).sum()
    }
}

/// A matrix of fixed pattern whose nonzeros are linear in a vector of sources.
pub(super) struct Assembly {
    /// With the values that source 0, the number 1, gives it.
    constant: Csr,
    /// The nonzero, the source and the factor of each other term.
    terms: Vec<(u32, u32, f64)>,
}

impl Assembly {
    /// From the row, column, source and factor of each term. It takes those in `rows`.
    pub fn new(rows: Range<usize>, columns: usize, terms: &[(u32, u32, u32, f64)]) -> Result<Assembly> {
        let taken = terms.iter().filter(|term| rows.contains(&(term.0 as usize)));
        let (starts, mut terms) =
            by_rows(rows.len(), taken.map(|&(i, j, source, a)| (i - rows.start as u32, (j, source, a))));
        let (mut offsets, mut indices) = (vec![0], Vec::new());
        for span in starts.windows(2) {
            let (row, first) = (&mut terms[span[0]..span[1]], indices.len());
            row.sort_by_key(|term| term.0);
            for term in row {
                if indices[first..].last() != Some(&term.0) {
                    indices.push(term.0);
                }
                term.0 = indices.len() as u32 - 1;
            }
            offsets.push(indices.len() as u32);
        }
        let mut values = vec![0.0; indices.len()];
        terms.iter().filter(|term| term.1 == 0).for_each(|term| values[term.0 as usize] += term.2);
        terms.retain(|term| term.1 != 0);
        Ok(Assembly { constant: Csr::new(columns, offsets, indices, values)?, terms })
    }

    pub fn matrix(&self, sources: &[f64]) -> Csr {
        let mut values = self.constant.parts().2.to_vec();
        for &(nonzero, source, factor) in &self.terms {
            values[nonzero as usize] += factor * sources[source as usize];
        }
        self.constant.with_values(values)
    }
}
