use super::*;
use crate::direct::PivotedLu;
use crate::krylov::{Stop, cg, gmres};
use crate::testing::{laplacian, recovery_error, wavy};
use crate::vector::dot;
use crate::{Csr, Operator, parallel};
use std::rc::Rc;
use std::sync::Arc;

const STOP: Stop = Stop { relative: 1e-8, absolute: 0.0, max_iterations: 100 };

/// Algebraic levels for the first matrix, with Galerkin products of all; also the matrices of the coarsest level.
fn levels<E>(mut matrices: Vec<Arc<Csr>>, equations: impl Fn(&[Arc<Csr>]) -> E) -> (Vec<Level<E>>, Vec<Arc<Csr>>) {
    let mut levels = Vec::new();
    while matrices[0].rows() > 30 {
        let p = coarsen(&upwind(&matrices[0]).unwrap()).unwrap();
        let r = p.transpose();
        let coarse = matrices.iter().map(|a| Arc::new(Csr::galerkin(&r, a, &p).unwrap())).collect();
        levels.push(Level { equations: equations(&matrices), prolongation: p.into(), restriction: r.into() });
        matrices = coarse;
    }
    (levels, matrices)
}

fn scalar(a: &Csr) -> Multigrid<Scalar, 1> {
    let (levels, last) = levels(vec![a.clone().into()], |m| Scalar::new(upwind(&m[0]).unwrap().into()).unwrap());
    Multigrid::new(levels, Rc::new(PivotedLu::new(&last[0]).unwrap()), 1).unwrap()
}

#[test]
fn counts_do_not_grow_with_the_grid() {
    for n in [20, 80] {
        let a = laplacian(n, 0.0);
        let error = recovery_error(&a, |b, x| {
            let outcome = cg(&a, &scalar(&a), b, STOP).unwrap();
            assert!(outcome.iterations <= 10, "{} iterations at {n}", outcome.iterations);
            x.copy_from_slice(&outcome.solution);
        });
        assert!(error < 1e-6);
    }
}

#[test]
fn advection_does_not_break_the_cycle() {
    let a = laplacian(60, 0.9);
    let outcome = gmres(&a, &scalar(&a), &wavy(3600), None, 30, STOP).unwrap();
    assert!(outcome.converged && outcome.iterations <= 20, "{} iterations", outcome.iterations);
}

#[test]
fn the_cycle_is_symmetric_and_the_same_on_any_number_of_threads() {
    let n = 185 * 185;
    let (u, v): (Vec<f64>, Vec<f64>) = (wavy(n), wavy(n).into_iter().rev().collect());
    let cycled = |threads| {
        parallel::set_threads(threads);
        let (cycle, mut mu, mut mv) = (scalar(&laplacian(185, 0.0)), vec![0.0; n], vec![0.0; n]);
        cycle.apply(&u, &mut mu);
        cycle.apply(&v, &mut mv);
        assert!((dot(&mu, &v) / dot(&mv, &u) - 1.0).abs() < 1e-12);
        mu
    };
    assert!(cycled(1) == cycled(3));
}

#[test]
fn the_coupled_cycle_is_robust_in_the_control_cost() {
    let (n, h2) = (40, 1.0 / 1681.0);
    for cost in [1.0, 1e-4, 1e-8, 1e-12f64] {
        let mass = Arc::new(Csr::from_diagonal(&vec![h2 / cost.sqrt(); n * n]));
        let matrices = vec![laplacian(n, 0.0).into(), mass];
        let system = |m: &[Arc<Csr>]| {
            let (a, mass) = (&*m[0], &*m[1]);
            Csr::from_blocks(&[vec![Some((1.0, mass)), Some((1.0, a))], vec![Some((1.0, a)), Some((-1.0, mass))]])
        };
        let whole = system(&matrices).unwrap();
        let (levels, last) =
            levels(matrices, |m| Coupled::new(m[1].clone(), m[0].clone(), None, m[1].clone()).unwrap());
        let cycle = Multigrid::new(levels, Rc::new(PivotedLu::new(&system(&last).unwrap()).unwrap()), 1).unwrap();
        let error = recovery_error(&whole, |b, x| {
            let outcome = gmres(&whole, &cycle, b, None, 30, STOP).unwrap();
            assert!(outcome.iterations <= 12, "{} iterations at {cost}", outcome.iterations);
            x.copy_from_slice(&outcome.solution);
        });
        assert!(error < 1e-6);
    }
}
