//! Rows that are equal, bit for bit, but for a shift of their columns. They abound wherever the cells and the coefficients
//! repeat, as in a box. Storing each once leaves eight bytes a row to keep and to read.

use super::Csr;
use crate::Result;

/// A smaller matrix fits in the cache as it is.
pub(super) const FEWEST_ROWS: usize = 4096;

/// The table remembers the last row of each hash of this many bits.
const HASH_BITS: u32 = 15;

/// The distinct rows so far, with their columns counted from the first, and for each row which of them it is and its first
/// column.
pub(super) struct Distinct {
    offsets: Vec<u32>,
    indices: Vec<u32>,
    values: Vec<f64>,
    repeats: Vec<[u32; 2]>,
    table: Vec<u32>,
    /// The distinct row that came last.
    latest: u32,
}

impl Distinct {
    pub fn new(rows: usize) -> Self {
        // The first of them is the empty row.
        let (offsets, repeats, table) = (vec![0; 2], Vec::with_capacity(rows), vec![0; 1 << HASH_BITS]);
        Distinct { offsets, indices: Vec::new(), values: Vec::new(), repeats, table, latest: 0 }
    }

    /// Goes on as if no row had come yet.
    pub fn forget(&mut self) {
        self.table.fill(0);
        self.latest = 0;
    }

    pub fn push(&mut self, columns: &[u32], row: &[f64]) {
        let first = columns.first().copied().unwrap_or(0);
        let entries = columns.iter().zip(row).map(|(j, x)| (j - first, x.to_bits()));
        let Distinct { offsets, indices, values, .. } = self;
        let equals = |k: u32| {
            let span = offsets[k as usize] as usize..offsets[k as usize + 1] as usize;
            let known = indices[span.clone()].iter().zip(&values[span]).map(|(&j, x)| (j, x.to_bits()));
            known.len() == row.len() && known.zip(entries.clone()).all(|(x, y)| x == y)
        };
        if !equals(self.latest) {
            let mix = |hash: u64, (j, x): (u32, u64)| hash.rotate_left(23).wrapping_add(x ^ u64::from(j));
            let hash = entries.clone().fold(0, mix);
            let slot = ((hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - HASH_BITS)) as usize;
            if !equals(self.table[slot]) {
                self.table[slot] = offsets.len() as u32 - 1;
                indices.extend(columns.iter().map(|j| j - first));
                values.extend_from_slice(row);
                offsets.push(values.len() as u32);
            }
            self.latest = self.table[slot];
        }
        self.repeats.push([self.latest, first]);
    }

    /// Adds the rows of another after these.
    pub fn append(&mut self, other: Distinct) {
        let (rows, entries) = (self.offsets.len() as u32 - 2, self.values.len() as u32);
        self.repeats.extend(other.repeats.iter().map(|&[k, first]| [if k == 0 { 0 } else { k + rows }, first]));
        self.offsets.extend(other.offsets[2..].iter().map(|offset| offset + entries));
        self.indices.extend(other.indices);
        self.values.extend(other.values);
    }

    pub fn into_matrix(mut self, columns: usize) -> Result<Csr> {
        self.indices.shrink_to_fit();
        self.values.shrink_to_fit();
        Csr::from_repeats(Csr::new(columns, self.offsets, self.indices, self.values)?, self.repeats)
    }
}

/// The matrix in compact form, or `None` if over a quarter of the entries would remain.
pub(super) fn find(a: &Csr) -> Option<Csr> {
    if a.rows() < FEWEST_ROWS {
        return None;
    }
    let (mut distinct, mut seen) = (Distinct::new(a.rows()), 0);
    for i in 0..a.rows() {
        let (columns, row) = a.row(i);
        distinct.push(columns, row);
        seen += row.len();
        // The first rows are new in any matrix, but a matrix without repeats should not be read to its end.
        if distinct.values.len() > (a.nonzeros() / 4).min(a.nonzeros() / 32 + seen / 2) {
            return None;
        }
    }
    distinct.into_matrix(a.columns()).ok()
}

#[cfg(test)]
mod tests {
    use crate::testing::{laplacian, wavy};
    use crate::{Csr, Operator};

    #[test]
    fn a_compact_matrix_acts_as_the_plain_one() {
        let plain = laplacian(80, 0.3);
        let compact = plain.clone().compacted();
        assert!(compact.is_compact() && compact.view().values.len() < 50);
        let (x, odd) = (wavy(6400), (0..6400).filter(|i| i % 7 > 0).collect::<Vec<u32>>());
        let derived = |a: &Csr| {
            let mut y = vec![0.0; 6400];
            a.apply(&x, &mut y);
            let window: Vec<u32> = (5..6000).collect();
            [
                a.clone(),
                Csr::from_diagonal(&y),
                a.transpose(),
                a.scale_rows(&x).unwrap(),
                a.select(Some(&odd), Some(&odd)).unwrap(),
                a.select(Some(&window), Some(&window)).unwrap(),
                Csr::galerkin(a, a, a).unwrap(),
            ]
        };
        assert!(derived(&plain).iter().zip(&derived(&compact)).all(|(a, b)| a.parts() == b.parts()));
    }

    #[test]
    fn distinct_rows_stay_as_they_are() {
        let factors: Vec<f64> = (1..=6400).map(f64::from).collect();
        assert!(!laplacian(80, 0.0).scale_rows(&factors).unwrap().compacted().is_compact());
    }
}
