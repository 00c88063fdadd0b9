//! Finds parts of a mesh that touch without being joined.

use super::sorted_set;
use crate::geometry::{dot, max_norm, rounding, subtract};
use crate::{Mesh, Point};

/// Vertices coincide if they are nearer than this fraction of the shortest edge of a cell at the boundary.
const COINCIDENT: f64 = 1e-6;

/// No mesh has a plane of vertices across this direction. Its components add up to less than 1.
const SWEEP: Point = [0.414_213_562, 0.236_067_977, 0.316_624_790];

/// A place where two vertices of the boundary coincide, if there is one.
///
/// Nothing flows across such a seam. It may be a slit, but more often the parts were meshed one by one.
pub fn coincident_vertices(mesh: &Mesh) -> Option<Point> {
    let point = |vertex: u32| mesh.points[vertex as usize];
    let mut shortest = f64::INFINITY;
    for facet in &mesh.boundary {
        let (shape, vertices) = mesh.cell(facet.cell);
        for edge in shape.node_parents().iter().filter(|parents| parents.len() == 2) {
            shortest = shortest.min(max_norm(subtract(point(vertices[edge[0]]), point(vertices[edge[1]]))));
        }
    }
    let vertices = sorted_set(mesh.boundary.iter().flat_map(|&facet| mesh.facet_vertices(facet)).collect());
    let mut swept: Vec<(f64, Point)> = vertices.into_iter().map(|v| (dot(SWEEP, point(v)), point(v))).collect();
    swept.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    swept.iter().enumerate().find_map(|(k, &(position, x))| {
        let tolerance = COINCIDENT * shortest + rounding(x);
        let mut near = swept[k + 1..].iter().take_while(|(next, _)| next - position <= tolerance);
        near.any(|&(_, y)| max_norm(subtract(x, y)) <= tolerance).then_some(x)
    })
}
