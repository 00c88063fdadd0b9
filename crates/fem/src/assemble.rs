//! Matrices and load vectors.
//!
//! A term pairs a tape's output with a slot of the test function, and in a matrix with one of the trial function too.
//! Slot 0 is the value and slot k the derivative along axis k − 1, so diffusion, advection and reaction are one case.

use crate::error::{Result, require};
use crate::geometry::Basis;
use crate::integrand::Batch;
use crate::lattice::Lattice;
use crate::region::Run;
use crate::{Integrand, Space, element};
use pontryagin_linalg::Csr;
use pontryagin_linalg::parallel::{self, Disjoint};
use pontryagin_linalg::simd::{Lanes, widely_vectorised};
use std::sync::Arc;

/// An integrand with the slots of each of its outputs.
pub struct Form<'a, Slots> {
    pub integrand: Integrand<'a>,
    pub slots: Vec<Slots>,
}

/// The slots of a vector's term or of a matrix's.
trait Slots: Sync + Sized {
    /// The number of functions in a term.
    const RANK: u32;

    fn highest(&self) -> usize;

    /// The element vectors or matrices of a batch.
    fn integrate(slots: &[Self], batch: &mut Batch, basis: &Basis, local: &mut [Lanes]) -> Result<()>;
}

impl Slots for usize {
    const RANK: u32 = 1;

    fn highest(&self) -> usize {
        *self
    }

    fn integrate(slots: &[Self], batch: &mut Batch, basis: &Basis, local: &mut [Lanes]) -> Result<()> {
        widely_vectorised(
            #[inline(always)]
            || element::vectors(batch, basis, slots, local),
        )
    }
}

impl Slots for (usize, usize) {
    const RANK: u32 = 2;

    fn highest(&self) -> usize {
        self.0.max(self.1)
    }

    fn integrate(slots: &[Self], batch: &mut Batch, basis: &Basis, local: &mut [Lanes]) -> Result<()> {
        widely_vectorised(
            #[inline(always)]
            || element::matrices(batch, basis, slots, local),
        )
    }
}

fn require_fit<S: Slots>(space: &Space, forms: &[Form<S>]) -> Result<()> {
    let fits = |Form { integrand, slots }: &Form<S>| {
        Arc::ptr_eq(space.mesh(), integrand.region.mesh())
            && slots.len() == integrand.tape.outputs()
            && slots.iter().all(|slots| slots.highest() <= space.mesh().dimension)
    };
    require(forms.iter().all(fits), "a form does not fit its space")
}

/// The basis on a run, and room for the element vectors or matrices of a batch.
fn basis_and_room<S: Slots>(space: &Space, form: &Form<S>, run: &Run) -> (Basis, Vec<Lanes>) {
    let basis = Basis::new(space.mesh().blocks[run.block].shape, space.degree(), &form.integrand.quadrature(run));
    let room = vec![Lanes::ZERO; basis.count.pow(S::RANK)];
    (basis, room)
}

/// Calls `add` with each batch and its element vectors or matrices, so that no two calls at a time share a node.
fn scatter<S: Slots>(space: &Space, forms: &[Form<S>], add: impl Fn(&Batch, &[Lanes]) + Sync) -> Result<()> {
    for form in forms {
        let (region, tasks) = (form.integrand.region, form.integrand.region.tasks());
        for class in region.colours() {
            let results = parallel::map(class.len(), |k| {
                let task = &tasks[class[k]];
                let (basis, mut local) = basis_and_room(space, form, &region.runs()[task.run]);
                form.integrand.for_batches(
                    task,
                    #[inline(always)]
                    |batch| {
                        S::integrate(&form.slots, batch, &basis, &mut local)?;
                        add(batch, &local);
                        Ok(())
                    },
                )
            });
            results.into_iter().collect::<Result<()>>()?;
        }
    }
    Ok(())
}

/// Where all boxes of a uniform grid have the same element vectors or matrices, the grid and those of its first box.
fn first_box<'a, S: Slots>(space: &'a Space, forms: &[Form<S>]) -> Result<Option<(&'a Lattice, Vec<Lanes>)>> {
    let uniform = !forms.is_empty() && forms.iter().all(|form| form.integrand.is_uniform());
    let Some(lattice) = uniform.then(|| space.lattice()).flatten() else { return Ok(None) };
    let run = Run { block: 0, first_cell: 0, facet: None, cells: (0..lattice.cells_per_box() as u32).collect() };
    let mut sum = basis_and_room(space, &forms[0], &run).1;
    for form in forms {
        let ((basis, mut local), mut batch) = (basis_and_room(space, form, &run), Batch::new(&form.integrand, &run));
        batch.load(&run.cells, 0);
        S::integrate(&form.slots, &mut batch, &basis, &mut local)?;
        sum.iter_mut().zip(&local).for_each(|(sum, local)| sum.add_scaled(1.0, local));
    }
    Ok(Some((lattice, sum)))
}

/// bᵢ = Σ ∫ output·(slot of φᵢ)
pub fn vector(space: &Space, forms: &[Form<usize>]) -> Result<Vec<f64>> {
    require_fit(space, forms)?;
    if let Some((lattice, local)) = first_box(space, forms)? {
        return Ok(lattice.vector(&local));
    }
    let mut result = vec![0.0; space.size()];
    let shared = Disjoint::new(&mut result);
    scatter(space, forms, |batch, local| {
        let (nodes, count) = space.connectivity(batch.run.block);
        for (k, local) in local.iter().enumerate() {
            for (&cell, value) in batch.cells.iter().zip(&local.0) {
                let i = nodes[cell as usize * count + k] as usize;
                // SAFETY: calls that run together share no node.
                let entry = unsafe { shared.slice(i..i + 1) };
                entry[0] += value;
            }
        }
    })?;
    Ok(result)
}

/// Aᵢⱼ = Σ ∫ output·(test slot of φᵢ)·(trial slot of φⱼ)
pub fn matrix(space: &Space, forms: &[Form<(usize, usize)>]) -> Result<Csr> {
    require_fit(space, forms)?;
    if forms.is_empty() {
        return Ok(Csr::new(space.size(), vec![0; space.size() + 1], Vec::new(), Vec::new())?);
    }
    if let Some((lattice, local)) = first_box(space, forms)? {
        return lattice.matrix(&local);
    }
    let pattern = space.pattern()?;
    let mut values = vec![0.0; pattern.len()];
    let shared = Disjoint::new(&mut values);
    scatter(
        space,
        forms,
        #[inline(always)]
        // SAFETY: calls that run together share no node, and so no row.
        |batch, local| unsafe { pattern.add(batch.cells, space.connectivity(batch.run.block), local, &shared) },
    )?;
    pattern.compress(values)
}

/// The matrix that takes nodal values to values at the points of a pass.
pub fn evaluation(space: &Space, integrand: &Integrand) -> Result<Csr> {
    require(Arc::ptr_eq(space.mesh(), integrand.region.mesh()), "a region does not fit its space")?;
    let (mut runs, mut rows, mut entries) = (Vec::new(), 0, 0);
    for run in integrand.region.runs() {
        let rule = integrand.quadrature(run);
        let basis = Basis::new(space.mesh().blocks[run.block].shape, space.degree(), &rule);
        entries += run.cells.len() * rule.len() * basis.count;
        runs.push((rows, run, rule.len(), basis));
        rows += run.cells.len() * rule.len();
    }
    let matrix = Csr::from_rows((rows, space.size()), entries, |i, out| {
        let (first, run, points, basis) = &runs[runs.partition_point(|run| run.0 <= i) - 1];
        let (nodes, count) = space.connectivity(run.block);
        let nodes = &nodes[run.cells[(i - first) / points] as usize * count..][..count];
        for (phi, &node) in basis.at((i - first) % points).iter().zip(nodes) {
            // On a facet, the other nodes' functions vanish but for rounding.
            if phi[0].abs() > 1e-14 {
                out.push(node as usize, phi[0]);
            }
        }
    })?;
    Ok(matrix.compacted())
}
