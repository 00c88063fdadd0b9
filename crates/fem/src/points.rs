//! Finite-element functions at given points, and on periodic boxes.

use crate::error::Result;
use crate::{Space, lagrange};
use pontryagin_linalg::Csr;
use pontryagin_mesh::{Locator, Point};
use std::collections::HashMap;

/// Column `axis` of the inverse of a Jacobian with `dimension` rows and columns: ∂ξ/∂x along that axis.
fn reference_rates(mut jacobian: [Point; 3], dimension: usize, axis: usize) -> Point {
    (dimension..3).for_each(|k| jacobian[k][k] = 1.0);
    let cofactor = |i: usize, k: usize| {
        let (a, b) = (jacobian[(i + 1) % 3], jacobian[(i + 2) % 3]);
        a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]
    };
    let determinant: f64 = (0..3).map(|k| jacobian[0][k] * cofactor(0, k)).sum();
    std::array::from_fn(|k| cofactor(axis, k) / determinant)
}

/// The matrix from nodal values to the values, or the derivatives along an axis, at the points. The row of a point that lies
/// more than `slack` cell sizes outside the mesh is empty.
pub fn at_points(space: &Space, locator: &Locator, points: &[Point], axis: Option<usize>, slack: f64) -> Result<Csr> {
    let (mesh, degree) = (&**space.mesh(), space.degree());
    let blocks: Vec<_> = (0..mesh.blocks.len()).map(|block| space.connectivity(block)).collect();
    Ok(Csr::from_rows((points.len(), space.size()), 4 * points.len(), |i, out| {
        let Some(found) = locator.locate(mesh, points[i], |_| true).filter(|found| found.outside <= slack) else {
            return;
        };
        let (block, index) = mesh.block_of(found.cell);
        let (nodes, count) = blocks[block];
        let (mut values, mut gradients) = ([0.0; lagrange::MAX_NODES], [[0.0; 3]; lagrange::MAX_NODES]);
        lagrange::basis(mesh.blocks[block].shape, degree, found.xi, &mut values, &mut gradients);
        if let Some(axis) = axis {
            let rates = reference_rates(mesh.map(found.cell, found.xi).1, mesh.dimension, axis);
            for (value, gradient) in values.iter_mut().zip(&gradients[..count]) {
                *value = (0..mesh.dimension).map(|k| gradient[k] * rates[k]).sum();
            }
        }
        nodes[index * count..][..count].iter().zip(values).for_each(|(&node, value)| out.push(node as usize, value));
    })?)
}

/// The matrix that copies one value to all nodes of a box that are one point when these axes wrap round.
pub fn periodic(space: &Space, axes: &[usize]) -> Result<Csr> {
    // A prime number of ticks, so that no node of a uniform grid lies where the rounding could go either way.
    const TICKS: f64 = 1_000_000_007.0;
    let points = space.points();
    let extreme = |pick: fn(f64, f64) -> f64| -> Point {
        std::array::from_fn(|axis| points.iter().map(|point| point[axis]).reduce(pick).unwrap_or(0.0))
    };
    let (low, high) = (extreme(f64::min), extreme(f64::max));
    let place = |point: &Point| -> [u32; 3] {
        std::array::from_fn(|axis| {
            let tick = ((point[axis] - low[axis]) / (high[axis] - low[axis]) * TICKS + 0.3) as u32;
            if axes.contains(&axis) { tick % TICKS as u32 } else { tick }
        })
    };
    let mut numbers = HashMap::new();
    let number = |point| {
        let next = numbers.len() as u32;
        *numbers.entry(place(point)).or_insert(next)
    };
    let columns: Vec<u32> = points.iter().map(number).collect();
    Ok(Csr::new(numbers.len(), (0..=points.len() as u32).collect(), columns, vec![1.0; points.len()])?)
}
