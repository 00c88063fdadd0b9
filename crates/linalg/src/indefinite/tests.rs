use super::*;
use crate::Csr;
use crate::testing::{from_dense, laplacian, recovery_error};

const STRICT: Pivoting = Pivoting { threshold: 0.01, shift: 0.0 };

fn factorise_with(a: &Csr, primal: usize, previous: Option<&Plan>, pivoting: Pivoting) -> Ldlt {
    Ldlt::new(Plan::new(a, primal, previous).unwrap().into(), a.parts().2.to_vec(), vec![1.0; a.rows()], pivoting)
        .unwrap()
}

fn factorise(a: &Csr, primal: usize) -> Ldlt {
    factorise_with(a, primal, None, STRICT)
}

/// Without refinement.
fn error(a: &Csr, factors: &Ldlt) -> f64 {
    recovery_error(a, |b, x| x.copy_from_slice(&factors.solve(b.to_vec(), f64::MAX).solution))
}

#[test]
fn the_inertia_of_a_shifted_laplacian_is_that_of_its_known_eigenvalues() {
    let n = 30;
    let wave = |k: usize| 2.0 - 2.0 * (std::f64::consts::PI * (k + 1) as f64 / (n + 1) as f64).cos();
    for shift in [0.5, 2.1, 3.99, 7.0] {
        let a = Csr::sum(&[(1.0, &laplacian(n, 0.0)), (-shift, &Csr::from_diagonal(&vec![1.0; n * n]))]).unwrap();
        let negative = (0..n * n).filter(|k| wave(k % n) + wave(k / n) < shift).count();
        let factors = factorise(&a, n * n);
        assert_eq!(factors.inertia, Inertia { negative, zero: 0 });
        assert!(error(&a, &factors) < 1e-8);
    }
}

#[test]
fn a_saddle_point_with_a_dense_row_stays_sparse_on_any_number_of_threads() {
    let n = 120 * 120;
    let (k, m, ones) = (laplacian(120, 0.3), Csr::from_diagonal(&vec![1e-3; n]), from_dense(&[&vec![1.0; n]]));
    let (kt, column) = (k.transpose(), ones.transpose());
    let a = Csr::from_blocks(&[
        vec![Some((1.0, &m)), None, Some((1.0, &kt)), Some((1.0, &column))],
        vec![None, Some((1e-2, &m)), Some((-1.0, &m)), None],
        vec![Some((1.0, &k)), Some((-1.0, &m)), None, None],
        vec![Some((1.0, &ones)), None, None, None],
    ])
    .unwrap();
    let errors = [1, 3].map(|threads| {
        parallel::set_threads(threads);
        let factors = factorise_with(&a, 2 * n, None, Pivoting { threshold: 1e-8, ..STRICT });
        assert_eq!(factors.inertia, Inertia { negative: n + 1, zero: 0 });
        // George's count for a grid with two unknowns a node is 4·(31/8)·n·log₂n.
        assert!((factors.nonzeros() as f64) < 15.5 * n as f64 * (n as f64).log2());
        recovery_error(&a, |b, x| x.copy_from_slice(&factors.solve(b.to_vec(), 1e-14).solution))
    });
    assert!(errors[0] < 1e-8);
    assert_eq!(errors[0], errors[1]);
}

#[test]
fn a_matrix_without_a_diagonal_needs_pivots_of_order_two() {
    let k = laplacian(12, 2.0);
    let a = Csr::from_blocks(&[vec![None, Some((1.0, &k.transpose()))], vec![Some((1.0, &k)), None]]).unwrap();
    // Without the pairs, pivots must be delayed until their partners arrive.
    for primal in [144, 288] {
        let factors = factorise(&a, primal);
        assert_eq!(factors.inertia, Inertia { negative: 144, zero: 0 });
        assert!(error(&a, &factors) < 1e-10);
    }
}

#[test]
fn dependent_constraints_are_counted_or_shifted() {
    let a = from_dense(&[&[1.0, 1.0, 2.0], &[1.0, 0.0, 0.0], &[2.0, 0.0, 0.0]]);
    assert_eq!(factorise(&a, 1).inertia, Inertia { negative: 1, zero: 1 });
    let shifted = factorise_with(&a, 1, None, Pivoting { shift: 1e-10, ..STRICT });
    assert_eq!(shifted.inertia, Inertia { negative: 2, zero: 0 });
    assert!((shifted.solve(vec![0.0, 3.0, 6.0], 1e-14).solution[0] - 3.0).abs() < 1e-13);
}

#[test]
fn an_analysis_is_reused_only_where_it_fits() {
    let (full, diagonal) = (laplacian(10, 0.0), Csr::from_diagonal(&[1.0; 100]));
    assert!(factorise(&full, 100).plan.analysis.fits(&diagonal, 100));
    for (first, second) in [(&diagonal, &full), (&full, &diagonal)] {
        assert!(error(second, &factorise_with(second, 100, Some(&factorise(first, 100).plan), STRICT)) < 1e-12);
    }
}

#[test]
fn a_chain_with_a_border_has_factors_in_proportion_to_its_length() {
    // xₖ₊₁ − xₖ − uₖ − p = 0, where only the controls have curvature.
    let steps = 2000;
    let jacobian = Csr::from_rows((steps, 2 * steps + 2), 0, |k, out| {
        [(k, -1.0), (k + 1, 1.0), (steps + 1 + k, -1.0), (2 * steps + 1, -1.0)]
            .into_iter()
            .for_each(|(j, a)| out.push(j, a));
    })
    .unwrap();
    let n = jacobian.columns();
    let hessian = Csr::from_rows((n, n), 0, |i, out| {
        if i > steps {
            out.push(i, 2.0)
        }
    })
    .unwrap();
    let diagonal = vec![0.5; n];
    let saddle = Saddle::new(&hessian, &jacobian, None).unwrap();
    assert!(saddle.fits(&hessian, &jacobian) && !saddle.fits(&Csr::from_diagonal(&diagonal), &jacobian));
    let factors = saddle.factorise((3.0, &hessian), &jacobian, |i| diagonal[i], None, STRICT).unwrap();
    assert_eq!(factors.inertia, Inertia { negative: steps, zero: 0 });
    assert!(factors.nonzeros() < 6 * factors.size());
    let block = Csr::sum(&[(3.0, &hessian), (1.0, &Csr::from_diagonal(&diagonal))]).unwrap();
    let transposed = jacobian.transpose();
    let a =
        Csr::from_blocks(&[vec![Some((1.0, &block)), Some((1.0, &transposed))], vec![Some((1.0, &jacobian)), None]]);
    assert!(error(&a.unwrap(), &factors) < 1e-8);
}

#[test]
fn pivots_serve_again_for_as_long_as_they_are_stable() {
    // Shifted Laplacians have pivots of both orders and signs, and in a saddle point some have zeros on their diagonals.
    let (k, identity) = (laplacian(5, 0.0), Csr::from_diagonal(&[1.0; 25]));
    let wave = |k: usize| 2.0 - 2.0 * (std::f64::consts::PI * (k + 1) as f64 / 6.0).cos();
    let shifted = |shift: f64| Csr::sum(&[(1.0, &k), (-shift, &identity)]).unwrap();
    let again = |earlier: &Ldlt, a: &Csr| {
        Schedule::new(earlier).unwrap().factorise(a.parts().2.to_vec(), vec![1.0; a.rows()]).unwrap()
    };
    for shift in [0.4, 2.1, 3.99, 7.0] {
        let a = shifted(shift + 0.002);
        let factors = again(&factorise(&shifted(shift), 25), &a).unwrap();
        let negative = (0..25).filter(|k| wave(k % 5) + wave(k / 5) < shift + 0.002).count();
        assert_eq!(factors.inertia, Inertia { negative, zero: 0 });
        assert!(error(&a, &factors) < 1e-9);
    }
    let saddle = |weight: f64, j: &Csr| {
        Csr::from_blocks(&[vec![Some((weight, &identity)), Some((1.0, j))], vec![Some((1.0, j)), None]]).unwrap()
    };
    let a = saddle(0.02, &shifted(-0.3));
    let factors = again(&factorise(&saddle(0.01, &k), 25), &a).unwrap();
    assert_eq!(factors.inertia, Inertia { negative: 25, zero: 0 });
    assert!(error(&a, &factors) < 1e-10);
    // The diagonal of the Laplacian is 4.
    assert!(again(&factorise(&k, 25), &shifted(4.0 - 1e-9)).is_none());
}
