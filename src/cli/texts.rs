//! `texts`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::output::say;
use crate::config::language_template;

#[derive(Args)]
pub struct Options {
    /// A language file to bring up to date. Its translations are kept, and the rest is in English
    file: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let template = language_template(options.file.as_deref())?;
    for line in serde_json::to_string_pretty(&template)?.lines() {
        say!("{line}")?;
    }
    Ok(Verdict::Done)
}
