//! Interpolations between grids of any size. A coarse grid keeps every other line of the fine one, and the last.

use super::{CellShape, Grid, Index, Lattice, flatten, indices};
use crate::Interpolation;

/// Where a fine grid line lies: `fraction` of the way from coarse line `below` to the next, in [0, 1).
#[derive(Clone, Copy)]
struct Place {
    below: usize,
    fraction: f64,
}

/// Coarsens until no axis has more than 2 cells, the fewest that leave an interior vertex.
pub(super) fn interpolations(grid: &Grid, lattices: &[Lattice], cut: CellShape) -> Vec<Interpolation> {
    let mut levels = Vec::new();
    if cut == CellShape::Crossed {
        levels.push(without_centers(lattices));
    }
    // Positions in units of the finest spacing, which makes the weights exact where the counts are even.
    let mut lines: [Vec<u32>; 3] = grid.cells.map(|n| (0..=n as u32).collect());
    while lines.iter().any(|lines| lines.len() > 3) {
        let fine = lines.each_ref().map(Vec::len);
        let places = lines.each_mut().map(coarsen);
        let coarse = lines.each_ref().map(Vec::len);
        let mut matrix = Interpolation::with_capacity(fine.iter().product(), coarse.iter().product());
        indices(fine).for_each(|at| {
            let place = std::array::from_fn(|axis| places[axis][at[axis]]);
            if cut == CellShape::Simplex {
                push_kuhn_row(&mut matrix, place, coarse);
            } else {
                push_multilinear_row(&mut matrix, place, coarse);
            }
        });
        levels.push(matrix);
    }
    levels
}

/// Thins out the lines of one axis, and returns the places of the old ones among those kept.
fn coarsen(lines: &mut Vec<u32>) -> Vec<Place> {
    let (mut kept, mut places) = (Vec::new(), Vec::with_capacity(lines.len()));
    for (i, &line) in lines.iter().enumerate() {
        let mut fraction = 0.0;
        if i % 2 == 0 || i + 1 == lines.len() || lines.len() <= 3 {
            kept.push(line);
        } else {
            fraction = f64::from(line - lines[i - 1]) / f64::from(lines[i + 1] - lines[i - 1]);
        }
        places.push(Place { below: kept.len() - 1, fraction });
    }
    *lines = kept;
    places
}

fn without_centers(lattices: &[Lattice]) -> Interpolation {
    let corners = &lattices[0];
    let mut matrix = Interpolation::with_capacity(lattices.iter().map(Lattice::len).sum(), corners.len());
    for lattice in lattices {
        indices(lattice.size).for_each(|at| {
            let place = std::array::from_fn(|a| Place { below: at[a], fraction: 0.5 * lattice.shift[a] as f64 });
            push_multilinear_row(&mut matrix, place, corners.size);
        });
    }
    matrix
}

/// The Kuhn simplex round a point steps along the axes in order of falling fraction, and the barycentric coordinates
/// are the differences of those fractions.
fn push_kuhn_row(matrix: &mut Interpolation, place: [Place; 3], size: Index) {
    let mut steps = [(place[0].fraction, 1), (place[1].fraction, size[0]), (place[2].fraction, size[0] * size[1])];
    for (a, b) in [(0, 1), (1, 2), (0, 1)] {
        if steps[a].0 < steps[b].0 {
            steps.swap(a, b);
        }
    }
    let (mut column, mut previous) = (flatten(place.map(|p| p.below), size), 1.0);
    for (fraction, stride) in steps {
        matrix.push(column as u32, previous - fraction);
        (column, previous) = (column + stride, fraction);
    }
    matrix.push(column as u32, previous);
    matrix.end_row();
}

fn push_multilinear_row(matrix: &mut Interpolation, place: [Place; 3], size: Index) {
    let [x, y, z] = place.map(|p| [1.0 - p.fraction, p.fraction]);
    let first = flatten(place.map(|p| p.below), size);
    indices(place.map(|p| if p.fraction > 0.0 { 2 } else { 1 })).for_each(|[i, j, k]| {
        matrix.push((first + flatten([i, j, k], size)) as u32, x[i] * y[j] * z[k]);
    });
    matrix.end_row();
}

#[cfg(test)]
mod tests {
    use crate::geometry::{add_scaled, distance};
    use crate::testing::*;
    use crate::{CellShape, Locator, MAX_NODES, box_mesh};

    #[test]
    fn linear_functions_pass_through_all_levels_for_any_counts() {
        for cut in [CellShape::Simplex, CellShape::Crossed, CellShape::Box] {
            for cells in [&[37][..], &[13, 6], &[1, 9], &[7, 5, 3]] {
                let hierarchy = box_mesh(&[[0.0, 1.0]; 3][..cells.len()], cells, cut).unwrap();
                assert_chained(&hierarchy);
                let mut fine = hierarchy.mesh.points;
                for matrix in hierarchy.interpolations {
                    let mut coarse = vec![[0.0; 3]; matrix.columns];
                    for (row, &x) in fine.iter().enumerate() {
                        matrix.row(row).filter(|entry| entry.1 == 1.0).for_each(|entry| coarse[entry.0 as usize] = x);
                    }
                    for (row, &x) in fine.iter().enumerate() {
                        let y = matrix.row(row).fold([0.0; 3], |sum, (v, w)| add_scaled(sum, w, coarse[v as usize]));
                        assert!(distance(x, y) < 1e-14);
                    }
                    fine = coarse;
                }
                assert_eq!(fine.len(), cells.iter().map(|&n| n.min(2) + 1).product());
            }
        }
    }

    #[test]
    fn even_counts_give_the_values_of_the_coarse_basis() {
        for cut in [CellShape::Simplex, CellShape::Box] {
            let [fine, coarse] = [4, 2].map(|n| box_mesh(&[[0.0, 1.0]; 3], &[n; 3], cut).unwrap());
            let locator = Locator::new(&coarse.mesh);
            for (row, &x) in fine.mesh.points.iter().enumerate() {
                let location = locator.locate(&coarse.mesh, x, |_| true).unwrap();
                let (shape, vertices) = coarse.mesh.cell(location.cell);
                let mut values = [0.0; MAX_NODES];
                shape.basis(1, location.xi, &mut values, &mut [[0.0; 3]; MAX_NODES]);
                for (column, weight) in fine.interpolations[0].row(row) {
                    assert_close(weight, values[vertices.iter().position(|&v| v == column).unwrap()], 1e-14);
                }
            }
        }
    }
}
