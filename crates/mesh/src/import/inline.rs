//! Meshes given as flat arrays.

use super::{Draft, Import, sorted_set};
use crate::error::{check_cell_count, fail};
use crate::geometry::{mean, show};
use crate::mesh::NONE;
use crate::{Block, Facet, Group, Members, Mesh, Point, Result, Shape};

/// A mesh as a user lists it. All indices count from 0.
#[derive(Default)]
pub struct Listing<'a> {
    pub dimension: usize,
    /// `dimension` coordinates for each point.
    pub points: &'a [f64],
    /// The nodes of each cell, in VTK's order.
    pub cells: &'a [u32],
    /// The number of nodes of each cell, which tells its shape and order. Empty for straight simplices.
    pub sizes: &'a [u32],
    /// Each lists cells.
    pub regions: Vec<(String, Vec<u32>)>,
    /// Each lists the vertices of facets.
    pub facets: Vec<(String, Vec<u32>)>,
}

/// A mesh of straight simplices without groups.
pub fn from_simplices(dimension: usize, points: &[f64], cells: &[u32]) -> Result<Mesh> {
    Listing { dimension, points, cells, ..Listing::default() }.into_mesh()
}

/// Cells of second order may lack the nodes inside their faces and volume.
fn shape_of(dimension: usize, size: usize) -> Option<Shape> {
    let on_edges = |shape: Shape| shape.node_parents().iter().filter(|parents| parents.len() <= 2).count();
    let fits = |shape: Shape| [shape.vertex_count(), on_edges(shape), shape.node_count(2)].contains(&size);
    Shape::ALL.into_iter().find(|&shape| shape.dimension() == dimension && fits(shape))
}

impl Listing<'_> {
    /// Checks and renumbers the mesh. Points that no cell uses are dropped.
    pub fn into_mesh(self) -> Result<Mesh> {
        let dimension = self.dimension;
        if !(1..=3).contains(&dimension) {
            fail!("the dimension of a mesh must be 1, 2 or 3, not {dimension}");
        }
        let points = self.checked_points()?;
        // Only the messages about facets need them later.
        let named = if self.facets.is_empty() { Vec::new() } else { points.clone() };
        let (draft, listed) = self.draft(points)?;
        let import = draft.import(|cell| format!("cell {}", listed[cell as usize]))?;
        let mut new_cell = Vec::new();
        if !self.regions.is_empty() {
            new_cell.resize(listed.len(), 0);
            listed.iter().zip(import.new_cells()).for_each(|(&old, new)| new_cell[old as usize] = new);
        }

        let mut groups = Vec::new();
        for (name, members) in self.regions {
            if let Some(cell) = members.iter().find(|&&cell| cell as usize >= listed.len()) {
                let last = listed.len() - 1;
                fail!("region \"{name}\" refers to cell {cell}, but the cells are counted from 0 to {last}");
            }
            let members = Members::Cells(sorted_set(members.into_iter().map(|old| new_cell[old as usize]).collect()));
            groups.push(Group { name: Some(name), number: None, dimension, members });
        }
        for (name, vertices) in self.facets {
            let members = Members::Facets(sorted_set(find_facets(&import, &named, &name, &vertices)?));
            groups.push(Group { name: Some(name), number: None, dimension: dimension - 1, members });
        }
        Ok(Mesh { groups, ..import.mesh })
    }

    fn checked_points(&self) -> Result<Vec<Point>> {
        let Listing { dimension, points, .. } = *self;
        if points.is_empty() || !points.len().is_multiple_of(dimension) {
            fail!("`points` has {} numbers; give {dimension} coordinates for each point", points.len());
        }
        let count = points.len() / dimension;
        if u32::try_from(count).is_err() {
            fail!("the mesh has {count} points, more than 32 bits can count; leave out those that no cell uses");
        }
        if let Some(point) = points.iter().position(|x| !x.is_finite()).map(|index| index / dimension) {
            fail!("point {point} is {}; coordinates must be finite", show(&points[point * dimension..][..dimension]));
        }
        Ok(points.chunks_exact(dimension).map(|x| std::array::from_fn(|a| x.get(a).copied().unwrap_or(0.0))).collect())
    }

    fn cell_count(&self) -> Result<usize> {
        let (length, corners) = (self.cells.len(), self.dimension + 1);
        if self.sizes.is_empty() && (length == 0 || !length.is_multiple_of(corners)) {
            let name = Shape::simplex(self.dimension).name();
            fail!("`cells` has {length} numbers; give {corners} point indices for each {name}");
        }
        let needed: u64 = self.sizes.iter().map(|&size| u64::from(size)).sum();
        if !self.sizes.is_empty() && needed != length as u64 {
            fail!("`cells` has {length} numbers, but the cells have {needed} nodes in all");
        }
        let count = if self.sizes.is_empty() { length / corners } else { self.sizes.len() };
        check_cell_count(count as f64, "use a coarser mesh")?;
        Ok(count)
    }

    /// Sorts the cells by shape, and also returns the place in the listing of each cell of the draft.
    fn draft(&self, points: Vec<Point>) -> Result<(Draft, Vec<u32>)> {
        let dimension = self.dimension;
        let count = self.cell_count()?;
        if self.sizes.is_empty() && self.cells.iter().fold(0, |most, &point| point.max(most)) < points.len() as u32 {
            let blocks = vec![Block { shape: Shape::simplex(dimension), vertices: self.cells.to_vec() }];
            return Ok((Draft { dimension, points, blocks, higher_nodes: vec![vec![]] }, (0..count as u32).collect()));
        }
        let shapes: Vec<_> = (0..=crate::MAX_NODES).map(|size| shape_of(dimension, size)).collect();
        let [mut vertices, mut higher, mut listed]: [[Vec<u32>; 6]; 3] = Default::default();
        let mut rest = self.cells;
        for cell in 0..count {
            let size = self.sizes.get(cell).map_or(dimension + 1, |&size| size as usize);
            let Some(shape) = shapes.get(size).copied().flatten() else {
                fail!("cell {cell} has {size} nodes, which no cell of first or second order has in {dimension}D");
            };
            let nodes;
            (nodes, rest) = rest.split_at(size);
            if let Some(point) = nodes.iter().find(|&&point| point as usize >= points.len()) {
                fail!("cell {cell} refers to point {point}, but the points are counted from 0 to {}", points.len() - 1);
            }
            let (k, corners) = (shape as usize, shape.vertex_count());
            vertices[k].extend_from_slice(&nodes[..corners]);
            if size > corners {
                let width = shape.node_count(2) - corners;
                higher[k].resize(listed[k].len() * width, NONE);
                higher[k].extend(nodes[corners..].iter().copied().chain(std::iter::repeat(NONE)).take(width));
            }
            listed[k].push(cell as u32);
        }
        let (blocks, higher_nodes) = (Shape::ALL.into_iter().zip(vertices).zip(higher))
            .filter(|((_, vertices), _)| !vertices.is_empty())
            .map(|((shape, vertices), higher)| (Block { shape, vertices }, higher))
            .unzip();
        Ok((Draft { dimension, points, blocks, higher_nodes }, listed.concat()))
    }
}

fn find_facets(import: &Import, points: &[Point], name: &str, vertices: &[u32]) -> Result<Vec<Facet>> {
    let Import { mesh, topology, new_vertex, .. } = import;
    let size = mesh.blocks[0].shape.facets()[0].len();
    if !vertices.len().is_multiple_of(size) {
        fail!("the part \"{name}\" has {} numbers; give {size} point indices for each facet", vertices.len());
    }
    if let Some(point) = vertices.iter().find(|&&point| point as usize >= points.len()) {
        fail!("the part \"{name}\" refers to point {point}, but the points are counted from 0 to {}", points.len() - 1);
    }
    let find = |facet: &[u32]| {
        let renumbered = facet.iter().map(|&point| new_vertex[point as usize]);
        let in_mesh = renumbered.clone().all(|vertex| vertex != NONE);
        let Some(found) = in_mesh.then(|| topology.find(mesh, renumbered)).flatten() else {
            let place = show(&mean(points, facet.iter().copied())[..mesh.dimension]);
            fail!("the part \"{name}\" has a facet at {place} that belongs to no cell; use the cells' own points");
        };
        Ok(found)
    };
    vertices.chunks_exact(size).map(find).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{distance, mean};
    use crate::testing::*;
    use crate::{CellShape, box_mesh};

    #[test]
    fn a_shuffled_mesh_regains_its_locality_and_keeps_its_regions() {
        for (d, n) in [(1, 64), (2, 16), (3, 6)] {
            let original = box_mesh(&[[0.0, 1.0]; 3][..d], &[n; 3][..d], CellShape::Simplex).unwrap().mesh;
            let center = |mesh: &Mesh, cell: u32| mean(&mesh.points, mesh.cell(cell).1.iter().copied());
            let count = original.cell_count() as u32;
            let shuffled: Vec<u32> = (0..count).map(|k| k * 1237 % count).collect();
            let mut cells = Vec::new();
            for &cell in &shuffled {
                cells.extend(original.cell(cell).1.iter().cycle().skip(cell as usize % 4).take(d + 1));
            }
            let unused = [9.0; 3];
            let points: Vec<f64> = original.points.iter().chain([&unused]).flat_map(|x| &x[..d]).copied().collect();
            let left = (0..count).filter(|&k| center(&original, shuffled[k as usize])[0] < 0.5).chain([0]).collect();

            let mesh = Listing {
                dimension: d,
                points: &points,
                cells: &cells,
                regions: vec![("left".into(), left)],
                ..Listing::default()
            }
            .into_mesh()
            .unwrap();
            assert_consistent(&mesh);
            assert_close(measure(&mesh), 1.0, 1e-12);
            let left = (0..count).filter(|&cell| center(&mesh, cell)[0] < 0.5).collect();
            assert_eq!(mesh.groups[0].members, Members::Cells(left));
            let path: f64 = (1..count).map(|cell| distance(center(&mesh, cell - 1), center(&mesh, cell))).sum();
            assert!(path / f64::from(count) < 1.5 / n as f64);
        }
    }

    #[test]
    fn faults_are_named_in_the_callers_numbering() {
        let points = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 2.0, 2.0, 0.0, 3.0];
        let plane = |cells: &[u32]| from_simplices(2, &points, cells);
        assert_refused(plane(&[0, 1]), &["3 point indices"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 6]), &["cell 1", "point 6", "0 to 5"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 4]), &["cell 1 at (1, 1)", "no area"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 3, 2, 1, 0]), &["cell 0", "cell 2", "duplicates"]);
        assert_refused(plane(&[0, 1, 2, 0, 2, 3, 0, 2, 5]), &["more than two cells"]);
        assert_refused(plane(&[0, 1, 2, 0, 1, 3]), &["cell 0", "cell 1", "overlap"]);
        assert_refused(from_simplices(4, &points, &[0; 5]), &["1, 2 or 3"]);
        assert_refused(from_simplices(1, &[0.0, f64::INFINITY], &[0, 1]), &["point 1", "finite"]);
        let line = || Listing { dimension: 1, points: &[0.0, 1.0, 2.0], cells: &[0, 1], ..Listing::default() };
        let part = |members: &[u32]| vec![("a".into(), members.to_vec())];
        assert_refused(Listing { regions: part(&[1]), ..line() }.into_mesh(), &["\"a\"", "cell 1"]);
        assert_refused(Listing { facets: part(&[2]), ..line() }.into_mesh(), &["\"a\"", "no cell"]);
        assert_refused(Listing { facets: part(&[3]), ..line() }.into_mesh(), &["\"a\"", "point 3"]);
        assert_refused(Listing { sizes: &[3], ..line() }.into_mesh(), &["3 nodes in all"]);
        assert_refused(Listing { sizes: &[1, 1], ..line() }.into_mesh(), &["cell 0 has 1 nodes"]);
    }
}
