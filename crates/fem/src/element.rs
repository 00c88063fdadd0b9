//! Element vectors and matrices, for a batch of cells.

use crate::error::Result;
use crate::geometry::{Basis, Geometry};
use crate::integrand::Batch;
use pontryagin_linalg::simd::{LANES, Lanes};
use std::ops::Range;

/// The reference slots that a physical slot depends on.
#[inline(always)]
fn reference_slots(slot: usize, dimension: usize) -> Range<usize> {
    if slot == 0 { 0..1 } else { 1..1 + dimension }
}

static ONE: Lanes = Lanes([1.0; LANES]);

/// The chain rule's factor between a physical and a reference slot.
#[inline(always)]
fn chain<'a>(geometry: &'a Geometry, slot: usize, reference: usize) -> &'a Lanes {
    if slot == 0 { &ONE } else { &geometry.inverse[reference - 1][slot - 1] }
}

/// The reference slots that any of these physical slots depends on.
fn span(slots: impl Iterator<Item = usize>, dimension: usize) -> Range<usize> {
    let ranges = slots.map(|slot| reference_slots(slot, dimension));
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
}

/// localᵢ += Σₐ φᵢ[a]·weights[a]
#[inline(always)]
fn add_tested(basis: &[[f64; 4]], slots: Range<usize>, weights: &[Lanes; 4], local: &mut [Lanes]) {
    for (phi, local) in basis.iter().zip(local) {
        for a in slots.clone() {
            if phi[a] != 0.0 {
                local.add_scaled(phi[a], &weights[a]);
            }
        }
    }
}

/// The element vectors of a batch.
#[inline(always)]
pub(crate) fn vectors(batch: &mut Batch, basis: &Basis, slots: &[usize], local: &mut [Lanes]) -> Result<()> {
    let d = batch.geometry.dimension;
    let (tested, mut weights, mut term) = (span(slots.iter().copied(), d), [Lanes::ZERO; 4], Lanes::ZERO);
    local.fill(Lanes::ZERO);
    for q in 0..batch.rule.len() {
        batch.evaluate(q)?;
        weights[tested.clone()].fill(Lanes::ZERO);
        for (output, &slot) in slots.iter().enumerate() {
            let value = batch.machine.output(output);
            term.set(|l| value[l] * batch.weight[l]);
            for a in reference_slots(slot, d) {
                weights[a].add_product(&term, chain(&batch.geometry, slot, a));
            }
        }
        add_tested(basis.at(q), tested.clone(), &weights, local);
    }
    Ok(())
}

/// The element matrices of a batch, stored by columns.
#[inline(always)]
pub(crate) fn matrices(batch: &mut Batch, basis: &Basis, slots: &[(usize, usize)], local: &mut [Lanes]) -> Result<()> {
    local.fill(Lanes::ZERO);
    if batch.geometry.affine && basis.count == batch.geometry.dimension + 1 {
        linear_matrices(batch, basis, slots, local)
    } else {
        general_matrices(batch, basis, slots, local)
    }
}

/// Linear functions on straight simplices have constant gradients. So the coefficients are integrated first, and meet the
/// gradients once in each cell instead of at each point.
#[inline(always)]
fn linear_matrices(batch: &mut Batch, basis: &Basis, slots: &[(usize, usize)], local: &mut [Lanes]) -> Result<()> {
    let (d, count, mut term) = (batch.geometry.dimension, basis.count, Lanes::ZERO);
    // By test and trial axis, ∫ c. By axis and node, ∫ c·φ for a trial derivative and for a test derivative.
    let (mut diffusion, mut advection) = ([[Lanes::ZERO; 3]; 3], Vec::new());
    if slots.iter().any(|&(test, trial)| (test == 0) != (trial == 0)) {
        advection = vec![[[Lanes::ZERO; 4]; 2]; d];
    }
    for q in 0..batch.rule.len() {
        batch.evaluate(q)?;
        for (output, &(test, trial)) in slots.iter().enumerate() {
            let (value, phi) = (batch.machine.output(output), basis.at(q));
            term.set(|l| value[l] * batch.weight[l]);
            match (test, trial) {
                (0, 0) => {
                    for j in 0..count {
                        for i in 0..count {
                            local[j * count + i].add_scaled(phi[i][0] * phi[j][0], &term);
                        }
                    }
                }
                (0, slot) | (slot, 0) => {
                    for (moment, phi) in advection[slot - 1][usize::from(test > 0)].iter_mut().zip(phi) {
                        moment.add_scaled(phi[0], &term);
                    }
                }
                _ => diffusion[test - 1][trial - 1].add_scaled(1.0, &term),
            }
        }
    }
    if slots.iter().all(|&slots| slots == (0, 0)) {
        return Ok(());
    }
    // By axis, for the first node. Those of the others are the rows of the inverse Jacobian.
    let (inverse, mut first) = (&batch.geometry.inverse, [Lanes::ZERO; 3]);
    for row in &inverse[..d] {
        for axis in 0..d {
            first[axis].add_scaled(-1.0, &row[axis]);
        }
    }
    let gradient = |node: usize| if node == 0 { &first } else { &inverse[node - 1] };
    for (test, trial) in (0..d * d).map(|k| (k / d, k % d)).filter(|&(a, b)| slots.contains(&(a + 1, b + 1))) {
        for j in 0..count {
            let (coefficient, slope) = (&diffusion[test][trial], &gradient(j)[trial]);
            term.set(|l| coefficient[l] * slope[l]);
            for i in 0..count {
                local[j * count + i].add_product(&term, &gradient(i)[test]);
            }
        }
    }
    for (axis, [of_test, of_trial]) in advection.iter().enumerate() {
        for j in 0..count {
            for i in 0..count {
                local[j * count + i].add_product(&of_test[i], &gradient(j)[axis]);
                local[j * count + i].add_product(&of_trial[j], &gradient(i)[axis]);
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn general_matrices(batch: &mut Batch, basis: &Basis, slots: &[(usize, usize)], local: &mut [Lanes]) -> Result<()> {
    let d = batch.geometry.dimension;
    let (tests, trials) = (span(slots.iter().map(|slots| slots.0), d), span(slots.iter().map(|slots| slots.1), d));
    // The coefficients pulled back to the reference cell, by trial and test slot.
    let (mut pulled, mut term, mut weights) = ([[Lanes::ZERO; 4]; 4], Lanes::ZERO, [Lanes::ZERO; 4]);
    for q in 0..batch.rule.len() {
        batch.evaluate(q)?;
        pulled[trials.clone()].iter_mut().for_each(|row| row[tests.clone()].fill(Lanes::ZERO));
        for (output, &(test, trial)) in slots.iter().enumerate() {
            for b in reference_slots(trial, d) {
                let (value, factor) = (batch.machine.output(output), chain(&batch.geometry, trial, b));
                term.set(|l| value[l] * batch.weight[l] * factor[l]);
                for a in reference_slots(test, d) {
                    pulled[b][a].add_product(&term, chain(&batch.geometry, test, a));
                }
            }
        }
        for (phi, column) in basis.at(q).iter().zip(local.chunks_exact_mut(basis.count)) {
            for a in tests.clone() {
                weights[a] = Lanes::ZERO;
                for b in trials.clone() {
                    if phi[b] != 0.0 {
                        weights[a].add_scaled(phi[b], &pulled[b][a]);
                    }
                }
            }
            add_tested(basis.at(q), tests.clone(), &weights, column);
        }
    }
    Ok(())
}
