//! Laplacian smoothing that moves a vertex only if its worst triangle gains.

use crate::buckets::Buckets;
use crate::geometry::{cross, dot, mean, subtract};
use crate::{Mesh, Point};

const SWEEPS: usize = 4;

/// The triangles must be counterclockwise. The boundary stays where it is.
pub(super) fn smooth(mesh: &mut Mesh) {
    let opposite_edges = Buckets::new(
        mesh.points.len(),
        mesh.cells().flat_map(|(_, cell)| (0..3).map(|k| (cell[k], [cell[(k + 1) % 3], cell[(k + 2) % 3]]))),
    );
    let mut free = vec![true; mesh.points.len()];
    mesh.boundary.iter().flat_map(|&facet| mesh.facet_vertices(facet)).for_each(|v| free[v as usize] = false);
    let points = &mut mesh.points;
    for _ in 0..SWEEPS {
        for vertex in (0..points.len()).filter(|&vertex| free[vertex]) {
            let ring = opposite_edges.get(vertex);
            let worst = |x: Point| {
                ring.iter().map(|&[a, b]| quality(x, points[a as usize], points[b as usize])).fold(1.0, f64::min)
            };
            let center = mean(points, ring.iter().map(|edge| edge[0]));
            if worst(center) > worst(points[vertex]) {
                points[vertex] = center;
            }
        }
    }
}

/// The sine of the smallest angle, which lies between the two longest edges; negative if the triangle is clockwise.
fn quality(a: Point, b: Point, c: Point) -> f64 {
    let edges = [subtract(b, a), subtract(c, b), subtract(a, c)];
    let [p, q, r] = edges.map(|edge| dot(edge, edge));
    cross(edges[0], edges[1])[2] / (p * q).max(q * r).max(r * p).sqrt()
}
