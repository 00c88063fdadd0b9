//! Products with a real skew-circulant of length 2m, by complex transforms of length m.
//!
//! A skew-circulant multiplies polynomials modulo z²ᵐ + 1. For real ones it is enough to do so modulo zᵐ − i, which after
//! a twist by ωʲ, ω = exp(iπ/2m), is a cyclic convolution. The order of the spectrum does not matter, so a long transform
//! is taken in Bailey's four steps without the transposition, and each row goes there and back while it is in the cache.
//! The way back is the forward transform of the conjugate, which saves planning another.

use super::plans::{Plans, shared};
use crate::simd::widely_vectorised;
use realfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;
use std::sync::Arc;

/// Columns that are gathered at once.
const TILE: usize = 32;

/// A twiddle factor is the product of one for its block of this length, and one for its place in the block.
const BLOCK: usize = 64;

/// A complex array of the length m, as rows × columns.
pub struct SkewTransform {
    rows: usize,
    columns: usize,
    down: Arc<dyn Fft<f64>>,
    across: Arc<dyn Fft<f64>>,
    /// ωʲ at the start of each row.
    twists: Vec<Complex64>,
    /// For each row, the factors within a block and then those of the blocks.
    twiddles: Vec<Vec<Complex64>>,
    /// The array, a row of twiddle factors or a tile, and the library's scratch space.
    work: RefCell<[Vec<Complex64>; 3]>,
}

thread_local!(static PLANS: RefCell<Plans<SkewTransform>> = const { Plans::none() });

/// xⱼ ← f(xⱼ, yⱼ)
#[inline(always)]
fn update<X: Copy, Y: Copy>(x: &mut [X], y: &[Y], f: impl Fn(X, Y) -> X) {
    widely_vectorised(
        #[inline(always)]
        || x.iter_mut().zip(y).for_each(|(x, y)| *x = f(*x, *y)),
    );
}

/// xⱼ ← f(yⱼ, zⱼ)
#[inline(always)]
fn set<X, Y: Copy>(x: &mut [X], y: &[Y], z: &[Complex64], f: impl Fn(Y, Complex64) -> X) {
    widely_vectorised(
        #[inline(always)]
        || x.iter_mut().zip(y.iter().zip(z)).for_each(|(x, (y, z))| *x = f(*y, *z)),
    );
}

impl SkewTransform {
    pub fn of_length(m: usize) -> Rc<Self> {
        shared(&PLANS, m, || {
            let wanted = if m <= 1 << 14 { 1 } else { (m / 4096).next_power_of_two() };
            let rows = wanted.min(1 << m.trailing_zeros());
            let (columns, mut planner) = (m / rows, FftPlanner::new());
            let [down, across] = [rows, columns].map(|len| planner.plan_fft_forward(len));
            // ω to a power that is reduced first, so that the angle keeps its digits.
            let omega = |power: i64| Complex64::cis(PI * (power % (4 * m as i64)) as f64 / (2 * m) as f64);
            let twiddles = |row: usize| {
                let places = (0..BLOCK).chain((0..columns).step_by(BLOCK));
                places.map(|j| omega(j as i64 * (1 - 4 * row as i64))).collect()
            };
            let scratch = down.get_inplace_scratch_len().max(across.get_inplace_scratch_len());
            let transform = SkewTransform {
                rows,
                columns,
                twists: (0..rows).map(|row| omega((row * columns) as i64)).collect(),
                twiddles: (0..rows).map(twiddles).collect(),
                work: RefCell::new([m, columns.max(TILE * rows), scratch].map(|len| vec![Complex64::ZERO; len])),
                down,
                across,
            };
            transform.spread_twiddles(0, &mut transform.work.borrow_mut()[1]);
            transform
        })
    }

    fn spread_twiddles(&self, row: usize, factors: &mut [Complex64]) {
        let (within, blocks) = self.twiddles[row].split_at(BLOCK);
        for (factors, block) in factors[..self.columns].chunks_mut(BLOCK).zip(blocks) {
            update(factors, within, |_, within| block * within);
        }
    }

    /// Transforms the signal low + i·high, both padded with zeros, and hands `visit` each row of the spectrum. If `out` is
    /// not empty, `visit` must leave the conjugate of a new spectrum, and `out` receives the start of the real part of
    /// its signal, times m.
    fn pass(&self, low: &[f64], high: &[f64], mut visit: impl FnMut(usize, &mut [Complex64]), out: &mut [f64]) {
        let (rows, columns) = (self.rows, self.columns);
        let [array, lines, scratch] = &mut *self.work.borrow_mut();
        if rows == 1 {
            // The one row's twiddle factors stay in place.
            set(array, low, lines, |x, twiddle| twiddle * x);
            array[low.len()..].fill(Complex64::ZERO);
            for (z, (x, twiddle)) in array.iter_mut().zip(high.iter().zip(&*lines)) {
                *z += Complex64::new(-twiddle.im, twiddle.re) * x;
            }
            self.across.process_with_scratch(array, scratch);
            visit(0, array);
            if !out.is_empty() {
                self.across.process_with_scratch(array, scratch);
                set(out, array, lines, |z, twiddle| (z * twiddle).re);
            }
            return;
        }
        let tiles = (0..columns).step_by(TILE).map(|first| (first, TILE.min(columns - first)));
        for (first, count) in tiles.clone() {
            let target = &mut lines[..count * rows];
            for (row, twist) in self.twists.iter().enumerate() {
                let start = row * columns + first;
                let entry = |part: &[f64], k: usize| part.get(start + k).copied().unwrap_or(0.0);
                let places = target[row..].iter_mut().step_by(rows).enumerate();
                match low.get(start..start + count) {
                    Some(x) if high.is_empty() => places.zip(x).for_each(|((_, z), x)| *z = twist * x),
                    _ => places.for_each(|(k, z)| *z = twist * Complex64::new(entry(low, k), entry(high, k))),
                }
            }
            self.down.process_with_scratch(target, scratch);
            for (row, z) in array.chunks_exact_mut(columns).enumerate() {
                z[first..first + count].iter_mut().zip(lines[row..].iter().step_by(rows)).for_each(|(z, l)| *z = *l);
            }
        }
        for (row, z) in array.chunks_exact_mut(columns).enumerate() {
            self.spread_twiddles(row, lines);
            update(z, lines, |z, twiddle| z * twiddle);
            self.across.process_with_scratch(z, scratch);
            visit(row, z);
            if !out.is_empty() {
                self.across.process_with_scratch(z, scratch);
                update(z, lines, |z, twiddle| z * twiddle);
            }
        }
        if out.is_empty() {
            return;
        }
        for (first, count) in tiles {
            for (row, z) in array.chunks_exact(columns).enumerate() {
                lines[row..].iter_mut().step_by(rows).zip(&z[first..first + count]).for_each(|(l, z)| *l = *z);
            }
            self.down.process_with_scratch(&mut lines[..count * rows], scratch);
            for (row, (y, twist)) in out.chunks_mut(columns).zip(&self.twists).enumerate() {
                let places = y.iter_mut().skip(first).take(count).zip(lines[row..].iter().step_by(rows));
                places.for_each(|(y, z)| *y = (z * twist).re);
            }
        }
    }

    /// What `apply` takes for the skew-circulant whose first column has these two halves.
    pub fn symbol(&self, low: &[f64], high: &[f64]) -> Vec<Complex64> {
        let m = self.rows * self.columns;
        let (mut symbol, share) = (Vec::with_capacity(m), 1.0 / m as f64);
        self.pass(low, high, |_, row| symbol.extend(row.iter().map(|z| z * share)), &mut []);
        symbol
    }

    /// The leading block of a skew-circulant, or of its transpose, times x. It has at most m rows and columns.
    pub fn apply(&self, symbol: &[Complex64], transposed: bool, x: &[f64], y: &mut [f64]) {
        let sign = if transposed { -1.0 } else { 1.0 };
        let multiply = |z: Complex64, s: Complex64| (z * Complex64::new(s.re, sign * s.im)).conj();
        self.pass(x, &[], |row, z| update(z, &symbol[row * self.columns..], multiply), y);
    }
}
