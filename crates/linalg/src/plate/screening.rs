//! A sparse approximate inverse of the Green's function between any set of vertices, after Schäfer, Katzfuss and Owhadi,
//! "Sparse Cholesky factorization by Kullback-Leibler minimization". With the points ordered from coarse to fine, the
//! nearest predecessors of each screen it from the others, whether the set is a volume, a curve or scattered.

use super::green::green_entry;
use super::maximin::Maximin;
use super::{Axis, position, require_vertices};
use crate::{Csr, Error, Result};

/// A pivot below this share of its diagonal entry is rounding.
const LEAST_PIVOT: f64 = 1e-14;

/// The last row of L⁻¹, where L·Lᵀ has the given entries. `l` is a workspace.
fn last_row(n: usize, entry: impl Fn(usize, usize) -> f64, l: &mut Vec<f64>, x: &mut Vec<f64>) {
    l.resize(n * n, 0.0);
    for i in 0..n {
        (i..n).for_each(|j| l[i * n + j] = entry(i, j));
    }
    x.clear();
    x.extend((0..n).map(|i| LEAST_PIVOT * l[i * n + i]));
    for (p, &least) in x.iter().enumerate() {
        let (row, below) = l[p * n..].split_at_mut(n);
        // A neighbour that adds nothing to the others is left out.
        let scale = if row[p] > least || p + 1 == n { 1.0 / row[p].max(least).sqrt() } else { 0.0 };
        row[p] = scale;
        row[p + 1..].iter_mut().for_each(|a| *a *= scale);
        for (i, other) in (p + 1..n).zip(below.chunks_exact_mut(n)) {
            other[i..].iter_mut().zip(&row[i..]).for_each(|(a, b)| *a -= row[i] * b);
        }
    }
    for p in (0..n).rev() {
        let known: f64 = (p + 1..n).map(|j| l[p * n + j] * x[j]).sum();
        x[p] = (f64::from(p + 1 == n) - known) * l[p * n + p];
    }
}

/// F such that FᵀF is near the inverse. Each row joins one vertex with this many neighbours.
pub fn inverse_factor(axes: &[Axis], table: &[f64], chosen: &[u32], neighbours: usize) -> Result<Csr> {
    require_vertices(axes, table, chosen)?;
    Error::require(!chosen.is_empty() && neighbours > 0, "a factor needs vertices and neighbours")?;
    let places: Vec<_> = chosen.iter().map(|&i| position(axes, i as usize).map(|along| along as u32)).collect();
    // Distances count in the coordinates that make the operator isotropic.
    let length = |axis: &Axis| axis.spacing / axis.diffusion.sqrt();
    let units: [f32; 3] =
        std::array::from_fn(|a| axes.get(a).map_or(0.0, |axis| length(axis) / length(&axes[0])) as f32);
    let order = Maximin::new(places.iter().map(|p| std::array::from_fn(|a| p[a] as f32 * units[a])));
    let size = chosen.len();
    let workspace = || (Vec::new(), Vec::new(), Vec::new());
    Csr::from_rows_with((size, size), size * (neighbours + 1), workspace, |i, (near, l, x), out| {
        let own = order.neighbours(i, neighbours, near);
        near.push((0.0, own));
        let place = |k: usize| places[near[k].1 as usize];
        last_row(near.len(), |i, j| green_entry(axes, table, place(i), place(j)), l, x);
        near.iter().zip(x).for_each(|(neighbour, &mut x)| out.push(neighbour.1 as usize, x));
    })
}
