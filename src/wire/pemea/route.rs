//! The `route` element, in both of its forms.

use super::names::*;
use crate::model::{Hop, Route, Warning, Warnings, rfc3339};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Writer, XmlError};

/// How a sender spells its messages. A reply is spelt the same way.
#[derive(Clone, Debug, PartialEq)]
pub struct Dialect {
    pub namespace: String,
    /// Each `node` is wrapped in a `hop`, which carries the attributes.
    pub(super) wrapped_hops: bool,
    pub(super) msg_seq_as_element: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Self { namespace: NAMESPACE.to_owned(), wrapped_hops: false, msg_seq_as_element: false }
    }
}

pub(super) fn read(message: Node, warnings: &mut Warnings) -> Result<(Route, Dialect), XmlError> {
    let namespace = message.namespace();
    let mut dialect = Dialect { namespace: namespace.to_owned(), ..Dialect::default() };
    let mut route = Route::default();

    if let Some(element) = message.one(namespace, ROUTE) {
        let as_attribute = element.attr(MSG_SEQ);
        let as_element =
            element.value_of(namespace, MSG_SEQ).or_else(|| message.value_of(namespace, MSG_SEQ));
        dialect.msg_seq_as_element = as_attribute.is_none() && as_element.is_some();
        route.msg_seq = as_attribute.or(as_element);

        let entries = hop_elements(element);
        if entries.len() > Route::MAX_HOPS {
            return Err(XmlError::OverLimit { what: "hops", limit: Route::MAX_HOPS });
        }
        dialect.wrapped_hops = entries.first().is_some_and(|entry| entry.is(HOP));
        route.hops =
            entries.into_iter().zip(0..).filter_map(|(entry, index)| hop(entry, index)).collect();
        route.hops.sort_by_key(|hop| hop.position);
    }

    if route.msg_seq.is_none() || route.hops.is_empty() {
        warnings.insert(Warning::RouteIncomplete);
    }
    Ok((route, dialect))
}

pub(super) fn write(xml: &mut Writer, route: &Route, dialect: &Dialect) {
    let msg_seq = route.msg_seq.as_deref();
    let attribute =
        msg_seq.filter(|_| !dialect.msg_seq_as_element).map(|msg_seq| (MSG_SEQ, msg_seq));

    xml.element(ROUTE, attribute.as_slice(), |xml| {
        xml.optional(MSG_SEQ, msg_seq.filter(|_| dialect.msg_seq_as_element));
        xml.element(HOPS, &[], |xml| {
            for hop in &route.hops {
                write_hop(xml, hop, dialect, "");
            }
        });
    });
}

/// `prefix` is the namespace prefix to write, with its colon.
pub(super) fn write_hop(xml: &mut Writer, hop: &Hop, dialect: &Dialect, prefix: &str) {
    let (position, time) = (hop.position.to_string(), hop.time.map(rfc3339));
    let mut attributes = vec![(POSITION, position.as_str())];
    attributes.extend(time.as_deref().map(|time| (TIME_STAMP, time)));

    let node = format!("{prefix}{NODE}");
    if dialect.wrapped_hops {
        xml.element(&format!("{prefix}{HOP}"), &attributes, |xml| xml.text(&node, &[], &hop.node));
    } else {
        xml.text(&node, &attributes, &hop.node);
    }
}

pub(super) fn hop_elements<'a, 'i>(route: Node<'a, 'i>) -> Vec<Node<'a, 'i>> {
    let list = route.one(route.namespace(), HOPS).unwrap_or(route);
    let mut entries =
        [list.all(route.namespace(), NODE), list.all(route.namespace(), HOP)].concat();
    entries.sort();
    entries
}

fn hop(entry: Node, index: u32) -> Option<Hop> {
    let node = entry.one(entry.namespace(), NODE).unwrap_or(entry);
    let attribute = |name| entry.attr(name).or_else(|| node.attr(name));
    Some(Hop {
        node: node.value()?,
        position: attribute(POSITION).and_then(|position| position.parse().ok()).unwrap_or(index),
        time: attribute(TIME_STAMP).and_then(|time| values::time(&time, &mut Warnings::new())),
    })
}
