//! The `locationRequest`, and the locations that answer it.

use std::time::Duration;

use super::Error;
use crate::model::{Fix, Location, Place, Service, Sought};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Source, Writer, is_standard, ns};

const MAX_IDENTITIES: usize = 8;

/// The default is the request that a plain GET stands for (RFC 6753 section 3.2).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// In order of preference. Empty means any.
    pub types: Vec<LocationType>,
    pub exact: bool,
    pub response_time: Option<ResponseTime>,
    /// Whose location is wanted (RFC 6155).
    pub device: Vec<Sought>,
    /// The service for which routing information is wanted (RFC 7840).
    pub routing: Option<Service>,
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

impl Request {
    pub fn read(bytes: &[u8], charset: Option<&str>) -> Result<Self, Error> {
        let source = Source::decode(bytes, charset).map_err(Error::xml)?;
        let document = source.parse().map_err(Error::xml)?;
        Self::from_element(document.root_element())
    }

    fn from_element(root: Node) -> Result<Self, Error> {
        if !root.is("locationRequest") || ![ns::HELD, ""].contains(&root.namespace()) {
            return Err(Error::new(
                "unsupportedMessage",
                "the root element is not a HELD locationRequest",
            ));
        }

        let location_type = root.one(ns::HELD, "locationType");
        let words = location_type.map(Element::content).unwrap_or_default();
        let types = location_types(&words)?;
        let exact = location_type
            .and_then(|element| values::boolean(&element.attr("exact")?))
            .unwrap_or(false);

        let response_time =
            root.attr("responseTime").map(|text| response_time(&text)).transpose()?;

        let service = |asked: Node| {
            asked.attr("service").and_then(|urn| Service::parse(&urn)).filter(Service::is_emergency)
        };
        let routing = root
            .one(ns::HELD_ROUTING, "requestRoutingInformation")
            .map(|asked| service(asked).unwrap_or_else(Service::sos));

        Ok(Self {
            exact: exact && !types.is_empty(),
            types,
            response_time,
            device: device_ids(root),
            routing,
        })
    }

    pub fn wants_uri(&self) -> bool {
        self.types.is_empty() || self.types.contains(&LocationType::Uri)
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

        if fix.locations.is_empty() && !with_uri {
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
                if wanted != *kind {
                    continue;
                }

                selected.push(self.shaped(location));
                // An indoor detail is a civic address, which an exact request may have ruled out.
                if !self.exact || kinds.contains(&Civic) {
                    let following = &ranked[index + 1..];
                    let details = following.iter().take_while(|next| next.place.is_indoor_detail());
                    selected.extend(details.copied().cloned());
                }
            }
        }
        Ok(selected)
    }

    fn shaped(&self, location: &Location) -> Location {
        let mut shaped = location.clone();
        if self.response_time == Some(ResponseTime::EmergencyRouting) {
            shaped.place = shaped.place.for_routing();
        }
        shaped
    }
}

/// A request for any location by value, within `wait`.
pub fn write_request(wait: Duration) -> String {
    let milliseconds = wait.as_millis().to_string();
    let attributes = [("xmlns", ns::HELD), ("responseTime", milliseconds.as_str())];

    Writer::document(|xml| {
        xml.element("locationRequest", &attributes, |xml| {
            xml.text("locationType", &[], "geodetic civic");
        });
    })
}

/// The identifiers of kinds that a call can have, in any `device` at or below `root`.
/// Elements of an extension are ignored, even if they have an identifier's name.
pub fn device_ids(root: Node) -> Vec<Sought> {
    let is_own = |node: &Node| {
        let has_own_namespace =
            |node: Node| [ns::HELD, ns::HELD_IDENTITY, ""].contains(&node.namespace());
        let mut wrappers = node.ancestors().take_while(|above| *above != root);
        has_own_namespace(*node) && wrappers.all(is_standard)
    };
    let sought = |element: Node| {
        let value = element.value().unwrap_or_default();
        match element.tag_name().name().to_ascii_lowercase().as_str() {
            "uri" if value.to_ascii_lowercase().contains("urn:gsma:imei:") => {
                Some(Sought::Imei(value))
            }
            "uri" => Some(Sought::Number(value)),
            // RFC 6155 section 3.7: E.164, without the plus.
            "msisdn" => Some(Sought::Msisdn(value)),
            "imsi" => Some(Sought::Imsi(value)),
            "imei" => Some(Sought::Imei(value)),
            _ => None,
        }
    };

    let devices = root.descendants().filter(|node| node.is("device") && is_own(node));
    devices
        .flat_map(Element::elements)
        .filter(is_own)
        .filter_map(sought)
        .take(MAX_IDENTITIES)
        .collect()
}

/// The types in a `locationType`, in order and without repeats. Empty means any.
fn location_types(words: &str) -> Result<Vec<LocationType>, Error> {
    let mut types = Vec::new();
    for word in words.to_ascii_lowercase().split_whitespace() {
        let kind = match word {
            "geodetic" => LocationType::Geodetic,
            "civic" => LocationType::Civic,
            "locationuri" => LocationType::Uri,
            "any" => return Ok(Vec::new()),
            _ => return Err(Error::xml("locationType takes any, geodetic, civic and locationURI")),
        };
        if !types.contains(&kind) {
            types.push(kind);
        }
    }
    Ok(types)
}

fn response_time(text: &str) -> Result<ResponseTime, Error> {
    match text.to_ascii_lowercase().as_str() {
        "emergencyrouting" => Ok(ResponseTime::EmergencyRouting),
        "emergencydispatch" => Ok(ResponseTime::EmergencyDispatch),
        other => match other.parse() {
            Ok(milliseconds) => Ok(ResponseTime::Within(Duration::from_millis(milliseconds))),
            Err(_) => Err(Error::xml(
                "responseTime takes milliseconds, emergencyRouting or emergencyDispatch",
            )),
        },
    }
}
