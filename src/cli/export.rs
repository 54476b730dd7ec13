//! The options that `audit` and `report` share: a range of days, and the form of the output.

use anyhow::{Result, ensure};
use clap::Args;
use time::Date;

use super::output;
use crate::config::Document;
use crate::model::parse_day;
use crate::wire::csv::Separator;

#[derive(Args)]
pub struct Days {
    /// The first day, such as 2026-03-01, in the time zone of `reports.time_zone`
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    pub from: Option<Date>,
    /// The last day, which is included
    #[arg(long, value_name = "DAY", value_parser = parse_day)]
    pub to: Option<Date>,
}

#[derive(Args)]
pub struct FormOptions {
    /// Print each row as a line of JSON
    #[arg(long)]
    json: bool,
    /// Print comma-separated values, for a spreadsheet
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// `comma`, or `semicolon` where spreadsheets write a decimal comma [default: comma]
    #[arg(long, value_name = "NAME", requires = "csv")]
    separator: Option<Separator>,
}

#[derive(Clone, Copy)]
pub enum Form {
    Text,
    Json,
    Csv(Separator),
}

impl Days {
    pub fn ensure_in_order(&self) -> Result<()> {
        if let Some((from, to)) = self.from.zip(self.to) {
            ensure!(from <= to, "--from {from} is after --to {to}");
        }
        Ok(())
    }
}

impl FormOptions {
    pub fn form(&self) -> Form {
        match self {
            Self { json: true, .. } => Form::Json,
            Self { csv: true, separator, .. } => Form::Csv(separator.unwrap_or_default()),
            _ => Form::Text,
        }
    }
}

pub fn note_unknown_psaps(document: &Document, wanted: &[String]) {
    let psaps = document.psaps.iter().filter_map(|entry| entry.value.as_ref());
    note_unknown("PSAP", wanted, psaps.map(|psap| &*psap.name));
}

/// Warns of a mistyped name, which would silently find nothing. It is no error, as the name may
/// have been in use earlier.
pub fn note_unknown<'n>(kind: &str, wanted: &[String], known: impl Iterator<Item = &'n str>) {
    let known = Vec::from_iter(known);
    for name in wanted.iter().filter(|name| !known.contains(&name.as_str())) {
        output::complain(&format!(
            "No {kind} is named {name} now. There are: {}.",
            known.join(", ")
        ));
    }
}
