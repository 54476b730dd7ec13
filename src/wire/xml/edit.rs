//! Changes to a document's text that leave every other byte as it was.

use std::ops::Range;

use quick_xml::escape::escape;
use roxmltree::Node;

#[derive(Default)]
pub struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    /// Replaces `range` with markup.
    pub fn replace(&mut self, range: Range<usize>, markup: impl Into<String>) {
        self.0.push((range, markup.into()));
    }

    /// Replaces all that is between an element's tags with `text`.
    pub fn set_content(&mut self, element: Node, text: &str) {
        if let Some(content) = content_range(element) {
            self.replace(content, escape(text));
        }
    }

    /// Replaces an element's own text with `text`, and keeps its child elements.
    pub fn set_own_text(&mut self, element: Node, text: &str) {
        let Some(content) = content_range(element) else { return };
        let children = element.children().filter(Node::is_element).map(|child| child.range());

        // The text goes in the first gap between the children, and the other gaps are emptied.
        let (mut at, mut text) = (content.start, text);
        for child in children.chain(std::iter::once(content.end..content.end)) {
            self.replace(at..child.start, escape(std::mem::take(&mut text)));
            at = child.end;
        }
    }

    pub fn set_attribute(&mut self, element: Node, attribute: roxmltree::Attribute, value: &str) {
        let source = &element.document().input_text()[attribute.range()];
        let name = source.split('=').next().unwrap_or_default();
        self.replace(attribute.range(), format!("{name}=\"{}\"", escape(value)));
    }

    pub fn add_attribute(&mut self, element: Node, name: &str, value: &str) {
        let after_name = element.range().start + 1 + qualified_name(element).len();
        self.replace(after_name..after_name, format!(" {name}=\"{}\"", escape(value)));
    }

    /// Adds markup as the element's last child.
    pub fn append(&mut self, element: Node, markup: &str) {
        let end = element.range().end;
        match content_range(element) {
            Some(content) => self.replace(content.end..content.end, markup),
            None => {
                let ending = format!(">{markup}</{}>", qualified_name(element));
                self.replace(end - "/>".len()..end, ending);
            }
        }
    }

    /// The part of `text` in `span`, edited. An edit inside an earlier one is dropped.
    pub fn apply(mut self, text: &str, span: Range<usize>) -> String {
        // At one place, insertions come first, and then the longest replacement.
        self.0.sort_by_key(|(range, _)| {
            (range.start, !range.is_empty(), std::cmp::Reverse(range.end))
        });

        let mut edited = String::with_capacity(span.len());
        let mut at = span.start;
        for (range, markup) in self.0 {
            if range.start >= at {
                edited.push_str(&text[at..range.start]);
                edited.push_str(&markup);
                at = range.end;
            }
        }
        edited + &text[at..span.end]
    }
}

/// An element's name as it was written, prefix included.
pub fn qualified_name<'i>(element: Node<'_, 'i>) -> &'i str {
    let tag = &element.document().input_text()[element.range().start + 1..];
    tag.split(|c: char| c.is_ascii_whitespace() || c == '>' || c == '/').next().unwrap_or_default()
}

/// An element as a document of its own, called `name`, with the namespaces it inherited declared.
pub fn standalone(element: Node, name: &str) -> String {
    let (text, span) = (element.document().input_text(), element.range());
    let written = qualified_name(element);
    let renamed =
        written.split_once(':').map_or(name.to_owned(), |(prefix, _)| format!("{prefix}:{name}"));
    let content = content_range(element);
    let start_tag = &text[span.start..content.as_ref().map_or(span.end, |content| content.start)];
    let opening = format!("{renamed}{}", inherited_declarations(element, start_tag));

    let mut edits = Edits::default();
    edits.replace(span.start + 1..span.start + 1 + written.len(), opening);
    if let Some(content) = content {
        edits.replace(content.end..span.end, format!("</{renamed}>"));
    }
    edits.apply(text, span)
}

/// The `xmlns` attributes that `element` needs and that its own start tag lacks.
fn inherited_declarations(element: Node, start_tag: &str) -> String {
    let source = &element.document().input_text()[element.range()];

    let mut declarations = String::new();
    for namespace in element.namespaces() {
        let is_used = |prefix| source.contains(&[prefix, ":"].concat());
        if !namespace.name().is_none_or(is_used) {
            continue;
        }

        let attribute =
            namespace.name().map_or("xmlns".to_owned(), |prefix| format!("xmlns:{prefix}"));
        let declared_here =
            start_tag.split(&attribute).skip(1).any(|rest| rest.trim_start().starts_with('='));
        if !declared_here {
            declarations += &format!(" {attribute}=\"{}\"", escape(namespace.uri()));
        }
    }
    declarations
}

/// What lies between an element's tags, or `None` for `<empty/>`.
fn content_range(element: Node) -> Option<Range<usize>> {
    let span = element.range();
    let source = &element.document().input_text()[span.clone()];

    let mut quote = None;
    let start_tag_end = source.find(|c| {
        match (quote, c) {
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            _ => {}
        }
        quote.is_none() && c == '>'
    })?;

    let end_tag = source.rfind("</").filter(|end_tag| *end_tag > start_tag_end)?;
    Some(span.start + start_tag_end + 1..span.start + end_tag)
}
