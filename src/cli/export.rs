//! The options that `audit` and `report` share: a range of days, and the form of the output.

use anyhow::{Result, ensure};
use clap::Args;
use time::Date;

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
