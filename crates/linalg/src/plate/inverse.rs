//! The exact inverse of a form on all nodes, in O(N log N).

use super::symbol::Symbol;
use super::waves::{Waves, along};
use super::{Axis, Form, position, require_box, vertex_count};
use crate::parallel::{self, CHUNK, Disjoint};
use crate::{Operator, Result};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

/// The waves of hats and of bubbles along one axis. Their coefficients alternate in a transformed line.
struct Line {
    axis: Axis,
    hats: [Waves; 2],
    bubbles: [Waves; 2],
}

impl Line {
    fn is_fixed(&self, vertex: usize) -> bool {
        (vertex == 0 && self.axis.fixed[0]) || (vertex == self.axis.cells && self.axis.fixed[1])
    }

    fn analyse(&self, work: &mut Vec<Complex64>, loads: &[Complex64], out: &mut [Complex64]) {
        let at = |node: usize| loads.get(node).copied().unwrap_or_default();
        let hat = |j: usize| match self.is_fixed(j) {
            true => Complex64::ZERO,
            false => at(2 * j) + (at((2 * j).wrapping_sub(1)) + at(2 * j + 1)) * 0.5,
        };
        self.hats[0].sum(work, hat, |k, value| out[2 * k] = value);
        self.bubbles[0].sum(work, |j| at(2 * j + 1), |k, value| out[2 * k + 1] = value);
        // This sine is zero but for rounding, which a form without mass could not bear.
        if self.axis.fixed == [true; 2] {
            out[..2].fill(Complex64::ZERO);
        }
    }

    fn synthesise(&self, work: &mut Vec<Complex64>, amplitudes: &[Complex64], out: &mut [Complex64]) {
        let vertex = |j: usize, value| out[2 * j] = if self.is_fixed(j) { Complex64::ZERO } else { value };
        self.hats[1].sum(work, |k| amplitudes[2 * k], vertex);
        let middle = |j: usize, value| {
            if j < self.axis.cells {
                out[2 * j + 1] = value + (out[2 * j] + out[2 * j + 2]) * 0.5;
            }
        };
        self.bubbles[1].sum(work, |k| amplitudes[2 * k + 1], middle);
    }
}

/// It ignores the loads of the nodes with given values, and is zero there.
pub struct PlateInverse {
    axes: Vec<Axis>,
    lines: Vec<Line>,
    symbol: Symbol,
}

impl PlateInverse {
    pub fn new(axes: &[Axis], form: Form) -> Result<Self> {
        require_box(axes)?;
        let planner = &mut FftPlanner::new();
        let line = |&axis: &Axis| Line {
            axis,
            hats: Waves::pair(planner, axis, false),
            bubbles: Waves::pair(planner, axis, true),
        };
        Ok(PlateInverse {
            axes: axes.to_vec(),
            lines: axes.iter().map(line).collect(),
            symbol: Symbol::new(axes, form),
        })
    }

    fn solve_blocks(&self, data: &mut [f64]) {
        let (axes, symbol, shared) = (&self.axes, &self.symbol, Disjoint::new(data));
        let index = |at: [usize; 3]| axes.iter().zip(at).rev().fold(0, |sum, (axis, i)| sum * 2 * axis.vertices() + i);
        let offsets: Vec<_> = (0..1 << axes.len()).map(|i| index([i & 1, i >> 1 & 1, i >> 2])).collect();
        let count = vertex_count(axes);
        parallel::for_each(count.div_ceil(CHUNK), &|piece| {
            for frequency in parallel::chunk(piece, count) {
                let first = 2 * index(position(axes, frequency));
                // SAFETY: each entry belongs to one frequency.
                let entry = |offset: usize| unsafe { &mut shared.slice(first + offset..first + offset + 1)[0] };
                let mut x = [0.0; 8];
                x.iter_mut().zip(&offsets).for_each(|(x, &offset)| *x = *entry(offset));
                symbol.solve(frequency, &mut x);
                x.iter().zip(&offsets).for_each(|(&x, &offset)| *entry(offset) = x);
            }
        });
    }
}

impl Operator for PlateInverse {
    fn shape(&self) -> (usize, usize) {
        let nodes = self.axes.iter().map(|axis| 2 * axis.cells + 1).product();
        (nodes, nodes)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (mut data, mut width) = (x.to_vec(), 1);
        for line in &self.lines {
            let nodes = 2 * line.axis.cells + 1;
            data = along(&data, width, [nodes, nodes + 1], &|work, x, y| line.analyse(work, x, y));
            width *= nodes + 1;
        }
        self.solve_blocks(&mut data);
        for line in self.lines.iter().rev() {
            let nodes = 2 * line.axis.cells + 1;
            width /= nodes + 1;
            data = along(&data, width, [nodes + 1, nodes], &|work, x, y| line.synthesise(work, x, y));
        }
        y.copy_from_slice(&data);
    }
}
