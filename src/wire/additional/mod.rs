//! Additional data blocks (RFC 7852).

mod answer;
mod card;
mod content;
#[cfg(test)]
mod tests;
mod withhold;

pub use answer::withhold_from_answer;
pub use card::read_cards;
pub use content::read;
pub use withhold::{caller_name, withhold_name};

use super::MAX_MESSAGE_BYTES;
use super::xml::{Element, Node, Writer, at_most, is_standard, ns, standalone};
use crate::model::{Block, BlockKind, BlockReference, Warning, Warnings};

/// The most blocks, and the most references, that one call keeps.
pub const MAX_BLOCKS: usize = 32;
const MISNAMED_NAMESPACE: &str = ":EmergencyCallData:SubscriberData";

/// The blocks given by value at or below `root`.
pub fn blocks(root: Node, warnings: &mut Warnings) -> Vec<Block> {
    let found = root.descendants().filter_map(|element| Some((element, kind_of(element)?)));

    let mut blocks: Vec<Block> = Vec::new();
    let mut bytes = 0;
    for (element, kind) in at_most(MAX_BLOCKS, found, warnings) {
        let mut xml = standalone(element, &kind.purpose());
        if xml.contains(MISNAMED_NAMESPACE) {
            xml = xml.replace(MISNAMED_NAMESPACE, ":EmergencyCallData:SubscriberInfo");
        }

        bytes += xml.len();
        // Each block repeats the namespaces it inherited, so together they can outgrow the message.
        if bytes > 2 * MAX_MESSAGE_BYTES {
            warnings.insert(Warning::Truncated);
            break;
        }

        let block = Block { kind, xml };
        if !blocks.contains(&block) {
            blocks.push(block);
        }
    }
    blocks
}

/// The blocks given by reference at or below `root`.
pub fn references(root: Node, warnings: &mut Warnings) -> Vec<BlockReference> {
    let is_reference =
        |element: &Node| element.is("EmergencyCallDataReference") && is_standard(*element);
    let found = root.descendants().filter(is_reference).filter_map(|element| {
        let purpose = element.attr("purpose").unwrap_or_default();
        Some(BlockReference { uri: element.attr("ref")?, purpose })
    });
    at_most(MAX_BLOCKS, found, warnings)
}

/// A block as it is served.
pub fn document(block: &Block) -> String {
    Writer::document(|xml| xml.markup(&block.xml))
}

/// A list of references, as a `provided-by` of its own.
pub fn listing(references: &[BlockReference]) -> String {
    Writer::document(|xml| {
        xml.element("provided-by", &[("xmlns", ns::GEOPRIV)], |xml| {
            write_references(xml, references)
        })
    })
}

pub fn write_references(xml: &mut Writer, references: &[BlockReference]) {
    for BlockReference { purpose, uri } in references {
        xml.empty(
            "EmergencyCallDataReference",
            &[("xmlns", ns::CALL_DATA), ("purpose", purpose), ("ref", uri)],
        );
    }
}

/// The subscriber block of a caller known only by name and language.
pub fn subscriber(reference: &str, name: &str, language: &str) -> Block {
    let kind = BlockKind::SubscriberInfo;
    let xmlns = namespace(kind);
    let attributes = [("xmlns", xmlns.as_str()), ("privacyRequested", "false")];

    let xml = Writer::fragment(|xml| {
        xml.element(&kind.purpose(), &attributes, |xml| {
            xml.text("DataProviderReference", &[], reference);
            xml.element("SubscriberData", &[], |xml| {
                xml.element("vcard", &[("xmlns", ns::VCARD)], |xml| {
                    xml.element("fn", &[], |xml| xml.text("text", &[], name));
                    xml.element("lang", &[], |xml| xml.text("language-tag", &[], language));
                });
            });
        });
    });
    Block { kind, xml }
}

fn namespace(kind: BlockKind) -> String {
    format!("{}:{}", ns::CALL_DATA, kind.name())
}

/// The kind of block that `element` is the root of.
fn kind_of(element: Node) -> Option<BlockKind> {
    let written = Some(element).filter(Node::is_element)?.tag_name().name();
    let (prefixed, name) = match written.split_once('.') {
        Some((prefix, name)) if prefix.eq_ignore_ascii_case("EmergencyCallData") => (true, name),
        _ => (false, written),
    };

    // Without its prefix, a block's name is also that of an element inside a block.
    let is_wrapper = |parent: Node| parent.is("EmergencyCallDataValue") || parent.is("provided-by");
    if !prefixed && !element.parent_element().is_some_and(is_wrapper) {
        return None;
    }

    let name = if name.eq_ignore_ascii_case("SubscriberData") { "SubscriberInfo" } else { name };
    BlockKind::ALL
        .into_iter()
        .find(|kind| kind.name().eq_ignore_ascii_case(name) && is_standard(element))
}
