//! Preconditioned Krylov methods for A·x = b, started from zero.

mod basis;
mod bicgstab;
mod cg;
mod gmres;
mod minres;
mod stationary;

pub use bicgstab::bicgstab;
pub use cg::cg;
pub use gmres::gmres;
pub use minres::minres;
pub use stationary::stationary;

use crate::{Error, Operator, Result};

/// When to stop: at a residual, in the method's own norm, of `relative` times the first one or of `absolute`.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub relative: f64,
    pub absolute: f64,
    pub max_iterations: usize,
}

impl Stop {
    fn goal(&self, first: f64) -> f64 {
        self.absolute.max(self.relative * first)
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub solution: Vec<f64>,
    pub iterations: usize,
    /// False after the last iteration allowed, and after a breakdown.
    pub converged: bool,
    /// The residual's norm at the start and at the end.
    pub first: f64,
    pub last: f64,
    /// MINRES's estimate, from below, of the preconditioned matrix's condition number.
    pub condition: Option<f64>,
}

impl Outcome {
    fn start(size: usize, first: f64, stop: &Stop) -> Outcome {
        let converged = first.is_finite() && first <= stop.goal(first);
        Outcome { solution: vec![0.0; size], iterations: 0, converged, first, last: first, condition: None }
    }

    fn unfinished(&self, stop: &Stop) -> bool {
        !self.converged && self.iterations < stop.max_iterations && self.last.is_finite()
    }

    fn record(&mut self, residual: f64, stop: &Stop) {
        self.iterations += 1;
        self.last = residual;
        self.converged = residual <= stop.goal(self.first);
    }
}

fn require_square(a: &dyn Operator, preconditioner: &dyn Operator, b: &[f64]) -> Result<usize> {
    let n = b.len();
    Error::require(a.shape() == (n, n) && preconditioner.shape() == (n, n), "the system's sizes must agree")?;
    Ok(n)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Csr;
    use crate::testing::{laplacian, recovery_error};

    const TIGHT: Stop = Stop { relative: 1e-12, absolute: 0.0, max_iterations: 2000 };

    fn error(a: &Csr, method: impl Fn(&Csr, &[f64]) -> Result<Outcome>) -> f64 {
        let scaling = Csr::from_diagonal(&(0..a.rows()).map(|i| 1.0 + (i % 3) as f64).collect::<Vec<_>>());
        recovery_error(a, |b, x| {
            let outcome = method(&scaling, b).unwrap();
            assert!(outcome.converged);
            x.copy_from_slice(&outcome.solution);
        })
    }

    #[test]
    fn each_method_solves_its_class() {
        let (definite, skewed) = (laplacian(10, 0.0), laplacian(10, 0.7));
        let indefinite = Csr::sum(&[(1.0, &definite), (-1.1, &Csr::from_diagonal(&[1.0; 100]))]).unwrap();
        assert!(error(&definite, |m, b| cg(&definite, m, b, TIGHT)) < 1e-9);
        assert!(error(&indefinite, |m, b| minres(&indefinite, m, b, TIGHT)) < 1e-9);
        assert!(error(&skewed, |_, b| bicgstab(&skewed, b, TIGHT)) < 1e-9);
        assert!(error(&skewed, |m, b| gmres(&skewed, m, b, None, 15, TIGHT)) < 1e-9);
        assert!(error(&skewed, |m, b| gmres(&skewed, m, b, Some(&crate::testing::wavy(100)), 100, TIGHT)) < 1e-7);
    }

    #[test]
    fn minres_finds_the_condition_number() {
        let a = Csr::from_diagonal(&[-3.0, -1.0, 0.5, 2.0, 2.5]);
        let outcome = minres(&a, &Csr::from_diagonal(&[1.0; 5]), &[1.0; 5], TIGHT).unwrap();
        assert!((outcome.condition.unwrap() - 6.0).abs() < 1e-9);
    }

    #[test]
    fn failure_is_reported() {
        let (a, identity) = (Csr::from_diagonal(&[1.0, -2.0]), Csr::from_diagonal(&[1.0; 2]));
        assert!(!cg(&a, &identity, &[1.0, 1.0], TIGHT).unwrap().converged);
        assert!(!minres(&identity, &a, &[1.0, 1.0], TIGHT).unwrap().converged);
        let short = Stop { max_iterations: 1, ..TIGHT };
        assert!(!gmres(&a, &identity, &[1.0, 1.0], None, 5, short).unwrap().converged);
        assert!(!gmres(&a, &identity, &[f64::NAN, 1.0], None, 5, TIGHT).unwrap().converged);
        assert!(!gmres(&Csr::from_diagonal(&[1.0, 0.0]), &identity, &[1.0, 1.0], None, 5, TIGHT).unwrap().converged);
    }
}
