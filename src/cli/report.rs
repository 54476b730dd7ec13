//! `report`

use anyhow::Result;
use clap::{Args, ValueEnum};

use super::export::{Days, Form, FormOptions, note_unknown_psaps};
use super::output::{self, say};
use super::{ConfigFile, Verdict, database};
use crate::config::Document;
use crate::gateway::now;
use crate::model::{Breakdown, Figures, Grouping, Report, ReportQuery};
use crate::wire::csv;

/// The first three name a row, and the rest are numbers.
const HEADINGS: [&str; 12] = [
    "DAY",
    "PSAP",
    "PROVIDER",
    "CALLS",
    "TAKEN",
    "NOT TAKEN",
    "WAITING",
    "MEAN WAIT",
    "PASSED ON",
    "PASSED IN",
    "LOOK-UPS",
    "MISSES",
];
const NAME_COLUMNS: usize = 3;

#[derive(Args)]
#[command(after_help = "With no --from and no --to, it covers the 30 days up to today.")]
pub struct Options {
    #[command(flatten)]
    file: ConfigFile,
    #[command(flatten)]
    days: Days,
    /// Only this PSAP. May be repeated
    #[arg(long = "psap", value_name = "NAME")]
    psaps: Vec<String>,
    /// Only the calls of this application provider. May be repeated
    #[arg(long = "provider", value_name = "NAME")]
    providers: Vec<String>,
    /// What to make separate rows for
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "day,psap,provider")]
    by: Vec<Group>,
    #[command(flatten)]
    output: FormOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    Day,
    Psap,
    Provider,
    None,
}

pub async fn run(options: Options) -> Result<Verdict> {
    options.days.ensure_in_order()?;
    let query = ReportQuery {
        from: options.days.from,
        to: options.days.to,
        psaps: options.psaps,
        providers: options.providers,
        by: Grouping {
            day: options.by.contains(&Group::Day),
            psap: options.by.contains(&Group::Psap),
            provider: options.by.contains(&Group::Provider),
        },
    };

    let document = Document::load(&options.file.config)?;
    note_unknown_psaps(&document, &query.psaps);

    let (mut database, _embedded) = database::open(&document).await?;
    database.ensure_migrated().await?;
    let report = database.report(&query, now()).await?;

    let configured = document.reports.time_zone.name();
    if report.time_zone != configured {
        output::complain(&format!(
            "These days are in {}, because no gateway has loaded the time zone {configured}.",
            report.time_zone
        ));
    }

    match options.output.form() {
        Form::Text => print(&report)?,
        Form::Json => report.rows.iter().try_for_each(output::json)?,
        Form::Csv(separator) => output::verbatim(&csv::report(&report, separator))?,
    }
    Ok(Verdict::Done)
}

fn print(report: &Report) -> Result<()> {
    say!("{} to {} ({})", report.from, report.to, report.time_zone)?;
    if report.rows.is_empty() {
        return say!("No calls and no look-ups.");
    }

    let mut table = vec![HEADINGS.map(String::from).into()];
    for row in &report.rows {
        let names = [row.day.map(|day| day.to_string()), row.psap.clone(), row.provider.clone()];
        table.push(cells(names.map(|name| name.unwrap_or("-".into())), &row.figures));
    }
    table.push(cells(["Total", "", ""].map(String::from), &report.total));

    say!("")?;
    print_table(&table)?;

    let total = &report.total;
    print_breakdown("Routed by", &total.routed)?;
    print_breakdown("Accuracy of the first location", &total.accuracy)?;
    print_breakdown("Age of the first location", &total.age)?;
    print_breakdown("Time to acknowledgement", &total.time_to_acknowledge)?;
    print_breakdown("Look-up misses", &total.misses_by_interface)
}

fn cells(names: [String; NAME_COLUMNS], figures: &Figures) -> Vec<String> {
    let mean = figures.mean_seconds_to_acknowledge;
    let numbers = [
        figures.calls.to_string(),
        figures.acknowledged.to_string(),
        figures.not_taken.to_string(),
        figures.waiting.to_string(),
        mean.map_or("-".into(), |seconds| format!("{seconds:.1} s")),
        figures.transferred_out.to_string(),
        figures.transferred_in.to_string(),
        figures.look_ups.to_string(),
        figures.look_up_misses.to_string(),
    ];
    names.into_iter().chain(numbers).collect()
}

fn print_table(table: &[Vec<String>]) -> Result<()> {
    let mut widths = [0; HEADINGS.len()];
    for row in table {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }

    let padded = |(column, (cell, width)): (usize, (&String, usize))| {
        if column < NAME_COLUMNS { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    for row in table {
        let cells: Vec<_> = row.iter().zip(widths).enumerate().map(padded).collect();
        say!("{}", cells.join("  "))?;
    }
    Ok(())
}

fn print_breakdown(title: &str, breakdown: &Breakdown) -> Result<()> {
    let all: u64 = breakdown.iter().map(|(_, count)| count).sum();
    if all == 0 {
        return Ok(());
    }

    say!("")?;
    say!("{title}")?;
    for (name, count) in breakdown.iter().filter(|(_, count)| *count > 0) {
        let percent = 100.0 * count as f64 / all as f64;
        say!("  {:<24} {count:>8}  {percent:>5.1}%", name.replace('_', " "))?;
    }
    Ok(())
}
