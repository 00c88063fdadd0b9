use std::fmt;

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The arguments do not fit together: a fault of the caller.
    Invalid(String),
    Singular,
    NotPositiveDefinite,
    /// Memory or the 32-bit indices ran out.
    TooLarge,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Error::Invalid(what) => what,
            Error::Singular => "the matrix is singular",
            Error::NotPositiveDefinite => "the matrix is not positive definite",
            Error::TooLarge => "the matrix is too large for the memory",
        })
    }
}

impl std::error::Error for Error {}

impl Error {
    /// `Ok` if the condition holds, else `Invalid(what)`.
    pub fn require(holds: bool, what: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::Invalid(what.into())) }
    }
}
