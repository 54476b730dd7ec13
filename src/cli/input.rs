//! Reads the values of options, and lists on standard input.

use std::io::Read;
use std::time::Duration;

use anyhow::{Context, Error, Result, bail, ensure};

use crate::config::Document;
use crate::model::{Cell, Identity, Metres, Position, Sought};
use crate::wire::text;

/// All of standard input, in whichever encoding it was saved.
pub fn standard_input() -> Result<String> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    Ok(text::decode(&bytes, &[]).text.replace("\r\n", "\n"))
}

/// Each line that is not blank.
pub fn lines<T>(text: &str, mut parse: impl FnMut(&str) -> Result<T, String>) -> Result<Vec<T>> {
    let lines = text.split(['\n', '\r']).map(str::trim).zip(1..);
    lines
        .filter(|(line, _)| cells(line).next().is_some())
        .map(|(line, number)| {
            parse(line).map_err(Error::msg).with_context(|| format!("line {number}"))
        })
        .collect()
}

/// One position a line, below any title and header.
pub fn positions(text: &str) -> Result<Vec<Position>> {
    let mut has_begun = false;
    let rows = lines(text, |line| {
        has_begun |= looks_like_data(line);
        if has_begun {
            return parse_position(line).map(Some);
        }

        let first = cells(line).next().unwrap_or_default().to_lowercase();
        if ["x", "lon", "lng", "long"].contains(&first.as_str()) || first.starts_with("longitud") {
            return Err("the latitude must come before the longitude".into());
        }
        Ok(None)
    })?;

    let positions = Vec::from_iter(rows.into_iter().flatten());
    ensure!(!positions.is_empty(), "standard input holds no position");
    Ok(positions)
}

/// Tells a row of positions, even a faulty one, from a title or a header.
fn looks_like_data(line: &str) -> bool {
    let starts_with_number = cells(line).next().and_then(number).is_some();
    starts_with_number || cells(line).any(|cell| cell.contains('.') && number(cell).is_some())
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', ' ', ';', '\t', '"']).filter(|cell| !cell.is_empty())
}

fn number(cell: &str) -> Option<f64> {
    cell.replace('−', "-").parse().ok()
}

pub fn parse_position(text: &str) -> Result<Position, String> {
    // Beside a semicolon or a tab, a comma is a decimal sign.
    let text = if text.contains([';', '\t']) { text.replace(',', ".") } else { text.into() };
    let numbers: Option<Vec<f64>> = cells(&text).map(number).collect();
    match numbers.as_deref() {
        Some(&[lat, lon]) => Position::new(lat, lon, None).map_err(|_| {
            "the latitude is within ±90, the longitude within ±180, and 0,0 means no fix".into()
        }),
        _ => Err("give the latitude and the longitude, as in 40.4168,-3.7038".into()),
    }
}

/// Reads a caller's id as the PSAPs' country would. `kind` names it in an error.
pub fn identity(document: &Document, sought: &Sought, kind: &str) -> Result<Identity> {
    let countries = document.psaps.iter().filter_map(|psap| Some(psap.value.as_ref()?.country));
    let mut readings: Vec<_> = countries.filter_map(|country| sought.identity(country)).collect();
    readings.dedup();

    match readings.as_slice() {
        [only] => Ok(only.clone()),
        [] => bail!("that is not a caller's {kind}"),
        _ => bail!("the PSAPs are in several countries, so the number needs its country code"),
    }
}

pub fn parse_metres(text: &str) -> Result<Metres, String> {
    text.parse().ok().and_then(Metres::new).ok_or("give a length in metres".into())
}

pub fn parse_span(text: &str) -> Result<Duration, String> {
    crate::config::Span::try_from(toml::Value::from(text)).map(|span| span.0)
}

pub fn parse_cell(text: &str) -> Result<Cell, String> {
    let numbers: Option<Vec<u64>> =
        text.split(['-', ':', ',', '/']).map(|part| part.trim().parse().ok()).collect();
    let (mcc, mnc, area, id) = match numbers.unwrap_or_default()[..] {
        [mcc] => (mcc, None, None, None),
        [mcc, mnc] => (mcc, Some(mnc), None, None),
        [mcc, mnc, id] => (mcc, Some(mnc), None, Some(id)),
        [mcc, mnc, area, id] => (mcc, Some(mnc), Some(area), Some(id)),
        _ => return Err("give up to four numbers, as in 214-07-2816-12345".into()),
    };

    Ok(Cell {
        mcc: format!("{mcc:03}"),
        mnc: mnc.map(|mnc| format!("{mnc:02}")),
        area,
        id,
        serving: true,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_reads_the_same_from_any_spreadsheet_and_is_never_guessed() {
        for text in ["40.5,-3.25", "40.5, -3.25", "40,5;-3,25", "40.5\t-3.25"] {
            assert_eq!(parse_position(text).ok(), Position::new(40.5, -3.25, None).ok());
        }
        assert!(parse_position("40,5,-3,25").is_err());
    }

    #[test]
    fn a_list_may_have_a_title_a_header_quotes_and_empty_rows_but_no_bad_row() {
        let list = "Calls of 2026\nsep=;\nLat;Lon\n\"40,5\";\"−3,25\"\n;\n";
        assert_eq!(positions(list).unwrap(), [Position::new(40.5, -3.25, None).unwrap()]);
        for refused in ["", "Lon,Lat\n-3.25,40.5", "40.5,-3.25\nn/a", "n/a,-3.25\n40.5,-3.25"] {
            assert!(positions(refused).is_err(), "{refused}");
        }
    }
}
