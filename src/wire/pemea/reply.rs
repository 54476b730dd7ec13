//! What goes back towards the sender of an EDS: the EDR, an error, and the supported capabilities.

use serde::Serialize;

use super::names::*;
use super::{Dialect, route};
use crate::model::{Capability, Delivery, Route, Time, Warnings, rfc3339};
use crate::wire::xml::{Element, Source, Writer};

/// An answer from another node, in its own words.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "outcome", rename_all = "snake_case")]
pub enum Reply {
    Received { dest_type: String, delivery: String, route: Route },
    Error { reason: String, message: Option<String>, route: Route },
}

pub fn write_edr(dialect: &Dialect, route: &Route, delivery: &Delivery, now: Time) -> String {
    Writer::document(|xml| {
        xml.element(EDR, &[("xmlns", &dialect.namespace), (TIME_STAMP, &rfc3339(now))], |xml| {
            route::write(xml, route, dialect);
            xml.text(DELIVERY, &[(DEST_TYPE, &delivery.kind.to_string())], &delivery.uri);
        });
    })
}

pub fn write_error(
    dialect: &Dialect,
    route: &Route,
    reason: &str,
    message: &str,
    now: Time,
) -> String {
    let time = rfc3339(now);
    Writer::document(|xml| {
        let attributes =
            [("xmlns", dialect.namespace.as_str()), (TIME_STAMP, &time), (REASON, reason)];
        xml.element(ERROR, &attributes, |xml| {
            route::write(xml, route, dialect);
            xml.text(MESSAGE, &[("xml:lang", "en")], message);
        });
    })
}

pub fn write_capabilities<'c>(
    namespace: &str,
    supported: impl Iterator<Item = &'c Capability>,
    entry_point: Option<&str>,
) -> String {
    Writer::document(|xml| {
        xml.element(AP_MORE_INFORMATION, &[("xmlns", namespace)], |xml| {
            for offer in supported {
                let attributes = [(TYPE_OF_INFO, offer.kind.as_str()), (PROTOCOL, &offer.protocol)];
                match entry_point.filter(|_| offer.is(SIP_REQUEST)) {
                    Some(uri) => xml.text(INFORMATION, &attributes, uri),
                    None => xml.empty(INFORMATION, &attributes),
                }
            }
        });
    })
}

/// `None` if the bytes are neither answer.
pub fn read_reply(bytes: &[u8], charset: Option<&str>) -> Option<Reply> {
    let source = Source::decode(bytes, charset).ok()?;
    let document = source.parse().ok()?;
    let root = document.root_element();
    let namespace = root.namespace();
    let route = route::read(root, &mut Warnings::new()).map(|(route, _)| route).unwrap_or_default();

    if root.is(EDR) {
        let delivery = root.one(namespace, DELIVERY);
        return Some(Reply::Received {
            dest_type: delivery.and_then(|delivery| delivery.attr(DEST_TYPE)).unwrap_or_default(),
            delivery: delivery.and_then(Element::value).unwrap_or_default(),
            route,
        });
    }
    if !root.is(ERROR) {
        return None;
    }

    let reason = root.attr(REASON).or_else(|| root.value_of(namespace, REASON))?;
    Some(Reply::Error { reason, message: root.value_of(namespace, MESSAGE), route })
}
