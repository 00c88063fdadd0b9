//! Matrices from matrices.

use super::{Csr, Rows};
use crate::{Error, Result, parallel};
use std::ops::Range;

impl Csr {
    fn size(&self) -> (usize, usize) {
        (self.rows(), self.columns())
    }

    /// A matrix from the rows of this one. If those repeat, its own are likely to.
    fn derive(&self, size: (usize, usize), row: impl Fn(usize, &mut Rows) + Sync) -> Result<Csr> {
        Csr::build(size, self.nonzeros(), self.is_compact(), || (), |i, (), out| row(i, out))
    }

    pub fn transpose(&self) -> Csr {
        if self.is_made_diagonal() {
            return self.clone();
        }
        let mut offsets = vec![0u32; self.columns() + 2];
        (0..self.rows()).for_each(|i| self.entries(i).for_each(|(j, _)| offsets[j + 2] += 1));
        (2..offsets.len()).for_each(|j| offsets[j] += offsets[j - 1]);
        let (mut indices, mut values) = (vec![0; self.nonzeros()], vec![0.0; self.nonzeros()]);
        for i in 0..self.rows() {
            for (j, a) in self.entries(i) {
                let slot = offsets[j + 1] as usize;
                (indices[slot], values[slot]) = (i as u32, a);
                offsets[j + 1] += 1;
            }
        }
        offsets.pop();
        Csr::trusted(self.rows(), offsets, indices, values).compact_like(self)
    }

    /// Σ cₖ·Aₖ
    pub fn sum(terms: &[(f64, &Csr)]) -> Result<Csr> {
        let size = terms.first().map(|term| term.1.size()).unwrap_or_default();
        Error::require(terms.iter().all(|term| term.1.size() == size), "matrices of a sum must have one shape")?;
        let expected = terms.iter().map(|term| term.1.nonzeros()).max().unwrap_or(0);
        let row = |i: usize, (): &mut (), out: &mut Rows| {
            for (factor, matrix) in terms {
                matrix.entries(i).for_each(|(j, a)| out.add(j, factor * a));
            }
        };
        Csr::build(size, expected, terms.iter().all(|term| term.1.is_compact()), || (), row)
    }

    /// diag(factors)·A, without the rows' entries where the factor is zero.
    pub fn scale_rows(&self, factors: &[f64]) -> Result<Csr> {
        Error::require(factors.len() == self.rows(), "each row needs one factor")?;
        if !self.is_compact() && !factors.contains(&0.0) {
            let (offsets, _, values) = self.parts();
            let mut values = values.to_vec();
            for (ends, factor) in offsets.windows(2).zip(factors) {
                values[ends[0] as usize..ends[1] as usize].iter_mut().for_each(|a| *a *= factor);
            }
            return Ok(self.with_values(values));
        }
        let scaled = Csr::from_rows(self.size(), self.nonzeros(), |i, out| {
            if factors[i] != 0.0 {
                self.entries(i).for_each(|(j, a)| out.push(j, factors[i] * a));
            }
        })?;
        Ok(scaled.compact_like(self))
    }

    /// A·diag(weights)·B, or A·B without weights, by Gustavson's algorithm.
    pub fn product(&self, weights: Option<&[f64]>, b: &Csr) -> Result<Csr> {
        let inner = self.columns() == b.rows() && weights.is_none_or(|w| w.len() == b.rows());
        Error::require(inner, "the inner sizes of a product must agree")?;
        Csr::from_rows((self.rows(), b.columns()), self.nonzeros(), |i, out| {
            for (k, a) in self.entries(i) {
                let a = weights.map_or(a, |w| a * w[k]);
                if a != 0.0 {
                    b.entries(k).for_each(|(j, b)| out.add(j, a * b));
                }
            }
        })
    }

    /// Whether an entry is a rounding error beside the diagonal of its row and of its column. On right-angled simplices
    /// such entries are up to half of a stiffness matrix.
    #[inline(always)]
    pub fn negligible(entry: f64, row_diagonal: f64, column_diagonal: f64) -> bool {
        entry.abs() <= 1e-15 * row_diagonal.abs().min(column_diagonal.abs())
    }

    /// A square matrix less its negligible entries. Another stays as it is.
    pub fn without_zeros(self) -> Result<Csr> {
        if self.rows() != self.columns() {
            return Ok(self);
        }
        // The few stored rows of a compact matrix mostly settle it.
        let sizes = self.view().values.iter().map(|a| a.abs());
        if self.is_compact() && sizes.clone().fold(f64::INFINITY, f64::min) > 1e-14 * sizes.fold(0.0, f64::max) {
            return Ok(self);
        }
        let diagonal = self.find_diagonal();
        let marked = |i: usize| {
            let diagonal = &diagonal[..];
            self.entries(i).map(move |(j, a)| (j, a, !Csr::negligible(a, diagonal[i], diagonal[j])))
        };
        let clean = |i: usize| marked(i).fold(true, |all, entry| all & entry.2);
        if parallel::sum(self.rows(), |mut rows| f64::from(u8::from(!rows.all(clean)))) == 0.0 {
            return Ok(self);
        }
        self.derive(self.size(), |i, out| out.push_marked(marked(i)))
    }

    /// The given rows and columns; `None` keeps all.
    pub fn select(&self, rows: Option<&[u32]>, columns: Option<&[u32]>) -> Result<Csr> {
        let within = |list: Option<&[u32]>, len| list.is_none_or(|list| list.iter().all(|&k| (k as usize) < len));
        Error::require(within(rows, self.rows()) && within(columns, self.columns()), "an index is out of range")?;
        let as_range = |list: Option<&[u32]>, len: usize| match list {
            Some([]) => None,
            Some(list) => (list.iter().zip(list[0]..).all(|(&k, place)| k == place))
                .then(|| list[0] as usize..list[0] as usize + list.len()),
            None => Some(0..len),
        };
        if let (Some(rows), Some(columns)) = (as_range(rows, self.rows()), as_range(columns, self.columns()))
            && !self.is_compact()
        {
            return Ok(self.window(rows, columns));
        }
        let renumbered = columns.map(|columns| {
            let mut numbers = vec![u32::MAX; self.columns()];
            columns.iter().zip(0..).for_each(|(&j, number)| numbers[j as usize] = number);
            numbers
        });
        let size = (rows.map_or(self.rows(), <[u32]>::len), columns.map_or(self.columns(), <[u32]>::len));
        self.derive(size, |i, out| {
            let entries = self.entries(rows.map_or(i, |rows| rows[i] as usize));
            match renumbered.as_deref() {
                Some(numbers) => {
                    out.push_marked(entries.map(|(j, a)| (numbers[j] as usize, a, numbers[j] != u32::MAX)))
                }
                None => out.push_marked(entries.map(|(j, a)| (j, a, true))),
            }
        })
    }

    /// Adjacent rows and columns, as the inner nodes of an interval are. It copies the entries between those it drops.
    fn window(&self, rows: Range<usize>, columns: Range<usize>) -> Csr {
        let (offsets, indices, values) = self.parts();
        let (mut offsets, mut at) = (offsets[rows.start..=rows.end].to_vec(), offsets[rows.start] as usize);
        let end = offsets[rows.len()] as usize;
        let (mut kept, mut entries, mut row) = (Vec::with_capacity(end - at), Vec::with_capacity(end - at), 0);
        while row < offsets.len() {
            let inside = indices[at..end].iter().take_while(|&&j| columns.contains(&(j as usize))).count();
            let dropped = (at - kept.len()) as u32;
            kept.extend(indices[at..at + inside].iter().map(|j| j - columns.start as u32));
            entries.extend_from_slice(&values[at..at + inside]);
            while row < offsets.len() && offsets[row] as usize <= at + inside {
                offsets[row] -= dropped;
                row += 1;
            }
            at += inside + 1;
        }
        kept.shrink_to_fit();
        entries.shrink_to_fit();
        Csr::trusted(columns.len(), offsets, kept, entries)
    }

    /// One matrix from scaled blocks, given row by row.
    pub fn from_blocks(blocks: &[Vec<Option<(f64, &Csr)>>]) -> Result<Csr> {
        let (row_starts, column_starts) = crate::operator::block_starts(blocks, |block| block.1.size())?;
        let size = (row_starts[blocks.len()], column_starts[column_starts.len() - 1]);
        let expected = blocks.iter().flatten().flatten().map(|block| block.1.nonzeros()).sum();
        Csr::from_rows(size, expected, |i, out| {
            let k = row_starts.partition_point(|&start| start <= i) - 1;
            for (block, start) in blocks[k].iter().zip(&column_starts) {
                if let Some((factor, matrix)) = block {
                    matrix.entries(i - row_starts[k]).for_each(|(j, a)| out.push(start + j, factor * a));
                }
            }
        })
    }

    /// The connected component of each row in the graph of a square matrix, and how many there are.
    fn components(&self) -> (Vec<u32>, usize) {
        fn find(parent: &mut [u32], mut i: usize) -> usize {
            while parent[i] as usize != i {
                parent[i] = parent[parent[i] as usize];
                i = parent[i] as usize;
            }
            i
        }
        let mut parent: Vec<u32> = (0..self.rows() as u32).collect();
        for i in 0..self.rows() {
            for (j, _) in self.entries(i).filter(|entry| entry.0 < self.rows()) {
                let (a, b) = (find(&mut parent, i), find(&mut parent, j));
                parent[a.max(b)] = a.min(b) as u32;
            }
        }
        // Parents precede their children, so one pass turns them into labels.
        let mut count = 0;
        for i in 0..parent.len() {
            let root = parent[i] as usize == i;
            parent[i] = if root { count } else { parent[parent[i] as usize] };
            count += u32::from(root);
        }
        (parent, count as usize)
    }

    /// The number of connected components of a square matrix, and a row of each on which all row sums or all column
    /// sums vanish. There constants are in the kernel of A or of Aᵀ, as under pure Neumann conditions.
    pub fn floating_components(&self) -> (usize, Vec<usize>) {
        let (labels, count) = self.components();
        // Per node: the sum of its row and of its column, each with the sum of magnitudes.
        let mut sums = vec![[(0.0, 0.0); 2]; self.rows()];
        for i in 0..self.rows() {
            for (j, a) in self.entries(i) {
                for (node, side) in [(i, 0), (j, 1)] {
                    let (sum, size) = &mut sums[node][side];
                    (*sum, *size) = (*sum + a, *size + a.abs());
                }
            }
        }
        let mut parts = vec![([true; 2], 0); count];
        for (i, (&label, sums)) in labels.iter().zip(&sums).enumerate() {
            let (vanish, row) = &mut parts[label as usize];
            (0..2).for_each(|side| vanish[side] &= sums[side].0.abs() <= 1e-13 * sums[side].1);
            *row = i;
        }
        (count, parts.into_iter().filter(|part| part.0.contains(&true)).map(|part| part.1).collect())
    }
}

#[cfg(test)]
mod tests {
    use crate::Csr;
    use crate::testing::{dense, from_dense};

    #[test]
    fn products_sums_and_blocks() {
        let a = from_dense(&[&[1.0, 0.0, 2.0], &[0.0, 3.0, 4.0]]);
        let t = a.transpose();
        assert_eq!(dense(&t), [[1.0, 0.0], [0.0, 3.0], [2.0, 4.0]]);
        assert_eq!(dense(&a.product(None, &t).unwrap()), [[5.0, 8.0], [8.0, 25.0]]);
        let weights = [2.0, 0.0, 1.0];
        assert_eq!(dense(&a.product(Some(&weights), &t).unwrap()), [[6.0, 8.0], [8.0, 16.0]]);
        assert_eq!(dense(&Csr::galerkin(&a, &Csr::from_diagonal(&weights), &t).unwrap()), [[6.0, 8.0], [8.0, 16.0]]);
        assert_eq!(dense(&Csr::sum(&[(2.0, &a), (-1.0, &a)]).unwrap()), dense(&a));
        assert_eq!(dense(&a.select(Some(&[1]), Some(&[2, 1])).unwrap()), [[4.0, 3.0]]);
        let one = Csr::from_diagonal(&[1.0]);
        let blocks = Csr::from_blocks(&[vec![None, Some((1.0, &a))], vec![Some((-2.0, &one)), None]]).unwrap();
        assert_eq!(dense(&blocks), [[0.0, 1.0, 0.0, 2.0], [0.0, 0.0, 3.0, 4.0], [-2.0, 0.0, 0.0, 0.0]]);
    }

    #[test]
    fn every_window_has_its_entries() {
        let entry = |i: u32, j: u32| if i == 2 || (i + j).is_multiple_of(3) { 0.0 } else { f64::from(1 + 5 * i + j) };
        let block = |rows: &[u32], columns: &[u32]| -> Vec<Vec<f64>> {
            rows.iter().map(|&i| columns.iter().map(|&j| entry(i, j)).collect()).collect()
        };
        let all = [0, 1, 2, 3, 4];
        let a = from_dense(&block(&all, &all).iter().map(Vec::as_slice).collect::<Vec<_>>());
        let ranges = || (1..=5).flat_map(|len| all.windows(len));
        for (rows, columns) in ranges().flat_map(|rows| ranges().map(move |columns| (rows, columns))) {
            assert_eq!(dense(&a.select(Some(rows), Some(columns)).unwrap()), block(rows, columns));
        }
    }

    #[test]
    fn mismatches_are_errors() {
        let a = from_dense(&[&[1.0, 2.0]]);
        assert!(a.product(None, &a).is_err());
        assert!(a.select(Some(&[1]), None).is_err());
        assert!(Csr::new(2, vec![0, 1], vec![2], vec![1.0]).is_err());
        assert!(Csr::new(2, vec![0, 2], vec![1, 0], vec![1.0, 1.0]).is_err());
    }

    #[test]
    fn components() {
        let a = from_dense(&[&[1.0, 0.0, -2.0], &[0.0, 1.0, 0.0], &[-1.0, 0.0, 2.0]]);
        assert_eq!(a.components(), (vec![0, 1, 0], 2));
        assert_eq!(a.floating_components(), (2, vec![2]));
    }
}
