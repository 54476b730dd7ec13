//! Cuts a text into words, and notes what stands around each.

use std::ops::Range;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub(super) struct Word<'t> {
    pub text: &'t str,
    pub range: Range<usize>,
    pub folded: String,
    /// What stands between this word and the one before it.
    pub gap_before: &'t str,
    pub starts_sentence: bool,
    /// It touches a digit, or the punctuation of a URI or an id.
    pub is_in_identifier: bool,
    pub is_in_mail_address: bool,
    /// It is in the part of a mail address before the @.
    pub is_in_mailbox: bool,
}

pub(super) fn words(text: &str) -> Vec<Word<'_>> {
    let mut words: Vec<Word> = Vec::new();
    let mut token_start = 0;
    for token in text.split_inclusive(|c: char| c.is_whitespace() || "\"<>,".contains(c)) {
        let mailbox = token.find('@').map(|end| {
            let start = token[..end].rfind(':').unwrap_or(0);
            token_start + start..token_start + end
        });

        for range in letter_runs(token, token_start) {
            let previous_end = words.last().map_or(0, |previous| previous.range.end);
            let gap_before = &text[previous_end..range.start];
            let is_id_part = |c: char| c.is_ascii_digit() || "/@_=".contains(c);
            words.push(Word {
                text: &text[range.clone()],
                folded: fold(&text[range.clone()]),
                gap_before,
                starts_sentence: words.is_empty()
                    || gap_before.contains(['.', '!', '?', ':', '\n', '"', '<', '>']),
                is_in_identifier: gap_before.ends_with(is_id_part)
                    || text[range.end..].starts_with(is_id_part),
                is_in_mail_address: mailbox.is_some(),
                is_in_mailbox: mailbox
                    .as_ref()
                    .is_some_and(|mailbox| mailbox.contains(&range.start)),
                range,
            });
        }
        token_start += token.len();
    }
    words
}

/// Without case or accents.
pub fn fold(word: &str) -> String {
    word.nfd().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase).collect()
}

/// Where the runs of letters are in a `token` that begins at `start` of its text.
fn letter_runs(token: &str, mut start: usize) -> impl Iterator<Item = Range<usize>> {
    let is_letter = |c: char| c.is_alphabetic() || is_combining_mark(c);
    let runs = token.split_inclusive(move |c| !is_letter(c)).map(move |piece| {
        let run = start..start + piece.trim_end_matches(|c| !is_letter(c)).len();
        start += piece.len();
        run
    });
    runs.filter(|run| !run.is_empty())
}
