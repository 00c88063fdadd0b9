//! Each box of the grid that a polygon's edges touch is triangulated by itself, with those edges as constraints.

use super::{Cutting, SNAP};
use crate::error::fail;
use crate::geometry::{add_scaled, mean, subtract};
use crate::polygon::contours::Contours;
use crate::{Mesh, Point, Result};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};
use std::collections::BTreeMap;

fn snapped(point: Point) -> Point {
    point.map(|x| if (x - x.round()).abs() < SNAP { x.round() + 0.0 } else { x })
}

/// The points of an edge that lie on grid lines, between its two ends.
fn divide(from: Point, to: Point) -> Vec<Point> {
    let direction = subtract(to, from);
    let mut points = vec![(0.0, from), (1.0, to)];
    for axis in 0..2 {
        let (low, high) = (from[axis].min(to[axis]), from[axis].max(to[axis]));
        for line in low.floor() as usize + 1..high.ceil() as usize {
            let share = (line as f64 - from[axis]) / direction[axis];
            points.push((share, snapped(add_scaled(from, share, direction))));
        }
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut points: Vec<Point> = points.into_iter().map(|(_, point)| point).collect();
    points.dedup();
    points
}

/// What lies in a box or on its edges.
#[derive(Default)]
struct Touch {
    points: Vec<u32>,
    segments: Vec<[u32; 2]>,
}

/// The boundary in segments that each lie in one box.
struct Chain {
    /// By the row and the column of the box.
    boxes: BTreeMap<[usize; 2], Touch>,
    rows: Vec<Vec<[u32; 2]>>,
}

impl Chain {
    fn new(grid: &mut Cutting, contours: &Contours) -> Chain {
        let (ranges, cells) = (grid.ranges, grid.cells);
        let steps = |x: Point, axis: usize| {
            let [low, high] = ranges[axis];
            ((x[axis] * contours.unit - low) / (high - low)).clamp(0.0, 1.0) * cells[axis] as f64
        };
        let place = |x: Point| snapped([steps(x, 0), steps(x, 1), 0.0]);
        let column = |x: f64, axis: usize| (x as usize).min(cells[axis] - 1);
        let mut chain = Chain { boxes: BTreeMap::new(), rows: vec![Vec::new(); cells[1]] };
        let mut numbers = BTreeMap::new();
        for edge in contours.loops.iter().flatten() {
            let mut before: Option<u32> = None;
            for point @ [x, y, _] in divide(place(edge.from), place(edge.to)) {
                let number = match x.fract() == 0.0 && y.fract() == 0.0 {
                    true => (x as usize + grid.stride(1) * y as usize) as u32,
                    false => *numbers.entry(point.map(f64::to_bits)).or_insert_with(|| grid.add_point(point)),
                };
                for j in column(y.ceil() - 1.0, 1)..=column(y, 1) {
                    for i in column(x.ceil() - 1.0, 0)..=column(x, 0) {
                        chain.boxes.entry([j, i]).or_default().points.push(number);
                    }
                }
                if let Some(before) = before.replace(number) {
                    let [x, y, _] = mean(&grid.points, [before, number].into_iter());
                    chain.boxes.entry([column(y, 1), column(x, 0)]).or_default().segments.push([before, number]);
                    chain.rows[column(y, 1)].push([before, number]);
                }
            }
        }
        chain
    }

    /// By the parity of the segments to the left of a point in this row.
    fn encloses(&self, points: &[Point], row: usize, [x, y, _]: Point) -> bool {
        let left = |segment: &&[u32; 2]| {
            let [a, b] = segment.map(|v| points[v as usize]);
            (a[1] > y) != (b[1] > y) && a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]) < x
        };
        self.rows[row].iter().filter(left).count() % 2 == 1
    }
}

/// Nothing if the segments cross, as they may after snapping.
fn triangulate(points: &[Point], corners: [u32; 4], touch: &Touch) -> Option<Vec<[u32; 3]>> {
    let mut numbers: Vec<u32> = corners.iter().chain(&touch.points).copied().collect();
    numbers.sort_unstable();
    numbers.dedup();
    let vertices: Vec<_> = numbers.iter().map(|&v| Point2::new(points[v as usize][0], points[v as usize][1])).collect();
    let local = |[a, b]: [u32; 2]| Some([numbers.binary_search(&a).ok()?, numbers.binary_search(&b).ok()?]);
    let constraints = touch.segments.iter().map(|&segment| local(segment)).collect::<Option<_>>()?;
    let mut conflict = false;
    let found =
        ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(vertices, constraints, |_| conflict = true);
    let triangles = found.ok()?.inner_faces().map(|face| face.vertices().map(|v| numbers[v.index()])).collect();
    (!conflict).then_some(triangles)
}

/// The part of a grid inside a polygon with holes, which must lie within the ranges.
pub fn cut_by_polygon(
    ranges: &[[f64; 2]; 2],
    cells: &[usize; 2],
    outline: &[[f64; 2]],
    holes: &[Vec<[f64; 2]>],
) -> Result<Mesh> {
    let contours = Contours::new(outline, holes)?;
    let mut grid = Cutting::new(ranges, cells)?;
    let chain = Chain::new(&mut grid, &contours);
    let stride = grid.stride(1);
    for (j, i) in (0..cells[1]).flat_map(|j| (0..cells[0]).map(move |i| (j, i))) {
        let corners @ [a, b, c, d] = [0, 1, stride + 1, stride].map(|offset| (i + stride * j + offset) as u32);
        let inside = |vertices: &[u32]| chain.encloses(&grid.points, j, mean(&grid.points, vertices.iter().copied()));
        if let Some(touch) = chain.boxes.get(&[j, i]) {
            let Some(triangles) = triangulate(&grid.points, corners, touch) else {
                fail!(
                    "the polygon has a gap or a tip too narrow for the grid; widen it, or change the number of cells"
                );
            };
            grid.simplices.extend(triangles.iter().filter(|triangle| inside(*triangle)).flatten());
        } else if inside(&corners) {
            grid.simplices.extend([a, b, c, a, c, d]);
        }
    }
    grid.into_mesh()
}
