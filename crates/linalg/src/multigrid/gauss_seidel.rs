//! Sweeps and residuals.

use super::Equations;
use crate::parallel::{self, CHUNK, Disjoint};
use crate::sparse::BLOCK;
use std::ops::Range;

/// A shorter line is not worth its two passes.
const SHORTEST: usize = 16;

/// A right side, whose unknown c of node i stands at i·`node` + c·`unknown`. So the caller's is read where it is.
#[derive(Clone, Copy)]
pub(super) struct Load<'a> {
    pub values: &'a [f64],
    pub node: usize,
    pub unknown: usize,
}

impl Load<'_> {
    #[inline(always)]
    fn minus<const N: usize>(&self, i: usize, product: [f64; N]) -> [f64; N] {
        std::array::from_fn(|c| self.values[i * self.node + c * self.unknown] - product[c])
    }

    pub fn residual<const N: usize>(self, equations: &impl Equations<N>, x: &[[f64; N]], r: &mut [[f64; N]]) {
        assert!(x.len() == equations.matrices()[0].rows() && r.len() == x.len());
        parallel::fill(r, |rows, r| {
            for (start, r) in rows.step_by(BLOCK).zip(r.chunks_mut(BLOCK)) {
                // SAFETY: x has an entry for each node and is borrowed.
                unsafe { equations.products(start, x.as_ptr(), r) };
                (start..).zip(r).for_each(|(i, r)| *r = self.minus(i, *r));
            }
        });
    }
}

/// Gauss-Seidel that runs on many threads and yet is one fixed ordering of the rows: chunks of rows are coloured so
/// that those of a colour do not read each other.
pub(super) struct GaussSeidel {
    colours: Vec<Vec<usize>>,
    /// Runs of equal rows, each within a chunk, in which a row reads no other but the two beside it. They abound in a box.
    lines: Vec<Range<usize>>,
}

/// For each chunk of rows, those that it reads.
fn neighbours<const N: usize>(equations: &impl Equations<N>) -> Vec<Vec<u32>> {
    let matrices = equations.matrices();
    let mut neighbours = vec![Vec::new(); matrices[0].rows().div_ceil(CHUNK)];
    for matrix in matrices {
        neighbours.iter_mut().zip(matrix.couplings()).for_each(|(all, more)| all.extend(more));
    }
    neighbours
}

/// What two ascending lists of ranges have in common.
fn overlaps(a: Vec<Range<usize>>, b: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let mut common = Vec::new();
    for a in a {
        let met = b[b.partition_point(|b| b.end <= a.start)..].iter().take_while(|b| b.start < a.end);
        common.extend(met.map(|b| a.start.max(b.start)..a.end.min(b.end)));
    }
    common
}

fn lines(matrices: &[&crate::Csr]) -> Vec<Range<usize>> {
    let mut lines = Vec::new();
    for run in matrices.iter().map(|a| a.runs_of_equal_rows()).reduce(overlaps).unwrap_or_default() {
        let distances = matrices.iter().flat_map(|a| a.entries(run.start)).map(|(j, _)| j.abs_diff(run.start));
        let (longest, mut start) = (distances.filter(|&distance| distance > 1).fold(BLOCK, usize::min), run.start);
        while start < run.end {
            let end = run.end.min(start + longest).min((start + 1).next_multiple_of(CHUNK));
            lines.extend((end - start >= SHORTEST).then_some(start..end));
            start = end;
        }
    }
    lines
}

impl GaussSeidel {
    pub fn new<const N: usize>(equations: &impl Equations<N>) -> Self {
        GaussSeidel { colours: parallel::colour(&neighbours(equations)), lines: lines(&equations.matrices()) }
    }

    pub fn keep_order<const N: usize>(&mut self, equations: &impl Equations<N>) {
        self.colours = parallel::waves(&neighbours(equations));
    }

    /// `equations` are those that it was made for.
    pub fn sweep<const N: usize>(&self, equations: &impl Equations<N>, forward: bool, b: Load, x: &mut [[f64; N]]) {
        let n = x.len();
        assert!(n == equations.matrices()[0].rows());
        let x = Disjoint::new(x);
        for k in 0..self.colours.len() {
            let chunks = &self.colours[if forward { k } else { self.colours.len() - 1 - k }];
            parallel::for_each(chunks.len(), &|piece| {
                // Going back through the chunks as well keeps the memory in one stream.
                let rows = parallel::chunk(chunks[if forward { piece } else { chunks.len() - 1 - piece }], n);
                let [first, end] = [rows.start, rows.end].map(|i| self.lines.partition_point(|line| line.start < i));
                let (lines, mut room) = (&self.lines[first..end], [[0.0; N]; BLOCK]);
                // The rows before the first line, that line, the rows before the second, and so on.
                for k in ordered(0..2 * lines.len() + 1, forward) {
                    let before = if k < 2 { rows.start } else { lines[k / 2 - 1].end };
                    let line = lines.get(k / 2).cloned().unwrap_or(rows.end..rows.end);
                    // SAFETY: x has an entry for each node, and chunks of one colour do not read each other's rows.
                    unsafe {
                        match k % 2 {
                            0 => relax_rows(equations, before..line.start, forward, b, x.as_ptr()),
                            _ => relax_line(equations, line, forward, b, x.as_ptr(), &mut room),
                        }
                    }
                }
            });
        }
    }
}

#[inline(always)]
fn ordered(range: Range<usize>, forward: bool) -> impl Iterator<Item = usize> {
    let (first, step) = if forward { (range.start, 1) } else { (range.end.wrapping_sub(1), usize::MAX) };
    (0..range.len()).map(move |k| first.wrapping_add(k.wrapping_mul(step)))
}

/// # Safety
/// `x` must point to an entry for each node, and no other thread may be using these rows or writing those that they read.
#[inline(never)]
unsafe fn relax_rows<const N: usize>(
    equations: &impl Equations<N>,
    rows: Range<usize>,
    forward: bool,
    b: Load,
    x: *mut [f64; N],
) {
    for i in ordered(rows, forward) {
        // SAFETY: passed on to the caller.
        unsafe {
            let change = equations.solve_at(i, b.minus(i, equations.product(i, x, forward)));
            *x.add(i) = std::array::from_fn(|c| (*x.add(i))[c] + change[c]);
        }
    }
}

/// The same sweep over a line. All its residuals are formed at once, with vector instructions. What is left for each row is to
/// allow for the change in the one before.
///
/// # Safety
/// As for `relax_rows`.
#[inline(never)]
unsafe fn relax_line<const N: usize>(
    equations: &impl Equations<N>,
    line: Range<usize>,
    forward: bool,
    b: Load,
    x: *mut [f64; N],
    room: &mut [[f64; N]; BLOCK],
) {
    let (start, products) = (line.start, &mut room[..line.len()]);
    // SAFETY: passed on to the caller.
    let x = unsafe {
        equations.products(start, x, products);
        std::slice::from_raw_parts_mut(x.add(start), line.len())
    };
    let coupling = if forward { equations.coupling(start + 1, start) } else { equations.coupling(start, start + 1) };
    let mut change = [0.0; N];
    for k in ordered(0..line.len(), forward) {
        let (i, before) = (start + k, change);
        change = equations.solve_at(i, b.minus(i, products[k]));
        for (column, before) in coupling.iter().zip(before) {
            let effect = equations.solve_at(i, *column);
            for c in 0..N {
                change[c] -= effect[c] * before;
            }
        }
        for c in 0..N {
            x[k][c] += change[c];
        }
    }
}
