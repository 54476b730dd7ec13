//! Asks another LoST server, and reads its answer.

use super::{CIVIC, GEODETIC};
use crate::model::{Civic, Place, Service, Time, Warnings};
use crate::wire::pidf::{civic, shape};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Writer, ns};

/// Fields that routing does not need, and that may name a person.
const PRIVATE_FIELDS: [&str; 7] = ["NAM", "LOC", "UNIT", "ROOM", "SEAT", "LMK", "BLD"];
const SCHEMES: [&str; 3] = ["sips:", "sip:", "tel:"];

#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// Never empty. The safest scheme comes first, as the server's order means nothing (RFC 5222 section 5.8).
    pub uris: Vec<String>,
    /// Until when it may be cached.
    pub expires_at: Time,
}

pub fn write_find_service(place: &Place, service: &Service) -> String {
    let attributes = [
        ("xmlns", ns::LOST),
        ("xmlns:gml", ns::GML),
        ("xmlns:gs", ns::SHAPES),
        ("recursive", "true"),
    ];

    Writer::document(|xml| {
        xml.element("findService", &attributes, |xml| {
            write_location(xml, place);
            xml.text("service", &[], service.as_str());
        });
    })
}

pub fn write_list_services() -> String {
    Writer::document(|xml| {
        xml.element("listServices", &[("xmlns", ns::LOST)], |xml| {
            xml.text("service", &[], Service::sos().as_str());
        });
    })
}

/// What is wrong with an answer, if it is more than the server not knowing (RFC 5222 section 13).
pub fn read_refusal(root: Node) -> Option<&'static str> {
    let is_error = |name| root.is("errors") && root.elements().any(|error| error.is(name));

    if root.tag_name().namespace() != Some(ns::LOST) {
        Some("is not LoST")
    } else if root.is("redirect") {
        Some("is a redirect, which is not followed")
    } else if is_error("forbidden") {
        Some("is that we are forbidden to ask")
    } else if ["internalError", "serverError", "serverTimeout"].into_iter().any(is_error) {
        Some("is a server's error")
    } else {
        None
    }
}

/// The SIP and telephone URIs in an answer, unless the server says that it is only a default.
pub fn read_mapping(root: Node, now: Time) -> Option<Found> {
    let is_default = root.descendants().any(|node| node.is("defaultMappingReturned"));
    let mapping = root.one(ns::LOST, "mapping").filter(|_| !is_default)?;

    let listed = mapping.all(ns::LOST, "uri").into_iter().filter_map(Element::value);
    let mut uris = Vec::from_iter(listed.filter(|uri| crate::wire::sip::is_target(uri)));
    uris.sort_by_key(|uri| {
        SCHEMES.iter().position(|scheme| uri.to_ascii_lowercase().starts_with(scheme))
    });

    let expires_at = match mapping.attr("expires").unwrap_or_default().as_str() {
        "NO-EXPIRATION" => now + time::Duration::DAY,
        stated => values::time(stated, &mut Warnings::new()).unwrap_or(now),
    };
    (!uris.is_empty()).then_some(Found { uris, expires_at })
}

fn write_location(xml: &mut Writer, place: &Place) {
    let profile = if matches!(place, Place::Civic(_)) { CIVIC } else { GEODETIC };

    xml.element("location", &[("id", "caller"), ("profile", profile)], |xml| match place {
        Place::Geodetic(geodetic) => shape::write(xml, &geodetic.flattened()),
        Place::Civic(address) => {
            let mut fields = address.fields.clone();
            fields.retain(|field, _| !PRIVATE_FIELDS.contains(&field.as_str()));
            civic::write(xml, &Civic { fields, ..Civic::default() });
        }
    });
}
