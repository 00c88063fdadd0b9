//! Algebraic multigrid as Ruge and Stüben first gave it, with direct interpolation. It is the baseline for dense matrices.

use super::ruge_stueben::{split, strong_couplings};
use crate::direct::Cholesky;
use crate::{Csr, Operator, Result};

const COARSEST: usize = 8;

struct Level {
    a: Csr,
    prolongation: Csr,
    restriction: Csr,
    /// The coarse nodes, and then the fine ones.
    order: Vec<usize>,
}

/// A fine node takes its strong coarse neighbours, with weights scaled up to stand for all of its negative couplings. Its
/// positive couplings join the diagonal.
fn direct_interpolation(a: &Csr, strong: &Csr, coarse: &[bool]) -> Result<Csr> {
    let mut count = 0;
    let numbers: Vec<usize> = coarse.iter().map(|&c| (count, count += usize::from(c)).0).collect();
    Csr::from_rows((a.rows(), count), 2 * a.rows(), |i, out| {
        if coarse[i] {
            return out.push(numbers[i], 1.0);
        }
        let sum = |negative: bool| a.entries(i).map(|entry| entry.1).filter(|&a| (a < 0.0) == negative).sum::<f64>();
        let sources = strong.entries(i).filter(|entry| coarse[entry.0]);
        let scale = -sum(true) / sum(false) / sources.clone().map(|entry| entry.1).sum::<f64>();
        sources.for_each(|(j, a)| out.push(numbers[j], scale * a));
    })
}

/// One V(1, 1) cycle from zero, with Gauss-Seidel over the coarse nodes and then the fine ones, and back.
pub struct ClassicalMultigrid {
    levels: Vec<Level>,
    coarsest: Cholesky,
}

impl ClassicalMultigrid {
    /// For a positive definite matrix.
    pub fn new(mut a: Csr, threshold: f64) -> Result<Self> {
        let mut levels = Vec::new();
        while a.rows() > COARSEST {
            let strong = strong_couplings(&a, threshold)?;
            let coarse = split(&strong);
            if !coarse.contains(&true) || !coarse.contains(&false) {
                break;
            }
            let prolongation = direct_interpolation(&a, &strong, &coarse)?;
            let restriction = prolongation.transpose();
            let mut order: Vec<usize> = (0..a.rows()).collect();
            order.sort_by_key(|&i| !coarse[i]);
            let next = Csr::galerkin(&restriction, &a, &prolongation)?;
            levels.push(Level { a: std::mem::replace(&mut a, next), prolongation, restriction, order });
        }
        Ok(ClassicalMultigrid { levels, coarsest: Cholesky::new(&a)? })
    }

    fn cycle(&self, depth: usize, b: &[f64], x: &mut [f64]) {
        let Some(Level { a, prolongation, restriction, order }) = self.levels.get(depth) else {
            return self.coarsest.apply(b, x);
        };
        let relax = |i: usize, x: &mut [f64]| {
            x[i] += (b[i] - a.entries(i).map(|(j, a)| a * x[j]).sum::<f64>()) / a.diagonal()[i];
        };
        x.fill(0.0);
        order.iter().for_each(|&i| relax(i, x));
        let (mut residual, mut restricted) = (b.to_vec(), vec![0.0; restriction.rows()]);
        a.add_to(-1.0, x, &mut residual);
        restriction.apply(&residual, &mut restricted);
        let mut correction = vec![0.0; restricted.len()];
        self.cycle(depth + 1, &restricted, &mut correction);
        prolongation.add_to(1.0, &correction, x);
        order.iter().rev().for_each(|&i| relax(i, x));
    }
}

impl Operator for ClassicalMultigrid {
    fn shape(&self) -> (usize, usize) {
        self.levels.first().map_or(self.coarsest.shape(), |level| level.a.shape())
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.cycle(0, b, x);
    }
}
