//! Lagrange elements of any degree: those of [`Shape`], the constant, and on simplices those of degree 3 and more.

use pontryagin_mesh::{Point, Shape};

/// Equally spaced nodes serve well up to here.
const HIGHEST: usize = 6;

/// The most nodes that a cell has, for buffers on the stack.
pub const MAX_NODES: usize = (HIGHEST + 1) * (HIGHEST + 2) * (HIGHEST + 3) / 6;

pub fn exists(shape: Shape, degree: usize) -> bool {
    degree <= if shape.is_simplex() { HIGHEST } else { 2 }
}

pub fn node_count(shape: Shape, degree: usize) -> usize {
    match degree {
        1 | 2 => shape.node_count(degree),
        _ => (1..=shape.dimension()).fold(1, |count, k| count * (degree + k) / k),
    }
}

/// The exponents of the monomials up to a degree, the first running fastest. They begin with the constant's.
pub fn exponents(dimension: usize, degree: usize) -> impl Iterator<Item = [usize; 3]> {
    let n = degree + 1;
    (0..n.pow(dimension as u32))
        .map(move |code| [code % n, code / n % n, code / (n * n)])
        .filter(move |powers| powers.iter().sum::<usize>() <= degree)
}

/// The reference coordinates of the nodes.
pub fn nodes(shape: Shape, degree: usize) -> Vec<Point> {
    match degree {
        0 => vec![shape.center()],
        1 | 2 => shape.nodes(degree).into(),
        _ => exponents(shape.dimension(), degree).map(|steps| steps.map(|i| i as f64 / degree as f64)).collect(),
    }
}

/// Writes the functions and their reference gradients at `xi` into the first `node_count` places.
pub fn basis(shape: Shape, degree: usize, xi: Point, values: &mut [f64], gradients: &mut [Point]) {
    if matches!(degree, 1 | 2) {
        return shape.basis(degree, xi, values, gradients);
    }
    let (d, m) = (shape.dimension(), degree as f64);
    // Silvester's Πⱼ (mλ − j)/(j + 1) over j < i, for a barycentric coordinate λ, with its derivative.
    let factor = |lambda: f64, i: usize| {
        (0..i).map(|j| j as f64).fold((1.0, 0.0), |(value, slope), j| {
            (value * (m * lambda - j) / (j + 1.0), (slope * (m * lambda - j) + value * m) / (j + 1.0))
        })
    };
    for (node, steps) in exponents(d, degree).enumerate() {
        let [(x, dx), (y, dy), (z, dz)] = std::array::from_fn(|axis| factor(xi[axis], steps[axis]));
        let (w, dw) = factor(1.0 - xi[..d].iter().sum::<f64>(), degree - steps.iter().sum::<usize>());
        let along = [dx * y * z, x * dy * z, x * y * dz];
        values[node] = x * y * z * w;
        gradients[node] = std::array::from_fn(|axis| if axis < d { along[axis] * w - x * y * z * dw } else { 0.0 });
    }
}
