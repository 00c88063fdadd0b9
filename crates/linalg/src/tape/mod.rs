//! Expressions as straight-line programs, run over blocks of points so that each instruction is one vector loop.

pub(crate) mod functions;
mod instruction;
mod pointwise;

pub use instruction::Op;
pub use pointwise::{Argument, Extremes, map, sums};

use crate::simd::{LANES, Lanes};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy)]
struct Step {
    op: Op,
    target: usize,
    sources: [usize; 3],
}

/// A program whose registers hold the inputs first, then the constants, then temporaries.
#[derive(Debug, Clone)]
pub struct Tape {
    inputs: usize,
    constants: Vec<f64>,
    once: Vec<Step>,
    steps: Vec<Step>,
    outputs: Vec<usize>,
    registers: usize,
}

impl Tape {
    /// Values are numbered: the inputs, the constants, then the result of each instruction. An instruction is four
    /// numbers in `code`: an index into [`Op::ALL`] and three earlier values, of which the unused are ignored.
    pub fn new(inputs: usize, constants: Vec<f64>, code: &[u32], outputs: &[u32]) -> Result<Tape> {
        let (code, rest) = code.as_chunks::<4>();
        let fixed = inputs + constants.len();
        let values = fixed + code.len();
        Error::require(rest.is_empty() && outputs.iter().all(|&v| (v as usize) < values), "a tape is malformed")?;
        let mut last_use = vec![0; values];
        let mut steps = Vec::with_capacity(code.len());
        for (k, instruction) in code.iter().enumerate() {
            let op =
                *Op::ALL.get(instruction[0] as usize).ok_or_else(|| Error::Invalid("unknown instruction".into()))?;
            let sources = std::array::from_fn(|s| instruction[1 + s.min(op.arity() - 1)] as usize);
            Error::require(sources.iter().all(|&v| v < fixed + k), "an instruction uses a later value")?;
            sources.iter().for_each(|&v| last_use[v] = k);
            steps.push(Step { op, target: 0, sources });
        }
        outputs.iter().for_each(|&v| last_use[v as usize] = usize::MAX);

        // What depends on constants alone is computed once, into a register of its own.
        let mut varies: Vec<bool> = (0..fixed).map(|v| v < inputs).collect();
        for (k, step) in steps.iter().enumerate() {
            varies.push(step.sources.iter().any(|&v| varies[v]));
            if !varies[fixed + k] {
                last_use[fixed + k] = usize::MAX;
            }
        }

        // Temporaries are reused, to stay in the first cache. A target is never among its own sources.
        let mut register_of: Vec<usize> = (0..fixed).collect();
        let (mut registers, mut free) = (fixed, Vec::new());
        for (k, step) in steps.iter_mut().enumerate() {
            step.target = free.pop_if(|_| varies[fixed + k]).unwrap_or_else(|| (registers, registers += 1).0);
            register_of.push(step.target);
            for source in &mut step.sources {
                if *source >= fixed && last_use[*source] == k {
                    last_use[*source] = usize::MAX;
                    free.push(register_of[*source]);
                }
                *source = register_of[*source];
            }
        }
        let outputs = outputs.iter().map(|&v| register_of[v as usize]).collect();
        let mut varies = varies[fixed..].iter();
        let (steps, once) = steps.into_iter().partition(|_| varies.next() == Some(&true));
        Ok(Tape { inputs, constants, once, steps, outputs, registers })
    }

    pub fn inputs(&self) -> usize {
        self.inputs
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }
}

/// A tape with its registers: set the inputs, `run`, read the outputs.
pub struct Machine<'a> {
    tape: &'a Tape,
    registers: Vec<Lanes>,
}

impl<'a> Machine<'a> {
    pub fn new(tape: &'a Tape) -> Self {
        let mut registers = vec![Lanes::ZERO; tape.registers];
        registers[tape.inputs..].iter_mut().zip(&tape.constants).for_each(|(lanes, &c)| *lanes = Lanes([c; LANES]));
        let mut machine = Machine { tape, registers };
        for step in &tape.once {
            machine.execute(std::slice::from_ref(step), 1);
            machine.registers[step.target] = Lanes([machine.registers[step.target][0]; LANES]);
        }
        machine
    }

    /// Inputs keep their values from one run to the next.
    #[inline(always)]
    pub fn input(&mut self, k: usize) -> &mut Lanes {
        &mut self.registers[..self.tape.inputs][k]
    }

    #[inline(always)]
    pub fn output(&self, k: usize) -> &Lanes {
        &self.registers[self.tape.outputs[k]]
    }

    /// Evaluates the first `len` lanes; the others hold no meaningful values afterwards.
    pub fn run(&mut self, len: usize) {
        self.execute(&self.tape.steps, len);
    }

    fn execute(&mut self, steps: &[Step], len: usize) {
        crate::simd::widely_vectorised(
            #[inline(always)]
            || {
                for step in steps {
                    let (before, rest) = self.registers.split_at_mut(step.target);
                    let [target, after @ ..] = rest else { return };
                    let source = |r: usize| if r < step.target { &before[r] } else { &after[r - step.target - 1] };
                    let [a, b, c] = step.sources;
                    step.op.execute(target, source(a), source(b), source(c), len);
                }
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn registers_are_reused_without_losing_outputs() {
        let (add, mul) = (Op::Add as u32, Op::Mul as u32);
        // s = x + 2, then s², s⁴, s⁸
        let code = [add, 0, 1, 0, mul, 2, 2, 0, mul, 3, 3, 0, mul, 4, 4, 0];
        let tape = Tape::new(1, vec![2.0], &code, &[5, 2]).unwrap();
        assert_eq!(tape.registers, 5);
        let x: Vec<f64> = (0..100).map(f64::from).collect();
        let out = map(&tape, &[Argument::Vector(&x)], 100).unwrap();
        assert!((0..100).all(|i| out[0][i] == (i as u64 + 2).pow(8) as f64 && out[1][i] == x[i] + 2.0));
        assert_eq!(sums(&tape, &[Argument::Vector(&x)], 100).unwrap()[1], 5150.0);
    }

    #[test]
    fn constant_parts_survive_each_run() {
        let (add, mul, gamma) = (Op::Add as u32, Op::Mul as u32, Op::Gamma as u32);
        // (x + 4)², then Γ(4), their product, and its square
        let code = [add, 0, 1, 0, mul, 2, 2, 0, gamma, 1, 0, 0, mul, 3, 4, 0, mul, 5, 5, 0];
        let x: Vec<f64> = (0..200).map(f64::from).collect();
        let out = map(&Tape::new(1, vec![4.0], &code, &[6]).unwrap(), &[Argument::Vector(&x)], 200).unwrap();
        assert!((0..200).all(|i| out[0][i] == 36.0 * (x[i] + 4.0).powi(4)));
    }

    #[test]
    fn malformed_code_is_an_error() {
        assert!(Tape::new(1, vec![], &[Op::Add as u32, 0, 1, 0], &[1]).is_err());
        assert!(Tape::new(1, vec![], &[999, 0, 0, 0], &[1]).is_err());
        assert!(Tape::new(1, vec![], &[], &[1]).is_err());
    }

    #[test]
    fn no_instruction_hides_a_nan() {
        for op in Op::ALL {
            let tape = Tape::new(3, vec![], &[*op as u32, 0, 1, 2], &[3]).unwrap();
            // Branches that are not taken do not count, so that a condition can guard a logarithm.
            for position in 0..if matches!(op, Op::Select | Op::Or) { 1 } else { op.arity() } {
                let mut arguments = [Argument::Number(0.5); 3];
                arguments[position] = Argument::Number(f64::NAN);
                assert!(map(&tape, &arguments, 1).unwrap()[0][0].is_nan(), "{op:?}");
            }
        }
    }
}
