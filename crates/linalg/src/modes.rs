//! Optimality systems that a transform in space has taken apart: one banded system in time for each mode.

use crate::parallel::{self, CHUNK, Disjoint};
use crate::{Csr, Error, Operator, Result, Shared};

/// A matrix in time for state and adjoint together, [Q Aᵀ; A −G], and the factor that it has in each mode.
pub type ModalTerm<'a> = (Shared<f64>, &'a Csr);

type Entry = (usize, f64);

/// The inverse of Σ diag(symbol) ⊗ matrix. Vectors hold the state and then the adjoint, each by the lines of its modes.
/// A mode is factorised whenever it is solved, which takes no memory and about as long as reading factors would.
pub struct ModeInverse {
    modes: usize,
    levels: usize,
    /// The diagonals below the main one, and those above it.
    below: usize,
    above: usize,
    /// Each symbol, with its matrix's entries and their places in the band.
    terms: Vec<(Shared<f64>, Vec<Entry>)>,
    /// The factor on the adjoint's equations that makes Q and G alike, so that pivots do not depend on units.
    balance: f64,
}

impl ModeInverse {
    pub fn new(terms: &[ModalTerm]) -> Result<Self> {
        let (modes, levels) = terms.first().map_or((0, 0), |(symbol, matrix)| (symbol.len(), matrix.rows() / 2));
        let fits = |(symbol, a): &ModalTerm| symbol.len() == modes && a.shape() == (2 * levels, 2 * levels);
        Error::require(modes * levels > 0 && terms.iter().all(fits), "the terms of the modes must have one size")?;
        // In the band, y and w of a level are neighbours, and each has its own equation on the diagonal.
        let column = |j: usize| 2 * (j % levels) + j / levels;
        let entries = |a: &Csr| -> Vec<_> {
            (0..a.rows()).flat_map(|i| a.entries(i).map(move |(j, value)| (column(i) ^ 1, column(j), value))).collect()
        };
        let listed: Vec<_> = terms.iter().map(|term| entries(term.1)).collect();
        let (mut below, mut above, mut coupling) = (0, 0, [0.0f64; 2]);
        for ((symbol, _), entries) in terms.iter().zip(&listed) {
            for &(i, j, value) in entries {
                (below, above) = (below.max(i.saturating_sub(j)), above.max(j.saturating_sub(i)));
                if i % 2 != j % 2 {
                    coupling[i % 2] = coupling[i % 2].max((symbol[0] * value).abs());
                }
            }
        }
        let ratio = (coupling[0] / coupling[1]).sqrt();
        let balance = if ratio.is_nan() { 1.0 } else { ratio.clamp(1e-100, 1e100) };
        let width = 2 * below + above + 1;
        let place = |(i, j, value): (usize, usize, f64)| (i * width + j + below - i, value * [1.0, balance][i % 2]);
        let terms =
            terms.iter().zip(listed).map(|(term, list)| (term.0.clone(), list.into_iter().map(place).collect()));
        Ok(ModeInverse { modes, levels, below, above, terms: terms.collect(), balance })
    }

    /// Gauss's elimination with partial pivoting. Row i of `band` starts at the column i − `below`, with room for the fill.
    fn eliminate(&self, band: &mut [f64], x: &mut [f64]) {
        let (n, below, reach) = (x.len(), self.below, self.below + self.above);
        let at = |i: usize, j: usize| i * (below + reach) + below + j;
        for k in 0..n {
            let (last, len) = ((k + below).min(n - 1), reach.min(n - 1 - k) + 1);
            let pivot = (k + 1..=last).fold(k, |p, i| if band[at(i, k)].abs() > band[at(p, k)].abs() { i } else { p });
            if pivot != k {
                (k..k + len).for_each(|j| band.swap(at(k, j), at(pivot, j)));
                x.swap(k, pivot);
            }
            let inverse = 1.0 / band[at(k, k)];
            for i in k + 1..=last {
                let (upper, row) = band.split_at_mut(at(i, k));
                let factor = row[0] * inverse;
                if factor != 0.0 {
                    row[..len].iter_mut().zip(&upper[at(k, k)..]).for_each(|(a, b)| *a -= factor * b);
                    x[i] -= factor * x[k];
                }
            }
            band[at(k, k)] = inverse;
        }
        for k in (0..n).rev() {
            let known: f64 = band[at(k, k) + 1..][..reach].iter().zip(&x[k + 1..]).map(|(a, x)| a * x).sum();
            x[k] = (x[k] - known) * band[at(k, k)];
        }
    }
}

impl Operator for ModeInverse {
    fn shape(&self) -> (usize, usize) {
        (2 * self.modes * self.levels, 2 * self.modes * self.levels)
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let ModeInverse { modes, levels, below, above, balance, .. } = *self;
        let (half, piece, out) = (modes * levels, CHUNK.div_ceil(levels), Disjoint::new(x));
        parallel::for_each(modes.div_ceil(piece), &|k| {
            let (mut band, mut line) = (vec![0.0; 2 * levels * (2 * below + above + 1)], vec![[0.0; 2]; levels]);
            for mode in k * piece..modes.min((k + 1) * piece) {
                band.fill(0.0);
                for (symbol, entries) in &self.terms {
                    let factor = symbol[mode];
                    entries.iter().for_each(|&(place, value)| band[place] += factor * value);
                }
                let first = mode * levels;
                (0..levels).for_each(|n| line[n] = [b[half + first + n], balance * b[first + n]]);
                self.eliminate(&mut band, line.as_flattened_mut());
                for (c, start) in [first, half + first].into_iter().enumerate() {
                    // SAFETY: each mode has its own lines.
                    unsafe { out.slice(start..start + levels) }
                        .iter_mut()
                        .zip(&line)
                        .for_each(|(x, pair)| *x = pair[c]);
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{from_dense, wavy};

    #[test]
    fn each_mode_solves_its_own_system() {
        // The zero in A forces a pivot off the diagonal.
        let first = from_dense(&[&[3., 0., 0., -1.], &[1., 2., 0., 1.], &[0., 0., -9., 0.], &[-1., 1., -2., -9.]]);
        let second = from_dense(&[&[0., 0., 0., 0.], &[0., 0., 0., 1.], &[0., 0., 0., 0.], &[0., 1., 0., 0.]]);
        let symbols = [vec![1.0, 0.5, 2.0], vec![0.0, 7.0, 1e3]];
        let inverse = ModeInverse::new(&[(symbols[0].clone().into(), &first), (symbols[1].clone().into(), &second)]);
        let (b, mut x) = (wavy(12), vec![0.0; 12]);
        inverse.unwrap().apply(&b, &mut x);
        for (mode, i) in (0..3).flat_map(|mode| (0..4).map(move |i| (mode, i))) {
            let place = |i: usize| 6 * (i / 2) + 2 * mode + i % 2;
            let entry = |j| symbols[0][mode] * first.get(i, j) + symbols[1][mode] * second.get(i, j);
            assert!(((0..4).map(|j| entry(j) * x[place(j)]).sum::<f64>() - b[place(i)]).abs() < 1e-12);
        }
    }
}
