//! Transfers between the levels of a multigrid hierarchy.

use crate::{Mesh, Nodes};

/// A sparse matrix by rows, fine nodes × coarse vertices, with sorted indices in each row.
#[derive(Clone, Debug, PartialEq)]
pub struct Interpolation {
    pub columns: usize,
    pub offsets: Vec<u32>,
    pub indices: Vec<u32>,
    pub weights: Vec<f64>,
}

/// The finest mesh and its interpolations of degree 1, from the finest pair of levels to the coarsest.
///
/// Coarse meshes are not kept, since multigrid forms its coarse operators as Galerkin products.
#[derive(Clone, Debug, PartialEq)]
pub struct Hierarchy {
    pub mesh: Mesh,
    pub interpolations: Vec<Interpolation>,
}

impl From<Mesh> for Hierarchy {
    fn from(mesh: Mesh) -> Self {
        Hierarchy { mesh, interpolations: Vec::new() }
    }
}

impl Interpolation {
    pub fn rows(&self) -> usize {
        self.offsets.len().saturating_sub(1)
    }

    /// The columns and weights of a row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (u32, f64)> {
        (self.offsets[row] as usize..self.offsets[row + 1] as usize).map(|k| (self.indices[k], self.weights[k]))
    }

    /// A matrix with no rows yet, and room for `rows` of two entries.
    pub(crate) fn with_capacity(rows: usize, columns: usize) -> Self {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        Interpolation { columns, offsets, indices: Vec::with_capacity(2 * rows), weights: Vec::with_capacity(2 * rows) }
    }

    /// Adds an entry to the open row, unless it is zero.
    pub(crate) fn push(&mut self, column: u32, weight: f64) {
        if weight != 0.0 {
            self.indices.push(column);
            self.weights.push(weight);
        }
    }

    pub(crate) fn end_row(&mut self) {
        self.offsets.push(self.indices.len() as u32);
    }
}

/// The embedding of the functions of degree 1 in those of degree 2.
pub fn linear_to_quadratic(mesh: &Mesh, nodes: &Nodes) -> Interpolation {
    embedding(mesh, nodes, 0..nodes.points.len() as u32)
}

/// The rows of [`linear_to_quadratic`] in a given order: each node takes the mean of its parent vertices.
pub(crate) fn embedding(mesh: &Mesh, nodes: &Nodes, order: impl Iterator<Item = u32>) -> Interpolation {
    // For each node, the block, cell and local node of one of its uses.
    let mut uses = vec![None; nodes.points.len()];
    for (b, (block, cells)) in mesh.blocks.iter().zip(&nodes.cells).enumerate() {
        for (index, cell) in cells.chunks_exact(block.shape.node_count(2)).enumerate() {
            for local in block.shape.vertex_count()..cell.len() {
                uses[cell[local] as usize] = Some((b as u8, index as u32, local as u8));
            }
        }
    }
    let mut matrix = Interpolation::with_capacity(nodes.points.len(), mesh.points.len());
    for node in order {
        if (node as usize) < mesh.points.len() {
            matrix.push(node, 1.0);
        } else if let Some((block, index, local)) = uses[node as usize] {
            let block = &mesh.blocks[block as usize];
            let (vertices, parents) = (block.cell(index as usize), block.shape.node_parents()[local as usize]);
            let start = matrix.indices.len();
            for &parent in parents {
                matrix.push(vertices[parent], 1.0 / parents.len() as f64);
            }
            matrix.indices[start..].sort_unstable();
        }
        matrix.end_row();
    }
    matrix
}
