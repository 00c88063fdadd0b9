use super::elements::{Integrand, UniformGrid, points_of};
use super::meshes::pairs;
use super::vectors::Program;
use crate::declare::operations;
use crate::failure::{Failure, Result, require};
use crate::handles::{Indices, Matrix, Mesh, Operator, Space, Vector};
use pontryagin_fem::uniform;
use pontryagin_linalg::Csr;
use pontryagin_linalg::modes::ModeInverse;
use pontryagin_linalg::tape::{self, Argument};
use pontryagin_mesh::{Point, cut};
use std::rc::Rc;

operations!(
    /// A uniform grid, cut off where the program's output is not negative. Its inputs are the coordinates.
    fn level_set_mesh(ranges: Vec<(f64, f64)>, cells: Vec<usize>, level: Program) -> Result<Mesh> {
        let tape = level.compile()?;
        require(tape.inputs() == cells.len() && tape.outputs() == 1, "a level set is a function of the coordinates")?;
        let level = |points: &[Point]| {
            let axes: Vec<Vec<f64>> = (0..cells.len()).map(|axis| points.iter().map(|x| x[axis]).collect()).collect();
            let arguments: Vec<_> = axes.iter().map(|x| Argument::Vector(x)).collect();
            tape::map(&tape, &arguments, points.len()).map_or(vec![f64::NAN; points.len()], |outputs| outputs.concat())
        };
        Ok(cut::cut_by_level_set(&pairs(ranges), &cells, &level)?.into())
    }

    /// A uniform grid, cut off at a polygon. The first of the contours is its outline, and the others are holes.
    fn cut_polygon_mesh(ranges: Vec<(f64, f64)>, cells: Vec<usize>, contours: Vec<Vec<(f64, f64)>>) -> Result<Mesh> {
        let contours: Vec<_> = contours.into_iter().map(pairs).collect();
        match (&pairs(ranges)[..], &cells[..], &contours[..]) {
            (&[x, y], &[nx, ny], [outline, holes @ ..]) => {
                Ok(cut::cut_by_polygon(&[x, y], &[nx, ny], outline, holes)?.into())
            }
            _ => Err(Failure::internal("a polygon needs two axes and an outline")),
        }
    }

    /// −Σ diffusionₖ·∂ₖ² on a cut grid by Shortley and Weller's differences, from all vertices to the inner ones.
    fn shortley_weller(mesh: Mesh, inner: Indices, diffusion: Vec<f64>) -> Result<Matrix> {
        let (points, inner) = (&mesh.points, &inner[..]);
        let fits = diffusion.len() == mesh.dimension && inner.iter().all(|&i| (i as usize) < points.len());
        require(fits, "the differences do not fit the mesh")?;
        let neighbours: Vec<_> = (0..mesh.dimension).map(|axis| cut::neighbours_along(points, axis)).collect();
        let surrounded = |&i: &u32| neighbours.iter().all(|along| !along[i as usize].contains(&i));
        require(inner.iter().all(surrounded), "an inner vertex lacks a neighbour")?;
        let matrix = Csr::from_rows((inner.len(), points.len()), (2 * mesh.dimension + 1) * inner.len(), |row, out| {
            let (i, mut diagonal) = (inner[row] as usize, 0.0);
            for (axis, k) in diffusion.iter().enumerate() {
                let ends = neighbours[axis][i].map(|j| j as usize);
                let [a, b] = ends.map(|j| (points[j][axis] - points[i][axis]).abs());
                out.push(ends[0], -2.0 * k / (a * (a + b)));
                out.push(ends[1], -2.0 * k / (b * (a + b)));
                diagonal += 2.0 * k / (a * b);
            }
            out.push(i, diagonal);
        });
        Ok(matrix?.into())
    }

    /// The inverse of Σ diag(symbol) ⊗ matrix, where each matrix is a banded [Q Aᵀ; A −G] in time. Vectors hold the state
    /// and then the adjoint, each by the lines of its modes.
    fn mode_inverse(terms: Vec<(Vector, Matrix)>) -> Result<Operator> {
        let terms: Vec<_> = terms.iter().map(|(symbol, matrix)| (symbol.clone(), &**matrix)).collect();
        Ok(Rc::new(ModeInverse::new(&terms)?))
    }

    /// For each vertex of a mesh of boxes, the integral of each output over the box that has it as its centre.
    fn nearest_integrals(space: Space, integrand: Integrand) -> Result<Vec<Vector>> {
        let integrals = integrand.pass(|integrand| uniform::nearest_integrals(&space, integrand))?;
        Ok(integrals.into_iter().map(Vector::from).collect())
    }

    /// As `pointMatrix`, for the interpolation on a uniform grid.
    fn uniform_point_matrix(
        grid: UniformGrid,
        coordinates: Vec<Vector>,
        axis: Option<usize>,
        slack: f64,
    ) -> Result<Matrix> {
        Ok(grid.checked()?.matrix(&points_of(&coordinates)?, axis, slack)?.into())
    }
);
