//! `completions` and `man`: what a package installs beside the program.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Command};
use clap_complete::Shell;

use super::{Verdict, output};

#[derive(Args)]
pub struct CompletionOptions {
    shell: Shell,
}

#[derive(Args)]
pub struct ManOptions {
    /// The folder to write the pages into
    dir: PathBuf,
}

pub fn completions(mut program: Command, options: &CompletionOptions) -> Result<Verdict> {
    let name = program.get_name().to_owned();
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut program, name, &mut script);

    output::verbatim(&String::from_utf8(script)?)?;
    Ok(Verdict::Done)
}

pub fn man(program: Command, ManOptions { dir }: &ManOptions) -> Result<Verdict> {
    fs::create_dir_all(dir)
        .and_then(|()| clap_mangen::generate_to(program, dir))
        .with_context(|| format!("cannot write into {}", dir.display()))?;
    Ok(Verdict::Done)
}
