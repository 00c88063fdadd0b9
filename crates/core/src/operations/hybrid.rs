use super::elements::Rule;
use crate::declare::{operations, record};
use crate::failure::{Result, require};
use crate::handles::{Matrix, Mesh, Region, Vector};
use pontryagin_fem::{self as fem, stack};
use pontryagin_mesh::Shape;

record! {
    input
    /// A small matrix for each cell, one after another and each by rows. A single one stands for all cells.
    pub struct Stack {
        values: Vector,
        rows: usize,
        columns: usize,
    }
}

record! {
    input
    /// A multiple of a rectangle of each matrix, with the row and column where it starts and those where it goes.
    pub struct StackPiece {
        factor: f64,
        of: Stack,
        from: (usize, usize),
        to: (usize, usize),
        shape: (usize, usize),
    }
}

record! {
    /// Polynomials on the edges of triangles, by their values at the Gauss points of each edge.
    pub struct Skeleton {
        /// For each region, the map to the values on its facets, or on the edges of its cells, in the order of a pass.
        restrictions: Vec<Matrix>,
        /// For each point of each edge of each cell, 1 if the edge's normal points out of the cell, and else −1.
        signs: Vector,
        /// From the vertices' values of a continuous, piecewise linear function.
        interpolation: Matrix,
        /// The entries of each cell's Jacobian, by rows.
        jacobian: Vec<Vector>,
    }
}

impl Stack {
    fn borrow(&self) -> Result<stack::Stack<'_>> {
        Ok(stack::Stack::new(&self.values, self.rows, self.columns)?)
    }
}

operations!(
    /// A·B
    fn stack_product(a: Stack, b: Stack) -> Result<Vector> {
        Ok(stack::product(a.borrow()?, b.borrow()?)?.into())
    }

    /// A⁻¹·B
    fn stack_solve(a: Stack, b: Stack) -> Result<Vector> {
        Ok(stack::solve(a.borrow()?, b.borrow()?)?.into())
    }

    /// The sum of the pieces, each in its place.
    fn stack_arrange(shape: (usize, usize), pieces: Vec<StackPiece>) -> Result<Vector> {
        let pieces = pieces.iter().map(|&StackPiece { factor, ref of, from, to, shape }| {
            Ok(stack::Piece { factor, of: of.borrow()?, from, to, shape })
        });
        Ok(stack::arrange(shape, &pieces.collect::<Result<Vec<_>>>()?)?.into())
    }

    /// With the stack's matrices along its diagonal.
    fn stack_matrix(stack: Stack) -> Result<Matrix> {
        Ok(stack.borrow()?.to_sparse()?.into())
    }

    fn skeleton(mesh: Mesh, degree: usize, regions: Vec<Region>) -> Result<Skeleton> {
        let skeleton = fem::Skeleton::new(&mesh, degree)?;
        let restrictions = regions.iter().map(|region| Ok(skeleton.restriction(region)?.into()));
        Ok(Skeleton {
            restrictions: restrictions.collect::<Result<_>>()?,
            signs: skeleton.signs().into(),
            interpolation: skeleton.interpolation()?.into(),
            jacobian: (0..4).map(|k| skeleton.jacobian(k / 2, k % 2).into()).collect(),
        })
    }

    /// The points of a rule on the reference triangle, each with its weight.
    fn triangle_rule(rule: Rule) -> Result<Vec<(f64, f64, f64)>> {
        let rule = rule.borrow();
        require(matches!(rule, fem::Rule::Gauss(..=40) | fem::Rule::Nodes(..=6)), "there is no such rule")?;
        Ok(rule.on(Shape::Triangle, None).into_iter().map(|([x, y, _], weight)| (x, y, weight)).collect())
    }
);
