//! The patch of each cell, and the polynomial that fits the values in it.

use super::fit::Fit;
use super::simplex::Simplex;
use super::{Patches, Shortfall, add_scaled};
use crate::lagrange;
use pontryagin_mesh::{Facet, Facets, Mesh, Point, Shape};
use std::ops::Range;

/// A fit that magnifies the values by more than this times the square of the degree is all but deficient.
const MAGNIFICATION: f64 = 12.0;

/// A patch grows to no more than this multiple of its least size.
const GROWTH: usize = 6;

/// The monomials of one degree but for the constant, and their values at the nodes.
struct Monomials {
    powers: Vec<[usize; 3]>,
    at_nodes: Vec<f64>,
}

fn monomial(powers: &[usize; 3], x: &Point) -> f64 {
    (0..3).map(|i| (0..powers[i]).map(|_| x[i]).product::<f64>()).product()
}

pub(super) struct Fitter<'a> {
    mesh: &'a Mesh,
    facets: &'a Facets,
    least: usize,
    materials: Option<&'a [f64]>,
    /// From degree 1 up.
    monomials: Vec<Monomials>,
    count: usize,
    fit: Fit,
    members: Vec<u32>,
    /// Of the members after the first, from the cell's barycentre and in its reference coordinates.
    offsets: Vec<Point>,
    weights: Vec<f64>,
}

impl<'a> Fitter<'a> {
    pub fn new(mesh: &'a Mesh, facets: &'a Facets, degree: usize, least: usize, materials: Option<&'a [f64]>) -> Self {
        let shape = Shape::simplex(mesh.dimension);
        let nodes: Vec<Point> = lagrange::nodes(shape, degree).into_iter().map(|xi| centred(shape, xi)).collect();
        let of_degree = |degree| {
            let powers: Vec<_> = lagrange::exponents(mesh.dimension, degree).skip(1).collect();
            let at_nodes = powers.iter().flat_map(|powers| nodes.iter().map(|x| monomial(powers, x))).collect();
            Monomials { powers, at_nodes }
        };
        let (monomials, (fit, members, offsets, weights)) = ((1..=degree).map(of_degree).collect(), Default::default());
        Fitter { mesh, facets, least, materials, monomials, count: nodes.len(), fit, members, offsets, weights }
    }

    pub fn fit_all(mut self, cells: Range<usize>) -> Patches {
        let (mut patches, full) = (Patches { ends: vec![0], ..Patches::default() }, self.monomials.len());
        for cell in cells.start as u32..cells.end as u32 {
            let degree = (1..=full).rev().find(|&degree| self.grow(cell, degree, self.materials)).unwrap_or(0);
            if degree == 0 && !self.grow(cell, 1, None) {
                (self.members, self.weights) = (vec![cell], vec![1.0; self.count]);
            }
            if degree < full {
                patches.shortfalls.push(Shortfall { cell, degree });
            }
            patches.members.extend_from_slice(&self.members);
            patches.weights.extend_from_slice(&self.weights);
            patches.ends.push(patches.members.len() as u32);
        }
        patches.weights.shrink_to_fit();
        patches
    }

    /// Adds whole layers of neighbours until there are enough cells and they determine a polynomial.
    fn grow(&mut self, cell: u32, degree: usize, materials: Option<&[f64]>) -> bool {
        let (shape, simplex) = (Shape::simplex(self.mesh.dimension), Simplex::new(self.mesh, cell));
        self.members.clear();
        self.members.push(cell);
        self.offsets.clear();
        let mut layer = 0..1;
        loop {
            for k in layer.clone() {
                for local in 0..=self.mesh.dimension as u8 {
                    let Some(next) = self.facets.neighbour(Facet { cell: self.members[k], local }) else { continue };
                    let alike =
                        materials.is_none_or(|of| (of[next.cell as usize] - of[self.members[k] as usize]).abs() < 1.0);
                    if alike && !self.members.contains(&next.cell) {
                        self.members.push(next.cell);
                        self.offsets.push(centred(shape, simplex.centre_of(self.mesh, next.cell)));
                    }
                }
            }
            layer = layer.end..self.members.len();
            if (layer.end >= self.least || layer.is_empty()) && self.solve(degree) {
                return true;
            }
            if layer.is_empty() || layer.end >= GROWTH * self.least {
                return false;
            }
        }
    }

    /// The cell's own value fixes the constant, and the other monomials fit the differences from it.
    fn solve(&mut self, degree: usize) -> bool {
        let (Monomials { powers, at_nodes }, count) = (&self.monomials[degree - 1], self.count);
        let rows = self.offsets.len();
        self.fit.entries.clear();
        powers.iter().for_each(|powers| self.fit.entries.extend(self.offsets.iter().map(|x| monomial(powers, x))));
        if rows < powers.len() || !self.fit.invert(rows) {
            return false;
        }
        self.weights.clear();
        self.weights.resize((rows + 1) * count, 0.0);
        let (own, others) = self.weights.split_at_mut(count);
        own.fill(1.0);
        for (k, weights) in others.chunks_exact_mut(count).enumerate() {
            for (shares, at_nodes) in self.fit.entries.chunks_exact(rows).zip(at_nodes.chunks_exact(count)) {
                add_scaled(shares[k], at_nodes, weights);
            }
            add_scaled(-1.0, weights, own);
        }
        let magnification = |node: usize| self.weights[node..].iter().step_by(count).map(|w| w.abs()).sum::<f64>();
        (0..count).all(|node| magnification(node) <= MAGNIFICATION * (degree * degree) as f64)
    }
}

fn centred(shape: Shape, xi: Point) -> Point {
    let centre = shape.center();
    std::array::from_fn(|i| xi[i] - centre[i])
}
