//! Meshes of simplices given as flat arrays.

use super::{Draft, Import, sorted_set};
use crate::error::{check_cell_count, fail};
use crate::geometry::show;
use crate::{Block, Group, Members, Mesh, Result, Shape};

/// Checks and renumbers a mesh with `dimension` coordinates for each point and `dimension + 1` points for each cell.
///
/// Each region lists cells. All indices count from 0, and points that no cell uses are dropped.
pub fn from_simplices(
    dimension: usize,
    points: &[f64],
    cells: &[u32],
    regions: Vec<(String, Vec<u32>)>,
) -> Result<Mesh> {
    if !(1..=3).contains(&dimension) {
        fail!("the dimension of a mesh must be 1, 2 or 3, not {dimension}");
    }
    let shape = Shape::simplex(dimension);
    let corners = shape.vertex_count();
    if points.is_empty() || !points.len().is_multiple_of(dimension) {
        fail!("`points` has {} numbers; give {dimension} coordinates for each point", points.len());
    }
    if cells.is_empty() || !cells.len().is_multiple_of(corners) {
        fail!("`cells` has {} numbers; give {corners} point indices for each {}", cells.len(), shape.name());
    }
    let (point_count, cell_count) = (points.len() / dimension, cells.len() / corners);
    check_cell_count(cell_count as f64, "use a coarser mesh")?;
    if u32::try_from(point_count).is_err() {
        fail!("the mesh has {point_count} points, more than 32 bits can count; leave out those that no cell uses");
    }
    if let Some(point) = points.iter().position(|x| !x.is_finite()).map(|index| index / dimension) {
        fail!("point {point} is {}; coordinates must be finite", show(&points[point * dimension..][..dimension]));
    }
    if let Some(index) = cells.iter().position(|&point| point as usize >= point_count) {
        let (cell, point, last) = (index / corners, cells[index], point_count - 1);
        fail!("cell {cell} refers to point {point}, but the points are counted from 0 to {last}");
    }
    for (name, members) in &regions {
        if let Some(cell) = members.iter().find(|&&cell| cell as usize >= cell_count) {
            fail!("region \"{name}\" refers to cell {cell}, but the cells are counted from 0 to {}", cell_count - 1);
        }
    }

    let points = points.chunks_exact(dimension).map(|x| std::array::from_fn(|a| x.get(a).copied().unwrap_or(0.0)));
    let blocks = vec![Block { shape, vertices: cells.to_vec() }];
    let draft = Draft { dimension, points: points.collect(), blocks, higher_nodes: vec![Vec::new()] };
    let Import { mut mesh, new_cell, .. } = draft.import(|cell| format!("cell {cell}"))?;
    for (name, members) in regions {
        let members = Members::Cells(sorted_set(members.into_iter().map(|old| new_cell[old as usize]).collect()));
        mesh.groups.push(Group { name: Some(name), number: None, dimension, members });
    }
    Ok(mesh)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{distance, mean};
    use crate::testing::*;
    use crate::{CellShape, box_mesh};

    #[test]
    fn a_shuffled_mesh_regains_its_locality_and_keeps_its_regions() {
        for (d, n) in [(1, 64), (2, 16), (3, 6)] {
            let original = box_mesh(&[[0.0, 1.0]; 3][..d], &[n; 3][..d], CellShape::Simplex).unwrap().mesh;
            let center = |mesh: &Mesh, cell: u32| mean(&mesh.points, mesh.cell(cell).1.iter().copied());
            let count = original.cell_count() as u32;
            let shuffled: Vec<u32> = (0..count).map(|k| k * 1237 % count).collect();
            let mut cells = Vec::new();
            for &cell in &shuffled {
                cells.extend(original.cell(cell).1.iter().cycle().skip(cell as usize % 4).take(d + 1));
            }
            let unused = [9.0; 3];
            let points: Vec<f64> = original.points.iter().chain([&unused]).flat_map(|x| &x[..d]).copied().collect();
            let left = (0..count).filter(|&k| center(&original, shuffled[k as usize])[0] < 0.5).chain([0]).collect();

            let mesh = from_simplices(d, &points, &cells, vec![("left".into(), left)]).unwrap();
            assert_consistent(&mesh);
            assert_close(measure(&mesh), 1.0, 1e-12);
            let left = (0..count).filter(|&cell| center(&mesh, cell)[0] < 0.5).collect();
            assert_eq!(mesh.groups[0].members, Members::Cells(left));
            let path: f64 = (1..count).map(|cell| distance(center(&mesh, cell - 1), center(&mesh, cell))).sum();
            assert!(path / f64::from(count) < 1.5 / n as f64);
        }
    }

    #[test]
    fn faults_are_named_in_the_callers_numbering() {
        let points = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 2.0, 2.0, 0.0, 3.0];
        let plane = |cells: &[u32]| from_simplices(2, &points, cells, vec![]);
        assert_refused(plane(&[0, 1]), &["3 point indices"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 6]), &["cell 1", "point 6", "0 to 5"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 4]), &["cell 1 at (1, 1)", "no area"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 3, 2, 1, 0]), &["cell 0", "cell 2", "duplicates"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 3, 0, 2, 5]), &["more than two cells"]);
        assert_refused(plane(&[0, 1, 2, 0, 1, 3]), &["cell 0", "cell 1", "overlap"]);
        assert_refused(from_simplices(4, &points, &[0; 5], vec![]), &["1, 2 or 3"]);
        assert_refused(from_simplices(1, &[0.0, f64::INFINITY], &[0, 1], vec![]), &["point 1", "finite"]);
        assert_refused(from_simplices(1, &[0.0, 1.0], &[0, 1], vec![("a".into(), vec![1])]), &["\"a\"", "cell 1"]);
    }
}
