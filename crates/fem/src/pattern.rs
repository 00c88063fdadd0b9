//! Which nodes share a cell: the places of a matrix's entries.

use crate::Space;
use crate::error::Result;
use pontryagin_linalg::parallel::{self, CHUNK, Disjoint};
use pontryagin_linalg::simd::{LANES, Lanes, matches, prefetch};
use pontryagin_linalg::sparse::sort_row;
use pontryagin_linalg::{Csr, Error};
use std::ops::Range;

/// A search reads this many columns from the start of a row, whatever its length.
const WINDOW: usize = 32;

/// In compressed rows.
pub(crate) struct Pattern {
    offsets: Vec<u32>,
    /// Followed by `WINDOW` zeros.
    indices: Vec<u32>,
    longest: usize,
}

/// The cells round each node of a range, in compressed rows.
fn cells_at_nodes(range: Range<usize>, nodes: &[u32], count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; range.len() + 2];
    let place = |node: u32| (node as usize).wrapping_sub(range.start);
    for &node in nodes {
        if let Some(start) = starts[2..].get_mut(place(node)) {
            *start += 1;
        }
    }
    (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
    let mut cells = vec![0; starts[range.len() + 1] as usize];
    for (cell, nodes) in nodes.chunks_exact(count).enumerate() {
        for &node in nodes {
            if let Some(slot) = starts[1..=range.len()].get_mut(place(node)) {
                cells[*slot as usize] = cell as u32;
                *slot += 1;
            }
        }
    }
    (starts, cells)
}

/// The lengths and the columns of some rows, of `n` in all. `blocks` has the nodes of the cells, and how many each has.
fn rows(range: Range<usize>, n: usize, blocks: &[(&[u32], usize)]) -> (Vec<u32>, Vec<u32>) {
    let incidences: Vec<_> = blocks.iter().map(|&(nodes, count)| cells_at_nodes(range.clone(), nodes, count)).collect();
    let (mut lengths, mut indices) = (Vec::with_capacity(range.len()), Vec::new());
    let (mut seen, mut row) = (vec![false; n], Vec::new());
    for i in 0..range.len() {
        let mut len = 0;
        for (&(nodes, count), (starts, cells)) in blocks.iter().zip(&incidences) {
            let cells = &cells[starts[i] as usize..starts[i + 1] as usize];
            row.resize(row.len().max(len + cells.len() * count), 0);
            len = match count {
                3 => add_unseen(cells, nodes, 3, &mut seen, &mut row, len),
                4 => add_unseen(cells, nodes, 4, &mut seen, &mut row, len),
                _ => add_unseen(cells, nodes, count, &mut seen, &mut row, len),
            };
        }
        sort_row(&mut row[..len], &mut vec![(); len]);
        row[..len].iter().for_each(|&j| seen[j as usize] = false);
        indices.extend_from_slice(&row[..len]);
        lengths.push(len as u32);
    }
    (lengths, indices)
}

/// Lengthens `row[..len]` by the nodes of the cells that it lacks.
#[inline(always)]
fn add_unseen(cells: &[u32], nodes: &[u32], count: usize, seen: &mut [bool], row: &mut [u32], mut len: usize) -> usize {
    for &cell in cells {
        // Written always and kept if new: a branch here would be mispredicted often.
        for &j in &nodes[cell as usize * count..][..count] {
            row[len] = j;
            len += usize::from(!std::mem::replace(&mut seen[j as usize], true));
        }
    }
    len
}

impl Pattern {
    pub fn new(space: &Space) -> Result<Pattern> {
        let n = space.size();
        let blocks: Vec<_> = (0..space.mesh().blocks.len()).map(|block| space.connectivity(block)).collect();
        if let [(nodes, 2)] = blocks[..]
            && nodes.len() + 2 == 2 * n
            && nodes.iter().enumerate().all(|(k, &node)| node as usize == k.div_ceil(2))
        {
            return Pattern::tridiagonal(n);
        }
        // Each piece reads all cells, so many would not pay.
        let pieces = parallel::threads().min(n.div_ceil(CHUNK)).clamp(1, 8);
        let share = n.div_ceil(pieces);
        let parts = parallel::map(pieces, |piece| rows(piece * share..n.min((piece + 1) * share), n, &blocks));
        let entries: u64 = parts.iter().map(|part| part.1.len() as u64).sum();
        if entries >= u64::from(u32::MAX) {
            return Err(Error::TooLarge.into());
        }
        let (mut offsets, mut longest) = (Vec::with_capacity(n + 1), 0);
        offsets.push(0);
        for &len in parts.iter().flat_map(|part| &part.0) {
            offsets.push(offsets[offsets.len() - 1] + len);
            longest = longest.max(len as usize);
        }
        let mut lists = parts.into_iter().map(|part| part.1);
        let mut indices = lists.next().unwrap_or_default();
        indices.reserve_exact(entries as usize + WINDOW - indices.len());
        lists.for_each(|list| indices.extend_from_slice(&list));
        indices.extend([0; WINDOW]);
        indices.shrink_to_fit();
        Ok(Pattern { offsets, indices, longest })
    }

    /// For a row of nodes that are numbered in order.
    fn tridiagonal(n: usize) -> Result<Pattern> {
        let full = u32::try_from(3 * n).map_err(|_| Error::TooLarge)?;
        let offsets = (0..=full / 3).map(|i| (3 * i).clamp(1, full - 1) - 1).collect();
        let indices = (1..full - 1).map(|k| k / 3 + k % 3 - 1).chain([0; WINDOW]).collect();
        Ok(Pattern { offsets, indices, longest: 3 })
    }

    pub fn len(&self) -> usize {
        self.indices.len() - WINDOW
    }

    /// Adds the element matrices of a batch, stored by columns, to the values of a matrix.
    ///
    /// # Safety
    /// No other thread may be using the rows of these cells' nodes.
    #[inline(always)]
    pub unsafe fn add(&self, cells: &[u32], (nodes, count): (&[u32], usize), local: &[Lanes], values: &Disjoint<f64>) {
        // SAFETY: passed on to the caller.
        unsafe {
            match (count, self.longest <= WINDOW / 2) {
                (3, true) => self.add_sized(cells, nodes, 3, true, local, values),
                (4, true) => self.add_sized(cells, nodes, 4, true, local, values),
                (4, false) => self.add_sized(cells, nodes, 4, false, local, values),
                (_, short) => self.add_sized(cells, nodes, count, short, local, values),
            }
        }
    }

    /// As `add`. If the rows are `short`, half a window holds each.
    #[inline(always)]
    unsafe fn add_sized(
        &self,
        cells: &[u32],
        nodes: &[u32],
        count: usize,
        short: bool,
        local: &[Lanes],
        values: &Disjoint<f64>,
    ) {
        let local = &local[..count * count];
        // The rows are far apart. Asked for together, they arrive in the time of a few.
        for &cell in cells {
            for &row in &nodes[cell as usize * count..][..count] {
                let start = self.offsets[row as usize] as usize;
                prefetch(self.indices.as_ptr().wrapping_add(start + 8));
                prefetch(values.as_ptr().wrapping_add(start));
                prefetch(values.as_ptr().wrapping_add(start + 8));
            }
        }
        for (l, &cell) in cells.iter().enumerate().take(LANES) {
            let nodes = &nodes[cell as usize * count..][..count];
            for (i, &row) in nodes.iter().enumerate() {
                let span = self.offsets[row as usize] as usize..self.offsets[row as usize + 1] as usize;
                let window = self.indices[span.start..][..WINDOW].as_chunks().0;
                // SAFETY: passed on to the caller.
                let values = unsafe { values.slice(span.clone()) };
                for (j, &column) in nodes.iter().enumerate() {
                    // The row holds the column, so what follows the row cannot come before the first match.
                    let found = matches(&window[0], column) | if short { 0 } else { matches(&window[1], column) << 16 };
                    let place = match short || span.len() <= WINDOW {
                        true => found.trailing_zeros() as usize,
                        false => self.indices[span.clone()].partition_point(|&j| j < column),
                    };
                    values[place] += local[j * count + i][l];
                }
            }
        }
    }

    /// The matrix with these values, less the entries that are rounding errors beside the diagonal.
    pub fn compress(&self, values: Vec<f64>) -> Result<Csr> {
        let (offsets, indices) = (self.offsets.clone(), self.indices[..self.len()].to_vec());
        Ok(Csr::new(offsets.len() - 1, offsets, indices, values)?.compacted().without_zeros()?.compacted())
    }
}
