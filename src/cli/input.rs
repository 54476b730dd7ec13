//! Reads the values of options, and lists on standard input.

use std::io::BufRead;
use std::time::Duration;

use anyhow::{Context, Error, Result};

use crate::model::{Cell, Metres, Position};

/// Each line of standard input that is not blank.
pub fn lines<T>(parse: impl Fn(&str) -> Result<T, String>) -> impl Iterator<Item = Result<T>> {
    std::io::stdin().lock().lines().zip(1..).filter_map(move |(line, number)| {
        let read = || {
            let line = line?;
            let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
            (!line.is_empty()).then(|| parse(line).map_err(Error::msg)).transpose()
        };
        read().with_context(|| format!("line {number}")).transpose()
    })
}

pub fn positions() -> impl Iterator<Item = Result<Position>> {
    lines(parse_position)
}

pub fn parse_position(text: &str) -> Result<Position, String> {
    let numbers: Option<Vec<f64>> = text
        .split([',', ' '])
        .filter(|part| !part.is_empty())
        .map(|part| part.parse().ok())
        .collect();
    match numbers.as_deref() {
        Some(&[lat, lon]) => Position::new(lat, lon, None).map_err(|_| {
            "the latitude is within ±90, the longitude within ±180, and 0,0 means no fix".into()
        }),
        _ => Err("give the latitude and the longitude, as in 40.4168,-3.7038".into()),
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
