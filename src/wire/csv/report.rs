//! A report as one table, with the same columns whatever it is grouped by.

use super::cells::{Cell, Separator};
use crate::model::{Figures, Report};

/// The whole file. It has no row for the total, which a spreadsheet would add to the others.
pub fn report(report: &Report, separator: Separator) -> String {
    let figure_columns = columns(&report.total);
    let figure_names = figure_columns.iter().map(|(name, _)| name.as_str());
    let mut file = separator.header(["day", "psap", "provider"].into_iter().chain(figure_names));

    for row in &report.rows {
        let day = row.day.map_or(Cell::Empty, Cell::Day);
        let mut cells = vec![day, row.psap.as_deref().into(), row.provider.as_deref().into()];
        cells.extend(columns(&row.figures).into_iter().map(|(_, cell)| cell));
        file += &separator.row(&cells);
    }
    file
}

/// Named as in JSON, with a breakdown's name before each of its own.
fn columns(figures: &Figures) -> Vec<(String, Cell)> {
    let mean = figures.mean_seconds_to_acknowledge.map_or(Cell::Empty, Cell::Decimal);
    let plain = [
        ("calls", Cell::Count(figures.calls)),
        ("acknowledged", Cell::Count(figures.acknowledged)),
        ("not_taken", Cell::Count(figures.not_taken)),
        ("waiting", Cell::Count(figures.waiting)),
        ("transferred_out", Cell::Count(figures.transferred_out)),
        ("transferred_in", Cell::Count(figures.transferred_in)),
        ("mean_seconds_to_acknowledge", mean),
        ("look_ups", Cell::Count(figures.look_ups)),
        ("look_up_misses", Cell::Count(figures.look_up_misses)),
    ];
    let breakdowns = [
        ("routed", &figures.routed),
        ("accuracy", &figures.accuracy),
        ("age", &figures.age),
        ("time_to_acknowledge", &figures.time_to_acknowledge),
        ("misses_by_interface", &figures.misses_by_interface),
    ];

    let mut columns = Vec::from(plain.map(|(name, cell)| (name.to_owned(), cell)));
    for (group, breakdown) in breakdowns {
        let column = |(name, count)| (format!("{group}_{name}"), Cell::Count(count));
        columns.extend(breakdown.iter().map(column));
    }
    columns
}
