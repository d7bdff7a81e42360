//! Why a command stops, and the exit status that says so.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Where in the input something stands.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Place {
    /// The file as the user would name it: relative to the case, or `--set`.
    pub file: String,
    /// Line and column, from 1; 0 where unknown.
    pub line: usize,
    pub column: usize,
    /// The dotted path of the entry, such as `loam.alpha`; may be empty.
    pub key: String,
}

impl Place {
    pub fn file(file: impl Into<String>) -> Self {
        Self { file: file.into(), ..Self::default() }
    }

    /// A problem here. The message says what is wrong and how to mend it.
    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { place: self.clone(), message: message.into() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file)?;
        for number in [self.line, self.column].into_iter().take_while(|&number| number > 0) {
            write!(f, ":{number}")?;
        }
        if self.key.is_empty() { Ok(()) } else { write!(f, ": {}", self.key) }
    }
}

/// One fault in the input.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize, thiserror::Error)]
#[error("{place}: {message}")]
pub struct Problem {
    pub place: Place,
    pub message: String,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}", .0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))]
    Input(Vec<Problem>),
    #[error("no solution at t = {time} s: {reason}")]
    NotConverged { time: f64, reason: String },
    #[error("stopped at t = {time} s by {cause}; go on with --restart")]
    Stopped { time: f64, cause: String },
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: std::io::Error },
    #[error("{library} failed: {message}")]
    Library { library: &'static str, message: String },
    /// An error that another rank met, as it reached this one.
    #[error("{message}")]
    Remote { status: u8, message: String },
}

impl Error {
    /// For `map_err` on an operation on `path`.
    pub fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    /// `Ok` if there are no problems, else all of them at once.
    pub fn check(problems: Vec<Problem>) -> Result<()> {
        if problems.is_empty() { Ok(()) } else { Err(Self::Input(problems)) }
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::NotConverged { .. } => 3,
            Self::Stopped { .. } => 4,
            Self::Io { .. } | Self::Library { .. } => 1,
            Self::Remote { status, .. } => *status,
        }
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(vec![problem])
    }
}
