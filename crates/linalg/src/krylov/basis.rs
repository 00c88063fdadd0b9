//! An orthogonal basis in the inner product Σ sᵢ²·xᵢ·yᵢ. Its vectors keep their lengths, and all of them are read in one
//! pass, block by block, so that a step of Gram and Schmidt crosses the memory twice.

use crate::parallel::{self, CHUNK, Disjoint};
use crate::simd::vectorised;
use crate::vector::dot;
use std::ops::Range;

/// Entries that stay in the nearest cache.
const BLOCK: usize = 1024;

pub(super) struct Basis<'a> {
    scales: Option<&'a [f64]>,
    vectors: Vec<Vec<f64>>,
    lengths: Vec<f64>,
}

/// The sums of what `work` adds to `count` numbers for each block of `0..len`.
fn sums(len: usize, count: usize, work: &(dyn Fn(Range<usize>, &mut [f64]) + Sync)) -> Vec<f64> {
    let of_chunk = |k: usize| {
        let (mut sums, range) = (vec![0.0; count], parallel::chunk(k, len));
        range.clone().step_by(BLOCK).for_each(|start| work(start..range.end.min(start + BLOCK), &mut sums));
        sums
    };
    let chunks = len.div_ceil(CHUNK);
    let parts = if chunks < 4 { (0..chunks).map(of_chunk).collect() } else { parallel::map(chunks, of_chunk) };
    (0..count).map(|j| parts.iter().map(|part| part[j]).sum()).collect()
}

impl<'a> Basis<'a> {
    pub fn new(scales: Option<&'a [f64]>) -> Self {
        Basis { scales, vectors: vec![], lengths: vec![] }
    }

    pub fn len(&self) -> usize {
        self.vectors.len()
    }

    pub fn push(&mut self, vector: Vec<f64>, length: f64) {
        self.vectors.push(vector);
        self.lengths.push(length);
    }

    /// Adds the inner products of a block of w with that block of `others`, and last with itself.
    fn add_products(&self, range: Range<usize>, w: &[f64], others: &[Vec<f64>], sums: &mut [f64]) {
        let mut room = [0.0; BLOCK];
        let weighted = self.scales.map_or(w, |scales| {
            let given = w.iter().zip(&scales[range.clone()]);
            vectorised(
                #[inline(always)]
                || room.iter_mut().zip(given).for_each(|(weighted, (w, s))| *weighted = w * s * s),
            );
            &room[..w.len()]
        });
        let blocks = others.iter().map(|v| &v[range.clone()]).chain([w]);
        sums.iter_mut().zip(blocks).for_each(|(sum, v)| *sum += dot(v, weighted));
    }

    pub fn norm(&self, w: &[f64]) -> f64 {
        sums(w.len(), 1, &|range, sums| self.add_products(range.clone(), &w[range], &[], sums))[0].sqrt()
    }

    /// A block of x ← kept·x + Σ weights·(the unit vectors). With `kept` zero, x may hold anything.
    fn combine_block(&self, range: Range<usize>, weights: &[f64], kept: f64, x: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                x.iter_mut().for_each(|x| *x = if kept == 0.0 { 0.0 } else { kept * *x });
                for ((v, length), weight) in self.vectors.iter().zip(&self.lengths).zip(weights) {
                    let factor = weight / length;
                    x.iter_mut().zip(&v[range.clone()]).for_each(|(x, v)| *x += factor * v);
                }
            },
        )
    }

    pub fn combine(&self, weights: &[f64], kept: f64, x: &mut [f64]) {
        parallel::fill(x, |range, x| {
            for (start, x) in range.step_by(BLOCK).zip(x.chunks_mut(BLOCK)) {
                self.combine_block(start..start + x.len(), weights, kept, x);
            }
        });
    }

    /// Classical Gram-Schmidt, repeated if it cancelled more than two digits. Gives the coordinates of w along the unit
    /// vectors and along what is left of it; and the length, at most 1, to which that rest is scaled in w.
    pub fn orthogonalise(&self, w: &mut [f64]) -> (Vec<f64>, f64) {
        let (n, k) = (w.len(), self.len());
        let (mut column, mut factor, mut length) = (vec![0.0; k + 1], 1.0, 0.0);
        for _ in 0..2 {
            let products =
                sums(n, k + 1, &|range, sums| self.add_products(range.clone(), &w[range], &self.vectors, sums));
            let size = if products[k] == 0.0 { 1.0 } else { products[k].sqrt() };
            let weights: Vec<f64> = products.iter().zip(&self.lengths).map(|(p, length)| -p / length / size).collect();
            factor *= size;
            column.iter_mut().zip(&weights).for_each(|(h, weight)| *h -= factor * weight);
            let blocks = Disjoint::new(w);
            let squares = sums(n, 1, &|range, sums| {
                // SAFETY: the blocks do not overlap.
                let w = unsafe { blocks.slice(range.clone()) };
                self.combine_block(range.clone(), &weights, 1.0 / size, w);
                self.add_products(range, w, &[], sums);
            });
            length = squares[0].sqrt();
            if length > 1e-2 {
                break;
            }
        }
        column[k] = factor * length;
        (column, length)
    }
}
