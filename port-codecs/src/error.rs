//! Why bytes could not be read or written.

use crate::{ConvertError, MAX_FRAME, Type};

/// A frame or value that was refused.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// A binary frame of the wrong length.
    #[error("expected {expected} bytes, got {actual}")]
    Length {
        /// What the layout needs.
        expected: usize,
        /// What came.
        actual: usize,
    },
    /// Too few or too many numbers.
    #[error("expected {expected} values, got {actual}")]
    Count {
        /// What the type holds.
        expected: usize,
        /// What came.
        actual: usize,
    },
    /// A well-formed value that the port's type cannot hold.
    #[error(transparent)]
    Unfit(#[from] ConvertError),
    /// A port id that no output has.
    #[error("no output has the id {0}")]
    UnknownId(i32),
    /// A port name that no output has.
    #[error("no output is named `{0}`")]
    UnknownPort(String),
    /// A frame over [`MAX_FRAME`].
    #[error("a frame of {0} bytes or more is over the limit of {MAX_FRAME}")]
    TooLong(usize),
    /// Anything else, in words.
    #[error("{0}")]
    Malformed(String),
    /// An error together with the change of settings that would most likely cure it.
    #[error("{0}; {1}")]
    WithCure(Box<WireError>, String),
}

impl WireError {
    /// Whether the frame names a port that is not there, as opposed to being garbled.
    pub fn is_unknown_port(&self) -> bool {
        match self {
            Self::UnknownId(_) | Self::UnknownPort(_) => true,
            Self::WithCure(error, _) => error.is_unknown_port(),
            _ => false,
        }
    }

    pub(crate) fn malformed(cause: impl ToString) -> Self {
        Self::Malformed(cause.to_string())
    }

    pub(crate) fn too_many(count: usize, ty: &Type) -> Self {
        Self::Malformed(format!("{count} items are too many for {ty}"))
    }

    pub(crate) fn with_cure(self, cure: Option<impl Into<String>>) -> Self {
        match cure {
            Some(cure) => Self::WithCure(Box::new(self), cure.into()),
            None => self,
        }
    }
}
