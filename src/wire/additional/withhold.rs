//! Takes the caller's name out of a document, and leaves the rest as it was.

use std::borrow::Cow;

use super::kind_of;
use crate::model::{BlockKind, CIVIC_FIELDS, CallerName, Civic, TextKind};
use crate::wire::pidf::{civic, shape};
use crate::wire::xml::{Edits, Element, Node, Source, XmlError, is_standard, ns};

/// Card properties that are emptied, and whose words are masked elsewhere.
const NAME_PROPERTIES: [&str; 3] = ["fn", "n", "nickname"];
/// Card properties and parameters that are only emptied.
const OTHER_PROPERTIES: [&str; 2] = ["sort-as", "sound"];

/// The caller's name, as `documents` give it.
pub fn caller_name<'d>(documents: impl IntoIterator<Item = &'d str>) -> CallerName {
    let mut name = CallerName::default();
    for document in documents.into_iter().filter_map(|text| Source::parse_checked(text).ok()) {
        let is_title = |element: Node| element.is("prefix") || element.is("suffix");
        for property in name_elements(document.root_element(), &NAME_PROPERTIES) {
            for part in value_elements(property).filter(|part| !is_title(*part)) {
                name.add(&part.content());
            }
        }
    }
    name
}

/// `text` with the name's own elements emptied, its words masked, and XML comments dropped.
pub fn withhold_name(text: &str, name: &CallerName) -> Result<String, XmlError> {
    let document = Source::parse_checked(text)?;
    let mut edits = Edits::default();

    let emptied = [&NAME_PROPERTIES[..], &OTHER_PROPERTIES[..]].concat();
    for property in name_elements(document.root_element(), &emptied) {
        for part in value_elements(property).filter(|part| !part.content().is_empty()) {
            edits.set_content(part, "");
        }
    }

    for node in document.descendants() {
        if node.is_comment() || node.is_pi() {
            edits.replace(node.range(), "");
        } else if node.is_element() && !names_a_place(node, name) {
            mask(node, name, &mut edits);
        }
    }

    Ok(edits.apply(text, 0..text.len()))
}

fn mask(element: Node, name: &CallerName, edits: &mut Edits) {
    for attribute in element.attributes().filter(|attribute| attribute.namespace() != Some(ns::XML))
    {
        if let Cow::Owned(masked) = name.mask(attribute.value(), TextKind::Identifier) {
            edits.set_attribute(element, attribute, &masked);
        }
    }

    if let Cow::Owned(masked) = name.mask(&element.content(), kind_of_text(element)) {
        edits.set_own_text(element, &masked);
    }
}

fn kind_of_text(element: Node) -> TextKind {
    let is_note =
        |node: Node| ["Comment", "note", "note-well", "LOC"].iter().any(|name| node.is(name));
    let in_card_note = element.parent_element().is_some_and(|parent| parent.is("note"));
    let in_address = element.parent_element().is_some_and(civic::is_address);

    if is_note(element) || in_card_note {
        TextKind::Prose
    } else if in_address || !element.ancestors().filter(Node::is_element).all(is_standard) {
        TextKind::Label
    } else {
        TextKind::Identifier
    }
}

/// The elements below `root` that name the caller, and not a provider.
fn name_elements<'a, 'i>(root: Node<'a, 'i>, properties: &[&str]) -> Vec<Node<'a, 'i>> {
    let mut found = Vec::new();
    let mut pending = vec![(root, false)];
    while let Some((element, in_card)) = pending.pop() {
        if is_third_party_provider(element) {
            continue;
        }

        let in_card = in_card
            || ["vcard", "vcards", "xcard", "SubscriberData"].iter().any(|card| element.is(card));
        if element.is("DataProviderString")
            || (in_card && properties.iter().any(|property| element.is(property)))
        {
            found.push(element);
        }
        pending.extend(element.elements().map(|child| (child, in_card)));
    }
    found
}

/// A provider of the type "Client" is the caller's own device (RFC 7852 section 4.1.4).
fn is_third_party_provider(element: Node) -> bool {
    if kind_of(element) != Some(BlockKind::ProviderInfo) {
        return false;
    }

    let kind = element.value_of(element.namespace(), "TypeOfProvider");
    !kind.is_some_and(|kind| kind.eq_ignore_ascii_case("Client"))
}

fn value_elements<'a, 'i>(property: Node<'a, 'i>) -> impl Iterator<Item = Node<'a, 'i>> {
    let parts = property.elements().filter(|child| !child.is("parameters"));
    [property].into_iter().chain(parts.flat_map(|part| part.descendants())).filter(Node::is_element)
}

/// A street or town may share a word with the name, and responders need it whole.
fn names_a_place(element: Node, name: &CallerName) -> bool {
    let is_safe_field = || {
        CIVIC_FIELDS
            .iter()
            .any(|field| element.is(field) && !Civic::gives_away(name, field, &element.content()))
    };
    let is_postal_part =
        |part: Node| ["street", "locality", "region"].iter().any(|name| part.is(name));

    shape::is_shape(element)
        || (element.parent_element().is_some_and(civic::is_address) && is_safe_field())
        || element.ancestors().take(2).any(is_postal_part)
}
