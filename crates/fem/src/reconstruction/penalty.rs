//! The symmetric interior penalty form on the range of a reconstruction, and the jumps that its estimators measure.

use super::simplex::{Simplex, diameter, nodes_per_cell};
pub use super::traces::Prescribed;
use super::traces::{Beyond, Traces};
use super::{Reconstruction, add_scaled, dot, fill_rows};
use crate::Space;
use crate::error::{Result, require};
use pontryagin_linalg::parallel::{self, CHUNK};
use pontryagin_linalg::{Csr, Error};
use pontryagin_mesh::{Facet, Facets, Point};

/// Cells whose matrices are made side by side, and then added in order; and cells in one piece of that work.
const BATCH: usize = 1024;
const PIECE: usize = 32;

pub struct Form<'a> {
    /// The terms within the cells, on the discontinuous space.
    pub volume: &'a Csr,
    /// The entries of A by rows: one number, or a value at each point of `Rule::Rim`.
    pub diffusion: Vec<&'a [f64]>,
    /// The degree of the facets' rule.
    pub rule: usize,
    /// μ, for A = I.
    pub penalty: f64,
    pub dirichlet: Vec<Prescribed<'a>>,
}

struct Assembler<'a> {
    r: &'a Reconstruction,
    form: &'a Form<'a>,
    traces: Traces<'a>,
    /// For each cell, a bound on the eigenvalues of A.
    strengths: Vec<f64>,
}

/// A cell's share of H, where the matrix is H + Hᵀ: a row for each member of its patch.
struct Share {
    /// Ascending: the members of its patch and of its neighbours' patches.
    columns: Vec<u32>,
    entries: Vec<f64>,
    /// On its nodes.
    load: Vec<f64>,
}

/// The members of the patches of a cell and its neighbours, with repeats.
fn reach(r: &Reconstruction, cell: u32) -> impl Iterator<Item = u32> {
    let neighbours = (0..=r.mesh.dimension as u8).filter_map(move |local| r.facets.neighbour(Facet { cell, local }));
    neighbours.map(|facet| facet.cell).chain([cell]).flat_map(|cell| r.patch(cell).0).copied()
}

/// In compressed rows. It is symmetric.
fn pattern(r: &Reconstruction) -> Result<(Vec<u32>, Vec<u32>)> {
    let cells = r.cells();
    let pieces = parallel::threads().min(cells.div_ceil(CHUNK));
    let share = cells.div_ceil(pieces);
    let parts = parallel::map(pieces, |piece| {
        let (mut ends, mut indices, mut seen_by) = (Vec::new(), Vec::new(), vec![u32::MAX; cells]);
        for i in piece * share..cells.min((piece + 1) * share) {
            let start = indices.len();
            for &(cell, _) in r.users(i) {
                reach(r, cell).for_each(|j| {
                    if std::mem::replace(&mut seen_by[j as usize], i as u32) != i as u32 {
                        indices.push(j);
                    }
                });
            }
            indices[start..].sort_unstable();
            ends.push(indices.len());
        }
        (ends, indices)
    });
    let total: u64 = parts.iter().map(|part| part.1.len() as u64).sum();
    let (mut offsets, mut indices) = (vec![0], Vec::new());
    indices
        .try_reserve_exact(u32::try_from(total).map_err(|_| Error::TooLarge)? as usize)
        .map_err(|_| Error::TooLarge)?;
    for (ends, more) in parts {
        offsets.extend(ends.iter().map(|end| (indices.len() + end) as u32));
        indices.extend_from_slice(&more);
    }
    Ok((offsets, indices))
}

impl Assembler<'_> {
    fn points(&self) -> usize {
        self.traces.rules[0].len()
    }

    /// Row `i` of A at a point of `Rule::Rim`.
    fn diffusion(&self, point: usize, i: usize) -> Point {
        let d = self.r.mesh.dimension;
        let entry = |values: &[f64]| values[point.min(values.len() - 1)];
        std::array::from_fn(|j| if i < d && j < d { entry(self.form.diffusion[i * d + j]) } else { 0.0 })
    }

    /// By Gershgorin's circles.
    fn strength(&self, cell: usize) -> f64 {
        let (d, constant) = (self.r.mesh.dimension, self.form.diffusion.iter().all(|values| values.len() == 1));
        let count = if constant { 1 } else { (d + 1) * self.points() };
        let rows = (cell * count..(cell + 1) * count).flat_map(|point| (0..d).map(move |i| self.diffusion(point, i)));
        rows.map(|row| row.iter().map(|a| a.abs()).sum()).fold(0.0, f64::max)
    }

    /// The cell's weight in the mean flux on a facet, and the penalty there.
    fn coupling(&self, facet: Facet, measure: f64) -> (f64, f64) {
        let own = self.strengths[facet.cell as usize];
        let (weight, strength) = match self.r.facets.neighbour(facet).map(|other| self.strengths[other.cell as usize]) {
            None => (1.0, own),
            Some(other) if own.max(other) <= 2.0 * own.min(other) => (0.5, 0.5 * (own + other)),
            // Between materials: Ern, Stephansen and Zunino's weighted mean, with the harmonic penalty.
            Some(other) => (other / (own + other), 2.0 * own * other / (own + other)),
        };
        // hₑ|e|/|K| is at most 4 on half a square. A flatter cell needs the penalty that the trace inequality asks for.
        let size = self.traces.size(facet);
        let volume = self.traces.least_determinant(facet) / [1.0, 2.0, 6.0][self.r.mesh.dimension - 1];
        (weight, self.form.penalty * strength * (size * measure / volume - 3.0).max(1.0) / size)
    }

    /// H(v, w) takes half of the volume terms, and on each facet ∫ (σv/2 − weight·A∇v·n)·[w] with v from this cell alone.
    fn share(&self, cell: u32) -> Share {
        let (r, count, shape) = (self.r, self.r.count, self.r.cell_shape());
        let mut columns: Vec<u32> = reach(r, cell).collect();
        columns.sort_unstable();
        columns.dedup();
        let place = |member: u32| columns.partition_point(|&column| column < member);
        // Each holds a vector over the cell's test functions: for each column, and for each node of the trial function.
        let (mut tested, mut block) = (vec![0.0; columns.len() * count], vec![0.0; count * count]);
        let (mut load, mut test, mut on_facet) = (vec![0.0; count], vec![0.0; count], vec![0.0; count * count]);
        for (i, row) in block.chunks_exact_mut(count).enumerate() {
            self.form.volume.entries(cell as usize * count + i).for_each(|(j, a)| row[j % count] = 0.5 * a);
        }
        let simplex = Simplex::new(&r.mesh, cell);
        for (local, (rule, nodes)) in self.traces.rules.iter().zip(&self.traces.nodes).enumerate() {
            let facet = Facet { cell, local: local as u8 };
            let beyond = self.traces.beyond(facet);
            if matches!(beyond, Beyond::Nothing) {
                continue;
            }
            let (normal, stretch) = simplex.facet(shape, local);
            let (weight, penalty) = self.coupling(facet, stretch * rule.iter().map(|at| at.weight).sum::<f64>());
            on_facet.fill(0.0);
            for (q, at) in rule.iter().enumerate() {
                let point = (cell as usize * self.traces.rules.len() + local) * rule.len() + q;
                let conormal = simplex.pull(std::array::from_fn(|i| dot(&self.diffusion(point, i), &normal)));
                for (test, (value, gradient)) in test.iter_mut().zip(at.values.iter().zip(&at.gradients)) {
                    *test = at.weight * stretch * (0.5 * penalty * value - weight * dot(gradient, &conormal));
                }
                nodes.iter().for_each(|&i| add_scaled(at.values[i], &test, &mut on_facet[i * count..][..count]));
                if let Beyond::Values(given) = beyond {
                    add_scaled(given[q], &test, &mut load);
                    add_scaled(given[q] * at.weight * stretch * 0.5 * penalty, &at.values, &mut load);
                }
            }
            add_scaled(1.0, &on_facet, &mut block);
            let Beyond::Neighbour(other) = beyond else { continue };
            let (twins, (members, weights)): (Vec<_>, _) =
                (self.traces.twins(facet, other).collect(), r.patch(other.cell));
            for (&member, weights) in members.iter().zip(weights.chunks_exact(count)) {
                let column = &mut tested[place(member) * count..][..count];
                twins.iter().for_each(|&(i, j)| add_scaled(-weights[j], &on_facet[i * count..][..count], column));
            }
        }
        let (members, weights) = r.patch(cell);
        for (&member, weights) in members.iter().zip(weights.chunks_exact(count)) {
            let column = &mut tested[place(member) * count..][..count];
            weights.iter().zip(block.chunks_exact(count)).for_each(|(&weight, row)| add_scaled(weight, row, column));
        }
        let mut entries = Vec::with_capacity(members.len() * columns.len());
        for weights in weights.chunks_exact(count) {
            entries.extend(tested.chunks_exact(count).map(|column| dot(weights, column)));
        }
        Share { columns, entries, load }
    }
}

/// RᵀAR, and the load of the Dirichlet values on the cells.
pub fn assemble(r: &Reconstruction, form: &Form) -> Result<(Csr, Vec<f64>)> {
    let (cells, d) = (r.cells(), r.mesh.dimension);
    let mut assembler = Assembler {
        r,
        form,
        traces: Traces::new(&r.mesh, &r.facets, r.degree, form.rule, &form.dirichlet)?,
        strengths: vec![],
    };
    let sizes = [1, cells * (d + 1) * assembler.points()];
    let fits = form.diffusion.len() == d * d && form.diffusion.iter().all(|values| sizes.contains(&values.len()));
    require(fits && form.volume.rows() == cells * r.count, "the form does not fit the reconstruction")?;
    assembler.strengths = (0..cells).map(|cell| assembler.strength(cell)).collect();

    let (offsets, indices) = pattern(r)?;
    let row = |i: u32| offsets[i as usize] as usize..offsets[i as usize + 1] as usize;
    let (mut values, mut load) = (vec![0.0; indices.len()], vec![0.0; cells]);
    for first in (0..cells).step_by(BATCH) {
        let shares = parallel::map(BATCH / PIECE, |k| {
            let own = first + k * PIECE..cells.min(first + (k + 1) * PIECE);
            own.map(|cell| assembler.share(cell as u32)).collect::<Vec<_>>()
        });
        for (share, cell) in shares.iter().flatten().zip(first as u32..) {
            let (members, weights) = r.patch(cell);
            let rows = share.entries.chunks_exact(share.columns.len()).zip(weights.chunks_exact(r.count));
            for (&i, (entries, weights)) in members.iter().zip(rows) {
                load[i as usize] += dot(weights, &share.load);
                let mut at = row(i).start;
                for (&j, entry) in share.columns.iter().zip(entries) {
                    while indices[at] < j {
                        at += 1;
                    }
                    values[at] += entry;
                }
            }
        }
    }
    // The rows are taken in order, so the mirror image of an entry is the first of its row that is not yet used.
    let mut next = offsets.clone();
    for i in 0..cells as u32 {
        for at in next[i as usize] as usize..row(i).end {
            let mirror = &mut next[indices[at] as usize];
            let sum = values[at] + values[*mirror as usize];
            (values[at], values[*mirror as usize]) = (sum, sum);
            *mirror += 1;
        }
    }
    Ok((Csr::new(cells, offsets, indices, values)?, load))
}

/// For each cell, four numbers: Σ hₑ‖[z]‖² over its inner and over its Dirichlet facets, Σ hₑ³‖[flux·n]‖² over the inner
/// ones, and its diameter. `z` and the components of the flux are given at the nodes.
pub fn jumps(space: &Space, z: &[f64], flux: &[&[f64]], rule: usize, given: &[Prescribed]) -> Result<Vec<f64>> {
    let (count, mesh) = (nodes_per_cell(space)?, &**space.mesh());
    let facets = Facets::new(mesh);
    let traces = Traces::new(mesh, &facets, space.degree(), rule, given)?;
    let fits = flux.len() == mesh.dimension && flux.iter().chain([&z]).all(|f| f.len() == space.size());
    require(fits, "the functions do not fit the space")?;
    let mut sums = vec![0.0; 4 * mesh.cell_count()];
    fill_rows(&mut sums, 4, &|cell, sums| {
        let (simplex, own) = (Simplex::new(mesh, cell as u32), cell * count);
        for (local, rule) in traces.rules.iter().enumerate() {
            let facet = Facet { cell: cell as u32, local: local as u8 };
            let ((normal, stretch), size) = (simplex.facet(mesh.blocks[0].shape, local), traces.size(facet));
            let normal_flux = |node: usize| flux.iter().zip(normal).map(|(f, n)| f[node] * n).sum::<f64>();
            match traces.beyond(facet) {
                Beyond::Neighbour(other) => {
                    let (mut jump, mut flux_jump) = (vec![0.0; count], vec![0.0; count]);
                    for (i, j) in traces.twins(facet, other) {
                        let theirs = other.cell as usize * count + j;
                        (jump[i], flux_jump[i]) = (z[own + i] - z[theirs], normal_flux(own + i) - normal_flux(theirs));
                    }
                    for at in rule {
                        sums[0] += size * stretch * at.weight * dot(&at.values, &jump).powi(2);
                        sums[2] += size.powi(3) * stretch * at.weight * dot(&at.values, &flux_jump).powi(2);
                    }
                }
                Beyond::Values(given) => {
                    for (at, given) in rule.iter().zip(given) {
                        sums[1] += size * stretch * at.weight * (dot(&at.values, &z[own..]) - given).powi(2);
                    }
                }
                Beyond::Nothing => {}
            }
        }
        sums[3] = diameter(mesh, mesh.blocks[0].cell(cell).iter().copied());
    });
    Ok(sums)
}
