//! Between the nodal values of a discontinuous space and values at the points of a rule, with no matrix stored.

use super::fit::Fit;
use super::simplex::nodes_per_cell;
use super::{add_scaled, basis_at, dot, fill_rows, unrolled};
use crate::error::{Result, require};
use crate::{Region, Rule, Space};
use pontryagin_linalg::Operator;
use pontryagin_linalg::parallel::{self, CHUNK, Disjoint};
use std::rc::Rc;
use std::sync::Arc;

/// To the points of a Gauss rule on a region, in the order of a pass; or the transpose of that.
#[derive(Clone)]
pub struct Evaluation {
    region: Rc<Region>,
    /// For each run, the basis at each point.
    tables: Vec<Vec<f64>>,
    count: usize,
    nodes: usize,
    points: usize,
    pub transposed: bool,
}

impl Evaluation {
    pub fn new(space: &Space, region: Rc<Region>, rule: usize) -> Result<Evaluation> {
        let (count, shape) = (nodes_per_cell(space)?, space.mesh().blocks[0].shape);
        require(Arc::ptr_eq(space.mesh(), region.mesh()) && rule <= 40, "a region does not fit its space")?;
        let table = |facet| {
            Rule::Gauss(rule).on(shape, facet).iter().flat_map(|at| basis_at(shape, space.degree(), at.0).0).collect()
        };
        let tables: Vec<Vec<f64>> = region.runs().iter().map(|run| table(run.facet)).collect();
        let points =
            region.runs().iter().zip(&tables).map(|(run, table)| run.cells.len() * (table.len() / count)).sum();
        Ok(Evaluation { region, tables, count, nodes: space.size(), points, transposed: false })
    }
}

impl Operator for Evaluation {
    fn shape(&self) -> (usize, usize) {
        if self.transposed { (self.nodes, self.points) } else { (self.points, self.nodes) }
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (count, mut first) = (self.count, 0);
        if self.transposed {
            y.fill(0.0);
        }
        for (run, table) in self.region.runs().iter().zip(&self.tables) {
            let (width, nodes) = (table.len() / count, |k: usize| run.cells[k] as usize * count);
            let points = first..first + run.cells.len() * width;
            first = points.end;
            if self.transposed {
                let (x, y) = (&x[points], Disjoint::new(y));
                parallel::for_each(run.cells.len().div_ceil(CHUNK), &|piece| {
                    for k in parallel::chunk(piece, run.cells.len()) {
                        // SAFETY: a run lists each cell once.
                        let nodal = unsafe { y.slice(nodes(k)..nodes(k) + count) };
                        unrolled(
                            count,
                            #[inline(always)]
                            |count| {
                                for (phi, &x) in table.chunks_exact(count).zip(&x[k * width..]) {
                                    add_scaled(x, phi, &mut nodal[..count]);
                                }
                            },
                        );
                    }
                });
            } else {
                fill_rows(&mut y[points], width, &|k, out| {
                    let nodal = &x[nodes(k)..][..count];
                    unrolled(
                        count,
                        #[inline(always)]
                        |count| {
                            for (out, phi) in out.iter_mut().zip(table.chunks_exact(count)) {
                                *out = dot(phi, &nodal[..count]);
                            }
                        },
                    );
                });
            }
        }
    }
}

/// The nodal values of the L² projection of a function that is given at the points of a Gauss rule on all cells.
pub fn project(space: &Space, rule: usize, values: &[f64]) -> Result<Vec<f64>> {
    let (count, shape) = (nodes_per_cell(space)?, space.mesh().blocks[0].shape);
    require(rule <= 40, "there is no such rule")?;
    let points = Rule::Gauss(rule).on(shape, None);
    let (bases, width): (Vec<_>, _) =
        (points.iter().map(|at| basis_at(shape, space.degree(), at.0).0).collect(), points.len());
    let mut fit = Fit::default();
    for i in 0..count {
        fit.entries.extend(points.iter().zip(&bases).map(|(at, phi)| at.1.sqrt() * phi[i]));
    }
    require(values.len() == width * space.mesh().cell_count() && fit.invert(width), "the values do not fit the rule")?;
    fit.entries.iter_mut().zip(points.iter().cycle()).for_each(|(entry, at)| *entry *= at.1.sqrt());
    let mut nodal = vec![0.0; space.size()];
    fill_rows(&mut nodal, count, &|cell, nodal| {
        nodal
            .iter_mut()
            .zip(fit.entries.chunks_exact(width))
            .for_each(|(x, row)| *x = dot(row, &values[cell * width..]));
    });
    Ok(nodal)
}
