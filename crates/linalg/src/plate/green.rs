//! The discrete Green's function between vertices: the inverse of a form, for loads and values at the vertices alone.

use super::symbol::Symbol;
use super::waves::{Waves, transform};
use super::{Axis, Form, position, require_box, require_vertices, vertex_count};
use crate::{Operator, Result, Shared, parallel, vector};
use rustfft::FftPlanner;
use std::rc::Rc;

/// For each wave on the vertices, the amplitude that a load of 1 on it causes.
pub fn vertex_symbol(axes: &[Axis], form: Form) -> Result<Vec<f64>> {
    require_box(axes)?;
    let (symbol, mut values) = (Symbol::new(axes, form), vec![0.0; vertex_count(axes)]);
    parallel::fill(&mut values, |frequencies, out| {
        for (frequency, out) in frequencies.zip(out) {
            let vanishes = |(axis, k): (&Axis, usize)| axis.fixed == [true; 2] && k % axis.cells == 0;
            let mut x = [0.0; 8];
            x[0] = f64::from(!axes.iter().zip(position(axes, frequency)).any(vanishes));
            symbol.solve(frequency, &mut x);
            *out = x[0];
        }
    });
    Ok(values)
}

/// The Green's function of the mirrored box, by the offset between two vertices.
pub fn green_table(axes: &[Axis], symbol: &[f64]) -> Result<Vec<f64>> {
    require_vertices(axes, symbol, &[])?;
    let planner = &mut FftPlanner::new();
    let cosines: Vec<_> = axes.iter().map(|a| Waves::new(planner, a.cells, false, [a.is_mixed(), false])).collect();
    let mut table = transform(symbol.to_vec(), cosines.iter());
    vector::scale(0.5f64.powi(axes.len() as i32), &mut table);
    Ok(table)
}

/// An entry of the Green's function, as the sum of the table over the mirror images.
#[inline(always)]
pub(super) fn green_entry(axes: &[Axis], table: &[f64], p: [u32; 3], q: [u32; 3]) -> f64 {
    let mut stride = 1;
    let mut images = |a: usize| {
        let (axis, direct, sum) = (axes[a], p[a].abs_diff(q[a]) as usize, (p[a] + q[a]) as usize);
        let (mirrored, end) = if sum <= axis.cells { (sum, 0) } else { (2 * axis.cells - sum, 1) };
        let found = (direct * stride, mirrored * stride, if axis.fixed[end] { -1.0 } else { 1.0 });
        stride *= axis.vertices();
        found
    };
    let (x, y) = (images(0), images(1));
    let line = |first: usize| table[first + x.0] + x.2 * table[first + x.1];
    let plane = |first: usize| line(first + y.0) + y.2 * line(first + y.1);
    if axes.len() == 2 {
        return plane(0);
    }
    let z = images(2);
    plane(z.0) + z.2 * plane(z.1)
}

/// The rows and columns of some vertices, or of all.
pub struct VertexGreen {
    waves: Vec<[Waves; 2]>,
    symbol: Shared<f64>,
    chosen: Option<Rc<Vec<u32>>>,
}

impl VertexGreen {
    pub fn new(axes: &[Axis], symbol: Shared<f64>, chosen: Option<Rc<Vec<u32>>>) -> Result<Self> {
        require_vertices(axes, &symbol, chosen.as_deref().map_or(&[], Vec::as_slice))?;
        let planner = &mut FftPlanner::new();
        Ok(VertexGreen { waves: axes.iter().map(|&axis| Waves::pair(planner, axis, false)).collect(), symbol, chosen })
    }

    fn on_all(&self, loads: Vec<f64>) -> Vec<f64> {
        let mut amplitudes = transform(loads, self.waves.iter().map(|pair| &pair[0]));
        vector::update(&mut amplitudes, &self.symbol, |x, factor| x * factor);
        transform(amplitudes, self.waves.iter().map(|pair| &pair[1]))
    }
}

impl Operator for VertexGreen {
    fn shape(&self) -> (usize, usize) {
        let size = self.chosen.as_ref().map_or(self.symbol.len(), |chosen| chosen.len());
        (size, size)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let Some(chosen) = &self.chosen else { return y.copy_from_slice(&self.on_all(x.to_vec())) };
        let mut loads = vec![0.0; self.symbol.len()];
        chosen.iter().zip(x).for_each(|(&i, &x)| loads[i as usize] = x);
        let values = self.on_all(loads);
        chosen.iter().zip(y).for_each(|(&i, y)| *y = values[i as usize]);
    }
}
