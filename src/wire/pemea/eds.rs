//! The `emergencyDataSend` message.

use super::names::*;
use super::{Dialect, access, route};
use crate::model::{CallerId, Capability, Eds, Route, Time, Warning};
use crate::wire::additional;
use crate::wire::pidf::{self, Presence};
use crate::wire::xml::{Element, Node, Source, Writer, XmlError, at_most};

const MAX_CALLER_IDS: usize = 16;
const MAX_CAPABILITIES: usize = 32;

/// An EDS as it came.
#[derive(Debug)]
pub struct Received {
    pub eds: Eds,
    pub dialect: Dialect,
    pub source: Source,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unreadable {
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error("the root element is not {EDS}")]
    NotAnEds { route: Route, dialect: Dialect },
}

pub fn read_eds(bytes: &[u8], charset: Option<&str>, now: Time) -> Result<Received, Unreadable> {
    let source = Source::decode(bytes, charset)?;
    let document = source.parse()?;
    let root = document.root_element();

    let mut warnings = source.warnings.clone();
    let (route, dialect) = route::read(root, &mut warnings)?;
    if !root.is(EDS) {
        let dialect = if route.hops.is_empty() { Dialect::default() } else { dialect };
        return Err(Unreadable::NotAnEds { route, dialect });
    }
    if root.namespace() != NAMESPACE {
        warnings.insert(Warning::UnknownNamespace);
    }

    let ttl = root.attr(TTL).and_then(|ttl| ttl.parse().ok());
    if ttl.is_none() {
        warnings.insert(Warning::RouteIncomplete);
    }

    let caller_ids = listed(root, CALLER_IDS, CALLER_ID).filter_map(caller_id);
    let capabilities = listed(root, AP_MORE_INFORMATION, INFORMATION).filter_map(capability);
    let eds = Eds {
        ttl,
        on_error_post: root.attr(ON_ERROR_POST),
        on_cap_support_post: root.attr(ON_CAP_SUPPORT_POST),
        route,
        caller_ids: at_most(MAX_CALLER_IDS, caller_ids, &mut warnings),
        capabilities: at_most(MAX_CAPABILITIES, capabilities, &mut warnings),
        access: access::read(root, &mut warnings),
        fix: pidf::read(root, now),
        blocks: additional::blocks(root, &mut warnings),
        references: additional::references(root, &mut warnings),
        warnings,
    };
    Ok(Received { eds, dialect, source })
}

/// Writes an EDS as an application provider would.
pub fn write_eds(eds: &Eds) -> String {
    let ttl = eds.ttl.map(|ttl| ttl.to_string());
    let optional = [
        (TTL, &ttl),
        (ON_ERROR_POST, &eds.on_error_post),
        (ON_CAP_SUPPORT_POST, &eds.on_cap_support_post),
    ];
    let mut attributes = vec![("xmlns", NAMESPACE)];
    attributes.extend(optional.iter().filter_map(|(name, value)| Some((*name, value.as_deref()?))));

    Writer::document(|xml| {
        xml.element(EDS, &attributes, |xml| {
            route::write(xml, &eds.route, &Dialect::default());
            xml.element(CALLER_IDS, &[], |xml| {
                for id in &eds.caller_ids {
                    xml.text(CALLER_ID, &[(TYPE_OF_ID, &id.kind)], &id.value);
                }
            });
            if !eds.capabilities.is_empty() {
                xml.element(AP_MORE_INFORMATION, &[], |xml| {
                    for Capability { kind, protocol, uri } in &eds.capabilities {
                        xml.text(INFORMATION, &[(TYPE_OF_INFO, kind), (PROTOCOL, protocol)], uri);
                    }
                });
            }
            access::write(xml, &eds.access);

            let presence = Presence {
                callback: None,
                locations: &eds.fix.locations,
                expires_at: eds.fix.expires_at,
                references: &eds.references,
                blocks: &eds.blocks,
            };
            presence.write(xml);
        });
    })
}

fn caller_id(element: Node) -> Option<CallerId> {
    let kind = element.attr(TYPE_OF_ID).map_or(MSISDN.to_owned(), |kind| kind.to_lowercase());
    Some(CallerId { kind, value: element.value()? })
}

fn capability(offer: Node) -> Option<Capability> {
    let protocol = offer.attr(PROTOCOL).unwrap_or_default();
    let kind = offer.attr(TYPE_OF_INFO)?;

    // `SIP_Request` asks us for a URI, so it is the one capability that may come without one.
    let uri = offer.value().or_else(|| kind.eq_ignore_ascii_case(SIP_REQUEST).then(String::new))?;
    Some(Capability { kind, protocol, uri })
}

/// The `item` elements in the message's `list` elements, or loose in the message.
fn listed<'a, 'i>(
    message: Node<'a, 'i>,
    list: &str,
    item: &str,
) -> impl Iterator<Item = Node<'a, 'i>> {
    let holders = message.all(message.namespace(), list).into_iter().chain([message]);
    holders.flat_map(move |holder| holder.all(message.namespace(), item))
}
