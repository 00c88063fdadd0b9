//! Sparse L·D·Lᵀ of symmetric indefinite matrices, with their inertia.
//!
//! The method is multifrontal. A pivot that fails the threshold test is delayed to the parent front and never
//! perturbed, so the inertia is that of the matrix. faer supplies the dense products and the minimum degree ordering.

mod analysis;
mod front;
mod graph;
mod multifrontal;
mod ordering;
mod panel;
mod plan;
mod saddle;
mod schedule;
#[cfg(test)]
mod tests;

pub use plan::Plan;
pub use saddle::Saddle;
pub use schedule::Schedule;

use crate::{Error, Result, parallel};
use panel::Panel;
use std::rc::Rc;

/// The numbers of negative and of zero eigenvalues.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Inertia {
    pub negative: usize,
    pub zero: usize,
}

impl std::ops::AddAssign for Inertia {
    fn add_assign(&mut self, other: Inertia) {
        self.negative += other.negative;
        self.zero += other.zero;
    }
}

#[derive(Clone, Copy)]
pub struct Pivoting {
    /// No entry of L exceeds its reciprocal.
    pub threshold: f64,
    /// It is subtracted from the equilibrated diagonal of the constraints, so that they may be dependent.
    pub shift: f64,
}

/// Ruiz's iteration towards S·A·S with a largest entry near 1 in each row. Powers of two add no rounding.
fn equilibrate(plan: &Plan, values: &[f64], mut scales: Vec<f64>) -> Vec<f64> {
    let mut unsettled: Vec<(usize, f64)> = (0..plan.size()).map(|i| (i, 0.0)).collect();
    for sweep in 0..8 {
        parallel::fill(&mut unsettled, |_, rows| {
            for (i, largest) in rows {
                let sizes = plan.row(*i, values).map(|(j, a)| (a * scales[j]).abs());
                *largest = sizes.fold(0.0, |most, size| if size > most { size } else { most });
            }
        });
        // After the first sweep no entry exceeds 1 and none shrinks, so a row that has come near 1 stays there.
        unsettled.retain(|&(i, largest)| largest > 0.0 && (sweep == 0 || scales[i] * largest < 0.5));
        unsettled.iter().for_each(|&(i, largest)| scales[i] = (scales[i] / largest).sqrt());
    }
    scales.into_iter().map(|scale| f64::from_bits(scale.to_bits() >> 52 << 52)).collect()
}

/// Replaces the values by those of S·A·S, and returns S.
fn balance(plan: &Plan, values: &mut [f64], scales: Vec<f64>) -> Result<Vec<f64>> {
    Error::require(values.len() == plan.indices.len(), "each entry of the pattern needs one value")?;
    Error::require(scales.len() == plan.size(), "each row needs one scale")?;
    if !values.iter().fold(true, |all, a| all & a.is_finite()) {
        return Err(Error::Singular);
    }
    let scales = equilibrate(plan, values, scales);
    for (i, scale) in scales.iter().enumerate() {
        let entries = values[plan.span(i)].iter_mut().zip(&plan.indices[plan.span(i)]);
        entries.for_each(|(a, &j)| *a = scale * *a * scales[j as usize]);
    }
    Ok(scales)
}

/// Infinite if there is a NaN.
fn maximum_norm(v: &[f64]) -> f64 {
    // The bits of magnitudes are ordered as their values are, with NaN last.
    let largest = f64::from_bits(v.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0));
    if largest.is_nan() { f64::INFINITY } else { largest }
}

pub struct Refined {
    pub solution: Vec<f64>,
    /// The backward error ‖r‖/(‖x‖ + ‖b‖), in the maximum norm of the equilibrated system.
    pub error: f64,
    pub substitutions: usize,
}

pub struct Ldlt {
    plan: Rc<Plan>,
    scales: Vec<f64>,
    /// Of the equilibrated matrix.
    values: Vec<f64>,
    panels: Vec<Panel>,
    pub inertia: Inertia,
}

impl Ldlt {
    /// Factorises the matrix that has these values in the plan's pattern. Equilibration starts from `scales`.
    pub fn new(plan: Rc<Plan>, mut values: Vec<f64>, scales: Vec<f64>, pivoting: Pivoting) -> Result<Ldlt> {
        let Pivoting { threshold, .. } = pivoting;
        Error::require(threshold > 0.0 && threshold <= 0.1, "the pivot threshold must lie in (0, 0.1]")?;
        let scales = balance(&plan, &mut values, scales)?;
        let multifrontal::Factors { panels, inertia, .. } = multifrontal::factorise(&plan, &values, pivoting)?;
        Ok(Ldlt { plan, scales, values, panels, inertia })
    }

    pub fn size(&self) -> usize {
        self.scales.len()
    }

    /// The entries of L below the diagonal.
    pub fn nonzeros(&self) -> usize {
        self.panels.iter().map(Panel::nonzeros).sum()
    }

    /// x ← (S·A·S)⁻¹·x
    fn substitute(&self, x: &mut [f64]) {
        let mut local = Vec::new();
        self.panels.iter().for_each(|panel| panel.forward(x, &mut local));
        self.panels.iter().rev().for_each(|panel| panel.backward(x, &mut local));
    }

    fn residual(&self, b: &[f64], x: &[f64]) -> Vec<f64> {
        let (plan, values, mut residual) = (&*self.plan, &self.values, vec![0.0; b.len()]);
        parallel::fill(&mut residual, |rows, out| {
            rows.zip(out).for_each(|(i, r)| *r = plan.row(i, values).fold(b[i], |r, (j, a)| r - a * x[j]));
        });
        residual
    }

    /// Refines against the unshifted matrix until the backward error meets `accuracy`, or stops falling.
    pub fn solve(&self, mut b: Vec<f64>, accuracy: f64) -> Refined {
        b.iter_mut().zip(&self.scales).for_each(|(b, scale)| *b *= scale);
        let (mut x, mut residual) = (vec![0.0; b.len()], b.clone());
        let (right, mut left, mut error, mut substitutions) = (maximum_norm(&b), f64::INFINITY, f64::INFINITY, 0);
        while error > accuracy && substitutions < 10 {
            let mut trial = residual;
            self.substitute(&mut trial);
            trial.iter_mut().zip(&x).for_each(|(change, x)| *change += x);
            substitutions += 1;
            residual = self.residual(&b, &trial);
            let reached = maximum_norm(&residual);
            if reached >= 0.5 * left {
                break;
            }
            (x, left) = (trial, reached);
            error = left / (maximum_norm(&x) + right).max(f64::MIN_POSITIVE);
        }
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        Refined { solution: x, error, substitutions }
    }
}
