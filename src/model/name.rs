//! Finds the caller's name in free text, for PSAPs that may not be shown it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const MASK: &str = "***";
/// Words that are part of many names and of ordinary sentences.
const PARTICLES: [&str; 18] = [
    "af", "al", "da", "das", "de", "del", "den", "der", "di", "do", "dos", "du", "el", "la", "las",
    "los", "van", "von",
];
/// Bounds the work of masking one word.
const MAX_WORDS: usize = 64;
/// A shorter word is found only on its own, and not inside an e-mail address.
const MIN_EMBEDDED_LETTERS: usize = 3;

/// The words of a caller's name, without case or accents.
#[derive(Clone, Debug, Default)]
pub struct CallerName(BTreeSet<String>);

impl CallerName {
    pub fn add(&mut self, name: &str) {
        let words = name.split(|c| !is_letter(c)).map(fold);
        for word in words.filter(|word| word.len() > 1 && !PARTICLES.contains(&word.as_str())) {
            if self.0.len() < MAX_WORDS {
                self.0.insert(word);
            }
        }
    }

    pub fn union(mut self, other: &Self) -> Self {
        self.0.extend(other.0.iter().cloned());
        self
    }

    /// `text` with every word of the name masked.
    pub fn mask<'t>(&self, text: &'t str) -> Cow<'t, str> {
        let mut masked = String::with_capacity(text.len());
        for token in text.split_inclusive(char::is_whitespace) {
            // Mail addresses run words together, as in "jsmith@example.org".
            let is_address = token.contains('@');
            for piece in token.split_inclusive(|c| !is_letter(c)) {
                let word = piece.trim_end_matches(|c| !is_letter(c));
                masked.push_str(if self.matches(word, is_address) { MASK } else { word });
                masked.push_str(&piece[word.len()..]);
            }
        }
        if masked == text { Cow::Borrowed(text) } else { Cow::Owned(masked) }
    }

    /// Whether `text` has several words of the name, which is unlikely to be chance.
    pub fn is_spelt_out_in(&self, text: &str) -> bool {
        self.mask(text).matches(MASK).count() > 1
    }

    pub fn mask_in_place(&self, text: &mut String) {
        if let Cow::Owned(masked) = self.mask(text) {
            *text = masked;
        }
    }

    fn matches(&self, word: &str, embedded: bool) -> bool {
        let word = fold(word);
        let holds = |part: &String| part.len() >= MIN_EMBEDDED_LETTERS && word.contains(part);
        let starts_a_pair =
            |first: &String| word.strip_prefix(first).is_some_and(|second| self.0.contains(second));
        self.0.contains(&word)
            || self.0.iter().any(starts_a_pair)
            || (embedded && self.0.iter().any(holds))
    }
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || is_combining_mark(c)
}

/// Without case or accents.
pub fn fold(word: &str) -> String {
    word.nfd().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_is_masked_in_any_case_accent_or_address_and_other_words_stay() {
        let mut name = CallerName::default();
        name.add("Ana de la Peña");
        assert_eq!(name.mask("PENA, ana: mañana de la 5"), "***, ***: mañana de la 5");
        assert_eq!(name.mask("mailto:apena84@example.org"), "mailto:***84@example.org");
        assert_eq!(name.mask("Pen\u{303}a"), "***");
        assert_eq!(
            name.mask("AnaPeña https://ap.example/canal/ana"),
            "*** https://ap.example/canal/***"
        );
    }
}
