//! Matrices and checks that the unit tests share.

use crate::{Csr, Operator};

pub fn from_dense(rows: &[&[f64]]) -> Csr {
    Csr::from_rows((rows.len(), rows[0].len()), 0, |i, out| {
        rows[i].iter().enumerate().filter(|entry| *entry.1 != 0.0).for_each(|(j, &a)| out.push(j, a));
    })
    .unwrap()
}

pub fn dense(a: &Csr) -> Vec<Vec<f64>> {
    (0..a.rows()).map(|i| (0..a.columns()).map(|j| a.get(i, j)).collect()).collect()
}

/// Central differences for −Δ + b·∂ₓ on n² inner points, times h², with `peclet` = b·h/2.
pub fn laplacian(n: usize, peclet: f64) -> Csr {
    Csr::from_rows((n * n, n * n), 0, |k, out| {
        let (i, j) = (k % n, k / n);
        let stencil = [
            (true, k, 4.0),
            (i > 0, k.wrapping_sub(1), -1.0 - peclet),
            (i + 1 < n, k + 1, -1.0 + peclet),
            (j > 0, k.wrapping_sub(n), -1.0),
            (j + 1 < n, k + n, -1.0),
        ];
        stencil.into_iter().filter(|entry| entry.0).for_each(|(_, column, a)| out.push(column, a));
    })
    .unwrap()
}

/// A vector with both smooth and rough parts.
pub fn wavy(len: usize) -> Vec<f64> {
    (0..len).map(|i| 1.0 + (i as f64).powi(2).sin()).collect()
}

/// The largest error with which `solve(b, x)` recovers a known x from b = A·x.
pub fn recovery_error(a: &dyn Operator, solve: impl FnOnce(&[f64], &mut [f64])) -> f64 {
    let exact = wavy(a.shape().0);
    let (mut b, mut x) = (vec![0.0; exact.len()], vec![0.0; exact.len()]);
    a.apply(&exact, &mut b);
    solve(&b, &mut x);
    assert!(x.iter().all(|x| x.is_finite()));
    x.iter().zip(exact).map(|(x, exact)| (x - exact).abs()).fold(0.0, f64::max)
}
