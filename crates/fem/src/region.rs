//! Sets of cells or of facets.

use crate::error::{Result, require};
use pontryagin_mesh::{Facet, Mesh};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Cells in one piece of work.
const TASK: usize = 4096;

pub struct Region {
    mesh: Arc<Mesh>,
    of_facets: bool,
    /// A byte for each cell: all bits for a member cell, or one bit for each member facet.
    mask: Vec<u8>,
    runs: OnceLock<Vec<Run>>,
    colours: OnceLock<Vec<Vec<usize>>>,
}

/// Members that share a reference cell and a quadrature rule.
pub(crate) struct Run {
    pub block: usize,
    /// The number of the block's first cell.
    pub first_cell: u32,
    pub facet: Option<usize>,
    /// Counted within the block.
    pub cells: Vec<u32>,
}

/// A range of the cells of a run.
pub(crate) struct Task {
    pub run: usize,
    pub cells: Range<usize>,
}

impl Region {
    fn new(mesh: &Arc<Mesh>, of_facets: bool, mask: Vec<u8>) -> Region {
        Region { mesh: mesh.clone(), of_facets, mask, runs: OnceLock::new(), colours: OnceLock::new() }
    }

    pub fn whole(mesh: &Arc<Mesh>) -> Region {
        Region::new(mesh, false, vec![u8::MAX; mesh.cell_count()])
    }

    pub fn of_cells(mesh: &Arc<Mesh>, cells: &[u32]) -> Region {
        let mut mask = vec![0; mesh.cell_count()];
        cells.iter().for_each(|&cell| mask[cell as usize] = u8::MAX);
        Region::new(mesh, false, mask)
    }

    pub fn of_facets(mesh: &Arc<Mesh>, facets: &[Facet]) -> Region {
        let mut mask = vec![0; mesh.cell_count()];
        facets.iter().for_each(|facet| mask[facet.cell as usize] |= 1 << facet.local);
        Region::new(mesh, true, mask)
    }

    pub fn mesh(&self) -> &Arc<Mesh> {
        &self.mesh
    }

    /// The number of members.
    pub fn count(&self) -> usize {
        if self.of_facets {
            self.mask.iter().map(|bits| bits.count_ones() as usize).sum()
        } else {
            self.mask.iter().filter(|&&bits| bits != 0).count()
        }
    }

    pub(crate) fn is_whole(&self) -> bool {
        !self.of_facets && !self.mask.contains(&0)
    }

    /// A set operation, given as one on bits. Facets may be combined with cells, which stand for all of their facets.
    pub fn combine(&self, other: &Region, bits: impl Fn(u8, u8) -> u8) -> Result<Region> {
        require(Arc::ptr_eq(&self.mesh, &other.mesh), "regions of different meshes cannot be combined")?;
        require(self.of_facets == other.of_facets || bits(0, u8::MAX) == 0, "cells and facets cannot be united")?;
        require(self.of_facets || !other.of_facets, "cells cannot be cut by facets")?;
        let mask = self.mask.iter().zip(&other.mask).map(|(&a, &b)| bits(a, b)).collect();
        Ok(Region::new(&self.mesh, self.of_facets, mask))
    }

    /// The members whose entry in `keep`, in the order of a pass, is not zero.
    pub fn filter(&self, keep: &[f64]) -> Result<Region> {
        require(keep.len() == self.count(), "a filter needs one value for each member")?;
        let mut mask = vec![0; self.mask.len()];
        let members = self.runs().iter().flat_map(|run| run.cells.iter().map(move |&cell| (run, cell)));
        for ((run, cell), _) in members.zip(keep).filter(|member| *member.1 != 0.0) {
            mask[(run.first_cell + cell) as usize] |= run.facet.map_or(u8::MAX, |facet| 1 << facet);
        }
        Ok(Region::new(&self.mesh, self.of_facets, mask))
    }

    /// Whether a cell, or a facet of it, belongs. A facet belongs to a region of cells if its cell does.
    #[inline(always)]
    pub fn contains(&self, cell: u32, facet: Option<usize>) -> bool {
        self.mask[cell as usize] & (1 << facet.unwrap_or(7)) != 0
    }

    /// Whether a cell or any of its facets belongs.
    pub fn touches(&self, cell: u32) -> bool {
        self.mask[cell as usize] != 0
    }

    pub(crate) fn runs(&self) -> &[Run] {
        self.runs.get_or_init(|| {
            let (mut runs, mut first_cell) = (Vec::new(), 0);
            for (block, cells) in self.mesh.blocks.iter().enumerate() {
                let mut touched: Vec<u32> = (0..cells.len() as u32).collect();
                if !self.is_whole() {
                    touched.retain(|&i| self.touches(first_cell + i));
                    touched.shrink_to_fit();
                }
                if self.of_facets {
                    for facet in (0..cells.shape.facets().len()).map(Some) {
                        let cells = touched.iter().copied().filter(|&i| self.contains(first_cell + i, facet)).collect();
                        runs.push(Run { block, first_cell, facet, cells });
                    }
                } else {
                    runs.push(Run { block, first_cell, facet: None, cells: touched });
                }
                first_cell += cells.len() as u32;
            }
            runs.retain(|run| !run.cells.is_empty());
            runs
        })
    }

    pub(crate) fn tasks(&self) -> Vec<Task> {
        let split = |(run, len): (usize, usize)| {
            (0..len).step_by(TASK).map(move |start| Task { run, cells: start..len.min(start + TASK) })
        };
        self.runs().iter().map(|run| run.cells.len()).enumerate().flat_map(split).collect()
    }

    /// The tasks in classes whose members share no vertex, and so can add to one matrix side by side.
    pub(crate) fn colours(&self) -> &[Vec<usize>] {
        self.colours.get_or_init(|| {
            let mut colours_at = vec![0u32; self.mesh.points.len()];
            let mut classes = vec![Vec::new(); 32];
            for (k, task) in self.tasks().into_iter().enumerate() {
                let run = &self.runs()[task.run];
                let block = &self.mesh.blocks[run.block];
                let (cells, count) = (&run.cells[task.cells], block.shape.vertex_count());
                let (first, last) = (cells[0] as usize, cells[cells.len() - 1] as usize);
                // Adjacent cells have their vertices in one slice.
                let vertices: Cow<[u32]> = match last - first + 1 == cells.len() {
                    true => block.vertices[first * count..(last + 1) * count].into(),
                    false => cells.iter().flat_map(|&cell| block.cell(cell as usize)).copied().collect(),
                };
                match vertices.iter().fold(0, |taken, &v| taken | colours_at[v as usize]).trailing_ones() {
                    32 => classes.push(vec![k]),
                    colour => {
                        vertices.iter().for_each(|&v| colours_at[v as usize] |= 1 << colour);
                        classes[colour as usize].push(k);
                    }
                }
            }
            classes
        })
    }
}
