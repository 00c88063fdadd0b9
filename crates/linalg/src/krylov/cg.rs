use super::{Outcome, Stop, require_square};
use crate::vector::{axpy, dot, update};
use crate::{Operator, Result};

/// Conjugate gradients for a positive definite A and preconditioner M. The residual's norm is √(rᵀMr).
pub fn cg(a: &dyn Operator, preconditioner: &dyn Operator, b: &[f64], stop: Stop) -> Result<Outcome> {
    let n = require_square(a, preconditioner, b)?;
    let (mut r, mut direction, mut z) = (b.to_vec(), vec![0.0; n], vec![0.0; n]);
    preconditioner.apply(&r, &mut direction);
    let mut rz = dot(&r, &direction);
    let mut outcome = Outcome::start(n, rz.sqrt(), &stop);
    while outcome.unfinished(&stop) {
        a.apply(&direction, &mut z);
        let curvature = dot(&direction, &z);
        if curvature <= 0.0 {
            break;
        }
        axpy(rz / curvature, &direction, &mut outcome.solution);
        axpy(-rz / curvature, &z, &mut r);
        preconditioner.apply(&r, &mut z);
        let previous = std::mem::replace(&mut rz, dot(&r, &z));
        let beta = rz / previous;
        update(&mut direction, &z, |d, z| z + beta * d);
        outcome.record(rz.sqrt(), &stop);
    }
    Ok(outcome)
}
