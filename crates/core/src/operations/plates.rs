use crate::declare::{operations, record};
use crate::failure::{Result, require};
use crate::handles::{Indices, Matrix, Operator, Space, Vector};
use pontryagin_linalg::plate::{self, PlateInverse, VertexGreen};
use std::rc::Rc;

record! {
    input
    /// An axis of a uniform box. `fixed` says whether its low and its high end have a given value, and not a given slope.
    pub struct PlateAxis {
        cells: usize,
        spacing: f64,
        diffusion: f64,
        fixed: (bool, bool),
    }
}

record! {
    input
    /// The weights of the terms of order 4, 2 and 0 for Q2 elements, and the penalty times the spacing.
    pub struct PlateForm {
        bending: f64,
        tension: f64,
        mass: f64,
        penalty: f64,
    }
}

impl From<PlateForm> for plate::Form {
    fn from(PlateForm { bending, tension, mass, penalty }: PlateForm) -> Self {
        plate::Form { bending, tension, mass, penalty }
    }
}

fn to_axes(axes: Vec<PlateAxis>) -> Vec<plate::Axis> {
    let axis = |a: PlateAxis| plate::Axis {
        cells: a.cells,
        spacing: a.spacing,
        diffusion: a.diffusion,
        fixed: a.fixed.into(),
    };
    axes.into_iter().map(axis).collect()
}

operations!(
    /// For a space on a uniform box, the number of each node on the lattice that starts at `low`, the first axis fastest.
    fn lattice_numbers(space: Space, low: Vec<f64>, axes: Vec<PlateAxis>) -> Result<Indices> {
        require(low.len() == axes.len() && low.len() == space.mesh().dimension, "the axes must fit the space")?;
        let number = |point: &pontryagin_mesh::Point| {
            axes.iter().zip(&low).zip(point).rev().fold(0.0, |number, ((axis, low), x)| {
                let steps = space.degree() as f64;
                number * (steps * axis.cells as f64 + 1.0) + (steps * (x - low) / axis.spacing).round()
            })
        };
        Ok(space.points().iter().map(|point| number(point) as u32).collect::<Vec<_>>().into())
    }

    /// The inverse on the lattice of nodes. It is zero at those with given values, and ignores their loads.
    fn plate_inverse(axes: Vec<PlateAxis>, form: PlateForm) -> Result<Operator> {
        Ok(Rc::new(PlateInverse::new(&to_axes(axes), form.into())?))
    }

    /// The inverse between the vertices, as a factor for each wave. The first is the longest.
    fn vertex_symbol(axes: Vec<PlateAxis>, form: PlateForm) -> Result<Vector> {
        Ok(plate::vertex_symbol(&to_axes(axes), form.into())?.into())
    }

    /// The inverse between the chosen vertices, or between all.
    fn vertex_green(axes: Vec<PlateAxis>, symbol: Vector, chosen: Option<Indices>) -> Result<Operator> {
        Ok(Rc::new(VertexGreen::new(&to_axes(axes), symbol, chosen)?))
    }

    /// The entries of `vertexGreen`, in the form that `greenFactor` takes.
    fn green_table(axes: Vec<PlateAxis>, symbol: Vector) -> Result<Vector> {
        Ok(plate::green_table(&to_axes(axes), &symbol)?.into())
    }

    /// A sparse F such that FᵀF is near the inverse of `vertexGreen` between the chosen vertices.
    fn green_factor(axes: Vec<PlateAxis>, table: Vector, chosen: Indices, neighbours: usize) -> Result<Matrix> {
        Ok(plate::inverse_factor(&to_axes(axes), &table, &chosen, neighbours)?.into())
    }
);
