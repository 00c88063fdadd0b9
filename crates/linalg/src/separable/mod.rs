//! Functions of the form A·x + b + W·g(G·x + d), where g is made of blocks, each one tape at many points.
//!
//! Collocation methods have this form. The nonzeros of the Jacobian and the Hessian are linear in the derivatives of g,
//! so the maps between the two are made once, and an evaluation is a few tapes and one pass over each map.

mod assembly;
mod block;

pub use assembly::Entries;
pub use block::Block;

use crate::{Csr, Error, Result};
use assembly::{Assembly, Grouped};

/// Row 0 is the objective. The inputs of g, and likewise its outputs, run by block, then by slot, then by point.
/// The data are d followed by b.
pub struct Separable {
    variables: usize,
    blocks: Vec<Block>,
    linear: Grouped,
    inputs: Grouped,
    /// Wᵀ
    outputs: Grouped,
    gradient: Assembly,
    jacobian: Assembly,
    hessian: Assembly,
}

/// The first value or derivative of g that is not finite.
pub struct Fault {
    pub block: usize,
    pub point: usize,
    pub output: usize,
    /// The input by which the derivative is taken.
    pub input: Option<usize>,
}

/// Each block with the places of its first input and its first output.
fn placed(blocks: &[Block]) -> impl Iterator<Item = (&Block, usize, usize)> {
    blocks.iter().scan((0, 0), |(input, output), block| {
        let place = (block, *input, *output);
        (*input, *output) = (*input + block.input_count(), *output + block.output_count());
        Some(place)
    })
}

impl Separable {
    /// `linear` holds A, `inputs` G and `outputs` Wᵀ. Entries at one place add up.
    pub fn new(shape: (usize, usize), blocks: Vec<Block>, [linear, inputs, outputs]: [Entries; 3]) -> Result<Self> {
        let (rows, variables) = shape;
        Error::require(rows > 0, "a separable function needs a row for its objective")?;
        let linear = Grouped::new(linear, rows, variables)?;
        let inputs = Grouped::new(inputs, blocks.iter().map(Block::input_count).sum(), variables)?;
        let outputs = Grouped::new(outputs, blocks.iter().map(Block::output_count).sum(), rows)?;

        // Source 0 is the number 1, and the derivatives of the blocks follow.
        let mut first: Vec<_> = (0..rows).flat_map(|i| linear.row(i).map(move |(j, a)| (i as u32, j, 0, a))).collect();
        let mut second = Vec::new();
        let (mut slope, mut curvature) = (1, 1);
        for (block, input, output) in placed(&blocks) {
            let n = block.points;
            for (&[k, l], p) in block.slopes.iter().flat_map(|pair| (0..n).map(move |p| (pair, p))) {
                for (i, w) in outputs.row(output + k as usize * n + p) {
                    first.extend(inputs.row(input + l as usize * n + p).map(|(j, g)| (i, j, slope, w * g)));
                }
                slope += 1;
            }
            for (&[k, l], p) in block.curvatures.iter().flat_map(|pair| (0..n).map(move |p| (pair, p))) {
                for (i, a) in inputs.row(input + k as usize * n + p) {
                    for (j, b) in inputs.row(input + l as usize * n + p) {
                        second.push((i, j, curvature, a * b));
                        second.extend((k != l).then_some((j, i, curvature, a * b)));
                    }
                }
                curvature += 1;
            }
        }
        let (gradient, jacobian) =
            (Assembly::new(0..1, variables, &first)?, Assembly::new(1..rows, variables, &first)?);
        let hessian = Assembly::new(0..variables, variables, &second)?;
        Ok(Separable { variables, blocks, linear, inputs, outputs, gradient, jacobian, hessian })
    }

    /// G·x + d
    fn arguments(&self, data: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        let fits = x.len() == self.variables && data.len() == self.inputs.rows() + self.linear.rows();
        Error::require(fits, "the variables and data must fit the separable function")?;
        Ok((0..self.inputs.rows()).map(|i| data[i] + self.inputs.dot(i, x)).collect())
    }

    pub fn values(&self, data: &[f64], x: &[f64]) -> Result<Vec<f64>> {
        let arguments = self.arguments(data, x)?;
        let mut g = Vec::with_capacity(self.outputs.rows());
        placed(&self.blocks).for_each(|(block, input, _)| block.values(&arguments[input..], &mut g));
        let mut rows: Vec<f64> =
            data[arguments.len()..].iter().enumerate().map(|(i, b)| b + self.linear.dot(i, x)).collect();
        for (k, value) in g.iter().enumerate() {
            self.outputs.row(k).for_each(|(i, w)| rows[i as usize] += w * value);
        }
        Ok(rows)
    }

    /// The gradient of the objective, and the Jacobian of the other rows.
    pub fn derivatives(&self, data: &[f64], x: &[f64]) -> Result<(Vec<f64>, Csr)> {
        let arguments = self.arguments(data, x)?;
        let mut slopes = vec![1.0];
        placed(&self.blocks).for_each(|(block, input, _)| block.first(&arguments[input..], &mut slopes));
        let mut gradient = vec![0.0; self.variables];
        self.gradient.matrix(&slopes).entries(0).for_each(|(j, a)| gradient[j] = a);
        Ok((gradient, self.jacobian.matrix(&slopes)))
    }

    /// Both triangles of the second derivative of the rows' sum with these factors.
    pub fn hessian(&self, data: &[f64], x: &[f64], factors: &[f64]) -> Result<Csr> {
        let arguments = self.arguments(data, x)?;
        Error::require(factors.len() == self.linear.rows(), "each row needs one multiplier")?;
        let weights: Vec<f64> = (0..self.outputs.rows()).map(|k| self.outputs.dot(k, factors)).collect();
        let mut curvatures = vec![1.0];
        for (block, input, output) in placed(&self.blocks) {
            block.second(&arguments[input..], &weights[output..], &mut curvatures);
        }
        Ok(self.hessian.matrix(&curvatures))
    }

    /// Among the outputs that some row uses, by the inputs that depend on a variable. Values come before derivatives.
    pub fn fault(&self, data: &[f64], x: &[f64]) -> Result<Option<Fault>> {
        let arguments = self.arguments(data, x)?;
        let search = |derived: bool| {
            placed(&self.blocks).enumerate().find_map(|(index, (block, input, output))| {
                let (n, mut found) = (block.points, Vec::new());
                (if derived { Block::first } else { Block::values })(block, &arguments[input..], &mut found);
                let faults = (0..found.len()).filter(|&k| !found[k].is_finite()).map(|k| {
                    let [output, input] = if derived { block.slopes[k / n].map(|s| s as usize) } else { [k / n, 0] };
                    Fault { block: index, point: k % n, output, input: derived.then_some(input) }
                });
                faults
                    .filter(|f| self.outputs.row(output + f.output * n + f.point).len() > 0)
                    .filter(|f| f.input.is_none_or(|l| self.inputs.row(input + l * n + f.point).len() > 0))
                    .min_by_key(|f| f.point)
            })
        };
        Ok(search(false).or_else(|| search(true)))
    }
}
