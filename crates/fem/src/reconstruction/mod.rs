//! Polynomials of any degree from one value in each cell, after Li, Liu and Yin, "A Reconstructed Discontinuous
//! Approximation for Distributed Elliptic Control Problems". All meshes here consist of straight simplices.

mod fit;
pub mod nested;
mod patches;
pub mod penalty;
pub mod recovery;
pub mod samples;
mod simplex;
mod traces;

#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::{Space, lagrange};
use patches::Fitter;
use pontryagin_linalg::parallel::{self, CHUNK};
use pontryagin_linalg::{Error, Operator};
use pontryagin_mesh::{Facets, Mesh, Shape};
use std::rc::Rc;
use std::sync::Arc;

/// The linear map R from values at the barycentres to the nodal values of a discontinuous space.
pub struct Reconstruction {
    mesh: Arc<Mesh>,
    degree: usize,
    /// The nodes of a cell.
    count: usize,
    facets: Facets,
    /// In pieces of `CHUNK` cells, which are made side by side and never copied.
    pieces: Vec<Patches>,
    /// In compressed rows, for each cell the patches that hold it, and its place in each.
    starts: Vec<u32>,
    users: Vec<(u32, u32)>,
}

#[derive(Default)]
struct Patches {
    ends: Vec<u32>,
    members: Vec<u32>,
    /// For each member, its share in each nodal value.
    weights: Vec<f64>,
    shortfalls: Vec<Shortfall>,
}

/// A cell whose neighbourhood is too thin for the degree.
#[derive(Clone, Copy)]
pub struct Shortfall {
    pub cell: u32,
    /// What its patch does determine. It is 0 too if the patch had to leave its material.
    pub degree: usize,
}

impl Reconstruction {
    /// A patch has at least `least` cells. It crosses no facet at which `materials` changes by 1 or more.
    pub fn new(space: &Space, least: usize, materials: Option<&[f64]>) -> Result<Reconstruction> {
        let (mesh, degree) = (space.mesh().clone(), space.degree());
        let (cells, count) = (mesh.cell_count(), simplex::nodes_per_cell(space)?);
        let fits = degree > 0 && materials.is_none_or(|materials| materials.len() == cells);
        Error::require(fits, "a reconstruction needs a degree, and one material for each cell")?;
        let facets = Facets::new(&mesh);
        let pieces = parallel::map(cells.div_ceil(CHUNK), |k| {
            Fitter::new(&mesh, &facets, degree, least, materials).fit_all(parallel::chunk(k, cells))
        });
        let total: u64 = pieces.iter().map(|piece| piece.members.len() as u64).sum();
        let total = u32::try_from(total).map_err(|_| Error::TooLarge)? as usize;
        let mut made = Reconstruction { mesh, degree, count, facets, pieces, starts: vec![], users: vec![] };

        let (mut starts, mut users) = (vec![0u32; cells + 2], vec![(0, 0); total]);
        made.pieces.iter().flat_map(|piece| &piece.members).for_each(|&member| starts[member as usize + 2] += 1);
        (2..cells + 2).for_each(|i| starts[i] += starts[i - 1]);
        for cell in 0..cells as u32 {
            for (&member, place) in made.patch(cell).0.iter().zip(0..) {
                let slot = &mut starts[member as usize + 1];
                users[*slot as usize] = (cell, place);
                *slot += 1;
            }
        }
        (made.starts, made.users) = (starts, users);
        Ok(made)
    }

    pub fn cells(&self) -> usize {
        self.mesh.cell_count()
    }

    pub fn shortfalls(&self) -> impl Iterator<Item = Shortfall> {
        self.pieces.iter().flat_map(|piece| piece.shortfalls.iter().copied())
    }

    fn cell_shape(&self) -> Shape {
        Shape::simplex(self.mesh.dimension)
    }

    /// The members of a cell's patch, and `count` weights for each.
    #[inline]
    fn patch(&self, cell: u32) -> (&[u32], &[f64]) {
        let (piece, k) = (&self.pieces[cell as usize / CHUNK], cell as usize % CHUNK);
        let (start, end) = (piece.ends[k] as usize, piece.ends[k + 1] as usize);
        (&piece.members[start..end], &piece.weights[start * self.count..end * self.count])
    }

    fn users(&self, cell: usize) -> &[(u32, u32)] {
        &self.users[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }
}

/// The basis functions of a simplex at a point, with their reference gradients.
fn basis_at(shape: Shape, degree: usize, xi: [f64; 3]) -> (Vec<f64>, Vec<[f64; 3]>) {
    let count = lagrange::node_count(shape, degree);
    let (mut values, mut gradients) = (vec![0.0; count], vec![[0.0; 3]; count]);
    lagrange::basis(shape, degree, xi, &mut values, &mut gradients);
    (values, gradients)
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// y ← y + factor·x
#[inline(always)]
fn add_scaled(factor: f64, x: &[f64], y: &mut [f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Compiles `work` apart for the usual numbers of nodes, so that its short loops are unrolled.
#[inline(always)]
fn unrolled(count: usize, mut work: impl FnMut(usize)) {
    match count {
        3 => work(3),
        4 => work(4),
        6 => work(6),
        10 => work(10),
        _ => work(count),
    }
}

/// Calls `work` on each row of `width` entries, on all threads.
fn fill_rows(out: &mut [f64], width: usize, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    let (rows, out) = (out.len() / width, parallel::Disjoint::new(out));
    parallel::for_each(rows.div_ceil(CHUNK), &|k| {
        let rows = parallel::chunk(k, rows);
        // SAFETY: each chunk has its own rows.
        let own = unsafe { out.slice(rows.start * width..rows.end * width) };
        rows.zip(own.chunks_exact_mut(width)).for_each(|(i, row)| work(i, row));
    });
}

impl Operator for Reconstruction {
    fn shape(&self) -> (usize, usize) {
        (self.cells() * self.count, self.cells())
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        fill_rows(y, self.count, &|cell, nodal| {
            let (members, weights) = self.patch(cell as u32);
            nodal.fill(0.0);
            unrolled(
                self.count,
                #[inline(always)]
                |count| {
                    for (&member, weights) in members.iter().zip(weights.chunks_exact(count)) {
                        add_scaled(x[member as usize], weights, &mut nodal[..count]);
                    }
                },
            );
        });
    }
}

/// Rᵀ, which takes loads on the nodes to loads on the cells.
pub struct Transposed(pub Rc<Reconstruction>);

impl Operator for Transposed {
    fn shape(&self) -> (usize, usize) {
        (self.0.cells(), self.0.cells() * self.0.count)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let r = &*self.0;
        fill_rows(y, 1, &|member, out| {
            unrolled(
                r.count,
                #[inline(always)]
                |count| {
                    out[0] = 0.0;
                    for &(cell, place) in r.users(member) {
                        let weights = &r.patch(cell).1[place as usize * count..][..count];
                        out[0] += dot(weights, &x[cell as usize * count..][..count]);
                    }
                },
            );
        });
    }
}
