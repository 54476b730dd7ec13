//! Reads the text of GML coordinates. Whatever has two readings is refused, never guessed.

use crate::model::{Position, Ring, Warning, Warnings};

/// Degrees that an unclosed ring may span. Ordinates grouped wrongly span far more.
const MAX_UNCLOSED_SPAN: f64 = 2.0;

/// A coordinate reference system that is WGS 84, or within a metre of it.
#[derive(Clone, Copy)]
pub struct Crs {
    pub dimensions: usize,
    longitude_first: bool,
}

impl Crs {
    pub const WGS84: Self = Self { dimensions: 2, longitude_first: false };

    pub fn named(srs_name: &str) -> Result<Self, Warning> {
        let code = srs_name.rsplit([':', '/', '#']).next().unwrap_or_default();
        match code.to_ascii_uppercase().as_str() {
            "4326" | "4258" => Ok(Self::WGS84),
            "4979" | "4937" => Ok(Self { dimensions: 3, ..Self::WGS84 }),
            "CRS84" => Ok(Self { longitude_first: true, ..Self::WGS84 }),
            _ => Err(Warning::UnknownCrs),
        }
    }
}

/// One position.
pub fn position(text: &str, crs: Crs, warnings: &mut Warnings) -> Result<Position, Warning> {
    let ordinates = split_ordinates(text).ok_or(Warning::PositionUnreadable)?;
    if text.contains(',') || ordinates.len() != crs.dimensions {
        warnings.insert(Warning::CoordinatesIrregular);
    }
    from_ordinates(&ordinates, crs)
}

fn split_ordinates(text: &str) -> Option<Vec<String>> {
    const MOST: usize = 4;
    let trimmed = |part: &str| part.trim_matches([' ', ',']).to_owned();

    // With hemispheres, as in "40 30 N 3 15 W", each letter ends an ordinate.
    if let Some(first) = text.find(['N', 'S', 'n', 's'])
        && let Some(length) = text[first..].find(['E', 'W', 'e', 'w'])
    {
        let parts =
            [&text[..=first], &text[first + 1..=first + length], &text[first + length + 1..]];
        return Some(parts.into_iter().map(trimmed).filter(|part| !part.is_empty()).collect());
    }

    let comma_in_a_number =
        text.split(',').skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    if comma_in_a_number && !text.contains('.') {
        // Decimal commas, which can be read only if spaces part the ordinates.
        let words: Vec<_> =
            text.split(' ').take(MOST).map(|word| trimmed(word).replace(',', ".")).collect();
        let are_decimals = words.len() > 1 && words[..2].iter().all(|word| word.contains('.'));
        return are_decimals.then_some(words);
    }

    let words = text.split([' ', ',']).filter(|word| !word.is_empty() && *word != "null");
    Some(words.take(MOST).map(str::to_owned).collect())
}

/// The vertices in a `posList` or in `coordinates`.
pub fn list(text: &str, crs: Crs, warnings: &mut Warnings) -> Result<Vec<Position>, Warning> {
    // In "40,41 -3,70" the commas may part tuples, or be decimal marks.
    if text.contains(',') && !text.contains(['.', ':']) {
        return Err(Warning::PositionUnreadable);
    }

    let most = 3 * (Ring::MAX_VERTICES + 1);
    let ordinates: Vec<_> =
        text.split([' ', ',']).filter(|word| !word.is_empty()).take(most + 1).collect();
    if ordinates.len() > most {
        return Err(Warning::TooManyVertices);
    }

    let grouped = |dimensions: usize| -> Result<Vec<Position>, Warning> {
        if !ordinates.len().is_multiple_of(dimensions) {
            return Err(Warning::PositionUnreadable);
        }
        ordinates.chunks(dimensions).map(|vertex| from_ordinates(vertex, crs)).collect()
    };
    let closed = |ring: &[Position]| ring.len() > 3 && ring.first() == ring.last();
    let compact = |ring: &[Position]| {
        ring.first().is_some_and(|first| {
            ring.iter().all(|at| {
                (at.lat() - first.lat()).hypot(at.lon() - first.lon()) < MAX_UNCLOSED_SPAN
            })
        })
    };

    // Some senders give altitudes under the 2D system, or none under the 3D one. So both groupings
    // are tried: a closed ring is preferred, and then a compact one.
    let stated = match grouped(crs.dimensions) {
        Ok(ring) if closed(&ring) => return Ok(ring),
        stated => stated,
    };
    let other_dimensions = if crs.dimensions == 2 { 3 } else { 2 };
    let ring = match (stated, grouped(other_dimensions)) {
        (_, Ok(ring)) if closed(&ring) => ring,
        (Ok(ring), _) if compact(&ring) => ring,
        (_, Ok(ring)) if compact(&ring) => ring,
        (stated, _) => return Err(stated.err().unwrap_or(Warning::PositionUnreadable)),
    };
    warnings.insert(Warning::CoordinatesIrregular);
    Ok(ring)
}

fn from_ordinates(ordinates: &[impl AsRef<str>], crs: Crs) -> Result<Position, Warning> {
    let (first, second, alt) = match ordinates {
        [first, second] => (first, second, None),
        [first, second, alt] => {
            (first, second, Some(alt.as_ref().parse().map_err(|_| Warning::PositionUnreadable)?))
        }
        _ => return Err(Warning::PositionUnreadable),
    };

    let (lat, lon) = if crs.longitude_first { (second, first) } else { (first, second) };
    let angles = angle(lat.as_ref(), ['N', 'S']).zip(angle(lon.as_ref(), ['E', 'W']));
    let (lat, lon) = angles.ok_or(Warning::PositionUnreadable)?;
    Position::new(lat, lon, alt)
}

/// Decimal degrees, or degrees, minutes and seconds with a hemisphere, as in `37:46:30N`.
pub fn angle(text: &str, [positive, negative]: [char; 2]) -> Option<f64> {
    if let Ok(degrees) = text.parse::<f64>() {
        return degrees.is_finite().then_some(degrees);
    }

    let text = text.to_ascii_uppercase();
    let (sign, rest) = match text.strip_suffix(positive) {
        Some(rest) => (1.0, rest),
        None => (-1.0, text.strip_suffix(negative)?),
    };

    let unsigned = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    let parts =
        rest.split([':', ' ', '°', 'º', '\'', '"', '′', '″']).filter(|part| !part.is_empty());
    let parts: Vec<f64> =
        parts.map(|part| part.parse().ok().filter(|_| unsigned(part))).collect::<Option<_>>()?;

    let (degrees, minutes, seconds) = match parts[..] {
        [degrees] => (degrees, 0.0, 0.0),
        [degrees, minutes] => (degrees, minutes, 0.0),
        [degrees, minutes, seconds] => (degrees, minutes, seconds),
        _ => return None,
    };
    (minutes < 60.0 && seconds < 60.0).then(|| sign * (degrees + minutes / 60.0 + seconds / 3600.0))
}
