//! Numbering of the nodes of degree 2: one for each edge, quadrilateral and hexahedron.

use crate::buckets::Buckets;
use crate::geometry::mean;
use crate::shape::specialize;
use crate::{Block, Mesh, Nodes};

/// A cell's number and one of its local nodes share a word; `MAX_CELLS` leaves room.
const LOCAL_BITS: u32 = 5;

impl Mesh {
    /// The curved nodes if there are any, or else new ones on the straight cells.
    pub fn quadratic_nodes(&self) -> Nodes {
        self.curved.clone().unwrap_or_else(|| self.straight_nodes())
    }

    /// New nodes are numbered in the order of their lowest vertices, and so inherit the locality of the vertices.
    pub(crate) fn straight_nodes(&self) -> Nodes {
        let by_lowest_vertex = Buckets::build(self.points.len(), |sorter| {
            for (first, &Block { shape, ref vertices }) in self.numbered_blocks() {
                specialize!(shape, {
                    for (vertices, cell) in vertices.chunks_exact(shape.vertex_count()).zip(first as u32..) {
                        for local in shape.vertex_count()..shape.node_count(2) {
                            let parents = shape.node_parents()[local];
                            let lowest = parents.iter().fold(u32::MAX, |lowest, &p| lowest.min(vertices[p]));
                            sorter.add(lowest, cell << LOCAL_BITS | local as u32);
                        }
                    }
                });
            }
        });
        let mut cells = Vec::new();
        for block in &self.blocks {
            let shape = block.shape;
            let mut nodes = vec![0; block.len() * shape.node_count(2)];
            specialize!(shape, {
                for (nodes, vertices) in nodes.chunks_exact_mut(shape.node_count(2)).zip(block.cells()) {
                    nodes[..shape.vertex_count()].copy_from_slice(vertices);
                }
            });
            cells.push(nodes);
        }

        // Seen from its lowest vertex, an edge or a face is known by the vertex opposite. `latest` holds the last node
        // made for each opposite vertex, of an edge and of a face; one older than `first` is another vertex's.
        let mut points = self.points.clone();
        let mut latest = vec![[0u32; 2]; self.points.len()];
        for vertex in 0..self.points.len() {
            let first = points.len() as u32;
            for &entry in by_lowest_vertex.get(vertex) {
                let (block, index) = self.block_of(entry >> LOCAL_BITS);
                let local = (entry % (1 << LOCAL_BITS)) as usize;
                let shape = self.blocks[block].shape;
                let nodes = &mut cells[block][index * shape.node_count(2)..];
                let parents = shape.node_parents()[local];
                let mut interior = 0;
                let node = match *parents {
                    [a, b] => &mut latest[nodes[a].max(nodes[b]) as usize][0],
                    [a, b, c, d] if self.dimension == 3 => {
                        let (p, q) = if nodes[a].min(nodes[c]) as usize == vertex { (a, c) } else { (b, d) };
                        &mut latest[nodes[p].max(nodes[q]) as usize][1]
                    }
                    _ => &mut interior,
                };
                if *node < first {
                    *node = points.len() as u32;
                    points.push(mean(&self.points, parents.iter().map(|&p| nodes[p])));
                }
                nodes[local] = *node;
            }
        }
        Nodes { points, cells }
    }
}

#[cfg(test)]
mod tests {
    use crate::geometry::{add_scaled, distance};
    use crate::{CellShape, Mesh, box_mesh, linear_to_quadratic};

    #[test]
    fn the_nodes_of_a_box_are_the_grid_of_half_the_spacing() {
        for (dimension, expected) in [(1, 7), (2, 7 * 5), (3, 7 * 5 * 3)] {
            for cut in [CellShape::Simplex, CellShape::Box] {
                let mesh = box_mesh(&[[0.0, 1.0]; 3][..dimension], &[3, 2, 1][..dimension], cut).unwrap().mesh;
                let nodes = mesh.quadratic_nodes();
                assert_eq!(nodes.points.len(), expected);

                let matrix = linear_to_quadratic(&mesh, &nodes);
                let local_nodes = mesh.blocks[0].shape.nodes(2);
                for (slot, &node) in nodes.cells[0].iter().enumerate() {
                    let x = mesh.map((slot / local_nodes.len()) as u32, local_nodes[slot % local_nodes.len()]).0;
                    let row = matrix.row(node as usize);
                    let interpolated = row.fold([0.0; 3], |sum, (v, w)| add_scaled(sum, w, mesh.points[v as usize]));
                    assert!(distance(x, nodes.points[node as usize]) < 1e-15 && distance(x, interpolated) < 1e-15);
                }
                Mesh { curved: Some(nodes), ..mesh }.check().unwrap();
            }
        }
    }
}
