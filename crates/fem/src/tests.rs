use crate::assemble::{self, Form};
use crate::{Error, Input, Integrand, Region, Rule, Space, evaluate};
use pontryagin_linalg::tape::{Op, Tape};
use pontryagin_linalg::{Operator, parallel, vector};
use pontryagin_mesh::{CellShape, Mesh, Point, box_mesh};
use std::sync::Arc;

/// The box [0, 2] × [0, 1]^(d − 1), with its inner vertices moved.
pub(crate) fn distorted(d: usize, cells: usize, shape: CellShape) -> Arc<Mesh> {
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

/// All sixteen pairs of slots or fewer, each with a factor of its own. An input that is not constant hides that they are.
fn constant_forms(space: &Space, input: Input) -> (pontryagin_linalg::Csr, Vec<f64>) {
    let (whole, count) = (Region::whole(space.mesh()), space.mesh().dimension + 1);
    let tape = |n: u32| Tape::new(1, (1..=n).map(|k| f64::from(k).sqrt()).collect(), &[], &(1..=n).collect::<Vec<_>>());
    let [single, pairs] = [count, count * count].map(|n| tape(n as u32).unwrap());
    let integrand = |tape| Integrand::new(&whole, Rule::Gauss(2), tape, vec![input]).unwrap();
    let slots = (0..count * count).map(|k| (k / count, k % count)).collect();
    (
        assemble::matrix(space, &[Form { integrand: integrand(&pairs), slots }]).unwrap(),
        assemble::vector(space, &[Form { integrand: integrand(&single), slots: (0..count).collect() }]).unwrap(),
    )
}

#[test]
fn one_box_of_a_uniform_grid_gives_what_all_cells_do() {
    for shape in [CellShape::Simplex, CellShape::Box] {
        for cells in [&[2, 2][..], &[70, 61], &[2, 3, 2], &[17, 15, 16]] {
            let mesh = box_mesh(&[[0.1, 0.8], [-2.0, 1.0], [3.0, 3.5]][..cells.len()], cells, shape).unwrap().mesh;
            let space = Space::new(Arc::new(mesh), 1).unwrap();
            assert!(space.lattice().is_some());
            let [(a, b), (c, d)] =
                [Input::Number(0.0), Input::Coordinate(0)].map(|input| constant_forms(&space, input));
            for i in 0..space.size() {
                let mut columns = a.entries(i).chain(c.entries(i)).map(|entry| entry.0);
                assert!(columns.all(|j| (a.get(i, j) - c.get(i, j)).abs() < 1e-12 * c.get(i, i).abs()));
                assert!((b[i] - d[i]).abs() < 1e-13);
            }
        }
    }
}

#[test]
fn any_departure_from_a_uniform_grid_is_noticed() {
    for d in [2, 3] {
        let uniform = box_mesh(&[[0.0, 1.0]; 3][..d], &[3; 3][..d], CellShape::Simplex).unwrap().mesh;
        let is_lattice = |mesh: Mesh| Space::new(Arc::new(mesh), 1).unwrap().lattice().is_some();
        for k in 0..uniform.points.len() * d {
            let mut mesh = uniform.clone();
            mesh.points[k / d][k % d] += 1e-12;
            assert!(!is_lattice(mesh));
        }
        for cell in 0..uniform.cell_count() {
            let mut mesh = uniform.clone();
            mesh.blocks[0].vertices.swap(cell * (d + 1), cell * (d + 1) + 1);
            assert!(!is_lattice(mesh));
        }
        assert!(!is_lattice(box_mesh(&[[0.0, 1.0]; 3][..d], &[3; 3][..d], CellShape::Crossed).unwrap().mesh));
    }
}

#[test]
fn linear_elements_give_the_quadratic_ones_restricted() {
    for mesh in (1..=3).map(|d| distorted(d, 3, CellShape::Simplex)) {
        let spaces = [1, 2].map(|degree| Space::new(mesh.clone(), degree).unwrap());
        let [linear, quadratic] = spaces.each_ref().map(|space| {
            let (u, v) =
                (nodal(space, |x| 1.0 + x[0] - 2.0 * x[1] + x[2]), nodal(space, |x| 3.0 * x[0] + x[1] - 5.0 * x[2]));
            let mut au = vec![0.0; u.len()];
            constant_forms(space, Input::Coordinate(0)).0.apply(&u, &mut au);
            vector::dot(&v, &au)
        });
        assert!((linear - quadratic).abs() < 1e-10, "{linear} and {quadratic}");
    }
}
