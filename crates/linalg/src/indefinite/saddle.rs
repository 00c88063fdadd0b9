//! The matrices [H + D, Jᵀ; J, 0] with a diagonal D, for one pattern of H and of J.

use super::{Ldlt, Pivoting, Plan, Schedule};
use crate::{Csr, Error, Result};
use std::rc::Rc;

struct Pattern(Vec<u32>, Vec<u32>);

impl Pattern {
    fn of(a: &Csr) -> Pattern {
        Pattern(a.parts().0.to_vec(), a.parts().1.to_vec())
    }

    fn is_that_of(&self, a: &Csr) -> bool {
        self.0 == a.parts().0 && self.1 == a.parts().1
    }
}

/// Where the entries of H, of D and of Jᵀ go among the values of the whole. Those of J are the last.
struct Slots {
    hessian: Vec<u32>,
    diagonal: Vec<u32>,
    transposed: Vec<u32>,
}

impl Slots {
    /// With the pattern of the whole, as offsets and indices.
    fn new(hessian: &Csr, jacobian: &Csr) -> (Slots, Vec<u32>, Vec<u32>) {
        let (n, (row_offsets, columns, _)) = (hessian.rows(), jacobian.parts());
        let mut next = vec![0; n];
        columns.iter().for_each(|&j| next[j as usize] += 1);
        let mut slots = Slots { hessian: Vec::new(), diagonal: Vec::new(), transposed: Vec::new() };
        let (mut offsets, mut indices) = (vec![0], Vec::with_capacity(hessian.nonzeros() + n + 2 * columns.len()));
        for i in 0..n {
            let row = hessian.row(i).0;
            let (left, right) = row.split_at(row.partition_point(|&j| (j as usize) < i));
            let (start, middle) = (indices.len() as u32, (indices.len() + left.len()) as u32);
            let is_absent = right.first() != Some(&(i as u32));
            indices.extend(left.iter().copied().chain(is_absent.then_some(i as u32)).chain(right.iter().copied()));
            slots.hessian.extend((start..middle).chain(middle + u32::from(is_absent)..indices.len() as u32));
            slots.diagonal.push(middle);
            let count = std::mem::replace(&mut next[i], indices.len());
            indices.resize(indices.len() + count, 0);
            offsets.push(indices.len() as u32);
        }
        for i in 0..jacobian.rows() {
            for (j, _) in jacobian.entries(i) {
                indices[next[j]] = (n + i) as u32;
                slots.transposed.push(next[j] as u32);
                next[j] += 1;
            }
        }
        offsets.extend(row_offsets[1..].iter().map(|offset| indices.len() as u32 + offset));
        indices.extend_from_slice(columns);
        (slots, offsets, indices)
    }

    fn fill(&self, len: usize, (factor, hessian): (f64, &Csr), jacobian: &Csr) -> Vec<f64> {
        let mut values = Vec::with_capacity(len);
        values.resize(len - jacobian.nonzeros(), 0.0);
        self.hessian.iter().zip(hessian.parts().2).for_each(|(&slot, a)| values[slot as usize] = factor * a);
        self.transposed.iter().zip(jacobian.parts().2).for_each(|(&slot, &a)| values[slot as usize] = a);
        values.extend_from_slice(jacobian.parts().2);
        values
    }
}

pub struct Saddle {
    patterns: [Pattern; 2],
    slots: Slots,
    plan: Rc<Plan>,
}

impl Saddle {
    /// H has both triangles. The ordering is that of `previous` if that fits.
    pub fn new(hessian: &Csr, jacobian: &Csr, previous: Option<&Saddle>) -> Result<Saddle> {
        let n = hessian.rows();
        Error::require(hessian.columns() == n && jacobian.columns() == n, "the blocks of a saddle point must agree")?;
        if hessian.nonzeros() as u64 + n as u64 + 2 * jacobian.nonzeros() as u64 >= u64::from(u32::MAX) {
            return Err(Error::TooLarge);
        }
        let (slots, offsets, indices) = Slots::new(hessian, jacobian);
        let values = slots.fill(indices.len(), (0.0, hessian), jacobian);
        let whole = Csr::new(n + jacobian.rows(), offsets, indices, values)?;
        let plan = Plan::new(&whole, n, previous.map(|saddle| &*saddle.plan))?.into();
        Ok(Saddle { patterns: [Pattern::of(hessian), Pattern::of(jacobian)], slots, plan })
    }

    pub fn fits(&self, hessian: &Csr, jacobian: &Csr) -> bool {
        self.patterns[0].is_that_of(hessian) && self.patterns[1].is_that_of(jacobian)
    }

    /// The values of the whole, and the scales that its equilibration starts from.
    fn assemble(
        &self,
        hessian: (f64, &Csr),
        jacobian: &Csr,
        diagonal: impl Fn(usize) -> f64,
        units: Option<Vec<f64>>,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        Error::require(self.fits(hessian.1, jacobian), "the matrices must have the patterns that were analysed")?;
        let mut values = self.slots.fill(self.plan.indices.len(), hessian, jacobian);
        self.slots.diagonal.iter().enumerate().for_each(|(i, &slot)| values[slot as usize] += diagonal(i));
        let Some(mut scales) = units else { return Ok((values, vec![1.0; self.plan.size()])) };
        Error::require(scales.len() == jacobian.columns(), "each variable needs one unit")?;
        for i in 0..jacobian.rows() {
            let sum: f64 = jacobian.entries(i).map(|(j, a)| a.abs() * scales[j]).sum();
            scales.push(if sum.is_normal() { 1.0 / sum } else { 1.0 });
        }
        Ok((values, scales))
    }

    /// With a multiple of H. Such a matrix has many equilibrations, and in some of them H vanishes beside J. The `units` of
    /// the variables, in which their curvature is about 1, select a sound one.
    pub fn factorise(
        &self,
        hessian: (f64, &Csr),
        jacobian: &Csr,
        diagonal: impl Fn(usize) -> f64,
        units: Option<Vec<f64>>,
        pivoting: Pivoting,
    ) -> Result<Ldlt> {
        let (values, scales) = self.assemble(hessian, jacobian, diagonal, units)?;
        Ldlt::new(self.plan.clone(), values, scales, pivoting)
    }

    /// With given pivots. None if they are of another analysis, or do not suit this matrix.
    pub fn refactorise(
        &self,
        (hessian, jacobian): (&Csr, &Csr),
        diagonal: &[f64],
        units: Vec<f64>,
        pivots: &Schedule,
    ) -> Result<Option<Ldlt>> {
        if !Rc::ptr_eq(&self.plan, &pivots.plan) {
            return Ok(None);
        }
        let (values, scales) = self.assemble((1.0, hessian), jacobian, |i| diagonal[i], Some(units))?;
        pivots.factorise(values, scales)
    }
}
