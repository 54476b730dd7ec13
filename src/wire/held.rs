//! HELD requests and responses (RFC 5985), as a dereference uses them (RFC 6753).

use std::time::Duration;

use super::pidf::Presence;
use super::values;
use super::xml::{Element, Node, Source, Writer, ns};
use crate::model::{Fix, Location, Place};

pub const MEDIA_TYPE: &str = "application/held+xml";

/// The default is the request that a plain GET stands for (RFC 6753 section 3.2).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// In order of preference. Empty means any.
    pub types: Vec<LocationType>,
    pub exact: bool,
    pub response_time: Option<ResponseTime>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LocationType {
    Geodetic,
    Civic,
    Uri,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResponseTime {
    EmergencyRouting,
    EmergencyDispatch,
    Within(Duration),
}

/// A HELD error (RFC 5985 section 6.3). It travels in a 200.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    pub code: &'static str,
    pub message: String,
}

impl Request {
    pub fn read(bytes: &[u8], charset: Option<&str>) -> Result<Self, Error> {
        let source = Source::decode(bytes, charset).map_err(Error::xml)?;
        let document = source.parse().map_err(Error::xml)?;
        Self::from_element(document.root_element())
    }

    pub fn from_element(root: Node) -> Result<Self, Error> {
        if !root.is("locationRequest") || ![ns::HELD, ""].contains(&root.namespace()) {
            return Err(Error::new(
                "unsupportedMessage",
                "the root element is not a HELD locationRequest",
            ));
        }
        let location_type = root.one(ns::HELD, "locationType");
        let words = location_type.map(Element::content).unwrap_or_default().to_ascii_lowercase();
        let mut types = Vec::new();
        for word in words.split_whitespace() {
            let kind = match word {
                "geodetic" => LocationType::Geodetic,
                "civic" => LocationType::Civic,
                "locationuri" => LocationType::Uri,
                "any" => {
                    types.clear();
                    break;
                }
                _ => {
                    return Err(Error::xml(
                        "locationType takes any, geodetic, civic and locationURI",
                    ));
                }
            };
            if !types.contains(&kind) {
                types.push(kind);
            }
        }
        let exact = location_type
            .and_then(|element| values::boolean(&element.attr("exact")?))
            .unwrap_or(false);
        let response_time =
            root.attr("responseTime").map(|text| response_time(&text)).transpose()?;
        Ok(Self { exact: exact && !types.is_empty(), types, response_time })
    }

    /// The locations of `fix` that answer this request, in the order to write them.
    /// `with_uri` says whether the response carries a location URI beside them.
    pub fn select(&self, fix: &Fix, with_uri: bool) -> Result<Vec<Location>, Error> {
        use LocationType::{Civic, Geodetic, Uri};
        let available = |kind: &LocationType| match kind {
            Geodetic => fix.shape().is_some(),
            Civic => fix.address().is_some(),
            Uri => with_uri,
        };
        if fix.locations.is_empty() && !(with_uri && self.types == [Uri]) {
            return Err(Error::new("locationUnknown", "the call has no usable location"));
        }
        if self.exact && !self.types.iter().all(available) {
            return Err(Error::new(
                "cannotProvideLiType",
                "a requested type of location is not available",
            ));
        }
        let mut kinds: Vec<_> = self.types.iter().copied().filter(available).collect();
        if kinds.is_empty() {
            kinds = vec![Geodetic, Civic];
        }
        let ranked = fix.ranked();
        let mut selected = Vec::new();
        for kind in &kinds {
            for (index, location) in ranked.iter().enumerate() {
                let wanted = match &location.place {
                    Place::Geodetic(_) => Geodetic,
                    Place::Civic(civic) if civic.is_place() => Civic,
                    Place::Civic(_) => continue,
                };
                if wanted == *kind {
                    selected.push(self.shaped(location));
                    if !self.exact || kinds.contains(&Civic) {
                        let details = ranked[index + 1..]
                            .iter()
                            .take_while(|next| next.place.is_indoor_detail());
                        selected.extend(details.copied().cloned());
                    }
                }
            }
        }
        Ok(selected)
    }

    /// Routing proxies read points and circles well, and damage other shapes.
    fn shaped(&self, location: &Location) -> Location {
        match location
            .shape()
            .filter(|_| self.response_time == Some(ResponseTime::EmergencyRouting))
        {
            Some(shape) => {
                Location { place: Place::Geodetic(shape.to_circle()), ..location.clone() }
            }
            None => location.clone(),
        }
    }
}

impl Error {
    pub fn new(code: &'static str, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }

    fn xml(cause: impl ToString) -> Self {
        Self::new("xmlError", cause)
    }

    pub fn document(&self) -> String {
        Writer::document(|xml| {
            xml.element("error", &[("xmlns", ns::HELD), ("code", self.code)], |xml| {
                xml.text("message", &[("xml:lang", "en")], &self.message);
            });
        })
    }
}

/// A request for any location by value, within `wait`.
pub fn write_request(wait: Duration) -> String {
    Writer::document(|xml| {
        xml.element(
            "locationRequest",
            &[("xmlns", ns::HELD), ("responseTime", &wait.as_millis().to_string())],
            |xml| {
                xml.text("locationType", &[], "geodetic civic");
            },
        );
    })
}

pub fn response(presence: &Presence) -> String {
    Writer::document(|xml| {
        xml.element("locationResponse", &[("xmlns", ns::HELD)], |xml| presence.write(xml))
    })
}

fn response_time(text: &str) -> Result<ResponseTime, Error> {
    match text.to_ascii_lowercase().as_str() {
        "emergencyrouting" => Ok(ResponseTime::EmergencyRouting),
        "emergencydispatch" => Ok(ResponseTime::EmergencyDispatch),
        milliseconds => (milliseconds.parse().map(Duration::from_millis).map(ResponseTime::Within))
            .map_err(|_| {
                Error::xml("responseTime takes milliseconds, emergencyRouting or emergencyDispatch")
            }),
    }
}
