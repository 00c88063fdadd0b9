//! The V-cycle.

use super::Equations;
use super::gauss_seidel::{GaussSeidel, Load};
use crate::{Csr, Error, Operator, Result, parallel};
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

/// A level that is smoothed, with its transfers from and to the next coarser one.
pub struct Level<E> {
    pub equations: E,
    pub prolongation: Arc<Csr>,
    pub restriction: Arc<Csr>,
}

/// The vectors of one level, with a node's N unknowns side by side.
struct Vectors<const N: usize> {
    b: Vec<[f64; N]>,
    x: Vec<[f64; N]>,
}

/// One V-cycle from zero, as an operator on vectors that hold the N unknowns one block after another. The sweeps after
/// the coarse correction mirror those before it, so the cycle is symmetric if the equations are.
pub struct Multigrid<E, const N: usize> {
    levels: Vec<(GaussSeidel, Level<E>)>,
    coarsest: Rc<dyn Operator>,
    /// Sweeps on each side of the coarse correction, alternately forward and backward.
    sweeps: usize,
    size: usize,
    finest: RefCell<Vec<[f64; N]>>,
    coarser: RefCell<Vec<Vectors<N>>>,
}

fn interleave<const N: usize>(blocks: &[f64], nodes: &mut [[f64; N]]) {
    let n = nodes.len();
    parallel::fill(nodes, |rows, nodes| {
        for c in 0..N {
            nodes.iter_mut().zip(&blocks[c * n..][rows.clone()]).for_each(|(node, &value)| node[c] = value);
        }
    });
}

fn separate<const N: usize>(nodes: &[[f64; N]], blocks: &mut [f64]) {
    for (c, block) in blocks.chunks_exact_mut(nodes.len()).enumerate() {
        parallel::fill(block, |rows, block| block.iter_mut().zip(&nodes[rows]).for_each(|(x, node)| *x = node[c]));
    }
}

impl<E: Equations<N>, const N: usize> Multigrid<E, N> {
    /// `levels` run from the finest down; `coarsest` solves on the level below the last.
    pub fn new(levels: Vec<Level<E>>, coarsest: Rc<dyn Operator>, sweeps: usize) -> Result<Self> {
        let mut sizes: Vec<usize> = levels.iter().map(|level| level.equations.matrices()[0].rows()).collect();
        let last = coarsest.shape().0 / N;
        sizes.push(last);
        let fits = levels.iter().zip(sizes.windows(2)).all(|(level, size)| {
            level.prolongation.shape() == (size[0], size[1]) && level.restriction.shape() == (size[1], size[0])
        });
        let square = coarsest.shape() == (N * last, N * last);
        Error::require(fits && square && !sizes.contains(&0), "the levels' sizes do not fit together")?;
        let zeros = |n| vec![[0.0; N]; n];
        Ok(Multigrid {
            levels: levels.into_iter().map(|level| (GaussSeidel::new(&level.equations), level)).collect(),
            coarsest,
            sweeps,
            size: sizes[0],
            finest: RefCell::new(zeros(if sizes.len() > 1 { sizes[0] } else { 0 })),
            coarser: RefCell::new(sizes[1..].iter().map(|&n| Vectors { b: zeros(n), x: zeros(n) }).collect()),
        })
    }

    /// Sweeps in the order of the rows, which leaves less for threads to share.
    pub fn in_order(mut self) -> Self {
        self.levels.iter_mut().for_each(|(smoother, level)| smoother.keep_order(&level.equations));
        self
    }

    /// On a level that is smoothed. `room` is for the residuals.
    fn cycle(&self, depth: usize, b: Load, x: &mut [[f64; N]], coarser: &mut [Vectors<N>], room: &mut [[f64; N]]) {
        let ((smoother, level), [next, below @ ..]) = (&self.levels[depth], coarser) else { return };
        parallel::fill(x, |_, x| x.fill([0.0; N]));
        (0..self.sweeps).for_each(|k| smoother.sweep(&level.equations, k % 2 == 0, b, x));
        let mut more = vec![[0.0; N]; if room.len() < x.len() { x.len() } else { 0 }];
        let r = room.get_mut(..x.len()).unwrap_or(&mut more);
        b.residual(&level.equations, x, r);
        level.restriction.multiply(r, &mut next.b);
        if below.is_empty() {
            let (mut rhs, mut solution) = (vec![0.0; N * next.b.len()], vec![0.0; N * next.b.len()]);
            separate(&next.b, &mut rhs);
            self.coarsest.apply(&rhs, &mut solution);
            interleave(&solution, &mut next.x);
        } else {
            let load = Load { values: next.b.as_flattened(), node: N, unknown: 1 };
            self.cycle(depth + 1, load, &mut next.x, below, room);
        }
        level.prolongation.multiply_add(1.0, &next.x, x);
        (0..self.sweeps).rev().for_each(|k| smoother.sweep(&level.equations, k % 2 == 1, b, x));
    }
}

impl<E: Equations<N>, const N: usize> Operator for Multigrid<E, N> {
    fn shape(&self) -> (usize, usize) {
        (N * self.size, N * self.size)
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        if self.levels.is_empty() {
            x.fill(0.0);
            return self.coarsest.apply(b, x);
        }
        let (load, mut finest) = (Load { values: b, node: 1, unknown: self.size }, self.finest.borrow_mut());
        let (coarser, nodes) = (&mut self.coarser.borrow_mut(), x.as_chunks_mut().0);
        if N == 1 {
            return self.cycle(0, load, nodes, coarser, &mut finest);
        }
        self.cycle(0, load, &mut finest, coarser, nodes);
        separate(&finest, x);
    }
}
