//! `erase`

use anyhow::Result;
use clap::Args;

use super::output::{self, say};
use super::{ConfigFile, Verdict, database, input};
use crate::config::{Document, read_keyring};
use crate::gateway::now;
use crate::model::Sought;

#[derive(Args)]
pub struct Options {
    /// The caller's number, in any usual spelling
    #[arg(value_name = "NUMBER")]
    caller: String,
    /// What the caller is given as
    #[arg(long, default_value = "msisdn", value_parser = ["msisdn", "imsi", "imei"])]
    kind: String,
    /// Only count the calls
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    file: ConfigFile,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let document = Document::load(&options.file.config)?;
    let id = match options.kind.as_str() {
        "imsi" => Sought::Imsi(options.caller),
        "imei" => Sought::Imei(options.caller),
        _ => Sought::Number(options.caller),
    };
    let identity = input::identity(&document, &id, &options.kind)?;

    let keyring = read_keyring(&document.database.keyring)?;
    let (mut database, _embedded) = database::open(&document).await?;

    // Under the wrong keyring nothing would be found, as if the caller had been erased already.
    database.check_keyring(&keyring, now()).await?;

    if !database.await_backlog(now()).await? {
        output::complain(
            "a replica may have calls that only its memory holds, and this does not reach them. Run it again when every replica is ready",
        );
    }

    let calls = database.calls_of(&keyring, std::slice::from_ref(&identity)).await?;
    if options.dry_run {
        database.audit_search(&calls, &database::operator(), now()).await?;
    } else {
        database.erase(&calls, &database::operator(), now()).await?;
        database.forget_caller(&keyring, &identity).await?;
    }

    if options.json {
        output::json(&serde_json::json!({ "call_ids": calls, "erased": !options.dry_run }))?;
    } else {
        let verb = if options.dry_run { "Would erase" } else { "Erased" };
        say!("{verb} {} call(s).", calls.len())?;
    }
    Ok(if calls.is_empty() { Verdict::No } else { Verdict::Done })
}
