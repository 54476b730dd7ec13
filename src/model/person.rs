//! The call taker behind a client. The name is the client's own assertion, and grants nothing.

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;
use unicode_normalization::UnicodeNormalization;

use super::Time;

const MAX_CHARACTERS: usize = 100;

/// A name that is safe to store and show: one line, not empty, and of bounded length.
#[derive(Clone, Debug, PartialEq)]
pub struct Person(String);

/// Who made a call's marks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct People {
    pub acknowledged: Option<Signature>,
    pub ended: Option<Signature>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    pub person: String,
    /// The time of the mark that it signs. A replica of the first release may since have replaced that
    /// mark, and then the times differ.
    #[serde(with = "rfc3339")]
    pub at: Time,
}

impl Person {
    /// `None` if `text` names nobody. No name is refused, as that would hold up work on an emergency.
    pub fn new(text: &str) -> Option<Self> {
        let is_kept = |c: &char| c.is_whitespace() || !is_hidden(*c);
        let visible: String = text.chars().filter(is_kept).nfc().collect();
        let name = Vec::from_iter(visible.split_whitespace()).join(" ");

        match name.chars().count() {
            0 => None,
            1..=MAX_CHARACTERS => Some(Self(name)),
            _ => Some(Self(name.chars().take(MAX_CHARACTERS - 1).chain(['…']).collect())),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<Person> for String {
    fn from(person: Person) -> Self {
        person.0
    }
}

/// Control characters, and those that show nothing or reorder the text around them.
/// The two zero-width joiners stay, because some scripts spell with them.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cleaned(text: &str) -> Option<String> {
        Person::new(text).map(String::from)
    }

    #[test]
    fn a_name_becomes_one_visible_line_in_one_spelling() {
        assert_eq!(cleaned(" Ana\r\n\tNun\u{303}ez\0\u{202e}\u{1b} ").unwrap(), "Ana Nuñez");
        assert_eq!(cleaned("<b>=007").unwrap(), "<b>=007");
        assert_eq!(cleaned(" \u{200b}\u{7} "), None);
    }

    #[test]
    fn a_long_name_is_cut_and_cleaning_it_again_changes_nothing() {
        let name = cleaned(&"ñ".repeat(5000)).unwrap();
        assert_eq!(name, "ñ".repeat(99) + "…");
        assert_eq!(cleaned(&name).unwrap(), name);
    }
}
