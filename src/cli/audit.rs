//! `audit`

use std::time::Duration;

use anyhow::Result;
use clap::Args;

use super::input::parse_span;
use super::output::{self, say};
use super::{ConfigFile, Verdict, database};
use crate::config::Document;
use crate::gateway::now;
use crate::model::{CallId, Time, rfc3339};
use crate::store::AuditFilter;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    file: ConfigFile,
    /// Only entries about this call
    #[arg(long, value_name = "ID")]
    call: Option<CallId>,
    /// Only entries of this client
    #[arg(long, value_name = "NAME")]
    client: Option<String>,
    /// Only entries this recent, such as 2h
    #[arg(long, value_name = "TIME", value_parser = parse_span)]
    since: Option<Duration>,
    /// Show the newest N entries
    #[arg(long, value_name = "N", default_value_t = 100)]
    limit: u32,
    /// Print each entry as a line of JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(options: Options) -> Result<Verdict> {
    let document = Document::load(&options.file.config)?;
    let (mut database, _embedded) = database::open(&document).await?;
    // What is past its retention is not shown, even before it has been deleted.
    let age = options.since.unwrap_or(Duration::MAX).min(document.retention.audit.0);
    let since = (now() - age).max(Time::UNIX_EPOCH);
    let filter = AuditFilter {
        since,
        call_id: options.call,
        client: options.client,
        limit: options.limit.into(),
    };
    let entries = database.audit_trail(&filter).await?;
    if !options.json {
        say!(
            "{:<20}  {:<12}  {:<9}  {:<12}  {:<12}  CALL",
            "TIME",
            "CLIENT",
            "INTERFACE",
            "ACTION",
            "PSAP"
        )?;
    }
    for entry in &entries {
        if options.json {
            output::json(entry)?;
        } else {
            let (at, psap) =
                (rfc3339(entry.at.truncate_to_second()), entry.psap.as_deref().unwrap_or("-"));
            let call = entry.call_id.map_or("-".into(), |id| id.to_string());
            say!(
                "{at}  {:<12}  {:<9}  {:<12}  {psap:<12}  {call}",
                entry.client,
                entry.interface,
                entry.action
            )?;
        }
    }
    if entries.len() == options.limit as usize {
        output::complain(&format!(
            "These are the newest {} entries. Raise --limit to see more.",
            options.limit
        ));
    }
    Ok(Verdict::Done)
}
