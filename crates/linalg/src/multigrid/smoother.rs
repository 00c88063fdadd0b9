//! The equations of one level, as point-wise Gauss-Seidel needs them.

use crate::sparse::BLOCK;
use crate::{Csr, Error, Result, Shared};
use std::sync::Arc;

/// A system with N unknowns at each node.
pub trait Equations<const N: usize>: Sync {
    /// The square matrices, all of one size, through which a node reads others.
    fn matrices(&self) -> Vec<&Csr>;

    /// The left side of the equations at node `i`, in a pass that goes `forward` through the nodes or back.
    ///
    /// # Safety
    /// `x` must point to an entry for each node, and no other thread may be writing those that `i` reads.
    unsafe fn product(&self, i: usize, x: *const [f64; N], forward: bool) -> [f64; N];

    /// The same at up to `BLOCK` nodes from `start` on.
    ///
    /// # Safety
    /// As for `product`. Unless all matrices are compact, no other thread may be writing any of `x`.
    unsafe fn products(&self, start: usize, x: *const [f64; N], out: &mut [[f64; N]]);

    /// For each unknown of another node `j`, its factors in the equations of node `i`.
    fn coupling(&self, i: usize, j: usize) -> [[f64; N]; N];

    /// Solves with the diagonal block of node `i`.
    fn solve_at(&self, i: usize, r: [f64; N]) -> [f64; N];
}

fn require_one_size(matrices: &[&Csr]) -> Result<()> {
    let n = matrices[0].rows();
    Error::require(matrices.iter().all(|a| a.rows() == n && a.columns() == n), "a level's matrices must be n × n")
}

/// A·x = b.
pub struct Scalar {
    a: Arc<Csr>,
    inverse_diagonal: Vec<f64>,
}

impl Scalar {
    pub fn new(a: Arc<Csr>) -> Result<Self> {
        require_one_size(&[&a])?;
        let inverse_diagonal = a.diagonal().iter().map(|d| 1.0 / d).collect();
        Ok(Scalar { a, inverse_diagonal })
    }
}

impl Equations<1> for Scalar {
    fn matrices(&self) -> Vec<&Csr> {
        vec![&self.a]
    }

    #[inline(always)]
    unsafe fn product(&self, i: usize, x: *const [f64; 1], forward: bool) -> [f64; 1] {
        // SAFETY: passed on to the caller.
        unsafe { self.a.view().product(i, x, forward) }
    }

    unsafe fn products(&self, start: usize, x: *const [f64; 1], out: &mut [[f64; 1]]) {
        // SAFETY: passed on to the caller.
        unsafe { self.a.products(start, x, out) }
    }

    fn coupling(&self, i: usize, j: usize) -> [[f64; 1]; 1] {
        [[self.a.get(i, j)]]
    }

    #[inline(always)]
    fn solve_at(&self, i: usize, [r]: [f64; 1]) -> [f64; 1] {
        [self.inverse_diagonal[i] * r]
    }
}

/// The optimality system [Q Aᵀ; A −G] with Q, G ⪰ 0. Both unknowns of a node are relaxed together, which smooths
/// whatever the ratio of Q·G to A², and so for any control cost and active set.
pub struct Coupled {
    a: Arc<Csr>,
    /// `None` where A is symmetric.
    transposed: Option<Arc<Csr>>,
    /// `None` where the block is diagonal, and so stands in `diagonals` alone.
    q: Option<Arc<Csr>>,
    g: Option<Arc<Csr>>,
    /// Of Q, A and G.
    diagonals: [Shared<f64>; 3],
}

impl Coupled {
    pub fn new(q: Arc<Csr>, a: Arc<Csr>, transposed: Option<Arc<Csr>>, g: Arc<Csr>) -> Result<Self> {
        require_one_size(&[&a, &q, &g, transposed.as_ref().unwrap_or(&a)])?;
        let diagonals = [&q, &a, &g].map(|m| m.diagonal().clone());
        let sparse = |m: Arc<Csr>| (m.nonzeros() > m.rows() || !m.is_diagonal()).then_some(m);
        Ok(Coupled { a, transposed, q: sparse(q), g: sparse(g), diagonals })
    }

    #[inline(always)]
    fn block(&self, i: usize) -> [f64; 3] {
        let [q, a, g] = &self.diagonals;
        [q[i], a[i], g[i]]
    }
}

impl Equations<2> for Coupled {
    fn matrices(&self) -> Vec<&Csr> {
        let others = [&self.transposed, &self.q, &self.g].into_iter().flatten();
        [&self.a].into_iter().chain(others).map(|a| &**a).collect()
    }

    #[inline(always)]
    unsafe fn product(&self, i: usize, x: *const [f64; 2], forward: bool) -> [f64; 2] {
        let [q, _, g] = self.block(i);
        // SAFETY: all matrices have a column for each node; the rest is passed on to the caller.
        unsafe {
            let ([y, p], [ay, ap]) = (*x.add(i), self.a.view().product(i, x, forward));
            let (mut atp, mut qy, mut gp) = (ap, q * y, g * p);
            if let Some(at) = &self.transposed {
                atp = at.view().product(i, x, forward)[1];
            }
            if let Some(q) = &self.q {
                qy = q.view().product(i, x, forward)[0];
            }
            if let Some(g) = &self.g {
                gp = g.view().product(i, x, forward)[1];
            }
            [qy + atp, ay - gp]
        }
    }

    unsafe fn products(&self, start: usize, x: *const [f64; 2], out: &mut [[f64; 2]]) {
        let (len, mut room) = (out.len(), [[0.0; 2]; BLOCK]);
        let room = &mut room[..len];
        // SAFETY: all matrices have a column for each node; the rest is passed on to the caller.
        let (own, products) = unsafe {
            (std::slice::from_raw_parts(x.add(start), len), |a: &Csr, out: &mut _| a.products(start, x, out))
        };
        products(&self.a, out);
        if let Some(at) = &self.transposed {
            products(at, room);
            for k in 0..len {
                out[k][1] = room[k][1];
            }
        }
        let [q, _, g] = self.diagonals.each_ref().map(|diagonal| &diagonal[start..start + len]);
        if self.q.is_none() && self.g.is_none() {
            for k in 0..len {
                out[k] = [q[k] * own[k][0] + out[k][1], out[k][0] - g[k] * own[k][1]];
            }
            return;
        }
        for (c, (matrix, diagonal)) in [(&self.q, q), (&self.g, g)].into_iter().enumerate() {
            match matrix {
                Some(matrix) => products(matrix, room),
                None => {
                    for k in 0..len {
                        room[k][c] = diagonal[k] * own[k][c];
                    }
                }
            }
            match c {
                0 => {
                    for k in 0..len {
                        out[k] = [room[k][0] + out[k][1], out[k][0]];
                    }
                }
                _ => {
                    for k in 0..len {
                        out[k][1] -= room[k][1];
                    }
                }
            }
        }
    }

    fn coupling(&self, i: usize, j: usize) -> [[f64; 2]; 2] {
        let [at, q, g] = [&self.transposed, &self.q, &self.g].map(|matrix| matrix.as_ref().map(|a| a.get(i, j)));
        let a = self.a.get(i, j);
        [[q.unwrap_or(0.0), a], [at.unwrap_or(a), -g.unwrap_or(0.0)]]
    }

    #[inline(always)]
    fn solve_at(&self, i: usize, r: [f64; 2]) -> [f64; 2] {
        let [q, a, g] = self.block(i);
        let scale = 1.0 / (a * a + q * g);
        let (q, a, g) = (q * scale, a * scale, g * scale);
        [g * r[0] + a * r[1], a * r[0] - q * r[1]]
    }
}
