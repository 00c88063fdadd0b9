use super::{Outcome, Stop, require_square};
use crate::vector::{axpy, dot, scale, update};
use crate::{Operator, Result};
use std::mem::swap;

/// Paige and Saunders' MINRES for a symmetric A and a positive definite preconditioner M. It minimises √(rᵀMr).
pub fn minres(a: &dyn Operator, preconditioner: &dyn Operator, b: &[f64], stop: Stop) -> Result<Outcome> {
    let n = require_square(a, preconditioner, b)?;
    // Lanczos vectors v, with z = M·v, and search directions w; each with its predecessor.
    let (mut v, mut v_old, mut z, mut z_new) = (b.to_vec(), vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    let (mut w, mut w_old) = (vec![0.0; n], vec![0.0; n]);
    preconditioner.apply(&v, &mut z);
    let mut beta = dot(&v, &z).sqrt();
    let mut outcome = Outcome::start(n, beta, &stop);
    let (mut eta, mut rotation, mut rotation_old) = (beta, (1.0, 0.0), (1.0, 0.0));
    let mut tridiagonal = Vec::new();
    while outcome.unfinished(&stop) {
        scale(1.0 / beta, &mut v);
        scale(1.0 / beta, &mut z);
        a.apply(&z, &mut z_new);
        let alpha = dot(&z_new, &z);
        update(&mut v_old, &z_new, |old, az| az - beta * old);
        axpy(-alpha, &v, &mut v_old);
        swap(&mut v, &mut v_old);
        preconditioner.apply(&v, &mut z_new);
        let beta_new = dot(&v, &z_new).sqrt();

        // The new column (β, α, β_new) of the tridiagonal matrix, under the last two Givens rotations and a new one.
        let ((c, s), (c_old, s_old)) = (rotation, rotation_old);
        let (far, near, pivot) = (s_old * beta, s * alpha + c * c_old * beta, c * alpha - s * c_old * beta);
        let diagonal = pivot.hypot(beta_new);
        if !diagonal.is_normal() {
            break;
        }
        (rotation_old, rotation) = (rotation, (pivot / diagonal, beta_new / diagonal));
        update(&mut w_old, &w, |old, w| -(far * old + near * w) / diagonal);
        axpy(1.0 / diagonal, &z, &mut w_old);
        swap(&mut w, &mut w_old);
        axpy(rotation.0 * eta, &w, &mut outcome.solution);
        eta *= -rotation.1;

        swap(&mut z, &mut z_new);
        beta = beta_new;
        tridiagonal.push((alpha, beta));
        outcome.record(eta.abs(), &stop);
    }
    outcome.condition = condition(&tridiagonal);
    Ok(outcome)
}

/// σ_max/σ_min of the (k + 1) × k Lanczos matrix T. Ritz values would not do: they can fall into the gap around zero.
/// Found by bisection on the inertia of the pentadiagonal TᵀT − μ.
fn condition(t: &[(f64, f64)]) -> Option<f64> {
    let eigenvalues_below = |mu: f64| {
        // Pivots d₁, d₂ of the last two rows of the LDLᵀ factorisation, and the multiplier l between them.
        let (mut d1, mut d2, mut l, mut count) = (1.0, 1.0, 0.0, 0);
        for (j, &(alpha, beta)) in t.iter().enumerate() {
            let (alpha1, beta1) = if j > 0 { t[j - 1] } else { (0.0, 0.0) };
            let far = if j > 1 { t[j - 2].1 * beta1 } else { 0.0 };
            let near = beta1 * (alpha1 + alpha) - far * l;
            let d = alpha * alpha + beta * beta + beta1 * beta1 - mu - far * far / d2 - near * near / d1;
            (l, d2, d1) = (near / d1, d1, if d == 0.0 { -f64::EPSILON * mu } else { d });
            count += usize::from(d1 < 0.0);
        }
        count
    };
    let bound = 10.0 * t.iter().map(|(alpha, beta)| alpha.abs().max(*beta).powi(2)).reduce(f64::max)?;
    let eigenvalue = |rank: usize| {
        let (mut low, mut high) = (0.0, bound);
        for _ in 0..100 {
            let middle = 0.5 * (low + high);
            if eigenvalues_below(middle) >= rank { high = middle } else { low = middle }
        }
        high
    };
    Some((eigenvalue(t.len()) / eigenvalue(1)).sqrt())
}
