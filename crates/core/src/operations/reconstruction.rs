use crate::declare::{operations, record};
use crate::failure::Result;
use crate::handles::{Matrix, Operator, Reconstruction, Region, Space, Vector};
use pontryagin_fem::reconstruction::nested::Nested;
use pontryagin_fem::reconstruction::penalty::{self, Form, Prescribed};
use pontryagin_fem::reconstruction::samples::{self, Evaluation};
use pontryagin_fem::reconstruction::{self, Transposed, recovery};
use std::rc::Rc;

record! {
    /// From one value in each cell to the nodal values of a discontinuous space.
    pub struct Reconstructed {
        patches: Reconstruction,
        matrix: Operator,
        transposed: Operator,
        /// How many cells have a lower degree than the space, with the lowest degree and a cell that has it.
        shortfall: Option<(usize, usize, u32)>,
    }
}

record! {
    input
    /// Facets with their Dirichlet values, at the points of the Gauss rule of degree `rule`.
    pub struct FacetValues {
        rule: usize,
        parts: Vec<(Region, Vector)>,
    }
}

impl FacetValues {
    fn borrow(&self) -> Vec<Prescribed<'_>> {
        self.parts.iter().map(|(region, values)| (&**region, &values[..])).collect()
    }
}

fn slices(vectors: &[Vector]) -> Vec<&[f64]> {
    vectors.iter().map(|values| &values[..]).collect()
}

operations!(
    /// Patches have at least `least` cells, and cross no facet at which `materials` changes by 1 or more.
    fn reconstruct(space: Space, least: usize, materials: Option<Vector>) -> Result<Reconstructed> {
        let patches = Rc::new(reconstruction::Reconstruction::new(&space, least, materials.as_deref())?);
        let worst = patches.shortfalls().min_by_key(|shortfall| shortfall.degree);
        let shortfall = worst.map(|worst| (patches.shortfalls().count(), worst.degree, worst.cell));
        let (matrix, transposed) = (patches.clone(), Rc::new(Transposed(patches.clone())));
        Ok(Reconstructed { patches, matrix, transposed, shortfall })
    }

    /// The symmetric interior penalty matrix for the values in the cells, and the load of the Dirichlet values. `volume`
    /// has the terms within the cells. `diffusion` has its entries by rows, each one number or given on the rule `rim`.
    fn interior_penalty(
        patches: Reconstruction,
        volume: Matrix,
        diffusion: Vec<Vector>,
        penalty: f64,
        dirichlet: FacetValues,
    ) -> Result<(Matrix, Vector)> {
        let (diffusion, rule) = (slices(&diffusion), dirichlet.rule);
        let form = Form { volume: &volume, diffusion, rule, penalty, dirichlet: dirichlet.borrow() };
        let (matrix, load) = penalty::assemble(&patches, &form)?;
        Ok((matrix.into(), load.into()))
    }

    /// For each cell: Σ h·‖[z]‖² over its inner and over its Dirichlet facets, Σ h³·‖[flux·n]‖² over the inner ones, and its
    /// diameter.
    fn facet_jumps(space: Space, z: Vector, flux: Vec<Vector>, dirichlet: FacetValues) -> Result<Vec<Vector>> {
        let sums = penalty::jumps(&space, &z, &slices(&flux), dirichlet.rule, &dirichlet.borrow())?;
        Ok((0..4).map(|k| sums[k..].iter().step_by(4).copied().collect::<Vec<_>>().into()).collect())
    }

    /// From the nodal values of a discontinuous space to the points of a Gauss rule, and the transpose.
    fn evaluation_pair(space: Space, region: Region, rule: usize) -> Result<(Operator, Operator)> {
        let forward = Evaluation::new(&space, region, rule)?;
        let mut backward = forward.clone();
        backward.transposed = true;
        Ok((Rc::new(forward), Rc::new(backward)))
    }

    /// The L² projection onto a discontinuous space, from values at the points of a Gauss rule on all cells.
    fn project_cellwise(space: Space, rule: usize, values: Vector) -> Result<Vector> {
        Ok(samples::project(&space, rule, &values)?.into())
    }

    /// A discontinuous function on a uniform refinement of its mesh.
    fn prolong_cellwise(coarse: Space, fine: Space, values: Vector) -> Result<Vector> {
        Ok(Nested::new(&coarse, &fine)?.prolong(&values)?.into())
    }

    /// From the load ∫ b·φ on a uniform refinement, the matrix of ∫ b·φ over each fine cell for the coarse basis.
    fn cell_moments(coarse: Space, fine: Space, load: Vector) -> Result<Matrix> {
        Ok(Nested::new(&coarse, &fine)?.moments(&load)?.into())
    }

    /// At each vertex, the linear function that fits the values of the region's cells round it.
    fn recover_at_vertices(region: Region, values: Vector) -> Result<Vector> {
        Ok(recovery::recover(&region, &values)?.into())
    }
);
