//! `completions` and `man`: what a package installs beside the program.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use clap::{Args, Command};
use clap_complete::Shell;

use super::{Verdict, output};

/// Stands at the foot of every page.
const SOURCE: &str = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"));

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
    let mut program = program.disable_help_subcommand(true);
    program.build();

    fs::create_dir_all(dir)
        .and_then(|()| write_pages(&program, dir))
        .with_context(|| format!("cannot write into {}", dir.display()))?;
    Ok(Verdict::Done)
}

/// One page for `command`, and one for each command below it.
fn write_pages(command: &Command, dir: &Path) -> io::Result<()> {
    // The date is the field before the source, and roff would not count it if it were empty.
    clap_mangen::Man::new(command.clone()).date(" ").source(SOURCE).generate_to(dir)?;

    for subcommand in command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
        write_pages(subcommand, dir)?;
    }
    Ok(())
}
