//! Numbers, booleans and times, as senders really spell them.

use time::format_description::well_known::{Iso8601, Rfc3339};
use time::{PrimitiveDateTime, UtcOffset};

use crate::model::{Degrees, Metres, Time, Warning, Warnings};

pub fn boolean(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" => Some(true),
        "false" | "no" | "0" => Some(false),
        _ => None,
    }
}

/// A finite number. A decimal comma is read, unless it could be a thousands separator.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value: f64 = match text.split_once(',') {
        None => text.parse().ok()?,
        Some((_, fraction)) if fraction.len() == 3 => return None,
        Some((whole, fraction)) => format!("{whole}.{fraction}").parse().ok()?,
    };
    value.is_finite().then_some(value)
}

/// `unit` is an EPSG code or a name, in lower case.
pub fn metres(value: f64, unit: &str) -> Option<Metres> {
    Metres::new(match unit {
        "" | "9001" | "m" | "meter" | "meters" | "metre" | "metres" => value,
        "9036" | "km" | "kilometer" | "kilometre" => value * 1000.0,
        "9002" | "ft" | "foot" | "feet" => value * 0.3048,
        _ => return None,
    })
}

pub fn degrees(value: f64, unit: &str) -> Option<Degrees> {
    Degrees::new(match unit {
        // EPSG 9002 is the foot. On an angle it can only be a typing error for 9102, the degree.
        "" | "9102" | "9002" | "deg" | "degree" | "degrees" => value,
        // A full turn, rounded up in its last digit, is still a full turn.
        "9101" | "rad" | "radian" | "radians" if (value.to_degrees() - 360.0).abs() < 0.5 => 360.0,
        "9101" | "rad" | "radian" | "radians" => value.to_degrees(),
        _ => return None,
    })
}

/// An instant in UTC, to the microsecond that Postgres keeps.
pub fn time(text: &str, warnings: &mut Warnings) -> Option<Time> {
    let text = text.trim().to_ascii_uppercase().replacen(' ', "T", 1);
    let zoned = Time::parse(&text, &Rfc3339).or_else(|_| Time::parse(&text, &Iso8601::DEFAULT));
    let time = match zoned {
        Ok(time) => time.checked_to_offset(UtcOffset::UTC)?,
        Err(_) => {
            let local = PrimitiveDateTime::parse(&text, &Iso8601::DEFAULT).ok()?;
            warnings.insert(Warning::TimestampWithoutZone);
            local.assume_utc()
        }
    };

    (1..=9999).contains(&time.year()).then(|| time.truncate_to_microsecond())
}

#[cfg(test)]
mod tests {
    use time::macros::datetime;

    use super::*;

    #[test]
    fn times_are_read_with_any_offset_or_none() {
        for text in [
            "2026-03-01T10:15:00Z",
            "2026-03-01t11:15:00+01:00",
            "2026-03-01T11:15:00+0100",
            "2026-03-01 10:15:00",
            "20260301T101500Z",
        ] {
            assert_eq!(
                time(text, &mut Warnings::new()),
                Some(datetime!(2026-03-01 10:15 UTC)),
                "{text}"
            );
        }
        for text in ["", "yesterday", "2026-02-30T10:15:00Z", "9999-12-31T23:59:59-10:00"] {
            assert_eq!(time(text, &mut Warnings::new()), None, "{text}");
        }
    }

    #[test]
    fn a_comma_is_a_decimal_mark_only_when_it_can_be_nothing_else() {
        assert_eq!(number("18,5"), Some(18.5));
        assert_eq!(number("1,500"), None);
        assert_eq!(number("NaN"), None);
    }
}
