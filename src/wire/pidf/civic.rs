//! The `civicAddress` element (RFC 5139, RFC 6848).

use crate::model::{CIVIC_FIELDS, Civic, CivicExtension, Warnings};
use crate::wire::xml::{Element, Node, Writer, at_most, is_standard, ns};

const MAX_EXTENSIONS: usize = 32;
const MAX_NAME_BYTES: usize = 256;

pub fn is_address(element: Node) -> bool {
    element.is("civicAddress") && is_standard(element)
}

pub fn read(address: Node, warnings: &mut Warnings) -> Civic {
    let mut civic = Civic { language: address.language(), ..Civic::default() };
    let is_own = |element: &Node| {
        element.namespace() == address.namespace()
            || element.namespace() == ns::CIVIC
            || element.namespace().is_empty()
    };

    for element in address.elements().filter(is_own) {
        let field = CIVIC_FIELDS.iter().find(|field| element.is(field));
        if let Some((field, value)) = field.zip(element.value()) {
            let value = if *field == "country" && value.len() == 2 {
                value.to_ascii_uppercase()
            } else {
                value
            };
            civic.fields.entry((*field).to_owned()).or_insert(value);
        }
    }

    let extensions = address.elements().filter(|element| !is_own(element)).filter_map(|element| {
        let (namespace, name) = (element.namespace(), element.tag_name().name());
        let value =
            element.value().filter(|_| namespace.len().max(name.len()) <= MAX_NAME_BYTES)?;
        Some(CivicExtension { namespace: namespace.to_owned(), name: name.to_owned(), value })
    });
    civic.extensions = at_most(MAX_EXTENSIONS, extensions, warnings);
    civic
}

pub fn write(xml: &mut Writer, civic: &Civic) {
    let mut attributes = vec![("xmlns", ns::CIVIC)];
    if let Some(tag) = civic.language.as_deref()
        && is_language_tag(tag)
    {
        attributes.push(("xml:lang", tag));
    }

    xml.element("civicAddress", &attributes, |xml| {
        for field in CIVIC_FIELDS {
            // The schema takes only a two-letter code as the country.
            let valid = |value: &&str| {
                field != "country"
                    || (value.len() == 2 && value.bytes().all(|byte| byte.is_ascii_uppercase()))
            };
            xml.optional(field, civic.get(field).filter(valid));
        }

        for part in civic.extensions.iter().filter(|part| part.namespace != ns::XML) {
            xml.text(&part.name, &[("xmlns", &part.namespace)], &part.value);
        }
    });
}

fn is_language_tag(tag: &str) -> bool {
    let subtag = |part: &str| {
        (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    tag.split('-').all(subtag)
        && tag.bytes().take_while(|byte| *byte != b'-').all(|byte| byte.is_ascii_alphabetic())
}
