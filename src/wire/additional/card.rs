//! Reads xCards (RFC 6351).

use crate::model::additional::{Card, Contact, Language, PostalAddress};
use crate::wire::xml::{Element, Node, is_standard, ns};

/// Every card at or below `root`.
pub fn read_cards(root: Node) -> Vec<Card> {
    root.descendants().filter(|element| is_card(*element)).map(card).collect()
}

/// Also takes the `xcard` of older drafts, and a `vcards` that holds properties directly.
fn is_card(element: Node) -> bool {
    let is_list = || element.elements().any(|child| child.is("vcard"));
    let has_other_name = element.is("xcard") || element.is("vcards");
    (element.is("vcard") || (has_other_name && !is_list())) && is_standard(element)
}

fn card(card: Node) -> Card {
    let first = |name| properties(card, name).into_iter().find_map(value).unwrap_or_default();
    let every = |name| properties(card, name).into_iter().flat_map(values).collect::<Vec<_>>();
    let contacts = |name| {
        let contact = |property| {
            Some(Contact { types: parameter(property, "type"), value: value(property)? })
        };
        properties(card, name).into_iter().filter_map(contact).collect::<Vec<_>>()
    };

    let name = properties(card, "n").first().copied();
    let name_part = |part| name.map(|name| parts(name, part)).unwrap_or_default();
    let (given_names, family_names) = (name_part("given"), name_part("surname"));
    let stated_name = Some(first("fn")).filter(|name| !name.is_empty());

    Card {
        full_name: stated_name
            .unwrap_or_else(|| [&given_names[..], &family_names[..]].concat().join(" ")),
        given_names,
        family_names,
        additional_names: name_part("additional"),
        prefixes: name_part("prefix"),
        suffixes: name_part("suffix"),
        nicknames: every("nickname"),
        birth_date: extended_date(first("bday")),
        gender: first("gender"),
        languages: languages(card),
        addresses: properties(card, "adr").into_iter().map(address).collect(),
        phones: contacts("tel"),
        emails: contacts("email"),
        links: [contacts("impp"), contacts("url")].concat(),
        related: contacts("related"),
        organisation: first("org"),
        notes: every("note"),
    }
}

/// The properties called `name`, those inside a `group` included.
fn properties<'a, 'i>(card: Node<'a, 'i>, name: &str) -> Vec<Node<'a, 'i>> {
    let holders = [card].into_iter().chain(card.all(ns::VCARD, "group"));
    holders.flat_map(|holder| holder.all(ns::VCARD, name)).collect()
}

/// A property's values, whether or not they are wrapped in an element that gives their type.
fn values(property: Node) -> Vec<String> {
    let wrapped =
        property.elements().filter(|child| !child.is("parameters") && is_standard(*child));
    wrapped.chain([property]).filter_map(Element::value).collect()
}

fn value(property: Node) -> Option<String> {
    Some(values(property).join(", ")).filter(|value| !value.is_empty())
}

fn parts(property: Node, name: &str) -> Vec<String> {
    property.all(ns::VCARD, name).into_iter().flat_map(values).collect()
}

fn parameter(property: Node, name: &str) -> Vec<String> {
    property
        .one(ns::VCARD, "parameters")
        .map(|parameters| parts(parameters, name))
        .unwrap_or_default()
}

fn languages(card: Node) -> Vec<Language> {
    let mut stated = properties(card, "lang");
    stated.sort_by_cached_key(|language| {
        parameter(*language, "pref").first().and_then(|pref| pref.parse().ok()).unwrap_or(u32::MAX)
    });
    stated.into_iter().flat_map(values).map(Language::new).collect()
}

fn address(property: Node) -> PostalAddress {
    let part = |name| parts(property, name).join(", ");
    PostalAddress {
        types: parameter(property, "type"),
        label: parameter(property, "label").join(", "),
        post_box: part("pobox"),
        extended: part("ext"),
        street: part("street"),
        locality: part("locality"),
        region: part("region"),
        postcode: part("code"),
        country: part("country"),
    }
}

/// `19840312` as `1984-03-12`, and `--0203` as `--02-03`. Any other text stays as it is.
fn extended_date(text: String) -> String {
    let date = text.split('T').next().unwrap_or_default();
    let digits =
        |text: &str, count| text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit());
    match date.strip_prefix("--") {
        Some(rest) if digits(rest, 4) => format!("--{}-{}", &rest[..2], &rest[2..]),
        None if digits(date, 8) => format!("{}-{}-{}", &date[..4], &date[4..6], &date[6..]),
        _ => text,
    }
}
