//! Finding elements leniently, without being fooled by a foreign one of the same name.

use roxmltree::Node;

use super::ns;
use crate::model::{Warning, Warnings};

/// The most characters kept of one value. The original XML stays whole.
const MAX_VALUE_CHARS: usize = 2048;

pub trait Element<'a, 'i: 'a>: Sized {
    /// The children called `name` in `namespace`. If there are none, those of that name, in any
    /// case, that slipped into the parent's namespace or another standard one.
    fn all(self, namespace: &str, name: &str) -> Vec<Node<'a, 'i>>;

    fn one(self, namespace: &str, name: &str) -> Option<Node<'a, 'i>> {
        self.all(namespace, name).first().copied()
    }

    /// The value of the first such child that has one.
    fn value_of(self, namespace: &str, name: &str) -> Option<String> {
        self.all(namespace, name).into_iter().find_map(Element::value)
    }

    fn elements(self) -> impl Iterator<Item = Node<'a, 'i>>;

    /// Whether the local name is `name`, in any case.
    fn is(self, name: &str) -> bool;

    fn namespace(self) -> &'a str;

    /// The element's own text, joined across comments, with white space collapsed.
    fn content(self) -> String;

    /// The content, cut to a sane length, unless it is empty.
    fn value(self) -> Option<String> {
        bounded(self.content())
    }

    /// An attribute, named in any case, unless it is empty.
    fn attr(self, name: &str) -> Option<String>;

    /// The `xml:lang` in force.
    fn language(self) -> Option<String>;
}

impl<'a, 'i: 'a> Element<'a, 'i> for Node<'a, 'i> {
    fn all(self, namespace: &str, name: &str) -> Vec<Node<'a, 'i>> {
        let mut named: Vec<_> = self.elements().filter(|child| child.is(name)).collect();
        if named.iter().any(|child| child.namespace() == namespace) {
            named.retain(|child| child.namespace() == namespace);
        } else {
            named.retain(|child| is_standard(*child));
        }
        named
    }

    fn elements(self) -> impl Iterator<Item = Node<'a, 'i>> {
        self.children().filter(Node::is_element)
    }

    fn is(self, name: &str) -> bool {
        self.tag_name().name().eq_ignore_ascii_case(name)
    }

    fn namespace(self) -> &'a str {
        self.tag_name().namespace().unwrap_or_default().trim()
    }

    fn content(self) -> String {
        let pieces = self.children().filter(Node::is_text).filter_map(|node| node.text());
        collapse(&pieces.collect::<String>())
    }

    fn attr(self, name: &str) -> Option<String> {
        let own = |namespace: Option<&str>| {
            namespace.is_none_or(|namespace| namespace == self.namespace())
        };
        let found = self
            .attributes()
            .find(|found| found.name().eq_ignore_ascii_case(name) && own(found.namespace()));
        bounded(collapse(found?.value()))
    }

    fn language(self) -> Option<String> {
        let tag = self.ancestors().find_map(|node| node.attribute((ns::XML, "lang")))?;
        bounded(collapse(tag))
    }
}

/// Whether an element belongs to the formats we read, and not to somebody's extension.
pub fn is_standard(element: Node) -> bool {
    const FAMILIES: [&str; 4] =
        ["urn:ietf:params:xml:ns:", "http://www.opengis.net/", "urn:opengis:", "urn:pemea:"];
    let namespace = element.namespace();
    namespace.is_empty()
        || FAMILIES.iter().any(|family| namespace.starts_with(family))
        || element.parent_element().is_some_and(|parent| parent.namespace() == namespace)
}

pub fn collapse(text: &str) -> String {
    let mut collapsed = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        if !collapsed.is_empty() {
            collapsed.push(' ');
        }
        collapsed.push_str(word);
    }
    collapsed
}

/// The first `limit` of `items`, with a warning if there were more.
pub fn at_most<T>(
    limit: usize,
    items: impl IntoIterator<Item = T>,
    warnings: &mut Warnings,
) -> Vec<T> {
    let mut items = items.into_iter();
    let kept = items.by_ref().take(limit).collect();
    if items.next().is_some() {
        warnings.insert(Warning::Truncated);
    }
    kept
}

fn bounded(mut text: String) -> Option<String> {
    if let Some((end, _)) = text.char_indices().nth(MAX_VALUE_CHARS) {
        text.truncate(end);
        text.push('…');
    }
    (!text.is_empty()).then_some(text)
}
