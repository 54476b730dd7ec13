//! Collects what is wrong with a configuration.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// What peers would refuse in our certificates.
#[derive(Clone, Debug, Default)]
pub struct Flaws {
    found: Vec<Flaw>,
    /// What is sent from each place that names a certificate.
    chains: Vec<(String, Vec<u8>)>,
}

#[derive(Clone, Debug)]
pub struct Flaw {
    place: String,
    kind: FlawKind,
    cause: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum FlawKind {
    /// With the name of the unknown CA that the chain stops at.
    Chain(String),
    Dates,
    Signature,
    Name,
    ServerUsage,
    ClientUsage,
}

impl Flaws {
    /// One that would break what works with the `earlier` set-up.
    pub fn first_new(&self, earlier: &Self) -> Option<&Flaw> {
        let was_there = |flaw: &Flaw| {
            earlier.found.iter().any(|other| other.place == flaw.place && other.kind == flaw.kind)
        };

        // A flaw in a chain that has not changed comes from time or from our own trust. Counting
        // it as new would keep a new revocation list or CA file from loading.
        let is_of_same_chain = |flaw: &Flaw| {
            matches!(flaw.kind, FlawKind::Chain(_) | FlawKind::Dates | FlawKind::Signature)
                && self.chains.iter().any(|it| it.0 == flaw.place && earlier.chains.contains(it))
        };
        self.found.iter().find(|flaw| !was_there(flaw) && !is_of_same_chain(flaw))
    }

    pub(super) fn note_chain(&mut self, place: &str, sent: Vec<u8>) {
        self.chains.push((place.into(), sent));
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
    pub(super) flaws: Flaws,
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
            flaws: Flaws::default(),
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
        self.flaws.found.push(Flaw { place: place.into(), kind, cause: cause.into() });
    }

    pub fn check<T>(&mut self, place: &str, outcome: Result<T, impl Display>) -> Option<T> {
        match outcome {
            Ok(value) => Some(value),
            Err(cause) => {
                self.add(place, cause);
                None
            }
        }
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
