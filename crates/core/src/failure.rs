//! Errors as they cross the boundary.

use crate::declare::{choice, record};

choice! {
    pub enum FailureKind { Internal, Mesh, Samples, NotFinite, Singular, NotPositiveDefinite, TooLarge }
}

record! {
    pub struct Failure {
        kind: FailureKind,
        message: String,
        /// For `notFinite`: the tape's output, and the coordinates of the point.
        fault: Option<(usize, Vec<f64>)>,
    }
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    fn new(kind: FailureKind, message: impl Into<String>) -> Self {
        Failure { kind, message: message.into(), fault: None }
    }

    /// A fault of the calling code, not of the user's problem.
    pub fn internal(message: impl Into<String>) -> Self {
        Failure::new(FailureKind::Internal, message)
    }
}

pub fn require(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Failure::internal(what)) }
}

impl std::fmt::Debug for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<pontryagin_linalg::Error> for Failure {
    fn from(error: pontryagin_linalg::Error) -> Self {
        use pontryagin_linalg::Error;
        let kind = match error {
            Error::Invalid(_) => FailureKind::Internal,
            Error::Singular => FailureKind::Singular,
            Error::NotPositiveDefinite => FailureKind::NotPositiveDefinite,
            Error::TooLarge => FailureKind::TooLarge,
        };
        Failure::new(kind, error.to_string())
    }
}

impl From<pontryagin_mesh::MeshError> for Failure {
    fn from(error: pontryagin_mesh::MeshError) -> Self {
        Failure::new(FailureKind::Mesh, error.0)
    }
}

impl From<pontryagin_fem::Error> for Failure {
    fn from(error: pontryagin_fem::Error) -> Self {
        use pontryagin_fem::Error;
        match error {
            Error::NotFinite { output, point } => Failure {
                fault: Some((output, point.into())),
                ..Failure::new(FailureKind::NotFinite, "a value is not finite")
            },
            Error::Samples(message) => Failure::new(FailureKind::Samples, message),
            Error::Algebra(error) => error.into(),
        }
    }
}
