//! Collects what is wrong with a configuration.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

#[derive(Debug)]
pub struct Faults {
    file: PathBuf,
    pub faults: Vec<String>,
    pub notices: Vec<String>,
    /// When each of the gateway's own certificates ends.
    pub(super) certificates: Vec<(String, crate::model::Time)>,
}

impl Faults {
    pub fn new(file: &Path) -> Self {
        Self {
            file: file.to_owned(),
            faults: Vec::new(),
            notices: Vec::new(),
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
