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
        let stable = upwind(&matrices[0]).unwrap();
        let p = coarsen(&Csr::sum(&[(0.5, &stable), (0.5, &stable.transpose())]).unwrap()).unwrap();
        let r = p.transpose();
        let coarse = matrices.iter().map(|a| Arc::new(Csr::galerkin(&r, a, &p).unwrap())).collect();
        levels.push(Level { equations: equations(&matrices), prolongation: p.into(), restriction: r.into() });
        matrices = coarse;
    }
    (levels, matrices)
}

fn scalar(a: &Csr) -> Multigrid<Scalar, 1> {
    let (levels, last) =
        levels(vec![a.clone().into()], |m| Scalar::new(upwind(&m[0]).unwrap().compacted().into()).unwrap());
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

/// A sweep forward, a correction by a constant, and a sweep back.
fn smoothed<E: Equations<N>, const N: usize>(equations: E, n: usize) -> Vec<f64> {
    let prolongation = Arc::new(Csr::from_rows((n, 1), n, |_, out| out.push(0, 1.0)).unwrap());
    let level = Level { equations, restriction: prolongation.transpose().into(), prolongation };
    let (cycle, mut x) = (Multigrid::new(vec![level], Rc::new(Csr::from_diagonal(&[1e-4; N])), 1), vec![0.0; N * n]);
    cycle.unwrap().apply(&wavy(N * n), &mut x);
    x
}

#[test]
fn sweeps_by_lines_equal_those_by_rows() {
    // Lines that are shorter and longer than a block, and cross the ends of chunks.
    for side in [70, 190] {
        let n = side * side;
        let results = [Csr::compacted, std::convert::identity].map(|store| {
            let [a, at, q, g] = [0.4, -0.4, 0.1, 0.2].map(|peclet| Arc::new(store(laplacian(side, peclet))));
            let d = Arc::new(Csr::from_diagonal(&wavy(n)));
            let mut all = smoothed(Scalar::new(a.clone()).unwrap(), n);
            for (q, g) in [(&q, &g), (&q, &d), (&d, &g), (&d, &d)] {
                for transposed in [None, Some(at.clone())] {
                    all.extend(smoothed(Coupled::new(q.clone(), a.clone(), transposed, g.clone()).unwrap(), n));
                }
            }
            all
        });
        assert!(results[0] != results[1], "the lines were not found");
        assert!(results[0].iter().zip(&results[1]).all(|(x, y)| (x - y).abs() < 1e-12));
    }
}

#[test]
fn compact_levels_are_the_same_on_any_number_of_threads() {
    let cycled = |threads| {
        parallel::set_threads(threads);
        let mut x = vec![0.0; 300 * 300];
        scalar(&laplacian(300, 0.0).compacted()).apply(&wavy(x.len()), &mut x);
        x
    };
    assert!(cycled(1) == cycled(3));
}
