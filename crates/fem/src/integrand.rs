//! A tape on a region, and the cursor that evaluates it there.

use crate::error::{Error, Result, require};
use crate::geometry::{Basis, Geometry};
use crate::quadrature::Quadrature;
use crate::region::{Run, Task};
use crate::uniform::Uniform;
use crate::{Region, Rule, Samples, Space};
use pontryagin_linalg::simd::{LANES, Lanes, widely_vectorised};
use pontryagin_linalg::tape::{Machine, Tape};
use pontryagin_mesh::Point;
use std::sync::Arc;

/// What an input of the tape stands for.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    Number(f64),
    Coordinate(usize),
    Normal(usize),
    /// |det J|^(1/d)
    MeshSize,
    /// 1 in the region and 0 outside.
    Indicator(&'a Region),
    /// A finite-element function, or its derivative along an axis.
    Field {
        space: &'a Space,
        values: &'a [f64],
        derivative: Option<usize>,
    },
    /// The interpolant of values on a uniform grid, or its derivative along an axis.
    Uniform {
        grid: Uniform,
        values: &'a [f64],
        derivative: Option<usize>,
    },
    /// One value for each cell of the mesh.
    CellValues(&'a [f64]),
    /// One value for each point of the pass, in order.
    Table(&'a [f64]),
    /// At this time.
    Samples(&'a Samples, f64),
}

pub struct Integrand<'a> {
    pub(crate) region: &'a Region,
    pub(crate) tape: &'a Tape,
    pub(crate) rule: Rule,
    pub(crate) inputs: Vec<Input<'a>>,
}

impl<'a> Integrand<'a> {
    pub fn new(region: &'a Region, rule: Rule, tape: &'a Tape, inputs: Vec<Input<'a>>) -> Result<Self> {
        let absent = matches!(rule, Rule::Nodes(degree) if !Space::exists(region.mesh(), degree));
        require(!absent && !matches!(rule, Rule::Gauss(41..) | Rule::Rim(41..)), "there is no such rule")?;
        if let Rule::Graded { degree, layers } = rule {
            require(region.mesh().dimension <= 2 && degree <= 40 && layers <= 40, "there is no such graded rule")?;
        }
        if let Rule::Composite { degree, parts } = rule {
            require(degree <= 40 && (1..=64).contains(&parts), "there is no such composite rule")?;
        }
        require(inputs.len() == tape.inputs(), "a tape needs one source for each input")?;
        let integrand = Integrand { region, rule, tape, inputs };
        let (mesh, d) = (region.mesh(), region.mesh().dimension);
        let fits = |input: &Input| match *input {
            Input::Coordinate(axis) | Input::Normal(axis) => axis < d,
            Input::Indicator(other) => Arc::ptr_eq(other.mesh(), mesh),
            Input::Field { space, values, derivative } => {
                Arc::ptr_eq(space.mesh(), mesh)
                    && values.len() == space.size()
                    && derivative.is_none_or(|axis| axis < d)
            }
            Input::Uniform { grid, values, .. } => values.len() == grid.size(),
            Input::CellValues(values) => values.len() == mesh.cell_count(),
            Input::Table(values) => values.len() == integrand.point_count(),
            Input::Number(_) | Input::MeshSize | Input::Samples(..) => true,
        };
        require(integrand.inputs.iter().all(fits), "an input does not fit the mesh")?;
        Ok(integrand)
    }

    pub(crate) fn quadrature(&self, run: &Run) -> Quadrature {
        self.rule.on(self.region.mesh().blocks[run.block].shape, run.facet)
    }

    /// Points are numbered by run, then by cell, then within the cell.
    fn points_before(&self, run: usize) -> usize {
        self.region.runs()[..run].iter().map(|run| run.cells.len() * self.quadrature(run).len()).sum()
    }

    pub fn point_count(&self) -> usize {
        if matches!(self.rule, Rule::At(_)) { 1 } else { self.points_before(self.region.runs().len()) }
    }

    /// Whether it covers all cells, and is the same on any two that differ by a shift.
    pub(crate) fn is_uniform(&self) -> bool {
        self.inputs.iter().all(|input| matches!(input, Input::Number(_) | Input::MeshSize)) && self.region.is_whole()
    }

    /// Calls `visit` on each batch of a task. Mark it `#[inline(always)]`, to have it vectorised.
    #[inline(always)]
    pub(crate) fn for_batches(&self, task: &Task, mut visit: impl FnMut(&mut Batch) -> Result<()>) -> Result<()> {
        let run = &self.region.runs()[task.run];
        let mut batch = Batch::new(self, run);
        let first = self.points_before(task.run) + task.cells.start * batch.rule.len();
        widely_vectorised(
            #[inline(always)]
            || {
                for (k, cells) in run.cells[task.cells.clone()].chunks(LANES).enumerate() {
                    batch.load(cells, first + k * LANES * batch.rule.len());
                    visit(&mut batch)?;
                }
                Ok(())
            },
        )
    }
}

/// Up to `LANES` cells of a run, at one point of the rule at a time.
pub(crate) struct Batch<'a> {
    integrand: &'a Integrand<'a>,
    pub run: &'a Run,
    pub rule: Quadrature,
    pub cells: &'a [u32],
    first_point: usize,
    pub geometry: Geometry<'a>,
    pub machine: Machine<'a>,
    /// For each input that is a field, its basis and its nodal values.
    fields: Vec<Option<(Basis, Vec<Lanes>)>>,
    /// The quadrature weight, in physical measure.
    pub weight: Lanes,
}

impl<'a> Batch<'a> {
    pub fn new(integrand: &'a Integrand<'a>, run: &'a Run) -> Box<Self> {
        let (mesh, rule) = (integrand.region.mesh(), integrand.quadrature(run));
        let field = |input: &Input| {
            let Input::Field { space, .. } = input else { return None };
            let basis = Basis::new(mesh.blocks[run.block].shape, space.degree(), &rule);
            let nodal = vec![Lanes::ZERO; basis.count];
            Some((basis, nodal))
        };
        Box::new(Batch {
            integrand,
            run,
            cells: &[],
            first_point: 0,
            geometry: Geometry::new(mesh, run, &rule),
            machine: Machine::new(integrand.tape),
            fields: integrand.inputs.iter().map(field).collect(),
            weight: Lanes::ZERO,
            rule,
        })
    }

    pub fn load(&mut self, cells: &'a [u32], first_point: usize) {
        (self.cells, self.first_point) = (cells, first_point);
        self.geometry.load(cells);
        for (k, (input, field)) in self.integrand.inputs.iter().zip(&mut self.fields).enumerate() {
            if let (Input::Field { space, values, .. }, Some((_, nodal))) = (input, field) {
                let (nodes, count) = space.connectivity(self.run.block);
                for (k, nodal) in nodal.iter_mut().enumerate() {
                    for (out, &cell) in nodal.0.iter_mut().zip(cells) {
                        *out = values[nodes[cell as usize * count + k] as usize];
                    }
                }
            } else if let Input::CellValues(values) = input {
                let lanes = self.machine.input(k).0.iter_mut().zip(cells);
                lanes.for_each(|(out, &cell)| *out = values[(self.run.first_cell + cell) as usize]);
            } else if let Input::Indicator(region) = input {
                for (out, &cell) in self.machine.input(k).0.iter_mut().zip(cells) {
                    *out = f64::from(u8::from(region.contains(self.run.first_cell + cell, self.run.facet)));
                }
            }
        }
    }

    /// The number in the pass of point `q` in the cell of lane `l`.
    #[inline(always)]
    pub fn point_number(&self, l: usize, q: usize) -> usize {
        self.first_point + l * self.rule.len() + q
    }

    pub fn position(&self, l: usize, q: usize) -> Point {
        self.integrand.region.mesh().map(self.run.first_cell + self.cells[l], self.rule[q].0).0
    }

    /// Runs the tape at point `q`, and fails if an output is not finite. Points must be visited in order.
    pub fn evaluate(&mut self, q: usize) -> Result<()> {
        let finite = widely_vectorised(
            #[inline(always)]
            || {
                self.geometry.seek(q);
                let (weight, measure) = (self.rule[q].1, &self.geometry.measure);
                self.weight.set(|l| weight * measure[l]);
                for k in 0..self.fields.len() {
                    self.feed(k, q);
                }
                self.machine.run(self.cells.len());
                let mut finite = true;
                for output in 0..self.integrand.tape.outputs() {
                    for value in &self.machine.output(output).0[..self.cells.len()] {
                        finite &= value.is_finite();
                    }
                }
                finite
            },
        );
        if finite { Ok(()) } else { Err(self.first_fault(q)) }
    }

    #[cold]
    fn first_fault(&self, q: usize) -> Error {
        let mut all = (0..self.integrand.tape.outputs()).flat_map(|k| (0..self.cells.len()).map(move |l| (k, l)));
        let (output, l) = all.find(|&(k, l)| !self.machine.output(k)[l].is_finite()).unwrap_or_default();
        Error::NotFinite { output, point: self.position(l, q) }
    }

    #[inline(always)]
    fn feed(&mut self, k: usize, q: usize) {
        let (geometry, len, first) = (&self.geometry, self.cells.len(), self.point_number(0, q));
        let coordinates = || {
            let mut x = [Lanes::ZERO; 3];
            (0..geometry.dimension).for_each(|axis| geometry.coordinate(q, axis, &mut x[axis]));
            x
        };
        let out = self.machine.input(k);
        match (self.integrand.inputs[k], &self.fields[k]) {
            (Input::Number(value), _) => *out = Lanes([value; LANES]),
            (Input::Coordinate(axis), _) => geometry.coordinate(q, axis, out),
            (Input::Normal(axis), _) => *out = geometry.normal[axis],
            (Input::MeshSize, _) => {
                let root = [std::convert::identity, f64::sqrt, f64::cbrt][geometry.dimension - 1];
                (0..len).for_each(|l| out[l] = root(geometry.determinant[l].abs()));
            }
            (Input::Field { derivative: None, .. }, Some((basis, nodal))) => basis.combine(q, 0, nodal, out),
            (Input::Field { derivative: Some(axis), .. }, Some((basis, nodal))) => {
                let mut reference = Lanes::ZERO;
                *out = Lanes::ZERO;
                for direction in 0..geometry.dimension {
                    basis.combine(q, 1 + direction, nodal, &mut reference);
                    out.add_product(&reference, &geometry.inverse[direction][axis]);
                }
            }
            (Input::Table(values), _) => (0..len).for_each(|l| out[l] = values[first + l * self.rule.len()]),
            (Input::Uniform { grid, values, derivative }, _) => {
                let x = coordinates();
                (0..len).for_each(|l| out[l] = grid.at(values, [x[0][l], x[1][l], x[2][l]], derivative));
            }
            (Input::Samples(samples, t), _) => {
                let x = coordinates();
                (0..len).for_each(|l| out[l] = samples.at([x[0][l], x[1][l], x[2][l], t]));
            }
            (Input::Indicator(_) | Input::CellValues(_) | Input::Field { .. }, _) => {}
        }
    }
}
