//! Writes LoST responses and errors.

use geo::{LineString, Polygon};

use super::{GEODETIC, Located};
use crate::model::{Civic, Place, Service, Time, rfc3339};
use crate::wire::pidf::shape::CRS_2D;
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

/// A LoST error (RFC 5222 section 13.1). It is sent with the HTTP status 200.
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
        if let Some(profiles) = error.profiles.as_deref() {
            attributes.push(("unsupportedProfiles", profiles));
        }

        Writer::document(|xml| {
            xml.element("errors", &[("xmlns", ns::LOST), ("source", self.source)], |xml| {
                xml.empty(error.kind, &attributes)
            })
        })
    }

    pub fn mapping(&self, mapping: &Mapping, location: &Located, validate: bool) -> String {
        self.respond("findServiceResponse", Some(location), |xml| {
            self.write_mapping(xml, mapping);
            if validate && let Place::Civic(address) = &location.place {
                write_validation(xml, address);
            }
            self.write_warnings(xml, mapping);
        })
    }

    pub fn boundary(&self, polygon: &Polygon) -> String {
        self.respond("getServiceBoundaryResponse", None, |xml| write_boundary(xml, polygon))
    }

    pub fn services(&self, services: &[Service], location: Option<&Located>) -> String {
        let root = match location {
            Some(_) => "listServicesByLocationResponse",
            None => "listServicesResponse",
        };
        let names = Vec::from_iter(services.iter().map(|it| it.spelled_like(self.spelling)));

        self.respond(root, location, |xml| xml.text("serviceList", &[], &names.join(" ")))
    }

    fn write_mapping(&self, xml: &mut Writer, mapping: &Mapping) {
        let expires = rfc3339(mapping.expires_at.truncate_to_second());
        let updated = rfc3339(mapping.updated_at.truncate_to_second());
        let attributes = [
            ("expires", expires.as_str()),
            ("lastUpdated", updated.as_str()),
            ("source", self.source),
            ("sourceId", mapping.id),
        ];

        xml.element("mapping", &attributes, |xml| {
            xml.text("displayName", &[("xml:lang", "und")], mapping.display_name);
            xml.text("service", &[], &mapping.service.spelled_like(self.spelling));
            match mapping.region {
                Some(Region::Value(polygon)) => write_boundary(xml, polygon),
                Some(Region::Reference(key)) => {
                    xml.empty("serviceBoundaryReference", &[("source", self.source), ("key", key)])
                }
                None => {}
            }
            xml.text("uri", &[], mapping.uri);
            xml.text("serviceNumber", &[], mapping.number);
        });
    }

    fn write_warnings(&self, xml: &mut Writer, mapping: &Mapping) {
        if !mapping.is_substitute && !mapping.is_default {
            return;
        }

        let warn = |xml: &mut Writer, kind: &str, message: &str| {
            xml.empty(kind, &[("message", message), ("xml:lang", "en")]);
        };
        xml.element("warnings", &[("source", self.source)], |xml| {
            if mapping.is_substitute {
                warn(xml, "serviceSubstitution", "a more general service is given");
            }
            if mapping.is_default {
                warn(xml, "defaultMappingReturned", "no area holds the location");
            }
        });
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
                    for via in self.path.iter().map(String::as_str).chain([self.source]) {
                        xml.empty("via", &[("source", via)]);
                    }
                });
                if let Some(location) = location {
                    xml.empty("locationUsed", &[("id", &location.id)]);
                }
            });
        })
    }
}

fn write_boundary(xml: &mut Writer, polygon: &Polygon) {
    let ring = |xml: &mut Writer, role, ring: &LineString| {
        let vertices = Vec::from_iter(ring.coords().map(|at| format!("{} {}", at.y, at.x)));
        let list = vertices.join(" ");
        xml.element(role, &[], |xml| {
            xml.element("gml:LinearRing", &[], |xml| xml.text("gml:posList", &[], &list))
        });
    };

    xml.element("serviceBoundary", &[("profile", GEODETIC)], |xml| {
        xml.element("gml:Polygon", &[("xmlns:gml", ns::GML), ("srsName", CRS_2D)], |xml| {
            ring(xml, "gml:exterior", polygon.exterior());
            for hole in polygon.interiors() {
                ring(xml, "gml:interior", hole);
            }
        });
    });
}

/// Lists every field as unchecked, because a routing table cannot tell whether an address exists.
fn write_validation(xml: &mut Writer, address: &Civic) {
    let fields: Vec<_> = address.fields.keys().map(|field| format!("ca:{field}")).collect();

    xml.element("locationValidation", &[("xmlns:ca", ns::CIVIC)], |xml| {
        xml.text("unchecked", &[], &fields.join(" "));
    });
}
