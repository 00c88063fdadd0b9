//! The affine map of a straight simplex.

use super::dot;
use crate::error::{Result, require};
use crate::{Space, lagrange};
use pontryagin_mesh::{Mesh, Point, Shape};

pub(super) struct Simplex {
    origin: Point,
    /// `inverse[k][i]` = ∂ξₖ/∂xᵢ
    inverse: [Point; 3],
    /// |det J|
    pub determinant: f64,
}

impl Simplex {
    pub fn new(mesh: &Mesh, cell: u32) -> Simplex {
        let vertices = mesh.blocks[0].cell(cell as usize);
        let origin = mesh.points[vertices[0] as usize];
        let edges: [Point; 3] = std::array::from_fn(|k| match vertices.get(k + 1) {
            Some(&vertex) => difference(mesh.points[vertex as usize], origin),
            None => std::array::from_fn(|i| f64::from(i == k)),
        });
        let adjugate: [Point; 3] = std::array::from_fn(|k| {
            let (a, b) = (edges[(k + 1) % 3], edges[(k + 2) % 3]);
            std::array::from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
        });
        let determinant = dot(&edges[0], &adjugate[0]);
        Simplex { origin, inverse: adjugate.map(|row| row.map(|a| a / determinant)), determinant: determinant.abs() }
    }

    /// J⁻¹v
    pub fn pull(&self, v: Point) -> Point {
        self.inverse.map(|row| dot(&row, &v))
    }

    pub fn reference(&self, x: Point) -> Point {
        self.pull(difference(x, self.origin))
    }

    /// The reference coordinates of the barycentre of any cell.
    pub fn centre_of(&self, mesh: &Mesh, cell: u32) -> Point {
        self.pull(centre_from(mesh, cell, self.origin))
    }

    /// A facet's outward unit normal, and the ratio of its measure to that of the reference facet.
    pub fn facet(&self, shape: Shape, facet: usize) -> (Point, f64) {
        let reference = shape.facet_normal(facet);
        let normal: Point = std::array::from_fn(|i| (0..3).map(|k| self.inverse[k][i] * reference[k]).sum());
        let length = dot(&normal, &normal).sqrt();
        (normal.map(|n| n / length), self.determinant * length)
    }
}

fn difference(a: Point, b: Point) -> Point {
    std::array::from_fn(|i| a[i] - b[i])
}

/// A cell's barycentre as an offset from a point near it, which keeps the digits of small cells.
pub(super) fn centre_from(mesh: &Mesh, cell: u32, origin: Point) -> Point {
    let vertices = mesh.blocks[0].cell(cell as usize);
    let sum = |i: usize| vertices.iter().map(|&vertex| mesh.points[vertex as usize][i] - origin[i]).sum::<f64>();
    std::array::from_fn(|i| sum(i) / vertices.len() as f64)
}

/// The longest distance between these vertices.
pub(super) fn diameter(mesh: &Mesh, vertices: impl Iterator<Item = u32> + Clone) -> f64 {
    let edges = vertices.clone().flat_map(|a| vertices.clone().filter(move |&b| b < a).map(move |b| (a, b)));
    let edges = edges.map(|(a, b)| difference(mesh.points[a as usize], mesh.points[b as usize]));
    edges.map(|edge| dot(&edge, &edge)).fold(0.0, f64::max).sqrt()
}

pub(super) fn require_simplices(mesh: &Mesh) -> Result<()> {
    let fits = mesh.curved.is_none() && matches!(&mesh.blocks[..], [block] if block.shape.is_simplex());
    require(fits, "the cells must be straight simplices")
}

/// Fails unless the space is discontinuous and its cells are straight simplices.
pub(super) fn nodes_per_cell(space: &Space) -> Result<usize> {
    let mesh = space.mesh();
    require_simplices(mesh)?;
    let count = lagrange::node_count(mesh.blocks[0].shape, space.degree());
    require(space.size() == count * mesh.cell_count(), "the space must be discontinuous")?;
    Ok(count)
}
