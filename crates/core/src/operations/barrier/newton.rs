//! Newton's equations at one iterate, with the changes of the bounds' duals eliminated.

use super::{Derivatives, agree, greatest_ratio, tabulate};
use crate::declare::{operations, record};
use crate::failure::Result;
use crate::handles::{Analysis, BoundList, Ldlt, Pivots, Vector};
use pontryagin_linalg::indefinite::{Inertia, Pivoting, Refined, Saddle, Schedule};
use pontryagin_linalg::vector;

record! {
    pub struct SaddleFactors {
        factors: Ldlt,
        /// The numbers of negative and of zero eigenvalues.
        negative: usize,
        zero: usize,
        nonzeros: usize,
    }
}

record! {
    input
    /// What the right sides at one iterate share.
    pub struct NewtonEquations {
        list: BoundList,
        gaps: Vector,
        duals: Vector,
        gradient: Vector,
        /// The gradient plus Jᵀ·multipliers.
        force: Vector,
        /// Two scales of the variables.
        size: Vector,
        unit: Vector,
        /// The backward error at which refinement ends.
        accuracy: f64,
    }
}

record! {
    /// A change of an iterate.
    pub struct Direction {
        x: Vector,
        gaps: Vector,
        multipliers: Vector,
        duals: Vector,
        /// The longest multiples of it that keep the gaps and the duals positive.
        primal_reach: f64,
        dual_reach: f64,
        /// The greatest change of a variable, relative to its `size` and to its `unit`.
        by_size: f64,
        by_unit: f64,
        /// The derivative of the barrier problem's objective.
        slope: f64,
        /// The backward error in the equilibrated system.
        error: f64,
        substitutions: usize,
    }
}

impl From<pontryagin_linalg::indefinite::Ldlt> for SaddleFactors {
    fn from(factors: pontryagin_linalg::indefinite::Ldlt) -> Self {
        let (Inertia { negative, zero }, nonzeros) = (factors.inertia, factors.nonzeros());
        SaddleFactors { factors: factors.into(), negative, zero, nonzeros }
    }
}

/// In these units, each variable has a curvature of about 1.
fn units(typical: &[f64], curvature: &[f64]) -> Vec<f64> {
    let unit = |(d, barrier): (&f64, &f64)| Some(1.0 / (d + barrier).sqrt()).filter(|s| s.is_normal()).unwrap_or(1.0);
    typical.iter().zip(curvature).map(unit).collect()
}

fn reach(values: &[f64], changes: &[f64]) -> f64 {
    1.0 / super::greatest(values.iter().zip(changes).map(|(v, dv)| if *dv >= 0.0 { 0.0 } else { dv / v }))
}

operations!(
    /// The symbolic factorisation of [H, Jᵀ; J, 0]. It keeps the ordering of `previous` if that serves.
    fn analyse_saddle(model: Derivatives, previous: Option<Analysis>) -> Result<Analysis> {
        Ok(Saddle::new(&model.hessian, &model.jacobian, previous.as_deref())?.into())
    }

    /// L·D·Lᵀ of [factor·H + diag(curvature + delta·metric), Jᵀ; J, 0]. No entry of L exceeds 1/`threshold`. `shift` is
    /// subtracted from the constraints' equilibrated diagonal. `typical` is a curvature for each variable that makes
    /// the pivots independent of units. Undefined if the analysis is of other patterns.
    fn factorise_saddle(
        analysis: Analysis,
        model: Derivatives,
        factor: f64,
        diagonal: (Vector, f64, Vector),
        typical: Option<Vector>,
        threshold: f64,
        shift: f64,
    ) -> Result<Option<SaddleFactors>> {
        if !analysis.fits(&model.hessian, &model.jacobian) {
            return Ok(None);
        }
        let (curvature, delta, metric) = (&*diagonal.0, diagonal.1, &*diagonal.2);
        agree(&[model.hessian.rows(), curvature.len(), metric.len()])?;
        let (entry, pivoting) = (|j: usize| curvature[j] + delta * metric[j], Pivoting { threshold, shift });
        let units = typical.map(|typical| units(&typical, curvature));
        Ok(Some(analysis.factorise((factor, &model.hessian), &model.jacobian, entry, units, pivoting)?.into()))
    }

    /// What factorises other matrices of this pattern with the same pivots. Undefined if that would be no faster.
    fn pivots_of(factors: Ldlt) -> Result<Option<Pivots>> {
        Ok(Schedule::new(&factors).map(Pivots::new))
    }

    /// L·D·Lᵀ of [H + diag(curvature), Jᵀ; J, 0] with given pivots. Undefined if they do not suit it.
    fn refactorise_saddle(
        analysis: Analysis,
        model: Derivatives,
        curvature: Vector,
        typical: Vector,
        pivots: Pivots,
    ) -> Result<Option<SaddleFactors>> {
        if !analysis.fits(&model.hessian, &model.jacobian) {
            return Ok(None);
        }
        agree(&[model.hessian.rows(), curvature.len()])?;
        let (blocks, units) = ((&*model.hessian, &*model.jacobian), units(&typical, &curvature));
        Ok(analysis.refactorise(blocks, &curvature, units, &pivots)?.map(SaddleFactors::from))
    }

    /// The step for the barrier parameter `mu` and constraints with these values. `damping` times `mu` is added to the
    /// gradient. The products gaps·duals go to `target`, or else to the central path.
    fn newton_direction(
        factors: Ldlt,
        equations: NewtonEquations,
        constraints: Vector,
        mu: f64,
        damping: Option<Vector>,
        target: Option<Vector>,
    ) -> Result<Direction> {
        let NewtonEquations { list, gaps, duals, gradient, force, size, unit, accuracy } = &equations;
        let (bounds, n, s, z) = (&list.bounds, force.len(), &**gaps, &**duals);
        let target = target.unwrap_or_else(|| tabulate(bounds.len(), |k| mu * bounds[k].weight));
        list.require_sizes(&[gradient, force, size, unit, damping.as_ref().unwrap_or(force)], &[gaps, duals, &target])?;
        agree(&[factors.size(), n + constraints.len()])?;
        let mut right: Vec<f64> = force.iter().chain(constraints.iter()).map(|v| -v).collect();
        damping.iter().for_each(|damping| vector::axpy(-mu, damping, &mut right[..n]));
        let target = &*target;
        bounds.iter().enumerate().for_each(|(k, bound)| right[bound.variable] += bound.sign * target[k] / s[k]);

        let Refined { mut solution, error, substitutions } = factors.solve(right, *accuracy);
        let multipliers = solution.split_off(n).into();
        let ds = tabulate(s.len(), |k| bounds[k].sign * solution[bounds[k].variable]);
        let changes = &*ds;
        let dz = tabulate(s.len(), |k| (target[k] - z[k] * changes[k]) / s[k] - z[k]);
        let logarithms = vector::sum_by(s.len(), |k| bounds[k].weight * changes[k] / s[k]);
        let damped = damping.map_or(0.0, |damping| vector::dot(&damping, &solution));
        Ok(Direction {
            primal_reach: reach(s, &ds),
            dual_reach: reach(z, &dz),
            by_size: greatest_ratio(&solution, size),
            by_unit: greatest_ratio(&solution, unit),
            slope: vector::dot(gradient, &solution) + mu * (damped - logarithms),
            x: solution.into(),
            gaps: ds,
            multipliers,
            duals: dz,
            error,
            substitutions,
        })
    }
);
