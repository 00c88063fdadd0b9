//! Second-order geometry, as displacements of the nodes of the straight mesh.

use super::Draft;
use crate::geometry::{Bounds, add_scaled, max_norm, rounding, subtract};
use crate::mesh::NONE;
use crate::{Mesh, Nodes, Point};

/// Mesh generators find the middle of a straight edge by iteration, to within this fraction of the cell's size.
const STRAIGHT: f64 = 1e-8;

/// The curved nodes of the renumbered draft, or `None` if all cells are straight.
pub(super) fn curved_nodes(draft: &Draft, mesh: &Mesh, old_cell: &[u32]) -> Option<Nodes> {
    if draft.higher_nodes.iter().all(Vec::is_empty) {
        return None;
    }
    let mut nodes = mesh.straight_nodes();
    let mut shifts: Vec<Option<Point>> = vec![None; nodes.points.len()];
    for (cell, &old) in old_cell.iter().enumerate() {
        // Renumbering keeps each cell in its block.
        let ((block, index), (_, old)) = (mesh.block_of(cell as u32), mesh.block_of(old));
        let shape = mesh.blocks[block].shape;
        let (vertices, higher) =
            nodes.cells[block][index * shape.node_count(2)..][..shape.node_count(2)].split_at(shape.vertex_count());
        let Some(given) = draft.higher_nodes[block].chunks_exact(higher.len()).nth(old) else { continue };
        let tolerance = STRAIGHT * Bounds::around(&mesh.points, vertices).size();
        for (&node, &given) in higher.iter().zip(given).filter(|&(_, &given)| given != NONE) {
            let straight = nodes.points[node as usize];
            let shift = subtract(draft.points[given as usize], straight);
            let bent = max_norm(shift) > tolerance + rounding(straight);
            shifts[node as usize] = Some(if bent { shift } else { [0.0; 3] });
        }
    }
    if shifts.iter().flatten().all(|&shift| shift == [0.0; 3]) {
        return None;
    }
    complete_serendipity(mesh, &nodes, &mut shifts);
    for (point, shift) in nodes.points.iter_mut().zip(shifts) {
        *point = add_scaled(*point, 1.0, shift.unwrap_or_default());
    }
    Some(nodes)
}

/// The serendipity function of an edge is ½ at the centre of a face and ¼ at the centre of a hexahedron.
fn complete_serendipity(mesh: &Mesh, nodes: &Nodes, shifts: &mut [Option<Point>]) {
    for (block, cells) in mesh.blocks.iter().zip(&nodes.cells) {
        let parents = block.shape.node_parents();
        for center in (0..parents.len()).filter(|&node| parents[node].len() > 2) {
            let weight = 2.0 / parents[center].len() as f64;
            let edges: Vec<usize> = (0..center)
                .filter(|&node| parents[node].len() == 2 && parents[node].iter().all(|p| parents[center].contains(p)))
                .collect();
            for cell in cells.chunks_exact(parents.len()) {
                if shifts[cell[center] as usize].is_none() {
                    let moved = edges.iter().filter_map(|&edge| shifts[cell[edge] as usize]);
                    shifts[cell[center] as usize] = Some(moved.fold([0.0; 3], |sum, s| add_scaled(sum, weight, s)));
                }
            }
        }
    }
}
