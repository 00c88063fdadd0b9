//! Lagrange spaces: continuous ones of degree 1 and 2, and discontinuous ones of any degree.

use crate::error::{Result, require};
use crate::lagrange;
use crate::lattice::Lattice;
use crate::pattern::Pattern;
use pontryagin_linalg::Error;
use pontryagin_mesh::{Mesh, Nodes, Point};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub struct Space {
    mesh: Arc<Mesh>,
    degree: usize,
    /// The nodes of degree 2, unless the mesh is curved and so has them already.
    straight: Option<Nodes>,
    own: Option<OwnNodes>,
    pattern: Mutex<Option<Arc<Pattern>>>,
    lattice: OnceLock<Option<Lattice>>,
}

/// The nodes of a discontinuous space, which are numbered cell by cell.
struct OwnNodes {
    cells: Vec<Vec<u32>>,
    points: OnceLock<Vec<Point>>,
}

impl Space {
    pub fn new(mesh: Arc<Mesh>, degree: usize) -> Result<Space> {
        require(matches!(degree, 1 | 2), "the degree must be 1 or 2")?;
        let straight = (degree == 2 && mesh.curved.is_none()).then(|| mesh.quadratic_nodes());
        Ok(Space { mesh, degree, straight, own: None, pattern: Mutex::new(None), lattice: OnceLock::new() })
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
        Ok(Space { mesh, degree, straight: None, own, pattern: Mutex::new(None), lattice: OnceLock::new() })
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

    /// The grid of the nodes, if they are the vertices of a uniform box.
    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        let at_vertices = self.degree == 1 && self.own.is_none();
        self.lattice.get_or_init(|| at_vertices.then(|| Lattice::find(&self.mesh))?).as_ref()
    }

    pub(crate) fn pattern(&self) -> Result<Arc<Pattern>> {
        let mut known = self.pattern.lock().unwrap_or_else(PoisonError::into_inner);
        let pattern = known.take().map_or_else(|| Pattern::new(self).map(Arc::new), Ok)?;
        Ok(known.insert(pattern).clone())
    }

    pub fn forget_pattern(&self) {
        *self.pattern.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
