//! Sums of sines or cosines along one axis of an array. Two real lines go through one complex Fourier transform.

use super::Axis;
use crate::parallel::{self, Disjoint};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::PI;
use std::sync::Arc;

/// Lines that are gathered at once, and lines in one piece of work.
const TILE: usize = 16;
const PIECE: usize = 8 * TILE;

/// outₖ = Σⱼ inⱼ·wave(π(j + α)(k + β)/n) for j, k = 0, …, n, where α and β are 0 or ½.
pub struct Waves {
    fft: Arc<dyn Fft<f64>>,
    sine: bool,
    /// 2β
    shift: usize,
    before: Vec<Complex64>,
    after: Vec<Complex64>,
}

impl Waves {
    /// `halves` says whether α and β are ½.
    pub fn new(planner: &mut FftPlanner<f64>, n: usize, sine: bool, halves: [bool; 2]) -> Waves {
        let [alpha, beta] = halves.map(|half| if half { 0.5 } else { 0.0 });
        let phases =
            |angle: &dyn Fn(f64) -> f64| (0..=n).map(|j| Complex64::cis(-PI * angle(j as f64) / n as f64)).collect();
        Waves {
            fft: planner.plan_fft_forward(2 * n),
            sine,
            shift: usize::from(halves[1]),
            before: phases(&|j| j * beta),
            after: phases(&|k| alpha * (k + beta)),
        }
    }

    /// From the vertices, or from the middles of the cells, to the frequencies; and back.
    pub fn pair(planner: &mut FftPlanner<f64>, axis: Axis, middles: bool) -> [Waves; 2] {
        let mixed = axis.is_mixed();
        [[middles, mixed], [mixed, middles]].map(|halves| Waves::new(planner, axis.cells, axis.fixed[0], halves))
    }

    #[inline(always)]
    pub fn sum(
        &self,
        work: &mut Vec<Complex64>,
        input: impl Fn(usize) -> Complex64,
        mut output: impl FnMut(usize, Complex64),
    ) {
        let len = self.fft.len();
        work.resize(len + self.fft.get_inplace_scratch_len(), Complex64::ZERO);
        let (line, scratch) = work.split_at_mut(len);
        let (head, tail) = line.split_at_mut(self.before.len());
        head.iter_mut().zip(&self.before).enumerate().for_each(|(j, (x, phase))| *x = input(j) * phase);
        tail.fill(Complex64::ZERO);
        self.fft.process_with_scratch(line, scratch);
        for (k, phase) in self.after.iter().enumerate() {
            let mirror = if k + self.shift == 0 { 0 } else { len - k - self.shift };
            let (down, up) = (line[k] * phase, line[mirror] * phase.conj());
            output(k, if self.sine { Complex64::new(up.im - down.im, down.re - up.re) } else { up + down } * 0.5);
        }
    }
}

/// Changes two lines at once, given as real and imaginary parts. It gets a workspace, the lines, and room for the result.
pub type Change<'a> = dyn Fn(&mut Vec<Complex64>, &[Complex64], &mut [Complex64]) + Sync + 'a;

/// Changes each line along the middle axis of an array of the shape `width` × `from` × anything into one of length `to`.
pub fn along(data: &[f64], width: usize, [from, to]: [usize; 2], change: &Change) -> Vec<f64> {
    let lines = data.len() / from;
    let mut result = vec![0.0; lines * to];
    let shared = Disjoint::new(&mut result);
    parallel::for_each(lines.div_ceil(PIECE), &|piece| {
        let (mut before, mut after) = (vec![Complex64::ZERO; TILE / 2 * from], vec![Complex64::ZERO; TILE / 2 * to]);
        let mut work = Vec::new();
        for first in (piece * PIECE..lines.min((piece + 1) * PIECE)).step_by(TILE) {
            let pairs = TILE.min(lines - first).div_ceil(2);
            // A last line without a partner is paired with itself.
            let starts = |len: usize| -> [usize; TILE] {
                std::array::from_fn(|l| (first + l).min(lines - 1)).map(|l| l / width * width * len + l % width)
            };
            let (sources, targets) = (starts(from), starts(to));
            for (line, at) in before.chunks_exact_mut(from).zip(sources.chunks_exact(2)).take(pairs) {
                let (re, im) = (data[at[0]..].iter().step_by(width), data[at[1]..].iter().step_by(width));
                line.iter_mut().zip(re.zip(im)).for_each(|(x, (&re, &im))| *x = Complex64::new(re, im));
            }
            let both = before.chunks_exact(from).zip(after.chunks_exact_mut(to));
            for ((x, y), at) in both.zip(targets.chunks_exact(2)).take(pairs) {
                change(&mut work, x, y);
                for (j, y) in y.iter().enumerate() {
                    for (i, value) in [(at[0] + j * width, y.re), (at[1] + j * width, y.im)] {
                        // SAFETY: each line belongs to one piece.
                        unsafe { shared.slice(i..i + 1)[0] = value };
                    }
                }
            }
        }
    });
    result
}

/// One transform along each axis of an array on the vertices.
pub fn transform<'a>(mut data: Vec<f64>, axes: impl Iterator<Item = &'a Waves>) -> Vec<f64> {
    let mut width = 1;
    for waves in axes {
        let len = waves.before.len();
        data = along(&data, width, [len, len], &|work, x, y| waves.sum(work, |j| x[j], |k, value| y[k] = value));
        width *= len;
    }
    data
}
