//! `audit`

use std::time::Duration;

use anyhow::Result;
use clap::Args;
use clap::builder::PossibleValuesParser;

use super::export::{Days, Form, FormOptions, note_unknown, note_unknown_psaps};
use super::input::{identity, parse_span};
use super::output::{self, say};
use super::{ConfigFile, Verdict, database};
use crate::config::{Document, read_keyring};
use crate::gateway::now;
use crate::model::{Action, CallId, Person, Sought, Time, rfc3339};
use crate::store::{AuditFilter, Maintenance, TrailEntry};
use crate::wire::csv::Cell;

const DEFAULT_LIMIT: u32 = 100;
const CSV_COLUMNS: [&str; 7] =
    ["time_utc", "client", "person", "interface", "action", "psap", "call_id"];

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
    /// Only entries of this call taker
    #[arg(long, value_name = "NAME", value_parser = parse_person, allow_hyphen_values = true)]
    person: Option<Person>,
    /// Only entries of this action. May be repeated
    #[arg(long = "action", value_name = "NAME", value_delimiter = ',', value_parser = PossibleValuesParser::new(Action::names()))]
    actions: Vec<String>,
    /// Only entries of this PSAP. May be repeated
    #[arg(long = "psap", value_name = "NAME")]
    psaps: Vec<String>,
    /// Only entries about the calls from this number, in any usual spelling, and look-ups of it
    #[arg(long)]
    number: Option<String>,
    /// Only entries this recent, such as 2h
    #[arg(long, value_name = "TIME", value_parser = parse_span)]
    since: Option<Duration>,
    #[command(flatten)]
    days: Days,
    /// Show the newest N entries [default: 100, or all with --from, --to or --csv]
    #[arg(long, value_name = "N")]
    limit: Option<u32>,
    #[command(flatten)]
    output: FormOptions,
}

pub async fn run(options: Options) -> Result<Verdict> {
    options.days.ensure_in_order()?;
    let document = Document::load(&options.file.config)?;

    note_unknown_psaps(&document, &options.psaps);
    let clients = document.clients.iter().filter_map(|entry| entry.value.as_ref());
    note_unknown("client", options.client.as_slice(), clients.map(|client| &*client.name));

    let (mut database, _embedded) = database::open(&document).await?;
    database.ensure_migrated().await?;
    let filter = filter(&options, &document, &mut database).await?;

    // An export, or a range of days, that stopped at 100 entries would pass for the whole.
    let form = options.output.form();
    let has_days = options.days.from.is_some() || options.days.to.is_some();
    let wants_all = matches!(form, Form::Csv(_)) || has_days;

    print_header(form)?;
    match options.limit.or((!wants_all).then_some(DEFAULT_LIMIT)) {
        Some(limit) => print_newest(&mut database, &filter, limit, form).await?,
        None => print_all(&mut database, &filter, form).await?,
    }
    Ok(Verdict::Done)
}

async fn filter(
    options: &Options,
    document: &Document,
    database: &mut Maintenance,
) -> Result<AuditFilter> {
    // What is past its retention is not shown, even before it has been deleted.
    let age = options.since.unwrap_or(Duration::MAX).min(document.retention.audit.0);
    let mut filter = AuditFilter {
        since: (now() - age).max(Time::UNIX_EPOCH),
        until: None,
        call_id: options.call,
        client: options.client.clone(),
        actions: options.actions.clone(),
        psaps: options.psaps.clone(),
        clients_of_psaps: clients_of(document, &options.psaps),
        person: options.person.as_ref().map(|person| person.as_str().to_owned()),
        caller: None,
    };

    let time_zone = document.reports.time_zone.name();
    if let Some(day) = options.days.from {
        filter.since = filter.since.max(database.start_of_day(day, 0, time_zone).await?);
    }
    if let Some(day) = options.days.to {
        filter.until = Some(database.start_of_day(day, 1, time_zone).await?);
    }

    if let Some(number) = &options.number {
        let identity = identity(document, &Sought::Number(number.clone()), "number")?;
        let keyring = read_keyring(&document.database.keyring)?;
        // Under the wrong keyring nothing would be found, as if nobody had seen the caller's data.
        database.check_keyring(&keyring, now()).await?;
        filter.caller = Some(database.caller(&keyring, &identity).await?);
    }
    Ok(filter)
}

/// The clients that serve none but these PSAPs.
fn clients_of(document: &Document, psaps: &[String]) -> Vec<String> {
    let clients = document.clients.iter().filter_map(|entry| entry.value.as_ref());
    let own = clients.filter(|client| {
        !client.psaps.is_empty() && client.psaps.iter().all(|psap| psaps.contains(psap))
    });
    own.map(|client| client.name.clone()).collect()
}

async fn print_newest(
    database: &mut Maintenance,
    filter: &AuditFilter,
    limit: u32,
    form: Form,
) -> Result<()> {
    let entries = database.newest_entries(filter, limit).await?;
    for entry in &entries {
        print_entry(entry, form)?;
    }

    if entries.len() == limit as usize {
        output::complain(&format!(
            "These are the newest {limit} entries. Raise --limit to see more."
        ));
    }
    Ok(())
}

async fn print_all(database: &mut Maintenance, filter: &AuditFilter, form: Form) -> Result<()> {
    let mut page = database.entries_after(filter, None).await?;
    while !page.is_empty() {
        for entry in &page {
            print_entry(entry, form)?;
        }
        page = database.entries_after(filter, page.last()).await?;
    }
    Ok(())
}

fn print_header(form: Form) -> Result<()> {
    match form {
        Form::Text => {
            print_line(["TIME", "CLIENT", "INTERFACE", "ACTION", "PSAP", "CALL", "PERSON"])
        }
        Form::Json => Ok(()),
        Form::Csv(separator) => output::verbatim(&separator.header(CSV_COLUMNS)),
    }
}

fn print_entry(entry: &TrailEntry, form: Form) -> Result<()> {
    let call = entry.call_id.map(|id| id.to_string());
    let call = call.as_deref();
    let psap = entry.psap.as_deref();
    let person = entry.person.as_deref();

    match form {
        Form::Text => print_line([
            &rfc3339(entry.at.truncate_to_second()),
            &entry.client,
            &entry.interface,
            &entry.action,
            psap.unwrap_or("-"),
            call.unwrap_or("-"),
            person.unwrap_or("-"),
        ]),
        Form::Json => output::json(entry),
        Form::Csv(separator) => output::verbatim(&separator.row(&[
            Cell::Time(entry.at),
            entry.client.as_str().into(),
            person.into(),
            entry.interface.as_str().into(),
            entry.action.as_str().into(),
            psap.into(),
            call.into(),
        ])),
    }
}

fn print_line([at, client, interface, action, psap, call, person]: [&str; 7]) -> Result<()> {
    say!("{at:<20}  {client:<12}  {interface:<9}  {action:<15}  {psap:<12}  {call:<36}  {person}")
}

/// Cleans the name as it was cleaned when it was stored.
fn parse_person(text: &str) -> Result<Person, &'static str> {
    Person::new(text).ok_or("give a name")
}
