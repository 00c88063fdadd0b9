//! The table of operations, by subject.

pub mod barrier;
mod boxes;
mod differences;
mod elements;
mod hybrid;
mod integral;
mod intervals;
mod matrices;
mod meshes;
mod plates;
mod reconstruction;
mod separable;
mod solvers;
mod space_time;
mod spectral;
mod splitting;
mod tensors;
pub mod time;
mod toeplitz;
mod vectors;

use crate::declare::{Operation, camel, operations};
use crate::failure::{Failure, Result};
use crate::wire::Typed;
use pontryagin_linalg::tape::Op;

pub fn all() -> impl Iterator<Item = &'static Operation> {
    let subjects = [
        vectors::OPERATIONS,
        matrices::OPERATIONS,
        boxes::OPERATIONS,
        plates::OPERATIONS,
        separable::OPERATIONS,
        solvers::OPERATIONS,
        space_time::OPERATIONS,
        spectral::OPERATIONS,
        splitting::OPERATIONS,
        meshes::OPERATIONS,
        barrier::bounds::OPERATIONS,
        barrier::newton::OPERATIONS,
        barrier::scales::OPERATIONS,
        barrier::slacks::OPERATIONS,
        differences::OPERATIONS,
        elements::OPERATIONS,
        hybrid::OPERATIONS,
        reconstruction::OPERATIONS,
        integral::OPERATIONS,
        intervals::OPERATIONS,
        toeplitz::OPERATIONS,
        tensors::OPERATIONS,
        time::OPERATIONS,
        OPERATIONS,
    ];
    subjects.into_iter().flatten()
}

operations!(
    /// Does nothing, but like every call frees the handles that are queued for it.
    fn flush() -> Result<()> {
        Ok(())
    }
);

/// The TypeScript source that declares the operations.
pub fn declarations() -> String {
    let mut named = Vec::new();
    Failure::typescript(&mut named);
    let members: String = all().map(|operation| (operation.typescript)(&mut named)).collect();
    let names: Vec<_> = all().map(|operation| camel(operation.name)).collect();
    let instructions: Vec<_> = Op::ALL.iter().map(|op| op.name()).collect();
    format!(
        "{}\nexport interface Operations {{\n{members}}}\n\nexport const operationNames = {names:?} as const;\n\n\
         /** A tape's instructions, in the order of their codes. */\n\
         export const instructions = {instructions:?} as const;\n",
        named.join("\n")
    )
}
