//! Lagrange spaces: continuous ones of degree 1 and 2, and discontinuous ones of any degree.

use crate::error::{Result, require};
use crate::lagrange;
use pontryagin_linalg::{Csr, Error, parallel};
use pontryagin_mesh::{Mesh, Nodes, Point};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub struct Space {
    mesh: Arc<Mesh>,
    degree: usize,
    /// The nodes of degree 2, unless the mesh is curved and so has them already.
    straight: Option<Nodes>,
    own: Option<OwnNodes>,
    pattern: Mutex<Option<Arc<Pattern>>>,
}

/// The nodes of a discontinuous space, which are numbered cell by cell.
struct OwnNodes {
    cells: Vec<Vec<u32>>,
    points: OnceLock<Vec<Point>>,
}

/// Which nodes share a cell, in compressed rows.
pub(crate) struct Pattern {
    pub offsets: Vec<u32>,
    pub indices: Vec<u32>,
}

impl Space {
    pub fn new(mesh: Arc<Mesh>, degree: usize) -> Result<Space> {
        require(matches!(degree, 1 | 2), "the degree must be 1 or 2")?;
        let straight = (degree == 2 && mesh.curved.is_none()).then(|| mesh.quadratic_nodes());
        Ok(Space { mesh, degree, straight, own: None, pattern: Mutex::new(None) })
    }

    /// Whether all cells of a mesh have an element of this degree.
    pub(crate) fn exists(mesh: &Mesh, degree: usize) -> bool {
        mesh.blocks.iter().all(|block| lagrange::exists(block.shape, degree))
    }

    /// Each cell has nodes of its own, in the order of [`lagrange::nodes`].
    pub fn discontinuous(mesh: Arc<Mesh>, degree: usize) -> Result<Space> {
        require(Space::exists(&mesh, degree), "the cells have no element of this degree")?;
        let (mut cells, mut first) = (Vec::new(), 0);
        for block in &mesh.blocks {
            let count = block.len() as u64 * lagrange::node_count(block.shape, degree) as u64;
            let end = u32::try_from(u64::from(first) + count).map_err(|_| Error::TooLarge)?;
            cells.push((std::mem::replace(&mut first, end)..end).collect());
        }
        let own = Some(OwnNodes { cells, points: OnceLock::new() });
        Ok(Space { mesh, degree, straight: None, own, pattern: Mutex::new(None) })
    }

    pub fn mesh(&self) -> &Arc<Mesh> {
        &self.mesh
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    fn quadratic(&self) -> Option<&Nodes> {
        self.straight.as_ref().or(self.mesh.curved.as_ref()).filter(|_| self.degree == 2 && self.own.is_none())
    }

    /// The position of each node.
    pub fn points(&self) -> &[Point] {
        let Some(own) = &self.own else { return self.quadratic().map_or(&self.mesh.points, |nodes| &nodes.points) };
        own.points.get_or_init(|| {
            let mut points = Vec::with_capacity(self.size());
            for (first, block) in self.mesh.numbered_blocks() {
                let nodes = lagrange::nodes(block.shape, self.degree);
                for cell in first..first + block.len() {
                    points.extend(nodes.iter().map(|&xi| self.mesh.map(cell as u32, xi).0));
                }
            }
            points
        })
    }

    pub fn size(&self) -> usize {
        self.own.as_ref().map_or_else(|| self.points().len(), |own| own.cells.iter().map(Vec::len).sum())
    }

    /// The nodes of all cells of a block, and how many each cell has.
    #[inline]
    pub fn connectivity(&self, block: usize) -> (&[u32], usize) {
        let cells = &self.mesh.blocks[block];
        let listed = self.own.as_ref().map(|own| &own.cells).or(self.quadratic().map(|nodes| &nodes.cells));
        (listed.map_or(&cells.vertices, |lists| &lists[block]), lagrange::node_count(cells.shape, self.degree))
    }

    /// For degree 2, the embedding of the space of degree 1.
    pub fn embedding(&self) -> Option<pontryagin_mesh::Interpolation> {
        self.quadratic().map(|nodes| pontryagin_mesh::linear_to_quadratic(&self.mesh, nodes))
    }

    pub(crate) fn pattern(&self) -> Result<Arc<Pattern>> {
        let mut known = self.pattern.lock().unwrap_or_else(PoisonError::into_inner);
        let pattern = known.take().map_or_else(|| self.find_pattern().map(Arc::new), Ok)?;
        Ok(known.insert(pattern).clone())
    }

    pub fn forget_pattern(&self) {
        *self.pattern.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }

    fn find_pattern(&self) -> Result<Pattern> {
        let n = self.size();
        let blocks: Vec<_> = (0..self.mesh.blocks.len()).map(|block| self.connectivity(block)).collect();
        if let [(nodes, 2)] = blocks[..]
            && nodes.len() + 2 == 2 * n
            && nodes.iter().enumerate().all(|(k, &node)| node as usize == k.div_ceil(2))
        {
            return Pattern::tridiagonal(n);
        }
        let incidences: Vec<_> = blocks.iter().map(|&(nodes, count)| cells_at_nodes(n, nodes, count)).collect();
        let pieces = parallel::threads().min(n.div_ceil(parallel::CHUNK));
        let share = n.div_ceil(pieces);
        let parts = parallel::map(pieces, |piece| {
            let (mut lengths, mut indices) = (Vec::with_capacity(share), Vec::new());
            let (mut seen_by, mut row) = (vec![u32::MAX; n], Vec::new());
            for i in piece * share..n.min((piece + 1) * share) {
                let mut len = 0;
                for (&(nodes, count), (starts, cells)) in blocks.iter().zip(&incidences) {
                    let cells = &cells[starts[i] as usize..starts[i + 1] as usize];
                    row.resize(row.len().max(len + cells.len() * count), 0);
                    for &cell in cells {
                        // Written always and kept if new: a branch here would be mispredicted often.
                        for &j in &nodes[cell as usize * count..][..count] {
                            row[len] = j;
                            len += usize::from(std::mem::replace(&mut seen_by[j as usize], i as u32) != i as u32);
                        }
                    }
                }
                row[..len].sort_unstable();
                indices.extend_from_slice(&row[..len]);
                lengths.push(len as u32);
            }
            (lengths, indices)
        });
        drop(incidences);
        if parts.iter().map(|part| part.1.len() as u64).sum::<u64>() >= u64::from(u32::MAX) {
            return Err(Error::TooLarge.into());
        }
        let mut offsets = Vec::with_capacity(n + 1);
        offsets.push(0);
        parts.iter().flat_map(|part| &part.0).for_each(|len| offsets.push(offsets[offsets.len() - 1] + len));
        let indices = parts.into_iter().map(|part| part.1).reduce(|mut all, part| {
            all.extend_from_slice(&part);
            all
        });
        Ok(Pattern { offsets, indices: indices.unwrap_or_default() })
    }
}

/// The cells around each node, in compressed rows.
fn cells_at_nodes(n: usize, nodes: &[u32], count: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0u32; n + 2];
    nodes.iter().for_each(|&node| starts[node as usize + 2] += 1);
    (2..n + 2).for_each(|i| starts[i] += starts[i - 1]);
    let mut cells = vec![0; nodes.len()];
    for (cell, nodes) in nodes.chunks_exact(count).enumerate() {
        for &node in nodes {
            let slot = &mut starts[node as usize + 1];
            cells[*slot as usize] = cell as u32;
            *slot += 1;
        }
    }
    (starts, cells)
}

impl Pattern {
    /// For a row of nodes that are numbered in order.
    fn tridiagonal(n: usize) -> Result<Pattern> {
        let full = u32::try_from(3 * n).map_err(|_| Error::TooLarge)?;
        let offsets = (0..=full / 3).map(|i| (3 * i).clamp(1, full - 1) - 1).collect();
        Ok(Pattern { offsets, indices: (1..full - 1).map(|k| k / 3 + k % 3 - 1).collect() })
    }

    /// The matrix with these values, less the entries that are rounding errors beside the diagonal.
    pub fn compress(&self, values: Vec<f64>) -> Result<Csr> {
        let n = self.offsets.len() - 1;
        let row = |i: usize| {
            let span = self.offsets[i] as usize..self.offsets[i + 1] as usize;
            self.indices[span.clone()].iter().map(|&j| j as usize).zip(values[span].iter().copied())
        };
        let mut diagonal = vec![0.0; n];
        parallel::fill(&mut diagonal, |rows, out| {
            rows.zip(out).for_each(|(i, d)| *d = row(i).find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1));
        });
        let kept = |i: usize| {
            let diagonal = &diagonal;
            row(i).filter(move |&(j, a)| !Csr::negligible(a, diagonal[i], diagonal[j]))
        };
        if (0..n).all(|i| kept(i).count() == row(i).len()) {
            return Ok(Csr::new(n, self.offsets.clone(), self.indices.clone(), values)?);
        }
        Ok(Csr::from_rows((n, n), values.len(), |i, out| kept(i).for_each(|(j, a)| out.push(j, a)))?)
    }
}
