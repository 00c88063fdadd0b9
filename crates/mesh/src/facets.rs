//! Each facet of a mesh once, with the one or two cells that it bounds.

use crate::buckets::Buckets;
use crate::import::facet_key;
use crate::mesh::NONE;
use crate::{Facet, Mesh};

/// A facet as its cells see it. Its normal points out of `inner`, and its vertices are in the order of `inner`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sides {
    /// In the lower-numbered cell.
    pub inner: Facet,
    /// Absent on the boundary.
    pub outer: Option<Facet>,
}

#[derive(Clone, Debug)]
pub struct Facets {
    /// Sorted by `inner`, so that facets are numbered as locally as the cells are.
    pub sides: Vec<Sides>,
    /// For each cell `stride` facet numbers, filled up with `NONE`.
    numbers: Vec<u32>,
    stride: usize,
}

impl Facets {
    pub fn new(mesh: &Mesh) -> Facets {
        let stride = mesh.blocks.iter().map(|block| block.shape.facets().len()).max().unwrap_or(0);
        let place = |facet: Facet| facet.cell as usize * stride + facet.local as usize;
        let facet_at = |place: u32| Facet { cell: place / stride as u32, local: (place % stride as u32) as u8 };
        let all = mesh
            .cells()
            .zip(0..)
            .flat_map(|((shape, _), cell)| (0..shape.facets().len() as u8).map(move |local| Facet { cell, local }));
        let key = |facet: Facet| facet_key(mesh.facet_vertices(facet));
        let by_lowest = Buckets::new(mesh.points.len(), all.clone().map(|facet| (key(facet)[0], place(facet) as u32)));

        // A facet's place first holds that of its partner, and then the number of both.
        let (mut numbers, mut keyed) = (vec![NONE; mesh.cell_count() * stride], Vec::new());
        for vertex in 0..mesh.points.len() {
            keyed.clear();
            keyed.extend(by_lowest.get(vertex).iter().map(|&place| (key(facet_at(place)), place)));
            keyed.sort_unstable();
            for sharing in keyed.chunk_by(|a, b| a.0 == b.0) {
                if let [(_, a), (_, b)] = *sharing {
                    (numbers[a as usize], numbers[b as usize]) = (b, a);
                }
            }
        }
        let mut sides = Vec::with_capacity((by_lowest.items.len() + mesh.boundary.len()) / 2);
        for facet in all {
            let partner = numbers[place(facet)];
            numbers[place(facet)] = if (partner as usize) < place(facet) {
                numbers[partner as usize]
            } else {
                sides.push(Sides { inner: facet, outer: (partner != NONE).then(|| facet_at(partner)) });
                sides.len() as u32 - 1
            };
        }
        Facets { sides, numbers, stride }
    }

    /// The numbers of a cell's facets, in their local order.
    #[inline]
    pub fn of_cell(&self, cell: u32) -> &[u32] {
        let numbers = &self.numbers[cell as usize * self.stride..][..self.stride];
        &numbers[..numbers.partition_point(|&number| number != NONE)]
    }

    #[inline]
    pub fn number(&self, facet: Facet) -> usize {
        self.numbers[facet.cell as usize * self.stride + facet.local as usize] as usize
    }

    /// The same facet in the cell on its other side.
    #[inline]
    pub fn neighbour(&self, facet: Facet) -> Option<Facet> {
        let Sides { inner, outer } = self.sides[self.number(facet)];
        if inner == facet { outer } else { Some(inner) }
    }

    /// 1 if the facet's normal points out of this cell, and −1 if into it.
    #[inline]
    pub fn sign(&self, facet: Facet) -> f64 {
        if self.sides[self.number(facet)].inner == facet { 1.0 } else { -1.0 }
    }

    /// The facet's vertices in the order that both sides share, by their local numbers in this cell.
    pub fn vertex_order(&self, mesh: &Mesh, facet: Facet) -> impl Iterator<Item = usize> {
        let vertices = mesh.cell(facet.cell).1;
        let shared = mesh.facet_vertices(self.sides[self.number(facet)].inner);
        shared.filter_map(|vertex| vertices.iter().position(|&own| own == vertex))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CellShape, box_mesh};

    #[test]
    fn both_sides_agree_on_every_facet_of_a_box() {
        // Counted from the grid: the sides of its boxes, and the facets that cut them.
        let cases: [(&[usize], CellShape, usize); 5] = [
            (&[4], CellShape::Simplex, 5),
            (&[3, 2], CellShape::Box, 17),
            (&[3, 2], CellShape::Simplex, 17 + 6),
            (&[2, 2, 2], CellShape::Box, 36),
            (&[2, 2, 2], CellShape::Simplex, 2 * 36 + 6 * 8),
        ];
        for (cells, shape, count) in cases {
            let mesh = box_mesh(&vec![[0.0, 1.0]; cells.len()], cells, shape).unwrap().mesh;
            let facets = Facets::new(&mesh);
            assert_eq!(facets.sides.len(), count);
            assert!(facets.sides.is_sorted_by_key(|sides| sides.inner));
            let alone: Vec<Facet> = facets.sides.iter().filter(|s| s.outer.is_none()).map(|s| s.inner).collect();
            assert_eq!(alone, mesh.boundary);
            for (number, &Sides { inner, outer }) in facets.sides.iter().enumerate() {
                assert_eq!((facets.neighbour(inner), facets.sign(inner)), (outer, 1.0));
                for side in [inner].into_iter().chain(outer) {
                    assert_eq!(facets.of_cell(side.cell)[side.local as usize] as usize, number);
                    let vertices = facets.vertex_order(&mesh, side).map(|local| mesh.cell(side.cell).1[local]);
                    assert!(vertices.eq(mesh.facet_vertices(inner)));
                }
                if let Some(outer) = outer {
                    assert!(inner.cell < outer.cell);
                    assert_eq!((facets.neighbour(outer), facets.sign(outer)), (Some(inner), -1.0));
                }
            }
        }
    }
}
