//! Writes well-formed XML on a single line: Kamailio reads only the first line of a reply.

use quick_xml::escape::escape;

use super::repair::is_forbidden;

pub type Attributes<'a> = &'a [(&'a str, &'a str)];

pub struct Writer(String);

impl Writer {
    /// A whole document, with its declaration.
    pub fn document(body: impl FnOnce(&mut Self)) -> String {
        Self::fragment(|xml| {
            xml.markup(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
            body(xml);
        })
    }

    pub fn fragment(body: impl FnOnce(&mut Self)) -> String {
        let mut writer = Self(String::with_capacity(4096));
        body(&mut writer);
        writer.0
    }

    pub fn element(
        &mut self,
        name: &str,
        attributes: Attributes,
        children: impl FnOnce(&mut Self),
    ) {
        self.tag(name, attributes, ">");
        children(self);
        self.0.extend(["</", name, ">"]);
    }

    pub fn text(&mut self, name: &str, attributes: Attributes, text: &str) {
        self.element(name, attributes, |xml| xml.escaped(text));
    }

    pub fn optional(&mut self, name: &str, text: Option<impl AsRef<str>>) {
        if let Some(text) = text {
            self.text(name, &[], text.as_ref());
        }
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) {
        self.tag(name, attributes, "/>");
    }

    /// Copies markup that is known to be well formed.
    pub fn markup(&mut self, markup: &str) {
        self.0.push_str(markup);
    }

    fn tag(&mut self, name: &str, attributes: Attributes, end: &str) {
        self.0.extend(["<", name]);
        for (attribute, value) in attributes {
            self.0.extend([" ", attribute, "=\""]);
            self.escaped(value);
            self.0.push('"');
        }
        self.0.push_str(end);
    }

    fn escaped(&mut self, text: &str) {
        // With no early exit, this test vectorises. 0xEF starts U+FFFE and U+FFFF.
        let is_special = |byte| matches!(byte, ..b' ' | b'<' | b'>' | b'&' | b'"' | b'\'' | 0xef);
        if text.bytes().fold(false, |found, byte| found | is_special(byte)) {
            let one_line = text.replace(|c| is_forbidden(c) || c == '\n' || c == '\r', " ");
            self.0.push_str(&escape(one_line));
        } else {
            self.0.push_str(text);
        }
    }
}
