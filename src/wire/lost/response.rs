//! Writes LoST responses and errors.

use geo::{LineString, Polygon};

use super::{GEODETIC, Located};
use crate::model::{Place, Service, Time, rfc3339};
use crate::wire::xml::{Writer, ns};

/// Writes as the server `source`, in answer to a request that came by `path`.
pub struct Responder<'r> {
    pub source: &'r str,
    pub path: &'r [String],
    /// How that request spelled its service.
    pub spelling: &'r str,
}

pub struct Mapping<'m> {
    pub id: &'m str,
    /// Kamailio crashes on a mapping without one.
    pub display_name: &'m str,
    pub uri: &'m str,
    pub service: &'m Service,
    /// What a caller dials for it.
    pub number: &'m str,
    pub region: Option<Region<'m>>,
    pub updated_at: Time,
    pub expires_at: Time,
    /// Another service was asked for.
    pub is_substitute: bool,
    /// No route really covers the location.
    pub is_default: bool,
}

pub enum Region<'p> {
    Value(&'p Polygon),
    Reference(&'p str),
}

/// RFC 5222 section 13.1. It travels in a 200.
#[derive(Debug)]
pub struct Error {
    kind: &'static str,
    message: String,
    profiles: Option<String>,
}

impl Error {
    pub fn new(kind: &'static str, message: impl ToString) -> Self {
        Self { kind, message: message.to_string(), profiles: None }
    }

    pub(super) fn bad_request(cause: impl ToString) -> Self {
        Self::new("badRequest", cause)
    }

    pub(super) fn unknown_profiles(profiles: &[String]) -> Self {
        let tokens = profiles
            .join(" ")
            .replace(|c: char| !c.is_ascii_alphanumeric() && !" .-".contains(c), "_");
        Self {
            profiles: Some(tokens),
            ..Self::new(
                "locationProfileUnrecognized",
                "the profiles known here are geodetic-2d and civic",
            )
        }
    }
}

impl Responder<'_> {
    pub fn error(&self, error: &Error) -> String {
        let mut attributes = vec![("message", error.message.as_str()), ("xml:lang", "en")];
        attributes
            .extend(error.profiles.as_deref().map(|profiles| ("unsupportedProfiles", profiles)));
        Writer::document(|xml| {
            xml.element("errors", &[("xmlns", ns::LOST), ("source", self.source)], |xml| {
                xml.empty(error.kind, &attributes)
            })
        })
    }

    pub fn mapping(&self, mapping: &Mapping, location: &Located, validate: bool) -> String {
        self.respond("findServiceResponse", Some(location), |xml| {
            let [expires, updated] = [mapping.expires_at, mapping.updated_at]
                .map(|time| rfc3339(time.truncate_to_second()));
            xml.element(
                "mapping",
                &[
                    ("expires", &expires),
                    ("lastUpdated", &updated),
                    ("source", self.source),
                    ("sourceId", mapping.id),
                ],
                |xml| {
                    xml.text("displayName", &[("xml:lang", "und")], mapping.display_name);
                    xml.text("service", &[], &mapping.service.spelled_like(self.spelling));
                    match mapping.region {
                        Some(Region::Value(polygon)) => write_boundary(xml, polygon),
                        Some(Region::Reference(key)) => xml.empty(
                            "serviceBoundaryReference",
                            &[("source", self.source), ("key", key)],
                        ),
                        None => {}
                    }
                    xml.text("uri", &[], mapping.uri);
                    xml.text("serviceNumber", &[], mapping.number);
                },
            );
            // A routing table cannot tell whether an address exists.
            if let (Place::Civic(civic), true) = (&location.place, validate) {
                let fields: Vec<_> =
                    civic.fields.keys().map(|field| format!("ca:{field}")).collect();
                xml.element("locationValidation", &[("xmlns:ca", ns::CIVIC)], |xml| {
                    xml.text("unchecked", &[], &fields.join(" "))
                });
            }
            let warnings = [
                mapping
                    .is_substitute
                    .then_some(("serviceSubstitution", "a more general service is given")),
                mapping
                    .is_default
                    .then_some(("defaultMappingReturned", "no area holds the location")),
            ];
            if warnings.iter().any(Option::is_some) {
                xml.element("warnings", &[("source", self.source)], |xml| {
                    warnings.into_iter().flatten().for_each(|(kind, message)| {
                        xml.empty(kind, &[("message", message), ("xml:lang", "en")])
                    });
                });
            }
        })
    }

    pub fn boundary(&self, polygon: &Polygon) -> String {
        self.respond("getServiceBoundaryResponse", None, |xml| write_boundary(xml, polygon))
    }

    pub fn services(&self, services: &[Service], location: Option<&Located>) -> String {
        let list =
            Vec::from_iter(services.iter().map(|it| it.spelled_like(self.spelling))).join(" ");
        self.respond(
            if location.is_some() {
                "listServicesByLocationResponse"
            } else {
                "listServicesResponse"
            },
            location,
            |xml| xml.text("serviceList", &[], &list),
        )
    }

    fn respond(
        &self,
        root: &str,
        location: Option<&Located>,
        body: impl FnOnce(&mut Writer),
    ) -> String {
        Writer::document(|xml| {
            xml.element(root, &[("xmlns", ns::LOST)], |xml| {
                body(xml);
                xml.element("path", &[], |xml| {
                    self.path
                        .iter()
                        .map(String::as_str)
                        .chain([self.source])
                        .for_each(|via| xml.empty("via", &[("source", via)]))
                });
                location
                    .iter()
                    .for_each(|location| xml.empty("locationUsed", &[("id", &location.id)]));
            });
        })
    }
}

fn write_boundary(xml: &mut Writer, polygon: &Polygon) {
    let ring = |xml: &mut Writer, role, ring: &LineString| {
        let list = Vec::from_iter(ring.coords().map(|at| format!("{} {}", at.y, at.x))).join(" ");
        xml.element(role, &[], |xml| {
            xml.element("gml:LinearRing", &[], |xml| xml.text("gml:posList", &[], &list))
        });
    };
    xml.element("serviceBoundary", &[("profile", GEODETIC)], |xml| {
        xml.element(
            "gml:Polygon",
            &[("xmlns:gml", ns::GML), ("srsName", crate::wire::pidf::shape::CRS_2D)],
            |xml| {
                ring(xml, "gml:exterior", polygon.exterior());
                polygon.interiors().iter().for_each(|hole| ring(xml, "gml:interior", hole));
            },
        );
    });
}
