//! Between discontinuous spaces of one degree on a mesh and on a uniform refinement of it.

use super::simplex::{Simplex, nodes_per_cell};
use super::{add_scaled, dot, fill_rows};
use crate::error::{Result, require};
use crate::{Space, lagrange};
use pontryagin_linalg::Csr;
use pontryagin_mesh::{Mesh, Point};

pub struct Nested<'a> {
    coarse: &'a Mesh,
    fine: &'a Mesh,
    degree: usize,
    nodes: Vec<Point>,
    children: usize,
}

impl<'a> Nested<'a> {
    pub fn new(coarse: &'a Space, fine: &'a Space) -> Result<Self> {
        let (degree, alike) = (coarse.degree(), nodes_per_cell(coarse)? == nodes_per_cell(fine)?);
        let (coarse, fine): (&Mesh, &Mesh) = (coarse.mesh(), fine.mesh());
        let children = fine.cell_count() / coarse.cell_count();
        let nested = fine.dimension == coarse.dimension && fine.cell_count() == children * coarse.cell_count();
        require(alike && nested, "the spaces are not nested")?;
        Ok(Nested { coarse, fine, degree, nodes: lagrange::nodes(coarse.blocks[0].shape, degree), children })
    }

    /// Visits each node of a fine cell with the values there of its parent's basis.
    fn for_nodes(&self, cell: usize, visit: &mut dyn FnMut(usize, &[f64])) {
        let (parent, block) = (Simplex::new(self.coarse, (cell / self.children) as u32), &self.fine.blocks[0]);
        let vertices = block.cell(cell);
        let corners: [Point; 4] =
            std::array::from_fn(|v| parent.reference(self.fine.points[vertices[v % vertices.len()] as usize]));
        let (mut values, mut gradients) = ([0.0; lagrange::MAX_NODES], [[0.0; 3]; lagrange::MAX_NODES]);
        for (node, &[a, b, c]) in self.nodes.iter().enumerate() {
            let xi = std::array::from_fn(|i| dot(&[1.0 - a - b - c, a, b, c], &corners.map(|corner| corner[i])));
            lagrange::basis(block.shape, self.degree, xi, &mut values, &mut gradients);
            visit(node, &values[..self.nodes.len()]);
        }
    }

    /// The same function on the fine mesh.
    pub fn prolong(&self, values: &[f64]) -> Result<Vec<f64>> {
        let count = self.nodes.len();
        require(values.len() == self.coarse.cell_count() * count, "the values do not fit the space")?;
        let mut fine = vec![0.0; self.children * values.len()];
        fill_rows(&mut fine, count, &|cell, out| {
            self.for_nodes(cell, &mut |node, phi| out[node] = dot(phi, &values[cell / self.children * count..]));
        });
        Ok(fine)
    }

    /// From the load ∫ b·φ of the fine space, the matrix of ∫ b·φ over each fine cell for the coarse basis.
    pub fn moments(&self, load: &[f64]) -> Result<Csr> {
        let (cells, count) = (self.fine.cell_count(), self.nodes.len());
        require(load.len() == cells * count, "the load does not fit the space")?;
        let mut values = vec![0.0; load.len()];
        fill_rows(&mut values, count, &|cell, out| {
            self.for_nodes(cell, &mut |node, phi| add_scaled(load[cell * count + node], phi, out));
        });
        let offsets = (0..=cells).map(|cell| (cell * count) as u32).collect();
        let indices = (0..load.len()).map(|k| (k / count / self.children * count + k % count) as u32).collect();
        Ok(Csr::new(self.coarse.cell_count() * count, offsets, indices, values)?)
    }
}
