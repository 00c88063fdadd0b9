//! The real Fourier transform that diagonalises circulants of one length.

use super::plans::{Plans, shared};
use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

pub struct Transform {
    pub len: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    /// Planned on first use: a sine transform never needs it.
    backward: OnceCell<Arc<dyn ComplexToReal<f64>>>,
    /// The signal and the library's scratch space.
    work: RefCell<(Vec<f64>, Vec<Complex64>)>,
    spectrum: RefCell<Vec<Complex64>>,
}

thread_local!(static PLANS: RefCell<Plans<Transform>> = const { Plans::none() });

/// The least even length ≥ `least` whose only factors are 2, 3 and 5.
pub fn fast_length(least: usize) -> usize {
    let odd = [1, 3, 5, 9, 15, 25, 27];
    odd.iter().map(|odd| odd * least.div_ceil(*odd).next_power_of_two().max(2)).min().unwrap_or(least)
}

impl Transform {
    pub fn of_length(len: usize) -> Rc<Transform> {
        shared(&PLANS, len, || {
            let (forward, backward) = (RealFftPlanner::new().plan_fft_forward(len), OnceCell::new());
            let scratch = forward.make_scratch_vec();
            let spectrum = RefCell::new(forward.make_output_vec());
            Transform { len, forward, backward, work: RefCell::new((vec![0.0; len], scratch)), spectrum }
        })
    }

    /// Hands `read` the spectrum of a signal, all of which `write` must set.
    pub fn inspect<T>(&self, write: impl FnOnce(&mut [f64]), read: impl FnOnce(&[Complex64]) -> T) -> T {
        let ((signal, scratch), spectrum) = (&mut *self.work.borrow_mut(), &mut *self.spectrum.borrow_mut());
        write(signal);
        self.forward.process_with_scratch(signal, spectrum, scratch).expect("the lengths are the plan's own");
        read(spectrum)
    }

    /// The spectrum of the signal that `write` puts into zeros. Frequencies above len/2 are the conjugates, and left out.
    pub fn analyse(&self, write: impl FnOnce(&mut [f64])) -> Vec<Complex64> {
        let padded = |signal: &mut [f64]| {
            signal.fill(0.0);
            write(signal);
        };
        self.inspect(padded, <[Complex64]>::to_vec)
    }

    /// Hands `read` the signal with this spectrum, times `len`.
    pub fn synthesise(&self, mut spectrum: Vec<Complex64>, read: impl FnOnce(&[f64])) {
        let (signal, scratch) = &mut *self.work.borrow_mut();
        spectrum[0].im = 0.0;
        if self.len.is_multiple_of(2) {
            spectrum[self.len / 2].im = 0.0;
        }
        let backward = self.backward.get_or_init(|| RealFftPlanner::new().plan_fft_inverse(self.len));
        scratch.resize(scratch.len().max(backward.get_scratch_len()), Complex64::ZERO);
        backward.process_with_scratch(&mut spectrum, signal, scratch).expect("the lengths are the plan's own");
        read(signal);
    }

    /// The eigenvalues of the circulant that has the bands up to the distance `reach`. Bands that meet are averaged.
    pub fn eigenvalues(&self, bands: super::Bands, reach: usize) -> Vec<Complex64> {
        self.analyse(|signal| {
            let weight = |k: usize| if 2 * k == self.len { 0.5 } else { 1.0 };
            bands.column.iter().enumerate().take(reach + 1).for_each(|(k, a)| signal[k] += weight(k) * a);
            bands
                .row
                .iter()
                .enumerate()
                .take(reach + 1)
                .skip(1)
                .for_each(|(k, a)| signal[self.len - k] += weight(k) * a);
        })
    }
}
