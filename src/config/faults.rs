//! Collects what is wrong with a configuration.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// A reason for peers to refuse one of our certificates.
#[derive(Clone, Debug)]
pub struct Flaw {
    place: String,
    kind: FlawKind,
    cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FlawKind {
    Chain,
    Root,
    Dates,
    Signature,
    Name,
    ServerUsage,
    ClientUsage,
}

impl Flaw {
    /// Whether the same thing was wrong before, so that nothing that worked is broken by it.
    pub fn is_among(&self, earlier: &[Self]) -> bool {
        earlier.iter().any(|other| other.place == self.place && other.kind == self.kind)
    }
}

impl Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.cause)
    }
}

#[derive(Debug)]
pub struct Faults {
    file: PathBuf,
    pub faults: Vec<String>,
    pub notices: Vec<String>,
    /// How each file of a route was understood.
    pub readings: Vec<String>,
    /// Each is among the notices too.
    pub(super) flaws: Vec<Flaw>,
    /// When each of the gateway's own certificates ends.
    pub(super) certificates: Vec<(String, crate::model::Time)>,
}

impl Faults {
    pub fn new(file: &Path) -> Self {
        Self {
            file: file.to_owned(),
            faults: Vec::new(),
            notices: Vec::new(),
            readings: Vec::new(),
            flaws: Vec::new(),
            certificates: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.faults.is_empty()
    }

    /// `place` is a key, such as `route[2].areas`.
    pub fn add(&mut self, place: &str, cause: impl Display) {
        self.faults.push(format!("{place}: {cause:#}"));
    }

    pub fn notice(&mut self, place: &str, remark: impl Display) {
        self.notices.push(format!("{place}: {remark}"));
    }

    pub(super) fn flaw(&mut self, place: &str, kind: FlawKind, cause: &str) {
        self.notice(place, cause);
        self.flaws.push(Flaw { place: place.into(), kind, cause: cause.into() });
    }

    pub fn check<T>(&mut self, place: &str, outcome: Result<T, impl Display>) -> Option<T> {
        outcome.map_err(|cause| self.add(place, cause)).ok()
    }
}

impl Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.faults.len() == 1 { "" } else { "s" };
        write!(f, "{} has {} fault{plural}:", self.file.display(), self.faults.len())?;
        self.faults.iter().try_for_each(|fault| write!(f, "\n  {fault}"))
    }
}

impl std::error::Error for Faults {}
