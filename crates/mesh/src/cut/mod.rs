//! Uniform grids cut off at the boundary of a domain.
//!
//! The vertices of such a mesh are the grid's nodes in the domain, and points on the boundary. Among these is every point
//! where a grid line leaves the domain, so [`neighbours_along`] finds the arms of a difference stencil. Whole boxes of the
//! grid get Kuhn's cut.

mod level_set;
mod polygon;

pub use level_set::cut_by_level_set;
pub use polygon::cut_by_polygon;

use crate::error::{check_cell_count, fail};
use crate::{Mesh, Point, Result, from_simplices};

/// A node that is nearer to the boundary than this share of a step lies on it.
const SNAP: f64 = 1e-5;

/// A mesh in the making. Its points are counted in steps from the grid's lowest corner, and the nodes come first.
struct Cutting<'a> {
    ranges: &'a [[f64; 2]],
    cells: &'a [usize],
    points: Vec<Point>,
    simplices: Vec<u32>,
}

impl<'a> Cutting<'a> {
    fn new(ranges: &'a [[f64; 2]], cells: &'a [usize]) -> Result<Self> {
        if !(1..=3).contains(&cells.len()) || ranges.len() != cells.len() || cells.contains(&0) {
            fail!("a grid needs a range and at least one cell along each of 1 to 3 axes");
        }
        let simplices = (1..).zip(cells).map(|(k, &n)| f64::from(k) * n as f64).product();
        check_cell_count(simplices, "ask for fewer cells")?;
        let [nx, ny, nz] = std::array::from_fn(|axis| cells.get(axis).map_or(1, |n| n + 1));
        let points = (0..nx * ny * nz).map(|i| [i % nx, i / nx % ny, i / nx / ny].map(|i| i as f64)).collect();
        Ok(Cutting { ranges, cells, points, simplices: Vec::new() })
    }

    /// The difference between the numbers of two nodes that are neighbours along an axis.
    fn stride(&self, axis: usize) -> usize {
        self.cells[..axis].iter().map(|n| n + 1).product()
    }

    fn coordinate(&self, point: Point, axis: usize) -> f64 {
        let ([low, high], share) = (self.ranges[axis], point[axis] / self.cells[axis] as f64);
        if share == 1.0 { high } else { low + share * (high - low) }
    }

    fn add_point(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    fn into_mesh(self) -> Result<Mesh> {
        if self.simplices.is_empty() {
            fail!("no node of the grid lies in the domain; check the domain, or use more cells");
        }
        let (d, cutting) = (self.cells.len(), &self);
        let along = |&point: &Point| (0..d).map(move |axis| cutting.coordinate(point, axis));
        let points: Vec<f64> = self.points.iter().flat_map(along).collect();
        from_simplices(d, &points, &self.simplices)
    }
}

/// For each point, the nearest ones below and above it on its line along an axis. At an end of the line, that is itself.
pub fn neighbours_along(points: &[Point], axis: usize) -> Vec<[u32; 2]> {
    let line = |i: u32| [1, 2].map(|k| (points[i as usize][(axis + k) % 3] + 0.0).to_bits());
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    let mut neighbours: Vec<_> = order.iter().map(|&i| [i, i]).collect();
    let place = |i: u32| points[i as usize][axis];
    order.sort_unstable_by(|&a, &b| line(a).cmp(&line(b)).then(place(a).total_cmp(&place(b))));
    for pair in order.windows(2).filter(|pair| line(pair[0]) == line(pair[1])) {
        neighbours[pair[0] as usize][1] = pair[1];
        neighbours[pair[1] as usize][0] = pair[0];
    }
    neighbours
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;
    use std::f64::consts::PI;

    /// Every vertex off the boundary has a neighbour within one step on either side, along each axis.
    fn assert_arms(mesh: &Mesh, step: f64) {
        let mut inner = vec![true; mesh.points.len()];
        for facet in &mesh.boundary {
            let (shape, vertices) = mesh.cell(facet.cell);
            shape.facets()[facet.local as usize].iter().for_each(|&k| inner[vertices[k] as usize] = false);
        }
        for axis in 0..mesh.dimension {
            for (i, ends) in neighbours_along(&mesh.points, axis).iter().enumerate().filter(|(i, _)| inner[*i]) {
                let arms = ends.map(|j| (mesh.points[j as usize][axis] - mesh.points[i][axis]).abs());
                assert!(arms.iter().all(|&arm| arm > 0.0 && arm < step * (1.0 + 1e-9)), "{arms:?}");
            }
        }
    }

    #[test]
    fn balls_are_cut_to_second_order() {
        // With 20 cells, nodes such as (0.6, 0.8) lie on the boundary.
        for (d, volume) in [(1, 2.0), (2, PI), (3, 4.0 * PI / 3.0)] {
            for (reach, n) in [(1.0, 20), (1.13, 17)] {
                let ball =
                    |points: &[Point]| points.iter().map(|x| x.iter().map(|x| x * x).sum::<f64>() - 1.0).collect();
                let mesh = cut_by_level_set(&[[-reach, reach]; 3][..d], &[n; 3][..d], &ball).unwrap();
                let step = 2.0 * reach / n as f64;
                assert_consistent(&mesh);
                assert_close(measure(&mesh) / volume, 1.0, 0.5 * step * step);
                assert_arms(&mesh, step);
            }
        }
    }

    #[test]
    fn polygons_are_cut_exactly() {
        let outline = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [0.3, 2.0], [0.0, 2.0]];
        let hole = vec![[0.31, 0.3], [0.5, 0.3], [0.31, 0.32]];
        for n in [3, 8, 20, 37] {
            let mesh = cut_by_polygon(&[[0.0, 2.0]; 2], &[n; 2], &outline, std::slice::from_ref(&hole)).unwrap();
            assert_consistent(&mesh);
            assert_close(measure(&mesh), 2.65 - 0.0019, 1e-12);
            assert_arms(&mesh, 2.0 / n as f64);
        }
    }
}
