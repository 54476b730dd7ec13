//! What the gateway estimates from positions: the place in words, and how the caller moves.

use std::fmt::{self, Display};

use super::{Fix, Position};

/// A point states no uncertainty. It is taken to be good for a street, and not for a house.
const UNSTATED_UNCERTAINTY: f64 = 50.0;
/// A point that comes from the network is a mast or a town centre.
const NETWORK_UNCERTAINTY: f64 = 3000.0;
const COMPASS: [&str; 8] = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Nearby {
    /// Of the position that is described, in metres.
    pub uncertainty: f64,
    /// By its name, or else by its number.
    pub street: Option<Reference>,
    /// The street's, such as "A-7".
    pub road_number: String,
    pub house: Option<Reference>,
    /// Measured from its junction with the street.
    pub cross_street: Option<Reference>,
    pub landmark: Option<Reference>,
    pub district: Option<Reference>,
    pub town: Option<Reference>,
}

/// Something on the map, and where the position lies from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub name: String,
    /// In metres.
    pub distance: f64,
    /// Towards the position, in degrees clockwise from true north.
    pub bearing: f64,
}

/// How the caller moved up to the fix on show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Movement {
    /// Metres a second, in a straight line.
    pub speed: f64,
    /// Degrees clockwise from true north.
    pub heading: f64,
    /// The time that both are taken over.
    pub over: time::Duration,
}

impl Fix {
    /// The best single position, and how many metres it may be out.
    pub fn rough_position(&self) -> Option<(Position, f64)> {
        let location = self.ranked().into_iter().find(|location| location.shape().is_some())?;
        let (centre, radius) = location.shape()?.enclosing_circle();

        let method = location.method.as_deref().unwrap_or_default().to_ascii_lowercase();
        let is_from_network = is_by_network(&method);
        let unstated = if is_from_network { NETWORK_UNCERTAINTY } else { UNSTATED_UNCERTAINTY };
        let stated = radius.map(|radius| radius.get()).filter(|radius| *radius > 0.0);
        Some((centre, stated.unwrap_or(unstated)))
    }
}

/// Whether a method, in lower case, tells little more than which cell or network the phone is in.
fn is_by_network(method: &str) -> bool {
    const WORDS: [&str; 8] = ["ip", "ta", "cid", "ecid", "cgi", "nmr", "aoa", "triangulation"];
    const PARTS: [&str; 3] = ["cell", "network", "timing"];

    let mut words = method.split(|c: char| !c.is_ascii_alphanumeric());
    words.any(|word| WORDS.contains(&word)) || PARTS.iter().any(|part| method.contains(part))
}

impl Nearby {
    pub fn is_empty(&self) -> bool {
        *self == Self { uncertainty: self.uncertainty, ..Self::default() }
    }

    /// How far and which way the caller is from `reference`, such as "120 m NE".
    /// `None` where the fix is too coarse to tell which side.
    fn offset(&self, reference: &Reference) -> Option<String> {
        let metres = reference.distance_beyond(self.uncertainty)?;
        let distance =
            if metres < 1000.0 { format!("{metres} m") } else { format!("{} km", metres / 1000.0) };
        Some(format!("{distance} {}", compass_point(reference.bearing)))
    }
}

impl Reference {
    /// The distance, rounded to claim no more than is known. `None` within the uncertainty.
    pub fn distance_beyond(&self, uncertainty: f64) -> Option<f64> {
        let step = match self.distance.max(10.0 * uncertainty) {
            ..100.0 => 5.0,
            ..1000.0 => 10.0,
            ..10_000.0 => 100.0,
            _ => 1000.0,
        };
        let rounded = (self.distance / step).round() * step;
        (self.distance > uncertainty && rounded > 0.0).then_some(rounded)
    }
}

/// One of the eight, such as "NE".
fn compass_point(bearing: f64) -> &'static str {
    COMPASS[(bearing.rem_euclid(360.0) / 45.0).round() as usize % COMPASS.len()]
}

/// In English, on one line.
impl Display for Nearby {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_named = self.street.as_ref().is_some_and(|street| street.name != self.road_number);
        let has_own_number = is_named && !self.road_number.is_empty();
        let number =
            if has_own_number { format!(" ({})", self.road_number) } else { String::new() };

        let parts = [
            (&self.street, "", number.as_str()),
            (&self.house, "number ", ""),
            (&self.cross_street, "the junction with ", ""),
            (&self.landmark, "", ""),
            (&self.district, "", ""),
            (&self.town, "the centre of ", ""),
        ];

        let phrase = |(reference, before, after): (&Option<Reference>, &str, &str)| {
            let reference = reference.as_ref()?;
            let side =
                self.offset(reference).map_or("near".into(), |offset| format!("{offset} of"));
            Some(format!("{side} {before}{}{after}", reference.name))
        };
        let phrases = Vec::from_iter(parts.into_iter().filter_map(phrase));
        write!(f, "Estimated from the map: {}", phrases.join("; "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_network_method_counts_as_coarse() {
        for method in ["cell", "e-cid", "timing_advance", "network", "ta-nmr", "networktdoa", "ip"]
        {
            assert!(is_by_network(method), "{method}");
        }
        for method in ["gps", "a-gps", "802.11", "manual", "tag", ""] {
            assert!(!is_by_network(method), "{method}");
        }
    }
}
