//! Prolongations.

use super::coarsening::Strength;
use crate::sparse::{Combination, Rows};
use crate::{Csr, Error, Result, parallel};

/// Weights kept in a row of the prolongation. More would make the coarse matrices dense for little gain.
const MAX_WEIGHTS: usize = 4;

/// So would weights below this share of the largest.
const SLIGHT: f64 = 0.3;

/// Writes the largest of a row's positive weights. `excess` is the sum of the row of the matrix: where that is zero, they sum to 1.
fn write_weights(sum: &mut Combination, excess: f64, out: &mut Rows) {
    let (columns, weights) = sum.take();
    let (mut largest, mut total) = ([0.0; MAX_WEIGHTS], 0.0);
    for mut weight in weights.iter().copied() {
        total += weight;
        for place in &mut largest {
            (*place, weight) =
                (if weight > *place { weight } else { *place }, if weight < *place { weight } else { *place });
        }
    }
    // Ties are all kept, or a regular grid would lose its symmetry.
    let least = (SLIGHT * largest[0]).max(0.999 * largest[MAX_WEIGHTS - 1]);
    let kept: f64 = weights.iter().map(|&weight| weight * f64::from(u8::from(weight >= least))).sum();
    let scale = total / (total + excess.max(0.0)) / kept;
    out.push_marked(columns.iter().zip(&*weights).map(|(&j, &weight)| (j as usize, scale * weight, weight >= least)));
}

/// The prolongation of one step of classical algebraic multigrid, for a symmetric matrix with a positive diagonal.
///
/// It is the "extended+i" formula of De Sterck, Falgout, Nolting and Yang, "Distance-two interpolation for parallel algebraic
/// multigrid", on strong couplings alone: a fine neighbour k of i is replaced by the mean, weighted by its own couplings, over i
/// and its coarse neighbours. So each row is a combination of rows that are known beforehand.
pub fn coarsen(a: &Csr) -> Result<Csr> {
    Error::require(a.rows() == a.columns(), "only a square matrix can be coarsened")?;
    let (n, strength) = (a.rows(), Strength::new(a));
    let (coarse, limits) = (strength.split(), &strength.limits);
    let mut count = 0;
    let numbers: Vec<u32> = coarse.iter().map(|&c| (count, count += u32::from(c)).0).collect();
    let size = (n, count as usize);
    // A fine node's strong couplings to coarse ones, and their sum. A coarse node stands for itself.
    let direct = Csr::from_rows(size, 2 * n, |i, out| match coarse[i] {
        true => out.push(numbers[i] as usize, -1.0),
        false => out.push_marked(a.entries(i).map(|(j, a)| (numbers[j] as usize, a, coarse[j] & (a <= limits[i])))),
    })?;
    let mut sums = vec![0.0; n];
    parallel::fill(&mut sums, |rows, sums| {
        rows.zip(sums).for_each(|(i, sum)| *sum = direct.entries(i).map(|entry| entry.1).sum());
    });
    let workspace = || (Combination::new(size.1), Vec::new());
    // Row i from the rows of its strong neighbours k, each with a factor that depends on k and aᵢₖ.
    let combine = |i: usize, rows: &Csr, extended: bool, (sum, strong): &mut (Combination, Vec<_>), out: &mut Rows| {
        strong.resize(strong.len().max(a.entries(i).len()), (0, 0.0));
        let (mut len, mut excess) = (0, 0.0);
        for (k, a) in a.entries(i) {
            strong[len] = (k, a);
            (len, excess) = (len + usize::from(a <= limits[i]), excess + a);
        }
        let factor = |k: usize, a: f64| -a / if extended { sums[k] + a * f64::from(u8::from(!coarse[k])) } else { 1.0 };
        sum.add_rows(rows, strong[..len].iter().map(|&(k, a)| (k, factor(k, a))));
        write_weights(sum, excess, out);
    };
    let near = Csr::from_rows_with(size, 7 * n / 2, workspace, |i, workspace, out| match coarse[i] {
        true => out.push(numbers[i] as usize, 1.0),
        false => combine(i, &direct, true, workspace, out),
    })?;
    // Nodes three steps from the coarse grid take the mean of their neighbours.
    let remote = |i: usize| near.entries(i).len() == 0 && limits[i].is_finite();
    if !(0..n).any(remote) {
        return Ok(near.compact_like(a));
    }
    let all = Csr::from_rows_with(size, near.nonzeros() + n, workspace, |i, workspace, out| match remote(i) {
        true => combine(i, &near, false, workspace, out),
        false => out.push_marked(near.entries(i).map(|(j, weight)| (j, weight, true))),
    })?;
    Ok(all.compact_like(a))
}

/// A nodal prolongation between the free nodes alone, and the free coarse nodes: those that coincide with a free fine
/// node, which shows as a row with a single entry.
pub fn restrict_to_free(prolongation: &Csr, free: &[u32]) -> Result<(Csr, Vec<u32>)> {
    Error::require(free.iter().all(|&i| (i as usize) < prolongation.rows()), "an index is out of range")?;
    let mut kept = vec![false; prolongation.columns()];
    for &i in free {
        let row = prolongation.entries(i as usize);
        if row.len() == 1 {
            row.for_each(|(j, _)| kept[j] = true);
        }
    }
    let coarse: Vec<u32> = (0..kept.len() as u32).filter(|&j| kept[j as usize]).collect();
    Ok((prolongation.select(Some(free), Some(&coarse))?, coarse))
}

/// Linear interpolation between the inner nodes of two uniform grids on one interval, which need not be nested.
pub fn between_intervals(fine_cells: usize, coarse_cells: usize) -> Result<Csr> {
    Error::require(fine_cells > 1 && coarse_cells > 1, "each grid needs an inner node")?;
    Csr::from_rows((fine_cells - 1, coarse_cells - 1), 2 * fine_cells, |i, out| {
        let (place, whole) = ((i as u64 + 1) * coarse_cells as u64, fine_cells as u64);
        let (left, share) = ((place / whole) as usize, (place % whole) as f64 / whole as f64);
        for (node, weight) in [(left, 1.0 - share), (left + 1, share)] {
            if weight > 0.0 && (1..coarse_cells).contains(&node) {
                out.push(node - 1, weight);
            }
        }
    })
}
