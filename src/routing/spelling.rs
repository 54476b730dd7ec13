//! Compares names that people and phones spell in different ways.

use unicode_normalization::UnicodeNormalization;

use crate::model::fold;

/// Letters that Unicode does not part into a plain one and an accent.
const WHOLE_LETTERS: [(char, &str); 12] = [
    ('ł', "l"),
    ('ø', "o"),
    ('ß', "ss"),
    ('æ', "ae"),
    ('œ', "oe"),
    ('đ', "d"),
    ('ð', "d"),
    ('þ', "th"),
    ('ħ', "h"),
    ('ı', "i"),
    ('ĳ', "ij"),
    ('ς', "σ"),
];

/// What a keyboard without these letters types for them.
const WRITTEN_OUT: [(&str, &str); 6] =
    [("ä", "ae"), ("ö", "oe"), ("ü", "ue"), ("ø", "oe"), ("å", "aa"), ("đ", "dj")];

/// Letters and digits alone, without case or accents.
pub(super) fn plain(text: &str) -> String {
    if text.is_ascii() {
        let kept = text.chars().filter(char::is_ascii_alphanumeric);
        return kept.map(|c| c.to_ascii_lowercase()).collect();
    }

    let mut plain = String::new();
    for letter in fold(text).chars().filter(|c| c.is_alphanumeric()) {
        match WHOLE_LETTERS.iter().find(|(whole, _)| *whole == letter) {
            Some((_, simple)) => plain += simple,
            None => plain.push(letter),
        }
    }
    plain
}

/// As [`plain`], with München as `muenchen`. `None` if that makes no difference.
pub(super) fn written_out(text: &str) -> Option<String> {
    if text.is_ascii() {
        return None;
    }

    let lower = String::from_iter(text.nfc()).to_lowercase();
    let longer = WRITTEN_OUT.iter().fold(lower.clone(), |text, (one, two)| text.replace(one, two));
    (longer != lower).then(|| plain(&longer))
}
