//! Finds the caller's name in text, for PSAPs that may not be shown it.

mod prose;
mod vocabulary;
mod words;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::Range;

use vocabulary::{PARTICLES, lists};
use words::{Word, words};

pub use words::fold;

const MASK: &str = "***";
/// Bounds the work of masking one word.
const MAX_WORDS: usize = 64;
/// A shorter word is found only on its own, and not inside an e-mail address.
const MIN_EMBEDDED_LETTERS: usize = 3;

/// The words of a caller's name, without case or accents.
#[derive(Clone, Debug, Default)]
pub struct CallerName {
    words: BTreeSet<String>,
    pub missing_card: Option<MissingCard>,
}

/// The name is on a card that was given by reference and has not been fetched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MissingCard {
    /// It should come at any moment. Until then any word could be the name, so all are masked.
    Awaited,
    /// It is late, and the call taker needs the text. What is written like a name is masked.
    Overdue,
}

/// What a text is, which decides how much of it is masked.
#[derive(Clone, Copy, PartialEq)]
pub enum TextKind {
    /// An id, a URI or a fixed term. Every word of the name is masked.
    Identifier,
    /// A few words that somebody wrote, such as the name on a door. Every word of the name is masked,
    /// and while the card is missing, so is any word that could be a name.
    Label,
    /// Sentences. A word of the name stays where it reads as an ordinary word.
    Prose,
}

impl CallerName {
    pub fn add(&mut self, name: &str) {
        for Word { folded, .. } in words(name) {
            if folded.len() > 1 && !lists(PARTICLES, &folded) && self.words.len() < MAX_WORDS {
                self.words.insert(folded);
            }
        }
    }

    pub fn union(mut self, other: &Self) -> Self {
        self.words.extend(other.words.iter().cloned());
        self.missing_card = self.missing_card.or(other.missing_card);
        self
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The byte ranges of `text` that are to be masked, in order.
    pub fn find_in(&self, text: &str, kind: TextKind) -> Vec<Range<usize>> {
        let words = words(text);
        let is_known: Vec<_> = words.iter().map(|word| self.has(word)).collect();

        let is_masked = |index: usize| {
            let is_name = match kind {
                TextKind::Prose => {
                    is_known[index] && prose::reads_as_name(&words, &is_known, index)
                }
                TextKind::Identifier | TextKind::Label => is_known[index],
            };
            is_name || self.could_be_unknown_name(&words[index], kind)
        };

        (0..words.len())
            .filter(|index| is_masked(*index))
            .map(|index| words[index].range.clone())
            .collect()
    }

    pub fn mask<'t>(&self, text: &'t str, kind: TextKind) -> Cow<'t, str> {
        let ranges = self.find_in(text, kind);
        if ranges.is_empty() { Cow::Borrowed(text) } else { Cow::Owned(mask_ranges(text, ranges)) }
    }

    pub fn mask_in_place(&self, text: &mut String, kind: TextKind) {
        if let Cow::Owned(masked) = self.mask(text, kind) {
            *text = masked;
        }
    }

    /// Whether `text` has several words of the name, which is unlikely to be chance.
    pub fn is_spelt_out_in(&self, text: &str) -> bool {
        words(text).iter().filter(|word| self.has(word)).count() > 1
    }

    /// Whether `word` is a word of the name, two of them run together, or an e-mail address that holds one.
    fn has(&self, word: &Word) -> bool {
        let text = &word.folded;
        let starts_a_pair = |first: &String| {
            text.strip_prefix(first).is_some_and(|second| self.words.contains(second))
        };
        let is_embedded = |part: &String| part.len() >= MIN_EMBEDDED_LETTERS && text.contains(part);

        self.words.contains(text)
            || self.words.iter().any(starts_a_pair)
            || (word.is_in_mail_address && self.words.iter().any(is_embedded))
    }

    fn could_be_unknown_name(&self, word: &Word, kind: TextKind) -> bool {
        match (self.missing_card, kind) {
            (None, _) => false,
            (Some(_), _) if word.is_in_mailbox => true,
            (Some(_), TextKind::Identifier) => false,
            (Some(MissingCard::Awaited), _) => true,
            (Some(MissingCard::Overdue), _) => prose::is_written_like_a_name(word),
        }
    }
}

/// `text` with each of `ranges`, which are in order, replaced by the mask.
pub fn mask_ranges(text: &str, ranges: impl IntoIterator<Item = Range<usize>>) -> String {
    let mut masked = String::with_capacity(text.len());
    let mut copied_to = 0;

    for range in ranges {
        masked.extend([&text[copied_to..range.start], MASK]);
        copied_to = range.end;
    }
    masked + &text[copied_to..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn masked(name: &str, text: &str) -> String {
        let mut known = CallerName::default();
        known.add(name);
        known.mask(text, TextKind::Prose).into_owned()
    }

    #[test]
    fn the_name_is_masked_in_any_case_accent_or_address_and_other_words_stay() {
        for (text, expected) in [
            ("PENA, ana: mañana de la 5", "***, ***: mañana de la 5"),
            ("mailto:apena84@example.org", "mailto:***84@example.org"),
            ("Pen\u{303}a", "***"),
            ("es la casa de ana", "es la casa de ***"),
            ("AnaPeña https://ap.example/canal/ana", "*** https://ap.example/canal/***"),
        ] {
            assert_eq!(masked("Ana de la Peña", text), expected);
        }
    }

    #[test]
    fn a_name_that_is_also_an_ordinary_word_stays_where_it_reads_as_that_word() {
        for (name, text) in [
            ("Dolores Ruiz", "dolores en el pecho"),
            ("Dolores Ruiz", "Dolores en el pecho. Tiene fuertes dolores"),
            ("Dolores Ruiz", "DOLORES EN EL PECHO"),
            ("Luz del Río", "no hay luz, y ha caído al río"),
            ("Will Burns", "severe burns on the arm, he will not wake"),
            ("Uwe Brand", "Es ist ein Brand im Keller"),
            ("Pierre Blanc", "une pierre est tombée sur un camion blanc"),
        ] {
            assert_eq!(masked(name, text), text);
        }
    }

    #[test]
    fn and_is_masked_where_it_reads_as_the_name() {
        for (name, text, expected) in [
            ("Dolores Ruiz", "Dolores tiene dolores", "*** tiene dolores"),
            ("Dolores Ruiz", "dolores está inconsciente", "*** está inconsciente"),
            ("Dolores Ruiz", "soy dolores, vengan", "soy ***, vengan"),
            ("Dolores Ruiz", "busquen a Dolores en el portal", "busquen a *** en el portal"),
            ("Dolores Ruiz", "avisa dolores ruiz", "avisa *** ***"),
            ("Dolores de la Cruz", "dolores de la cruz", "*** de la ***"),
            ("Dolores Ruiz", "dolores", "***"),
            ("Dolores Ruiz", "<first>dolores</first>", "<first>***</first>"),
            ("Dolores Ruiz", "Dolores y su hijo", "*** y su hijo"),
            ("Will Burns", "my name is will", "my name is ***"),
            ("Will Burns", "Mr Burns has burns", "Mr *** has burns"),
            ("Will Burns", "see https://ap.example/burns", "see https://ap.example/***"),
        ] {
            assert_eq!(masked(name, text), expected);
        }
    }

    #[test]
    fn while_the_card_is_missing_whatever_could_be_the_name_is_masked() {
        let mask = |card, text, kind| {
            CallerName { missing_card: Some(card), ..CallerName::default() }
                .mask(text, kind)
                .into_owned()
        };
        assert_eq!(mask(MissingCard::Awaited, "soy ana, 3", TextKind::Prose), "*** ***, 3");
        assert_eq!(
            mask(MissingCard::Overdue, "Ana PEÑA is diabetic. Help", TextKind::Prose),
            "*** *** is diabetic. Help"
        );
        assert_eq!(
            mask(MissingCard::Awaited, "pres:ana.pena@ap.example", TextKind::Identifier),
            "pres:***.***@ap.example"
        );
    }
}
