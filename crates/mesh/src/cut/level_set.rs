//! Marching simplices, with the crossings found to rounding.

use super::{Cutting, SNAP};
use crate::error::fail;
use crate::geometry::{add_scaled, mean, show, subtract};
use crate::{Mesh, Point, Result};
use std::collections::BTreeMap;

/// The orders in which Kuhn's simplices take the axes. The first d! of them serve in d dimensions.
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

type LevelSet<'a> = &'a dyn Fn(&[Point]) -> Vec<f64>;

/// The simplices of the whole grid, each with ascending vertices.
fn for_simplices(grid: &Cutting, mut visit: impl FnMut(&[u32])) {
    let d = grid.cells.len();
    let strides: Vec<u32> = (0..d).map(|axis| grid.stride(axis) as u32).collect();
    for (node, point) in grid.points[..grid.stride(d)].iter().enumerate() {
        if (0..d).all(|axis| point[axis] < grid.cells[axis] as f64) {
            for order in &ORDERS[..(1..=d).product()] {
                let mut vertices = [node as u32; 4];
                (0..d).for_each(|k| vertices[k + 1] = vertices[k] + strides[order[k]]);
                visit(&vertices[..=d]);
            }
        }
    }
}

fn values_at(grid: &Cutting, level: LevelSet, points: &[Point]) -> Result<Vec<f64>> {
    let d = grid.cells.len();
    let place = |&point: &Point| std::array::from_fn(|axis| if axis < d { grid.coordinate(point, axis) } else { 0.0 });
    let places: Vec<Point> = points.iter().map(place).collect();
    let values = level(&places);
    if let Some(k) = values.iter().position(|value| value.is_nan()) {
        fail!("the expression is NaN at {}; it needs a value everywhere in the box", show(&places[k][..d]));
    }
    Ok(values)
}

fn between(grid: &Cutting, [inner, outer]: [u32; 2], share: f64) -> Point {
    let from = grid.points[inner as usize];
    add_scaled(from, share, subtract(grid.points[outer as usize], from))
}

/// By bisection, the share of each edge that lies inside.
fn crossings(grid: &Cutting, level: LevelSet, edges: &[[u32; 2]]) -> Result<Vec<f64>> {
    let mut shares = vec![0.5; edges.len()];
    for halving in 2..50 {
        let points: Vec<_> = edges.iter().zip(&shares).map(|(&edge, &share)| between(grid, edge, share)).collect();
        for (share, value) in shares.iter_mut().zip(values_at(grid, level, &points)?) {
            *share += 0.5f64.powi(halving) * if value < 0.0 { 1.0 } else { -1.0 };
        }
    }
    Ok(shares)
}

/// The part of a simplex on one side of a plane is a product of two simplices, joined with the vertices in the plane. Its
/// simplices are the monotone paths through `table`, whose rows are an inner vertex and the crossings of its edges.
fn staircases(table: &[Vec<u32>], [row, column]: [usize; 2], path: &mut Vec<u32>, out: &mut Vec<u32>) {
    path.push(table[row][column]);
    let (down, across) = (row + 1 < table.len(), column + 1 < table[0].len());
    if down {
        staircases(table, [row + 1, column], path, out);
    }
    if across {
        staircases(table, [row, column + 1], path, out);
    }
    if !down && !across {
        out.extend_from_slice(path);
    }
    path.pop();
}

/// The part of a grid where `level`, which takes many points at once, is negative.
pub fn cut_by_level_set(ranges: &[[f64; 2]], cells: &[usize], level: LevelSet) -> Result<Mesh> {
    let mut grid = Cutting::new(ranges, cells)?;
    let mut values = values_at(&grid, level, &grid.points)?;
    let mut edges = Vec::new();
    for_simplices(&grid, |vertices| {
        for &outer in vertices.iter().filter(|&&v| values[v as usize] > 0.0) {
            edges.extend(vertices.iter().filter(|&&v| values[v as usize] < 0.0).map(|&inner| [inner, outer]));
        }
    });
    edges.sort_unstable();
    edges.dedup();
    let mut numbers = BTreeMap::new();
    for (&edge, share) in edges.iter().zip(crossings(&grid, level, &edges)?) {
        if share.min(1.0 - share) < SNAP {
            values[edge[usize::from(share > 0.5)] as usize] = 0.0;
        }
        numbers.insert(edge, grid.add_point(between(&grid, edge, share)));
    }

    let (mut simplices, mut undecided) = (Vec::new(), Vec::new());
    for_simplices(&grid, |vertices| {
        let with = |test: fn(f64) -> bool| vertices.iter().copied().filter(|&v| test(values[v as usize])).collect();
        if vertices.iter().all(|&v| values[v as usize] == 0.0) {
            undecided.extend_from_slice(vertices);
        } else if vertices.iter().all(|&v| values[v as usize] <= 0.0) {
            simplices.extend_from_slice(vertices);
        } else if vertices.iter().any(|&v| values[v as usize] < 0.0) {
            let [inside, outside, mut on]: [Vec<u32>; 3] = [with(|x| x < 0.0), with(|x| x > 0.0), with(|x| x == 0.0)];
            let row = |&inner: &u32| [inner].into_iter().chain(outside.iter().map(|&v| numbers[&[inner, v]])).collect();
            staircases(&inside.iter().map(row).collect::<Vec<_>>(), [0, 0], &mut on, &mut simplices);
        }
    });
    // A simplex with all of its vertices on the boundary, as in a corner, goes by its centre.
    let undecided = undecided.chunks_exact(cells.len() + 1);
    let centres: Vec<_> = undecided.clone().map(|vertices| mean(&grid.points, vertices.iter().copied())).collect();
    for (vertices, _) in undecided.zip(values_at(&grid, level, &centres)?).filter(|(_, value)| *value < 0.0) {
        simplices.extend_from_slice(vertices);
    }
    Cutting { simplices, ..grid }.into_mesh()
}
