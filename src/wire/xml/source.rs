//! From received bytes to a parsed document.

use std::ops::Range;

use roxmltree::{Document, Error, ParsingOptions};

use super::repair::{self, is_forbidden};
use super::{XmlError, bounds};
use crate::model::{Warning, Warnings};
use crate::wire::{MAX_MESSAGE_BYTES, text};

const MAX_NODES: u32 = 100_000;
/// An XML declaration is looked for this far into the document.
const DECLARATION_WINDOW: usize = 512;

/// A document as UTF-8 text within the limits. Clean UTF-8 input is kept byte for byte.
#[derive(Clone, Debug)]
pub struct Source {
    text: String,
    pub warnings: Warnings,
    /// The DOCTYPE that was taken out, if there was one.
    pub doctype: Option<String>,
}

impl Source {
    /// `charset` is the one that the transport stated, if any.
    pub fn decode(bytes: &[u8], charset: Option<&str>) -> Result<Self, XmlError> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(XmlError::TooLarge);
        }

        let mut warnings = Warnings::new();
        let mut text = clean_utf8(bytes, charset, &mut warnings);
        if text.is_empty() {
            return Err(XmlError::Empty);
        }

        let doctype_range = bounds::check(&text)?;
        let doctype = doctype_range.clone().map(|range| text[range].to_owned());
        if let Some(range) = doctype_range {
            // With the DOCTYPE gone, nothing can be fetched and no entity can be expanded.
            // Its line breaks stay, so that an error still gives the sender's line number.
            let line_breaks = "\n".repeat(text[range.clone()].matches('\n').count());
            text.replace_range(range, &line_breaks);
        } else if let Some(mended) = repair::ampersands(&text)
            && Self::parse_checked(&text).is_err()
        {
            text = mended;
            warnings.insert(Warning::MarkupRepaired);
        }

        Ok(Self { text, warnings, doctype })
    }

    pub fn parse(&self) -> Result<Document<'_>, XmlError> {
        Self::parse_checked(&self.text)
    }

    /// Parses text that has been through [`Source::decode`] before, such as a stored block.
    pub fn parse_checked(text: &str) -> Result<Document<'_>, XmlError> {
        let options = ParsingOptions { nodes_limit: MAX_NODES, ..ParsingOptions::default() };
        Document::parse_with_options(text, options).map_err(|error| explain(&error))
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

/// The document as text that declares UTF-8, without padding or the characters that XML forbids.
fn clean_utf8(bytes: &[u8], charset: Option<&str>, warnings: &mut Warnings) -> String {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(DECLARATION_WINDOW)]);
    let declared = declared_encoding(&head).map(|range| &head[range]);
    let decoded = text::decode(bytes, &[charset, declared]);
    if decoded.guessed {
        warnings.insert(Warning::EncodingGuessed);
    }

    let trimmed = decoded.text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let mut text = trimmed.trim_end_matches('\0').to_owned();
    if may_hold_controls(&text) && text.contains(is_forbidden) {
        text = text.replace(is_forbidden, " ");
        warnings.insert(Warning::ControlCharacters);
    }

    if let Some(label) = declared_encoding(&text)
        && !text[label.clone()].eq_ignore_ascii_case("utf-8")
    {
        text.replace_range(label, "UTF-8");
    }
    text
}

/// A quick test by bytes, with no early exit so that it vectorises. 0xEF starts U+FFFE and U+FFFF.
fn may_hold_controls(text: &str) -> bool {
    text.bytes().fold(false, |found, byte| {
        found | (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')) | (byte == 0xef)
    })
}

/// Where the XML declaration names its encoding.
fn declared_encoding(text: &str) -> Option<Range<usize>> {
    let start = text.find('<').filter(|start| text[*start..].starts_with("<?xml"))?;
    let declaration = &text[..start + text[start..].find("?>")?];

    let keyword = declaration.find("encoding")?;
    let open = keyword + declaration[keyword..].find(['"', '\''])? + 1;
    Some(open..open + declaration[open..].find(['"', '\''])?)
}

fn explain(error: &Error) -> XmlError {
    let cause = match error {
        Error::NodesLimitReached => {
            return XmlError::OverLimit { what: "nodes", limit: MAX_NODES as usize };
        }
        Error::NoRootNode => return XmlError::Incomplete("there is no root element"),
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            return XmlError::Incomplete("it ends too early");
        }
        Error::DtdDetected => return XmlError::Incomplete("there is a second DOCTYPE"),
        Error::UnknownNamespace(..) => "a namespace prefix is not declared",
        Error::UnexpectedCloseTag(..) => "an end tag does not match its start tag",
        Error::UnknownEntityReference(..) => "an entity is used, and entities are never expanded",
        Error::MalformedEntityReference(_) => "an ampersand is not written as &amp;",
        Error::DuplicatedAttribute(..) | Error::DuplicatedNamespace(..) => {
            "an attribute is repeated"
        }
        Error::UnexpectedDeclaration(_) => "the XML declaration is not at the start",
        _ => "unexpected text",
    };

    let position = error.pos();
    XmlError::Malformed { cause, line: position.row, column: position.col }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::xml::Element;

    fn root_text(bytes: &[u8], charset: Option<&str>) -> Result<String, XmlError> {
        Ok(Source::decode(bytes, charset)?.parse()?.root_element().content())
    }

    #[test]
    fn every_encoding_reads_the_same() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let declared_utf16 = "<?xml version='1.0' encoding='UTF-16'?><a>Logroño</a>";
        let cases: [(Vec<u8>, Option<&str>); 9] = [
            ("\u{feff}<a>Logroño</a>".into(), None),
            ("\r\n\n<?xml version=\"1.0\"?><a>Logro&#xF1;o</a>".into(), None),
            ("<a>Log<!-- x -->ro<![CDATA[ñ]]>o</a>\0".into(), Some("ISO-8859-1")),
            (declared_utf16.into(), None),
            (utf16(&format!("\u{feff}{declared_utf16}"), u16::to_le_bytes), None),
            (utf16(declared_utf16, u16::to_be_bytes), Some("utf-8")),
            (
                b"\n<?xml version='1.0' encoding='ISO-8859-1'?><a>Logro\xf1o</a>".into(),
                Some("utf-8"),
            ),
            (b"<a>Logro\xf1o</a>".into(), Some("windows-1252")),
            (b"<a>Logro\xf1o</a>".into(), None),
        ];
        for (bytes, charset) in cases {
            assert_eq!(root_text(&bytes, charset).unwrap(), "Logroño", "{bytes:?}");
        }
        assert_eq!(root_text(b"<a>\xa3\xf3d\xbc</a>", Some("iso-8859-2")).unwrap(), "Łódź");
        assert_eq!(root_text(b"<a>Logro\xc3\xb1o \xe9</a>", None).unwrap(), "Logroño é");
    }

    #[test]
    fn transcoded_text_declares_utf8_and_a_guess_is_named() {
        let source =
            Source::decode(b"<?xml version='1.0' encoding='latin1'?><a>\xf1</a>", None).unwrap();
        assert_eq!(source.text(), "<?xml version='1.0' encoding='UTF-8'?><a>ñ</a>");
        assert!(source.warnings.is_empty());
        assert!(
            Source::decode(b"<a>\xf1</a>", None)
                .unwrap()
                .warnings
                .contains(&Warning::EncodingGuessed)
        );
    }

    #[test]
    fn a_doctype_is_ignored_and_its_entities_are_never_expanded() {
        assert_eq!(
            root_text(b"<!DOCTYPE a SYSTEM 'a>.dtd' [<!-- ' --><!ENTITY e 'x]>'>]><a>ok</a>", None)
                .unwrap(),
            "ok"
        );
        let error = root_text(b"<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>", None).unwrap_err();
        assert!(error.to_string().contains("never expanded"), "{error}");
    }

    #[test]
    fn badly_escaped_text_is_mended_and_sound_text_is_left_alone() {
        let text = root_text(
            b"<a>Tom & Ana&nbsp;&#55357;&#56832;&#x1B;&lt;&x; <![CDATA[&lt;&]]></a>",
            None,
        );
        assert_eq!(text.unwrap(), "Tom & Ana 😀 <&x; &lt;&");
        let sound = "<a><!-- & --></a>";
        assert_eq!(Source::decode(sound.as_bytes(), None).unwrap().text(), sound);
    }

    #[test]
    fn an_error_gives_the_place_and_quotes_nothing() {
        let error = root_text(b"<a>\n<Ana></Garcia></a>", None).unwrap_err().to_string();
        assert_eq!(
            error,
            "the XML is malformed at line 2, column 6: an end tag does not match its start tag"
        );
    }

    #[test]
    fn documents_past_a_limit_are_refused_by_name() {
        let attributes =
            |name: &str, count| (0..count).map(|n| format!(" {name}{n}='u'")).collect::<String>();
        for (document, what) in [
            ("<a>".repeat(200_000), "levels"),
            (format!("<a{}/>", attributes("b", 65)), "attributes"),
            (format!("<a{}>", attributes("xmlns:b", 60)).repeat(3), "namespace"),
            (format!("<a>{}</a>", "<b/>".repeat(100_001)), "nodes"),
            (" ".repeat(MAX_MESSAGE_BYTES + 1), "larger"),
        ] {
            let error = root_text(document.as_bytes(), None).unwrap_err().to_string();
            assert!(error.contains(what), "{error}");
        }
    }
}
