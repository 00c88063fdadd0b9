//! Choosing coarse nodes greedily, in the order of the rows. Where that order follows the mesh, the result is as regular as that of
//! a priority queue, at a tenth of the cost.

use crate::{Csr, parallel};

/// A coupling is strong if it has this share of the largest in its row.
const STRONG: f64 = 0.15;

/// With a larger share of coarse nodes, the next matrix would have more entries than this one.
const CROWDED: f64 = 0.36;

/// The couplings of a symmetric matrix, as strong and weak.
pub(super) struct Strength<'a> {
    a: &'a Csr,
    /// An entry is strong if it is at most its row's. That is −∞ if the diagonal dominates so far that smoothing alone solves
    /// the row.
    pub limits: Vec<f64>,
}

impl<'a> Strength<'a> {
    pub fn new(a: &'a Csr) -> Self {
        let mut limits = vec![0.0; a.rows()];
        parallel::fill(&mut limits, |rows, limits| {
            for (i, limit) in rows.zip(limits) {
                let (mut least, mut total, mut diagonal) = (0.0, 0.0, 0.0);
                for (j, a) in a.entries(i) {
                    (least, total) = (if a < least { a } else { least }, total + a.abs());
                    diagonal = if j == i { a } else { diagonal };
                }
                *limit = if least < 0.0 && total > 1.1 * diagonal { STRONG * least } else { f64::NEG_INFINITY };
            }
        });
        Strength { a, limits }
    }

    /// The neighbours of node i, each with whether it depends strongly on i.
    #[inline(always)]
    fn dependents(&self, i: usize) -> impl Iterator<Item = (usize, bool)> {
        self.a.entries(i).map(|(j, a)| (j, a <= self.limits[j]))
    }

    /// Each candidate in turn becomes coarse, and its dependents cease to be candidates. With `far`, so do the nodes that
    /// depend on two of its dependents.
    fn independent_set(&self, mut candidates: Vec<bool>, far: bool) -> Vec<bool> {
        let (mut paths, mut reached) = (vec![0u8; if far { candidates.len() } else { 0 }], Vec::new());
        for i in 0..candidates.len() {
            if !candidates[i] {
                continue;
            }
            // Earlier nodes are settled.
            self.dependents(i).for_each(|(k, strong)| candidates[k] &= !strong | (k <= i));
            if far {
                for (k, _) in self.dependents(i).filter(|dependent| dependent.1) {
                    for (j, strong) in self.dependents(k) {
                        paths[j] = paths[j].saturating_add(u8::from(strong & (j > i)));
                        reached.push(j);
                    }
                }
                for j in reached.drain(..) {
                    candidates[j] &= std::mem::take(&mut paths[j]) < 2;
                }
            }
        }
        candidates
    }

    /// Which nodes are coarse. Where the grid is crowded, as from a five-point or seven-point stencil, the choice is Stüben's
    /// aggressive one, with two paths of length two. It halves a regular grid along each axis.
    pub fn split(&self) -> Vec<bool> {
        let coupled: Vec<bool> = self.limits.iter().map(|limit| limit.is_finite()).collect();
        let standard = self.independent_set(coupled.clone(), false);
        let coarse = || (0..standard.len()).filter(|&i| standard[i]);
        if coarse().count() as f64 <= CROWDED * coupled.iter().filter(|&&coupled| coupled).count() as f64 {
            return standard;
        }
        let dependents = coarse().step_by(7).map(|i| self.dependents(i).filter(|dependent| dependent.1).count());
        let (total, samples) = dependents.fold((0, 0), |(total, samples), count| (total + count, samples + 1));
        match total as f64 / f64::from(samples) {
            // Along a line or under anisotropy, a node has too few couplings to interpolate from afar.
            ..3.7 => standard,
            // A fresh choice leaves every node within two steps of a coarse one.
            ..5.5 => self.independent_set(coupled, true),
            // In space that would keep too many.
            _ => self.independent_set(standard, true),
        }
    }
}
