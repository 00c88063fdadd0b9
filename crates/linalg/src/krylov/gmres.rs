use super::basis::Basis;
use super::{Outcome, Stop, require_square};
use crate::vector::{dot, update};
use crate::{Error, Operator, Result};

/// Saad and Schultz's restarted GMRES, preconditioned from the left. It minimises ‖diag(scales)·M·r‖, which for a good
/// preconditioner M is the error in a norm of the caller's choice.
///
/// If the first residual already meets the goal, the solution returned is M·b.
pub fn gmres(
    a: &dyn Operator,
    preconditioner: &dyn Operator,
    b: &[f64],
    scales: Option<&[f64]>,
    restart: usize,
    stop: Stop,
) -> Result<Outcome> {
    let n = require_square(a, preconditioner, b)?;
    Error::require(restart > 0 && scales.is_none_or(|s| s.len() == n), "GMRES needs a restart length and n scales")?;
    let precondition = |r: &[f64]| {
        let mut w = vec![0.0; n];
        preconditioner.apply(r, &mut w);
        w
    };
    let mut basis = Basis::new(scales);
    let mut w = precondition(b);
    let mut outcome = Outcome::start(0, basis.norm(&w), &stop);
    if outcome.converged {
        return Ok(Outcome { solution: w, ..outcome });
    }
    let (mut work, mut norm) = (vec![0.0; n], outcome.first);
    loop {
        let mut least_squares = Hessenberg { columns: vec![], rotations: vec![], rhs: vec![norm] };
        let (mut length, mut broke_down) = (norm, false);
        while outcome.unfinished(&stop) && basis.len() < restart && !broke_down {
            a.apply(&w, &mut work);
            basis.push(std::mem::replace(&mut w, precondition(&work)), length);
            let (column, rest) = basis.orthogonalise(&mut w);
            match least_squares.append(column.iter().map(|h| h / length).collect()) {
                Some(residual) => outcome.record(residual, &stop),
                None => broke_down = true,
            }
            length = rest;
        }
        // At first the solution takes the place of the last direction, which is not needed.
        let kept = if outcome.solution.is_empty() { 0.0 } else { 1.0 };
        if kept == 0.0 {
            outcome.solution = w;
        }
        basis.combine(&least_squares.solve(), kept, &mut outcome.solution);
        if broke_down || !outcome.unfinished(&stop) {
            return Ok(outcome);
        }
        basis = Basis::new(scales);
        a.apply(&outcome.solution, &mut work);
        update(&mut work, b, |ax, b| b - ax);
        w = precondition(&work);
        norm = basis.norm(&w);
    }
}

/// min ‖β·e₁ − H·y‖, kept triangular by Givens rotations.
struct Hessenberg {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
}

impl Hessenberg {
    /// The new residual, or `None` if the column depends on the others.
    fn append(&mut self, mut column: Vec<f64>) -> Option<f64> {
        let k = self.columns.len();
        let length = dot(&column, &column).sqrt();
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (c * column[i] + s * column[i + 1], c * column[i + 1] - s * column[i]);
        }
        let diagonal = column[k].hypot(column[k + 1]);
        if diagonal.is_nan() || diagonal <= 1e-14 * length {
            return None;
        }
        let (c, s) = (column[k] / diagonal, column[k + 1] / diagonal);
        column[k] = diagonal;
        self.rhs.push(-s * self.rhs[k]);
        self.rhs[k] *= c;
        self.rotations.push((c, s));
        self.columns.push(column);
        Some(self.rhs[k + 1].abs())
    }

    fn solve(mut self) -> Vec<f64> {
        self.rhs.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            self.rhs[k] /= column[k];
            (0..k).for_each(|i| self.rhs[i] -= column[i] * self.rhs[k]);
        }
        self.rhs
    }
}
