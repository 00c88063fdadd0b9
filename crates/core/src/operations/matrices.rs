use crate::declare::{operations, record};
use crate::failure::{Result, require};
use crate::handles::{Indices, Matrix, Operator, Vector};
use crate::wire::{Float64s, Uint32s};
use pontryagin_linalg::{Csr, vector};

record! {
    /// The connected parts of a square matrix's graph.
    pub struct Components {
        count: usize,
        /// A row of each part on which the row sums or the column sums vanish, so that the matrix is singular.
        floating: Vec<usize>,
    }
}

operations!(
    /// From compressed rows.
    fn sparse_matrix(columns: usize, offsets: Uint32s, indices: Uint32s, values: Float64s) -> Result<Matrix> {
        Ok(Csr::new(columns, offsets.0, indices.0, values.0)?.into())
    }

    fn zero_matrix(rows: usize, columns: usize) -> Result<Matrix> {
        Ok(Csr::new(columns, vec![0; rows + 1], Vec::new(), Vec::new())?.into())
    }

    fn diagonal_matrix(entries: Vector) -> Result<Matrix> {
        Ok(Csr::sharing_diagonal(entries).into())
    }

    fn row_matrix(entries: Vector) -> Result<Matrix> {
        let n = entries.len() as u32;
        Ok(Csr::new(entries.len(), vec![0, n], (0..n).collect(), entries.to_vec())?.into())
    }

    fn diagonal(matrix: Matrix) -> Result<Vector> {
        Ok(matrix.find_diagonal())
    }

    fn nonzeros(matrix: Matrix) -> Result<usize> {
        Ok(matrix.nonzeros())
    }

    fn transpose(matrix: Matrix) -> Result<Matrix> {
        Ok(matrix.transpose().into())
    }

    /// Σ cₖ·Aₖ
    fn sum_matrices(terms: Vec<(f64, Matrix)>) -> Result<Matrix> {
        Ok(Csr::sum(&terms.iter().map(|(factor, matrix)| (*factor, &**matrix)).collect::<Vec<_>>())?.into())
    }

    fn scale_rows(matrix: Matrix, factors: Vector) -> Result<Matrix> {
        Ok(matrix.scale_rows(&factors)?.into())
    }

    /// A·diag(weights)·B
    fn product(a: Matrix, weights: Option<Vector>, b: Matrix) -> Result<Matrix> {
        Ok(a.product(weights.as_deref(), &b)?.into())
    }

    /// R·A·P
    fn galerkin(r: Matrix, a: Matrix, p: Matrix) -> Result<Matrix> {
        Ok(Csr::galerkin(&r, &a, &p)?.into())
    }

    /// The given rows and columns, or all where none are given.
    fn select(matrix: Matrix, rows: Option<Indices>, columns: Option<Indices>) -> Result<Matrix> {
        Ok(matrix.select(rows.as_deref().map(Vec::as_slice), columns.as_deref().map(Vec::as_slice))?.into())
    }

    /// One matrix from blocks with factors, row by row.
    fn block_matrix(blocks: Vec<Vec<Option<(f64, Matrix)>>>) -> Result<Matrix> {
        let rows = blocks.iter().map(|row| row.iter().map(|block| block.as_ref().map(|b| (b.0, &*b.1))).collect());
        Ok(Csr::from_blocks(&rows.collect::<Vec<_>>())?.into())
    }

    /// Σ cₖ·Aₖ·xₖ, where an absent Aₖ is the identity.
    fn combine(terms: Vec<(f64, Option<Operator>, Vector)>) -> Result<Vector> {
        let shape = |(_, a, x): &(f64, Option<Operator>, Vector)| a.as_ref().map_or((x.len(), x.len()), |a| a.shape());
        let mut sum = vec![0.0; terms.first().map_or(0, |term| shape(term).0)];
        require(terms.iter().all(|term| shape(term) == (sum.len(), term.2.len())), "the terms' sizes must agree")?;
        for (k, (factor, operator, x)) in terms.iter().enumerate() {
            match operator {
                Some(operator) if k == 0 && *factor == 1.0 => operator.apply(x, &mut sum),
                Some(operator) => operator.add_to(*factor, x, &mut sum),
                None => vector::axpy(*factor, x, &mut sum),
            }
        }
        Ok(sum.into())
    }

    /// |A|·|x|, the scale of the rounding error in A·x.
    fn absolute_product(a: Operator, x: Vector) -> Result<Vector> {
        require(a.shape().1 == x.len(), "the sizes of a product must agree")?;
        let mut result = vec![0.0; a.shape().0];
        a.apply_absolute(&x, &mut result);
        Ok(result.into())
    }

    fn components(matrix: Matrix) -> Result<Components> {
        require(matrix.rows() == matrix.columns(), "only a square matrix has components")?;
        let (count, floating) = matrix.floating_components();
        Ok(Components { count, floating })
    }
);
