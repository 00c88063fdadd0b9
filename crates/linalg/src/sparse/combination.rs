//! Linear combinations of sparse rows.

use super::Csr;

/// Entries that are copied at once.
const BATCH: usize = 8;

/// First lists the terms of all rows, and then adds up those of each column. Neither loop ends with a row or branches on a
/// column, so little is mispredicted however irregular the rows are.
pub(crate) struct Combination {
    /// The terms, up to `len`.
    columns: Vec<u32>,
    values: Vec<f64>,
    len: usize,
    /// For each column. All are zero between calls.
    sums: Vec<f64>,
}

impl Combination {
    pub fn new(columns: usize) -> Self {
        Combination { columns: Vec::new(), values: Vec::new(), len: 0, sums: vec![0.0; columns] }
    }

    /// Adds factor·(row i of A) for each (i, factor).
    #[inline(always)]
    pub fn add_rows(&mut self, a: &Csr, rows: impl Iterator<Item = (usize, f64)>) {
        let (a, mut len) = (a.view(), self.len);
        for (i, factor) in rows {
            let (first, span) = a.span(i);
            let room = (span.end - span.start).max(1).next_multiple_of(BATCH);
            if self.columns.len() < len + room {
                self.grow(len + room);
            }
            let (columns, values) = (&mut self.columns[len..len + room], &mut self.values[len..len + room]);
            if span.start + room <= a.indices.len() {
                // What is copied from beyond the row is overwritten by the next.
                let (from, by) = (&a.indices[span.start..][..room], &a.values[span.start..][..room]);
                let sources = from.as_chunks::<BATCH>().0.iter().zip(by.as_chunks::<BATCH>().0);
                let targets = columns.as_chunks_mut().0.iter_mut().zip(values.as_chunks_mut().0);
                for ((columns, values), (from, by)) in targets.zip(sources) {
                    (*columns, *values) = (from.map(|j| j.wrapping_add(first as u32)), by.map(|a| factor * a));
                    // Keeps the compiler from unrolling a loop that mostly runs once.
                    std::hint::black_box(());
                }
            } else {
                for (k, at) in span.clone().enumerate() {
                    (columns[k], values[k]) = (a.indices[at] + first as u32, factor * a.values[at]);
                }
            }
            len += span.end - span.start;
        }
        self.len = len;
    }

    #[cold]
    fn grow(&mut self, len: usize) {
        self.columns.resize(2 * len, 0);
        self.values.resize(2 * len, 0.0);
    }

    /// The columns and values of the sum, in no order and without zeros. The next sum starts empty.
    pub fn take(&mut self) -> (&mut [u32], &mut [f64]) {
        let len = std::mem::take(&mut self.len);
        let (columns, values, sums) = (&mut self.columns[..len], &mut self.values[..len], &mut self.sums[..]);
        // A column whose terms have cancelled so far is listed again, and is zero when its second turn comes.
        let mut listed = 0;
        for k in 0..len {
            let (j, sum) = (columns[k], sums[columns[k] as usize]);
            sums[j as usize] = sum + values[k];
            columns[listed] = j;
            listed += usize::from(sum.to_bits() == 0);
        }
        let mut kept = 0;
        for k in 0..listed {
            let (j, sum) = (columns[k], std::mem::take(&mut sums[columns[k] as usize]));
            (columns[kept], values[kept]) = (j, sum);
            kept += usize::from(sum.to_bits() != 0);
        }
        (&mut columns[..kept], &mut values[..kept])
    }
}
