//! Numbers vertices along Morton's space-filling curve, and cells by their lowest vertex.

use super::Draft;
use crate::buckets::Buckets;
use crate::geometry::{Bounds, subtract};
use crate::mesh::NONE;
use crate::{Block, Mesh, Point};

pub(super) struct Ordering {
    pub new_vertex: Vec<u32>,
    pub old_cell: Vec<u32>,
}

/// The draft's straight cells in the new order, without the points that they do not use.
pub(super) fn renumber(draft: &Draft) -> (Mesh, Ordering) {
    let mut new_vertex = vec![NONE; draft.points.len()];
    for block in &draft.blocks {
        block.vertices.iter().for_each(|&vertex| new_vertex[vertex as usize] = 0);
    }
    let used = draft.points.iter().zip(0u32..).filter(|&(_, old)| new_vertex[old as usize] != NONE);
    let bounds = Bounds::of(used.clone().map(|(&x, _)| x));
    let size = bounds.size();
    let mut keys = Vec::with_capacity(draft.points.len());
    keys.extend(used.map(|(&x, old)| (morton_key(subtract(x, bounds.low), size, draft.dimension), old)));
    keys.sort_unstable_by_key(|&(key, _)| key);
    let points: Vec<Point> = keys.iter().map(|&(_, old)| draft.points[old as usize]).collect();
    for (new, (_, old)) in keys.into_iter().enumerate() {
        new_vertex[old as usize] = new as u32;
    }

    let (mut blocks, mut old_cell) = (Vec::new(), Vec::new());
    for block in &draft.blocks {
        let (vertices, order) = match block.shape.vertex_count() {
            2 => sort_cells::<2>(&block.vertices, &new_vertex),
            3 => sort_cells::<3>(&block.vertices, &new_vertex),
            4 => sort_cells::<4>(&block.vertices, &new_vertex),
            _ => sort_cells::<8>(&block.vertices, &new_vertex),
        };
        blocks.push(Block { shape: block.shape, vertices });
        let first = old_cell.len() as u32;
        old_cell.extend(order.iter().map(|old| first + old));
    }
    let mesh = Mesh { dimension: draft.dimension, points, blocks, boundary: vec![], groups: vec![], curved: None };
    (mesh, Ordering { new_vertex, old_cell })
}

/// The renumbered cells of `N` vertices in their new order, and the old index of each.
fn sort_cells<const N: usize>(vertices: &[u32], new_vertex: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let cells: Vec<[u32; N]> = vertices.as_chunks().0.iter().map(|cell| cell.map(|v| new_vertex[v as usize])).collect();
    let lowest = cells.iter().map(|cell| cell.iter().fold(NONE, |lowest, &vertex| lowest.min(vertex)));
    let order = Buckets::new(new_vertex.len(), lowest.zip(0u32..)).items;
    (order.iter().map(|&old| cells[old as usize]).collect::<Vec<_>>().into_flattened(), order)
}

/// Interleaves the bits of the coordinates. All axes share one scale, so that a long domain is cut across first.
fn morton_key(offset: Point, size: f64, dimension: usize) -> u64 {
    let digits = |axis: usize, bits: u32| (offset[axis] / size * ((1u64 << bits) - 1) as f64) as i64 as u64;
    match dimension {
        1 => digits(0, 52),
        2 => spread(digits(0, 32), &ONE_APART) | spread(digits(1, 32), &ONE_APART) << 1,
        _ => (0..3).fold(0, |key, axis| key | spread(digits(axis, 21), &TWO_APART) << axis),
    }
}

/// Shifts and masks that put one or two zeros between the bits of a number.
const ONE_APART: [(u32, u64); 5] = [
    (16, 0x0000_ffff_0000_ffff),
    (8, 0x00ff_00ff_00ff_00ff),
    (4, 0x0f0f_0f0f_0f0f_0f0f),
    (2, 0x3333_3333_3333_3333),
    (1, 0x5555_5555_5555_5555),
];
const TWO_APART: [(u32, u64); 5] = [
    (32, 0x001f_0000_0000_ffff),
    (16, 0x001f_0000_ff00_00ff),
    (8, 0x100f_00f0_0f00_f00f),
    (4, 0x10c3_0c30_c30c_30c3),
    (2, 0x1249_2492_4924_9249),
];

fn spread(bits: u64, steps: &[(u32, u64); 5]) -> u64 {
    steps.iter().fold(bits, |bits, (shift, mask)| (bits | bits << shift) & mask)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreading_moves_each_bit_to_a_multiple_of_its_place() {
        assert!((0..32).all(|bit| spread(1 << bit, &ONE_APART) == 1 << (2 * bit)));
        assert!((0..21).all(|bit| spread(1 << bit, &TWO_APART) == 1 << (3 * bit)));
    }
}
