use pontryagin_mesh::Point;

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// An output of the tape is NaN or infinite at this point.
    NotFinite {
        output: usize,
        point: Point,
    },
    /// Samples that cannot be interpolated, and why.
    Samples(String),
    Algebra(pontryagin_linalg::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl From<pontryagin_linalg::Error> for Error {
    fn from(error: pontryagin_linalg::Error) -> Self {
        Error::Algebra(error)
    }
}

pub(crate) fn require(holds: bool, what: &str) -> Result<()> {
    Ok(pontryagin_linalg::Error::require(holds, what)?)
}
