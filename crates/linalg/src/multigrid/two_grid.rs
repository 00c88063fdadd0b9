use crate::{Error, Operator, Result};
use std::rc::Rc;

/// Smoothing, a coarse correction, and smoothing again, for a matrix that is known only by its action. With another of
/// these inside `correction`, it is a V-cycle.
pub struct TwoGrid {
    matrix: Rc<dyn Operator>,
    smoother: Rc<dyn Operator>,
    /// Restriction, coarse solve and prolongation in one.
    correction: Rc<dyn Operator>,
}

impl TwoGrid {
    pub fn new(matrix: Rc<dyn Operator>, smoother: Rc<dyn Operator>, correction: Rc<dyn Operator>) -> Result<Self> {
        let square = (matrix.shape().0, matrix.shape().0);
        let fits = [&matrix, &smoother, &correction].iter().all(|operator| operator.shape() == square);
        Error::require(fits, "the parts of a cycle must be square and of one size")?;
        Ok(TwoGrid { matrix, smoother, correction })
    }
}

impl Operator for TwoGrid {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.smoother.apply(b, x);
        for stage in [&self.correction, &self.smoother] {
            let mut residual = b.to_vec();
            self.matrix.add_to(-1.0, x, &mut residual);
            stage.add_to(1.0, &residual, x);
        }
    }
}
