//! The block of a form at one frequency. Bit a of an index says whether the wave along axis a is of bubbles, not of hats.
//! In this basis long waves lose no digits to cancellation.

use super::{Axis, Form, position};

type Pair = [[f64; 2]; 2];

/// Mass, stiffness and bending along one axis.
fn factors(axis: Axis, k: usize, penalty: f64) -> [Pair; 3] {
    let (h, half) = (axis.spacing, axis.angle(k) / 2.0);
    let (s2, c) = (libm::sin(half).powi(2), libm::cos(half));
    let pair = |scale: f64, hats: f64, both: f64, bubbles: f64| {
        [[hats, both], [both, bubbles]].map(|row| row.map(|x| scale * x))
    };
    [
        pair(h, 1.0 - 2.0 * s2 / 3.0, 2.0 * c / 3.0, 8.0 / 15.0),
        pair(axis.diffusion / h, 4.0 * s2, 0.0, 16.0 / 3.0),
        pair(
            16.0 * (axis.diffusion / h).powi(2) / h,
            penalty * s2 * s2,
            2.0 * (1.0 - penalty) * s2 * c,
            4.0 + 4.0 * (penalty - 2.0) * c * c,
        ),
    ]
}

pub struct Symbol {
    axes: Vec<Axis>,
    form: Form,
    /// By axis and frequency.
    factors: Vec<Vec<[Pair; 3]>>,
}

impl Symbol {
    pub fn new(axes: &[Axis], form: Form) -> Symbol {
        let of = |&axis: &Axis| (0..axis.vertices()).map(|k| factors(axis, k, form.penalty)).collect();
        Symbol { axes: axes.to_vec(), form, factors: axes.iter().map(of).collect() }
    }

    #[inline(always)]
    fn entry(&self, k: [usize; 3], i: usize, j: usize) -> f64 {
        // The terms of order 0, 2 and 4 over the axes so far.
        let (mut mass, mut tension, mut bending) = (1.0, 0.0, 0.0);
        for (a, factors) in self.factors.iter().enumerate() {
            let [m, s, b] = factors[k[a]].each_ref().map(|pair| pair[i >> a & 1][j >> a & 1]);
            (mass, tension, bending) = (mass * m, tension * m + mass * s, bending * m + 2.0 * tension * s + mass * b);
        }
        self.form.bending * bending + self.form.tension * tension + self.form.mass * mass
    }

    /// From the loads of a frequency's waves to their amplitudes. A constant that the form leaves free gets none.
    pub fn solve(&self, frequency: usize, x: &mut [f64; 8]) {
        let (k, n) = (position(&self.axes, frequency), 1 << self.axes.len());
        let weight: f64 = self.axes.iter().zip(k).map(|(axis, k)| axis.weight(k)).product();
        let (mut a, mut inverse_pivots) = ([[0.0; 8]; 8], [0.0; 8]);
        (0..n).for_each(|i| (0..=i).for_each(|j| a[i][j] = self.entry(k, i, j)));
        for p in (0..n).rev() {
            inverse_pivots[p] = if a[p][p] > 0.0 { 1.0 / a[p][p] } else { 0.0 };
            for i in 0..p {
                let factor = a[p][i] * inverse_pivots[p];
                x[i] -= factor * x[p];
                (0..=i).for_each(|j| a[i][j] -= factor * a[p][j]);
            }
        }
        for p in 0..n {
            x[p] = (weight * x[p] - (0..p).map(|j| a[p][j] * x[j]).sum::<f64>()) * inverse_pivots[p];
        }
    }
}
