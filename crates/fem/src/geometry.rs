//! The map from the reference cell, for a batch of cells at one quadrature point.

use crate::lagrange;
use crate::quadrature::Quadrature;
use crate::region::Run;
use pontryagin_linalg::simd::{LANES, Lanes, prefetch};
use pontryagin_mesh::{Mesh, Point, Shape};

/// The basis functions at the points of a rule: the value, then the derivatives by ξ₁, ξ₂, ξ₃.
pub(crate) struct Basis {
    pub count: usize,
    table: Vec<[f64; 4]>,
}

impl Basis {
    pub fn new(shape: Shape, degree: usize, rule: &Quadrature) -> Basis {
        let count = lagrange::node_count(shape, degree);
        let (mut values, mut gradients) = (vec![0.0; count], vec![[0.0; 3]; count]);
        let mut table = Vec::with_capacity(count * rule.len());
        for &(xi, _) in rule {
            lagrange::basis(shape, degree, xi, &mut values, &mut gradients);
            table.extend(values.iter().zip(&gradients).map(|(&v, &[a, b, c])| [v, a, b, c]));
        }
        Basis { count, table }
    }

    #[inline(always)]
    pub fn at(&self, q: usize) -> &[[f64; 4]] {
        &self.table[q * self.count..][..self.count]
    }

    /// Σᵢ nodalᵢ·φᵢ for slot 0, or Σᵢ nodalᵢ·∂φᵢ/∂ξₖ for slot k, at point `q`.
    #[inline(always)]
    pub fn combine(&self, q: usize, slot: usize, nodal: &[Lanes], out: &mut Lanes) {
        // A local sum stays in registers.
        let mut sum = Lanes::ZERO;
        for (phi, nodal) in self.at(q).iter().zip(nodal) {
            if phi[slot] != 0.0 {
                sum.add_scaled(phi[slot], nodal);
            }
        }
        *out = sum;
    }
}

pub(crate) struct Geometry<'a> {
    pub dimension: usize,
    points: &'a [Point],
    nodes: &'a [u32],
    basis: Basis,
    /// The Jacobian is the same at all points of a cell.
    pub affine: bool,
    reference_normal: Option<Point>,
    /// Per axis, the first vertex and the nodes' offsets from it, which keep the digits of small cells.
    origin: [Lanes; 3],
    offsets: [Vec<Lanes>; 3],
    jacobian: [[Lanes; 3]; 3],
    /// `inverse[k][i]` = ∂ξₖ/∂xᵢ
    pub inverse: [[Lanes; 3]; 3],
    pub determinant: Lanes,
    /// The ratio of physical to reference measure, of the cell or the facet.
    pub measure: Lanes,
    /// Outward, on a facet.
    pub normal: [Lanes; 3],
}

impl<'a> Geometry<'a> {
    pub fn new(mesh: &'a Mesh, run: &Run, rule: &Quadrature) -> Self {
        let block = &mesh.blocks[run.block];
        let basis = Basis::new(block.shape, mesh.geometry_degree(), rule);
        Geometry {
            dimension: mesh.dimension,
            points: mesh.geometry_points(),
            nodes: mesh.curved.as_ref().map_or(&block.vertices, |curved| &curved.cells[run.block]),
            affine: block.shape.is_simplex() && mesh.curved.is_none(),
            reference_normal: run.facet.map(|facet| block.shape.facet_normal(facet)),
            origin: [Lanes::ZERO; 3],
            offsets: std::array::from_fn(|axis| vec![Lanes::ZERO; if axis < mesh.dimension { basis.count } else { 0 }]),
            basis,
            jacobian: [[Lanes::ZERO; 3]; 3],
            inverse: [[Lanes::ZERO; 3]; 3],
            determinant: Lanes::ZERO,
            measure: Lanes::ZERO,
            normal: [Lanes::ZERO; 3],
        }
    }

    #[inline(always)]
    pub fn load(&mut self, cells: &[u32]) {
        match (self.dimension, self.basis.count) {
            (1, count) => self.gather::<1>(cells, count),
            (2, 3) => self.gather::<2>(cells, 3),
            (2, count) => self.gather::<2>(cells, count),
            (_, 4) => self.gather::<3>(cells, 4),
            (_, count) => self.gather::<3>(cells, count),
        }
    }

    #[inline(always)]
    fn gather<const D: usize>(&mut self, cells: &[u32], count: usize) {
        let (all, points) = (self.nodes, self.points);
        let [x, y, z] = &mut self.offsets;
        let offsets =
            [&mut x[..count], &mut y[..if D > 1 { count } else { 0 }], &mut z[..if D > 2 { count } else { 0 }]];
        for (l, &cell) in cells.iter().enumerate().take(LANES) {
            // The next batch most likely has the next cells.
            if let Some(next) = all.get((cell as usize + LANES) * count..).and_then(|next| next.get(..count)) {
                for &node in next {
                    prefetch(points.as_ptr().wrapping_add(node as usize));
                }
            }
            let nodes = &all[cell as usize * count..][..count];
            let origin = points[nodes[0] as usize];
            for axis in 0..D {
                self.origin[axis][l] = origin[axis];
            }
            for k in 1..count {
                let point = points[nodes[k] as usize];
                for axis in 0..D {
                    offsets[axis][k][l] = point[axis] - origin[axis];
                }
            }
        }
    }

    #[inline(always)]
    pub fn coordinate(&self, q: usize, axis: usize, out: &mut Lanes) {
        self.basis.combine(q, 0, &self.offsets[axis], out);
        out.add_scaled(1.0, &self.origin[axis]);
    }

    /// Moves to point `q`. A batch's points are visited in order.
    #[inline(always)]
    pub fn seek(&mut self, q: usize) {
        if self.affine && q > 0 {
            return;
        }
        let d = self.dimension;
        for i in 0..d {
            for k in 0..d {
                self.basis.combine(q, 1 + k, &self.offsets[i], &mut self.jacobian[i][k]);
            }
        }
        self.invert();
        self.measure.set(|l| self.determinant[l].abs());
        let Some(reference) = self.reference_normal else { return };
        // Nanson's formula: n·ds = |det J|·J⁻ᵀ·n̂·dŝ.
        let mut length = Lanes::ZERO;
        for (i, normal) in self.normal.iter_mut().enumerate().take(d) {
            normal.set(|l| (0..d).map(|k| self.inverse[k][i][l] * reference[k]).sum());
            length.add_product(normal, normal);
        }
        for l in 0..LANES {
            let length = length[l].sqrt();
            self.measure[l] *= length;
            (0..d).for_each(|i| self.normal[i][l] /= length);
        }
    }

    #[inline(always)]
    fn invert(&mut self) {
        let (d, j, adjugate) = (self.dimension, &self.jacobian, &mut self.inverse);
        for k in 0..d {
            for i in 0..d {
                let (i1, i2, k1, k2) = ((i + 1) % 3, (i + 2) % 3, (k + 1) % 3, (k + 2) % 3);
                match d {
                    1 => adjugate[k][i].set(|_| 1.0),
                    2 if i == k => adjugate[k][i] = j[1 - i][1 - k],
                    2 => adjugate[k][i].set(|l| -j[k][i][l]),
                    _ => adjugate[k][i].set(|l| j[i1][k1][l] * j[i2][k2][l] - j[i1][k2][l] * j[i2][k1][l]),
                }
            }
        }
        self.determinant = Lanes::ZERO;
        for k in 0..d {
            self.determinant.add_product(&j[0][k], &adjugate[k][0]);
        }
        let mut reciprocal = Lanes::ZERO;
        reciprocal.set(|l| 1.0 / self.determinant[l]);
        for row in &mut adjugate[..d] {
            for entry in &mut row[..d] {
                for l in 0..LANES {
                    entry[l] *= reciprocal[l];
                }
            }
        }
    }
}
