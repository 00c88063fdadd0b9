use super::Reconstruction;
use super::recovery::recover;
use crate::{Region, Space};
use pontryagin_linalg::Operator;
use pontryagin_mesh::{Mesh, Point, polygon};
use std::sync::Arc;

fn unstructured() -> Arc<Mesh> {
    let outline = [[0.0, 0.0], [2.0, 0.2], [1.1, 0.9], [1.6, 1.8], [-0.3, 1.2]];
    Arc::new(polygon(&outline, &[], 0.17).unwrap().mesh)
}

fn at_centres(mesh: &Arc<Mesh>, f: impl Fn(&Point) -> f64) -> Vec<f64> {
    Space::discontinuous(mesh.clone(), 0).unwrap().points().iter().map(f).collect()
}

#[test]
fn polynomials_are_reproduced_in_every_cell() {
    for mesh in [unstructured(), crate::tests::distorted(3, 4, pontryagin_mesh::CellShape::Simplex)] {
        for degree in 1..=3 {
            let f = |x: &Point| (0.3 + x[0] - 0.7 * x[1] + 0.4 * x[2]).powi(degree as i32) + x[1].powi(degree as i32);
            let space = Space::discontinuous(mesh.clone(), degree).unwrap();
            let least = ((mesh.dimension + 1) * space.size() / mesh.cell_count()).div_ceil(2);
            let r = Reconstruction::new(&space, least, None).unwrap();
            assert_eq!(r.shape(), (space.size(), mesh.cell_count()));
            let mut nodal = vec![0.0; space.size()];
            r.apply(&at_centres(&mesh, f), &mut nodal);
            assert!(nodal.iter().zip(space.points()).all(|(value, x)| (value - f(x)).abs() < 1e-10), "degree {degree}");
        }
    }
}

#[test]
fn the_recovery_is_exact_for_linear_functions() {
    let (mesh, f) = (unstructured(), |x: &Point| 1.0 + 2.0 * x[0] - 3.0 * x[1]);
    let nodal = recover(&Region::whole(&mesh), &at_centres(&mesh, f)).unwrap();
    assert!(nodal.iter().zip(&mesh.points).all(|(value, x)| (value - f(x)).abs() < 1e-12));
}
