//! Finds the sign of each cell's Jacobian determinant, and refuses cells that have no single sign.

use super::Label;
use crate::error::fail;
use crate::geometry::{add_scaled, determinant, max_norm, mean, rounding, subtract};
use crate::shape::specialize;
use crate::{Jacobian, MAX_NODES, Mesh, Point, Result, Shape};

/// A cell is flat if its determinant is below this fraction of the product of its edge lengths.
const FLAT: f64 = 1e-12;

/// The determinant vanishes at a corner of 180°, which does no harm. Rounding may take it this far below zero,
/// relative to its value at the centre.
const OVERSHOOT: f64 = 1e-6;

/// For each cell, whether its determinant is positive.
pub(super) fn orientations(mesh: &Mesh, label: Label) -> Result<Vec<bool>> {
    let points = mesh.geometry_points();
    let mut positive = Vec::with_capacity(mesh.cell_count());
    for block in &mesh.blocks {
        let shape = block.shape;
        let (straight, curved) = (sample_gradients(shape, 1), sample_gradients(shape, 2));
        specialize!(shape, {
            for vertices in block.vertices.chunks_exact(shape.vertex_count()) {
                let cell = positive.len() as u32;
                if (1..vertices.len()).any(|k| vertices[..k].contains(&vertices[k])) {
                    fail!("{} is degenerate: it has the same vertex twice; remove it or mesh again", label(cell));
                }
                let bent = mesh.curved.is_some() && is_bent(points, mesh.geometry_nodes(cell));
                let (nodes, gradients) =
                    if bent { (mesh.geometry_nodes(cell).1, &curved) } else { (vertices, &straight) };
                let (center, others) = gradients.split_at(nodes.len());
                let columns = tangents(shape, points, nodes, center);
                let volume = determinant(columns);
                let flat = !volume.is_finite() || volume.abs() <= FLAT * columns.map(max_norm).iter().product::<f64>();
                let sign = if volume < 0.0 { -1.0 } else { 1.0 };
                let inverted = |gradients| {
                    sign * determinant(tangents(shape, points, nodes, gradients)) < -OVERSHOOT * volume.abs()
                };
                if !others.is_empty() && others.chunks_exact(nodes.len()).any(inverted) {
                    let remedy = if bent {
                        "refine the mesh there, or set Mesh.HighOrderOptimize = 1 in Gmsh"
                    } else {
                        "it must be convex with its vertices in order, so mesh again or use simplices"
                    };
                    fail!("{} is tangled: its Jacobian determinant changes sign; {remedy}", label(cell));
                }
                if flat {
                    let measure = ["length", "area", "volume"][mesh.dimension - 1];
                    fail!("{} is degenerate: it has no {measure}; move its vertices or mesh again", label(cell));
                }
                positive.push(volume > 0.0);
            }
        });
    }
    Ok(positive)
}

fn is_bent(points: &[Point], (shape, nodes): (Shape, &[u32])) -> bool {
    nodes.iter().zip(shape.node_parents()).skip(shape.vertex_count()).any(|(&node, parents)| {
        let x = points[node as usize];
        max_norm(subtract(x, mean(points, parents.iter().map(|&parent| nodes[parent])))) > rounding(x)
    })
}

/// The basis gradients at the centre, and then on a lattice. The determinant is constant on a straight simplex and
/// linear on a straight quadrilateral, so there the test is exact.
fn sample_gradients(shape: Shape, degree: usize) -> Vec<Point> {
    let mut samples = vec![shape.center()];
    if degree > 1 || !shape.is_simplex() {
        let steps: usize = if degree > 1 { 4 } else { shape.dimension() - 1 };
        for index in 0..(steps + 1).pow(shape.dimension() as u32) {
            let at = [0, 1, 2].map(|axis| index / (steps + 1).pow(axis) % (steps + 1));
            if !shape.is_simplex() || at.iter().sum::<usize>() <= steps {
                samples.push(at.map(|i| i as f64 / steps as f64));
            }
        }
    }
    let mut gradients = vec![[0.0; 3]; samples.len() * shape.node_count(degree)];
    for (&xi, gradients) in samples.iter().zip(gradients.chunks_exact_mut(shape.node_count(degree))) {
        shape.basis(degree, xi, &mut [0.0; MAX_NODES], gradients);
    }
    gradients
}

/// The columns of the Jacobian.
#[inline(always)]
fn tangents(shape: Shape, points: &[Point], nodes: &[u32], gradients: &[Point]) -> Jacobian {
    let origin = points[nodes[0] as usize];
    let unused = |axis: usize| if axis < shape.dimension() { 0.0 } else { 1.0 };
    let mut columns = [[0.0; 3], [0.0, unused(1), 0.0], [0.0, 0.0, unused(2)]];
    if nodes.len() == shape.dimension() + 1 {
        (0..shape.dimension()).for_each(|axis| columns[axis] = subtract(points[nodes[axis + 1] as usize], origin));
        return columns;
    }
    for (&node, gradient) in nodes.iter().zip(gradients).skip(1) {
        let offset = subtract(points[node as usize], origin);
        for axis in 0..3 {
            columns[axis] = add_scaled(columns[axis], gradient[axis], offset);
        }
    }
    columns
}
