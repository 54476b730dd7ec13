//! The command line.

mod address;
mod audit;
mod check;
mod connect;
mod database;
mod demo;
mod erase;
mod export;
mod find;
mod init;
mod input;
mod inspect;
mod issue;
mod keys;
mod link;
mod load;
mod manual;
mod output;
mod report;
mod route;
mod send;
mod serve;
mod summary;
mod texts;
mod watch;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

/// A PEMEA (ETSI TS 103 478) border gateway: takes 112 app data over mutual TLS and delivers it to
/// PSAPs.
#[derive(Parser)]
#[command(
    version,
    after_help = "New here? Try `pemea-gateway demo`.\n\n\
    Exit codes: 0 done, 1 failed, 2 wrong usage, 3 a clear no (EDS refused, nothing found)."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run everything in a throwaway folder, with simulated callers
    Demo(demo::Options),
    /// Write a working sample set-up into a folder
    Init(init::Options),
    /// Run the gateway. SIGHUP or a changed file reloads it, and SIGTERM drains it
    Serve(ConfigFile),
    /// Report every fault of a set-up
    Check(check::Options),
    /// Show how an EDS, a PIDF-LO or an additional-data block is read
    Inspect(inspect::Options),
    /// Send an EDS, as an application provider would
    Send(send::Options),
    /// Stream calls, as a PSAP's equipment would
    Watch(watch::Options),
    /// Look up the calls from a number
    Find(find::Options),
    /// Make a link that signs a browser in to the console
    Link(link::Options),
    /// Print the console's texts, to translate into another language
    Texts(texts::Options),
    /// Explain where a call from a position, a cell or an address would go
    Route(route::Options),
    /// Issue a certificate from a peer's signing request
    Issue(issue::Options),
    /// Show who read or changed which call
    Audit(audit::Options),
    /// Show the figures of calls and look-ups, for a range of days
    Report(report::Options),
    /// Manage the keyring that seals caller data
    Keys(keys::Options),
    /// Erase one caller's calls now, and audit that
    Erase(erase::Options),
    /// Measure a staging gateway under load. Never point it at one that serves call takers
    #[command(subcommand)]
    Load(load::Kind),
    /// Print the script that completes these commands in a shell
    Completions(manual::CompletionOptions),
    /// Write a manual page for each command
    Man(manual::ManOptions),
}

#[derive(Args)]
struct ConfigFile {
    /// The configuration file
    #[arg(
        long,
        short,
        global = true,
        value_name = "FILE",
        default_value = "gateway.toml",
        env = "PEMEA_CONFIG"
    )]
    config: PathBuf,
}

/// How a command that ran to its end turned out.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Done = 0,
    Failed = 1,
    No = 3,
}

/// Runs the program with the arguments of this process.
pub fn run() -> ExitCode {
    let command = Cli::parse().command;

    let verdict = match run_to_end(command) {
        Ok(verdict) => verdict,
        Err(error) if output::reader_has_gone(&error) => Verdict::Done,
        Err(error) => {
            output::complain(&format!("error: {error:#}"));
            Verdict::Failed
        }
    };
    ExitCode::from(verdict as u8)
}

fn run_to_end(command: Command) -> anyhow::Result<Verdict> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(dispatch(command));

    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_background();
    outcome
}

async fn dispatch(command: Command) -> anyhow::Result<Verdict> {
    match command {
        Command::Demo(options) => demo::run(options).await,
        Command::Init(options) => init::run(&options),
        Command::Serve(file) => serve::run(&file.config).await,
        Command::Check(options) => check::run(&options).await,
        Command::Inspect(options) => inspect::run(&options),
        Command::Send(options) => send::run(options).await,
        Command::Watch(options) => watch::run(options).await,
        Command::Find(options) => find::run(options).await,
        Command::Link(options) => link::run(options).await,
        Command::Texts(options) => texts::run(&options),
        Command::Route(options) => route::run(&options),
        Command::Issue(options) => issue::run(&options),
        Command::Keys(options) => keys::run(options).await,
        Command::Erase(options) => erase::run(options).await,
        Command::Load(kind) => load::run(kind).await,
        Command::Audit(options) => audit::run(options).await,
        Command::Report(options) => report::run(options).await,
        Command::Completions(options) => manual::completions(Cli::command(), &options),
        Command::Man(options) => manual::man(Cli::command(), &options),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_options_of_every_command_are_consistent() {
        <super::Cli as clap::CommandFactory>::command().debug_assert();
    }
}
