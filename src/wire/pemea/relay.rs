//! An EDS as it goes to the next node.

use super::names::*;
use super::{Received, route};
use crate::model::Hop;
use crate::wire::xml::{Edits, Element, Writer, XmlError, qualified_name};

/// The message with a new `ttl` and with `hop` appended. Every other byte stays as it came.
pub fn relayed(received: &Received, ttl: u32, hop: &Hop) -> Result<String, XmlError> {
    let (text, document) = (received.source.text(), received.source.parse()?);
    let root = document.root_element();
    let mut edits = Edits::default();
    match root.attributes().find(|attribute| {
        attribute.name().eq_ignore_ascii_case(TTL) && attribute.namespace().is_none()
    }) {
        Some(attribute) => edits.set_attribute(root, attribute, &ttl.to_string()),
        None => edits.add_attribute(root, TTL, &ttl.to_string()),
    }
    let route = root.one(root.namespace(), ROUTE);
    let last_hop = route.and_then(|route| route::hop_elements(route).pop());
    let list = last_hop
        .and_then(|hop| hop.parent_element())
        .or_else(|| route?.one(root.namespace(), HOPS));
    let (parent, missing): (_, &[&str]) = match (list, route) {
        (Some(list), _) => (list, &[]),
        (None, Some(route)) => (route, &[HOPS]),
        (None, None) => (root, &[HOPS, ROUTE]),
    };
    let prefix = qualified_name(parent)
        .split_once(':')
        .map(|(prefix, _)| format!("{prefix}:"))
        .unwrap_or_default();
    let hop = Writer::fragment(|xml| route::write_hop(xml, hop, &received.dialect, &prefix));
    edits.append(
        parent,
        &missing
            .iter()
            .fold(hop, |inner, name| format!("<{prefix}{name}>{inner}</{prefix}{name}>")),
    );
    Ok(edits.apply(text, 0..text.len()))
}
