//! Polynomials on the edges of a mesh of triangles, by their values at the Gauss points of each edge.

use crate::Region;
use crate::error::{Result, require};
use crate::quadrature::gauss_jacobi;
use pontryagin_linalg::Csr;
use pontryagin_mesh::{Facet, Facets, Mesh, Shape};

pub struct Skeleton<'a> {
    mesh: &'a Mesh,
    facets: Facets,
    /// On each edge.
    points: usize,
}

impl<'a> Skeleton<'a> {
    pub fn new(mesh: &'a Mesh, degree: usize) -> Result<Self> {
        let triangles = mesh.curved.is_none() && mesh.blocks.iter().all(|block| block.shape == Shape::Triangle);
        require(triangles && degree <= 20, "a skeleton needs straight triangles and a degree up to 20")?;
        Ok(Skeleton { mesh, facets: Facets::new(mesh), points: degree + 1 })
    }

    fn size(&self) -> usize {
        self.facets.sides.len() * self.points
    }

    /// The edges of the region's cells, or its facets, in the order of a pass.
    fn sides(region: &Region) -> Vec<Facet> {
        let mut sides = Vec::new();
        for run in region.runs() {
            let locals = run.facet.map_or(0..3, |local| local as u8..local as u8 + 1);
            for cell in run.cells.iter().map(|cell| run.first_cell + cell) {
                sides.extend(locals.clone().map(|local| Facet { cell, local }));
            }
        }
        sides
    }

    /// From all values to those that the members of a region see, each along its own direction of the edge.
    pub fn restriction(&self, region: &Region) -> Result<Csr> {
        require(std::ptr::eq(&**region.mesh(), self.mesh), "the region belongs to another mesh")?;
        let (sides, n) = (Skeleton::sides(region), self.points);
        Ok(Csr::from_rows((sides.len() * n, self.size()), sides.len() * n, |row, out| {
            let (side, k) = (sides[row / n], row % n);
            let along = self.facets.vertex_order(self.mesh, side).next() == Some(side.local as usize);
            out.push(self.facets.number(side) * n + if along { k } else { n - 1 - k }, 1.0);
        })?)
    }

    /// For each point of each edge of each cell, 1 if the edge's normal points out of the cell, and else −1.
    pub fn signs(&self) -> Vec<f64> {
        let sides = (0..self.mesh.cell_count() as u32).flat_map(|cell| (0..3).map(move |local| Facet { cell, local }));
        sides.flat_map(|side| std::iter::repeat_n(self.facets.sign(side), self.points)).collect()
    }

    /// From the vertices' values of a continuous, piecewise linear function.
    pub fn interpolation(&self) -> Result<Csr> {
        let (rule, n) = (gauss_jacobi(self.points, 0), self.points);
        Ok(Csr::from_rows((self.size(), self.mesh.points.len()), 2 * self.size(), |row, out| {
            let (ends, s) = (self.mesh.facet_vertices(self.facets.sides[row / n].inner), rule[row % n].0);
            ends.zip([1.0 - s, s]).for_each(|(vertex, weight)| out.push(vertex as usize, weight));
        })?)
    }

    /// ∂xᵢ/∂ξⱼ in each cell.
    pub fn jacobian(&self, i: usize, j: usize) -> Vec<f64> {
        let coordinate = |vertex: u32| self.mesh.points[vertex as usize][i];
        self.mesh.cells().map(|(_, vertices)| coordinate(vertices[j + 1]) - coordinate(vertices[0])).collect()
    }
}
