//! Interpolation of a function of the position alone: once at each node, and not once for each cell round it.

use crate::error::{Error, Result};
use crate::{Input, Integrand, Space};
use pontryagin_linalg::simd::{LANES, Lanes};
use pontryagin_linalg::tape::Machine;

/// Fills in the results of `evaluate::interpolate`, or returns false if the values may depend on the cell.
pub(crate) fn interpolate(space: &Space, integrand: &Integrand, results: &mut [Vec<f64>]) -> Result<bool> {
    let (Integrand { region, tape, inputs, .. }, points) = (integrand, space.points());
    let Some((reached, results)) = results.split_last_mut() else { return Ok(false) };
    let of_position = inputs.iter().all(|input| matches!(input, Input::Number(_) | Input::Coordinate(_)));
    if !of_position || region.runs().iter().any(|run| run.facet.is_some()) {
        return Ok(false);
    }
    // Every node of a grid lies in a cell.
    let everywhere = region.is_whole() && space.lattice().is_some();
    reached.fill(f64::from(u8::from(everywhere)));
    for run in region.runs().iter().filter(|_| !everywhere) {
        let (nodes, count) = space.connectivity(run.block);
        for &cell in &run.cells {
            nodes[cell as usize * count..][..count].iter().for_each(|&node| reached[node as usize] = 1.0);
        }
    }
    let nodes: Vec<u32> = (0..points.len() as u32).filter(|&node| reached[node as usize] == 1.0).collect();
    let mut machine = Machine::new(tape);
    for batch in nodes.chunks(LANES) {
        for (k, input) in inputs.iter().enumerate() {
            let lanes = machine.input(k);
            match *input {
                Input::Coordinate(axis) => {
                    lanes.0.iter_mut().zip(batch).for_each(|(x, &node)| *x = points[node as usize][axis]);
                }
                Input::Number(value) => *lanes = Lanes([value; LANES]),
                _ => {}
            }
        }
        machine.run(batch.len());
        for (output, result) in results.iter_mut().enumerate() {
            for (&node, &value) in batch.iter().zip(&machine.output(output).0) {
                if !value.is_finite() {
                    return Err(Error::NotFinite { output, point: points[node as usize] });
                }
                result[node as usize] = value;
            }
        }
    }
    Ok(true)
}
