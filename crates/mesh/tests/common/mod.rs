//! Measures and consistency checks, computed the slow and obvious way.

use std::collections::BTreeMap;

use pontryagin_mesh::{Facet, Hierarchy, Jacobian, Members, Mesh, Point, Result, Shape};

pub fn determinant(j: Jacobian) -> f64 {
    (0..3).map(|k| j[0][k] * (j[1][(k + 1) % 3] * j[2][(k + 2) % 3] - j[1][(k + 2) % 3] * j[2][(k + 1) % 3])).sum()
}

/// ∫ det J by Gauss's rule with 3 points per axis, collapsed onto simplices: exact for geometry of degree 2.
pub fn signed_measure(mesh: &Mesh, cell: u32) -> f64 {
    let offset = 0.15f64.sqrt();
    let rule = [(0.5 - offset, 5.0 / 18.0), (0.5, 8.0 / 18.0), (0.5 + offset, 5.0 / 18.0)];
    let shape = mesh.cell(cell).0;
    if shape.is_simplex() && mesh.curved.is_none() {
        return determinant(mesh.map(cell, [0.0; 3]).1) / [1.0, 2.0, 6.0][mesh.dimension - 1];
    }
    let term = |index: usize| {
        let (mut xi, mut weight, mut rest) = ([0.0; 3], 1.0, 1.0);
        for axis in 0..mesh.dimension {
            let (t, w) = rule[index / 3usize.pow(axis as u32) % 3];
            (xi[axis], weight) = (t * rest, weight * w * rest);
            rest -= if shape.is_simplex() { xi[axis] } else { 0.0 };
        }
        weight * determinant(mesh.map(cell, xi).1)
    };
    (0..3usize.pow(mesh.dimension as u32)).map(term).sum()
}

pub fn measure(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count() as u32).map(|cell| signed_measure(mesh, cell).abs()).sum()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} differs from {expected} by more than {tolerance}");
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, phrases: &[&str]) {
    let Err(error) = result else { panic!("expected an error with {phrases:?}") };
    assert!(phrases.iter().all(|phrase| error.0.contains(phrase)), "expected {phrases:?} in: {error}");
}

/// The boundary is the set of unmatched facets, every point is used, and the groups are in their normal form.
#[track_caller]
pub fn assert_consistent(mesh: &Mesh) {
    mesh.check().unwrap();
    let key = |facet: Facet| {
        let mut vertices: Vec<u32> = mesh.facet_vertices(facet).collect();
        vertices.sort();
        vertices
    };
    let mut sharing: BTreeMap<Vec<u32>, Vec<Facet>> = BTreeMap::new();
    let mut used = vec![false; mesh.points.len()];
    for ((shape, vertices), cell) in mesh.cells().zip(0..) {
        vertices.iter().for_each(|&vertex| used[vertex as usize] = true);
        for facet in (0..shape.facets().len() as u8).map(|local| Facet { cell, local }) {
            sharing.entry(key(facet)).or_default().push(facet);
        }
    }
    assert!(used.iter().all(|&used| used));
    assert!(sharing.values().all(|facets| facets.len() <= 2));
    let mut boundary: Vec<Facet> = sharing.values().filter(|facets| facets.len() == 1).map(|f| f[0]).collect();
    boundary.sort();
    assert_eq!(mesh.boundary, boundary);
    for group in &mesh.groups {
        match &group.members {
            Members::Cells(members) | Members::Vertices(members) => assert!(members.is_sorted_by(|a, b| a < b)),
            Members::Facets(facets) => {
                assert!(facets.is_sorted_by(|a, b| a < b));
                assert!(facets.iter().all(|&facet| sharing[&key(facet)][0] == facet));
            }
        }
    }
}

/// The interpolations fit each other, and their rows are sorted convex combinations that use every column.
#[track_caller]
pub fn assert_chained(hierarchy: &Hierarchy) {
    let mut rows = hierarchy.mesh.points.len();
    for matrix in &hierarchy.interpolations {
        assert_eq!(matrix.rows(), rows);
        let mut injected = vec![false; matrix.columns];
        for row in 0..rows {
            assert!(matrix.row(row).is_sorted_by(|a, b| a.0 < b.0) && matrix.row(row).all(|entry| entry.1 > 0.0));
            assert_close(matrix.row(row).map(|entry| entry.1).sum(), 1.0, 1e-14);
            matrix.row(row).filter(|entry| entry.1 == 1.0).for_each(|entry| injected[entry.0 as usize] = true);
        }
        assert!(injected.iter().all(|&injected| injected));
        rows = matrix.columns;
    }
}

/// The smallest and largest angle of a mesh of triangles, in degrees.
pub fn angle_range(mesh: &Mesh) -> (f64, f64) {
    let angles = mesh.cells().flat_map(|(shape, cell)| {
        assert_eq!(shape, Shape::Triangle);
        (0..3).map(|k| {
            let [a, b, c]: [Point; 3] = [0, 1, 2].map(|step| mesh.points[cell[(k + step) % 3] as usize]);
            let (u, v) = ([b[0] - a[0], b[1] - a[1]], [c[0] - a[0], c[1] - a[1]]);
            (u[0] * v[1] - u[1] * v[0]).abs().atan2(u[0] * v[0] + u[1] * v[1]).to_degrees()
        })
    });
    angles.fold((180.0, 0.0), |(low, high), angle| (angle.min(low), angle.max(high)))
}

/// The number of members of the group with a name.
pub fn group_size(mesh: &Mesh, name: &str) -> usize {
    size(&mesh.groups.iter().find(|group| group.name.as_deref() == Some(name)).expect(name).members)
}

pub fn size(members: &Members) -> usize {
    match members {
        Members::Cells(members) | Members::Vertices(members) => members.len(),
        Members::Facets(members) => members.len(),
    }
}
