//! The sine transform, which diagonalises every symmetric tridiagonal Toeplitz matrix.
//!
//! With N = n + 1, it takes one real Fourier transform of length N, as in Swarztrauber's "Symmetric FFTs": the odd part of
//! the signal about N/2 gives the even frequencies, and the even part times sin(jπ/N) the differences of the odd ones.

use super::circulant::Transform;
use super::plans::{Plans, shared};
use crate::simd::widely_vectorised;
use crate::{Error, Operator, Result};
use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

struct Plan {
    transform: Rc<Transform>,
    /// sin(jπ/2N) for j = 0…N.
    sines: Vec<f64>,
    /// sin(jπ/N) for j = 1…N/2.
    weights: Vec<f64>,
}

thread_local!(static PLANS: RefCell<Plans<Plan>> = const { Plans::none() });

/// The orthogonal and symmetric matrix √(2/(n + 1))·sin(ijπ/(n + 1)), i, j = 1…n. It is its own inverse.
pub struct SineTransform(Rc<Plan>);

impl SineTransform {
    pub fn new(size: usize) -> Result<Self> {
        Error::require(size > 0, "a transform needs an entry")?;
        let len = size + 1;
        Ok(SineTransform(shared(&PLANS, len, || {
            // By the sine of a sum, which is far quicker than a sine for each entry.
            let turn = |j: usize| (0.5 * PI * j as f64 / len as f64).sin_cos();
            let within: Vec<_> = (0..64).map(turn).collect();
            let mut sines = Vec::with_capacity(len + 64);
            for (sin, cos) in (0..=len).step_by(64).map(turn) {
                sines.extend(within.iter().map(|(s, c)| sin * c + cos * s));
            }
            let weights = (1..=len / 2).map(|j| sines[2 * j]).collect();
            Plan { transform: Transform::of_length(len), sines, weights }
        })))
    }

    /// The eigenvalues a₀ + 2Σ aₖ·cos(kjπ/N) of the tau matrix that has the bands a. This is the cosine transform.
    pub fn tau_eigenvalues(&self, bands: &[f64]) -> Vec<f64> {
        let Plan { transform, sines, .. } = &*self.0;
        let (len, a) = (transform.len, |k: usize| bands.get(k).copied().unwrap_or(0.0));
        // 1 − cos(jπ/N), without cancellation.
        let versine = |j: usize| 2.0 * sines[j] * sines[j];
        if bands.iter().skip(2).all(|&a| a == 0.0) {
            let (diagonal, beside) = (a(0), 2.0 * a(1));
            return sines[1..len].iter().map(|sine| diagonal + beside - beside * (2.0 * sine * sine)).collect();
        }
        let spectrum = transform.analyse(|signal| {
            signal[0] = a(0);
            for j in 1..len {
                signal[j] = a(j) + a(len - j) - 2.0 * sines[2 * j.min(len - j)] * (a(j) - a(len - j));
            }
        });
        // Summed from the far end, where the terms are small.
        let mut odd = 2.0 * (1..len).rev().map(|k| a(k) * (1.0 - versine(k))).sum::<f64>() + a(0);
        let eigenvalue = |j: usize| {
            if j.is_multiple_of(2) {
                return spectrum[j / 2].re;
            }
            odd -= spectrum[j / 2].im;
            odd
        };
        (1..len).map(eigenvalue).collect()
    }
}

impl Operator for SineTransform {
    fn shape(&self) -> (usize, usize) {
        (self.0.transform.len - 1, self.0.transform.len - 1)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let Plan { transform, weights, .. } = &*self.0;
        let (len, half, scale) = (transform.len, weights.len(), (2.0 / transform.len as f64).sqrt());
        let fold = |signal: &mut [f64]| {
            // For an even length the two halves share the middle entry.
            signal[half] = 2.0 * x[half - 1];
            signal[0] = 0.0;
            let pairs = (len - 1) / 2;
            let (low, high) = signal[1..].split_at_mut(len - 1 - pairs);
            widely_vectorised(
                #[inline(always)]
                || {
                    let given = x.iter().zip(x.iter().rev()).zip(weights);
                    for ((low, high), ((a, b), weight)) in low.iter_mut().zip(high.iter_mut().rev()).zip(given) {
                        let (even, odd) = (weight * (a + b), 0.5 * (a - b));
                        (*low, *high) = (even + odd, even - odd);
                    }
                },
            )
        };
        transform.inspect(fold, |spectrum| {
            let mut odd = 0.5 * spectrum[0].re;
            y[0] = scale * odd;
            let (pairs, last) = y[1..].as_chunks_mut::<2>();
            for (y, value) in pairs.iter_mut().zip(&spectrum[1..]) {
                odd += value.re;
                *y = [-scale * value.im, scale * odd];
            }
            last.iter_mut().for_each(|y| *y = -scale * spectrum[half].im);
        });
    }
}
