//! A provider's page, without anything that runs, loads or leads elsewhere.
//!
//! The browser's sandbox stops most of that too, but not a hint to connect or to look up a name.

use std::borrow::Cow;

use ammonia::Builder;

use super::text;

/// How far into a page its own statement of an encoding may be (HTML, section 13.2.3.2).
const CHARSET_WITHIN: usize = 1024;

/// A whole HTML document. `None` if `body` is neither HTML nor plain text.
pub fn inert(body: &[u8], content_type: &str) -> Option<String> {
    let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
    let stated = stated_charset(body);
    let text = text::decode(body, &[text::charset(content_type), stated.as_deref()]).text;

    let content = match media_type.as_str() {
        "" | "text/html" | "application/xhtml+xml" => cleaned(&text),
        "text/plain" => format!("<pre>{}</pre>", ammonia::clean_text(&text)),
        _ => return None,
    };
    Some(format!("<!doctype html><meta charset=\"utf-8\">{content}"))
}

fn cleaned(html: &str) -> String {
    Builder::default()
        .add_tags(["style", "font", "main", "section", "address", "label", "tfoot"])
        .rm_clean_content_tags(["style"])
        .add_clean_content_tags(["title"])
        .add_generic_attributes(["class", "id", "style", "dir"])
        .url_schemes(["data"].into())
        .attribute_filter(without_addresses)
        .link_rel(None)
        .clean(html)
        .to_string()
}

/// A link stays as its text, and an image only if the page holds it.
fn without_addresses<'v>(_element: &str, attribute: &str, value: &'v str) -> Option<Cow<'v, str>> {
    match attribute {
        "src" => value.starts_with("data:image/").then_some(value.into()),
        "href" | "cite" => None,
        _ => Some(value.into()),
    }
}

fn stated_charset(body: &[u8]) -> Option<String> {
    let head = &body[..body.len().min(CHARSET_WITHIN)];
    let head = String::from_utf8_lossy(head).to_ascii_lowercase();

    let (_, rest) = head.split_once("charset=")?;
    let value = rest.trim_start_matches(['"', '\'']);
    let ends_label = |c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c);
    value.split(ends_label).next().map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_tables_and_styles_stay_and_all_that_reaches_out_goes() {
        let page = b"<html><head><meta charset='iso-8859-1'><title>T</title><meta http-equiv=refresh content='0;url=//x.example'>\
            <link rel=preconnect href=//x.example><style>td{color:red}</style><script>run()</script></head>\
            <body onload=run()><table><tr><td>Bego\xf1a</table><a href=//x.example ping=//x.example>more</a>\
            <img src=//x.example/a.png alt=A><img src='data:image/png;base64,AA'><iframe src=//x.example></iframe>\
            <form action=//x.example><input name=a></form><svg><image href=//x.example /></svg>";
        let shown = inert(page, "text/html").unwrap();

        for kept in [
            "<td>Begoña</td>",
            "<style>td{color:red}</style>",
            "<a>more</a>",
            "src=\"data:image/png",
        ] {
            assert!(shown.contains(kept), "{kept} in {shown}");
        }
        assert!(!shown.contains("x.example") && !shown.contains("run()"), "{shown}");
    }

    #[test]
    fn plain_text_stays_text_and_another_type_is_not_shown() {
        assert!(inert(b"<b>", "Text/Plain").unwrap().ends_with("<pre>&lt;b&gt;</pre>"));
        assert_eq!(inert(b"%PDF", "application/pdf"), None);
    }
}
