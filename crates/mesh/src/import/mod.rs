//! From points and cells as someone else listed them to a checked mesh, renumbered for locality.

mod coincidence;
mod curving;
mod inline;
mod ordering;
mod orientation;
mod topology;

pub use coincidence::coincident_vertices;
pub use inline::{Listing, from_simplices};

use crate::geometry::{mean, show};
use crate::{Block, Mesh, Point, Result};
use ordering::Ordering;
pub(crate) use topology::{Topology, key as facet_key};

/// Points and cells in their source's numbering. Indices are in range and coordinates finite.
pub(crate) struct Draft {
    pub dimension: usize,
    /// May hold points that no cell uses.
    pub points: Vec<Point>,
    pub blocks: Vec<Block>,
    /// Per block, empty or the nodes of degree 2 that follow each cell's vertices, with `NONE` for those not given.
    pub higher_nodes: Vec<Vec<u32>>,
}

/// A mesh without groups, and what it takes to translate the source's groups.
pub(crate) struct Import {
    pub mesh: Mesh,
    pub topology: Topology,
    /// `NONE` for a point that is not a vertex.
    pub new_vertex: Vec<u32>,
    old_cell: Vec<u32>,
}

impl Import {
    /// The number in the mesh of each cell of the draft.
    pub fn new_cells(&self) -> Vec<u32> {
        let mut new_cells = vec![0; self.old_cell.len()];
        self.old_cell.iter().zip(0..).for_each(|(&old, new)| new_cells[old as usize] = new);
        new_cells
    }
}

/// Names a cell of the renumbered mesh in a message.
type Label<'a> = &'a dyn Fn(u32) -> String;

impl Draft {
    /// `name` says what the source calls one of the draft's cells.
    pub fn import(self, name: impl Fn(u32) -> String) -> Result<Import> {
        let (mut mesh, Ordering { new_vertex, old_cell }) = ordering::renumber(&self);
        mesh.curved = curving::curved_nodes(&self, &mesh, &old_cell);
        drop(self);
        let label = |cell: u32| {
            let center = mean(&mesh.points, mesh.cell(cell).1.iter().copied());
            format!("{} at {}", name(old_cell[cell as usize]), show(&center[..mesh.dimension]))
        };
        let positive = orientation::orientations(&mesh, &label)?;
        let (topology, boundary) = Topology::new(&mesh, &positive, &label)?;
        mesh.boundary = boundary;
        Ok(Import { mesh, topology, new_vertex, old_cell })
    }
}

pub(crate) fn sorted_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
