//! An EDS as it goes to the next node.

use super::names::*;
use super::{Dialect, Received, route};
use crate::model::Hop;
use crate::wire::xml::{Edits, Element, Node, Writer, XmlError, qualified_name};

/// The message with a new `ttl` and with `hop` appended. Every other byte stays as it came.
pub fn relayed(received: &Received, ttl: u32, hop: &Hop) -> Result<String, XmlError> {
    let text = received.source.text();
    let document = received.source.parse()?;
    let root = document.root_element();

    let mut edits = Edits::default();
    set_ttl(&mut edits, root, ttl);
    append_hop(&mut edits, root, hop, &received.dialect);
    Ok(edits.apply(text, 0..text.len()))
}

fn set_ttl(edits: &mut Edits, root: Node, ttl: u32) {
    let stated = root.attributes().find(|attribute| {
        attribute.name().eq_ignore_ascii_case(TTL) && attribute.namespace().is_none()
    });
    match stated {
        Some(attribute) => edits.set_attribute(root, attribute, &ttl.to_string()),
        None => edits.add_attribute(root, TTL, &ttl.to_string()),
    }
}

/// Adds the `hops` and `route` elements around it too, if the message lacks them.
fn append_hop(edits: &mut Edits, root: Node, hop: &Hop, dialect: &Dialect) {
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

    let prefix = match qualified_name(parent).split_once(':') {
        Some((prefix, _)) => format!("{prefix}:"),
        None => String::new(),
    };
    let mut markup = Writer::fragment(|xml| route::write_hop(xml, hop, dialect, &prefix));
    for name in missing {
        markup = format!("<{prefix}{name}>{markup}</{prefix}{name}>");
    }
    edits.append(parent, &markup);
}
