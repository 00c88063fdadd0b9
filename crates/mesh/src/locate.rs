//! Point location. Consecutive cells lie close together, so a tree of boxes over runs of them needs no sorting.

use std::ops::ControlFlow;

use crate::geometry::{Bounds, add_scaled, distance, dot, max_norm, rounding, solve, subtract};
use crate::{Mesh, Point, Shape};

/// Cells in a leaf, and children of a branch.
const RUN: usize = 8;
const FAN: usize = 4;

/// Up to this far outside a cell, relative to its size, a point counts as inside, and as near.
const INSIDE: f64 = 1e-10;
const NEAR: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    pub cell: u32,
    /// Beyond the reference cell if the point is outside.
    pub xi: Point,
    /// The distance from the cell over the longest side of the cell's bounding box; 0 inside.
    pub outside: f64,
}

/// Finds the cells of the mesh that it was made for.
#[derive(Clone, Debug)]
pub struct Locator {
    /// From the leaves to the root.
    levels: Vec<Vec<Extent>>,
}

/// A box round some cells, and the size of the largest.
#[derive(Clone, Copy, Debug)]
struct Extent {
    bounds: Bounds,
    size: f64,
}

impl Extent {
    fn of(mesh: &Mesh, cell: u32) -> Extent {
        let mut bounds = Bounds::around(mesh.geometry_points(), mesh.geometry_nodes(cell).1);
        let (size, widths) = (bounds.size(), bounds.widths());
        if mesh.curved.is_some() {
            // The Lebesgue constants are at most 2, so a cell exceeds its nodes' box by at most half the width.
            bounds = Bounds { low: add_scaled(bounds.low, -0.5, widths), high: add_scaled(bounds.high, 0.5, widths) };
        }
        Extent { bounds, size }
    }

    fn union(parts: impl Iterator<Item = Extent>) -> Extent {
        let empty = Extent { bounds: Bounds::EMPTY, size: 0.0 };
        parts.fold(empty, |all, part| Extent { bounds: all.bounds.union(part.bounds), size: all.size.max(part.size) })
    }
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Locator {
        let cells = mesh.cell_count();
        let leaf = |index| Extent::union(children(index, RUN, cells).map(|cell| Extent::of(mesh, cell as u32)));
        let mut levels = vec![(0..cells.div_ceil(RUN).max(1)).map(leaf).collect::<Vec<_>>()];
        while let Some(below) = levels.last().filter(|level| level.len() > 1) {
            levels.push(below.chunks(FAN).map(|parts| Extent::union(parts.iter().copied())).collect());
        }
        Locator { levels }
    }

    /// Among the cells that `accept` passes, one that holds `x`, or else the nearest of those that `x` misses by at
    /// most a quarter of their size. That margin covers the gap between a curved boundary and its mesh.
    pub fn locate(&self, mesh: &Mesh, x: Point, accept: impl Fn(u32) -> bool) -> Option<Location> {
        let x = std::array::from_fn(|axis| if axis < mesh.dimension { x[axis] } else { 0.0 });
        if !x.iter().all(|x| x.is_finite()) {
            return None;
        }
        let root = (self.levels.len() - 1, 0);
        let holder = self.visit(mesh, x, INSIDE, root, &mut |cell, size| {
            let shape = mesh.cell(cell).0;
            match accept(cell).then(|| invert(mesh, cell, size, x, shape.center())).flatten() {
                Some(xi) if excess(shape, xi) <= INSIDE => ControlFlow::Break(Location { cell, xi, outside: 0.0 }),
                _ => ControlFlow::Continue(()),
            }
        });
        if let ControlFlow::Break(location) = holder {
            return Some(location);
        }

        let (mut nearest, mut least) = (None, f64::INFINITY);
        let _ = self.visit(mesh, x, NEAR, root, &mut |cell, size| {
            if accept(cell) {
                let foot = project(mesh, cell, x);
                let gap = distance(mesh.map(cell, foot).0, x);
                if gap < least && gap <= NEAR * size {
                    (nearest, least) = (Some((cell, size, foot)), gap);
                }
            }
            ControlFlow::Continue(())
        });
        let (cell, size, foot) = nearest?;
        // The map of a curved cell may fold before it reaches the point; the nearest point of the cell then stands in.
        let xi = invert(mesh, cell, size, x, foot).unwrap_or(foot);
        let inside = least <= INSIDE * size + rounding(x) || (xi != foot && excess(mesh.cell(cell).0, xi) <= INSIDE);
        Some(Location { cell, xi, outside: if inside { 0.0 } else { least / size } })
    }

    /// Calls `action` with each cell below a node, and its size, whose box `x` misses by at most `reach` sizes.
    fn visit(
        &self,
        mesh: &Mesh,
        x: Point,
        reach: f64,
        (level, index): (usize, usize),
        action: &mut impl FnMut(u32, f64) -> ControlFlow<Location>,
    ) -> ControlFlow<Location> {
        let reaches = |extent: &Extent| extent.bounds.contains(x, reach * extent.size);
        if level == 0 {
            for cell in children(index, RUN, mesh.cell_count()) {
                let extent = Extent::of(mesh, cell as u32);
                if reaches(&extent) {
                    action(cell as u32, extent.size)?;
                }
            }
        } else {
            let below = &self.levels[level - 1];
            for child in children(index, FAN, below.len()).filter(|&child| reaches(&below[child])) {
                self.visit(mesh, x, reach, (level - 1, child), action)?;
            }
        }
        ControlFlow::Continue(())
    }
}

fn children(parent: usize, each: usize, total: usize) -> std::ops::Range<usize> {
    parent * each..total.min((parent + 1) * each)
}

/// How far a point lies outside the reference cell, or at most 0.
fn excess(shape: Shape, xi: Point) -> f64 {
    let highest = if shape.is_simplex() { xi[0] + xi[1] + xi[2] } else { xi[0].max(xi[1]).max(xi[2]) };
    (highest - 1.0).max(-xi[0].min(xi[1]).min(xi[2]))
}

/// Newton's method for the reference point that a cell maps to `x`.
fn invert(mesh: &Mesh, cell: u32, size: f64, x: Point, mut xi: Point) -> Option<Point> {
    let affine = mesh.curved.is_none() && mesh.cell(cell).0.is_simplex();
    for _ in 0..30 {
        let (image, jacobian) = mesh.map(cell, xi);
        let residual = subtract(x, image);
        xi = add_scaled(xi, 1.0, solve(jacobian, residual));
        if !xi.iter().all(|xi| xi.is_finite()) {
            return None;
        }
        if affine || max_norm(residual) <= 1e-12 * size + rounding(x) {
            return Some(xi);
        }
    }
    None
}

/// The reference point of a cell's nearest point to `x`: Gauss–Newton steps, each by descent along the cell's edges.
fn project(mesh: &Mesh, cell: u32, x: Point) -> Point {
    let shape = mesh.cell(cell).0;
    let corners = shape.nodes(1);
    let mut xi = shape.center();
    for _ in 0..8 {
        let start = xi;
        let (image, jacobian) = mesh.map(cell, xi);
        let mut residual = subtract(x, image);
        for _ in 0..4 {
            for edge in shape.node_parents().iter().filter(|parents| parents.len() == 2) {
                let direction = subtract(corners[edge[1]], corners[edge[0]]);
                // How far the point can move towards either end of the edge and stay in the cell.
                let (back, forth) = if shape.is_simplex() {
                    let barycentric = [1.0 - xi[0] - xi[1] - xi[2], xi[0], xi[1], xi[2]];
                    (barycentric[edge[1]], barycentric[edge[0]])
                } else {
                    let back = dot(subtract(xi, corners[edge[0]]), direction);
                    (back, 1.0 - back)
                };
                let tangent = jacobian.map(|row| dot(row, direction));
                let step = (dot(residual, tangent) / dot(tangent, tangent)).max(-back).min(forth);
                xi = add_scaled(xi, step, direction);
                residual = add_scaled(residual, -step, tangent);
            }
        }
        if max_norm(subtract(xi, start)) <= INSIDE {
            break;
        }
    }
    xi
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;
    use crate::{CellShape, box_mesh, disc};

    #[test]
    fn every_cell_of_a_graded_and_warped_mesh_is_found() {
        for (d, cut) in (1..=3).flat_map(|d| [(d, CellShape::Simplex), (d, CellShape::Box)]) {
            let mut mesh = box_mesh(&[[0.0, 1.0]; 3][..d], &[9, 4, 3][..d], cut).unwrap().mesh;
            mesh.points.iter_mut().for_each(|x| *x = [x[0].powi(5) * (1.0 + x[1]), x[1] * (1.0 + x[2]), x[2]]);
            let locator = Locator::new(&mesh);
            let xi = std::array::from_fn(|axis| if axis < d { [0.1, 0.5, 0.3][axis] } else { 0.0 });
            for cell in 0..mesh.cell_count() as u32 {
                let location = locator.locate(&mesh, mesh.map(cell, xi).0, |_| true).unwrap();
                assert!(location.cell == cell && location.outside == 0.0 && distance(location.xi, xi) < 1e-9);
            }
            assert!(mesh.points.iter().all(|&x| locator.locate(&mesh, x, |_| true).unwrap().outside == 0.0));
        }
    }

    #[test]
    fn a_point_just_outside_extrapolates_from_the_nearest_accepted_cell() {
        for cut in [CellShape::Simplex, CellShape::Box] {
            let mesh = box_mesh(&[[0.0, 4.0]; 2], &[4, 4], cut).unwrap().mesh;
            let locator = Locator::new(&mesh);
            for (x, outside) in [([4.2, 1.5, 0.0], 0.2), ([-0.06, -0.08, 0.0], 0.1)] {
                let location = locator.locate(&mesh, x, |_| true).unwrap();
                assert_close(location.outside, outside, 1e-9);
                assert!(distance(mesh.map(location.cell, location.xi).0, x) < 1e-14);
            }
            for x in [[4.3, 1.5, 0.0], [4.2, 4.2, 0.0], [f64::NAN, 1.0, 0.0], [1e300, 1.0, 0.0]] {
                assert_eq!(locator.locate(&mesh, x, |_| true), None);
            }
            let on_the_right = |cell| mesh.map(cell, [0.3, 0.3, 0.0]).0[0] > 2.0;
            let outside = |x| locator.locate(&mesh, [x, 0.5, 0.0], on_the_right).map(|location| location.outside);
            assert_eq!((outside(2.0), outside(1.5)), (Some(0.0), None));
            assert_close(outside(1.9).unwrap(), 0.1, 1e-9);
        }
    }

    #[test]
    fn the_whole_circle_is_found_on_a_coarse_disc() {
        for (curved, limit) in [(false, 0.1), (true, 1e-3)] {
            let mesh = disc([1e6, 0.0], 1.0, 1.0, curved).unwrap().mesh;
            let locator = Locator::new(&mesh);
            for (sine, cosine) in (0..100).map(|k| f64::from(k).sin_cos()) {
                assert!(locator.locate(&mesh, [1e6 + cosine, sine, 0.0], |_| true).unwrap().outside < limit);
            }
        }
    }
}
