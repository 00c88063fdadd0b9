//! Matches the facets of the cells: those left alone are the boundary, and all others must come in pairs.

use super::{Label, sorted_set};
use crate::buckets::Buckets;
use crate::error::fail;
use crate::mesh::NONE;
use crate::shape::specialize;
use crate::{Block, Facet, Mesh, Result, Shape};

/// The facets of all cells by their lowest vertex, and under each vertex sorted by their other vertices.
pub(crate) struct Topology {
    facets: Buckets<u32>,
}

/// A facet's vertices in rising order, filled up with `NONE`.
type Key = [u32; 4];

#[inline(always)]
pub(crate) fn key(mut vertices: impl Iterator<Item = u32>) -> Key {
    let mut key: Key = std::array::from_fn(|_| vertices.next().unwrap_or(NONE));
    for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
        (key[a], key[b]) = (key[a].min(key[b]), key[a].max(key[b]));
    }
    key
}

/// A facet in one word: the cell, the local facet, and whether the cell lies on the facet's positive side.
fn pack(cell: usize, local: usize, side: bool) -> u32 {
    (cell << 4 | local << 1) as u32 | u32::from(side)
}

fn unpack(word: u32) -> Facet {
    Facet { cell: word >> 4, local: (word >> 1 & 7) as u8 }
}

/// A facet's lowest vertex, and its sense of rotation, which two positive cells that share it see differently.
#[inline(always)]
fn lowest_and_sense(vertices: &[u32], facet: &[usize]) -> (u32, bool) {
    match *facet {
        [a] => (vertices[a], a == 0),
        [a, b] => (vertices[a].min(vertices[b]), vertices[a] < vertices[b]),
        [a, b, c] => {
            let (a, b, c) = (vertices[a], vertices[b], vertices[c]);
            (a.min(b).min(c), (a < b) ^ (b < c) ^ (c < a))
        }
        _ => {
            let at = |k: usize| vertices[facet[k % 4]];
            let first = (0..4).min_by_key(|&k| at(k)).unwrap_or(0);
            (at(first), at(first + 1) < at(first + 3))
        }
    }
}

impl Topology {
    /// Also returns the boundary. `positive` holds the orientation of each cell.
    pub(super) fn new(mesh: &Mesh, positive: &[bool], label: Label) -> Result<(Topology, Vec<Facet>)> {
        let mut facets = Buckets::build(mesh.points.len(), |sorter| {
            for (first, &Block { shape, ref vertices }) in mesh.numbered_blocks() {
                specialize!(shape, {
                    for (vertices, cell) in vertices.chunks_exact(shape.vertex_count()).zip(first..) {
                        for (local, facet) in shape.facets().iter().enumerate() {
                            let (lowest, sense) = lowest_and_sense(vertices, facet);
                            sorter.add(lowest, pack(cell, local, sense == positive[cell]));
                        }
                    }
                });
            }
        });
        let (mut boundary, mut entries) = (Vec::new(), Vec::new());
        let only = if let [block] = &mesh.blocks[..] { Some(block) } else { None };
        for vertex in 0..mesh.points.len() {
            // The other three vertices and the packed facet, as one number that sorts quickly.
            let entry = |word: u32, [_, a, b, c]: Key| {
                [a, b, c, word].into_iter().fold(0, |entry, part| entry << 32 | u128::from(part))
            };
            let words = facets.get_mut(vertex);
            entries.clear();
            match only {
                Some(&Block { shape, ref vertices }) => specialize!(shape, {
                    for &word in &*words {
                        let Facet { cell, local } = unpack(word);
                        let corners = &vertices[cell as usize * shape.vertex_count()..][..shape.vertex_count()];
                        let facet = &shape.facets()[local as usize][..shape.facets()[0].len()];
                        entries.push(entry(word, key(facet.iter().map(|&corner| corners[corner]))));
                    }
                }),
                None => entries.extend(words.iter().map(|&word| entry(word, key(mesh.facet_vertices(unpack(word)))))),
            }
            entries.sort_unstable();
            words.iter_mut().zip(&entries).for_each(|(word, &entry)| *word = entry as u32);
            for sharing in entries.chunk_by(|a, b| a >> 32 == b >> 32) {
                match *sharing {
                    [alone] => boundary.push(unpack(alone as u32)),
                    [a, b] if (a ^ b) & 1 == 1 => {}
                    _ => refuse_overlap(mesh, sharing.iter().take(3).map(|&e| unpack(e as u32).cell).collect(), label)?,
                }
            }
        }
        boundary.sort_unstable();
        let topology = Topology { facets };
        topology.check_split_faces(mesh, &boundary, label)?;
        Ok((topology, boundary))
    }

    /// The facet with these vertices, through its lower-numbered cell.
    pub fn find(&self, mesh: &Mesh, vertices: impl Iterator<Item = u32>) -> Option<Facet> {
        let wanted = key(vertices);
        let key_of = |word: u32| key(mesh.facet_vertices(unpack(word)));
        let words = self.facets.get(wanted[0] as usize);
        let word = *words.get(words.partition_point(|&word| key_of(word) < wanted))?;
        (key_of(word) == wanted).then(|| unpack(word))
    }

    /// Functions would jump between a hexahedron and two tetrahedra on one of its faces.
    fn check_split_faces(&self, mesh: &Mesh, boundary: &[Facet], label: Label) -> Result<()> {
        if mesh.blocks.len() == 1 {
            return Ok(());
        }
        for &face in boundary.iter().filter(|face| mesh.cell(face.cell).0 == Shape::Hexahedron) {
            for omitted in mesh.facet_vertices(face) {
                if let Some(half) = self.find(mesh, mesh.facet_vertices(face).filter(|&vertex| vertex != omitted)) {
                    fail!(
                        "a face of a hexahedron, {}, lies against two faces of tetrahedra, one of them {}; \
                         mesh the parts that touch with one kind of cell",
                        label(face.cell),
                        label(half.cell)
                    );
                }
            }
        }
        Ok(())
    }
}

/// Says what is wrong with three cells on one facet, or two on the same side of it.
#[cold]
fn refuse_overlap(mesh: &Mesh, cells: Vec<u32>, label: Label) -> Result<()> {
    let vertex_set = |cell: u32| sorted_set(mesh.cell(cell).1.to_vec());
    for (k, &b) in cells.iter().enumerate() {
        if let Some(&a) = cells[..k].iter().find(|&&a| vertex_set(a) == vertex_set(b)) {
            fail!("{} and {} are duplicates, with the same vertices; remove one of them", label(a), label(b));
        }
    }
    let facet = ["a point", "an edge", "a face"][mesh.dimension - 1];
    let (a, b) = (label(cells[0]), label(cells[1]));
    match cells.get(2) {
        Some(&c) => fail!(
            "{facet} is shared by more than two cells: {a}, {b} and {}; remove the cells that overlap, \
             or in Gmsh join overlapping parts with BooleanFragments",
            label(c)
        ),
        None => fail!(
            "{a} and {b} overlap: they lie on the same side of {facet} that they share; \
             check their vertices, or mesh again"
        ),
    }
}
