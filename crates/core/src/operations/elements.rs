use super::meshes::{flatten, matrix, point};
use super::vectors::Program;
use crate::declare::{operations, record, variants};
use crate::failure::{Result, require};
use crate::handles::{Locator, Matrix, Mesh, Region, Samples, Space, Vector};
use crate::wire::{Float64s, Uint32s};
use pontryagin_fem::assemble::{self, Form};
use pontryagin_fem::{self as fem, evaluate};
use pontryagin_linalg::tape::Tape;

variants! {
    /// Where an integrand is evaluated in each cell or facet.
    pub enum Rule {
        Gauss { degree: usize },
        Composite { degree: usize, parts: usize },
        Graded { degree: usize, layers: usize },
        Nodes { degree: usize },
        Rim { degree: usize },
        At { xi: Vec<f64> },
    }
}

record! {
    input
    /// The nodes of a box, between which functions are the polynomials through the nearest `width` along each axis.
    pub struct UniformGrid {
        ranges: Vec<(f64, f64)>,
        cells: Vec<usize>,
        width: usize,
    }
}

impl UniformGrid {
    pub fn checked(&self) -> Result<fem::uniform::Uniform> {
        Ok(fem::uniform::Uniform::new(&self.ranges, &self.cells, self.width)?)
    }
}

variants! {
    /// What an input of a tape stands for. A table has a value for each point of the rule.
    pub enum Input {
        Number { value: f64 },
        Coordinate { axis: usize },
        Normal { axis: usize },
        MeshSize {},
        Indicator { region: Region },
        Field { space: Space, values: Vector, derivative: Option<usize> },
        Uniform { grid: UniformGrid, values: Vector, derivative: Option<usize> },
        CellValues { values: Vector },
        Table { values: Vector },
        Samples { samples: Samples, time: f64 },
    }
}

record! {
    input
    pub struct Integrand {
        region: Region,
        rule: Rule,
        program: Program,
        inputs: Vec<Input>,
    }
}

record! {
    /// The least and the greatest value, each with its place.
    pub struct Extremes {
        min: (f64, Vec<f64>),
        max: (f64, Vec<f64>),
    }
}

impl Input {
    fn borrow(&self) -> Result<fem::Input<'_>> {
        Ok(match self {
            &Input::Number { value } => fem::Input::Number(value),
            &Input::Coordinate { axis } => fem::Input::Coordinate(axis),
            &Input::Normal { axis } => fem::Input::Normal(axis),
            Input::MeshSize {} => fem::Input::MeshSize,
            Input::Indicator { region } => fem::Input::Indicator(region),
            Input::Field { space, values, derivative } => fem::Input::Field { space, values, derivative: *derivative },
            &Input::Uniform { ref grid, ref values, derivative } => {
                fem::Input::Uniform { grid: grid.checked()?, values, derivative }
            }
            Input::CellValues { values } => fem::Input::CellValues(values),
            Input::Table { values } => fem::Input::Table(values),
            Input::Samples { samples, time } => fem::Input::Samples(samples, *time),
        })
    }
}

impl Rule {
    pub(super) fn borrow(&self) -> fem::Rule {
        match self {
            &Rule::Gauss { degree } => fem::Rule::Gauss(degree),
            &Rule::Composite { degree, parts } => fem::Rule::Composite { degree, parts },
            &Rule::Graded { degree, layers } => fem::Rule::Graded { degree, layers },
            &Rule::Nodes { degree } => fem::Rule::Nodes(degree),
            &Rule::Rim { degree } => fem::Rule::Rim(degree),
            Rule::At { xi } => fem::Rule::At(point(xi)),
        }
    }
}

impl Integrand {
    fn borrow<'a>(&'a self, tape: &'a Tape) -> Result<fem::Integrand<'a>> {
        let rule = self.rule.borrow();
        Ok(fem::Integrand::new(
            &self.region,
            rule,
            tape,
            self.inputs.iter().map(Input::borrow).collect::<Result<_>>()?,
        )?)
    }

    pub fn pass<T>(&self, run: impl FnOnce(&fem::Integrand) -> fem::Result<T>) -> Result<T> {
        Ok(run(&self.borrow(&self.program.compile()?)?)?)
    }
}

fn with_forms<S: Clone, T>(forms: &[(Integrand, Vec<S>)], run: impl FnOnce(&[Form<S>]) -> fem::Result<T>) -> Result<T> {
    let tapes = forms.iter().map(|form| form.0.program.compile()).collect::<Result<Vec<_>>>()?;
    let forms = forms
        .iter()
        .zip(&tapes)
        .map(|(form, tape)| Ok(Form { integrand: form.0.borrow(tape)?, slots: form.1.clone() }));
    Ok(run(&forms.collect::<Result<Vec<_>>>()?)?)
}

/// From their coordinates along each axis.
pub fn points_of(coordinates: &[Vector]) -> Result<Vec<pontryagin_mesh::Point>> {
    let count = coordinates.first().map_or(0, |x| x.len());
    require(coordinates.iter().all(|x| x.len() == count), "each point needs all of its coordinates")?;
    Ok((0..count).map(|i| std::array::from_fn(|k| coordinates.get(k).map_or(0.0, |x| x[i]))).collect())
}

fn vectors(lists: Vec<Vec<f64>>) -> Vec<Vector> {
    lists.into_iter().map(Vector::from).collect()
}

operations!(
    /// Continuous Lagrange elements.
    fn space(mesh: Mesh, degree: usize) -> Result<Space> {
        Ok(fem::Space::new(mesh, degree)?.into())
    }

    /// Lagrange elements whose nodes each belong to one cell, in the order of the rule `nodes`.
    fn discontinuous_space(mesh: Mesh, degree: usize) -> Result<Space> {
        Ok(fem::Space::discontinuous(mesh, degree)?.into())
    }

    /// Frees the pattern that the space keeps for assembling matrices. It is found again if it is needed.
    fn forget_pattern(space: Space) -> Result<()> {
        space.forget_pattern();
        Ok(())
    }

    /// For degree 2, the embedding of the space of degree 1.
    fn embedding(space: Space) -> Result<Option<Matrix>> {
        space.embedding().map(matrix).transpose()
    }

    fn node_points(space: Space) -> Result<Float64s> {
        Ok(flatten(space.points(), space.mesh().dimension))
    }

    /// For each shape, its name and the nodes of its cells in VTK's order.
    fn connectivity(space: Space) -> Result<Vec<(String, Uint32s)>> {
        let blocks = space.mesh().blocks.iter().enumerate();
        Ok(blocks.map(|(k, block)| (block.shape.name().into(), Uint32s(space.connectivity(k).0.into()))).collect())
    }

    /// An interpolant of values, given with their coordinates along up to three axes. Axis 3 is the time.
    fn samples(columns: Vec<(usize, Float64s)>, values: Float64s) -> Result<Samples> {
        let columns: Vec<_> = columns.iter().map(|(axis, x)| (*axis, &x.0[..])).collect();
        Ok(fem::Samples::new(&columns, &values.0)?.into())
    }

    /// Each output multiplies a slot of the test function and one of the trial function: 0 is the value, and k the
    /// derivative along axis k − 1.
    fn assemble_matrix(space: Space, forms: Vec<(Integrand, Vec<(usize, usize)>)>) -> Result<Matrix> {
        Ok(with_forms(&forms, |forms| assemble::matrix(&space, forms))?.into())
    }

    /// Each output multiplies a slot of the test function.
    fn assemble_vector(space: Space, forms: Vec<(Integrand, Vec<usize>)>) -> Result<Vector> {
        Ok(with_forms(&forms, |forms| assemble::vector(&space, forms))?.into())
    }

    /// From nodal values to values at the integrand's points.
    fn evaluation_matrix(space: Space, integrand: Integrand) -> Result<Matrix> {
        Ok(integrand.pass(|integrand| assemble::evaluation(&space, integrand))?.into())
    }

    /// From nodal values to the values, or the derivatives along an axis, at points given by their coordinates along each
    /// axis. A point more than `slack` cell sizes outside the mesh has an empty row.
    fn point_matrix(
        space: Space,
        locator: Locator,
        coordinates: Vec<Vector>,
        axis: Option<usize>,
        slack: f64,
    ) -> Result<Matrix> {
        let d = space.mesh().dimension;
        let fits = coordinates.len() == d && axis.is_none_or(|axis| axis < d);
        require(fits && std::sync::Arc::ptr_eq(&locator.0, space.mesh()), "the points do not fit the space")?;
        let points = points_of(&coordinates)?;
        Ok(fem::points::at_points(&space, &locator.1, &points, axis, slack)?.into())
    }

    /// From the distinct nodes of a box whose given axes wrap round, to all of its nodes.
    fn periodic_matrix(space: Space, axes: Vec<usize>) -> Result<Matrix> {
        Ok(fem::points::periodic(&space, &axes)?.into())
    }

    fn integrate(integrand: Integrand) -> Result<Vec<f64>> {
        integrand.pass(evaluate::integrate)
    }

    fn extremes(integrand: Integrand) -> Result<Vec<Extremes>> {
        let found = integrand.pass(evaluate::extremes)?.into_iter();
        Ok(found.map(|e| Extremes { min: (e.min.0, e.min.1.into()), max: (e.max.0, e.max.1.into()) }).collect())
    }

    /// The least and the greatest value of each output in each cell of the mesh. Both are zero beyond the region.
    fn cell_ranges(integrand: Integrand) -> Result<Vec<(Vector, Vector)>> {
        let ranges = integrand.pass(evaluate::cell_ranges)?.into_iter();
        Ok(ranges.map(|[min, max]| (min.into(), max.into())).collect())
    }

    /// Each output at all points, followed by the quadrature weights if they are asked for.
    fn sample(integrand: Integrand, weights: bool) -> Result<Vec<Vector>> {
        integrand.pass(|integrand| evaluate::sample(integrand, weights)).map(vectors)
    }

    /// Each output at the space's nodes, zero beyond the region; and last, a vector that is 1 on the region's nodes.
    fn interpolate(space: Space, integrand: Integrand) -> Result<Vec<Vector>> {
        integrand.pass(|integrand| evaluate::interpolate(&space, integrand)).map(vectors)
    }

    /// The outputs in one cell, under a rule `at`.
    fn evaluate_in_cell(integrand: Integrand, cell: u32) -> Result<Vec<f64>> {
        integrand.pass(|integrand| evaluate::in_cell(integrand, cell))
    }
);
