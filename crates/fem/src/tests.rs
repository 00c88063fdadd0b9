use crate::assemble::{self, Form};
use crate::{Error, Input, Integrand, Region, Rule, Space, evaluate};
use pontryagin_linalg::tape::{Op, Tape};
use pontryagin_linalg::{Operator, parallel, vector};
use pontryagin_mesh::{CellShape, Mesh, Point, box_mesh};
use std::sync::Arc;

/// The box [0, 2] × [0, 1]^(d − 1), with its inner vertices moved.
fn distorted(d: usize, cells: usize, shape: CellShape) -> Arc<Mesh> {
    let ranges = [[0.0, 2.0], [0.0, 1.0], [0.0, 1.0]];
    let mut mesh = box_mesh(&ranges[..d], &vec![cells; d], shape).unwrap().mesh;
    for (i, x) in mesh.points.iter_mut().enumerate() {
        if (0..d).all(|k| x[k] > 1e-9 && x[k] < ranges[k][1] - 1e-9) {
            (0..d).for_each(|k| x[k] += 0.08 / cells as f64 * ((3 * i + k) as f64).sin());
        }
    }
    Arc::new(mesh)
}

fn meshes() -> impl Iterator<Item = Arc<Mesh>> {
    (1..=3).flat_map(|d| [CellShape::Simplex, CellShape::Box].map(|shape| distorted(d, 3, shape)))
}

fn nodal(space: &Space, f: impl Fn(&Point) -> f64) -> Vec<f64> {
    space.points().iter().map(f).collect()
}

#[test]
fn forms_give_exact_integrals_of_linear_functions() {
    // Outputs: x, 1, 1 for ∫ x·u·v + ∂ₓu·∂ₓv + ∂ₓu·v, with u = x and v = 1 + 3x.
    let tape = Tape::new(1, vec![1.0], &[], &[0, 1, 1]).unwrap();
    for mesh in meshes() {
        for degree in [1, 2] {
            let (space, whole) = (Space::new(mesh.clone(), degree).unwrap(), Region::whole(&mesh));
            let integrand = || Integrand::new(&whole, Rule::Gauss(5), &tape, vec![Input::Coordinate(0)]).unwrap();
            let a = assemble::matrix(&space, &[Form { integrand: integrand(), slots: vec![(0, 0), (1, 1), (0, 1)] }]);
            let (u, v) = (nodal(&space, |x| x[0]), nodal(&space, |x| 1.0 + 3.0 * x[0]));
            let mut au = vec![0.0; u.len()];
            a.unwrap().apply(&u, &mut au);
            assert!((vector::dot(&v, &au) - (8.0 / 3.0 + 12.0 + 6.0 + 8.0)).abs() < 1e-11);
            // ∫ x·v + ∂ₓv + v
            let b = assemble::vector(&space, &[Form { integrand: integrand(), slots: vec![0, 1, 0] }]).unwrap();
            assert!((vector::dot(&v, &b) - (10.0 + 6.0 + 8.0)).abs() < 1e-11);
        }
    }
}

#[test]
fn the_divergence_theorem_holds() {
    let product = Tape::new(2, vec![], &[Op::Mul as u32, 0, 1, 0], &[2]).unwrap();
    for mesh in meshes() {
        let boundary = Region::of_facets(&mesh, &mesh.boundary);
        for axis in 0..mesh.dimension {
            let inputs = vec![Input::Coordinate(axis), Input::Normal(axis)];
            let flux = evaluate::integrate(&Integrand::new(&boundary, Rule::Gauss(2), &product, inputs).unwrap());
            assert!((flux.unwrap()[0] - 2.0).abs() < 1e-13);
        }
    }
}

#[test]
fn a_value_that_is_not_finite_is_located() {
    let (mesh, root) = (distorted(2, 3, CellShape::Simplex), Op::Sqrt as u32);
    let tape = Tape::new(1, vec![1.0], &[Op::Sub as u32, 1, 0, 0, root, 2, 0, 0], &[0, 3]).unwrap();
    let whole = Region::whole(&mesh);
    let result =
        evaluate::integrate(&Integrand::new(&whole, Rule::Gauss(2), &tape, vec![Input::Coordinate(0)]).unwrap());
    assert!(matches!(result, Err(Error::NotFinite { output: 1, point }) if point[0] > 1.0));
}

#[test]
fn assembly_is_the_same_on_any_number_of_threads() {
    let (mesh, tape) = (distorted(2, 100, CellShape::Simplex), Tape::new(1, vec![], &[], &[0]).unwrap());
    let assembled = |threads| {
        parallel::set_threads(threads);
        let (space, whole) = (Space::new(mesh.clone(), 1).unwrap(), Region::whole(&mesh));
        let integrand = Integrand::new(&whole, Rule::Gauss(2), &tape, vec![Input::Coordinate(1)]).unwrap();
        assemble::matrix(&space, &[Form { integrand, slots: vec![(1, 1)] }]).unwrap()
    };
    assert!(assembled(1).parts() == assembled(3).parts());
}

#[test]
fn discontinuous_spaces_hold_their_polynomials() {
    let product = Tape::new(2, vec![], &[Op::Mul as u32, 0, 1, 0], &[2]).unwrap();
    for mesh in (1..=3).map(|d| distorted(d, 2, CellShape::Simplex)) {
        for degree in 0..=4 {
            let (space, whole) = (Space::discontinuous(mesh.clone(), degree).unwrap(), Region::whole(&mesh));
            let values = nodal(&space, |x| x[0].powi(degree as i32));
            let field = |derivative| Input::Field { space: &space, values: &values, derivative };
            // ∫ u·∂ₓu = [u²/2]
            let integrand =
                Integrand::new(&whole, Rule::Gauss(2 * degree), &product, vec![field(None), field(Some(0))]);
            let exact = if degree == 0 { 0.0 } else { 0.5 * 4f64.powi(degree as i32) };
            assert!((evaluate::integrate(&integrand.unwrap()).unwrap()[0] - exact).abs() < 1e-9, "degree {degree}");
            let ones = Integrand::new(&whole, Rule::Gauss(2 * degree), &product, vec![Input::Number(1.0); 2]).unwrap();
            let mass = assemble::matrix(&space, &[Form { integrand: ones, slots: vec![(0, 0)] }]).unwrap();
            let mut load = vec![0.0; values.len()];
            mass.apply(&values, &mut load);
            let power = 2 * degree as i32 + 1;
            assert!((vector::dot(&values, &load) - 2f64.powi(power) / f64::from(power)).abs() < 1e-9);
        }
    }
}
