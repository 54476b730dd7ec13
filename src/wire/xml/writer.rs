//! Writes well-formed XML on a single line: Kamailio reads only the first line of a reply.

use std::borrow::Cow;

use quick_xml::escape::escape;
use quick_xml::events::{BytesDecl, BytesEnd, BytesStart, BytesText, Event};

use super::repair::is_forbidden;

pub type Attributes<'a> = &'a [(&'a str, &'a str)];

pub struct Writer(quick_xml::Writer<Vec<u8>>);

impl Writer {
    /// A whole document, with its declaration.
    pub fn document(body: impl FnOnce(&mut Self)) -> String {
        Self::fragment(|xml| {
            xml.write(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
            body(xml);
        })
    }

    pub fn fragment(body: impl FnOnce(&mut Self)) -> String {
        let mut writer = Self(quick_xml::Writer::new(Vec::with_capacity(1024)));
        body(&mut writer);
        // Only text went in.
        String::from_utf8(writer.0.into_inner()).unwrap_or_default()
    }

    pub fn element(
        &mut self,
        name: &str,
        attributes: Attributes,
        children: impl FnOnce(&mut Self),
    ) {
        self.write(Event::Start(start(name, attributes)));
        children(self);
        self.write(Event::End(BytesEnd::new(name)));
    }

    pub fn text(&mut self, name: &str, attributes: Attributes, text: &str) {
        self.element(name, attributes, |xml| {
            xml.write(Event::Text(BytesText::new(&one_line(text))))
        });
    }

    pub fn optional(&mut self, name: &str, text: Option<impl AsRef<str>>) {
        if let Some(text) = text {
            self.text(name, &[], text.as_ref());
        }
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.write(Event::Empty(start(name, attributes)));
    }

    /// Copies markup that is known to be well formed.
    pub fn markup(&mut self, markup: &str) {
        self.0.get_mut().extend_from_slice(markup.as_bytes());
    }

    fn write(&mut self, event: Event) {
        // Writing to memory cannot fail.
        let _ = self.0.write_event(event);
    }
}

fn start<'n>(name: &'n str, attributes: Attributes) -> BytesStart<'n> {
    if attributes.is_empty() {
        return BytesStart::new(name);
    }
    let mut tag = name.to_owned();
    for (attribute, value) in attributes {
        tag.extend([" ", attribute, "=\"", &escape(one_line(value)), "\""]);
    }
    BytesStart::from_content(tag, name.len())
}

fn one_line(text: &str) -> Cow<'_, str> {
    let unwanted = |c| is_forbidden(c) || c == '\n' || c == '\r';
    if !text.bytes().all(|byte| (b' '..0xef).contains(&byte)) && text.contains(unwanted) {
        text.replace(unwanted, " ").into()
    } else {
        text.into()
    }
}
