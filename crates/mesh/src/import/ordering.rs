//! Numbers vertices along Morton's space-filling curve, and cells by their lowest vertex.

use super::Draft;
use crate::buckets::Buckets;
use crate::geometry::Bounds;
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
    let mut keys: Vec<(u64, u32)> = used.map(|(&x, old)| (morton_key(x, &bounds, draft.dimension), old)).collect();
    keys.sort_unstable_by_key(|&(key, _)| key);
    let points: Vec<Point> = keys.iter().map(|&(_, old)| draft.points[old as usize]).collect();
    for (new, (_, old)) in keys.into_iter().enumerate() {
        new_vertex[old as usize] = new as u32;
    }

    let (mut blocks, mut old_cell) = (Vec::new(), Vec::new());
    for block in &draft.blocks {
        let vertices = block.vertices.iter().map(|&old| new_vertex[old as usize]).collect();
        let unsorted = Block { shape: block.shape, vertices };
        let lowest: Vec<u32> = unsorted.cells().map(|cell| cell.iter().fold(NONE, |low, &v| low.min(v))).collect();
        let order = Buckets::new(points.len(), lowest.iter().copied().zip(0u32..)).items;
        let mut vertices = Vec::with_capacity(block.vertices.len());
        order.iter().for_each(|&old| unsorted.cell(old as usize).iter().for_each(|&vertex| vertices.push(vertex)));
        blocks.push(Block { shape: block.shape, vertices });
        let first = old_cell.len() as u32;
        old_cell.extend(order.iter().map(|old| first + old));
    }
    let mesh = Mesh { dimension: draft.dimension, points, blocks, boundary: vec![], groups: vec![], curved: None };
    (mesh, Ordering { new_vertex, old_cell })
}

/// Interleaves the bits of the coordinates. All axes share one scale, so that a long domain is cut across first.
fn morton_key(x: Point, bounds: &Bounds, dimension: usize) -> u64 {
    let size = bounds.size();
    let digits = |axis: usize, bits: u32| ((x[axis] - bounds.low[axis]) / size * ((1u64 << bits) - 1) as f64) as u64;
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
