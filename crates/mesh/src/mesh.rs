//! The mesh type: plain arrays, and the map from reference cells.

use crate::error::fail;
use crate::geometry::Bounds;
use crate::{Jacobian, MAX_CELLS, MAX_NODES, Point, Result, Shape};

/// Stands for an index that is absent.
pub(crate) const NONE: u32 = u32::MAX;

/// The cells of one shape, in either orientation.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub shape: Shape,
    /// `shape.vertex_count()` for each cell.
    pub vertices: Vec<u32>,
}

impl Block {
    #[inline]
    pub fn len(&self) -> usize {
        self.vertices.len() / self.shape.vertex_count()
    }

    pub fn is_empty(&self) -> bool {
        self.vertices.is_empty()
    }

    #[inline]
    pub fn cell(&self, index: usize) -> &[u32] {
        let count = self.shape.vertex_count();
        &self.vertices[index * count..][..count]
    }

    pub fn cells(&self) -> std::slice::ChunksExact<'_, u32> {
        self.vertices.chunks_exact(self.shape.vertex_count())
    }
}

/// Facet `local` of a cell. An interior facet is always given through its lower-numbered cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Facet {
    pub cell: u32,
    pub local: u8,
}

/// What a group holds, sorted and without repeats.
#[derive(Clone, Debug, PartialEq)]
pub enum Members {
    Cells(Vec<u32>),
    /// On the boundary or inside.
    Facets(Vec<Facet>),
    /// Of points and curves, two or more dimensions below the mesh.
    Vertices(Vec<u32>),
}

/// A part of a mesh with a name, a number or both. Groups may overlap, and numbers are unique per dimension only.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    pub name: Option<String>,
    pub number: Option<i32>,
    pub dimension: usize,
    pub members: Members,
}

/// The nodes of degree 2.
#[derive(Clone, Debug, PartialEq)]
pub struct Nodes {
    /// The mesh's vertices come first, with the same numbers.
    pub points: Vec<Point>,
    /// Per block, `shape.node_count(2)` for each cell.
    pub cells: Vec<Vec<u32>>,
}

/// A conforming mesh that fills its space: an interval, a plane domain or a solid.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    pub dimension: usize,
    pub points: Vec<Point>,
    /// One per shape. Cells are numbered through the blocks in order.
    pub blocks: Vec<Block>,
    /// The facets that belong to one cell only, sorted.
    pub boundary: Vec<Facet>,
    pub groups: Vec<Group>,
    /// Second-order geometry, where the cells are not straight.
    pub curved: Option<Nodes>,
}

impl Mesh {
    pub fn cell_count(&self) -> usize {
        self.blocks.iter().map(Block::len).sum()
    }

    /// The block that holds a cell, and the cell's index in it.
    #[inline]
    pub fn block_of(&self, cell: u32) -> (usize, usize) {
        let (mut block, mut index) = (0, cell as usize);
        while block + 1 < self.blocks.len() && index >= self.blocks[block].len() {
            index -= self.blocks[block].len();
            block += 1;
        }
        (block, index)
    }

    /// A cell's shape and vertices.
    #[inline]
    pub fn cell(&self, cell: u32) -> (Shape, &[u32]) {
        let (block, index) = self.block_of(cell);
        (self.blocks[block].shape, self.blocks[block].cell(index))
    }

    /// The shape and vertices of every cell, in order.
    pub fn cells(&self) -> impl Iterator<Item = (Shape, &[u32])> + Clone {
        self.blocks.iter().flat_map(|block| block.cells().map(|cell| (block.shape, cell)))
    }

    /// Each block with the number of its first cell.
    pub fn numbered_blocks(&self) -> impl Iterator<Item = (usize, &Block)> {
        self.blocks.iter().scan(0, |next, block| Some((std::mem::replace(next, *next + block.len()), block)))
    }

    #[inline]
    pub fn facet_vertices(&self, facet: Facet) -> impl ExactSizeIterator<Item = u32> {
        let (shape, vertices) = self.cell(facet.cell);
        shape.facets()[facet.local as usize].iter().map(|&local| vertices[local])
    }

    /// The lowest and highest corner of the box round the vertices and the curved nodes.
    pub fn bounding_box(&self) -> (Point, Point) {
        let bounds = Bounds::of(self.geometry_points().iter().copied());
        (bounds.low, bounds.high)
    }

    /// The degree of the map from the reference cells.
    pub fn geometry_degree(&self) -> usize {
        if self.curved.is_some() { 2 } else { 1 }
    }

    /// The points that [`Mesh::geometry_nodes`] refers to.
    pub fn geometry_points(&self) -> &[Point] {
        self.curved.as_ref().map_or(&self.points, |nodes| &nodes.points)
    }

    /// A cell's shape and the nodes that define its map.
    #[inline]
    pub fn geometry_nodes(&self, cell: u32) -> (Shape, &[u32]) {
        let (block, index) = self.block_of(cell);
        let shape = self.blocks[block].shape;
        let count = shape.node_count(self.geometry_degree());
        let nodes = self.curved.as_ref().map_or(&self.blocks[block].vertices, |nodes| &nodes.cells[block]);
        (shape, &nodes[index * count..][..count])
    }

    /// The image of the reference point `xi` in a cell, and the Jacobian there.
    pub fn map(&self, cell: u32, xi: Point) -> (Point, Jacobian) {
        let (shape, nodes) = self.geometry_nodes(cell);
        let (mut values, mut gradients) = ([0.0; MAX_NODES], [[0.0; 3]; MAX_NODES]);
        shape.basis(self.geometry_degree(), xi, &mut values, &mut gradients);
        let points = self.geometry_points();
        // Offsets from the first vertex keep the digits of a small cell far from the origin.
        let origin = points[nodes[0] as usize];
        let (mut offset, mut jacobian) = ([0.0; 3], [[0.0; 3]; 3]);
        for (k, &node) in nodes.iter().enumerate().skip(1) {
            for i in 0..3 {
                let x = points[node as usize][i] - origin[i];
                offset[i] += values[k] * x;
                for j in 0..3 {
                    jacobian[i][j] += x * gradients[k][j];
                }
            }
        }
        for axis in self.dimension..3 {
            jacobian[axis][axis] = 1.0;
        }
        (std::array::from_fn(|i| origin[i] + offset[i]), jacobian)
    }

    /// Checks the lengths and index ranges of a mesh rebuilt from its fields, so that using it cannot panic.
    pub fn check(&self) -> Result<()> {
        let cells = self.cell_count();
        if !(1..=3).contains(&self.dimension) || !(1..=MAX_CELLS).contains(&cells) {
            fail!("the mesh is damaged: it has dimension {} and {cells} cells", self.dimension);
        }
        for (index, block) in self.blocks.iter().enumerate() {
            let shape = block.shape;
            if shape.dimension() != self.dimension
                || self.blocks[..index].iter().any(|earlier| earlier.shape == shape)
                || block.vertices.len() % shape.vertex_count() != 0
                || !all_below(&block.vertices, self.points.len())
            {
                fail!("the mesh is damaged: block {index}, of shape {}, does not fit its points", shape.name());
            }
        }
        if self.curved.as_ref().is_some_and(|nodes| !self.has_nodes(nodes)) {
            fail!("the mesh is damaged: its curved nodes do not fit its cells");
        }
        if let Some(index) = self.geometry_points().iter().position(|x| !x.iter().all(|x| x.is_finite())) {
            fail!("the mesh is damaged: point {index} is not finite");
        }
        let has_facets = |facets: &[Facet]| {
            facets.iter().all(|f| (f.cell as usize) < cells && (f.local as usize) < self.cell(f.cell).0.facets().len())
        };
        if !has_facets(&self.boundary) {
            fail!("the mesh is damaged: its boundary refers to a facet that it does not have");
        }
        for (index, group) in self.groups.iter().enumerate() {
            let valid = match &group.members {
                Members::Cells(members) => all_below(members, cells),
                Members::Facets(members) => has_facets(members),
                Members::Vertices(members) => all_below(members, self.points.len()),
            };
            if !valid {
                fail!("the mesh is damaged: group {index} has a member that the mesh does not have");
            }
        }
        Ok(())
    }

    fn has_nodes(&self, nodes: &Nodes) -> bool {
        nodes.points.starts_with(&self.points)
            && nodes.cells.len() == self.blocks.len()
            && self.blocks.iter().zip(&nodes.cells).all(|(block, cells)| {
                let count = block.shape.node_count(2);
                cells.len() == block.len() * count
                    && all_below(cells, nodes.points.len())
                    && cells.chunks_exact(count).zip(block.cells()).all(|(nodes, cell)| nodes.starts_with(cell))
            })
    }
}

fn all_below(indices: &[u32], limit: usize) -> bool {
    indices.iter().copied().max().is_none_or(|largest| (largest as usize) < limit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;
    use crate::{CellShape, box_mesh};

    fn rectangle() -> Mesh {
        box_mesh(&[[1.0, 3.0], [0.0, 4.0]], &[1, 1], CellShape::Simplex).unwrap().mesh
    }

    #[test]
    fn the_columns_of_the_jacobian_are_the_edges() {
        let expected = ([2.5, 1.0, 0.0], [[2.0, 2.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 1.0]]);
        assert_eq!(rectangle().map(0, [0.5, 0.25, 0.0]), expected);
    }

    #[test]
    fn damage_is_found() {
        let damages: [fn(&mut Mesh); 7] = [
            |mesh| mesh.dimension = 3,
            |mesh| mesh.points[0][1] = f64::NAN,
            |mesh| mesh.blocks[0].vertices[0] = 4,
            |mesh| mesh.blocks[0].vertices.push(0),
            |mesh| mesh.boundary[0].local = 3,
            |mesh| mesh.groups[0].members = Members::Cells(vec![2]),
            |mesh| mesh.curved = Some(Nodes { points: mesh.points.clone(), cells: vec![vec![0; 12]] }),
        ];
        for damage in damages {
            let mut mesh = rectangle();
            damage(&mut mesh);
            assert_refused(mesh.check(), &["damaged"]);
        }
    }
}
