//! What a report is asked for, and what it answers.

use serde::{Serialize, Serializer};
use time::{Date, Duration};

use super::Figures;

const DEFAULT_DAYS: i64 = 30;

#[derive(Clone, Debug, Default)]
pub struct ReportQuery {
    /// The default makes a range of 30 days.
    pub from: Option<Date>,
    /// Included. The default is today.
    pub to: Option<Date>,
    /// Any one of each. Empty means all.
    pub psaps: Vec<String>,
    pub providers: Vec<String>,
    pub by: Grouping,
}

/// What a report has separate rows for. With none, it has one row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grouping {
    pub day: bool,
    pub psap: bool,
    pub provider: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Report {
    #[serde(serialize_with = "as_text")]
    pub from: Date,
    #[serde(serialize_with = "as_text")]
    pub to: Date,
    pub time_zone: String,
    /// By day, PSAP and provider. There is no row where nothing happened.
    pub rows: Vec<ReportRow>,
    pub total: Figures,
}

/// Each of the first three is `None` unless the report is grouped by it.
#[derive(Clone, Debug, Serialize)]
pub struct ReportRow {
    #[serde(serialize_with = "as_text_if_any")]
    pub day: Option<Date>,
    /// Also `None` for the look-ups of a client of several PSAPs.
    pub psap: Option<String>,
    /// Also `None` for look-ups, and for calls whose provider is not known.
    pub provider: Option<String>,
    #[serde(flatten)]
    pub figures: Figures,
}

/// Why a query has no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BadQuery {
    DaysReversed,
    TooManyRows,
}

impl ReportQuery {
    /// The first day and the last.
    pub fn days(&self, today: Date) -> Result<(Date, Date), BadQuery> {
        let to = self.to.unwrap_or(today.max(self.from.unwrap_or(today)));
        let from = self.from.unwrap_or(to.saturating_sub(Duration::days(DEFAULT_DAYS - 1)));

        if from <= to { Ok((from, to)) } else { Err(BadQuery::DaysReversed) }
    }
}

impl Report {
    pub const MAX_ROWS: usize = 100_000;
}

impl BadQuery {
    pub fn text(self) -> &'static str {
        match self {
            Self::DaysReversed => "the first day is after the last",
            Self::TooManyRows => {
                "the report would have more than 100,000 rows: ask for fewer days, or group by less"
            }
        }
    }
}

fn as_text<S: Serializer>(day: &Date, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(day)
}

fn as_text_if_any<S: Serializer>(day: &Option<Date>, serializer: S) -> Result<S::Ok, S::Error> {
    day.map(|day| day.to_string()).serialize(serializer)
}
