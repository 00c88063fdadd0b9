//! The values of a cell's polynomial on its facets, and on their other side.

use super::basis_at;
use super::simplex::{Simplex, diameter};
use crate::error::{Result, require};
use crate::{Region, Rule, lagrange};
use pontryagin_mesh::{Facet, Facets, Mesh, Point};
use std::collections::HashMap;

/// The basis at a point of a facet's rule.
pub(super) struct Sample {
    pub weight: f64,
    pub values: Vec<f64>,
    pub gradients: Vec<Point>,
}

/// Dirichlet values: facets, and a value at each point of the Gauss rule on them.
pub type Prescribed<'a> = (&'a Region, &'a [f64]);

/// What lies beyond a facet.
pub(super) enum Beyond<'a> {
    Neighbour(Facet),
    /// At the points of the rule.
    Values(&'a [f64]),
    /// A natural condition.
    Nothing,
}

pub(super) struct Traces<'a> {
    mesh: &'a Mesh,
    facets: &'a Facets,
    /// By local facet.
    pub rules: Vec<Vec<Sample>>,
    pub nodes: Vec<Vec<usize>>,
    /// The barycentric coordinates of each node, times the degree.
    steps: Vec<[usize; 4]>,
    prescribed: HashMap<Facet, &'a [f64]>,
}

impl<'a> Traces<'a> {
    pub fn new(
        mesh: &'a Mesh,
        facets: &'a Facets,
        degree: usize,
        rule: usize,
        dirichlet: &[Prescribed<'a>],
    ) -> Result<Self> {
        require(rule <= 40, "there is no such rule")?;
        let shape = mesh.blocks[0].shape;
        let steps_of = |xi: Point| {
            let [a, b, c] = xi.map(|x| (x * degree as f64).round() as usize);
            [degree - a - b - c, a, b, c]
        };
        let steps: Vec<_> = lagrange::nodes(shape, degree).into_iter().map(steps_of).collect();
        let on_facet = |vertices: &&[usize]| {
            (0..steps.len()).filter(|&i| vertices.iter().map(|&v| steps[i][v]).sum::<usize>() == degree).collect()
        };
        let sample = |(xi, weight)| {
            let (values, gradients) = basis_at(shape, degree, xi);
            Sample { weight, values, gradients }
        };
        let rule_on = |facet| Rule::Gauss(rule).on(shape, Some(facet)).into_iter().map(sample).collect();
        let rules: Vec<Vec<_>> = (0..shape.facets().len()).map(rule_on).collect();
        let mut prescribed = HashMap::new();
        for (region, values) in dirichlet {
            let fits = std::ptr::eq(&**region.mesh(), mesh) && values.len() == region.count() * rules[0].len();
            require(fits, "the boundary values do not fit their facets")?;
            let facets = region
                .runs()
                .iter()
                .flat_map(|run| run.cells.iter().filter_map(|&cell| Some(Facet { cell, local: run.facet? as u8 })));
            prescribed.extend(facets.zip(values.chunks_exact(rules[0].len())));
        }
        Ok(Traces { mesh, facets, rules, nodes: shape.facets().iter().map(on_facet).collect(), steps, prescribed })
    }

    pub fn beyond(&self, facet: Facet) -> Beyond<'a> {
        match self.facets.neighbour(facet) {
            Some(other) => Beyond::Neighbour(other),
            None => self.prescribed.get(&facet).map_or(Beyond::Nothing, |values| Beyond::Values(values)),
        }
    }

    /// Each of a cell's nodes on a facet, with the neighbour's node at the same place.
    pub fn twins(&self, facet: Facet, other: Facet) -> impl Iterator<Item = (usize, usize)> {
        let [own, theirs] = [facet, other].map(|side| self.mesh.blocks[0].cell(side.cell as usize));
        let from: [_; 4] = std::array::from_fn(|v| own.iter().position(|vertex| Some(vertex) == theirs.get(v)));
        self.nodes[facet.local as usize].iter().filter_map(move |&i| {
            let steps = from.map(|v| v.map_or(0, |v| self.steps[i][v]));
            Some((i, *self.nodes[other.local as usize].iter().find(|&&j| self.steps[j] == steps)?))
        })
    }

    /// hₑ: the diameter of a facet, or on a line the length of the shorter cell at it.
    pub fn size(&self, facet: Facet) -> f64 {
        let mesh = self.mesh;
        if mesh.dimension == 1 {
            return self.least_determinant(facet);
        }
        let vertices = mesh.blocks[0].cell(facet.cell as usize);
        diameter(mesh, mesh.blocks[0].shape.facets()[facet.local as usize].iter().map(|&v| vertices[v]))
    }

    /// Of the cells at a facet.
    pub fn least_determinant(&self, facet: Facet) -> f64 {
        let sides = [Some(facet), self.facets.neighbour(facet)].into_iter().flatten();
        sides.map(|side| Simplex::new(self.mesh, side.cell).determinant).fold(f64::INFINITY, f64::min)
    }
}
