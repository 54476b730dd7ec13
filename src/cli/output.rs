//! Writes to the terminal. Control characters are escaped, so a caller's text cannot command it.

use std::io::{self, Write};
use std::sync::LazyLock;

use anyhow::{Context, Result};
use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};
use serde::Serialize;

use crate::api;

/// Prints one line. Control characters in it, line breaks included, are shown and not obeyed.
macro_rules! say {
    ($($format:tt)*) => { $crate::cli::output::line(&format!($($format)*)) };
}
pub(super) use say;

pub fn line(text: &str) -> Result<()> {
    Ok(writeln!(io::stdout(), "{}", for_terminal(text))?)
}

/// Prints text that has been made safe already, and has its own line breaks.
pub fn verbatim(text: &str) -> Result<()> {
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// Prints a labelled line, unless the value is empty.
pub fn field(label: &str, value: impl AsRef<str>) -> Result<()> {
    if value.as_ref().is_empty() { Ok(()) } else { say!("  {label:<12} {}", value.as_ref()) }
}

/// Prints to standard error.
pub fn complain(text: &str) {
    for line in text.lines() {
        let _ = writeln!(io::stderr(), "{}", for_terminal(line));
    }
}

/// Prints one line of JSON.
pub fn json(value: &impl Serialize) -> Result<()> {
    let text = printable(&serde_json::to_string(value)?, |c| format!("\\u{:04x}", u32::from(c)));
    Ok(writeln!(io::stdout(), "{text}")?)
}

/// Prints a gRPC message in protobuf's JSON form, with the field names of the `.proto` files.
pub fn message_json(name: &str, message: &impl prost::Message) -> Result<()> {
    static POOL: LazyLock<Option<DescriptorPool>> =
        LazyLock::new(|| DescriptorPool::decode(api::DESCRIPTOR).ok());

    let full_name = format!("pemea.gateway.v1.{name}");
    let descriptor = POOL.as_ref().and_then(|pool| pool.get_message_by_name(&full_name));
    let descriptor = descriptor.context("unknown message")?;
    let dynamic = DynamicMessage::decode(descriptor, &message.encode_to_vec()[..])?;

    let options = SerializeOptions::new().use_proto_field_name(true).skip_default_fields(false);
    json(&dynamic.serialize_with_options(serde_json::value::Serializer, &options)?)
}

/// Whether the output was piped into something, such as `head`, that has had enough.
pub fn reader_has_gone(error: &anyhow::Error) -> bool {
    let is_broken_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    error.chain().count() == 1 && error.downcast_ref::<io::Error>().is_some_and(is_broken_pipe)
}

fn for_terminal(text: &str) -> String {
    printable(text, |c| c.escape_unicode().to_string())
}

fn printable(text: &str, escape: impl Fn(char) -> String) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders_text { shown.push_str(&escape(c)) } else { shown.push(c) }
    }
    shown
}
