//! Functions on a uniform grid: interpolation through the nearest nodes, and integrals over the box round each node.

use crate::error::{Result, require};
use crate::{Integrand, Space};
use pontryagin_linalg::Csr;
use pontryagin_mesh::Point;
use std::sync::Arc;

const WIDEST: usize = 6;

/// Interpolation of values at the nodes of a box, numbered with x fastest. In each cell it is the polynomial through the
/// nearest `width` nodes along each axis, so it is continuous, and of the order `width`.
#[derive(Clone, Copy)]
pub struct Uniform {
    low: Point,
    /// Steps in a unit of length.
    density: Point,
    nodes: [usize; 3],
    widths: [usize; 3],
}

/// The first node of a stencil along one axis, and the weights from there on.
type Weights = (usize, [f64; WIDEST]);

impl Uniform {
    pub fn new(ranges: &[(f64, f64)], cells: &[usize], width: usize) -> Result<Self> {
        let fits = ranges.len() == cells.len() && cells.len() <= 3 && (2..=WIDEST).contains(&width);
        require(fits, "there is no such interpolation")?;
        let nodes = std::array::from_fn(|axis| cells.get(axis).map_or(1, |n| n + 1));
        Ok(Uniform {
            low: std::array::from_fn(|axis| ranges.get(axis).map_or(0.0, |range| range.0)),
            density: std::array::from_fn(|axis| ranges.get(axis).map_or(0.0, |r| cells[axis] as f64 / (r.1 - r.0))),
            nodes,
            widths: nodes.map(|n| n.min(width)),
        })
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().product()
    }

    /// Lagrange's weights, from the products of s − j over the nodes before and after each, with their derivatives.
    fn weights(&self, axis: usize, x: f64, slope: bool) -> Weights {
        const INVERSE_FACTORIALS: [f64; WIDEST] = [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0];
        let (width, steps) = (self.widths[axis], (x - self.low[axis]) * self.density[axis]);
        let first = (steps as usize).saturating_add(1).saturating_sub(width / 2).min(self.nodes[axis] - width);
        let s = steps - first as f64;
        let times = |(value, rate): (f64, f64), j: usize| (value * (s - j as f64), rate * (s - j as f64) + value);
        let mut before = [(1.0, 0.0); WIDEST];
        (1..width).for_each(|j| before[j] = times(before[j - 1], j - 1));
        let (mut weights, mut after, mut sign) = ([0.0; WIDEST], (1.0, 0.0), 1.0);
        for j in (0..width).rev() {
            let (value, rate) = before[j];
            let product = if slope { (rate * after.0 + value * after.1) * self.density[axis] } else { value * after.0 };
            weights[j] = sign * product * INVERSE_FACTORIALS[j] * INVERSE_FACTORIALS[width - 1 - j];
            (after, sign) = (times(after, j), -sign);
        }
        (first, weights)
    }

    /// Calls `visit(node, factor, weights)` for each run of the stencil along x.
    #[inline(always)]
    fn for_runs(&self, x: Point, derivative: Option<usize>, mut visit: impl FnMut(usize, f64, &[f64])) {
        let [(i, wx), (j, wy), (k, wz)] = [0, 1, 2].map(|axis| self.weights(axis, x[axis], derivative == Some(axis)));
        for (k, wz) in (k..).zip(&wz[..self.widths[2]]) {
            for (j, wy) in (j..).zip(&wy[..self.widths[1]]) {
                visit(i + self.nodes[0] * (j + self.nodes[1] * k), wy * wz, &wx[..self.widths[0]]);
            }
        }
    }

    /// The interpolant, or its derivative along an axis.
    pub(crate) fn at(&self, values: &[f64], x: Point, derivative: Option<usize>) -> f64 {
        let mut sum = 0.0;
        self.for_runs(x, derivative, |node, factor, weights| {
            sum += factor * weights.iter().zip(&values[node..]).map(|(w, value)| w * value).sum::<f64>();
        });
        sum
    }

    /// The matrix that gives those at many points. The row of a point more than `slack` steps outside the box is empty.
    pub fn matrix(&self, points: &[Point], derivative: Option<usize>, slack: f64) -> Result<Csr> {
        let within = |x: Point, axis: usize| {
            (-slack..=(self.nodes[axis] - 1) as f64 + slack)
                .contains(&((x[axis] - self.low[axis]) * self.density[axis]))
        };
        let entries = points.len().saturating_mul(self.widths.iter().product());
        Ok(Csr::from_rows((points.len(), self.size()), entries, |i, out| {
            if (0..3).all(|axis| within(points[i], axis)) {
                self.for_runs(points[i], derivative, |first, factor, weights| {
                    (first..).zip(weights).for_each(|(node, w)| out.push(node, factor * w));
                });
            }
        })?)
    }
}

/// For each vertex of a mesh of boxes, the integral of each output over the points that are nearer to it than to any other.
pub fn nearest_integrals(space: &Space, integrand: &Integrand) -> Result<Vec<Vec<f64>>> {
    require(Arc::ptr_eq(space.mesh(), integrand.region.mesh()), "the integrand belongs to another mesh")?;
    let mut results = vec![vec![0.0; space.size()]; integrand.tape.outputs()];
    for task in integrand.region.tasks() {
        let run = &integrand.region.runs()[task.run];
        let ((nodes, count), shape) = (space.connectivity(run.block), space.mesh().blocks[run.block].shape);
        let nearest = |(xi, _): &(Point, f64)| shape.nodes(1).iter().position(|&corner| corner == xi.map(f64::round));
        let corners: Vec<usize> = integrand.quadrature(run).iter().map(|point| nearest(point).unwrap_or(0)).collect();
        integrand.for_batches(&task, |batch| {
            for (q, corner) in corners.iter().enumerate() {
                batch.evaluate(q)?;
                for (output, result) in results.iter_mut().enumerate() {
                    for (l, &cell) in batch.cells.iter().enumerate() {
                        let node = nodes[cell as usize * count + corner] as usize;
                        result[node] += batch.weight[l] * batch.machine.output(output)[l];
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(results)
}
