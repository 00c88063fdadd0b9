//! Numbers and samples from an integrand.

use crate::error::{Result, require};
use crate::geometry::Basis;
use crate::integrand::Batch;
use crate::region::Run;
use crate::{Integrand, Rule, Space};
use pontryagin_linalg::parallel::{self, Disjoint};
use pontryagin_linalg::simd::Lanes;
use pontryagin_linalg::tape::Extremes;
use pontryagin_linalg::vector::sum_by;
use pontryagin_mesh::Point;
use std::sync::Arc;

/// Folds `visit(state, batch, q)` over the points of each task, and gives the tasks' states in order.
#[inline(always)]
fn pass<S: Send>(
    integrand: &Integrand,
    start: impl Fn() -> S + Sync,
    visit: impl Fn(&mut S, &Batch, usize) + Sync,
) -> Result<Vec<S>> {
    let tasks = integrand.region.tasks();
    let states = parallel::map(tasks.len(), |k| {
        let mut state = start();
        integrand.for_batches(
            &tasks[k],
            #[inline(always)]
            |batch| {
                for q in 0..batch.rule.len() {
                    batch.evaluate(q)?;
                    visit(&mut state, batch, q);
                }
                Ok(())
            },
        )?;
        Ok(state)
    });
    states.into_iter().collect()
}

/// The integral of each output.
pub fn integrate(integrand: &Integrand) -> Result<Vec<f64>> {
    let outputs = integrand.tape.outputs();
    let partial = pass(
        integrand,
        || vec![Lanes::ZERO; outputs],
        #[inline(always)]
        |sums, batch, _| {
            for (output, sum) in sums.iter_mut().enumerate() {
                let terms = batch.machine.output(output).0.iter().zip(&batch.weight.0);
                sum.0[..batch.cells.len()].iter_mut().zip(terms).for_each(|(sum, (value, w))| *sum += value * w);
            }
        },
    )?;
    let total = |lanes: &Lanes| sum_by(lanes.0.len(), |l| lanes[l]);
    Ok((0..outputs).map(|output| partial.iter().map(|sums| total(&sums[output])).sum()).collect())
}

/// The least and greatest value of each output over the points of the pass.
pub fn extremes(integrand: &Integrand) -> Result<Vec<Extremes<Point>>> {
    let start = || vec![Extremes::<(u32, Point)>::default(); integrand.tape.outputs()];
    let partial = pass(integrand, start, |found, batch, q| {
        for (output, found) in found.iter_mut().enumerate() {
            for (&value, cell) in batch.machine.output(output).0.iter().zip(batch.cells) {
                found.include(value, || (batch.run.first_cell + cell, batch.rule[q].0));
            }
        }
    })?;
    let mut all = vec![Extremes::default(); integrand.tape.outputs()];
    for (output, found) in partial.iter().flat_map(|task| task.iter().enumerate()) {
        for (value, (cell, xi)) in [found.min, found.max] {
            all[output].include(value, || integrand.region.mesh().map(cell, xi).0);
        }
    }
    Ok(all)
}

/// The least and the greatest value of each output in each cell of the mesh. Both are zero beyond the region.
pub fn cell_ranges(integrand: &Integrand) -> Result<Vec<[Vec<f64>; 2]>> {
    let cells = integrand.region.mesh().cell_count();
    require(integrand.region.runs().iter().all(|run| run.facet.is_none()), "ranges need a region of cells")?;
    let mut results = vec![[vec![0.0; cells], vec![0.0; cells]]; integrand.tape.outputs()];
    let targets: Vec<_> = results.iter_mut().map(|[min, max]| (Disjoint::new(min), Disjoint::new(max))).collect();
    let include = |(): &mut (), batch: &Batch, q: usize| {
        for (output, (min, max)) in targets.iter().enumerate() {
            for (&value, cell) in batch.machine.output(output).0.iter().zip(batch.cells) {
                let i = (batch.run.first_cell + cell) as usize;
                // SAFETY: each cell is in one task.
                let (min, max) = unsafe { (&mut min.slice(i..i + 1)[0], &mut max.slice(i..i + 1)[0]) };
                (*min, *max) = if q == 0 { (value, value) } else { (value.min(*min), value.max(*max)) };
            }
        }
    };
    pass(integrand, || (), include)?;
    Ok(results)
}

/// Each output at all points of the pass, followed by the quadrature weights if they are asked for.
pub fn sample(integrand: &Integrand, weights: bool) -> Result<Vec<Vec<f64>>> {
    let (outputs, len) = (integrand.tape.outputs(), integrand.point_count());
    let mut results: Vec<_> = (0..outputs + usize::from(weights)).map(|_| vec![0.0; len]).collect();
    let targets: Vec<_> = results.iter_mut().map(|result| Disjoint::new(result)).collect();
    let store = |(): &mut (), batch: &Batch, q: usize| {
        for (output, target) in targets.iter().enumerate() {
            let values = if output < outputs { batch.machine.output(output) } else { &batch.weight };
            for l in 0..batch.cells.len() {
                let i = batch.point_number(l, q);
                // SAFETY: each point has its own number.
                let entry = unsafe { target.slice(i..i + 1) };
                entry[0] = values[l];
            }
        }
    };
    pass(integrand, || (), store)?;
    Ok(results)
}

/// Nodal values from an integrand on `Rule::Nodes`: for each output, one vector over all nodes of the space, zero where
/// the region does not reach; and last, a vector that is 1 where it does. Where the cells round a node disagree, one of
/// their values is taken, so that a bound which holds in each cell holds at the node.
pub fn interpolate(space: &Space, integrand: &Integrand) -> Result<Vec<Vec<f64>>> {
    let fits = Arc::ptr_eq(space.mesh(), integrand.region.mesh()) && integrand.rule == Rule::Nodes(space.degree());
    require(fits, "interpolation needs the nodes of the space")?;
    let outputs = integrand.tape.outputs();
    let mut results: Vec<_> = (0..=outputs).map(|_| vec![0.0; space.size()]).collect();
    if crate::nodal::interpolate(space, integrand, &mut results)? {
        return Ok(results);
    }
    for task in integrand.region.tasks() {
        let run = &integrand.region.runs()[task.run];
        let (nodes, count) = space.connectivity(run.block);
        let basis = Basis::new(space.mesh().blocks[run.block].shape, space.degree(), &integrand.quadrature(run));
        integrand.for_batches(&task, |batch| {
            for q in 0..batch.rule.len() {
                batch.evaluate(q)?;
                let local = basis.at(q).iter().position(|phi| phi[0] > 0.5).unwrap_or(0);
                for (output, result) in results.iter_mut().enumerate() {
                    for (l, &cell) in batch.cells.iter().enumerate() {
                        let value = if output < outputs { batch.machine.output(output)[l] } else { 1.0 };
                        result[nodes[cell as usize * count + local] as usize] = value;
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(results)
}

/// The outputs in one cell, at the reference point of `Rule::At`.
pub fn in_cell(integrand: &Integrand, cell: u32) -> Result<Vec<f64>> {
    let mesh = integrand.region.mesh();
    require(matches!(integrand.rule, Rule::At(_)) && (cell as usize) < mesh.cell_count(), "there is no such point")?;
    let (block, index) = mesh.block_of(cell);
    let run = Run { block, first_cell: cell - index as u32, facet: None, cells: vec![index as u32] };
    let mut batch = Batch::new(integrand, &run);
    batch.load(&run.cells, 0);
    batch.evaluate(0)?;
    Ok((0..integrand.tape.outputs()).map(|output| batch.machine.output(output)[0]).collect())
}
