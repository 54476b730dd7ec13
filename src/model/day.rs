//! Calendar days, and the time zone in which they begin.

use serde::Deserialize;
use time::Date;
use time::macros::format_description;

/// `UTC`, or what has the form of a name in the time zone database, such as `Europe/Madrid`.
///
/// Other forms are refused, as Postgres applies the zone: it would read `CET` as having no summer
/// time, and `+01` as west of Greenwich.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct TimeZone(String);

impl TimeZone {
    pub fn name(&self) -> &str {
        &self.0
    }
}

impl Default for TimeZone {
    fn default() -> Self {
        Self("UTC".into())
    }
}

impl TryFrom<String> for TimeZone {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let is_word = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_alphabetic())
                && word.chars().all(|c| c.is_ascii_alphanumeric() || "_+-".contains(c))
        };

        let has_form_of_name = name.contains('/') && name.split('/').all(is_word);
        if name == "UTC" || has_form_of_name {
            return Ok(Self(name));
        }
        Err(format!("{name:?} is not \"UTC\", or a time zone's name such as \"Europe/Madrid\""))
    }
}

pub fn parse_day(text: &str) -> Result<Date, &'static str> {
    let day = Date::parse(text.trim(), format_description!("[year]-[month]-[day]")).ok();
    day.filter(|day| (1..=9998).contains(&day.year()))
        .ok_or("give a day, before the year 9999, as in 2026-03-31")
}
