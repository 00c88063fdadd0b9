use super::{Outcome, Stop, require_square};
use crate::vector::{axpy, dot, norm, update};
use crate::{Operator, Result};

/// Van der Vorst's BiCGStab without a preconditioner, restarted where it would break down. It measures ‖r‖.
pub fn bicgstab(a: &dyn Operator, b: &[f64], stop: Stop) -> Result<Outcome> {
    let n = require_square(a, a, b)?;
    let mut outcome = Outcome::start(n, norm(b), &stop);
    let (mut r, mut shadow, mut direction) = (b.to_vec(), b.to_vec(), b.to_vec());
    let (mut v, mut t, mut rho) = (vec![0.0; n], vec![0.0; n], dot(b, b));
    while outcome.unfinished(&stop) {
        a.apply(&direction, &mut v);
        let alpha = rho / dot(&shadow, &v);
        if !alpha.is_finite() {
            break;
        }
        axpy(alpha, &direction, &mut outcome.solution);
        axpy(-alpha, &v, &mut r);
        a.apply(&r, &mut t);
        let omega = Some(dot(&t, &r) / dot(&t, &t)).filter(|omega| omega.is_finite()).unwrap_or(0.0);
        axpy(omega, &r, &mut outcome.solution);
        axpy(-omega, &t, &mut r);
        outcome.record(norm(&r), &stop);

        let previous = std::mem::replace(&mut rho, dot(&shadow, &r));
        let beta = rho / previous * alpha / omega;
        if beta.is_normal() {
            axpy(-omega, &v, &mut direction);
            update(&mut direction, &r, |d, r| r + beta * d);
        } else {
            (shadow, direction, rho) = (r.clone(), r.clone(), dot(&r, &r));
        }
    }
    Ok(outcome)
}
